"""From rows of inspections to the intervals that the likelihood sees, and to the stock as it last stood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.markov import wear
from bayesinfra.deterioration.markov.cases import AFTER_MOVE, AFTER_STAY, FIRST, UNKNOWN, Cases, Tally, compress, kinds
from bayesinfra.deterioration.markov.chain import Chain
from bayesinfra.deterioration.markov.clock import Clock
from bayesinfra.deterioration.markov.covariates import Design
from bayesinfra.deterioration.markov.links import Links, places
from bayesinfra.deterioration.markov.options import MarkovOptions
from bayesinfra.deterioration.markov.pace import Calendar, windows
from bayesinfra.deterioration.markov.table import has
from bayesinfra.deterioration.populations import assets, cite
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records

NO_GROUP = "(no group)"
CALENDAR = (1800, 2200)
MOST_PROFILES = 60
"""The sampler needs a generator for each window, group and set of covariates. This many are quick enough."""
LONG_UNSEEN = 10
"""Years without an inspection, after which an asset may no longer stand."""


def groups_in(rows: pd.DataFrame) -> list[str]:
    """One group alone has no others to differ from, and counts as none."""
    labels = sorted({label or NO_GROUP for label in rows["group"].unique()}) if "group" in rows else []
    return labels if len(labels) > 1 else []


def when(time: float) -> str:
    """An inspection's time as a date if it is one, and else as the year or number that it is."""
    if time % 1 == 0 or not CALENDAR[0] < time < CALENDAR[1]:
        return words.plain(round(time, 2))
    start, end = (date(int(time) + each, 1, 1) for each in (0, 1))
    return (start + timedelta(int(time % 1 * (end - start).days + 1e-6))).isoformat()


def intervals(count: float) -> Text:
    return say_n("{count:,} interval", "{count:,} intervals", round(count))


@dataclass(frozen=True)
class History:
    """A fit's records as intervals. `asset` and `from_new` run beside `cases`."""

    chain: Chain
    design: Design
    groups: list[str]
    cases: Cases
    asset: np.ndarray
    """−1 where the row names none."""
    from_new: np.ndarray
    rises: Cases
    """The intervals in which the grade improved, though none of the chain's moves allows it."""
    stock: Cases
    """Each asset in its latest grade, with the years from then to the newest inspection of all."""
    newest: float | None
    """That newest inspection, if times are on the calendar."""
    notes: tuple[Finding, ...]
    options: MarkovOptions
    clock: Clock = field(default_factory=Clock)

    @property
    def by_age(self) -> bool:
        """Whether the evidence is mostly single inspections with an age."""
        return bool(np.average(self.from_new, weights=self.cases.count) > 0.5)

    @property
    def repairs_unseen(self) -> bool:
        """Whether the rates are net of repairs that single inspections cannot show, and nobody has ruled those out."""
        return self.by_age and self.options.repairs == "fit" and self.options.from_new != "always"

    @cached_property
    def repairs(self) -> tuple[tuple[int, int], ...]:
        """The moves that are fitted beside the chain's: each kind of rise that was seen."""
        seen = zip(self.rises.start.tolist(), self.rises.end.tolist(), strict=True)
        return tuple(sorted(set(seen))) if self.options.repairs == "fit" else ()

    @property
    def repair_places(self) -> np.ndarray:
        """Where they stand among the chain's `rises`."""
        return np.array(list(map(self.chain.rises.moves.index, self.repairs)), dtype=int)

    @cached_property
    def repairs_tied(self) -> bool:
        """Whether groups and covariates multiply the repairs too, as they must where parting them would be slow."""
        cases, options = self.distinct, self.options
        if not self.repairs or options.exact or options.effects == "each" or not (self.groups or self.design.terms):
            return False
        return len(kinds([cases.group, *cases.terms.T, *cases.window.T])[1]) > MOST_PROFILES

    @cached_property
    def wears(self) -> bool:
        """Whether assets of one grade and year differ in how long they had been in it, so that wear can show."""
        return bool(self.cases.wear.any())

    @cached_property
    def gap(self) -> float:
        """The usual years between inspections: between the dated ones, if there are any."""
        dated = self.cases.window[:, 0] > 0
        return float(np.median(self.cases.years[dated if dated.any() else ~self.from_new | self.from_new.all()]))

    @property
    def held(self) -> np.ndarray:
        """How many assets were last seen in each grade."""
        return np.bincount(self.stock.start, self.stock.count, self.chain.size)

    @cached_property
    def calendar(self) -> Calendar | None:
        """None if the pace is steady, as it must be where no interval lies between two dates."""
        return Calendar.of(self.cases) if self.options.pace == "yearly" and self.cases.window.any() else None

    @cached_property
    def distinct(self) -> Cases:
        return replace(self.cases, window=self.cases.window * bool(self.calendar)).counted()[0]

    @cached_property
    def tally(self) -> Tally:
        """What the statement observes. An interval from a grade that cannot be left is certain, and says nothing."""
        telling = np.isin(self.cases.start, self.chain.with_moves(self.repairs).transient)
        return Tally.of(self.cases.take(telling | ~telling.any()), self.chain.size)

    @cached_property
    def fitted(self) -> Cases:
        """What the sampler sees."""
        return self.distinct if self.options.exact else compress(self.distinct)

    @cached_property
    def span(self) -> float:
        """The most years for which any one asset was followed."""
        named = self.asset >= 0
        return float(
            max(self.cases.years.max(), np.bincount(self.asset[named], self.cases.years[named]).max(initial=0))
        )

    @property
    def reach(self) -> Text:
        """The same, as a clause."""
        if self.by_age:
            return say("no asset was older than {span:number} years", span=self.span)
        return say("no asset was followed for more than {span:number} years", span=self.span)


def trace(rows: pd.DataFrame, chain: Chain, design: Design, groups: list[str], options: MarkovOptions) -> History:
    """Pair each inspection with the one before it. An interval takes its covariates from where it starts."""
    links = Links(rows, chain.states)
    by_age = any(each.column == "age" for each in design.covariates)
    aged = links.from_new("never" if by_age else options.from_new)
    if by_age and len(aged):
        raise InputError(
            "age_twice", say("Age cannot be a covariate of single inspections: it is already their interval.")
        )
    opening = np.concatenate([links.pairs, links.earlier, aged])
    closing = np.concatenate([links.pairs, links.later, aged])
    start = np.concatenate([links.before, links.state[links.earlier], np.zeros(len(aged), int)])
    gaps = [
        numbers(rows, "interval")[links.pairs],
        links.time[links.later] - links.time[links.earlier],
        links.age[aged],
    ]
    # Rounding lets equal intervals be counted together, whatever dates they were taken from.
    years = np.round(np.concatenate(gaps), 11)
    group, terms = places(rows, "group", groups, NO_GROUP), design.matrix(rows)
    dated = (links.time > CALENDAR[0]) & (links.time < CALENDAR[1])
    newest = float(links.time[dated].max()) if dated.any() and dated.sum() == has(rows, "time").sum() else None
    # A single inspection says nothing of which years its grades were lost in.
    from_new = np.arange(len(years)) >= len(years) - len(aged)
    window = windows(np.where(from_new | (newest is None), np.nan, links.time[closing] - years), years)
    ends = {"end": links.state[closing], "count": links.count[closing], "row": closing, "window": window}
    wearing = options.wear and options.pace == "yearly" and newest is not None
    stayed = wear.years_in_grade(links) if wearing else np.full(len(rows), UNKNOWN)
    ends["stayed"] = np.where(opening == closing, UNKNOWN, stayed[opening])
    every = Cases.of(start, years, group[opening], terms[opening], inspected=1.0 * ~from_new, **ends)

    kept, repaired, notes = _usable(rows, every, opening, chain, design, options)
    moved = np.full(len(rows), FIRST)
    moved[closing[kept & ~repaired]] = np.where(every.start == every.end, AFTER_STAY, AFTER_MOVE)[kept & ~repaired]
    cases = replace(every, previous=np.where(opening == closing, FIRST, moved[opening])).take(kept)
    if wearing and len(cases):
        cases = replace(cases, wear=wear.terms(cases))

    last = links.latest
    lag = np.zeros(len(last)) if newest is None else np.round(np.nan_to_num(newest - links.time[last]), 11)
    stock = Cases.of(
        links.state[last], lag, group[last], terms[last], count=links.count[last], row=last, stayed=stayed[last]
    )
    doubts = list(_doubts(links, chain))
    if any(each.code == "order" for each in doubts):
        notes = [each.as_note() if each.code == "repairs" else each for each in notes]
    notes = [*_accounting(links, cases, from_new[kept], chain), *notes, *doubts]
    return History(
        chain, design, groups, cases, links.asset[cases.row], from_new[kept], every.take(repaired), stock, newest,
        tuple(notes), options,
    )  # fmt: skip


def _usable(
    rows: pd.DataFrame, cases: Cases, opening: np.ndarray, chain: Chain, design: Design, options: MarkovOptions
) -> tuple[np.ndarray, np.ndarray, list[Finding]]:
    """Which intervals the likelihood can take, which are repairs, and what to say of the rest."""
    known = (cases.start >= 0) & (cases.end >= 0)
    instant = known & (cases.years == 0)
    impossible = known & ~instant & ~chain.reachable[cases.start, cases.end]
    repaired = impossible & (cases.end < cases.start)
    refused = impossible if options.repairs == "refuse" else impossible & ~repaired
    if refused.any():
        first = int(refused.argmax())
        same = refused & (cases.start == cases.start[first]) & (cases.end == cases.end[first])
        column = "state" if has(rows, "state")[cases.row[first]] else "state_after"
        rule = say(
            "no allowed move leads here from grade {grade}; the option `transitions` lists the moves",
            grade=chain.states[cases.start[first]],
        )
        Records(rows).refuse(np.isin(np.arange(len(rows)), cases.row[same]), column, rule, code="no_move")
    omitted = repaired & (options.repairs == "omit")
    blank = known & ~instant & ~omitted & np.isnan(cases.terms).any(axis=1)

    def cited(which: np.ndarray, where: np.ndarray = cases.row) -> dict[str, Text]:
        return {"intervals": intervals(cases.count[which].sum()), "rows": cite(rows.iloc[where[which]])}

    notes = []
    if omitted.any():
        notes.append(
            Finding(
                "repairs",
                say("{intervals} left out as repairs, because the grade improved ({rows}).", **cited(omitted)),
            )
        )
    if blank.any():
        gaps = [each.name for each in design.covariates if not has(rows, each.column).all()]
        meaning = say(
            "{intervals} left out for a blank covariate among {names} ({rows}).", names=gaps, **cited(blank, opening)
        )
        notes.append(Finding("blank_covariate", meaning))
    if instant.any():
        notes.append(note("skipped", say("{intervals} left out because no time passed ({rows}).", **cited(instant))))
    if (fitted := repaired & ~omitted & ~blank).any():
        notes.append(
            note(
                "repairs",
                say("In {intervals} the grade improved, which is fitted as a repair ({rows}).", **cited(fitted)),
            )
        )
    return known & ~(instant | omitted | blank), repaired & ~blank, notes


def _accounting(links: Links, cases: Cases, from_new: np.ndarray, chain: Chain) -> Iterator[Finding]:
    counts = {"intervals": intervals(cases.count.sum()), "changed": int(cases.count[cases.start != cases.end].sum())}
    meaning = say("{intervals} fitted, from the records; the grade changed in {changed:,}.", **counts)
    if (links.asset >= 0).all():
        named = assets(int(links.asset.max()) + 1)
        meaning = say(
            "{intervals} fitted, from the records of {assets}; the grade changed in {changed:,}.",
            assets=named,
            **counts,
        )
    yield note("intervals", meaning)
    if from_new.any():
        meaning = say(
            "{intervals} counted from age 0, taking the asset to have been built in grade {best}.",
            intervals=intervals(cases.count[from_new].sum()),
            best=chain.states[0],
        )
        yield note("from_new", meaning)
    elif not np.isnan(links.age[links.first]).all():
        meaning = say(
            "The years before each asset's first inspection are not used, since repairs then are unknown "
            "(--set from_new=always uses them)."
        )
        yield note("from_new", meaning)
    if idle := int(np.isin(links.once, cases.row, invert=True, kind="table").sum()):
        meaning = say("{assets} seen only once: part of the stock, but no evidence on the rates.", assets=assets(idle))
        if from_new.any():
            meaning = say(
                "{assets} seen only once, with no usable age: part of the stock, but no evidence on the rates.",
                assets=assets(idle),
            )
        yield note("seen_once", meaning)
    if back := int((links.later < links.earlier).sum()):
        yield note(
            "sorted",
            say_n("{count:,} inspection put in order of time.", "{count:,} inspections put in order of time.", back),
        )


def _doubts(links: Links, chain: Chain) -> Iterator[Finding]:
    if links.direction < 0 and all(start < end for start, end in chain.moves):
        remedy = {"states": list(reversed(chain.states))}
        yield Finding(
            "order",
            say("The grades look backwards: check their order first."),
            evidence=say(
                "They were taken as {best} best and {worst} worst, but the records run the other way with time.",
                best=chain.states[0],
                worst=chain.states[-1],
            ),
            advice=say("Unless that is all repairs, fit again with {remedy:flags}.", remedy=remedy),
            severity="grave",
            remedy=remedy,
        )


def require_one_clock(records: Records, history: History) -> None:
    """An age and a date on one asset make an interval of two thousand years."""
    long = np.isin(np.arange(len(records)), history.cases.row[history.cases.years > LONGEST])
    rule = say("it is over {most:,} years after the asset's inspection before", most=LONGEST)
    advice = say("Give all of an asset's inspections as dates, or all as ages.")
    records.refuse(long, "time" if "time" in records else "interval", rule, advice, code="unit")
