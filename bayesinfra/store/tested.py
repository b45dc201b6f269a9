"""A saved back-test outlives the steps that follow it, marked as made before them."""

from __future__ import annotations

from bayesinfra.findings.errors import Note
from bayesinfra.store.fit import AnyFit, Fit, amended

TOO_NARROW = "too_narrow"


def carried_over(old: Fit, new: AnyFit, *, rows_gone: bool = False) -> AnyFit:
    """`new` with the back-test of `old`. If rows have gone, so do the test's own, which quote them."""
    if not old.tested:
        return new
    as_made = {"steps": _steps(old), "sentence": old.tested["sentence"], "warnings": old.tested["warnings"]}
    made = old.tested.get("made", as_made)
    since = [number for number in _steps(new) if number not in made["steps"]]
    gone = [number for number in made["steps"] if number not in _steps(new)]
    when = f"step {since[0]}" if since else f"step {gone[0]} was retracted" if gone else ""
    mark = f" That back-test was made before {when}; `backtest` makes it again." if when else ""
    warnings = [each | {"message": each["message"] + mark} for each in made["warnings"] if each["code"] == TOO_NARROW]
    tested = {
        **old.tested,
        "made": made,
        "before_step": since[0] if since else None,
        "sentence": made["sentence"] + mark,
        "warnings": warnings,
        "rows": [] if rows_gone or gone else old.tested["rows"],
    }
    return amended(new, tested=tested, findings=(*new.findings, *(Note(**each) for each in warnings)))


def _steps(fit: Fit) -> list[int]:
    return [step.number for step in fit.ledger.standing]
