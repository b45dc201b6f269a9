"""The placed assets as cases of an ordinal probit that is linear in a few coefficients and in its spot's departure.

A case is the assets of one site that came to one state. Its chance is Φ(upper) − Φ(lower), where the two are the
probits of reaching that state and the next.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesinfra.damage.fragility.bend import Bend, curvature
from bayesinfra.damage.fragility.field import trend
from bayesinfra.damage.fragility.sites import Sites
from bayesinfra.engine.maths import Maths

BEYOND = np.array([30.0, -30.0])
"""The probits of reaching state 0, and of passing the last."""


@dataclass(frozen=True)
class Layout:
    """The coefficients are each group's slope, thresholds, and weights of its terms; the trend; each event's shift."""

    groups: int
    states: int
    covariates: int
    has_trend: bool
    events: int
    """Zero, if they have no departures."""
    has_bend: bool

    @property
    def terms(self) -> int:
        """The covariates, and then any bend."""
        return self.covariates + self.has_bend

    @property
    def trend(self) -> np.ndarray:
        """The places of its level and slope, if any."""
        return self.groups * (1 + self.states + self.terms) + np.arange(2 if self.has_trend else 0)

    @property
    def size(self) -> int:
        return self.groups * (1 + self.states + self.terms) + len(self.trend) + self.events

    def coefficients(self, xp: Any, unknown: Mapping[str, Any], centre: Any, place_variance: Any) -> Any:
        """From one value of each of the statement's unknowns. `centre` is the log intensity that counts as zero."""
        event_variance = unknown["event_sd"] ** 2 if self.events else 0.0
        slope = (xp.sqrt((1 + event_variance) * (1 + place_variance)) / unknown["dispersion"]).reshape((self.groups, 1))
        medians = xp.log(unknown["median"]).reshape((self.groups, self.states))
        weights = [unknown["covariate_effect"]] if self.covariates else []
        if self.has_bend:
            bend = Bend(unknown["bend"], centre)
            slope, medians = slope / bend.slope(xp, medians[:, :1]), bend.load(xp, medians)
            weights.append(xp.stack([bend.share]))
        parts = [slope, slope * (medians - centre)]
        if weights:
            parts.append(slope * xp.concatenate(weights))
        if self.has_trend:
            parts.append(unknown["survey_trend"])
        if self.events:
            parts.append(xp.sqrt(1 + place_variance) * unknown["event_sd"] * unknown["event_departure"])
        return xp.concatenate([each.ravel() for each in parts])

    def design(self, sites: Sites, state: np.ndarray, centre: float) -> Any:
        """Sites by coefficients, sparse, for the probit of reaching each one's `state`; empty where there is none."""
        from scipy.sparse import csr_array

        first_weight = self.groups * (1 + self.states)
        weights = first_weight + self.terms * sites.group[:, None] + np.arange(self.terms)
        columns = [sites.group, self.groups + self.states * sites.group + state - 1, *weights.T]
        values = [sites.log_intensity - centre, -np.ones(len(sites)), *-sites.covariates.T]
        if self.has_bend:
            values.append(curvature(np, sites.log_intensity - centre))
        if self.has_trend:
            columns += [np.full(len(sites), place) for place in self.trend]
            values += list(trend.arms(sites, centre).T)
        if self.events:
            columns.append(self.size - self.events + sites.event)
            values.append(np.ones(len(sites)))
        rows = np.flatnonzero((state >= 1) & (state <= self.states))
        places = np.tile(rows, len(columns)), np.array(columns)[:, rows].ravel()
        return csr_array((np.array(values)[:, rows].ravel(), places), (len(sites), self.size))


@dataclass(frozen=True)
class Cases:
    count: np.ndarray
    spot: np.ndarray
    designs: tuple[Any, Any]
    """Of the upper and of the lower probit."""
    offsets: np.ndarray
    """Cases by those two: BEYOND where there is no such probit."""

    @classmethod
    def of(cls, sites: Sites, layout: Layout, centre: float) -> Cases:
        site, state = np.nonzero(sites.counts)
        own, counted = sites.take(site), sites.counted[site]
        # A site that counts only failures says of the rest that they stayed below that state, and no more of any.
        next_state = np.where(counted == 0, state + 1, np.where(state == 0, counted, layout.states + 1))
        designs = layout.design(own, state, centre), layout.design(own, next_state, centre)
        offsets = np.column_stack([state == 0, next_state > layout.states]) * BEYOND
        return cls(sites.counts[site, state], own.spot, designs, offsets)

    def probits(self, coefficients: np.ndarray) -> np.ndarray:
        """Cases by upper and lower, without the departures."""
        return np.column_stack([design @ coefficients for design in self.designs]) + self.offsets


def log_between(m: Maths, upper: Any, lower: Any) -> Any:
    """ln(Φ(upper) − Φ(lower)), taken in the nearer tail."""
    xp, is_high = m.xp, upper + lower > 0
    large, small = m.log_ndtr(xp.where(is_high, -lower, upper)), m.log_ndtr(xp.where(is_high, -upper, lower))
    return large + m.log1mexp(xp.minimum(small - large, -1e-12))
