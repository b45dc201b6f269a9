"""Inputs that are possible but far from usual, which is how a slip of unit or meaning shows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, amount, say, sentences
from bayesinfra.records.cells import units


@dataclass(frozen=True)
class Usual:
    low: float
    high: float
    unit: str = ""
    mistaken: tuple[str, ...] = ()
    """Units in which people write this value, likeliest first."""
    if_low: Text | None = None
    if_high: Text | None = None
    """The likely slip, where it is not one of unit."""
    zero: bool = False
    """Whether nothing at all is usual too."""

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high or (self.zero and value == 0)

    def slip(self, value: float) -> Text:
        for unit in self.mistaken:
            if self.holds(meant := units.convert(value, unit, self.unit)):
                return say(
                    "If it is in {likely}, write '{value:g} {likely}', which is {meant}.",
                    likely=unit,
                    value=value,
                    meant=amount(meant, self.unit),
                )
        return (self.if_low if value < self.low else self.if_high) or say("Check it against its source.")


SPEED_UNITS = ("km/h", "knots", "cm/s")
FRACTION = say("A bare number is a fraction: 0.04 is 4%, and half of one per cent is '0.5%'.")
FACTOR = say("It is a ratio of speeds, for height and terrain; not of pressures, and not for units.")
SPEED_FACTOR = Usual(0.5, 2.0, if_low=FACTOR, if_high=FACTOR)


def unusual(inputs: Mapping[str, Any], ranges: Mapping[str, Usual]) -> Iterator[Finding]:
    """A warning for each range that a value leaves. `inputs` is by dotted key, and a range's key may hold a *."""
    values = [pair for key, value in inputs.items() for pair in _numbers(key, value)]
    for pattern, usual in ranges.items():
        if found := [(key, value) for key, value in values if fnmatchcase(key, pattern) and not usual.holds(value)]:
            key, value = found[0]
            others = list(dict.fromkeys(f"'{other}'" for other, _ in found if other != key))
            also = say("The same goes for {others}.", others=others) if others else None
            yield Finding(
                "implausible",
                say("Check '{key}' first: {given:g} is far from usual.", key=key, given=value),
                evidence=say(
                    "The usual range is {low:.3g} to {high}.", low=usual.low, high=amount(usual.high, usual.unit, ".4g")
                ),
                advice=sentences(usual.slip(value), also),
                severity="grave",
            )


def _numbers(key: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _numbers(f"{key}.{name}", each)
    elif isinstance(value, tuple):
        for each in value:
            yield from _numbers(key, each)
    elif isinstance(value, int | float):
        yield key, value
