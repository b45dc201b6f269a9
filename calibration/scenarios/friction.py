"""Caissons simulated one by one: a force, a friction, and a slide where the first is the greater."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from calibration.scenario import Scenario, Truth

FORCE_COV, FRICTION_SD, CAISSONS, ASKED = 0.17 / 0.91, 0.096, 30, 0.45
PRIORS = {"friction_mean": "Beta(18, 12)", "site_sd": "HalfNormal(0.06)", "age_effect": "Normal(0, 0.02)"}


def _lognormal(mean: float | np.ndarray, sd: float | np.ndarray, score: np.ndarray) -> np.ndarray:
    variance = np.log1p((sd / mean) ** 2)
    return np.asarray(mean * np.exp(np.sqrt(variance) * score - variance / 2))


def _records(rng: np.random.Generator, friction: np.ndarray, shared: float, lognormal: bool = False) -> pd.DataFrame:
    """Two sections in each storm."""
    storm = np.arange(len(friction)) // 2
    limit = rng.uniform(0.35, 0.7, (len(friction), 1))
    own, base = rng.normal(size=(2, len(friction), CAISSONS))
    error = np.sqrt(shared) * rng.normal(size=(storm.max() + 1, 1))[storm] + np.sqrt(1 - shared) * own
    if lognormal:
        slid = _lognormal(limit, FORCE_COV * limit, error) > _lognormal(friction[:, None], FRICTION_SD, base)
    else:
        slid = limit * (1 + FORCE_COV * error) > friction[:, None] + FRICTION_SD * base
    labels = {"event": [f"storm {each}" for each in storm], "section": np.resize(["a", "b"], len(storm))}
    return pd.DataFrame(labels | {"caissons": CAISSONS, "slid": slid.sum(axis=1), "limit_friction": limit[:, 0]})


def _chance(friction: float) -> float:
    from scipy.stats import norm

    return float(norm.cdf(ASKED, friction, np.hypot(FORCE_COV * ASKED, FRICTION_SD)))


def one_site(rng: np.random.Generator, shared: float, lognormal: bool = False) -> tuple[pd.DataFrame, list[Truth]]:
    friction = rng.beta(18, 12)
    truths = [Truth("friction_mean", friction)]
    if not lognormal:
        truths.append(Truth("sliding_probability", _chance(friction), inputs={"limit_friction": ASKED}))
    return _records(rng, np.full(6, friction), shared, lognormal), truths


def learnt_share(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    friction, shared = rng.beta(18, 12), rng.uniform()
    return _records(rng, np.full(12, friction), shared), [
        Truth("friction_mean", friction),
        Truth("shared_error", shared),
    ]


def sites_and_ages(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    mean, spread, gain = rng.beta(18, 12), abs(rng.normal(0, 0.06)), rng.normal(0, 0.02)
    *frictions, unseen = rng.normal(mean, spread, 5)
    site, age = np.repeat(np.arange(4), 4), np.repeat(rng.uniform(0, 30, 8), 2)
    rows = _records(rng, np.array(frictions)[site] + gain * age / 10, shared=1.0)
    truths = [
        Truth("friction_mean", mean),
        Truth("site_sd", spread),
        Truth("age_effect", gain),
        Truth("site_friction", frictions[0], {"site": "port 0"}),
        Truth(
            "sliding_probability", _chance(unseen + gain), inputs={"limit_friction": ASKED, "site": "new", "age": 10}
        ),
    ]
    return rows.assign(site=[f"port {each}" for each in site], age=age), truths


SCENARIOS = [
    Scenario("friction", "independent", partial(one_site, shared=0.0), PRIORS, {"shared_error": 0}),
    Scenario(
        "friction",
        "lognormal-half-shared",
        partial(one_site, shared=0.5, lognormal=True),
        PRIORS,
        {"shared_error": 0.5, "distribution": "lognormal"},
    ),
    Scenario("friction", "sites-and-ages", sites_and_ages, PRIORS, {"shared_error": 1}),
    Scenario("friction", "learnt-share", learnt_share, PRIORS, {"shared_error": "learn"}),
    Scenario(
        "friction", "shared-error-ignored", partial(one_site, shared=1.0), PRIORS, {"shared_error": 0}, wrong=True
    ),
]
