"""Formats 1 and 2 hold findings as finished English sentences. Each becomes a finding that reads the same."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from bayesinfra.engine import checks
from bayesinfra.engine.priors import sensitivity
from bayesinfra.findings.finding import Finding, Place, Severity
from bayesinfra.findings.text import say, verbatim
from bayesinfra.store.migrate import cautions

Saved = Mapping[str, Any]
ORDERED_BY = {
    "nbi": "National Bridge Inventory",
    "roads": "road",
    "ports": "port",
    "meaning": "meaning",
    "moves": "first move",
    "time": "with time",
}
SINCE = re.compile(r"from before ([\d-]+)")


def are_held(saved: Saved) -> bool:
    return "findings_as_data" not in saved


def as_findings(saved: Saved) -> dict[str, Any]:
    """A fit's description."""
    files = {source["name"] for step in saved["history"] for source in step["sources"]}

    def notes(old: Collection[Saved]) -> list[dict[str, Any]]:
        return [_note(each, files).saved() for each in old]

    def step(old: Saved) -> dict[str, Any]:
        surprise = old["surprise"] and _check(old["surprise"], checks.SURPRISE).saved()
        return {**old, "answer": verbatim(old["answer"]).saved(), "notes": notes(old["notes"]), "surprise": surprise}

    frozen, tested = dict(saved["frozen"]), saved.get("backtest")
    for part, key in (("equation", "warnings"), ("track", "notes")):  # what `directional` took in
        if part in frozen:
            frozen[part] = {**frozen[part], key: notes(frozen[part].get(key, ()))}
    if tested:
        made = tested.get("made", tested)
        steps = made.get("steps", [each["number"] for each in saved["history"] if not each["retracted"]])
        numbers = {key: value for key, value in tested.items() if key not in ("sentence", "warnings", "made")}
        said = {"verdict": verbatim(made["sentence"]).saved(), "findings": notes(made["warnings"]), "steps": steps}
        tested = numbers | said
    return {
        **saved,
        "frozen": frozen,
        "history": list(map(step, saved["history"])),
        "checks": [_check(each, checks.MISFIT).saved() for each in saved["checks"]],
        "sensitivity": [sensitivity.finding(**each).saved() for each in saved["sensitivity"]],
        "findings": notes(cautions.of_directional(saved) if saved["model"] == "directional" else saved["findings"]),
        "collapsed": notes(saved["collapsed"]),
        "backtest": tested,
    }


def order_of_grades(why: str) -> tuple[str, str]:
    """What showed the order of a `markov` fit's grades, as a key; and the part of a bridge that they rate."""
    evidence = next((key for key, phrase in ORDERED_BY.items() if phrase in why), "")
    return evidence, why.partition("rating of the ")[2]


def _note(old: Saved, files: Collection[str] = ()) -> Finding:
    message, caution, is_warning = old["message"], old.get("caution", ""), old.get("warning", True)
    remedy = old.get("remedy", {})
    caution = "The sampler failed, so do not use these numbers." if old["code"] == "sampling_failed" else caution
    if caution:
        rest = message.replace(caution, "").strip()
        severity: Severity = "grave" if is_warning else "caveat"
        evidence = verbatim(rest) if rest else None
        return Finding(old["code"], verbatim(caution), evidence=evidence, severity=severity, remedy=remedy)
    file, _, rest = message.partition(": ")
    place, message = (Place(file), rest) if file in files else (None, message)
    since = SINCE.search(message) if old["code"] == "excluded" else None
    meaning = say("{verbatim}", verbatim=message, since=since[1]) if since else verbatim(message)
    return Finding(old["code"], meaning, severity="warning" if is_warning else "note", place=place, remedy=remedy)


def _check(old: Saved, code: str) -> Finding:
    found = _note({**old, "code": code, "message": old["sentence"]})
    severity = "passed" if old["passed"] else found.severity
    return checks.verdict(
        verbatim(old["name"]), old["p"], severity, found.meaning, code, evidence=found.evidence, remedy=found.remedy
    )
