"""A saved back-test outlives the steps that follow it, marked as made before them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayesinfra.engine.fitted import amended
from bayesinfra.findings import finding
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.store.fit import AnyFit, Fit

TOO_NARROW = "too_narrow"
OWN_KEYS = ("verdict", "findings", "steps")


def with_result(fit: AnyFit, numbers: Mapping[str, Any], verdict: Text, findings: list[Finding]) -> AnyFit:
    said = {"verdict": verdict.saved(), "findings": [each.saved() for each in findings], "steps": _steps(fit)}
    return _with_warning(amended(fit, tested={**numbers, **said}))


def carried_over(old: Fit, new: AnyFit, *, rows_gone: bool = False) -> AnyFit:
    """`new` with the back-test of `old`. If rows have gone, so do the test's own, which quote them."""
    if not old.tested:
        return new
    is_whole = not rows_gone and set(old.tested["steps"]) <= set(_steps(new))
    return _with_warning(amended(new, tested={**old.tested, "rows": old.tested["rows"] if is_whole else []}))


def findings(fit: Fit) -> list[Finding]:
    """Those of its back-test. After a later step only the verdict on its intervals is still worth saying."""
    found = [Finding.restored(each) for each in fit.tested["findings"]] if fit.tested else []
    if not (mark := _mark(fit)):
        return found
    return [replace(each, advice=mark) for each in found if each.code == TOO_NARROW]


def shown(fit: Fit) -> dict[str, Any] | None:
    """Its back-test as JSON gives it."""
    if not fit.tested:
        return None
    numbers = {key: value for key, value in fit.tested.items() if key not in OWN_KEYS}
    first, *rest = Text.restored(fit.tested["verdict"]).in_sentences()
    rest = [mark, *rest] if (mark := _mark(fit)) else rest
    told = {"sentence": str(sentences(first, *rest[:1])), "detail": str(sentences(*rest[1:]))}
    return numbers | told | {"warnings": finding.rows(findings(fit))}


def _with_warning(fit: AnyFit) -> AnyFit:
    others = (each for each in fit.findings if each.code != TOO_NARROW)
    return amended(fit, findings=(*others, *(each for each in findings(fit) if each.code == TOO_NARROW)))


def _mark(fit: Fit) -> Text | None:
    then, now = fit.tested["steps"] if fit.tested else _steps(fit), _steps(fit)
    if since := [number for number in now if number not in then]:
        return say("That back-test was made before step {step}; `backtest` makes it again.", step=since[0])
    if gone := [number for number in then if number not in now]:
        return say("That back-test was made before step {step} was retracted; `backtest` makes it again.", step=gone[0])
    return None


def _steps(fit: Fit) -> list[int]:
    return [step.number for step in fit.ledger.standing]
