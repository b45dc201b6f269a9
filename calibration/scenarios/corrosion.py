"""Surveys of poles that are aged one by one, a year at a time."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from calibration.scenario import Scenario, Truth

CLASSES, WIDTH, REMOVAL_DEPTH = 8, 10, 30
AGE, DEPTH = 12, 30
PRIORS = {
    "advance_probability": "Beta(4, 20)",
    "step_ratio": "Beta(6, 5)",
    "step_floor": "LogNormal(-6, 1)",
    "step_weight": "LogNormal(0, 0.7)",
}
OPTIONS = {"class_width": WIDTH, "classes": CLASSES, "removal": False, "resistant": False}


def survey(rng: np.random.Generator, *, banded: bool, extended: bool) -> tuple[pd.DataFrame, list[Truth]]:
    advance = rng.beta(4, 20)
    sizes = rng.lognormal(0, 0.7, CLASSES - 1) * (rng.beta(6, 5) ** np.arange(CLASSES - 1) + rng.lognormal(-6, 1))
    steps = np.append(1 - advance, advance * sizes / sizes.sum())
    resistant, removal = (rng.beta(3, 7), rng.beta(3, 7)) if extended else (0.0, 0.0)

    ages = rng.integers(1, 21, 300).astype(float) if banded else np.round(rng.uniform(1, 15, 120) * 4) / 4
    years = np.floor(ages + rng.uniform(size=len(ages)))
    state, standing = np.zeros(len(ages), dtype=int), np.ones(len(ages), dtype=bool)
    decays = rng.uniform(size=len(ages)) >= resistant
    for year in range(int(years.max())):
        ageing = year < years
        standing &= ~(ageing & (state * WIDTH >= REMOVAL_DEPTH) & (rng.uniform(size=len(ages)) < removal))
        state += ageing * decays * rng.choice(CLASSES, len(ages), p=steps)
    if banded:
        start, lower = (ages - 1) // 4 * 4, np.minimum(state, CLASSES - 1) * WIDTH
        poles = pd.DataFrame({"age_from": start, "age_to": start + 4, "depth_from": lower, "depth_to": lower + WIDTH})
        records = poles[standing].value_counts().reset_index()
    else:
        records = pd.DataFrame({"age": ages, "depth": WIDTH * (state + rng.uniform(0.01, 0.99, len(ages)))})

    within = np.polynomial.polynomial.polypow(steps, AGE)[: DEPTH // WIDTH].sum()
    truths = [Truth("increment_probability", steps[step], {"step": step}) for step in (0, 1, 4)]
    truths.append(Truth("depth_exceedance", (1 - resistant) * (1 - within), inputs={"age": AGE, "depth": DEPTH}))
    if extended:
        truths += [Truth("resistant_share", resistant), Truth("removal_probability", removal)]
    return records, truths


def gradual_removal(rng: np.random.Generator) -> tuple[pd.DataFrame, list[Truth]]:
    """Depth grows by continuous bursts, and no rule governs removal: its chance rises from 70 mm to 130 mm."""
    ages = rng.integers(1, 22, 700)
    decays = rng.uniform(size=len(ages) + 50_000) > rng.uniform(0, 0.2)
    bursts = rng.uniform(size=(len(decays), 21)) < rng.uniform(0.1, 0.2)
    depths = (decays[:, None] * bursts * (WIDTH + rng.exponential(rng.uniform(20, 35), bursts.shape))).cumsum(axis=1)
    surveyed, unremoved = depths[: len(ages)], depths[len(ages) :, 19]
    risk = rng.uniform(0.1, 0.5) * np.clip((surveyed - 70) / 60, 0, 1)
    removed = ((rng.uniform(size=risk.shape) < risk) & (np.arange(1, 22) < ages[:, None])).any(axis=1)
    records = pd.DataFrame({"age": ages, "depth": surveyed[np.arange(len(ages)), ages - 1].round()})
    return records[~removed], [
        Truth("depth_exceedance", float(np.mean(unremoved > depth)), inputs={"age": 20, "depth": depth})
        for depth in (50, 100)
    ]


SCENARIOS = [
    Scenario("corrosion", "bands", partial(survey, banded=True, extended=False), PRIORS, OPTIONS),
    Scenario("corrosion", "poles", partial(survey, banded=False, extended=False), PRIORS, OPTIONS),
    Scenario(
        "corrosion",
        "resistant-removal",
        partial(survey, banded=True, extended=True),
        PRIORS | {"resistant_share": "Beta(3, 7)", "removal_probability": "Beta(3, 7)"},
        OPTIONS | {"resistant": True, "removal": True, "removal_depth": REMOVAL_DEPTH},
    ),
    Scenario("corrosion", "unlike-gradual-removal", gradual_removal, {}),
]
