"""Grades simulated move by move, with no matrix exponential; true predictions come from SciPy's."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.linalg import expm

from calibration.scenario import Scenario, Truth

GRADES = np.array(list("dcba"))
STEPS = ((0, 1), (1, 2), (2, 3))
WITH_REPAIR = ((0, 1), (0, 2), (1, 0), (1, 2), (2, 3))
PRIORS = {"rate": "LogNormal(-2.3, 0.6)", "hazard_ratio": "LogNormal(0, 0.4)", "group_sd": "HalfNormal(0.5)"}
OPTIONS = {"states": "d,c,b,a", "pace": "steady", "wear": False, "repairs": "omit"}
PACE = {"year_sd": "HalfNormal(0.5)", "drift_sd": "HalfNormal(0.1)", "pace_shared": "Beta(2, 2)"}
Moves = tuple[tuple[int, int], ...]
Simulated = tuple[pd.DataFrame, list[Truth]]


def _generator(moves: Moves, rates: np.ndarray) -> np.ndarray:
    matrix = np.zeros((len(GRADES), len(GRADES)))
    matrix[tuple(zip(*moves, strict=True))] = rates
    return matrix - np.diag(matrix.sum(axis=1))


def _walk(rng: np.random.Generator, moves: Moves, rates: np.ndarray, state: int, years: float) -> int:
    """The first of the competing moves to come is made, until the time is up."""
    while True:
        waits = {
            end: rng.exponential(1 / rate) for (start, end), rate in zip(moves, rates, strict=True) if start == state
        }
        years -= min(waits.values(), default=np.inf)
        if years < 0:
            return state
        state = min(waits, key=waits.__getitem__)


def _truths(moves: Moves, rates: np.ndarray, *, common: bool = False, **inputs: object) -> list[Truth]:
    generator = _generator(moves, rates)
    life = np.linalg.solve(-generator[:-1, :-1], np.ones(len(GRADES) - 1))[0]
    names = ["every move"] if common else [f"{GRADES[start]} → {GRADES[end]}" for start, end in moves]
    return [
        Truth("state_probability", expm(20 * generator)[0, 2], {"state": "b"}, {"time": 20, **inputs}),
        Truth("remaining_life", life, inputs={"start": "d", **inputs}),
        *(Truth("rate", rate, {"transition": name}) for name, rate in zip(names, rates, strict=False) if not inputs),
    ]


def _pairs(rng: np.random.Generator, moves: Moves, rates: np.ndarray) -> pd.DataFrame:
    """One pair for each row of `rates`."""
    before, years = rng.integers(0, 3, len(rates)), rng.choice([3.0, 5.0, 10.0], len(rates))
    after = [_walk(rng, moves, *each) for each in zip(rates, before, years, strict=True)]
    return pd.DataFrame({"state_before": GRADES[before], "state_after": GRADES[after], "interval": years})


def panel(rng: np.random.Generator) -> Simulated:
    rates, rows = rng.lognormal(-2.3, 0.6, 3), []
    for asset in range(25):
        time, state = 2000.0, int(rng.integers(0, 2))
        for gap in rng.uniform(1, 9, rng.integers(1, 7)):
            rows.append((f"wall {asset}", time, GRADES[state]))
            time, state = time + gap, _walk(rng, STEPS, rates, state, gap)
    return pd.DataFrame(rows, columns=["asset", "time", "state"]), _truths(STEPS, rates)


def ages(rng: np.random.Generator) -> Simulated:
    rates, years = np.full(3, rng.lognormal(-2.3, 0.6)), rng.integers(1, 41, 60)
    records = pd.DataFrame({"age": years, "state": GRADES[[_walk(rng, STEPS, rates, 0, age) for age in years]]})
    return records, _truths(STEPS, rates, common=True)


def groups(rng: np.random.Generator) -> Simulated:
    """Ports of very different sizes, and a covariate made to have mean 0 and standard deviation 1."""
    rates, ratio, spread = rng.lognormal(-2.3, 0.6, 3), rng.lognormal(0, 0.4), abs(rng.normal(0, 0.5))
    paces, port = rng.lognormal(0, spread, 5), np.repeat(np.arange(5), [40, 20, 10, 5, 2])
    exposure = rng.normal(size=len(port))
    exposure = (exposure - exposure.mean()) / exposure.std(ddof=1)
    records = _pairs(rng, STEPS, np.outer(paces[port] * ratio**exposure, rates))
    truths = [
        Truth("rate", rates[0], {"transition": "d → c"}),
        Truth("hazard_ratio", ratio),
        Truth("group_sd", spread),
        *(Truth("group_ratio", paces[each], {"group": f"port {each}"}) for each in (0, 4)),
        *_truths(STEPS, rates * paces[1] * ratio, group="port 1", exposure=1),
    ]
    return records.assign(group=[f"port {each}" for each in port], exposure=exposure), truths


def repairs(rng: np.random.Generator) -> Simulated:
    """A move back and a move past a grade, each with its own hazard ratio."""
    rates, ratios, coated = rng.lognormal(-2.3, 0.6, 5), rng.lognormal(0, 0.4, 5), np.arange(120) % 2
    records = _pairs(rng, WITH_REPAIR, rates * ratios ** coated[:, None]).assign(coated=coated)
    return records, [*_truths(WITH_REPAIR, rates), Truth("hazard_ratio", ratios[2], {"transition": "c → d"})]


def yearly(rng: np.random.Generator) -> Simulated:
    """A pace drawn year by year, as noise plus a walk. Assets are seen every one, two or three years for twelve."""
    rates, noise, drift = rng.lognormal(-2.3, 0.6, 3), abs(rng.normal(0, 0.5)), abs(rng.normal(0, 0.1))
    shared, (common, own) = rng.beta(2, 2), (rng.normal(size=(2, 17, width)) for width in (1, 3))
    jolts, steps = np.sqrt(shared) * common + np.sqrt(1 - shared) * own
    paces, rows = np.exp(noise * jolts + drift * steps.cumsum(axis=0)), []
    by_year = rates * paces / paces[:12].mean(axis=0)
    for asset in range(90):
        state = int(rng.integers(0, 2))
        for year in range(13):
            rows += [(f"wall {asset}", 2000 + year, GRADES[state])] * (year % (1 + asset % 3) == 0)
            state = _walk(rng, STEPS, by_year[year], state, 1)
    ahead = np.linalg.multi_dot([expm(_generator(STEPS, each)) for each in by_year[12:]])
    truths = [
        Truth("rate", rates[0], {"transition": "d → c"}),
        Truth("rate", rates[2], {"transition": "b → a"}),
        Truth("year_sd", noise),
        Truth("drift_sd", drift),
        Truth("pace_shared", shared),
        *(Truth("state_probability", ahead[0, each], {"state": GRADES[each]}, {"time": 5}) for each in (0, 2)),
    ]
    return pd.DataFrame(rows, columns=["asset", "time", "state"]), truths


def ordered_repairs(rng: np.random.Generator) -> Simulated:
    """Repairs are no steady chance: an inspection that finds b or a orders one, for some time before the next."""
    rates, share, rows = rng.lognormal(-2.3, 0.3, 3), rng.uniform(0.2, 0.6), []
    for asset in range(100):
        state = int(rng.integers(0, 3))
        for age in range(0, 30, 5):
            rows.append((f"wall {asset}", age, GRADES[state]))
            repaired = state >= 2 and rng.uniform() < share
            state = _walk(rng, STEPS, rates, 0, rng.uniform(0, 5)) if repaired else _walk(rng, STEPS, rates, state, 5)
    return pd.DataFrame(rows, columns=["asset", "time", "state"]), _truths(STEPS, rates)[:2]


def ageing_stock(rng: np.random.Generator) -> Simulated:
    """Stays are Weibull, so an asset is likelier to leave a grade the longer it has had it. The stock is young."""
    built, shape = rng.integers(1985, 2008, 200), rng.uniform(1.2, 2.2)
    moves = built[:, None] + (rng.lognormal(2.8, 0.2, 3) * rng.weibull(shape, (len(built), 3))).cumsum(axis=1)
    rows = [
        (f"wall {asset}", year, GRADES[np.sum(moves[asset] <= year)])
        for asset in range(len(built))
        for year in range(2000, 2013, 2)
        if year >= built[asset]
    ]
    later = np.bincount((moves <= 2020).sum(axis=1), minlength=len(GRADES)).tolist()
    truths = [Truth("stock", count, {"state": grade}, {"time": 8}) for grade, count in zip(GRADES, later, strict=True)]
    return pd.DataFrame(rows, columns=["asset", "time", "state"]), truths


SCENARIOS = (
    Scenario("markov", "panel", panel, PRIORS, OPTIONS),
    Scenario("markov", "yearly-pace", yearly, PRIORS | PACE, OPTIONS | {"pace": "yearly"}),
    Scenario("markov", "ages-common-rate", ages, PRIORS, OPTIONS | {"common_rate": True}),
    Scenario("markov", "groups-covariate", groups, PRIORS, OPTIONS | {"covariates": "exposure"}),
    Scenario(
        "markov",
        "repairs",
        repairs,
        PRIORS,
        OPTIONS | {"transitions": "d-c,d-b,c-d,c-b,b-a", "covariates": "coated", "effects": "each"},
    ),
    Scenario("markov", "unlike-ordered-repairs", ordered_repairs, {}),
    Scenario("markov", "unlike-ageing-stock", ageing_stock, {}),
)
