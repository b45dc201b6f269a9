"""Annual maxima from each family, from stations that differ, and from stations that share storms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

from calibration.scenario import Scenario, Truth

Simulated = tuple[pd.DataFrame, Sequence[Truth]]
Storms = Callable[[np.random.Generator, int, int], np.ndarray]
PRIORS = {"location": "Normal(25, 4)", "scale": "LogNormal(1, 0.5)"}
TYPHOON_PRIORS = {"typhoon_rate": "LogNormal(-1.2, 0.7)", "typhoon_ratio": "Uniform(1.5, 4)"}
SPREAD_PRIORS = {"location_spread": "HalfNormal(1)", "scale_spread": "HalfNormal(0.3)"}
VARIATE_50 = stats.gumbel_r.isf(1 / 50)


def _location_and_scale(rng: np.random.Generator) -> tuple[float, float]:
    return rng.normal(25, 4), rng.lognormal(1, 0.5)


def _truths(level: float, at: dict[str, str], **parameters: float) -> list[Truth]:
    named = [Truth(name, value, at) for name, value in parameters.items()]
    return [*named, Truth("return_level", level, at, {"period": 50})]


def _series(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"year": 1950 + np.arange(len(values)), "value": values})


def gumbel(rng: np.random.Generator) -> Simulated:
    location, scale = _location_and_scale(rng)
    records = _series(rng.gumbel(location, scale, 30))
    return records, _truths(location + scale * VARIATE_50, {}, location=location, scale=scale)


def gev(rng: np.random.Generator) -> Simulated:
    location, scale = _location_and_scale(rng)
    shape = stats.truncnorm(-1 / 0.15, 1 / 0.15, 0, 0.15).rvs(random_state=rng)
    law = stats.genextreme(-shape, location, scale)
    return _series(law.rvs(20, rng)), _truths(law.isf(1 / 50), {}, location=location, scale=scale, shape=shape)


def two_population(rng: np.random.Generator) -> Simulated:
    """The cause is known in none of the years, in half of them, or in all."""
    location, scale = _location_and_scale(rng)
    rate, ratio = rng.lognormal(-1.2, 0.7), rng.uniform(1.5, 4)
    ordinary, typhoon = (
        stats.gumbel_r(location, scale),
        stats.gumbel_r(location + scale * ratio * np.log(rate), scale * ratio),
    )
    pair = np.array([ordinary.rvs(40, rng), typhoon.rvs(40, rng)])
    known = rng.uniform(size=40) < rng.choice([0, 0.5, 1])
    cause = np.where(known, np.where(pair[1] > pair[0], "typhoon", "ordinary"), "")
    level = optimize.brentq(lambda x: ordinary.cdf(x) * typhoon.cdf(x) - 0.98, location, location + 100 * scale)
    truths = _truths(level, {}, location=location, scale=scale, typhoon_rate=rate, typhoon_ratio=ratio)
    return _series(pair.max(axis=0)).assign(cause=cause), truths


def normal_storms(rng: np.random.Generator, years: int, stations: int) -> np.ndarray:
    """Standard Gumbel values tied by a Gaussian copula of correlation 0.7."""
    scores = np.sqrt(0.7) * rng.normal(size=(years, 1)) + np.sqrt(0.3) * rng.normal(size=(years, stations))
    return np.asarray(-np.log(-stats.norm.logcdf(scores)))


def logistic_storms(rng: np.random.Generator, years: int, stations: int) -> np.ndarray:
    """Gumbel's logistic model with α = 1/2, under which the worst storms are the most widely shared."""
    common = stats.levy(scale=0.5).rvs((years, 1), rng)
    return np.asarray((np.log(common) + rng.gumbel(size=(years, stations))) / 2)


def _network(rng: np.random.Generator, values: np.ndarray) -> pd.DataFrame:
    """One group, with a tenth of its values missing."""
    wide = pd.DataFrame(values, index=1950 + np.arange(len(values))).add_prefix("S")
    rows = wide.reset_index(names="year").melt("year", var_name="station").assign(group="coast")
    return rows[rng.uniform(size=len(rows)) > 0.1]


def one_group(storms: Storms, rng: np.random.Generator) -> Simulated:
    location, scale = _location_and_scale(rng)
    records = _network(rng, location + scale * storms(rng, 35, 5))
    return records, _truths(location + scale * VARIATE_50, {}, location=location, scale=scale)


def unlike_stations(years: int, rng: np.random.Generator) -> Simulated:
    """The station whose truths are ranked has only the last `years` of the group's 30."""
    location, scale = _location_and_scale(rng)
    spreads = {"location_spread": abs(rng.normal(0, 1)), "scale_spread": abs(rng.normal(0, 0.3))}
    shift, stretch = (each - each.mean() for each in (rng.normal(0, spread, 5) for spread in spreads.values()))
    locations, scales = location + scale * shift, scale * np.exp(stretch)
    records = _network(rng, locations + scales * normal_storms(rng, 30, 5))
    records = records[(records["station"] != "S0") | (records["year"] >= 1980 - years)]
    level = locations[0] + scales[0] * VARIATE_50
    truths = _truths(level, {"station": "S0"}, location=locations[0], scale=scales[0])
    return records, [*truths, *(Truth(name, value) for name, value in spreads.items())]


def moving(rng: np.random.Generator) -> Simulated:
    """A trend in the location and the scale, and a step in 1975. The level is for 2030, past the records."""
    location, scale = _location_and_scale(rng)
    trend, scale_trend, step = rng.normal(0, [0.05, 0.005, 3])
    years = np.append(np.arange(1950, 2010), 2030)
    law = stats.gumbel_r(
        location + trend * (years - 2000) - step * (years < 1975), scale * np.exp(scale_trend * (years - 2000))
    )
    truths = {"location": location, "scale": scale, "trend": trend, "scale_trend": scale_trend, "step": step}
    level = Truth("return_level", law.isf(1 / 50)[-1], inputs={"period": 50, "year": 2030})
    return _series(law.rvs(random_state=rng)[:-1]), [*(Truth(*each) for each in truths.items()), level]


def shared_covariate(rng: np.random.Generator) -> Simulated:
    """Stations that share storms, and follow one index."""
    (location, scale), trend, index = _location_and_scale(rng), rng.normal(0, 1), rng.normal(size=35)
    records = _network(rng, location + trend * index[:, None] + scale * normal_storms(rng, 35, 5))
    level = Truth("return_level", location + trend + scale * VARIATE_50, inputs={"period": 50, "index": 1})
    truths = [Truth("location", location), Truth("scale", scale), Truth("trend", trend), level]
    return records.assign(index=index[records["year"] - 1950]), truths


def with_history(rng: np.random.Generator) -> Simulated:
    """A gauge of 25 years that breaks at 33, after a century of which only the largest value is remembered."""
    location, scale = _location_and_scale(rng)
    shape = stats.truncnorm(-1 / 0.15, 1 / 0.15, 0, 0.15).rvs(random_state=rng)
    law = stats.genextreme(-shape, location, scale)
    gauged, remembered = law.rvs(25, rng), law.rvs(100, rng).max()
    limit = max(33, np.sort(gauged)[10])
    records = _series(np.minimum(gauged, limit)).assign(bound=np.where(gauged > limit, "at least", ""))
    flood = pd.DataFrame({"year": [1949], "value": remembered, "bound": "", "highest_since": 1849})
    return pd.concat([flood, records]), _truths(law.isf(1 / 50), {}, location=location, scale=scale, shape=shape)


def any_family(rng: np.random.Generator) -> Simulated:
    records, truths = (gumbel, gev, two_population)[rng.integers(3)](rng)
    return records[["year", "value"]].head(20), truths[-1:]


SHAPE_PRIOR = {"shape": "Normal(0, 0.15)"}
MOVING_PRIORS = {"trend": "Normal(0, 0.05)", "scale_trend": "Normal(0, 0.005)", "step": "Normal(0, 3)"}
GUMBEL = {"family": "gumbel", "pooling": "group"}
PARTIAL = {"family": "gumbel", "pooling": "partial"}
MOVING = GUMBEL | {"trend": "year", "scale_trend": True, "step": 1975}
INDEXED = GUMBEL | {"trend": "index"}
UNSHARED = GUMBEL | {"dependence": "none"}
SCENARIOS = (
    Scenario("maxima", "gumbel", gumbel, PRIORS, GUMBEL),
    Scenario("maxima", "gev", gev, PRIORS | SHAPE_PRIOR),
    Scenario("maxima", "two-population", two_population, PRIORS | TYPHOON_PRIORS, {"family": "two-population"}),
    Scenario("maxima", "partial-pooling", partial(unlike_stations, 30), PRIORS | SPREAD_PRIORS, PARTIAL),
    Scenario("maxima", "short-station", partial(unlike_stations, 8), PRIORS | SPREAD_PRIORS, PARTIAL),
    Scenario("maxima", "shared-storms", partial(one_group, normal_storms), PRIORS, GUMBEL),
    Scenario("maxima", "logistic-storms", partial(one_group, logistic_storms), PRIORS, GUMBEL),
    Scenario("maxima", "trend-and-step", moving, PRIORS | MOVING_PRIORS, MOVING),
    Scenario("maxima", "shared-covariate", shared_covariate, PRIORS | {"trend": "Normal(0, 1)"}, INDEXED),
    Scenario("maxima", "history", with_history, PRIORS | SHAPE_PRIOR),
    Scenario("maxima", "average", any_family, PRIORS | SHAPE_PRIOR | TYPHOON_PRIORS, {"family": "average"}),
    Scenario("maxima", "storms-ignored", partial(one_group, normal_storms), PRIORS, UNSHARED, wrong=True),
)
