"""Two years of hourly wind against a site's whole record; and the error of the method, from those whole records."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesinfra as bi
from bayesinfra.wind import extremes
from bayesinfra.wind.directional import compass
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.prepare import Evidence
from evidence import Finding

STATIONS = ("kanazawa", "nagoya", "sapporo", "sendai", "tokyo")
SITES = (*(f"jma_hourly/{name}.csv.gz" for name in STATIONS), "ndbc_44005/*", "ndbc_44014/*", "london_hourly_*.csv")
LEAST_HOURS, PERIOD = 7000, 50


def method_errors(readings: pd.DataFrame) -> pd.DataFrame:
    """By place: the logs of the two factors that take eq. 4 to the site's own Gumbel, and their sampling variances."""
    found = []
    for _, years in Evidence.of(readings, DirectionalOptions()).years.query("coverage >= 0.9").groupby("place"):
        (mode, scale), count = extremes.maximum_likelihood(years["value"]), len(years)
        level = np.log(mode / years["mode"].mean())
        # The log of a Gumbel's most likely scale runs low by about 1.1/n, with a variance of 0.61/n.
        spread = np.log(scale / years["scale"].mean()) + 1.1 / count - level
        found.append((level, spread, 1.11 * (scale / mode) ** 2 / count, 0.61 / count))
    return pd.DataFrame(found, columns=["level", "spread", "level_noise", "spread_noise"])


def estimated_priors(sites: list[pd.DataFrame]) -> dict[str, str]:
    """For a site, a normal with the 90% interval of Student's prediction; for a sector, the scatter within sites."""
    count, priors = len(sites), {}
    widening = np.sqrt(1 + 1 / count) * stats.t.ppf(0.95, count - 1) / stats.norm.ppf(0.95)
    for name in ("level", "spread"):
        means = np.array([site[name].mean() for site in sites])
        within = np.mean([site[name].var() - site[f"{name}_noise"].mean() for site in sites])
        priors[f"method_{name}"] = f"LogNormal({means.mean():.2f}, {widening * means.std(ddof=1):.2f})"
        priors[f"sector_{name}"] = f"LogNormal(0, {np.sqrt(within):.2f})"
    return priors


def trials(readings: pd.DataFrame, priors: dict[str, str]) -> Iterator[dict[str, float]]:
    """For each successive pair of well-covered years, its fit against a Gumbel of all of them, as read."""
    year = readings["time"].dt.year
    hours = readings["time"].dt.floor("h").groupby(year).nunique()
    years = hours.index[hours > LEAST_HOURS]
    maxima = readings["speed"].groupby(year).max()[years]
    directed = readings[year.isin(years)].dropna(subset="direction")
    sector = np.array(compass.names(16))[compass.nearest(directed["direction"].to_numpy(), 16)]
    by_sector = directed["speed"].groupby([sector, year[directed.index]]).max().groupby(level=0).apply(_level)
    for pair in zip(years[::2], years[1::2], strict=False):
        fit = bi.fit("directional", readings[year.isin(pair)], priors=priors, between_readings=False)
        level, design = (
            fit.predict(name, period=PERIOD).set_index("sector") for name in ("return_level", "design_level")
        )
        lower, median, upper = level.loc[compass.ALL, ["lower", "median", "upper"]]
        others, sectors = maxima.drop(list(pair)), level.loc[by_sector.index]
        yield {
            "held": lower <= _level(maxima) <= upper,
            "ratio": upper / lower,
            "error": median / _level(maxima) - 1,
            "passed": (others > design["mean"][compass.ALL]).sum(),
            "others": len(others),
            "sectors": by_sector.between(sectors["lower"], sectors["upper"]).mean(),
        }


def _level(maxima: Iterable[float]) -> float:
    return float(extremes.return_level(PERIOD, *extremes.maximum_likelihood(list(maxima))))


def rows(folder: Path) -> list[Finding]:
    records = [bi.read("directional", sorted((folder / "wind").glob(site))) for site in SITES]
    errors = [method_errors(each) for each in records]
    tried = pd.DataFrame(
        trial
        for site, readings in enumerate(records)
        for trial in trials(readings, estimated_priors(errors[:site] + errors[site + 1 :]))
    )
    held, passed, others = (int(tried[name].sum()) for name in ("held", "passed", "others"))
    test, ratio = "Two years of wind at eight sites, each with the prior from the other seven", tried["ratio"].median()
    measures: list[tuple] = [
        ("The whole record's 50-year wind held", f"{held} of {len(tried)}", "≥ 80%", held >= 0.8 * len(tried)),
        ("Median upper / lower", f"{ratio:.2f}", "≤ 2", ratio <= 2),
        ("Other years that passed the design level", f"{passed} of {others}", "≤ 3%", passed <= 0.03 * others),
        ("Error of the median", f"{tried['error'].min():+.0%} to {tried['error'].max():+.0%}"),
        ("Single sectors' 50-year winds held", f"{tried['sectors'].mean():.0%}"),
    ]
    defaults = estimated_priors(errors).items()
    return [
        *(Finding(test, *each) for each in measures),
        *(Finding("The method's error, from all eight", f"The prior `{name}`", prior) for name, prior in defaults),
    ]
