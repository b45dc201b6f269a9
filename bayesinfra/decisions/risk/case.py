"""A study's hazard, fragility and assets, checked against each other and set on one grid with paired draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesinfra.damage.fragility.curves import Curves
from bayesinfra.decisions.refusals import bad_key, missing_key
from bayesinfra.decisions.risk import scales
from bayesinfra.decisions.risk.assets import Assets, assets_of
from bayesinfra.decisions.risk.exposure import CELLS, Exposure, Grid
from bayesinfra.decisions.risk.fragility import Fragility, fitted, log_medians, stated
from bayesinfra.decisions.risk.hazard import Hazard, hazard_of
from bayesinfra.decisions.risk.inputs import RiskInputs
from bayesinfra.decisions.study import one_label
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.store.fit import Fit

FEWEST_DRAWS, MOST_DRAWS = 500, 4000
WORK = 6e7
"""Draws times cells times curves. Past this, the fits are thinned."""


@dataclass(frozen=True)
class Case:
    inputs: RiskInputs
    hazard: Hazard
    fragility: Fragility
    assets: Assets
    exposure: Exposure
    unit: str
    sites: np.ndarray
    """Those of the hazard's that have assets."""
    groups: np.ndarray
    """Those of the fragility's that have assets."""
    curves: Curves
    """Of those groups, each at the mean covariates of its assets."""
    changed: Mapping[str, Curves]
    """The same under each alternative."""
    ratios: np.ndarray
    """The share of the value that is lost in each damaged state. Without values, only the worst state counts."""
    notes: Sequence[Finding]

    @property
    def size(self) -> int:
        """The number of draws."""
        return max(self.fragility.size, self.exposure.rates.shape[1])

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The rows of each group."""
        return [np.flatnonzero(self.exposure.group == group) for group in range(len(self.groups))]

    @property
    def group_names(self) -> list[str]:
        return [self.fragility.groups[each] for each in self.groups] if self.fragility.groups else [""]

    def lost(self, chances: np.ndarray, power: int = 1) -> np.ndarray:
        """The mean share of the value that is lost, or of its square, from the chances of reaching each state."""
        return np.asarray(np.tensordot(np.diff(self.ratios**power, prepend=0), chances, 1))


def case_of(inputs: RiskInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Case:
    hazard, fit = hazard_of(inputs.hazard, fits.get("hazard")), fits.get("fragility")
    notes = list(scales.agree(inputs, hazard.measure, fit.measure if fit else ""))
    unit = scales.unit_of("hazard", hazard.unit, inputs.hazard.unit)
    fragility = fitted(inputs.fragility, fit, unit) if fit else stated(inputs.fragility, unit)
    assets = assets_of(inputs, hazard, fragility, fit.units if fit else {})
    ratios = _ratios(inputs, assets, len(fragility.states))
    sites, site = np.unique(assets.site, return_inverse=True)
    groups, group = np.unique(assets.group, return_inverse=True)

    curve_count = len(groups) * len(ratios) * (1 + len(inputs.alternatives))
    hazard_count = len(sites) * (1 + len(groups)) if hazard.size > 1 else 0
    most = int(np.clip(WORK / CELLS / (curve_count + hazard_count), FEWEST_DRAWS, MOST_DRAWS))
    # Fits with one seed share their random numbers, so the fragility's draws are shuffled.
    count = len(hazard.rates(sites[0], np.zeros(1), most)) if hazard.size > 1 else min(most, fragility.size)
    fragility = fragility.take(np.resize(rng.permutation(fragility.size), count))

    usual = _mean_covariates(assets, group)
    gain = fragility.effects @ usual.T
    shift = np.log(assets.factor) - (assets.covariates - usual[group]) @ fragility.effects.mean(axis=0)
    curves = fragility.curves.take(np.s_[:, groups]).stronger(gain)
    changed = {name: _changed(inputs, name, fragility, curves, gain, unit) for name in inputs.alternatives}
    grid = Grid.covering(hazard.span(sites.tolist()), [curves, *changed.values()], shift)
    exposure = Exposure(grid, np.stack([hazard.rates(each, grid.edges, most) for each in sites]), site, group, shift)
    return Case(inputs, hazard, fragility, assets, exposure, unit, sites, groups, curves, changed, ratios, notes)


def _ratios(inputs: RiskInputs, assets: Assets, states: int) -> np.ndarray:
    given = inputs.assets.loss_ratios
    if not assets.is_valued and (given or inputs.alternatives):
        raise missing_key("assets.value", say("Losses need each asset's value, here or as a column of the list."))
    if given and len(given) != states:
        meaning = say(
            "it has {given} ratios, but the fragility has {states} damage states.", given=len(given), states=states
        )
        raise bad_key("bad_value", "assets.loss_ratios", meaning)
    if assets.is_valued and not given and states > 1:
        why = say("Give the share of the value that is lost in each of the {states} damage states.", states=states)
        raise missing_key("assets.loss_ratios", why)
    return np.array(given) if given else np.eye(states)[-1]


def _mean_covariates(assets: Assets, group: np.ndarray) -> np.ndarray:
    """Groups by covariates, weighted by value."""
    sums = np.zeros((group.max() + 1, assets.covariates.shape[1]))
    np.add.at(sums, group, assets.covariates * assets.worth[:, None])
    return np.asarray(sums / np.maximum(np.bincount(group, assets.worth), 1e-300)[:, None])


def _changed(
    inputs: RiskInputs, name: str, fragility: Fragility, curves: Curves, gain: np.ndarray, unit: str
) -> Curves:
    alternative, key = inputs.alternatives[name], f"alternatives.{name}"
    if alternative.median_factor:
        curves = curves.stronger(np.log(alternative.median_factor))
    elif alternative.group:
        other = fragility.groups.index(one_label(f"{key}.group", alternative.group, fragility.groups))
        curves = fragility.curves.take(np.s_[:, np.full(gain.shape[1], other)]).stronger(gain)
    else:
        logs = log_medians(f"{key}.median", alternative.median, inputs.fragility.unit or "", unit)
        if len(logs) != len(fragility.states):
            meaning = say("it needs a median for each of the {states} damage states.", states=len(fragility.states))
            raise bad_key("bad_value", f"{key}.median", meaning)
        if fragility.covariates:
            meaning = say("the fit's medians depend on covariates, so give 'median_factor' instead.")
            raise bad_key("unused_key", f"{key}.median", meaning)
        curves = replace(curves, log_median=np.broadcast_to(logs, curves.log_median.shape))
    if alternative.dispersion:
        return replace(curves, dispersion=np.full(curves.dispersion.shape, alternative.dispersion), bend=None)
    return curves
