"""The distributions that a prior may name, in PyMC's names and parameters, with their SciPy twins."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

INF = math.inf


@dataclass(frozen=True)
class Family:
    """`scipy(stats, *values)` is the same distribution in `scipy.stats`; `positive` must be above zero."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    support: Callable[..., tuple[float, float]]
    scipy: Callable[..., Any]


def _real(*_: float) -> tuple[float, float]:
    return -INF, INF


def _positive(*_: float) -> tuple[float, float]:
    return 0.0, INF


FAMILIES = {
    "Normal": Family(("mu", "sigma"), ("sigma",), _real, lambda s, mu, sigma: s.norm(mu, sigma)),
    "StudentT": Family(("nu", "mu", "sigma"), ("nu", "sigma"), _real, lambda s, *values: s.t(*values)),
    "TruncatedNormal": Family(
        ("mu", "sigma", "lower", "upper"),
        ("sigma",),
        lambda mu, sigma, lower, upper: (lower, upper),
        lambda s, mu, sigma, a, b: s.truncnorm((a - mu) / sigma, (b - mu) / sigma, mu, sigma),
    ),
    "LogNormal": Family(
        ("mu", "sigma"), ("sigma",), _positive, lambda s, mu, sigma: s.lognorm(sigma, scale=math.exp(mu))
    ),
    "HalfNormal": Family(("sigma",), ("sigma",), _positive, lambda s, sigma: s.halfnorm(scale=sigma)),
    "HalfCauchy": Family(("beta",), ("beta",), _positive, lambda s, beta: s.halfcauchy(scale=beta)),
    "Exponential": Family(("lam",), ("lam",), _positive, lambda s, lam: s.expon(scale=1 / lam)),
    "Gamma": Family(("alpha", "beta"), ("alpha", "beta"), _positive, lambda s, a, b: s.gamma(a, scale=1 / b)),
    "InverseGamma": Family(("alpha", "beta"), ("alpha", "beta"), _positive, lambda s, a, b: s.invgamma(a, scale=b)),
    "Beta": Family(("alpha", "beta"), ("alpha", "beta"), lambda *_: (0.0, 1.0), lambda s, a, b: s.beta(a, b)),
    "Uniform": Family(("lower", "upper"), (), lambda a, b: (a, b), lambda s, a, b: s.uniform(a, b - a)),
}
