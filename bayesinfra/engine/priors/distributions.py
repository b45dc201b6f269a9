"""A prior as an object: the same density in NumPy, for checks and figures, and in PyMC, for sampling."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.engine.priors.families import FAMILIES

Numbers = Mapping[str, Any]
"""A prior's `numbers`, or tensors that stand for them."""


@dataclass(frozen=True)
class Prior(ABC):
    """A distribution on (`lower`, `upper`). Its `text` parses back to it."""

    text: str
    lower: float
    upper: float
    chosen: bool = field(default=False, compare=False, kw_only=True)
    """Whether the user gave it. One that is a default follows the defaults."""

    @abstractmethod
    def logpdf(self, value: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> np.ndarray: ...

    @property
    @abstractmethod
    def numbers(self) -> Mapping[str, float]: ...

    @property
    @abstractmethod
    def form(self) -> Hashable:
        """All but its numbers. Priors of one form share a compiled model."""

    @abstractmethod
    def variable(self, name: str, dims: tuple[str, ...] | None = None, numbers: Numbers | None = None) -> Any:
        """A free variable with this prior, in the PyMC model that is being built."""

    @abstractmethod
    def logp(self, value: Any, numbers: Numbers | None = None) -> Any:
        """The log density of a tensor, for a model that samples some other parameterisation."""

    def free(self, value: Any, xp: Any = np) -> Any:
        """The value on the sampler's unbounded scale (identity, log or logit); `xp` is NumPy or PyTensor."""
        if math.isinf(self.lower):
            return value if math.isinf(self.upper) else xp.log(self.upper - value)
        return xp.log(value - self.lower) - (0 if math.isinf(self.upper) else xp.log(self.upper - value))

    def log_stretch(self, value: Any, xp: Any = np) -> Any:
        """log |d value / d free|."""
        ends = [gap for gap, end in ((value - self.lower, self.lower), (self.upper - value, self.upper))
                if math.isfinite(end)]  # fmt: skip
        width = math.log(self.upper - self.lower) if len(ends) == 2 else 0.0
        return sum(xp.log(gap) for gap in ends) - width


@dataclass(frozen=True)
class Named(Prior):
    """A distribution by name, cut to the values that its parameter can take."""

    family: str
    values: tuple[float, ...]

    @cached_property
    def _scipy(self) -> tuple[Any, float, float]:
        from scipy import stats

        whole = FAMILIES[self.family].scipy(stats, *self.values)
        below = float(whole.cdf(self.lower))
        return whole, below, float(whole.cdf(self.upper)) - below

    @property
    def is_cut(self) -> bool:
        return FAMILIES[self.family].support(*self.values) != (self.lower, self.upper)

    @property
    def mass(self) -> float:
        """The share of the named distribution that survives the cut."""
        return self._scipy[2]

    def logpdf(self, value: ArrayLike) -> np.ndarray:
        whole, _, mass = self._scipy
        x = np.asarray(value, dtype=float)
        return np.where((x >= self.lower) & (x <= self.upper), whole.logpdf(x) - math.log(mass), -np.inf)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        whole, below, mass = self._scipy
        return np.asarray(whole.ppf(below + mass * np.asarray(probability)))

    @cached_property
    def numbers(self) -> Mapping[str, float]:
        own = dict(zip(FAMILIES[self.family].parameters, self.values, strict=True))
        ends = {end: value for end, value in (("lower", self.lower), ("upper", self.upper)) if math.isfinite(value)}
        return own | ends if self.is_cut else own

    @property
    def form(self) -> Hashable:
        return self.family, tuple(self.numbers)

    def _pymc(self, numbers: Numbers | None) -> tuple[Any, Numbers]:
        import pymc as pm

        numbers, parameters = numbers or self.numbers, FAMILIES[self.family].parameters
        own = {name: numbers[name] for name in parameters}
        if not (ends := {name: value for name, value in numbers.items() if name not in parameters}):
            return getattr(pm, self.family), own
        if self.family == "Normal":
            return pm.TruncatedNormal, numbers
        return pm.Truncated, {"dist": getattr(pm, self.family).dist(**own), **ends}

    def variable(self, name: str, dims: tuple[str, ...] | None = None, numbers: Numbers | None = None) -> Any:
        kind, arguments = self._pymc(numbers)
        return kind(name, **arguments, dims=dims)

    def logp(self, value: Any, numbers: Numbers | None = None) -> Any:
        import pymc as pm

        kind, arguments = self._pymc(numbers)
        return pm.logp(kind.dist(**arguments), value)


@dataclass(frozen=True)
class Judged(Prior):
    """An engineer's median, and the bounds that hold `probability` between them, equal-tailed.

    On the unbounded scale it is a normal whose two sides may have different widths, joined smoothly, so that
    all three stated values are met exactly. With even bounds it is a plain normal, lognormal or logit-normal.
    """

    median: float
    low: float
    high: float
    probability: float

    @cached_property
    def numbers(self) -> Mapping[str, float]:
        """score = slope·d + bend·(√(d² + knee²) − knee), where d is the unbounded distance from the centre."""
        centre = float(self.free(self.median))
        ends = np.array([self.free(self.low), self.free(self.high)]) - centre
        knee = float(np.abs(ends).min()) / 2
        score = NormalDist().inv_cdf((1 + self.probability) / 2)
        slope, bend = np.linalg.solve(np.column_stack([ends, np.hypot(ends, knee) - knee]), [-score, score])
        return {"centre": centre, "slope": float(slope), "bend": float(bend), "knee": knee}

    @property
    def form(self) -> Hashable:
        return self.lower, self.upper

    def _log_density(self, value: Any, xp: Any, numbers: Numbers) -> Any:
        centre, slope, bend, knee = numbers.values()
        distance = self.free(value, xp) - centre
        score, steepness = slope * distance, slope
        # Not only a saving: a term multiplied by zero sends PyTensor 2's graph rewriting into an endless loop.
        if not isinstance(bend, float) or abs(bend) > 1e-9 * slope:
            radius = xp.sqrt(distance**2 + knee**2)
            score, steepness = score + bend * (radius - knee), slope + bend * distance / radius
        log_steepness = math.log(steepness) if isinstance(steepness, float) else xp.log(steepness)
        return log_steepness - score**2 / 2 - math.log(2 * math.pi) / 2 - self.log_stretch(value, xp)

    def logpdf(self, value: ArrayLike) -> np.ndarray:
        x = np.asarray(value, dtype=float)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where((x > self.lower) & (x < self.upper), self._log_density(x, np, self.numbers), -np.inf)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        from scipy.special import expit, ndtri

        centre, slope, bend, knee = self.numbers.values()
        lifted, gap = ndtri(probability) + bend * knee, slope**2 - bend**2
        free = centre + (slope * lifted - bend * np.sqrt(lifted**2 + gap * knee**2)) / gap
        if math.isinf(self.lower):
            return np.asarray(free if math.isinf(self.upper) else self.upper - np.exp(free))
        above = np.exp(free) if math.isinf(self.upper) else (self.upper - self.lower) * expit(free)
        return np.asarray(self.lower + above)

    def logp(self, value: Any, numbers: Numbers | None = None) -> Any:
        import pytensor.tensor as pt

        return self._log_density(value, pt, numbers or self.numbers)

    def variable(self, name: str, dims: tuple[str, ...] | None = None, numbers: Numbers | None = None) -> Any:
        """It prints as Judged(median, low, high)."""
        import pymc as pm
        import pytensor.tensor as pt

        ends = [end if math.isfinite(end) else None for end in (self.lower, self.upper)]
        return pm.CustomDist(
            name,
            *map(np.float64, (self.median, self.low, self.high)),
            logp=lambda value, *_: self.logp(value, numbers),
            random=lambda *_, rng, size: self.quantile(rng.uniform(size=size)),
            support_point=lambda variable, size, median, *_: pt.full_like(variable, median),
            default_transform=pm.distributions.transforms.Interval(*ends) if ends != [None, None] else None,
            class_name="Judged",
            dims=dims,
        )
