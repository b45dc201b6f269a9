"""What to check of the grades that intervals end in, what to ask of new ones, and what `compare` leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesinfra.deterioration.markov.cases import AFTER_MOVE, Cases, Tally, kinds
from bayesinfra.deterioration.markov.covariates import Covariate
from bayesinfra.deterioration.markov.history import groups_in, intervals, trace
from bayesinfra.deterioration.markov.posterior import Rates, with_new_groups
from bayesinfra.deterioration.markov.prepare import MarkovFit, at_rows
from bayesinfra.deterioration.populations import cite
from bayesinfra.engine.checks import Statistic, freeman_tukey, judged
from bayesinfra.engine.outcome import MOST_SCORES, Outcome
from bayesinfra.engine.results import Pointwise
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, say_n, sentences
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.ledger import overlaid

MOST_UNITS = 100_000
TRY_KINDS = say("Try covariates or groups.")
ROUGH = say("Constant rates do not describe these records, so treat forecasts as rough.", general=True)


def of_records(fit: MarkovFit, rng: np.random.Generator) -> list[Finding]:
    """A general mismatch is no second warning beside a check that says what is wrong."""
    found = Outcome.own(fit, "found").affordable()
    checks = list(judged(_Asking(fit, found.simulate(rng), found.value("found_mean")).statistics()))
    explained = sum(not each.passed for each in checks) > 1
    return [each for each in checks if each.remedy or not (explained and "general" in each.values)]


def _fall(fit: MarkovFit, start: np.ndarray) -> np.ndarray:
    """Intervals by grades: how many grades worse than the start each is. A repair is no fall."""
    chain = fit.prepared.chain
    return np.asarray((np.arange(chain.size) - start[:, None]) * chain.reachable[start])


@dataclass(frozen=True)
class _Asking:
    """Statistics of a fit's own intervals, each with the rows that bear most on it. Cells are kinds by grades."""

    fit: MarkovFit
    simulated: np.ndarray
    expected: np.ndarray

    @property
    def tally(self) -> Tally:
        return self.fit.prepared.tally

    @property
    def cases(self) -> Cases:
        return self.tally.cases

    @cached_property
    def fall(self) -> np.ndarray:
        return _fall(self.fit, self.cases.start)

    def statistics(self) -> Iterator[Statistic]:
        history, length = self.fit.prepared, self.cases.bands(self.cases.years, 4)
        by = say("age") if history.by_age else say("earlier grade and interval")
        if history.options.common_rate:
            yield self._mismatch(by, length, ROUGH, say("Try --set common_rate=false."), {"common_rate": False})
        else:
            yield self._mismatch(by, length, ROUGH, TRY_KINDS, {})
        if length.max() > 0:
            yield self._long_stays(length == length.max())
        if (self.fall > 1).any():
            yield self._count(
                say("The number of falls by two grades or more"),
                self.fall > 1,
                say("The assets deteriorate more evenly than the model does."),
                say("Damage may be sudden, or inspectors may differ."),
                say("Let moves skip grades with the option `transitions`."),
                self._skipping(),
            )
        if (after := self.cases.previous == AFTER_MOVE).any():
            yield self._count(
                say("The number of changes of grade in two intervals running"),
                (self.fall != 0) & after[:, None],
                say("A grade seems to run its course before the next begins, which the model does not allow for."),
                say("Some assets are consistently quicker than others."),
                TRY_KINDS,
                {},
            )
        if not history.calendar and len(set(self.cases.window[:, 1]) - {0}) > 1:
            yield self._yearly()
        yield from map(self._effect, history.design.covariates)

    def _long_stays(self, longest: np.ndarray) -> Statistic:
        history = self.fit.prepared
        length = {
            "length": float(f"{self.cases.years[longest].min() / history.clock.years:.3g}"),
            "unit": history.clock.unit,
        }
        name = say("The number of intervals of {length:,g} {unit} or more with no change of grade", **length)
        if history.by_age:
            name = say(
                "The number of assets aged {length:,g} {unit} or more still in grade {best}",
                best=history.chain.states[0],
                **length,
            )
        return self._count(
            name,
            (np.arange(history.chain.size) == self.cases.start[:, None]) & longest[:, None],
            say("Deterioration seems to quicken with time, so long forecasts will be too hopeful."),
            say("More assets keep their grade for a long time than the model allows, so long forecasts will be off."),
            say(
                "Repairs may be missing from the records, some assets may be far more durable than others, or damage "
                "may have prompted the inspections."
            ),
            {},
        )

    def _effect(self, covariate: Covariate) -> Statistic:
        options, design = self.fit.options, self.fit.prepared.design
        columns = self.cases.terms[:, [each == covariate for each, _ in design.terms]]
        band = self.cases.bands(columns[:, 0], 4) if covariate.reference is None else kinds(columns.T)[0]
        meaning = say("The hazard ratio does not describe the effect of {covariate}.", covariate=covariate.name)
        if options.effects == "each" or options.common_rate:
            return self._mismatch(
                covariate.name, band, meaning, say("Try the covariate's logarithm or categories."), {}
            )
        advice = say("Try --set effects=each, the covariate's logarithm or categories.")
        return self._mismatch(covariate.name, band, meaning, advice, {"effects": "each"})

    def _skipping(self) -> dict[str, Any]:
        """The options that add a move past one grade wherever such a fall was seen."""
        chain = self.fit.prepared.chain
        starts = self.cases.start[((self.fall == 2) & (self.tally.found > 0)).any(axis=1)]
        moves = sorted({*chain.moves, *((start, start + 2) for start in starts.tolist())})
        if len(moves) == len(chain.moves):
            return {}
        remedy: dict[str, Any] = {"transitions": [f"{chain.states[a]}-{chain.states[b]}" for a, b in moves]}
        if self.fit.spec.frozen["ends_at_worst_seen"]:
            remedy |= {"states": list(chain.states), "end_of_life": chain.states[Rates.of(self.fit, 1).end]}
        return remedy

    def _named(self, statistic: Text) -> Text:
        if not self.tally.sampled:
            return statistic
        return say(
            "{statistic} (in a random sample of {sample:,} records)",
            statistic=statistic,
            sample=len(self.tally.members),
        )

    def _rows(self, cells: np.ndarray) -> Text | None:
        """The least likely intervals among these cells."""
        members, kind = self.tally.members, self.tally.kind
        among = np.flatnonzero(cells[kind, members.end])
        chance = (self.expected.mean(axis=0) / self.cases.count[:, None])[kind[among], members.end[among]]
        rows = self.fit.records.iloc[members.row[among[np.argsort(chance, kind="stable")[:5]]]]
        return say("The least expected of them end at {rows}.", rows=cite(rows)) if len(rows) else None

    def _count(
        self, name: Text, cells: np.ndarray, few: Text, many: Text, advice: Text, remedy: Mapping[str, Any]
    ) -> Statistic:
        """`few` and `many` are what it means if the records fall on that side; the advice is for too many."""
        seen, again = (np.tensordot(each, cells.astype(int), 2) for each in (self.tally.found, self.simulated))
        if seen > np.median(again):
            return Statistic(self._named(name), seen, again, many, sentences(self._rows(cells), advice), remedy=remedy)
        return Statistic(self._named(name), seen, again, few)

    def _mismatch(
        self, by: Text | str, band: np.ndarray, meaning: Text, advice: Text, remedy: Mapping[str, Any]
    ) -> Statistic:
        """About the table of grades found, by the earlier grade and `band`."""
        band = np.unique(band * self.fit.prepared.chain.size + self.cases.start, return_inverse=True)[1]
        member = (band == np.unique(band)[:, None]).astype(float)
        seen, expected, simulated = (member @ each for each in (self.tally.found, self.expected, self.simulated))
        excess = np.sqrt(seen) - np.sqrt(expected.mean(axis=0))
        name = self._named(say("The mismatch between the grades found and expected (by {by})", by=by))
        far, usual = (freeman_tukey(each, expected, axis=(-2, -1)) for each in (seen, simulated))
        advice = sentences(self._rows((excess == excess.max())[band]), advice)
        return Statistic(name, far, usual, meaning, advice, remedy=remedy, side="high")

    def _yearly(self) -> Statistic:
        """About the number of changes of grade, by the year in which the interval ended."""
        years = np.setdiff1d(self.cases.window[:, 1], [0])
        member, changed = (self.cases.window[:, 1] == years[:, None]).astype(float), self.fall != 0
        counts = (self.tally.found, self.expected, self.simulated)
        seen, expected, simulated = ((each * changed).sum(axis=-1) @ member.T for each in counts)
        usual = expected.mean(axis=0)
        worst = np.abs(np.sqrt(seen) - np.sqrt(usual)).argmax()
        return Statistic(
            self._named(say("The scatter between years in the number of changes of grade")),
            freeman_tukey(seen, expected),
            freeman_tukey(simulated, expected),
            say("The pace of deterioration differs between years, so forecasts from this fit are overconfident."),
            say(
                "Of the intervals that ended about {year}, {changed:count} changed grade where {usual:count} were "
                "expected. Try --set pace=yearly.",
                year=years[worst],
                changed=seen[worst],
                usual=usual[worst],
            ),
            remedy={"pace": "yearly"},
            side="high",
            grave=True,
        )


def closed_by(fit: MarkovFit, new: Records) -> Outcome[MarkovFit] | None:
    """The intervals that new rows close. Any with a grade, category or repair that the fit lacks is passed over."""
    history, chain = fit.prepared, fit.prepared.chain
    rows = overlaid(fit.records, new.frame, fit.spec.model.table.identity)
    groups = with_new_groups(history.groups, groups_in(rows))
    cases = trace(rows, chain, history.design, groups, fit.options).cases
    possible = chain.with_moves(history.repairs).reachable[cases.start, cases.end]
    if not len(closed := cases.take(possible & (cases.row >= len(rows) - len(new)))):
        return None
    return Outcome(fit, "found", at_rows(fit, Tally.of(closed, chain.size), groups))


def of_new(fit: MarkovFit, new: Records, rng: np.random.Generator) -> Iterator[Statistic]:
    if (found := closed_by(fit, new)) is None:
        return
    tally: Tally = found.data.prepared
    chain, simulated = fit.prepared.chain, found.affordable().simulate(rng)
    for state in np.intersect1d(tally.cases.start, chain.transient):
        among = tally.cases.start == state
        fall = _fall(fit, tally.cases.start) * among[:, None]
        seen, again = (np.tensordot(each, fall, 2) for each in (tally.found, simulated))
        name = say_n(
            "{intervals} from grade {grade} lost {count:,} grade in all",
            "{intervals} from grade {grade} lost {count:,} grades in all",
            int(seen),
            intervals=intervals(tally.cases.count[among].sum()),
            grade=chain.states[state],
        )
        yield Statistic(name, seen, again)


def scores(fit: MarkovFit, cases: Cases) -> np.ndarray:
    """Draws by cases, for one asset of each."""
    single = replace(cases, count=np.ones(len(cases)))
    tally = Tally(single, np.eye(fit.prepared.chain.size, dtype=int)[cases.end], single, np.arange(len(cases)), False)
    return Outcome(fit, "found", at_rows(fit, tally, fit.prepared.groups)).score()


def left_out(fit: MarkovFit) -> Pointwise:
    """An asset is left out with all its intervals, and assets with the same history share a column."""
    from scipy.sparse import csr_array

    cases, owner = fit.prepared.cases, _owners(fit)
    distinct, kind = cases.counted()
    marks = np.random.default_rng(0).integers(2**63, size=len(distinct), dtype=np.uint64)
    fingerprint, copies = np.zeros(owner.max() + 1, np.uint64), np.ones(owner.max() + 1, int)
    np.add.at(fingerprint, owner, marks[kind])
    copies[owner] = cases.count
    column, first = kinds([fingerprint])
    if (size := max(len(first), len(distinct))) > MOST_UNITS:
        meaning = say(
            "compare takes up to {most:,} distinct intervals, not {count:,}; fit a sample of the assets.",
            most=MOST_UNITS,
            count=size,
        )
        raise InputError("too_many", meaning)
    holds = csr_array((np.ones(len(cases)), (owner, kind)))[first]
    values = scores(fit.thinned(int(np.clip(MOST_SCORES // size, 200, 2000))), distinct)
    return Pointwise("asset", (holds @ values.T).T, np.repeat(column, copies))


def _owners(fit: MarkovFit) -> np.ndarray:
    """Each interval's asset. The order of unnamed rows must not depend on covariates, which fits may not share."""
    cases, owner = fit.prepared.cases, fit.prepared.asset.copy()
    unnamed = np.flatnonzero(owner < 0)
    keys = (fit.records[ROW].to_numpy()[cases.row], cases.count, cases.years, cases.end, cases.start)
    owner[unnamed[np.lexsort([key[unnamed] for key in keys])]] = owner.max() + 1 + np.arange(len(unnamed))
    return np.unique(owner, return_inverse=True)[1]
