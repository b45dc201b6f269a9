"""A table with a column of values for each label, read as one series after another."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells import hazards, measures, units
from bayesinfra.records.cells.headers import key, split_unit
from bayesinfra.records.cells.meaning import is_missing, tidy, to_text
from bayesinfra.records.cells.raw import Cells, Parsed, strings
from bayesinfra.records.layout.assembly import Draft, Supply
from bayesinfra.records.layout.rows import STATISTIC, TOTAL
from bayesinfra.records.layout.suggesting import listed
from bayesinfra.records.phrases import short
from bayesinfra.records.schema import Column, Stack
from bayesinfra.records.table import Header, Records

NOT_SERIES = re.compile(
    "no|id|index|row|n|番号|和暦|備考|notes?|remarks|comments?|direction|dir|風向|起日|date|rank|順位"
)
"""Headers in a wide table that are not those of a station."""
FLOW_UNIT = re.compile(r"(m|ft)\^?3/s(ec)?|l/s|cfs|cms|cumecs?", re.IGNORECASE)
"""Units that are kept as labels, and that nobody would put in a station's name."""


@dataclass(frozen=True, kw_only=True)
class Stacked(Draft):
    stack: Stack
    series: Mapping[str, Supply]
    """Each label's column of values."""

    @classmethod
    def of(cls, draft: Draft, stack: Stack, series: Mapping[str, Supply]) -> Draft:
        rows = next(iter(series.values())).cells.rows
        blank = Cells(draft.file, stack.key, strings([""] * len(rows)), rows)
        supplies = dict(draft.supplies)
        supplies.setdefault(stack.key, Supply({"whole": blank}, Header(stack.key)))
        stacked = cls(**vars(replace(draft, supplies=supplies)), stack=stack, series=series)
        meaning = say(
            "read with a column for each {label}: {headers}.", label=stack.label, headers=listed(list(series))
        )
        return stacked.noting(note("assumed", meaning, place=Place(draft.file)))

    @property
    def rows(self) -> np.ndarray:
        return np.tile(self.lines, len(self.series))

    @property
    def roles(self) -> list[str]:
        return [*self.supplies, self.stack.label, self.stack.value]

    def changing(self, change: Callable[[str, Supply], Supply]) -> Draft:
        series = {label: change(self.stack.value, supply) for label, supply in self.series.items()}
        return replace(self, supplies=super().changing(change).supplies, series=series)

    def only(self, role: str, keep: np.ndarray) -> Draft:
        grid = keep.reshape(len(self.series), -1)
        if role in self.supplies:
            return self.where(grid[0])
        wanted = zip(self.series.items(), grid[:, 0], strict=True)
        return replace(self, series={label: supply for (label, supply), kept in wanted if kept})

    def column(self, role: str) -> Parsed:
        if role == self.stack.value:
            return self._read_series(self.request.schema.column(role))
        label, row = np.divmod(np.arange(len(self.rows)), len(self.lines))
        if role == self.stack.label:
            return Parsed(strings(self.series).take(label), np.zeros(len(label), bool))
        once = super().column(role)
        return replace(once, values=once.values.take(row), missing=once.missing[row])

    def _described(self, column: Column) -> tuple[Supply, Sequence[str]]:
        """The headers are stations, so they name a measure only if all name the same."""
        label, supply = next(iter(self.series.items()))
        unit = self._stated(column, supply)
        alike = len({hazards.named_by(each, unit) for each in self.series}) == 1
        return supply, [label] if alike else []

    def _without_gaps(self, records: Records, missing: Mapping[str, np.ndarray], kept: np.ndarray) -> Records:
        blank = missing[self.stack.value]
        return super()._without_gaps(records.skip(blank, say("cells with no value")), missing, kept & ~blank)

    def _read_series(self, column: Column) -> Parsed:
        stated = {label: self._stated(column, supply) for label, supply in self.series.items()}
        named = set(stated.values()) - {""}
        if len(named) > 1 and "" in stated.values():
            bare = next(label for label, unit in stated.items() if not unit)
            meaning = say("no unit, while other columns differ in theirs.")
            raise InputError("mixed_units", meaning, place=Place(self.file, column=bare))
        blocks: list[Parsed] = []
        for supply in self.series.values():
            # Every column must end in one unit, so the first one's is the target of the rest.
            joined = {column.name: blocks[-1].unit} if blocks and blocks[-1].unit else self.request.joined
            blocks.append(self._read(column, supply, joined, next(iter(named), "")))
        values = np.concatenate([block.values for block in blocks])
        notes = tuple(each for block in blocks for each in block.notes)
        notes += measures.check_alike(self.file, dict(zip(self.series, blocks, strict=True)), column)
        story = tuple(dict.fromkeys(step for block in blocks for step in block.unit_story))
        at_least = np.concatenate([block.bounds() for block in blocks])
        return replace(
            blocks[-1], values=values, missing=np.isnan(values), notes=notes, unit_story=story, at_least=at_least
        )


def find_series(file: str, spare: Sequence[Supply]) -> dict[str, Supply]:
    """The columns of a wide table that hold values, by their labels."""
    named = [supply for supply in spare if supply.header.text]
    suffixes = {split_unit(supply.header.text)[1] for supply in named}
    series: dict[str, Supply] = {}
    for supply in named:
        text = supply.header.text
        name, unit, bracketed = split_unit(text)
        # "Pier S" and "Tsu (old site)" are names; "Gifu (m/s)" and "gifu_kmh" have units.
        shared = len(suffixes) == 1 and "_" in text
        if not (name and units.find(unit) and (bracketed or shared or units.dimension(unit) == "speed")):
            is_flow = bracketed and FLOW_UNIT.fullmatch(unit)
            name, supply = text, supply if is_flow else replace(supply, header=Header("", above=supply.header.above))
        filled = [cell for cell in supply.cells.distinct()[0] if not is_missing(cell)]
        words = filled and not any(re.match(r"[-+.]?\d", tidy(cell)) for cell in filled)
        derived = len(named) > 1 and (re.match(TOTAL, name) or STATISTIC.fullmatch(key(name)))
        if words or derived or NOT_SERIES.fullmatch(key(name)):
            continue
        # Japanese tables space out short names to fill the cell: 名 古 屋.
        label = re.sub(r"(?<=[\u3040-\u9fff])\s+(?=[\u3040-\u9fff])", "", to_text(name)) or name
        if label in series:
            meaning = say("two columns are headed '{header}'.", header=short(label))
            raise InputError("header_twice", meaning, advice=say("Give them different headers."), place=Place(file))
        series[label] = supply
    return series
