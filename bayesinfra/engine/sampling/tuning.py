"""How the sampler may depart from a statement, where a measurement shows that it must.

A step cannot change the posterior at all.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

Step = Callable[[Any], tuple[Any, Any]]
"""From the sampler's coordinate, of about unit size, to a variable's value and the log of the map's derivative."""


@dataclass(frozen=True)
class Effort:
    """How the sampler runs."""

    tune: int = 500
    draws: int = 1000
    chains: int = 4
    target_accept: float = 0.8
    low_rank: bool = False
    """Adapt to strong correlations between parameters."""


@dataclass(frozen=True)
class Tuning:
    steps: Mapping[Any, Step] = field(default_factory=dict)
    """By free variable. A step may read the statement's variables that have none, or an earlier one.

    Under a tuple of names it moves several at once: it takes a list of coordinates, and gives a list of values.
    """
    likelihood: Any = None
    """A tensor to stand for the observed variables and potentials together, but for a constant."""
    integrated: tuple[str, ...] = ()
    """Unknowns that `likelihood` has integrated out. The posterior lacks them, and `Data.afterwards` draws them."""

    @property
    def stepped(self) -> set[str]:
        return {name for key in self.steps for name in ((key,) if isinstance(key, str) else key)}


def about(centre: Any, width: Any) -> Step:
    """Steps of `width` from `centre`."""
    import pytensor.tensor as pt

    return lambda coordinate: (centre + width * coordinate, pt.log(width))


def shrunk(mean: Any, sd: Any, pull: Any = 0.0, precision: Any = 0.0) -> Step:
    """For a Normal(mean, sd) effect x whose records' log likelihood is roughly pull·x − precision·x²/2.

    The sampler moves about the centre that this implies: non-centred where the records say little and centred where
    they say much, so that neither makes a funnel. A rough guess costs speed and never accuracy.
    """
    width = sd * (1 + precision * sd**2) ** -0.5
    return about(mean + width**2 * (pull - precision * mean), width)


def between(lower: Any, upper: Any, offset: float = 0.0) -> Step:
    """Within two walls, which other variables may move. The chains begin where the log odds are about `offset`."""
    import pytensor.tensor as pt

    def step(coordinate: Any) -> tuple[Any, Any]:
        odds = coordinate / 2 + offset
        stretch = pt.log(upper - lower) - pt.softplus(odds) - pt.softplus(-odds)
        return lower + (upper - lower) * pt.sigmoid(odds), stretch

    return step


def in_logs(step: Step) -> Step:
    """The same step, taken by the logarithm of a positive variable."""
    import pytensor.tensor as pt

    def logged(coordinate: Any) -> tuple[Any, Any]:
        value, stretch = step(coordinate)
        return pt.exp(value), stretch + value

    return logged
