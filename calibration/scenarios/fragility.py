"""Assets simulated one by one, each with a capacity of its own; and sites that scatter, in events that differ."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from calibration.scenario import Scenario, Truth

PRIORS = {
    "median": "LogNormal(-0.9, 0.4)",
    "dispersion": "LogNormal(-0.7, 0.3)",
    "state_gap": "LogNormal(-0.2, 0.3)",
    "group_sd": "HalfNormal(0.3)",
    "shape_sd": "HalfNormal(0.15)",
}
STRIPES = np.array([0.15, 0.25, 0.4, 0.6, 0.9])
ASKED = 0.4


def counts(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    median, dispersion = rng.lognormal(-0.9, 0.4), rng.lognormal(-0.7, 0.3)
    capacity = stats.lognorm(dispersion, scale=median)
    failed = (capacity.rvs((20, len(STRIPES)), random_state=rng) < STRIPES).sum(axis=0)
    truths = [
        Truth("median", median),
        Truth("dispersion", dispersion),
        Truth("exceedance", capacity.cdf(ASKED), inputs={"intensity": ASKED}),
    ]
    return pd.DataFrame({"intensity": STRIPES, "total": 20, "failed": failed}), truths


def ordered_states(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Log-logistic capacities."""
    first, dispersion, gaps = rng.lognormal(-0.9, 0.4), rng.lognormal(-0.7, 0.3), rng.lognormal(-0.2, 0.3, 2)
    medians = first * np.exp(dispersion * np.cumsum([0, *gaps]))
    strength = stats.fisk(np.pi / np.sqrt(3) / dispersion)
    intensity = rng.lognormal(-0.6, 0.5, 150)
    state = (intensity[:, None] > strength.rvs((150, 1), random_state=rng) * medians).sum(axis=1)
    truths = [
        *(Truth("median", median, {"state": k}) for k, median in enumerate(medians, start=1)),
        Truth("dispersion", dispersion),
        Truth("exceedance", strength.cdf(ASKED / medians[1]), {"state": 2}, {"intensity": ASKED}),
    ]
    return pd.DataFrame({"intensity": intensity, "damage_state": state}), truths


def pooled_groups(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Four groups on record, the last of them small, and a fifth that is not."""
    group_sd, shape_sd = np.abs(rng.normal(0, [0.3, 0.15]))
    medians = rng.lognormal(-0.9, 0.4) * rng.lognormal(0, group_sd, 5)
    dispersions = rng.lognormal(-0.7, 0.3) * rng.lognormal(0, shape_sd, 5)
    frames = []
    for name, total, median, dispersion in zip("abcd", (30, 20, 10, 1), medians, dispersions, strict=False):
        failed = (rng.lognormal(np.log(median), dispersion, (total, len(STRIPES))) < STRIPES).sum(axis=0)
        frames.append(pd.DataFrame({"group": name, "intensity": STRIPES, "total": total, "failed": failed}))
    unseen = stats.lognorm.cdf(ASKED, dispersions[4], scale=medians[4])
    truths = [
        Truth("median", medians[0], {"group": "a"}),
        Truth("median", medians[3], {"group": "d"}),
        Truth("dispersion", dispersions[0], {"group": "a"}),
        Truth("group_sd", group_sd),
        Truth("exceedance", unseen, inputs={"intensity": ASKED, "group": "new"}),
    ]
    return pd.concat(frames, ignore_index=True), truths


def events_and_sites(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Six events of twelve towns, with a covariate. A town with no damage is drawn again, or entered as 1."""
    median, dispersion, effect = rng.lognormal(-0.9, 0.4), rng.lognormal(-0.7, 0.3), rng.normal(0, 0.2)
    (event_sd, site_sd), false_ones = np.abs(rng.normal(0, 0.5, 2)), rng.beta(1, 19)
    event, departure, age = np.repeat(np.arange(6), 12), rng.normal(size=6), stats.zscore(rng.normal(size=72))
    intensity = rng.lognormal(-1.2, 0.4, 72)
    score = (np.log(intensity / median) - effect * age) / dispersion
    chance = np.clip(stats.norm.cdf(score * np.hypot(1, event_sd) + event_sd * departure[event]), 1e-100, 1 - 1e-12)
    size = np.minimum(np.pi / (4 * site_sd**2 * np.sqrt(chance * (1 - chance))), 1e8)
    masses = stats.betabinom.pmf(np.arange(201)[:, None], 200, size * chance, size * (1 - chance))
    masses[1] += false_ones * masses[0]
    failed = [1 + rng.choice(200, p=mass / mass.sum()) for mass in masses[1:].T]
    rows = {"event": [f"E{each}" for each in event], "intensity": intensity, "total": 200, "failed": failed, "age": age}
    truths = [
        Truth("median", median),
        Truth("dispersion", dispersion),
        Truth("event_sd", event_sd),
        Truth("site_sd", site_sd),
        Truth("false_ones", false_ones),
        Truth("covariate_effect", effect),
        Truth("event_departure", departure[0], {"event": "E0"}),
    ]
    return pd.DataFrame(rows), truths


def villages(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Two houses at each of 120 spots in twelve villages near the equator. The field is drawn exactly."""
    median, dispersion = rng.lognormal(-0.9, 0.4), rng.lognormal(-0.7, 0.3)
    field_sd, field_range, place_sd = rng.lognormal([-0.7, 2.0, -1.2], 0.4)
    steps = np.column_stack(np.divmod(np.arange(10), 3))
    spots = (np.column_stack(np.divmod(rng.permutation(64)[:12], 8))[:, None] * 5 + 0.7 * steps).reshape(-1, 2)
    shared = field_sd**2 * np.exp(-np.linalg.norm(spots[:, None] - spots, axis=-1) / field_range)
    departure = rng.multivariate_normal(np.zeros(len(spots)), shared + place_sd**2 * np.eye(len(spots)))
    intensity = rng.lognormal(-0.9, 0.5, len(spots))
    probit = np.log(intensity / median) / dispersion * np.sqrt(1 + field_sd**2 + place_sd**2) + departure
    rows = pd.DataFrame({"lon": spots[:, 0] / 111.2, "lat": 1 + spots[:, 1] / 111.2, "intensity": intensity})
    houses = pd.concat(rows.assign(failed=1 * (rng.normal(size=len(spots)) < probit)) for _ in range(2))
    truths = {"median": median, "dispersion": dispersion}
    truths |= {"field_sd": field_sd, "field_range": field_range, "place_sd": place_sd}
    return houses, [Truth(name, value) for name, value in truths.items()]


def soft_ground(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """No smooth field: every other strip of ground, 6 km wide, is soft, and its houses feel 1.8 times as much."""
    position, along = rng.uniform(0, 40, (15, 2)).repeat(20, axis=0) + rng.normal(0, 1, (300, 2)), rng.uniform(0, np.pi)
    is_soft = (position @ [np.cos(along), np.sin(along)] / 6 + rng.uniform(0, 2)) % 2 < 1
    intensity = 1.0 / (1 + np.hypot(*(position - 20).T) / 10)
    capacity = stats.lognorm(0.5, scale=0.5)
    failed = capacity.rvs(300, random_state=rng) < intensity * np.where(is_soft, 1.8, 1)
    rows = {"lon": position[:, 0] / 111.2, "lat": 1 + position[:, 1] / 111.2, "intensity": intensity, "failed": failed}
    anywhere = capacity.cdf([ASKED, 1.8 * ASKED]).mean()
    return pd.DataFrame(rows), [Truth("exceedance", anywhere, inputs={"intensity": ASKED})]


OF_PLACES = {"field_sd": "LogNormal(-0.7, 0.4)", "field_range": "LogNormal(2, 0.4)", "place_sd": "LogNormal(-1.2, 0.4)"}
ALONE = {"site_scatter": False}
SCENARIOS = [
    Scenario("fragility", "counts", counts, PRIORS, ALONE),
    Scenario("fragility", "ordered-logit", ordered_states, PRIORS, {"link": "logit", "states": "0,1,2,3"}),
    Scenario("fragility", "pooled-groups", pooled_groups, PRIORS, {"pooling": "partial", **ALONE}),
    Scenario(
        "fragility",
        "events-and-sites",
        events_and_sites,
        PRIORS | {"covariate_effect": "Normal(0, 0.2)"},
        {"covariates": "age", "listed": "damaged"},
    ),
    Scenario("fragility", "villages", villages, PRIORS | OF_PLACES),
    Scenario("fragility", "unlike-soft-ground", soft_ground, {}),
]
