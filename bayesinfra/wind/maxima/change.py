"""A climate that moves: what multiplies `trend` and `step` in a given year, and what must be said of that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind.maxima.options import MaximaOptions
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


def present(fit: Fit) -> dict[str, float]:
    """What an answer is for unless the user says: the last year on record, and the covariate's mean."""
    options, rows, found = fit.spec.options, fit.data.detail.rows, {}
    if options.by_year:
        found["year"] = float(rows["year"].max())
    if options.covariate:
        found[options.covariate] = float(f"{rows['covariate'].mean():.4g}")
    return found


def at(fit: Fit, when: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """The multipliers for a `year` and a value of the covariate; the present stands in for one that is not given."""
    options = fit.spec.options
    if not options.shifts:
        return {}
    given = {name: np.nan_to_num(np.asarray(when.get(name, now)), nan=now) for name, now in present(fit).items()}
    return multipliers(options, given.get("year", 0), given.get(options.covariate, 0))


def require_known(rows: pd.DataFrame, options: MaximaOptions) -> None:
    if options.by_year:
        Records(rows).refuse(rows["year"].isna(), "year", "a trend or a step in time needs the year of each value")
    if options.covariate:
        rule = f"trend={options.covariate} needs that column for each value, also in a year known only by a bound"
        Records(rows).refuse(np.isnan(numbers(rows, "covariate")), options.covariate, rule)


def require_varied(rows: pd.DataFrame, options: MaximaOptions, where: str) -> None:
    """One pool's rows must tell each term from the location, and from the other."""
    terms = of_rows(options, rows)
    for name, values in terms.items():
        if not np.ptp(values):
            need = f"values before and after {options.step}" if name == "step" else f"{options.trend} to vary"
            raise InputError(f"option '{name}': it needs {need}, which the records{where} lack.")
    if len(terms) > 1 and abs(np.corrcoef(terms["trend"], terms["step"])[0, 1]) > 0.999:
        raise InputError(f"options 'trend' and 'step': {options.trend} changes only at the step{where}. Use one.")


def beyond(fit: Fit, when: Mapping[str, ArrayLike]) -> Iterator[Finding]:
    """For a prediction at values of the trend's variable that the records do not reach."""
    options, rows = fit.spec.options, fit.data.detail.rows
    if options.trend not in when:
        return
    seen, asked = rows["covariate" if options.covariate else "year"], np.ravel(when[options.trend])
    if len(outside := asked[(asked < seen.min()) | (asked > seen.max())]):
        furthest = words.plain(float(outside[np.abs(outside - seen.mean()).argmax()]))
        span = words.span(words.plain(float(seen.min())), words.plain(float(seen.max())))
        yield Note(
            "trend_carried",
            f"Carrying the trend on to {options.trend} {furthest} is an assumption: the records run from {span}, and "
            "the interval does not hold the chance that the trend bends.",
        )


def assumption(options: MaximaOptions) -> str:
    if not options.shifts:
        return "Years are independent, and the climate, the instrument and its surroundings do not change."
    moves = [f"jumps in {options.step}"] if options.step else []
    if options.trend:
        moves.append(f"follows a straight line in {options.trend}" + ", as does ln scale" * options.scale_trend)
    carried = " Carrying a trend beyond the records is an assumption." if options.trend else ""
    return f"Years are independent. The location {' and '.join(moves)}; nothing else changes.{carried}"
