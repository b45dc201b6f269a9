"""A survey, or a stock of poles, as the arrays that the statement reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.corrosion import chain
from bayesinfra.deterioration.corrosion.options import USUAL_DEPTH, CorrosionOptions
from bayesinfra.deterioration.corrosion.survey import AGES, Survey, choose_classes, collapse
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import STEP

CorrosionFit = Fit[CorrosionOptions, Survey]
Account = TypeVar("Account")
DIMS = {
    **dict.fromkeys(("group_index", "band_index", "poles"), ("tally",)),
    **dict.fromkeys(("span_index", "count"), ("tally", "range")),
    **dict.fromkeys(("removable", "class_middle"), ("step",)),
    "band_years": ("band", "year"),
    "span_classes": ("span", "step"),
}


def freeze(setup: Setup[CorrosionOptions], records: Records) -> dict[str, Any]:
    width, classes = choose_classes(records, setup.options.class_width, setup.options.classes)
    return {"class_width": width, "classes": classes}


def changed(fit: CorrosionFit, setup: Setup[CorrosionOptions], changes: Mapping[str, Any]) -> Setup[CorrosionOptions]:
    """Other classes are chosen as the first records would have had them."""
    if (setup.options.class_width, setup.options.classes) == (fit.options.class_width, fit.options.classes):
        return setup
    steps = fit.records[STEP]
    return setup.freezing(**freeze(setup, Records(fit.records[steps == steps.min()])))


def survey_of(setup: Setup[CorrosionOptions], records: Records) -> Survey:
    frozen = setup.frozen or freeze(setup, records)
    return collapse(records, frozen["class_width"], frozen["classes"])


def prepare(setup: Setup[CorrosionOptions], records: Records, priors: Priors) -> Data[Survey]:
    survey, options = survey_of(setup, records), setup.options
    first, last, depth = survey.width, survey.width * (survey.classes - 1), options.removal_depth
    if options.removal and depth and depth != USUAL_DEPTH and not first <= depth <= last:
        meaning = say(
            "option 'removal_depth': it must be from {first:g} to {last:g} mm (given {depth:g}).",
            first=first,
            last=last,
            depth=depth,
        )
        raise InputError("removal_depth", meaning)
    data = _of_survey(survey, options, populations.dimension(survey.groups))
    arrays = {**data.arrays, "counts": _counts_by_kind(data)}
    start = {"advance_probability": (0.1, 0.05)}
    return replace(data, arrays=arrays, start=start, notes=survey.notes, count=survey.size)


def at_rows(fit: CorrosionFit, survey: Survey) -> Data[Survey]:
    """Another survey, of groups that the fit has."""
    return _of_survey(survey, fit.options, fit.data.structure["dims"])


def at_stock(
    fit: CorrosionFit, rows: pd.DataFrame, depths: list[float], years: float, account: Account
) -> Data[Account]:
    """Each row's standing poles `years` from now, in the ranges that the rising `depths` (mm) part."""
    old = fit.prepared
    edges = np.tile([0, *chain.deeper(depths, old.width, old.classes), old.classes], (len(rows), 1))
    group, groups = pd.factorize(rows["fitted_as"], sort=True)
    counts = np.zeros(edges[:, 1:].shape, dtype=int)
    counts[:, 0] = rows["count"]
    arrays = _arrays(group, rows[AGES].to_numpy(), edges[:, :-1], edges[:, 1:], counts, old.classes)
    return _as_data(account, arrays, counts, list(groups), old, fit.options, fit.data.structure["dims"], years)


def _of_survey(survey: Survey, options: CorrosionOptions, dims: tuple[str, ...]) -> Data[Survey]:
    tallies = survey.tallies
    arrays = _arrays(tallies.group, tallies.ages, tallies.lower, tallies.upper, tallies.counts, survey.classes)
    return _as_data(survey, arrays, tallies.counts, survey.groups, survey, options, dims)


def _arrays(
    group: np.ndarray, ages: np.ndarray, lower: np.ndarray, upper: np.ndarray, counts: np.ndarray, classes: int
) -> dict[str, np.ndarray]:
    """Each distinct band of ages and span of depths stands once, and the tallies point to them."""
    bands, band = np.unique(ages @ [1, 1j], return_inverse=True)
    spans, span = np.unique(np.where(upper > lower, lower + 1j * upper, 0), return_inverse=True)
    return {
        "group_index": group,
        "band_index": band,
        "span_index": span.reshape(counts.shape),
        "poles": counts.sum(axis=1),
        "band_years": chain.year_weights(bands.real, bands.imag),
        "span_classes": chain.class_weights(spans.real, spans.imag, classes),
    }


def _as_data(
    account: Account,
    arrays: dict[str, np.ndarray],
    counts: np.ndarray,
    groups: list[str],
    scale: Survey,
    options: CorrosionOptions,
    dims: tuple[str, ...],
    later: float = 0.0,
) -> Data[Account]:
    by_class = {
        "removable": chain.removable(options.removal_depth, scale.width, scale.classes),
        "class_middle": chain.middles(scale.width, scale.classes),
    }
    structure = {
        "dims": dims,
        "resistant": options.resistant,
        "removal": options.removal,
        "learns_onset": options.removal_depth is None,
        "ages": 2 ** chain.doublings(arrays["band_years"].shape[1]),
        "later": later,
    }
    coords: dict[str, Any] = {"group": groups, "step": range(scale.classes), "advance": range(1, scale.classes)}
    return Data(
        prepared=account,
        arrays=arrays | by_class,
        observed={"count": counts},
        dims=DIMS,
        coords=coords,
        structure=structure,
    )


def _counts_by_kind(data: Data[Survey]) -> np.ndarray:
    """Groups by bands by spans, as the sampler's kernel takes them."""
    group, band, span = (np.asarray(data.arrays[f"{name}_index"]) for name in ("group", "band", "span"))
    counts = np.zeros((group.max() + 1, band.max() + 1, span.max() + 1))
    np.add.at(counts, (group[:, None], band[:, None], span), data.observed["count"])
    return counts
