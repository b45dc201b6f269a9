"""How often each intensity is passed at each site, from a fit or from a file of curves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesinfra.decisions import winds
from bayesinfra.decisions.reading import in_study
from bayesinfra.decisions.refusals import bad_key
from bayesinfra.decisions.risk.curvefile import read_curves
from bayesinfra.decisions.risk.inputs import HazardKeys
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.maps import globe
from bayesinfra.store.fit import Fit
from bayesinfra.wind.directional import levels as directional
from bayesinfra.wind.places import annual_maximum, places, unit_of

MOST_FREQUENT = 5.0
"""Events a year. Over 99% of annual maxima pass the level of this rate, so a fit knows nothing of lower ones."""
NEGLIGIBLE_RATE = 1e-14
MOST_STATIONS = 200
SCAN = np.linspace(np.log(1e-4), np.log(1e7), 500)
BEYOND = 3.0
"""A curve is followed this far past each end, in log intensity, to see what it leaves out."""
FAR_TAIL = 0.01
"""Events rarer than this a year are beyond any record of ordinary length."""


class Bulk(NamedTuple):
    """The events that bring the risk."""

    lowest: float
    """The intensity above which 90% of it comes."""
    rate_of_lowest: float
    typical_rate: float
    """Of the intensity above which half of it comes."""


class Hazard(ABC):
    sites: list[str]
    positions: np.ndarray | None = None
    """Of the sites, if known."""
    unit: str
    measure: str
    size: int = 1
    """The number of draws."""

    @abstractmethod
    def span(self, sites: Sequence[int]) -> tuple[float, float]:
        """The log intensities between which events are counted."""

    @abstractmethod
    def rates(self, site: int, logs: np.ndarray, most: int) -> np.ndarray:
        """Events a year that pass each log intensity, in at most `most` draws."""

    @abstractmethod
    def findings(self, bulk: Bulk) -> Iterator[Finding]:
        """What to say of this hazard, given where the risk lies."""

    def other_names(self) -> dict[str, int]:
        """Of the sites."""
        return {}


class Tabulated(Hazard):
    def __init__(self, keys: HazardKeys) -> None:
        self.curves, self.records = read_curves(keys)
        self.sites = [each.site for each in self.curves]
        self.unit, self.measure = self.records.units["intensity"], self.records.measure
        positions = globe.positions(*np.transpose([(each.lon, each.lat) for each in self.curves]))
        self.positions = positions if np.isfinite(positions).all() else None

    def span(self, sites: Sequence[int]) -> tuple[float, float]:
        ends = np.array([self.curves[site].logs[[0, -1]] for site in sites])
        return ends.min() - BEYOND, ends.max() + BEYOND

    def rates(self, site: int, logs: np.ndarray, most: int) -> np.ndarray:
        return self.curves[site].at(logs)[None]

    def findings(self, bulk: Bulk) -> Iterator[Finding]:
        # What is said of units is of a conversion that the curves do not keep.
        return (in_study(each, "hazard") for each in self.records.notes if "stories" not in each.values)


class Fitted(Hazard):
    """Events come at random, so a level is passed at the rate −ln P(the year's maximum stays below it)."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.size, self.measure = fit, fit.size, fit.measure

    @abstractmethod
    def _rates(self, fit: Fit, site: int, levels: np.ndarray) -> np.ndarray: ...

    def rates(self, site: int, logs: np.ndarray, most: int) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.minimum(self._rates(self.fit.thinned(most), site, np.exp(logs)), MOST_FREQUENT)

    def span(self, sites: Sequence[int]) -> tuple[float, float]:
        if len(sites) > MOST_STATIONS:
            meaning = say(
                "the assets are at {count} of its sites, and the most is {most}.", count=len(sites), most=MOST_STATIONS
            )
            raise bad_key("too_many_sites", "hazard.fit", meaning)
        rates = np.vstack([self.rates(site, SCAN, 200) for site in sites])
        first = np.sum(rates.min(axis=0) >= MOST_FREQUENT) - 2
        last = np.sum(rates.mean(axis=0) > NEGLIGIBLE_RATE) + 8
        low, high = SCAN.take([first, last], mode="clip")
        return low, high

    def findings(self, bulk: Bulk) -> Iterator[Finding]:
        yield from winds.trend_notes(self.fit)
        if bulk.typical_rate < FAR_TAIL:
            yield winds.far_tail(self.fit)
        if bulk.rate_of_lowest > MOST_FREQUENT / 2:
            yield Finding(
                "frequent_events",
                say("Much of the risk comes from everyday events, so the true risk may be higher."),
                evidence=say("Only the largest {most:g} events a year are counted.", most=MOST_FREQUENT),
                advice=say("Check the fragility at low intensities against the damage of an ordinary year."),
                severity="grave" if bulk.typical_rate > 1 else "warning",
            )


class Extremes(Fitted):
    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.sites, self.unit = list(places(fit)[1]), unit_of(fit)

    def other_names(self) -> dict[str, int]:
        return dict(self.fit.prepared.other_names(self.fit))

    def _rates(self, fit: Fit, site: int, levels: np.ndarray) -> np.ndarray:
        return np.asarray(-annual_maximum(fit, self.sites[site]).log_cdf(levels))

    def findings(self, bulk: Bulk) -> Iterator[Finding]:
        yield from super().findings(bulk)
        present = {name: [now] for name, now in self.fit.prepared.present.items()}
        yield from self.fit.prepared.doubts(self.fit, present, bulk.lowest)


class AnyDirection(Fitted):
    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.sites, self.unit, self.measure = [winds.ALL], "m/s", fit.measure or "wind"

    def _rates(self, fit: Fit, site: int, levels: np.ndarray) -> np.ndarray:
        strongest = directional.annual(fit, directional.period_of(fit))[winds.ALL]
        return np.column_stack([strongest.rate(level) for level in levels])

    def findings(self, bulk: Bulk) -> Iterator[Finding]:
        yield from super().findings(bulk)
        yield from winds.typhoon_notes(self.fit)


FITTED = {"maxima": Extremes, "peaks": Extremes, "directional": AnyDirection}


def hazard_of(keys: HazardKeys, fit: Fit | None) -> Hazard:
    return Tabulated(keys) if fit is None else FITTED[fit.spec.kind](fit)
