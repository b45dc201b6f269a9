"""Does the chain fit these inspections, did new ones surprise it, and how well does it predict an asset left out?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.core import words
from bayesinfra.core.checks import Check, freeman_tukey, predictive_check, surprise_check
from bayesinfra.core.fit import Fit
from bayesinfra.core.ledger import overlaid
from bayesinfra.core.results import Pointwise
from bayesinfra.core.tails import simulated_tail
from bayesinfra.deterioration.markov.cases import Cases, kinds
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.history import AFTER_MOVE, History, groups_in, trace
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.records.errors import InputError, Note
from bayesinfra.records.table import ROW, Records

MOST_CASES = 5000
"""With more distinct intervals than this, the checks look at a random sample of them."""
MOST_UNITS = 100_000
TOLERANCE = 0.1
"""The most that compression's error in the log likelihood may vary between draws; it reweights them by e to that."""
TRY_KINDS = "Try covariates or groups."
Diagnosis = tuple[str, str]
"""What is wrong, and what to try."""


@dataclass(frozen=True)
class Replicas:
    """Intervals as they ended and as each draw would have them end, in counts (…, cases, grades)."""

    cases: Cases
    previous: np.ndarray
    seen: np.ndarray
    expected: np.ndarray
    simulated: np.ndarray
    sampled: bool

    @property
    def fall(self) -> np.ndarray:
        """Cases by grades: how many grades worse than the start each is."""
        return np.arange(self.seen.shape[1]) - self.cases.start[:, None]

    def totals(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        return float((self.seen * weights).sum()), np.tensordot(self.simulated, weights.astype(float), 2)

    def mismatch(self, band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the seen and the simulated tables of bands by grades lie from the expected one."""
        member = (band == np.unique(band)[:, None]).astype(float)
        seen, expected, simulated = (member @ counts for counts in (self.seen, self.expected, self.simulated))
        return freeman_tukey(seen, expected, axis=(-2, -1)), freeman_tukey(simulated, expected, axis=(-2, -1))

    def bands(self, values: np.ndarray, count: int) -> np.ndarray:
        """Each case's band of `values`, the bands holding about as many intervals each."""
        shares = np.arange(1, count) / count
        edges = np.quantile(values, shares, weights=self.cases.count, method="inverted_cdf")
        return np.searchsorted(np.unique(edges), values)


def replicate(fit: Fit, history: History, which: np.ndarray, rng: np.random.Generator) -> Replicas:
    every, previous = history.cases.take(which), history.previous[which]
    cases, kind = every.counted(previous)
    if sampled := len(cases) > MOST_CASES:
        chosen = rng.choice(len(every), MOST_CASES, replace=False)
        every, previous = every.take(chosen), previous[chosen]
        cases, kind = every.counted(previous)
    before = np.zeros(len(cases), int)
    before[kind] = previous
    rates = Rates.of(fit, int(np.clip(4e5 // (len(cases) * history.chain.size), 250, 1000)))
    chances = rates.knowing(history.groups, fit).chances(cases)
    seen = cases.count[:, None] * np.eye(history.chain.size)[cases.end]
    simulated = rng.multinomial(cases.count.astype(int), chances).astype(float)
    return Replicas(cases, before, seen, cases.count[:, None] * chances, simulated, sampled)


class Question(NamedTuple):
    """A statistic of the records and of their replicas, and what it would mean if the two disagreed."""

    name: str
    values: tuple[ArrayLike, ArrayLike]
    meaning: str
    advice: str
    side: Literal["high", "both"]


def check(fit: Fit, clock: Clock, rng: np.random.Generator) -> Iterator[Check]:
    history = history_of(fit)
    replicas = replicate(fit, history, np.arange(len(history.cases)), rng)
    sample = f", in a random sample of {MOST_CASES:,} records," if replicas.sampled else ""
    questions = list(_questions(history, replicas, clock, fit.spec.options.common_rate))
    for each in questions:
        yield predictive_check(
            each.name + sample,
            *each.values,
            meaning=each.meaning,
            advice=each.advice,
            side=each.side,
            among=len(questions),
        )


def _count(name: str, totals: tuple[float, np.ndarray], *, many: Diagnosis, few: Diagnosis) -> Question:
    """A question about a count, with the diagnosis for the side that the records fell on."""
    seen, simulated = totals
    return Question(name, totals, *(many if seen > np.median(simulated) else few), "both")


def _mismatch(replicas: Replicas, by: str, band: np.ndarray, meaning: str, advice: str) -> Question:
    """A question about the table of grades found, by the earlier grade and `band`."""
    distances = replicas.mismatch(band * replicas.seen.shape[1] + replicas.cases.start)
    return Question(f"The mismatch between the grades found and expected, by {by},", distances, meaning, advice, "high")


def _questions(history: History, replicas: Replicas, clock: Clock, common_rate: bool) -> Iterator[Question]:
    cases, fall, by_age = replicas.cases, replicas.fall, history.by_age
    length = replicas.bands(cases.years, 4)
    yield _mismatch(
        replicas,
        "age" if by_age else "earlier grade and interval",
        length,
        "Constant rates do not describe these records, so treat forecasts as rough.",
        "Try a rate for each move, without common_rate." if common_rate else TRY_KINDS,
    )
    if length.max() > 0:
        longest = length == length.max()
        least = float(f"{cases.years[longest].min() / clock.years:.3g}")
        years = f"{least:,g} {clock.unit} or more"
        name = f"The number of assets aged {years} still in grade {history.chain.states[0]}"
        yield _count(
            name if by_age else f"The number of intervals of {years} with no change of grade",
            replicas.totals((fall == 0) & longest[:, None]),
            many=(
                "More assets keep their grade for a long time than the model allows, so long forecasts will be off.",
                "Repairs may be missing from the records, some assets may be far more durable than others, or damage "
                "may have prompted the inspections.",
            ),
            few=("Deterioration seems to quicken with time, so long forecasts will be too hopeful.", ""),
        )
    if (fall > 1).any():
        yield _count(
            "The number of falls by two grades or more",
            replicas.totals(fall > 1),
            many=("Damage may be sudden, or inspectors may differ.", "Let moves skip grades with --set transitions."),
            few=("The assets deteriorate more evenly than the model does.", ""),
        )
    if (after := replicas.previous == AFTER_MOVE).any():
        yield _count(
            "The number of changes of grade in two intervals running",
            replicas.totals((fall != 0) & after[:, None]),
            many=("Some assets are consistently quicker than others.", TRY_KINDS),
            few=("A grade seems to run its course before the next begins, which the model does not allow for.", ""),
        )
    for covariate in history.design.covariates:
        columns = cases.terms[:, [each == covariate for each, _ in history.design.terms]]
        yield _mismatch(
            replicas,
            covariate.name,
            replicas.bands(columns[:, 0], 4) if covariate.reference is None else kinds(columns.T)[0],
            f"The hazard ratio does not describe the effect of {covariate.name}.",
            "Try --set effects=each, the covariate's logarithm, or categories.",
        )


def surprise(fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
    """The intervals that the new rows close. Those in a grade or a category that the fit lacks are passed over."""
    rows, rates = overlaid(fit.records, new.frame, fit.spec.identity()), Rates.of(fit, 1)
    groups = rates.knowing(groups_in(rows), fit).groups
    history = trace(rows, rates.chain, rates.design, groups, fit.spec.options)
    closed = np.flatnonzero(history.cases.row >= len(rows) - len(new))
    if not len(closed):
        return None
    replicas = replicate(fit, history, closed, rng)
    start, descriptions, tails = replicas.cases.start, [], []
    for state in np.intersect1d(start, rates.chain.transient):
        among = start == state
        seen, simulated = replicas.totals(replicas.fall * among[:, None])
        tails.append(simulated_tail(seen, simulated))
        count = words.counted(int(replicas.cases.count[among].sum()), "interval")
        descriptions.append(
            f"{count} from grade {rates.chain.states[state]} lost {words.counted(int(seen), 'grade')} in all, "
            f"where {words.number(simulated.mean())} were expected"
        )
    return surprise_check(descriptions, tails) if tails else None


def compression_note(fit: Fit) -> Iterator[Note]:
    """An error that is the same at every draw leaves the posterior as it is, so what counts is how it varies."""
    history = history_of(fit)
    every, few = history.distinct, history.fitted
    if len(few) == len(every):
        return
    rates = Rates.of(fit, int(np.clip(2e6 // len(every), 4, 20)))
    error = float(np.ptp(rates.log_likelihood(few) @ few.count - rates.log_likelihood(every) @ every.count))
    message = (
        f"For speed, {len(every):,} distinct intervals were compressed to {len(few):,} weighted ones. Against the "
        f"exact log likelihood at {len(rates)} draws, the error varies by {error:.1g}"
    )
    if error <= TOLERANCE:
        yield Note("approximation", f"{message}, too little to move the answer.", False)
    else:
        yield Note("approximation", f"{message}, which may move the answer. Fit again with --set exact=true.")


def pointwise(fit: Fit) -> Pointwise:
    """An asset is left out with all its intervals, and assets with the same history share a column."""
    from scipy.sparse import csr_array

    history = history_of(fit)
    cases, owner = history.cases, history.asset.copy()
    # The order of unnamed rows must not depend on covariates, which two fits may not share.
    unnamed = np.flatnonzero(owner < 0)
    keys = (fit.records[ROW].to_numpy()[cases.row], cases.count, cases.years, cases.end, cases.start)
    owner[unnamed[np.lexsort([key[unnamed] for key in keys])]] = owner.max() + 1 + np.arange(len(unnamed))
    owner = np.unique(owner, return_inverse=True)[1]
    distinct, kind = replace(cases, count=np.ones(len(cases))).counted()
    marks = np.random.default_rng(0).integers(2**63, size=len(distinct), dtype=np.uint64)
    fingerprint, copies = np.zeros(owner.max() + 1, np.uint64), np.ones(owner.max() + 1, int)
    np.add.at(fingerprint, owner, marks[kind])
    copies[owner] = cases.count
    column, first = kinds([fingerprint])
    if (size := max(len(first), len(distinct))) > MOST_UNITS:
        raise InputError(
            f"compare takes up to {MOST_UNITS:,} distinct intervals, not {size:,}; fit a sample of the assets."
        )
    holds = csr_array((np.ones(len(cases)), (owner, kind)))[first]
    rates = Rates.of(fit, int(np.clip(2e7 // size, 200, 2000)))
    return Pointwise("asset", (holds @ rates.log_likelihood(distinct).T).T, np.repeat(column, copies))
