"""The unit in which a fit quotes its rates and takes its times. Inside, all is in years."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from bayesinfra.engine.results import Estimate
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import say
from bayesinfra.records.cells.units import convert
from bayesinfra.records.table import Records

UNITS = ("years", "months", "weeks", "days")
Compute = Callable[..., Iterable[Estimate | Finding]]


def named_by_header(records: Records) -> str | None:
    """A header that is nothing but a unit is how its owner counts time, and how other programs will quote it."""
    for role in ("time", "interval"):
        header = records.headers.get(role, "").strip().lower()
        if header in UNITS and records.written_units.get(role) == header:
            return header
    return None


@dataclass(frozen=True)
class Clock:
    unit: str = "years"

    @property
    def years(self) -> float:
        """The length of one unit."""
        return float(convert(1.0, self.unit, "years"))

    @property
    def one(self) -> str:
        return self.unit.removesuffix("s")

    @property
    def per(self) -> str:
        return f"per {self.one}"

    def timing(self, compute: Compute) -> Compute:
        """A prediction in years, as one that takes and shows its `time` on this clock."""

        def on_this_clock(fit: Any, time: list[float], **given: Any) -> Iterator[Estimate | Finding]:
            asked = {each * self.years: each for each in time}
            for result in compute(fit, time=list(asked), **given):
                if isinstance(result, Estimate):
                    result = replace(result, at={**result.at, "time": asked[result.at["time"]]})
                yield result
            if self.unit != "years":
                yield note("time_unit", say("`time` is in {unit}, as the fit's rates are.", unit=self.unit))

        return on_this_clock
