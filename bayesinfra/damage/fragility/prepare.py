"""A survey's sites, or any others, as the arrays that the statement reads."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesinfra.damage.fragility import law, listing
from bayesinfra.damage.fragility.field import afterwards, trend
from bayesinfra.damage.fragility.field.places import CELL, Places
from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.published import Published
from bayesinfra.damage.fragility.sites import NOTHING, Sites
from bayesinfra.damage.fragility.survey import FragilityFit, Survey, assumed
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.records.table import FILE, Records

DIMS = {
    "damage": ("site", "damage_state"),
    "counted": ("site", "damage_state"),
    "covariates": ("site", "covariate"),
    "tilt_arms": ("site", "term"),
    "trend_arms": ("site", "trend"),
    "trend_weights": ("trend", "spot"),
    "spot_position": ("spot", "axis"),
    "spot_sharing": ("spot",),
    "spot_event": ("spot",),
}


def prepare(setup: Setup[FragilityOptions], records: Records, priors: Priors) -> Data[Survey]:
    survey = Survey.of(records.frame, setup.options, published=Published.of(setup))
    survey = replace(survey, has_trend=survey.places is not None and trend.is_needed(priors))
    data = at_own_sites(survey, survey.lots[0])
    data = with_arrays(data, trend_weights=survey.trend_weights) if survey.has_trend else data
    start = (
        {name: (logs, 0.2) for name, logs in survey.published.arrays(survey.groups).items()} if survey.published else {}
    )
    return replace(data, start=start | {"covariate_effect": (0.0, 0.02)}, notes=list(assumed(records.frame, survey)))


def require_told(records: Records, survey: Survey) -> None:
    listing.require_told(survey.sites, survey.events, survey.group_count, survey.options, records.frame[FILE].unique())


def at_own_sites(survey: Survey, sites: Sites) -> Data[Survey]:
    """Some of the survey's own sites, or its lots."""
    events = survey.events if survey.has_events else []
    data = _as_data(survey, sites, survey.groups, events, padded=bool(survey.sites.truncated.any()))
    if not survey.places:
        return data
    return _with_trend(_placed(data, sites, survey.places, afterwards.at_own_spots), survey, sites, sites.spot >= 0)


def at_sites(fit: FragilityFit, sites: Sites, groups: list[str], events: list[str]) -> Data[Sites]:
    """Other sites than the fit's. Their groups and events are indices into these names, which may be new to it."""
    old, options = fit.prepared, fit.options
    places, spots = _places_of(old, sites)
    sites = replace(sites, spot=spots)
    is_new = ~np.isin(events, old.events)
    departs = options.event_scatter and (old.has_events or is_new.any())
    data = _as_data(old, sites, groups if old.groups else [], events if departs else [], "false_ones" in fit.posterior)
    if departs and not old.has_events and not old.published:
        data = with_arrays(data, event_apart=np.sqrt(2) * is_new[sites.event])
    if places:
        data = _placed(data, sites, places, partial(afterwards.at_other_spots, places, events))
        is_surveyed = np.isin(events, old.placed_events)[sites.event]
        if old.places and old.places.size == places.size and is_surveyed.any():
            data = _with_trend(data, old, sites, is_surveyed & (sites.spot >= 0))
        data = _with_map_errors(data, old, sites, places, events)
    return replace(data, prepared=sites)


def with_arrays(data: Data[Any], **arrays: np.ndarray) -> Data[Any]:
    dims = {name: DIMS.get(name, ("site",)) for name in arrays}
    return replace(data, arrays={**data.arrays, **arrays}, dims={**data.dims, **dims})


def site_arrays(sites: Sites, has_own_spots: bool = False) -> dict[str, np.ndarray]:
    """A site that is a spot with a departure of its own needs no other scatter."""
    arrays = {
        "log_intensity": sites.log_intensity,
        "total": sites.total.astype(int),
        "group_index": sites.group,
        "event_index": sites.event,
        "counted": sites.marks,
        "shared": 1.0 * (sites.shared & ~(has_own_spots & (sites.spot >= 0))),
        "truncated": 1.0 * sites.truncated,
    }
    return arrays | {"covariates": sites.covariates} if sites.covariates.shape[1] else arrays


def _as_data(survey: Survey, sites: Sites, groups: list[str], events: list[str], padded: bool) -> Data[Any]:
    options, states = survey.options, survey.states
    arrays = site_arrays(sites, survey.places is not None)
    form = law.Form(
        "probit" if events else options.link,
        survey.top,
        is_marked=survey.top > 1 and bool(sites.counted.any()),
        is_scattered=options.site_scatter and bool(arrays["shared"].any()),
        is_truncated=bool(sites.truncated.any()),
    )
    labels = {"group": groups, "covariate": list(options.covariates), "event": events}
    labels |= {"damage_state": states, "state": states[1:], "upper_state": states[2:]}
    data = Data(
        prepared=survey,
        arrays={},
        observed={"damage": sites.counts.astype(int)},
        dims={"damage": DIMS["damage"]},
        coords={dim: names for dim, names in labels.items() if names},
        structure={"form": form, "link": options.link, "pooled": survey.is_pooled, "padded": padded},
    )
    if survey.published:
        data = _with_published(data, survey.published.arrays(groups), options.curves_sd)
    if survey.has_bend:
        data = replace(data, arrays={"bend_reference": np.asarray(survey.usual_log_intensity)})
    return with_arrays(data, **arrays)


def _with_published(data: Data[Any], logs: dict[str, np.ndarray], sd: float) -> Data[Any]:
    by = ("group",) if "group" in data.coords else ()
    arrays = {f"published_{name}": values for name, values in logs.items() if values.size}
    dims = {name: (*by, "upper_state") if name.endswith("gap") else by for name in arrays}
    return replace(data, arrays=arrays, dims={**data.dims, **dims}, structure={**data.structure, "curves_sd": sd})


def _placed(data: Data[Any], sites: Sites, places: Places, departures: Any) -> Data[Any]:
    data = with_arrays(data, spot_index=sites.spot, spot_position=places.position, spot_sharing=places.sharing)
    structure = {**data.structure, "place_unknowns": places.unknowns}
    return replace(data, structure=structure, afterwards={**data.afterwards, "place_departure": departures})


def _with_trend(data: Data[Any], survey: Survey, sites: Sites, has_it: np.ndarray) -> Data[Any]:
    if not survey.has_trend:
        return data
    arms = trend.arms(sites, survey.usual_log_intensity) * (has_it & (sites.log_intensity > NOTHING))[:, None]
    return replace(with_arrays(data, trend_arms=arms), coords={**data.coords, "trend": trend.TERMS})


def _places_of(old: Survey, sites: Sites) -> tuple[Places | None, np.ndarray]:
    """Of the kind that the fit has learnt of, if the sites have that. Another takes its spread from the priors."""
    may = sites.may_be_placed(old.options)
    is_mapped, has_district = may & ~np.isnan(sites.position[:, 0]), may & (sites.district != "")
    knows_districts = old.places is not None and not old.places.size
    if has_district.any() and (knows_districts or not is_mapped.any()):
        places, spots = Places.of_districts(sites, has_district)
    elif is_mapped.any():
        places, spots = Places.mapped(sites, is_mapped, (old.places and old.places.size) or CELL)
    else:
        return None, np.full(len(sites), -1)
    if old.places is None:  # its counts have their scatter already
        return replace(places, has_own=places.has_own and not old.sites.shared.any()), spots
    return replace(places, has_own=places.has_own or old.places.has_own), spots


def _with_map_errors(data: Data[Any], old: Survey, sites: Sites, places: Places, events: list[str]) -> Data[Any]:
    """The curves hold the errors of the records' own intensities, and a survey's field those of its event's map."""
    usual = np.mean(old.sites.intensity_sd**2) if len(old.sites) else 0.0
    further = np.sqrt(np.maximum(sites.intensity_sd**2 - usual, 0))
    further *= (sites.spot >= 0) & ~np.isin(events, old.placed_events)[sites.event]
    if not places.size or not further.any():
        return data
    data = with_arrays(data, intensity_sd=further, spot_event=places.event)
    return replace(data, afterwards={**data.afterwards, "map_error": partial(afterwards.map_errors, places, events)})
