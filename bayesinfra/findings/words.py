"""Numbers and lists as they stand in a sentence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import SupportsFloat

from bayesinfra.findings.language import marked

MOST_DIGITS = 7
TINY = 1e-15
"""No fit can tell a chance below this from a far smaller one, so text gives only the bound. JSON has the value."""


def number(value: float | None, spread: float = 0.0, digits: int = 3) -> str:
    """`digits` significant figures; or, of a value that is unsure by `spread`, as many as show that to two figures."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if 0 < value < TINY:
        return f"<{TINY:g}"
    size = math.floor(math.log10(abs(value)))
    if 1e-9 * abs(value) < spread < math.inf:  # anything less is rounding noise
        digits = min(max(size - math.floor(math.log10(spread)) + 2, 2), MOST_DIGITS)
        value = round(value, digits - 1 - size)
    if not -4 <= size < 12:
        return f"{value:.{digits - 1}e}"
    if size >= 6:
        value = round(value, digits - 1 - size)
    return f"{value:,.{max(digits - 1 - size, 0)}f}"


def percent(share: SupportsFloat) -> str:
    """A probability as a percentage that never rounds to a false 0 or 100."""
    share = float(share)
    if 0 < share < 1e-6:
        return "<0.0001%"
    if 0.99 < share < 1:
        return f"{100 * share:.1f}%" if share < 0.9995 else ">99.9%"
    return f"{100 * share:.0f}%" if share >= 0.1 or share == 0 else f"{100 * share:.2g}%"


def level(interval: float) -> str:
    """An interval's probability exactly as it was asked for: 90%, 99.5%."""
    return f"{100 * interval:g}%"


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def heading(name: str, unit: str) -> str:
    """'speed (m/s)', for a column or an axis."""
    return f"{name} ({unit})" if unit else name


def listing(items: Iterable[object], most: int = 6) -> str:
    """'a, b and c', or 'a, b, … and 12 more'."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def plain(value: object) -> str:
    """A label or an input value: 50.0 is 50."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def cell(value: object) -> str:
    """A cell as a message quotes it."""
    if isinstance(value, float):
        return marked("a blank") if math.isnan(value) else plain(value)
    return f"'{value}'" if isinstance(value, str) else str(value)


def where(at: Mapping[str, object]) -> str:
    """'group Gifu, period 50'."""
    return ", ".join(f"{name} {plain(value)}" for name, value in at.items())


def flags(options: Mapping[str, object]) -> str:
    """Options as they can be pasted into a command."""
    typed = (f"{name}={setting(value).replace(', ', ',')}" for name, value in options.items())
    return " ".join(f'--set "{each}"' if " " in each else f"--set {each}" for each in typed)


def setting(value: object) -> str:
    """An option's value as it would be typed."""
    if isinstance(value, dict):
        return "; ".join(f"{key}: {setting(each)}" for key, each in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(setting, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else plain(value)
