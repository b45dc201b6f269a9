"""Which of several fits of the same records predicts best, by ArviZ's leave-one-out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.engine.compat import leave_one_out
from bayesinfra.engine.results import Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.progress import stage
from bayesinfra.store.fit import Fit
from bayesinfra.store.intake import content_digest

MIN_DIFFERENCE = 4
"""Below this, a difference in elpd is too small to matter and its standard error is unreliable."""


@dataclass(frozen=True)
class Comparison:
    """Rows run from best to worst. `elpd` is the summed log chance given to each left-out `unit`."""

    model: str
    unit: str
    count: int
    rows: list[Row]
    sentence: str
    warnings: list[Finding]


def compare(fits: Mapping[str, Fit]) -> Comparison:
    if len(fits) < 2:
        raise InputError("one_fit", say("compare needs at least two different fits."))
    _require_same_records(fits)
    scores, units = {}, {}
    warnings: list[Finding] = []
    for name, fit in fits.items():
        with stage(said("Leaving records out of {fit}", fit=name)):
            units[name], scores[name], doubtful, limit = _score(fit)
        warnings.extend(replace(note, meaning=note.lead, place=Place(name)) for note in fit.warnings)
        if doubtful:
            told = say(
                "the leave-one-out score is too high: for {count:,} of those left out ({unit}) its estimate is "
                "unreliable (Pareto k above {limit:.2g}).",
                count=doubtful,
                unit=units[name],
                limit=limit,
            )
            warnings.append(Finding("influential", told, place=Place(name)))
    if len({(units[name], len(scores[name])) for name in fits}) > 1:
        found = [
            say("{fit}: {count:,} by {unit}", fit=name, count=len(scores[name]), unit=units[name]) for name in fits
        ]
        told = say(
            "These fits do not predict the same things ({found}), so their scores cannot be compared.", found=found
        )
        raise InputError("other_outcomes", told)

    order = sorted(scores, key=lambda name: -scores[name].sum())
    rows = []
    for rank, name in enumerate(order, start=1):
        gap = scores[name] - scores[order[0]]
        difference, error = float(gap.sum()), _standard_error(gap)
        rows.append(
            {
                "fit": name,
                "rank": rank,
                "elpd": float(scores[name].sum()),
                "se": _standard_error(scores[name]),
                "difference": difference,
                "difference_se": error,
                "distinguishable": bool(-difference > max(2 * error, MIN_DIFFERENCE)),
            }
        )
    model = fits[order[0]].spec.name
    return Comparison(model, units[order[0]], len(scores[order[0]]), rows, _verdict(rows), warnings)


def _require_same_records(fits: Mapping[str, Fit]) -> None:
    (first_name, first), *others = fits.items()
    for name, fit in fits.items():
        if not fit.count:
            raise InputError("no_records", say("{fit} has no records, so it cannot be compared.", fit=name))
    for name, fit in others:
        if fit.spec.kind != first.spec.kind:
            told = say(
                "{first} is a {first_model} fit and {fit} a {model} fit of other records.",
                first=first_name,
                first_model=first.spec.name,
                fit=name,
                model=fit.spec.name,
            )
            raise InputError("other_model", told)
        shared = [
            column
            for column in first.records
            if column in fit.records and column not in fit.spec.model.table.explanatory
        ]
        if content_digest(first.records[shared]) != content_digest(fit.records[shared]):
            told = say(
                "{first} ({first_rows:,} rows) and {fit} ({rows:,} rows) are fits of different records.",
                first=first_name,
                first_rows=len(first.records),
                fit=name,
                rows=len(fit.records),
            )
            raise InputError("other_records", told, advice=say("Only fits of the same records can be compared."))


def _score(fit: Fit) -> tuple[str, np.ndarray, int, float]:
    """What is left out, the elpd of each, how many of those are unreliable, and the Pareto k past which one is."""
    pointwise = fit.spec.model.statistics.left_out(fit)
    values = pointwise.values
    elpd, pareto_k = values.mean(axis=0), np.zeros(values.shape[1])
    # A record that every draw finds equally likely needs no weighting, and has no tail to fit.
    varies = np.ptp(values, axis=0) > 1e-6
    if varies.any():
        elpd[varies], pareto_k[varies] = leave_one_out(values[:, varies])
    index = np.arange(len(elpd)) if pointwise.index is None else pointwise.index
    limit = min(1 - 1 / np.log10(len(values)), 0.7)  # ArviZ's rule: few draws cannot tame so heavy a tail
    return pointwise.unit, elpd[index], int(np.sum(pareto_k[index] > limit)), float(limit)


def _standard_error(pointwise: np.ndarray) -> float:
    return float(np.sqrt(len(pointwise) * pointwise.var()))


def _verdict(rows: list[Row]) -> str:
    best, *rest = rows
    worse = [row["fit"] for row in rest if row["distinguishable"]]
    close = [row["fit"] for row in rest if not row["distinguishable"]]
    better = say("{best} predicts better than {worse}.", best=best["fit"], worse=worse)
    alike = say(
        "The records cannot tell {fits} apart: choose between them on engineering grounds, or take the safer answer.",
        fits=[best["fit"], *close],
    )
    return str(sentences(better if worse else None, alike if close else None))
