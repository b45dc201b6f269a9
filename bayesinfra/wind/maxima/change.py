"""A climate that moves: what multiplies `trend` and `step` in a given year, and what must be said of that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.wind.maxima.options import MaximaOptions
from bayesinfra.wind.places import When
from bayesinfra.wind.since import decimal_year

REFERENCE = 2000
"""The year whose `location` and `scale` a fit with a trend reports."""


def multipliers(options: MaximaOptions, year: ArrayLike, covariate: ArrayLike) -> dict[str, np.ndarray]:
    """By parameter. `location` is the one after the step, and a year that the step cuts has its share of both."""
    found = {}
    if options.trend:
        found["trend"] = np.asarray(covariate, dtype=float) if options.covariate else np.subtract(year, REFERENCE)
    if options.step:
        found["step"] = -np.clip(decimal_year(options.step) - np.asarray(year), 0, 1)
    return found


def of_rows(options: MaximaOptions, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    return multipliers(options, numbers(rows, "year"), numbers(rows, "covariate"))


def present(options: MaximaOptions, rows: pd.DataFrame) -> dict[str, float]:
    """What an answer is for unless the user says: the last year on record, and the covariate's mean."""
    found = {}
    if options.by_year:
        found["year"] = float(rows["year"].max())
    if options.covariate:
        found[options.covariate] = float(f"{rows['covariate'].mean():.4g}")
    return found


def at(options: MaximaOptions, now: Mapping[str, float], when: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """The multipliers for a `year` and a value of the covariate; the present stands in for one that is not given."""
    given = {name: np.nan_to_num(np.asarray(when.get(name, each)), nan=each) for name, each in now.items()}
    return multipliers(options, given.get("year", 0), given.get(options.covariate or "", 0))


def require_known(rows: pd.DataFrame, options: MaximaOptions) -> None:
    if options.by_year:
        Records(rows).refuse(
            rows["year"].isna(), "year", say("a trend or a step in time needs the year of each value"), code="no_date"
        )
    if options.covariate:
        rule = say(
            "trend={covariate} needs that column for each value, also in a year known only by a bound",
            covariate=options.covariate,
        )
        Records(rows).refuse(np.isnan(numbers(rows, "covariate")), options.covariate, rule, code="no_covariate")


def require_varied(rows: pd.DataFrame, options: MaximaOptions, whose: Text) -> None:
    """One pool's rows must tell each term from the location, and from the other."""
    terms = of_rows(options, rows)
    for name, values in terms.items():
        if not np.ptp(values):
            need = (
                say("values before and after {step}", step=options.step)
                if name == "step"
                else say("{trend} to vary", trend=options.trend)
            )
            told = say(
                "option '{option}': it needs {need}, which {records} lack.", option=name, need=need, records=whose
            )
            raise InputError("no_change", told)
    if len(terms) > 1 and abs(np.corrcoef(terms["trend"], terms["step"])[0, 1]) > 0.999:
        told = say(
            "options 'trend' and 'step': in {records}, {trend} changes only at the step.",
            records=whose,
            trend=options.trend,
        )
        raise InputError("trend_is_step", told, advice=say("Use one."))


def beyond(options: MaximaOptions, rows: pd.DataFrame, when: Mapping[str, ArrayLike]) -> Iterator[Finding]:
    """For a prediction at values of the trend's variable that the records do not reach."""
    if options.trend is None or options.trend not in when:
        return
    seen, asked = rows["covariate" if options.covariate else "year"], np.ravel(when[options.trend])
    if len(outside := asked[(asked < seen.min()) | (asked > seen.max())]):
        told = say(
            "Carrying the trend on to {trend} {furthest} is an assumption: the records run from {first} to {last}, and "
            "the interval does not hold the chance that the trend bends.",
            trend=options.trend,
            furthest=outside[np.abs(outside - seen.mean()).argmax()],
            first=seen.min(),
            last=seen.max(),
        )
        yield Finding("trend_carried", told)


def when_of(options: MaximaOptions, rows: pd.DataFrame) -> When:
    return {"year": numbers(rows, "year"), options.covariate or "": numbers(rows, "covariate")}
