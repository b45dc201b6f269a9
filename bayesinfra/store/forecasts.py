"""A fit's forecast for a list of rows: reading them, and what is said of the result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra import progress
from bayesinfra.engine.forecasting import Asked, Simulated, simulated
from bayesinfra.engine.outlook import PART, SEEN, Outlook
from bayesinfra.engine.quantity import Input
from bayesinfra.engine.results import STATISTICS, Estimate, Row, spelt
from bayesinfra.engine.seen import WHOLLY
from bayesinfra.engine.visits import Candidates, Visit
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.headline import Headline
from bayesinfra.findings.text import Text, amount, said, say, say_n, sentences
from bayesinfra.records.cells.amounts import plain_or_amounts
from bayesinfra.records.cells.headers import key
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.joining import check_measure, check_scale, check_unit_stated
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import given
from bayesinfra.store.surveyed import as_the_fit_spells, in_their_event, seen_among, unseen_event

COSTS = ("replacement_cost", "replacement_value", "費用", "再調達価額", "再調達価格", "価額")
COST = Column("cost", "number", "the value of one asset", COSTS, minimum=0, parse=plain_or_amounts)
LABEL = Column("label", "text", "any name of the row, to stand beside its forecast", leftover=True)
LOSS_RATIO = Input("loss_ratio", "the share of its cost that an asset loses in each state", optional=True, minimum=0)
LISTED, MOST_PARTS, MOST_VISITS = 10, 5000, 1000
PARTS = Column("part", "text", "the part that a row is summed in")
MARK = "seen"


@dataclass(frozen=True, eq=False)
class Forecast:
    fit: Fit
    outlook: Outlook
    records: Records
    statistics: np.ndarray
    """Rows by states by STATISTICS."""
    doubts: np.ndarray
    """See `Simulated`."""
    totals: list[Estimate]
    loss: Estimate | None
    subtotals: list[Estimate]
    """Of each part, and then its loss."""
    visits: list[Visit]
    cautions: list[Finding]

    @property
    def notes(self) -> list[Finding]:
        return [*self.cautions, *self.records.notes]

    @property
    def labels(self) -> list[str]:
        return [name for name in dict.fromkeys((LABEL.name, *self.outlook.labels, MARK)) if name in self.records]

    @cached_property
    def headline(self) -> Headline:
        own = [replace(each, severity="grave") if each.is_warning else each for each in self.cautions]
        return Headline.of(self._of_totals() if self.totals else self._of_highest(), [*self.fit.findings, *own])

    @property
    def sentence(self) -> str:
        return str(self.headline.text)

    def _of_totals(self) -> Text:
        sums = np.column_stack([np.asarray(each.draws) for each in self.totals])
        quoted = [
            (what, replace(self.totals[0], draws=draws))
            for what, draws in self.outlook.headline(sums, self.records.frame)
        ]
        if self.loss:
            quoted.insert(1, (say("the loss"), self.loss))
        (what, first), *others = [(what, each.phrase(self.fit.interval, ahead=True)) for what, each in quoted]
        lead = say_n(
            "For {count:,} row, {what} is {found}.",
            "Over {count:,} rows, {what} is {found}.",
            len(self.records),
            what=what,
            found=first,
        )
        return sentences(lead, *(say("{what:opening} is {found}.", what=what, found=each) for what, each in others))

    def _of_highest(self) -> Text:
        row, what = self.likeliest()[0], self.outlook.what(next(iter(self.outlook.states), None))
        return say_n(
            "{what:opening} is {value} ({interval:level} prediction interval {lower} to {upper}).",
            "{what:opening} at its highest ({at}) is {value} "
            "({interval:level} prediction interval {lower} to {upper}).",
            len(self.records),
            **{key: spelt(row, key) for key in ("lower", "upper")},
            at=row["at"],
            what=what,
            value=amount(spelt(row, "median"), row["unit"], ""),
            interval=self.fit.interval,
        )

    def frame(self, which: slice | np.ndarray = slice(None)) -> pd.DataFrame:
        """These rows' outcomes, a line for each state."""
        rows, states = self.records.frame, list(self.outlook.states)
        chosen = np.arange(len(rows))[which]
        lines = np.repeat(chosen, len(states) or 1)
        labels = {name: rows[name].iloc[lines].to_numpy() for name in self.labels}
        labels |= {"state": np.tile(np.array(states, dtype=object), len(chosen))} if states else {}
        found = dict(zip(STATISTICS, self.statistics[chosen].reshape(len(lines), -1).T, strict=True))
        return pd.DataFrame({"name": "outcome", "row": lines + 1, **labels, "unit": self.outlook.unit, **found})

    @property
    def is_ascii(self) -> bool:
        labels = [self.records.frame[name].unique() for name in self.labels]
        return all(str(each).isascii() for names in (*labels, self.outlook.states) for each in names)

    def frames(self) -> Iterator[pd.DataFrame]:
        """All of them in pieces, so that a million need not be spelt out at once."""
        return (self.frame(slice(start, start + 20_000)) for start in range(0, len(self.records), 20_000))

    def overall(self) -> list[Row]:
        """The totals and the loss, then the subtotals and the visits."""
        sums = (*self.totals, *filter(None, [self.loss]), *self.subtotals)
        return [*(each.row(self.fit.interval) for each in sums), *self.proposed()]

    def worst_parts(self) -> list[Row]:
        """The subtotals, from the part in which the most is expected."""
        parts: dict[str, list[Row]] = {}
        for each in self.subtotals:
            parts.setdefault(next(iter(each.at.values())), []).append(each.row(self.fit.interval))
        ranked = sorted(parts.values(), key=lambda rows: -rows[self.ranked_state]["mean"])
        return [row for rows in ranked for row in rows]

    @property
    def ranked_state(self) -> int:
        """The first, which takes in the worse ones; or the last, if states exclude each other."""
        return 0 if self.outlook.cumulative else max(len(self.outlook.states) - 1, 0)

    def proposed(self) -> list[Row]:
        """Each visit, with the per cent by which it would narrow the intervals that those above it leave."""
        rows = []
        for rank, visit in enumerate(self.visits, start=1):
            labels = {name: value for name in self.labels if (value := self.records.frame[name].iloc[visit.row]) != ""}
            at = {"row": visit.row + 1, "rank": rank, **labels}
            rows.append(Estimate("survey", 100 * visit.narrowing, at, "%").row(self.fit.interval))
        return rows

    def likeliest(self) -> list[Row]:
        """The rows of which the most is expected for their size. Those that have been seen come last."""
        outlook, state = self.outlook, self.ranked_state
        share = self.statistics[:, state, 0] / np.maximum(numbers(self.records.frame, outlook.assets, 1), 1)
        is_seen = text(self.records.frame, MARK) == WHOLLY
        first = np.lexsort((-share, is_seen))[:LISTED]
        frame = self.frame(first)
        frame = frame[frame["state"] == outlook.states[state]] if outlook.states else frame
        if outlook.assets in self.records:
            frame = frame.assign(**{outlook.assets: numbers(self.records.frame, outlook.assets)[first].astype(int)})
            frame = frame.assign(expected_percent=np.round(100 * share[first], 1))
        return list(as_rows(frame))


def as_rows(frame: pd.DataFrame) -> Iterator[Row]:
    places = [name for name in frame if name not in ("name", "unit", *STATISTICS)]
    for line in frame.to_dict("records"):
        at = {name: value for name in places if (value := line.pop(name)) != "" and pd.notna(value)}
        yield {"name": line.pop("name"), "at": at, **line}


def inputs(fit: Fit, known: Sequence[Input], at: Mapping[str, Any]) -> dict[str, Any]:
    for name in at.keys() - {each.name for each in known}:
        raise unknown(say("input"), name, [each.name for each in known])
    return {each.name: each.values(at.get(each.name), fit) for each in known}


def known_inputs(outlook: Outlook) -> list[Input]:
    return [*outlook.inputs, *[LOSS_RATIO] * outlook.additive]


def forecast(
    fit: Fit,
    source: Any,
    reading: Reading,
    at: Mapping[str, Any],
    event: str | None = None,
    *,
    by: str | None = None,
    survey: int = 0,
) -> Forecast:
    """`by` is a column at whose labels to give subtotals, and `survey` how many rows to propose for a visit."""
    outlook = fit.outlook()
    values = inputs(fit, known_inputs(outlook), at)
    with progress.stage(said("Reading the rows")):
        records = outlook.clean(read_rows(outlook, source, reading, event, by), values)
    if seen := seen_among(outlook, records):
        records = records.assign(**{SEEN: seen.assets, MARK: seen.marks})
    rows, (weights, doubts) = records.frame, _loss_weights(outlook, records, values.get(LOSS_RATIO.name))
    part, parts = pd.factorize(text(rows, PART), sort=True)
    losses = None if weights is None else np.outer(numbers(rows, COST.name), weights)
    candidates = _candidates(outlook, survey, seen.rest > 0 if seen else np.ones(len(rows), dtype=bool))
    found = simulated(outlook, Asked(rows, values, seen, part, losses, candidates))
    currency = records.units.get(COST.name, "")
    cautions = [*_uncounted(outlook, rows), *unseen_event(outlook, rows, event), *outlook.cautions(rows, values)]
    return Forecast(
        fit,
        outlook,
        records.noting(*doubts),
        found.statistics,
        found.doubts,
        totals=_sums("total", outlook, found.sums.sum(axis=1), {}) if outlook.additive else [],
        loss=None if found.losses is None else Estimate("loss", found.losses.sum(axis=1), unit=currency),
        subtotals=list(_subtotals(outlook, found, by, parts, currency)) if by else [],
        visits=candidates.best(found.sums, survey) if candidates else [],
        cautions=[*cautions, seen.note] if seen else cautions,
    )


def _candidates(outlook: Outlook, count: int, is_open: np.ndarray) -> Candidates | None:
    if not count:
        return None
    if not 0 < count <= MOST_VISITS:
        raise InputError(
            "bad_input", say("--survey takes 1 to {most:,} visits (given {given}).", most=MOST_VISITS, given=count)
        )
    if not outlook.additive:
        told = say(
            "--survey: the forecasts of '{model}' have no total for a visit to narrow.", model=outlook.fit.spec.name
        )
        raise InputError("no_total", told)
    width = len(outlook.states) or 1
    return Candidates(
        is_open, np.ones(width) if outlook.cumulative else 1.0 * np.arange(width), outlook.fit.rng("visits")
    )


def _sums(name: str, outlook: Outlook, draws: np.ndarray, at: Mapping[str, str]) -> list[Estimate]:
    """From draws by states."""
    places = [{**at, "state": state} for state in outlook.states] or [dict(at)]
    return [
        Estimate(name, each, place, outlook.unit, outlook.additive) for each, place in zip(draws.T, places, strict=True)
    ]


def _subtotals(outlook: Outlook, found: Simulated, by: str, parts: Sequence[str], currency: str) -> Iterator[Estimate]:
    for index, label in enumerate(parts):
        yield from _sums("subtotal", outlook, found.sums[:, index], {by: label})
        if found.losses is not None:
            yield Estimate("loss", found.losses[:, index], {by: label}, currency)


def _uncounted(outlook: Outlook, rows: pd.DataFrame) -> Iterator[Finding]:
    """A column of counts under an unknown header would otherwise shrink the total without a word."""
    name = outlook.assets
    if name and name not in rows and (numbers(outlook.fit.records, name, 1) > 1).any():
        advice = say("Name a column of counts with --column {role}=HEADER.", role=name)
        yield Finding("one_each", say("Each row is taken as one asset."), advice=advice)


def expected(outlook: Outlook, reading: Reading) -> tuple[Schema, Reading]:
    """A row that lacks a value is refused, where a fit would skip it: the total would be too low."""
    fit, schema = outlook.fit, outlook.schema()
    columns = [replace(each, missing="refuse") if each.missing == "skip" else each for each in schema.columns]
    roles = {each.name for each in columns}
    if outlook.additive and COST.name not in roles:
        columns.append(COST)
    if LABEL.name not in roles:
        columns.append(LABEL)
    usual = {role: header for role, header in fit.settings.columns.items() if role in roles}
    reading = replace(reading, usual_columns=usual, usual_units=fit.settings.units, usual_measure=fit.measure)
    reading = replace(reading, missing=[*(code for code in fit.settings.missing if "=" not in code), *reading.missing])
    return replace(schema, columns=tuple(columns)), reading


def _with_parts(records: Records, schema: Schema, by: str) -> Records:
    """`by` is a role, or a header; one that is a role's usual header fills that role too."""
    if PARTS.name in records:
        roles = (
            each.name
            for each in schema.columns
            if each.kind == "text" and key(by) in map(key, (each.name, *each.aliases))
        )
        records = records.assign(**{role: records.frame[PARTS.name] for role in roles if role not in records})
    elif by not in records:
        raise unknown(say("column"), by, [name for name in records.frame if not name.startswith("_")], "--by")
    column = PARTS.name if PARTS.name in records else by
    rule = say("needs a value, as its part's subtotal would be too low")
    records.refuse(~given(records.frame[column]), column, rule, code="no_part")
    index, labels = pd.factorize(records.frame[column])
    if len(labels) > MOST_PARTS:
        told = say(
            "--by: '{by}' has {found:,} values, and the limit is {most:,}.", by=by, found=len(labels), most=MOST_PARTS
        )
        raise InputError("too_many_parts", told)
    return records.assign(**{PART: np.array(list(map(words.plain, labels)), dtype=object)[index]}).without(PARTS.name)


def read_rows(
    outlook: Outlook, source: Any, reading: Reading, event: str | None = None, by: str | None = None
) -> Records:
    fit, (schema, reading) = outlook.fit, expected(outlook, reading)
    if by and by not in (each.name for each in schema.columns):
        by = next((role for role, header in {**reading.usual_columns, **reading.columns}.items() if header == by), by)
    if by and by not in (each.name for each in schema.columns):
        schema = replace(schema, columns=(*schema.columns, PARTS))
        reading = replace(reading, columns={**reading.columns, PARTS.name: by})
    records = read_records(source, schema, reading, Records(fit.records, dict(fit.units)).units_to_join())
    records = _with_parts(records, schema, by) if by else records
    stated = (source.units for step in fit.ledger.standing for source in step.sources)
    check_unit_stated(stated, fit.records, records, schema)
    if schema.hazard in records.assumed_units and schema.hazard in fit.units:
        hazard = replace(schema, columns=(schema.column(schema.hazard),))
        records = records.noting(*check_scale(fit.records, records, hazard))
    records = in_their_event(outlook, as_the_fit_spells(outlook, records), event)
    return records.noting(*check_measure(fit.measure, records, schema))


def _loss_weights(outlook: Outlook, records: Records, ratios: Any) -> tuple[np.ndarray | None, list[Finding]]:
    """What one more asset counted in each state adds to the loss, as a share of its cost."""
    width, own = len(outlook.states) or 1, {each.name for each in outlook.schema().columns}
    if COST.name not in records or COST.name in own:
        if ratios:
            meaning = say("a loss needs a column 'cost', the value of one asset.")
            advice = say("Name it with --column cost=HEADER.")
            raise InputError("no_cost", meaning, advice=advice, place=Place(records.name))
        return None, []
    rule = say("needs a value, as the loss would be too low")
    records.refuse(~given(records.frame[COST.name]), COST.name, rule, code="no_cost")
    asked = say("one for each of the states {states:all}", states=outlook.states) if width > 1 else say("one value")
    if not ratios and width > 1:
        return None, [
            Finding("no_loss", say("The costs give no loss without --at loss_ratio=…, {asked}.", asked=asked))
        ]
    if ratios and len(ratios) != width:
        raise InputError(
            "bad_input", say("'loss_ratio' takes {asked} (given {given}).", asked=asked, given=len(ratios))
        )
    whole = note("assumed", say("A damaged asset loses its whole cost; --at loss_ratio=0.5 changes that."))
    assumed = [] if ratios else [whole]
    weights = np.array(ratios or [1.0])
    return np.diff(weights, prepend=0) if outlook.cumulative else weights, assumed
