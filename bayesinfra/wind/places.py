"""What a `maxima` or `peaks` fit says of the annual maximum at each place. Predictions and studies take either."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine.fitted import Fitted
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.wind.extremes import AnnualMaximum

When = Mapping[str, ArrayLike]
"""A `year`, and the covariate's value under its own name; either may be one for each column."""


EVERYTHING = "all"
"""The name of a series that has no station, and of the pool of stations that have no groups."""


class Extremes(Protocol):
    """What `prepare` gives, for a model from which the annual maximum follows."""

    @property
    def dim(self) -> str:
        """Whether results are by "group" or by "station"."""

    @property
    def places(self) -> list[str]: ...

    @property
    def named(self) -> list[dict[str, str]]:
        """What labels each place's results."""

    @property
    def present(self) -> dict[str, float]:
        """The `When` of an answer for which none is given; empty if the distribution never changes."""

    @property
    def tail_option(self) -> str:
        """The option that gives another tail."""

    def at(self, place: int) -> Text | None:
        """'at Tsu', 'in the Gifu group', or nothing for a series with no name."""

    def record_years(self, place: int) -> int:
        """How many years stand behind a place's tail."""

    def annual(
        self, fit: Fitted[Any], index: ArrayLike, most: int | None = None, when: When | None = None
    ) -> AnnualMaximum:
        """With a column for each index into `places`, in at most `most` draws."""

    def other_names(self, fit: Fitted[Any]) -> Mapping[str, int]:
        """Of the places."""

    def doubts(self, fit: Fitted[Any], when: When, lowest: float) -> Iterable[Finding]:
        """About predictions at these times, down to the level `lowest`."""


AnyExtremes = TypeVar("AnyExtremes", bound=Extremes)


def unit_of(fit: Fitted[Any]) -> str:
    return fit.units.get("value", "")


def placed(what: Text, where: Text | list[Text] | None) -> Text:
    """'28 m/s at Tsu'."""
    return say("{what} {where}", what=what, where=where) if where else what


def places(fit: Fitted[AnyExtremes]) -> tuple[str, list[str]]:
    """Whether a fit gives its results by "group" or by "station", and their names."""
    return fit.prepared.dim, fit.prepared.places


def annual_maximum(
    fit: Fitted[AnyExtremes], place: str | None = None, most: int | None = None, when: When | None = None
) -> AnnualMaximum:
    """The distribution at a group or station (a station stands for its group), in at most `most` draws."""
    return fit.prepared.annual(fit, [_locate(fit, place)], most, when)


def _locate(fit: Fitted[AnyExtremes], place: str | None) -> int:
    dim, names = places(fit)
    if place is None:
        if len(names) > 1:
            raise InputError(
                "several_places", say("The fit has several {dim}s; name one of: {names:commas}.", dim=dim, names=names)
            )
        return 0
    if place in names:
        return names.index(place)
    if place not in (known := fit.prepared.other_names(fit)):
        raise unknown(say("group") if dim == "group" else say("station"), place, names)
    return known[place]


def not_among(rows: pd.DataFrame, old: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The rows that an update adds or changes. Those with the same `key` are told apart by how many there are."""
    new, before = (each[key].assign(copy=each.groupby(key, dropna=False).cumcount()) for each in (rows, old))
    return rows[new.merge(before, how="left", indicator=True)["_merge"].to_numpy() == "left_only"]
