"""The grades that intervals end in, for the fit's records or for others; and what to check of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.cases import AFTER_MOVE, Cases, Tally, kinds
from bayesinfra.deterioration.markov.history import cite, groups_in, trace
from bayesinfra.deterioration.markov.posterior import Rates, history_of
from bayesinfra.engine.checks import Statistic, freeman_tukey
from bayesinfra.engine.interim import Outcome, Question, Sighting
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import overlaid

MOST_UNITS = 100_000
TRY_KINDS = "Try covariates or groups."
ROUGH = "Constant rates do not describe these records, so treat forecasts as rough."


@dataclass(frozen=True, eq=False)
class Found(Outcome):
    """Kinds of interval by grades: how many assets were found in each."""

    tally: Tally
    groups: list[str]
    """What the intervals' groups are positions in."""

    @classmethod
    def of(cls, fit: Fit, tally: Tally, groups: list[str]) -> Found:
        return cls(fit, "found", tally.found, tally, groups, left_out="asset")

    @classmethod
    def closed_by(cls, fit: Fit, new: Records) -> list[Found]:
        """The intervals that new rows close. Any with a grade, category or repair that the fit lacks is passed over."""
        rows, rates = overlaid(fit.records, new.frame, fit.spec.identity()), Rates.of(fit, 1)
        groups = rates.knowing(groups_in(rows), fit).groups
        cases = trace(rows, rates.chain, rates.design, groups, fit.spec.options).cases
        possible = rates.chain.with_moves(history_of(fit).repairs).reachable[cases.start, cases.end]
        closed = cases.take(possible & (cases.row >= len(rows) - len(new)))
        return [cls.of(fit, Tally.of(closed, rates.chain.size), groups)] if len(closed) else []

    @cached_property
    def chance(self) -> np.ndarray:
        return Rates.of(self.fit).knowing(self.groups, self.fit).chances(self.tally.cases)

    @property
    def fall(self) -> np.ndarray:
        """Kinds by grades: how many grades worse than the start each is. A repair is no fall."""
        start = self.tally.cases.start
        return np.asarray(
            (np.arange(self.observed.shape[1]) - start[:, None]) * history_of(self.fit).chain.reachable[start]
        )

    def expected(self) -> np.ndarray:
        return np.asarray(self.tally.cases.count[:, None] * self.chance)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.multinomial(self.tally.cases.count.astype(int), self.chance)

    def score(self) -> np.ndarray:
        from scipy.special import gammaln, xlogy

        ways = gammaln(self.tally.cases.count + 1) - gammaln(self.observed + 1).sum(axis=1)
        return np.asarray(ways + xlogy(self.observed, self.chance).sum(axis=2))

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        cases, chain = self.tally.cases, history_of(self.fit).chain
        for state in np.intersect1d(cases.start, chain.transient):
            among = cases.start == state
            seen, again = (np.tensordot(each, self.fall * among[:, None], 2) for each in (self.observed, simulated))
            count, lost = words.counted(int(cases.count[among].sum()), "interval"), words.counted(int(seen), "grade")
            yield Sighting(f"{count} from grade {chain.states[state]} lost {lost} in all", float(seen), again)

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        history, cases, fall, spec = history_of(self.fit), self.tally.cases, self.fall, self.fit.spec
        ask, length = _Asking(self, simulated), cases.bands(cases.years, 4)
        by = "age" if history.by_age else "earlier grade and interval"
        if spec.options.common_rate:
            yield ask.mismatch(by, length, ROUGH, "Try --set common_rate=false.", common_rate=False)
        else:
            yield ask.mismatch(by, length, ROUGH, TRY_KINDS)
        if length.max() > 0:
            longest, clock = length == length.max(), history.clock
            years = f"{float(f'{cases.years[longest].min() / clock.years:.3g}'):,g} {clock.unit} or more"
            aged = f"assets aged {years} still in grade {history.chain.states[0]}"
            yield ask.count(
                aged if history.by_age else f"intervals of {years} with no change of grade",
                (np.arange(fall.shape[1]) == cases.start[:, None]) & longest[:, None],
                "Deterioration seems to quicken with time, so long forecasts will be too hopeful.",
                "More assets keep their grade for a long time than the model allows, so long forecasts will be off.",
                "Repairs may be missing from the records, some assets may be far more durable than others, or damage "
                "may have prompted the inspections.",
            )
        if (fall > 1).any():
            yield ask.count(
                "falls by two grades or more",
                fall > 1,
                "The assets deteriorate more evenly than the model does.",
                "Damage may be sudden, or inspectors may differ.",
                "Let moves skip grades with --set transitions.",
                **self._skipping(),
            )
        if (after := cases.previous == AFTER_MOVE).any():
            yield ask.count(
                "changes of grade in two intervals running",
                (fall != 0) & after[:, None],
                "A grade seems to run its course before the next begins, which the model does not allow for.",
                "Some assets are consistently quicker than others.",
                TRY_KINDS,
            )
        if not history.calendar and len(set(cases.window[:, 1]) - {0}) > 1:
            yield ask.yearly()
        for covariate in history.design.covariates:
            columns = cases.terms[:, [each == covariate for each, _ in history.design.terms]]
            remedy = {} if spec.options.effects == "each" or spec.options.common_rate else {"effects": "each"}
            yield ask.mismatch(
                covariate.name,
                cases.bands(columns[:, 0], 4) if covariate.reference is None else kinds(columns.T)[0],
                f"The hazard ratio does not describe the effect of {covariate.name}.",
                f"Try {'--set effects=each, ' * bool(remedy)}the covariate's logarithm or categories.",
                **remedy,
            )

    def _skipping(self) -> dict[str, Any]:
        """The options that add a move past one grade wherever such a fall was seen."""
        chain, frozen = history_of(self.fit).chain, self.fit.spec.frozen
        starts = self.tally.cases.start[((self.fall == 2) & (self.observed > 0)).any(axis=1)]
        moves = sorted({*chain.moves, *((start, start + 2) for start in starts.tolist())})
        if len(moves) == len(chain.moves):
            return {}
        remedy: dict[str, Any] = {"transitions": [f"{chain.states[a]}-{chain.states[b]}" for a, b in moves]}
        if frozen["ends_at_worst_seen"]:
            remedy |= {"states": list(chain.states), "end_of_life": chain.states[Rates.of(self.fit, 1).end]}
        return remedy

    def pointwise(self) -> Pointwise:
        """An asset is left out with all its intervals, and assets with the same history share a column."""
        from scipy.sparse import csr_array

        fit, history = self.fit, history_of(self.fit)
        cases, owner = history.cases, history.asset.copy()
        # The order of unnamed rows must not depend on covariates, which two fits may not share.
        unnamed = np.flatnonzero(owner < 0)
        keys = (fit.records[ROW].to_numpy()[cases.row], cases.count, cases.years, cases.end, cases.start)
        owner[unnamed[np.lexsort([key[unnamed] for key in keys])]] = owner.max() + 1 + np.arange(len(unnamed))
        owner = np.unique(owner, return_inverse=True)[1]
        distinct, kind = cases.counted()
        marks = np.random.default_rng(0).integers(2**63, size=len(distinct), dtype=np.uint64)
        fingerprint, copies = np.zeros(owner.max() + 1, np.uint64), np.ones(owner.max() + 1, int)
        np.add.at(fingerprint, owner, marks[kind])
        copies[owner] = cases.count
        column, first = kinds([fingerprint])
        if (size := max(len(first), len(distinct))) > MOST_UNITS:
            told = f"compare takes up to {MOST_UNITS:,} distinct intervals, not {size:,}; fit a sample of the assets."
            raise InputError(told)
        holds = csr_array((np.ones(len(cases)), (owner, kind)))[first]
        rates = Rates.of(fit, int(np.clip(2e7 // size, 200, 2000)))
        return Pointwise(self.left_out, (holds @ rates.log_likelihood(distinct).T).T, np.repeat(column, copies))


@dataclass(frozen=True)
class _Asking:
    """Questions about a fit's own intervals, each with the rows that bear most on it."""

    found: Found
    simulated: np.ndarray

    @property
    def cases(self) -> Cases:
        return self.found.tally.cases

    def _named(self, statistic: str) -> str:
        sampled = self.found.tally.sampled
        return f"The {statistic}{f', in a random sample of {len(self.found.tally.members):,} records,' * sampled}"

    def _rows(self, cells: np.ndarray) -> str:
        """The least likely intervals among these cells of kinds by grades."""
        members, kind = self.found.tally.members, self.found.tally.kind
        among = np.flatnonzero(cells[kind, members.end])
        chance = self.found.chance.mean(axis=0)[kind[among], members.end[among]]
        rows = self.found.fit.records.iloc[members.row[among[np.argsort(chance, kind="stable")[:5]]]]
        return f"The least expected of them end at {cite(rows)}. " if len(rows) else ""

    def _tables(self, band: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The counts seen, expected and simulated, added up to bands by grades."""
        member = (band == np.unique(band)[:, None]).astype(float)
        return member @ self.found.observed, member @ self.found.expected(), member @ self.simulated

    def count(self, what: str, cells: np.ndarray, few: str, many: str, advice: str, **remedy: Any) -> Statistic:
        """`few` and `many` are what it means if the records fall on that side; the advice is for too many."""
        seen, again = (np.tensordot(each, cells.astype(int), 2) for each in (self.found.observed, self.simulated))
        if seen > np.median(again):
            return Question(self._named(f"number of {what}"), seen, again, many, self._rows(cells) + advice, remedy)
        return Question(self._named(f"number of {what}"), seen, again, few)

    def mismatch(self, by: str, band: np.ndarray, meaning: str, advice: str, **remedy: Any) -> Statistic:
        """About the table of grades found, by the earlier grade and `band`."""
        band = np.unique(band * self.found.observed.shape[1] + self.cases.start, return_inverse=True)[1]
        seen, expected, simulated = self._tables(band)
        excess = np.sqrt(seen) - np.sqrt(expected.mean(axis=0))
        name = self._named(f"mismatch between the grades found and expected, by {by},").replace(",,", ",")
        distances = (freeman_tukey(each, expected, axis=(-2, -1)) for each in (seen, simulated))
        advice = self._rows((excess == excess.max())[band]) + advice
        return Question(name, next(distances), next(distances), meaning, advice, remedy, "high")

    def yearly(self) -> Statistic:
        """About the number of changes of grade, by the year in which the interval ended."""
        years = np.setdiff1d(self.cases.window[:, 1], [0])
        member, changed = (self.cases.window[:, 1] == years[:, None]).astype(float), self.found.fall != 0
        counts = (self.found.observed, self.found.expected(), self.simulated)
        seen, expected, simulated = ((each * changed).sum(axis=-1) @ member.T for each in counts)
        usual = expected.mean(axis=0)
        worst = np.abs(np.sqrt(seen) - np.sqrt(usual)).argmax()
        told = f"Of the intervals that ended about {years[worst]}, {seen[worst]:,.0f} changed grade where"
        question = Question(
            self._named("scatter between years in the number of changes of grade"),
            freeman_tukey(seen, expected),
            freeman_tukey(simulated, expected),
            "The pace of deterioration differs between years, so forecasts from this fit are too sure.",
            f"{told} {usual[worst]:,.0f} were expected. Try --set pace=yearly.",
        )
        return replace(question, remedy={"pace": "yearly"}, side="high", grave=True)
