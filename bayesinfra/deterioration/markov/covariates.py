"""Covariates: read as numbers or as categories, and put on the scale that the first fit fixed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import split_unit
from bayesinfra.records.cells.meaning import is_missing, is_number, read_number
from bayesinfra.records.table import Records

MOST_LEVELS = 30


@dataclass(frozen=True)
class Covariate:
    """A number enters as (value − `centre`) / `scale`; a category as one term for each level but `reference`."""

    name: str
    column: str
    centre: float = 0.0
    scale: float = 1.0
    step: float = 1.0
    """The round increase for which the hazard ratio is quoted."""
    unit: str = ""
    reference: str | None = None

    @property
    def usual(self) -> float | str:
        """The value at which the rates are quoted."""
        return self.centre if self.reference is None else self.reference

    def term(self, level: str = "") -> str:
        if self.reference is None:
            return words.with_unit(f"{self.name} +{self.step:,.10g}", self.unit)
        return f"{self.name} {level} against {self.reference}"


def fix(name: str, column: str, values: pd.Series, unit: str) -> Covariate:
    """A covariate's scale, or its reference level, from the first records."""
    numeric = pd.api.types.is_numeric_dtype(values)
    known = values.dropna() if numeric else values[values != ""]
    distinct = known.unique()
    if len(distinct) < 2:
        raise InputError(
            "constant",
            say("The covariate '{name}' does not vary in these records, so its effect cannot be found.", name=name),
        )
    if not numeric:
        return Covariate(name, column, reference=str(known.mode().min()))
    if len(distinct) == 2:
        gap = float(np.ptp(distinct))
        return Covariate(name, column, float(known.min()), gap, gap, unit)
    scale = float(known.std())
    size = round(math.log10(scale))
    return Covariate(name, column, round(float(known.mean()), 1 - size) + 0.0, scale, 10.0**size, unit)


@dataclass(frozen=True)
class Design:
    """The terms of the covariates, each as (covariate, level); a number's level is ""."""

    covariates: tuple[Covariate, ...]
    terms: tuple[tuple[Covariate, str], ...]

    @classmethod
    def of(cls, covariates: Sequence[Covariate], rows: pd.DataFrame) -> Design:
        terms = []
        for each in covariates:
            levels = [""] if each.reference is None else sorted(set(rows[each.column].unique()) - {"", each.reference})
            if len(levels) >= MOST_LEVELS:
                meaning = say(
                    "The covariate '{name}' has {count:,} categories, and the most is {most}.",
                    name=each.name,
                    count=len(levels) + 1,
                    most=MOST_LEVELS,
                )
                advice = say("Pool them as groups instead, with --column group={name}.", name=each.name)
                raise InputError("many_categories", meaning, advice=advice)
            terms += [(each, level) for level in levels]
        return cls(tuple(covariates), tuple(terms))

    @property
    def names(self) -> list[str]:
        return [each.term(level) for each, level in self.terms]

    @property
    def steps(self) -> np.ndarray:
        """The increase for which each hazard ratio is quoted, on its term's scale."""
        return np.array([each.step / each.scale for each, _ in self.terms])

    @property
    def usual(self) -> Text:
        """'length 15 and material steel'."""
        return say("{usual}", usual=[{each.name: each.usual} for each in self.covariates])

    def levels(self, covariate: Covariate) -> list[str]:
        return [str(covariate.reference), *(level for each, level in self.terms if each == covariate)]

    def matrix(self, rows: pd.DataFrame) -> np.ndarray:
        """Rows by terms; NaN where a value is blank, or is a category that the design lacks."""
        matrix = np.empty((len(rows), len(self.terms)))
        for place, (each, level) in enumerate(self.terms):
            values = rows[each.column]
            if each.reference is None:
                matrix[:, place] = (values.to_numpy(float) - each.centre) / each.scale
            else:
                matrix[:, place] = np.where(values.isin(self.levels(each)), values == level, np.nan)
        return matrix

    def at(self, values: Mapping[str, Any]) -> np.ndarray:
        """The terms of one asset; a covariate that is not given has its usual value."""
        row = {each.column: [values.get(each.name, each.usual)] for each in self.covariates}
        return self.matrix(pd.DataFrame(row, index=[0]))[0]


def as_numbers(records: Records, name: str, *, certain: bool) -> np.ndarray | None:
    """A text column's numbers; None if it holds categories, unless it is `certain` to be numeric."""
    codes, cells = pd.factorize(records.frame[name])
    try:
        numbers = np.array(cells.where(cells != "", "nan"), dtype=float)
        if not np.isinf(numbers).any():
            return numbers[codes]
    except ValueError:
        pass
    missing = np.array([is_missing(cell) for cell in cells])
    numeric = np.array([is_number(cell) for cell in cells])
    wordy = ~(missing | numeric)
    # A few words among many numbers are slips of the keyboard, not categories.
    if wordy.any() and not certain and numeric.sum() <= max(wordy.sum(), 3):
        return None
    rule = say(
        "must be a number like the rest; if this covariate holds categories, add --set categorical={name}", name=name
    )
    records.refuse(wordy[codes], name, rule, code="not_a_number")
    point, comma = (np.array([read_number(cell, mark) for cell in cells], dtype=float) for mark in ("point", "comma"))
    possible = [each for each in (point, comma) if not np.isnan(each[numeric]).any()]
    if len(possible) != 1:
        unclear = numeric & (point != comma) & cells.str.contains(",")
        rule = say("a comma here may mark decimals or thousands; write the column without it")
        records.refuse(unclear[codes], name, rule, code="comma")
    return (possible[0] if possible else point)[codes]


def header_unit(records: Records, name: str) -> str:
    written = split_unit(records.headers.get(name, ""))[1]
    return units.normalise(written) if units.find(written) else ""


def in_unit(records: Records, name: str, unit: str) -> Records:
    """The covariate in the unit that it was first met in, where both headers state one."""
    stated = header_unit(records, name)
    if not unit or stated in ("", unit):
        return records
    place = Place(records.name, column=records.headers[name])
    try:
        values = units.convert(records.frame[name], stated, unit)
    except InputError as error:
        raise error.at(place) from None
    return records.assign(**{name: values}).noting(
        note("converted", say("converted to {unit}.", unit=unit), place=place)
    )


def frozen_in(frozen: Mapping[str, Any]) -> list[Covariate]:
    return [Covariate(**each) for each in frozen.get("covariates", ())]
