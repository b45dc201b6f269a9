"""The engineering quantities that a fit can predict, and how their inputs are read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say

SPANS, MOST_YEARS = ("time", "age"), 100_000
"""The inputs that a model may step through, and how far. A return period is none of them."""


@dataclass(frozen=True)
class Input:
    """One `--at` name. The quantity gets a list of its values, or None if it is optional and not given."""

    name: str
    description: str
    unit: str | Callable[[Any], str] = ""
    default: tuple[Any, ...] | None = None
    optional: bool = False
    kind: Literal["number", "label", "object"] = "number"
    """An `object` (a path, a table) is handed over as it is, in a list of one."""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    below: float | None = None

    def unit_in(self, fit: Fitted) -> str:
        return self.unit(fit) if callable(self.unit) else self.unit

    def values(self, given: Any, fit: Fitted) -> list[Any] | None:
        if given is None:
            if self.default is None and not self.optional:
                told = say(
                    "'{name}' is needed ({meaning}): give --at {name}=VALUE.", name=self.name, meaning=self.description
                )
                raise InputError("no_input", told)
            return None if self.default is None else list(self.default)
        if self.kind == "object":
            return [given]
        values = _several(given)
        if not values:
            raise InputError("no_input", say("'{name}' has no value: give --at {name}=VALUE.", name=self.name))
        return [words.plain(v) if self.kind == "label" else self._number(v, fit) for v in values]

    def _number(self, given: Any, fit: Fitted) -> float:
        from bayesinfra.records.cells.units import convert, dimension, parse_quantity

        try:
            value = float(given)
        except OverflowError:
            raise InputError("bad_input", say("'{name}' has too many digits.", name=self.name)) from None
        except (TypeError, ValueError):
            try:
                value = parse_quantity(str(given), self.unit_in(fit))
            except InputError as error:
                raise InputError(
                    "bad_input", say("'{name}': {problem}", name=self.name, problem=error.finding.text)
                ) from None
        is_span = self.name in SPANS and dimension(unit := self.unit_in(fit)) == "time"
        longest = convert(MOST_YEARS, "years", unit) if is_span else math.inf
        rules = [
            (math.isfinite(value), say("a finite number")),
            (self.minimum is None or value >= self.minimum, say("at least {limit}", limit=self.minimum)),
            (self.above is None or value > self.above, say("above {limit}", limit=self.above)),
            (self.maximum is None or value <= self.maximum, say("at most {limit}", limit=self.maximum)),
            (self.below is None or value < self.below, say("below {limit}", limit=self.below)),
            (value <= longest, say("at most {limit:,} years", limit=MOST_YEARS)),
        ]
        for holds, rule in rules:
            if not holds:
                raise InputError(
                    "bad_input", say("'{name}' must be {rule} (given {given}).", name=self.name, rule=rule, given=given)
                )
        return value


@dataclass(frozen=True)
class Quantity:
    """`compute(fit, **inputs)` yields an Estimate for each place, and a Finding for anything doubtful.

    A place that is no input (`group`, `sector`) needs no code: `--at group=Gifu` filters the estimates.
    """

    description: str
    compute: Callable[..., Iterable[Estimate | Finding]]
    inputs: tuple[Input, ...] = ()

    def evaluate(self, fit: Fitted, at: Mapping[str, Any]) -> Iterator[Estimate | Finding]:
        names = [each.name for each in self.inputs]
        filters = {name: set(map(words.plain, _several(v))) for name, v in at.items() if name not in names}
        try:
            inputs = {each.name: each.values(at.get(each.name), fit) for each in self.inputs}
        except InputError:
            for name in filters.keys() - set(map(str, fit.posterior.dims)):
                raise unknown(say("input"), name, names) from None
            raise
        seen: dict[str, dict[str, None]] = {}
        for result in self.compute(fit, **inputs):
            if isinstance(result, Finding):
                yield result
                continue
            place = {name: words.plain(value) for name, value in result.at.items()}
            for name, value in place.items():
                seen.setdefault(name, {})[value] = None
            if all(place.get(name) in wanted for name, wanted in filters.items()):
                yield result
        for name, wanted in filters.items():
            if name not in seen:
                raise unknown(say("input"), name, dict.fromkeys([*names, *seen]))
            for value in sorted(wanted - seen[name].keys()):
                raise unknown(name, value, seen[name])


def _several(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return list(given) if np.iterable(given) else [given]
