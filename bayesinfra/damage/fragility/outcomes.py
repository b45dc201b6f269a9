"""How many assets come to each state, at the fit's own sites or at others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import checks, law
from bayesinfra.damage.fragility.curves import chances
from bayesinfra.damage.fragility.predictions import fitted_curves, group_index, groups
from bayesinfra.damage.fragility.sites import Sites, cells, reaching
from bayesinfra.damage.fragility.survey import Survey
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Outcome, Sighting
from bayesinfra.engine.outcome import summed
from bayesinfra.engine.results import Pointwise
from bayesinfra.engine.scores import departures
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.store.fit import Fit


def spread(fit: Fit, name: str) -> np.ndarray:
    """Draws by one: `event_sd` or `site_sd`, from its prior where the records could not tell of it."""
    if name in fit.posterior:
        return fit.draws(name)[:, None]
    return fit.priors[name].quantile(fit.rng(name).uniform(size=(fit.size, 1)))


@dataclass(frozen=True, eq=False)
class Damage(Outcome):
    sites: Sites
    """Their groups are those of `fitted_curves`."""
    events: list[str]
    shift: float = 0.0
    """Added to the probits within an event, to take a derivative."""

    @classmethod
    def of(cls, fit: Fit, new: pd.DataFrame | None = None) -> list[Damage]:
        """Nothing, if the fit has no curve for any of the new records."""
        old: Survey = fit.data.detail
        survey = old if new is None else Survey.of(new, old.options, old)
        sites = survey.lots[0]
        sites = replace(sites, group=group_index(fit, survey.groups or [UNNAMED])[sites.group])
        sites = sites.take(sites.group >= 0)
        unit = "site" if sites.shared.any() else "asset"
        return [cls(fit, "damage", sites.counts.astype(int), sites, survey.events, left_out=unit)] if len(sites) else []

    @cached_property
    def scores(self) -> tuple[np.ndarray, law.Link]:
        """States by draws by sites, within each site's event; and the link that makes chances of them."""
        fit, sites, old = self.fit, self.sites, self.fit.data.detail
        load, link = sites.log_intensity, old.options.link
        if old.options.covariates:
            load = load - fit.draws("covariate_effect") @ sites.covariates.T
        scores, seen = fitted_curves(fit).scores(sites.group, load), pd.Index(old.events).get_indexer(self.events)
        if not old.options.event_scatter or (len(old.events) == 1 and (seen == 0).all()):
            return scores, link
        departure, sd = departures(fit, "event", self.events), spread(fit, "event_sd")
        if len(old.events) > 1:
            departure[:, seen >= 0] = fit.draws("event_departure")[:, seen[seen >= 0]]
        else:  # the curves are those of the one event, which had a departure of its own
            sd = sd * np.sqrt(2) * (seen[sites.event] < 0)
        return law.in_event(law.arrays(), scores, link, sd, departure[:, sites.event]) + self.shift, "probit"

    @cached_property
    def reach(self) -> np.ndarray:
        return chances(*self.scores)

    @cached_property
    def log_chance(self) -> np.ndarray:
        return np.asarray(law.log_chances(law.arrays(), *self.scores, self.sites.top, self.sites.marks))

    @cached_property
    def size(self) -> np.ndarray | None:
        """Draws by sites: `law.concentration`."""
        scattered = self.fit.spec.options.site_scatter and self.sites.shared.any()
        if not scattered and not self.sites.truncated.any():
            return None
        site_sd = spread(self.fit, "site_sd") * self.sites.shared if scattered else 0.0
        return np.asarray(law.concentration(law.arrays(), self.log_chance, site_sd))

    @property
    def false_ones(self) -> np.ndarray | float:
        return self.fit.draws("false_ones")[:, None] if "false_ones" in self.fit.posterior else 0.0

    def reached(self, rng: np.random.Generator) -> np.ndarray:
        """States by draws by sites. One that counts only failures has them at each state up to that one."""
        sites, reach = self.sites, self.reach
        if (sites.total == 1).all() and sites.marks is None:
            return np.asarray(rng.random(reach.shape[1:]) < reach)
        if sites.marks is not None:
            reach = np.minimum(np.exp(self.log_chance)[:0:-1].cumsum(axis=0)[::-1], 1)
        return law.draw_reached(rng, reach, sites.total, self.size, sites.truncated, self.false_ones)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return law.exactly(self.sites.total, self.reached(rng))

    def score(self) -> np.ndarray:
        return self.log_density(self.sites.counts[None])

    def log_density(self, counts: np.ndarray) -> np.ndarray:
        """Draws by sites, of counts by state for each draw, or for one."""
        maths, counts, truncated = law.arrays(), np.moveaxis(counts, -1, 0), self.sites.truncated
        listing = (truncated, self.false_ones) if truncated.any() else ()
        found = law.log_counts(maths, counts, self.log_chance, self.size, *listing)
        return np.asarray(found + law.log_ways(maths, counts))

    @property
    def cost(self) -> int:
        return 4 * self.observed.size

    def pointwise(self) -> Pointwise:
        """Of each site as it was recorded, so that fits whose lots differ can be set side by side."""
        sites = self.fit.data.detail.sites
        cell, first = cells(
            sites.event, sites.group, sites.log_intensity, sites.counted, *sites.covariates.T, *sites.counts.T
        )
        fit = self.fit.thinned(max(8_000_000 // len(first), 200))
        pieces = np.array_split(first, len(first) // 500 + 1)
        values = np.hstack([replace(self, fit=fit, sites=sites.take(piece)).score() for piece in pieces])
        site = self.fit.data.detail.site
        return Pointwise(self.left_out, values, cell[pd.unique(site[site >= 0])])

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic | Finding]:
        return checks.questions(self, simulated)

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        sites, names, states = self.sites, groups(self.fit), self.fit.labels("state")
        cell, first = cells(sites.event, sites.group, sites.counted)
        lots, again = sites.gathered(cell, first), reaching(simulated)
        for state, label in enumerate(states):
            sums = summed(again[..., state], cell)
            for lot in np.flatnonzero(lots.known[:, state]):
                seen, event = lots.counts[lot, state + 1 :].sum(), self.events[lots.event[lot]]
                assets = words.counted(int(lots.total[lot]), "asset") + (
                    f" of group {names[lots.group[lot]]}" if names else ""
                )
                told = f"{seen:,.0f} of {assets} reached state {label}{f' in event {event}' * (event != UNNAMED)}"
                yield Sighting(told, seen, sums[:, lot])
