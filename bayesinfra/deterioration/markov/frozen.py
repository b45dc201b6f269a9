"""What the first records fix for good: the grades, the end of life, the clock and the covariates' scales."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from bayesinfra.deterioration.markov import covariates, grades, table
from bayesinfra.deterioration.markov.clock import named_by_header
from bayesinfra.deterioration.markov.links import infer_states
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.engine.options import Setup, validate
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.cells.meaning import to_grade
from bayesinfra.records.table import Records


def taken_in(given: Mapping[str, Any], where: str) -> Setup[MarkovOptions]:
    """Options that name grades are checked before any file is read, if the grades are known."""
    options = validate(MarkovOptions, given, where)
    if options.states:
        grades.chain_of(options.states, options.transitions)
        _end_of_life(options, options.states)
    return Setup(options)


def freeze(setup: Setup[MarkovOptions], records: Records) -> dict[str, Any]:
    options, rows = setup.options, records.frame
    fixed = [
        covariates.fix(name, table.role_of(name), rows[table.role_of(name)], _unit(name, records))
        for name in options.covariates
    ]
    headed = {"nbi_item": table.nbi_item(records), "headed_in": named_by_header(records) or "years"}
    found = headed | {"covariates": list(map(asdict, fixed))} | _grades(options, records, headed["nbi_item"])
    return found | _by_options(options, found)


def changed(fit: MarkovFit, setup: Setup[MarkovOptions], changes: Mapping[str, Any]) -> Setup[MarkovOptions]:
    """The grades, the end of life and the clock are fixed afresh; the covariates keep their scale."""
    old, new, records = fit.options, setup.options, Records(fit.records)
    if new.bounds and new.states != old.states:
        meaning = say(
            "With bounds, option 'states' acts when the records are read: fit the files again.", option="states"
        )
        raise InputError("acts_at_reading", meaning)
    if new.states:
        table.require_grades(records, new.states)
    if (new.states, new.transitions) != (old.states, old.transitions):
        setup = setup.freezing(**_grades(new, records, setup.frozen["nbi_item"]))
    return setup.freezing(**_by_options(new, setup.frozen))


def _unit(covariate: str, records: Records) -> str:
    """Age and the year built have columns of their own, and no unit in a label."""
    return records.units.get(covariate, "") if table.role_of(covariate) not in ("age", "built") else ""


def _grades(options: MarkovOptions, records: Records, nbi_item: str) -> dict[str, Any]:
    """`inferred` is what showed their order, as a key of `grades.EVIDENCE`; "" if the user gave it."""
    if options.states:
        return {"states": list(options.states), "inferred": ""}
    states, evidence = infer_states(records.frame, options.transitions, nbi=bool(nbi_item))
    return {"states": list(states), "inferred": evidence}


def _by_options(options: MarkovOptions, frozen: Mapping[str, Any]) -> dict[str, Any]:
    states = tuple(frozen["states"])
    nbi = bool(frozen["inferred"]) and states == grades.NBI
    return {
        "time_unit": options.time_unit or frozen["headed_in"],
        # Most of the inventory's scale is never reached, and a grade without records has no rate to find.
        "ends_at_worst_seen": nbi and not options.transitions,
        "end_of_life": _end_of_life(options, states) or (grades.NBI_POOR if nbi else states[-1]),
    }


def _end_of_life(options: MarkovOptions, states: Sequence[str]) -> str | None:
    if options.end_of_life is None:
        return None
    if grades.position(states, options.end_of_life, say("grade in option 'end_of_life':")) == 0:
        meaning = say("option 'end_of_life': life cannot end in the best grade, {grade}.", grade=states[0])
        raise InputError("ends_when_new", meaning)
    return to_grade(options.end_of_life)
