"""How many caissons slide, at the fit's records or at others; what to check of that, and how to forecast it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import grid, loads, predictions, table
from bayesinfra.damage.friction.options import LEARN
from bayesinfra.damage.friction.sliding import storm_score
from bayesinfra.damage.friction.storms import DECADE, Storms, describe
from bayesinfra.damage.labels import NEW, UNNAMED
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.interim import Question, Sighting
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Outlook, without
from bayesinfra.engine.results import Pointwise
from bayesinfra.engine.scores import departures
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit


@dataclass(frozen=True, eq=False)
class Sliding(Outcome):
    rows: pd.DataFrame
    storms: Storms

    @classmethod
    def of(cls, fit: Fit, new: pd.DataFrame | None = None) -> Sliding:
        storms = fit.data.detail if new is None else Storms.of(new, fit.spec.options)
        return cls(fit, "slid", storms.slid, fit.records if new is None else new, storms, left_out="storm")

    def _friction(self) -> np.ndarray:
        """Draws by rows: the mean friction at each one's site and age."""
        fit, old = self.fit, self.fit.data.detail
        friction = fit.draws("friction_mean")[:, None]
        if fit.spec.options.pooling == "partial" and len({*old.named, *self.storms.named}) > 1:
            site, names = pd.factorize(text(self.rows, "site"))
            friction = _at_sites(fit, [name or UNNAMED for name in names])[:, site]
        if old.age is None:
            return friction
        decades = (numbers(self.rows, "age", old.age.mean()) - fit.spec.options.reference_age) / DECADE
        return np.asarray(friction + fit.draws("age_effect")[:, None] * decades)

    @cached_property
    def probit(self) -> np.ndarray:
        """Draws by rows, of the chance of sliding. A storm that the fit has seen has its fitted error."""
        fit, storms = self.fit, self.storms
        score, slope = storm_score(self._friction(), storms.limit, fit.spec.options, predictions.shared_error(fit, 2))
        if "storm_error" not in fit.posterior:
            return score
        errors = departures(fit, "storm", storms.events)
        known = pd.Index(fit.labels("event")).get_indexer(storms.events)
        if storms is not fit.data.detail:
            known[storms.event[text(self.rows, "event") == ""]] = -1
        errors[:, known >= 0] = fit.draws("storm_error")[:, known[known >= 0]]
        return np.asarray(score + slope * errors[:, storms.event])

    @cached_property
    def chance(self) -> np.ndarray:
        from scipy.special import ndtr

        return np.asarray(ndtr(self.probit))

    def expected(self) -> np.ndarray:
        return np.asarray(self.storms.caissons * self.chance)

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(self.storms.caissons.astype(int), self.chance)

    def score(self) -> np.ndarray:
        return np.asarray(self._log_ways() + grid.log_counts(self.probit, self.observed, self.storms.caissons))

    def _log_ways(self) -> np.ndarray:
        from scipy.special import betaln

        total = self.storms.caissons
        return np.asarray(-np.log(total + 1) - betaln(self.observed + 1, total - self.observed + 1))

    def pointwise(self) -> Pointwise:
        """A storm's error is integrated out, since nothing but the storm itself tells of it."""
        share = predictions.shared_error(self.fit, 2)
        values = grid.storm_log_likelihood(self._friction(), self.storms, self.fit.spec.options, share)
        return Pointwise(self.left_out, values + np.bincount(self.storms.event, self._log_ways()))

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterator[Statistic]:
        from scipy.special import xlogy

        storms, total, options = self.storms, self.storms.caissons, self.fit.spec.options
        alone = ", which tests only the prior since one record can always be matched," * (len(total) == 1)
        yield Question(
            f"The number of caissons that slid{alone}",
            self.observed.sum(),
            simulated.sum(axis=1),
            "No friction that the prior allows explains how many caissons slid.",
            "Check the forces, their units and the prior.",
        )

        def deviance(slid: np.ndarray) -> np.ndarray:
            best = xlogy(slid, slid / total) + xlogy(total - slid, 1 - slid / total)
            return np.asarray(2 * (best - grid.log_counts(self.probit, slid, total)))

        if len(total) > 1:
            seen = deviance(self.observed)
            worst = describe(self.rows.iloc[[seen.mean(axis=0).argmax()]])[0]
            remedy = {} if options.shared_error in (LEARN, 1) else {"shared_error": LEARN}
            raised = f"try --set shared_error={LEARN}, or " if remedy else ""
            yield Question(
                "The scatter of the counts about the fitted curve (deviance)",
                seen.sum(axis=1),
                deviance(simulated).sum(axis=1),
                f"The records disagree by more than chance, most of all {worst}.",
                f"Check that record's forces; then {raised}name the sites if they are different breakwaters.",
                remedy,
                side="high",
            )
        if "storm_error" in self.fit.posterior:
            errors = self.fit.draws("storm_error")
            worst = storms.events[np.abs(errors.mean(axis=0)).argmax()]
            yield Question(
                "The size of the storms' shared errors (root mean square, in standard deviations)",
                np.sqrt(np.mean(errors**2, axis=1)),
                np.sqrt(np.mean(rng.normal(size=errors.shape) ** 2, axis=1)),
                f"Storms differ by more than shared_error and force_cov allow, most of all {worst}.",
                "Check that storm's forces.",
                side="high",
            )

    def sightings(self, simulated: np.ndarray) -> Iterator[Statistic]:
        rows = zip(describe(self.rows), self.observed, self.storms.caissons, simulated.T, strict=True)
        return (Sighting(f"{slid:.0f} of {total:.0f} slid in {name}", slid, again) for name, slid, total, again in rows)


def _at_sites(fit: Fit, names: list[str]) -> np.ndarray:
    """Draws by names. A breakwater that the fit lacks stands apart from the mean of all by the scatter between them."""
    old, mean = fit.data.detail, fit.draws("friction_mean")[:, None]
    if old.sites:
        known, fitted = pd.Index(old.sites).get_indexer(names), fit.draws("site_friction")
        centre, spread = mean, fit.draws("site_sd")[:, None]
    else:
        # The one breakwater on record stands apart from that mean too.
        known, fitted = np.where(np.isin(names, [*old.named, UNNAMED]), 0, -1), mean
        spread = fit.priors["site_sd"].quantile(fit.rng("site_sd").uniform(size=mean.shape))
        centre = mean + spread * departures(fit, "recorded site", [""])
    return np.where(known >= 0, fitted[:, known], centre + spread * departures(fit, "site", names))


class SlidingOutlook(Outlook):
    labels = ("event", "site", "section")
    assets = "caissons"

    def what(self, state: Any) -> str:
        return "the number of caissons that slide"

    def schema(self) -> Schema:
        return replace(without(table.SCHEMA, "slid"), forms=loads.FORMS)

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        fit, options = self.fit, self.fit.spec.options
        if "caissons" in records:
            records.refuse(records.frame["caissons"].isna(), "caissons", "needs a count, as the other rows have")
        records = table.clean(records.assign(caissons=numbers(records.frame, "caissons", 1), slid=0.0), options)
        rows, old = records.frame, fit.data.detail
        unknown = set(text(rows, "site")) - {"", *old.named} if old.named and options.pooling == "partial" else ()
        ages = np.unique(numbers(rows, "age"))
        limits, ages = np.unique(loads.limits(rows, options)), ages[~np.isnan(ages)]
        return records.noting(*predictions.cautions(fit, limits, [NEW] if unknown else None, ages.tolist()))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        if not self.fit.spec.options.shared_error:
            told = (
                "This takes the wave force's error as separate for each caisson; if a storm's is shared, the interval"
            )
            yield Note("shared_error", f"{told} is wider (`refit` with --set shared_error=learn).", False)

    def outcome(self, fit: Fit, rows: pd.DataFrame, at: dict[str, Any]) -> Sliding:
        events = text(rows, "event")
        return Sliding.of(fit, rows.assign(event=np.where(events == "", f"({NEW})", events)))
