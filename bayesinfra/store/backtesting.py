"""How a fit's forecasts would have done: each event, or each later stretch of time, forecast from the rest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra import progress
from bayesinfra.engine.forecasting import summarised
from bayesinfra.engine.outcome import Outcome, summed
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.results import STATISTICS, Estimate, Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, said, say, say_n, sentences
from bayesinfra.store import fitting, prediction, tested
from bayesinfra.store.fit import AnyFit, Fit
from bayesinfra.store.forecasts import inputs
from bayesinfra.store.ledger import in_order, stack
from bayesinfra.store.tested import TOO_NARROW

SUBTOTAL = "subtotal"
FEW = 9
"""With fewer events, even intervals that hold only seven times in ten hold them all in one trial in twenty."""
OCCASIONS = ("event", "storm", "site", "station", "district", "section", "group", "year", "time")
"""The roles that say in which event, where or when a record was made."""


def choices_of_by(outlook: Outlook) -> list[str]:
    """The events, sites and times by which these records can be left out, the usual one first."""
    at = inputs(outlook.fit, outlook.past_inputs, {})

    def serves(by: str) -> bool:
        try:
            return any(len(fold.known) for fold in outlook.folds(by, None, at))
        except InputError:
            return False

    present = [name for name in OCCASIONS if name in outlook.fit.records]
    return list(filter(serves, dict.fromkeys([outlook.by, *present])))


def why_untestable(outlook: Outlook) -> Text:
    """Of a fit with no `choices_of_by`."""
    try:
        next(outlook.folds(outlook.by, None, inputs(outlook.fit, outlook.past_inputs, {})), None)
    except InputError as error:
        if error.finding.code != "unknown":
            return error.finding.lead
    return say("A back-test needs records of two or more events, sites or times.")


def backtest(
    saved: AnyFit,
    by: str | None = None,
    *,
    start: float | None = None,
    surveyed: int = 0,
    interval: float | None = None,
    at: Mapping[str, Any],
) -> AnyFit:
    """The fit with the result as `tested`. `surveyed` rows of each event, chosen at random, are known beforehand."""
    if surveyed < 0:
        raise InputError("bad_input", say("surveyed must be at least 0 (given {given}).", given=surveyed))
    fit = prediction.at_interval(saved, interval)
    outlook = fit.outlook()
    by, values = by or outlook.by, inputs(fit, outlook.past_inputs, at)
    folds = [_surveyed(outlook, fold, surveyed) for fold in outlook.folds(by, start, values) if len(fold.known)]
    rows: list[Row] = []
    cases: list[np.ndarray] = []
    notes: list[Finding] = []
    tried, latest = 0, list[Fit]()
    with progress.counter(said("Back-testing"), len(folds)) as advance:
        for fold in folds:
            if (outcome := _left_out(outlook, fold, values, notes, latest)) is not None:
                tried += 1
                rows.extend(_judged(outlook, fold, outcome, cases))
            advance()
    if not tried:
        why = (
            notes[0].text if notes else say("It takes two or more values of '{by}'; --by names another column.", by=by)
        )
        raise InputError(
            "few_events", say("There are too few events to tell: nothing can be left out and forecast."), evidence=why
        )
    return tested.with_result(saved, *_summed_up(fit, rows, tried, by, surveyed, np.concatenate(cases), notes))


def _surveyed(outlook: Outlook, fold: Fold, count: int) -> Fold:
    distinct, place = np.unique(outlook.places(fold.left_out), return_inverse=True)
    first = outlook.fit.rng(f"surveyed {fold.at}").permutation(len(distinct))[place] < count
    return Fold(fold.at, stack([fold.known, fold.left_out[first]]), fold.left_out[~first].reset_index(drop=True))


def _left_out(
    outlook: Outlook, fold: Fold, at: dict[str, Any], notes: list[Finding], latest: list[Fit]
) -> Outcome | None:
    """`latest` holds the last fit made, which serves again for a fold with the same known records."""
    fit = outlook.fit
    replay = replace(
        fit.replay, kept=in_order(fold.known, fit.spec.model.table.identity.key, fit.spec.model.table.explanatory)
    )
    try:
        if fold.left_out.empty:
            raise InputError("no_records", say("no row is left to forecast."))
        if not latest or not latest[0].records.equals(replay.kept):
            latest[:] = [
                fitting.solve(Fit, fit.spec, fit.priors, fit.settings, fit.ledger, replay, fit.units, examine=False)
            ]
        known = latest[0]
        outcome = outlook.left_out(known, fold, at)
        if outcome is None or not len(outcome.observed):
            raise InputError("no_records", say("the other records can say nothing of it."))
    except InputError as error:
        notes.append(Finding("skipped", say("Not tried for {fold}: {why}", fold=fold.at, why=error.finding.text)))
        return None
    if not known.diagnostics.ok:
        told = say("Without {fold} the sampler failed its checks; that forecast is rough.", fold=fold.at)
        notes.append(Finding("sampling_failed", told))
    return outcome.affordable()


def _judged(outlook: Outlook, fold: Fold, outcome: Outcome, cases: list[np.ndarray]) -> Iterator[Row]:
    """A row for each total, or for each case where they do not add up.

    `cases` gains whether each case held, and its chance of holding: a count's is raised by ties with the ends.
    """
    interval, states = outlook.fit.interval, list(outlook.states) or [None]
    seen, drawn = outlook.seen(outcome), outlook.quoted(outcome.simulate(outcome.fit.rng("backtest")))
    ends = summarised(drawn, interval)
    held, would = ((ends[..., 3] <= each) & (each <= ends[..., 4]) for each in (seen, drawn))
    cases.append(np.stack([held, would.mean(axis=0)], axis=-1)[~np.isnan(seen)])
    if outlook.additive and (labels := outlook.parts(outcome)) is not None:
        yield from _subtotals(outlook, fold, np.nan_to_num(seen), np.where(np.isnan(seen), 0, drawn), labels)
    if outlook.additive:
        # A state that a record does not speak of counts on neither side.
        drawn = np.where(np.isnan(seen), 0, drawn).sum(axis=1, keepdims=True)
        seen = np.where(np.isnan(seen).all(axis=0), np.nan, np.nansum(seen, axis=0))[None]
        ends = summarised(drawn, interval)
    for case, state in zip(*np.nonzero(~np.isnan(seen)), strict=True):
        place = fold.at | ({} if outlook.additive else outcome.place(int(case)))
        place |= {"state": states[state]} if outlook.states else {}
        row = Estimate("total" if outlook.additive else "outcome", 0.0, place, outlook.unit).row(interval)
        row |= dict(zip(STATISTICS, ends[case, state].tolist(), strict=True)) | {"observed": float(seen[case, state])}
        yield row | {"held": row["lower"] <= row["observed"] <= row["upper"]}


def _subtotals(outlook: Outlook, fold: Fold, seen: np.ndarray, drawn: np.ndarray, labels: np.ndarray) -> Iterator[Row]:
    part, names = pd.factorize(labels, sort=True)
    for index, state in enumerate(list(outlook.states) or [None]):
        observed, sums = np.bincount(part, seen[:, index]), summed(drawn[..., index], part)
        for name, found, draws in zip(names, observed.tolist(), sums.T, strict=True):
            place = fold.at | {"part": name} | ({"state": state} if outlook.states else {})
            row = Estimate(SUBTOTAL, draws, place, outlook.unit, counted=True).row(outlook.fit.interval)
            yield row | {"observed": found, "held": row["lower"] <= found <= row["upper"]}


def interval_score(row: Row, interval: float) -> float:
    """Gneiting and Raftery's proper score: the width, plus 2/α times the distance by which it missed."""
    miss = max(row["lower"] - row["observed"], row["observed"] - row["upper"], 0)
    return float(row["upper"] - row["lower"] + 2 * miss / (1 - interval))


def _summed_up(
    fit: Fit, rows: list[Row], events: int, by: str, surveyed: int, cases: np.ndarray, notes: list[Finding]
) -> tuple[dict[str, Any], Text, list[Finding]]:
    parts, rows = [row for row in rows if row["name"] == SUBTOTAL], [row for row in rows if row["name"] != SUBTOTAL]
    held, unit = sum(row["held"] for row in rows), rows[0]["unit"]
    ratio = float(np.median([row["upper"] / row["lower"] if row["lower"] > 0 else np.inf for row in rows]))
    numbers: dict[str, Any] = {
        "by": by,
        "events": events,
        "count": len(rows),
        "coverage": held / len(rows),
        "row_coverage": float(cases[:, 0].mean()),
        "row_coverage_due": float(cases[:, 1].mean()),
        "width": float(np.median([row["upper"] - row["lower"] for row in rows])),
        "ratio": ratio if np.isfinite(ratio) else None,
        "score": float(np.mean([interval_score(row, fit.interval) for row in rows])),
        "interval": fit.interval,
    }
    told = [_coverage(numbers, held, surveyed), _sharpness(numbers, unit)]
    if parts:
        numbers["subtotal_coverage"] = float(np.mean([row["held"] for row in parts]))
        numbers["subtotal_score"] = float(np.mean([interval_score(row, fit.interval) for row in parts]))
        of_parts = say(
            "Of {parts:,} subtotals {subtotal_coverage:percent} held, with a mean score of {subtotal_score:number}.",
            parts=len(parts),
            **numbers,
        )
        told.append(of_parts)
    verdict, doubt = _verdict(numbers, held)
    return (
        numbers | {"rows": [*rows, *parts]},
        sentences(told[0], verdict, *told[1:]),
        [doubt, *notes] if doubt else notes,
    )


def _times(count: int) -> Text:
    return say_n("{count:,} time", "{count:,} times", count)


def _coverage(numbers: Mapping[str, Any], held: int, surveyed: int) -> Text:
    made = say("each made without what it forecast")
    if surveyed:
        rows = say_n("{count:,} row", "{count:,} rows", surveyed)
        made = say("each made without what it forecast, but for {rows} of each", rows=rows)
    return say(
        "In {forecasts} by {by}, {made}, the {interval:level} interval held {held} in {count:,} ({coverage:percent}).",
        forecasts=say_n("{count:,} forecast", "{count:,} forecasts", numbers["events"]),
        made=made,
        held=_times(held),
        **numbers,
    )


def _sharpness(numbers: Mapping[str, Any], unit: str) -> Text:
    wide = say("{width} wide", width=amount(numbers["width"], unit))
    if numbers["ratio"]:
        wide = say("{wide}, with its upper end {ratio:number} times its lower", wide=wide, ratio=numbers["ratio"])
    return say(
        "The usual interval was {wide}, and the mean interval score was {score} (lower is better).",
        wide=wide,
        score=amount(numbers["score"], unit),
    )


def _verdict(numbers: Mapping[str, Any], held: int) -> tuple[Text, Finding | None]:
    """The back-test's verdict, and the warning if the intervals cannot be trusted."""
    from scipy.special import betainc

    # The intervals of one event miss together, so they count as one trial between them.
    events, share = numbers["events"], numbers["events"] * numbers["coverage"]
    if share < events and betainc(events - share, share + 1, 1 - numbers["interval"]) < 0.05:
        told = say(
            "In a back-test by {by}, the {interval:level} interval held only {held} in {count:,}: forecasts from this "
            "fit are overconfident.",
            held=_times(held),
            **numbers,
        )
        return say("That is too few for chance: the intervals are too narrow."), Finding(TOO_NARROW, told)
    if events < FEW:
        told = say(
            "There are too few events to tell whether the intervals can be trusted: that takes {few} or more.", few=FEW
        )
        return told, Finding("few_events", told)
    return say("The back-test went well: the intervals held about as often as they should."), None


def result(fit: Fit) -> dict[str, Any]:
    """The JSON object of a fit that has been back-tested."""
    shared = prediction.envelope(fit, [], tested.findings(fit))
    return shared | (tested.shown(fit) or {}) | {"warnings": shared["warnings"]}
