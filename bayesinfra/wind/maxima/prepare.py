"""The annual maxima as the arrays that the statement reads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit
from bayesinfra.wind import readings
from bayesinfra.wind.maxima import change, storms
from bayesinfra.wind.maxima.options import Form, MaximaOptions
from bayesinfra.wind.maxima.sample import WATCH, Sample, arrange

MaximaFit = Fit[MaximaOptions, Sample]


DIMS = {
    **dict.fromkeys(("value", "place", "weight", "contrast_weight", "at_trend", "at_step"), ("maximum",)),
    **dict.fromkeys(WATCH, ("maximum",)),
    **dict.fromkeys((f"bounded_{name}" for name in WATCH), ("bounded",)),
    **dict.fromkeys(("within", "lower", "upper", "has_lower", "has_upper"), ("bounded",)),
    **dict.fromkeys(("bounded_place", "bounded_weight", "bounded_at_trend", "bounded_at_step"), ("bounded",)),
    **dict.fromkeys(("typhoon", "labelled"), ("known_cause",)),
    **dict.fromkeys(("pivot_sd", "blurred"), ("group",)),
    **dict.fromkeys(("storm_index", "correlation"), ("maximum",)),
    "pool_of": ("station",),
    "basis": ("station", "contrast"),
    "owner": ("contrast",),
}


def prepare(setup: Setup[MaximaOptions], records: Records, priors: Priors) -> Data[Sample]:
    # Every family of an average must weigh the same records alike.
    whole = setup.choosing(family=setup.frozen.get("part_of", setup.options.family))
    sample, notes = arrange(records.frame, whole.options, readings.measured(setup))
    data = collapse(sample, replace(sample.options.form, family=setup.options.family))
    return replace(data, notes=notes)


def collapse(sample: Sample, form: Form) -> Data[Sample]:
    options, sharing = sample.options, _allowed_for(sample)
    weight = np.array([1 / each.inflation for each in sharing])
    arrays = _of_rows(sample, sample.rows, sample.place) | {"weight": weight[sample.pool]}
    observed, coords = {"value": sample.values}, {sample.dim: list(sample.places)}
    if shared := any(each.inflation > 1 or each.pivot > 0 for each in sharing):
        arrays["pivot_sd"] = np.array([each.pivot for each in sharing])
    if len(sample.bounded):
        arrays |= _bounds(sample, weight)
        observed["within"] = np.ones(len(sample.bounded), dtype=int)
    causes = sample.rows["cause"].to_numpy()
    if options.family == "two-population" and (causes != "").any():
        arrays["labelled"] = np.flatnonzero(causes != "")
        observed["typhoon"] = 1 * (causes[causes != ""] == "typhoon")
    if form.pooling == "partial":
        coords["group"] = sample.pools
        basis, owner = _contrasts(sample)
        if len(owner):
            coords["contrast"] = list(map(str, range(len(owner))))
            arrays |= {"basis": basis, "owner": owner}
        arrays |= {"pool_of": sample.pool_of, "blurred": 1.0 * (weight < 1)}
        arrays["contrast_weight"] = _contrast_weights(sample, sharing)[sample.place] - arrays["weight"]
    structure = {"form": form, "shared": shared, "missed": "missed" in arrays}
    dims = {name: DIMS[name] for name in {**arrays, **observed}}
    return Data(
        prepared=sample,
        arrays=arrays,
        observed=observed,
        dims=dims,
        coords=coords,
        structure=structure,
        count=len(sample.values),
    )


def at_rows(fit: MaximaFit, rows: pd.DataFrame, place: np.ndarray, *, own: bool = False) -> Data[Sample]:
    """Years at the fit's places. Those of one pool and year share their storms, as the records do.

    The fit's `own` years lie on their own line, a pivot away from the climate's.
    """
    sample, data = fit.prepared, fit.data
    shared = own and data.structure["shared"]
    kept = ("pool_of", "basis", "owner", "pivot_sd") if shared else ("pool_of", "basis", "owner")
    arrays = _of_rows(sample, rows, place) | {name: data.arrays[name] for name in kept if name in data.arrays}
    pool, coords = sample.pool_of[place], dict(data.coords)
    correlation = np.array([each.correlation for each in _allowed_for(sample)])[pool]
    if correlation.any():
        index, distinct = pd.factorize(storms.year_index(numbers(rows, "year")) * len(sample.pools) + pool)
        arrays |= {"storm_index": index, "correlation": correlation}
        coords["storm_year"] = list(map(str, distinct))
    observed = {"value": numbers(rows, "value", 0)}
    dims = {name: DIMS[name] for name in {**arrays, **observed}}
    structure = {**data.structure, "shared": shared}
    return Data(prepared=sample, arrays=arrays, observed=observed, dims=dims, coords=coords, structure=structure)


def _allowed_for(sample: Sample) -> list[storms.Sharing]:
    return sample.sharing if sample.options.dependence != "none" else [storms.Sharing()] * len(sample.pools)


def _of_rows(sample: Sample, rows: pd.DataFrame, place: np.ndarray) -> dict[str, Any]:
    """Where and when each row is, and how well its year was watched."""
    when = change.at(sample.options, sample.present, change.when_of(sample.options, rows))
    watch = {name: numbers(rows, name, ideal) for name, ideal in WATCH.items()}
    imperfect = {
        name: each for name, each in watch.items() if name in sample.imperfections or (each != WATCH[name]).any()
    }
    return {"place": place, **{f"at_{name}": each for name, each in when.items()}, **imperfect}


def _bounds(sample: Sample, weight: np.ndarray) -> dict[str, np.ndarray]:
    """An end that is open has the other's value, so that nothing is infinite."""
    lower, upper, place = (sample.bounded[name].to_numpy() for name in ("lower", "upper", "place"))
    return {
        "lower": np.where(np.isinf(lower), upper, lower),
        "upper": np.where(np.isinf(upper), lower, upper),
        "has_lower": 1.0 * np.isfinite(lower),
        "has_upper": 1.0 * np.isfinite(upper),
        "bounded_weight": weight[sample.pool_of[place]],
        **{f"bounded_{name}": each for name, each in _of_rows(sample, sample.bounded, place).items()},
    }


def _contrasts(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the differences among each group's stations, and the group of each column."""
    counts, columns, owner = np.bincount(sample.place), [], []
    for index in range(len(sample.pools)):
        members = np.flatnonzero(sample.pool_of == index)
        # Helmert's contrasts, longest record first, so that a short record blurs only its own.
        members = members[np.argsort(-counts[members], kind="stable")]
        for k in range(1, len(members)):
            column = np.zeros(len(sample.places))
            column[members[:k]], column[members[k]] = 1, -k
            columns.append(column / np.sqrt(k * (k + 1)))
            owner.append(index)
    return np.reshape(columns, (-1, len(sample.places))).T, np.array(owner, dtype=int)


def _contrast_weights(sample: Sample, sharing: list[storms.Sharing]) -> np.ndarray:
    stations, counts = np.bincount(sample.pool_of), np.bincount(sample.place)
    return np.array(
        [
            sharing[group].contrast_weight(int(stations[group]), min(counts[station] / sample.record_years(station), 1))
            for station, group in enumerate(sample.pool_of)
        ]
    )
