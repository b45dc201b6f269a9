"""Layouts whose work is done by a function of the model's own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bayesinfra.records.schema import Layout, Reading, Request
from bayesinfra.records.table import Grid, Lines, Records

TELLING_ROWS = 2000
"""A freeform layout must show itself within this many rows."""


@dataclass(frozen=True)
class Freeform(Layout):
    """A page that is not one table under one header."""

    parse: Callable[[Grid], Records | None]
    """Returns None for any other page."""

    def read(self, page: Lines, reading: Reading) -> Records | None:
        units = {**reading.usual_units, **reading.units}
        rows = page.top(TELLING_ROWS)
        records = self.parse(Grid(page.name, rows, units))
        if records is None or len(rows) < TELLING_ROWS:
            return records
        return self.parse(Grid(page.name, page.top(None), units))


@dataclass(frozen=True)
class Converted(Layout):
    """Records that may come in several forms, and are stored in one."""

    convert: Callable[[Records, Request], Records]

    def arrange(self, records: Records, request: Request) -> Records:
        return self.convert(records, request)
