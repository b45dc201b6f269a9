"""How a fit's forecasts would have done: each event, or each later stretch of time, forecast from the rest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesinfra import progress
from bayesinfra.engine.forecasting import summarised
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Fold, Outlook
from bayesinfra.engine.results import STATISTICS, Estimate, Row
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.findings.text import Text, verbatim
from bayesinfra.store import fitting, prediction, tested
from bayesinfra.store.fit import AnyFit, Fit
from bayesinfra.store.forecasts import inputs
from bayesinfra.store.ledger import in_order, stack
from bayesinfra.store.tested import TOO_NARROW

FEW = 9
"""With fewer events, even intervals that hold only seven times in ten hold them all in one trial in twenty."""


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
        raise InputError(f"surveyed must be at least 0 (given {surveyed}).")
    fit = prediction.at_interval(saved, interval)
    outlook = fit.outlook()
    by, values = by or outlook.by, inputs(fit, outlook.past_inputs, at)
    folds = [_surveyed(outlook, fold, surveyed) for fold in outlook.folds(by, start, values) if len(fold.known)]
    rows: list[Row] = []
    cases: list[np.ndarray] = []
    notes: list[Finding] = []
    tried, latest = 0, list[Fit]()
    with progress.counter("Back-testing", len(folds)) as advance:
        for fold in folds:
            if (outcome := _left_out(outlook, fold, values, notes, latest)) is not None:
                tried += 1
                rows.extend(_judged(outlook, fold, outcome, cases))
            advance()
    if not tried:
        why = notes[0].message if notes else f"It takes two or more values of '{by}'; --by names another column."
        raise InputError(f"There are too few events to tell: nothing can be left out and forecast. {why}")
    return tested.with_result(saved, *_summed_up(fit, rows, tried, by, surveyed, np.concatenate(cases), notes))


def _surveyed(outlook: Outlook, fold: Fold, count: int) -> Fold:
    distinct, place = np.unique(outlook.places(fold.left_out), return_inverse=True)
    first = outlook.fit.rng(f"surveyed {fold.at}").permutation(len(distinct))[place] < count
    return Fold(fold.at, stack([fold.known, fold.left_out[first]]), fold.left_out[~first].reset_index(drop=True))


def _left_out(
    outlook: Outlook, fold: Fold, at: dict[str, Any], notes: list[Finding], latest: list[Fit]
) -> Outcome | None:
    """`latest` holds the last fit made, which serves again for a fold with the same known records."""
    fit, name = outlook.fit, words.where(fold.at)
    replay = replace(
        fit.replay, kept=in_order(fold.known, fit.spec.model.table.identity.key, fit.spec.model.table.explanatory)
    )
    try:
        if fold.left_out.empty:
            raise InputError("no row is left to forecast.")
        if not latest or not latest[0].records.equals(replay.kept):
            latest[:] = [
                fitting.solve(Fit, fit.spec, fit.priors, fit.settings, fit.ledger, replay, fit.units, examine=False)
            ]
        known = latest[0]
        outcome = outlook.left_out(known, fold, at)
        if outcome is None or not len(outcome.observed):
            raise InputError("the other records can say nothing of it.")
    except InputError as error:
        notes.append(Note("skipped", f"Not tried for {name}: {error}"))
        return None
    if not known.diagnostics.ok:
        notes.append(Note("sampling_failed", f"Without {name} the sampler failed its checks; that forecast is rough."))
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


def interval_score(row: Row, interval: float) -> float:
    """Gneiting and Raftery's proper score: the width, plus 2/α times the distance by which it missed."""
    miss = max(row["lower"] - row["observed"], row["observed"] - row["upper"], 0)
    return float(row["upper"] - row["lower"] + 2 * miss / (1 - interval))


def _summed_up(
    fit: Fit, rows: list[Row], events: int, by: str, surveyed: int, cases: np.ndarray, notes: list[Finding]
) -> tuple[dict[str, Any], Text, list[Finding]]:
    from scipy.special import betainc

    held, unit, level = sum(row["held"] for row in rows), rows[0]["unit"], words.level(fit.interval)
    score = float(np.mean([interval_score(row, fit.interval) for row in rows]))
    width = float(np.median([row["upper"] - row["lower"] for row in rows]))
    ratio = float(np.median([row["upper"] / row["lower"] if row["lower"] > 0 else np.inf for row in rows]))
    times = f", with its upper end {words.number(ratio)} times its lower" if np.isfinite(ratio) else ""
    given = f", but for {words.counted(surveyed, 'row')} of each" if surveyed else ""
    sentence = (
        f"In {words.counted(events, 'forecast')} by {by}, each made without what it forecast{given}, the {level} "
        f"interval held {words.counted(held, 'time')} in {len(rows):,} ({words.percent(held / len(rows))}). "
        f"The usual interval was {words.with_unit(words.number(width), unit)} wide{times}, and the mean "
        f"interval score was {words.with_unit(words.number(score), unit)} (lower is better)."
    )
    # The intervals of one event miss together, so they count as one trial between them.
    share = events * held / len(rows)
    if share < events and betainc(events - share, share + 1, 1 - fit.interval) < 0.05:
        told = f"In a back-test by {by}, the {level} interval held only {words.counted(held, 'time')} in {len(rows):,}"
        notes = [Note(TOO_NARROW, f"{told}: forecasts from this fit are too sure."), *notes]
        sentence += " That is too few for chance: the intervals are too narrow."
    elif events < FEW:
        told = f"There are too few events to tell whether the intervals can be trusted: that takes {FEW} or more."
        notes = [Note("few_events", told), *notes]
        sentence += f" {told}"
    return (
        {
            "by": by,
            "events": events,
            "count": len(rows),
            "coverage": held / len(rows),
            "row_coverage": float(cases[:, 0].mean()),
            "row_coverage_due": float(cases[:, 1].mean()),
            "width": width,
            "ratio": ratio if np.isfinite(ratio) else None,
            "score": score,
            "interval": fit.interval,
            "rows": rows,
        },
        verbatim(sentence),
        notes,
    )


def result(fit: Fit) -> dict[str, Any]:
    """The JSON object of a fit that has been back-tested."""
    shared = prediction.envelope(fit, [], tested.findings(fit))
    return shared | (tested.shown(fit) or {}) | {"warnings": shared["warnings"]}
