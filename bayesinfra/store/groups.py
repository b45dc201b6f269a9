"""A fit as the groups that PyMC and ArviZ work on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesinfra.engine import compat
from bayesinfra.engine.data import Data
from bayesinfra.engine.outcome import FEWEST_DRAWS, MOST_VALUES, Outcome
from bayesinfra.store import fitfile
from bayesinfra.store.fit import Fit

PRIOR_DRAWS = 500


def trace(fit: Fit) -> xr.DataTree:
    """The fit file's groups, and the statement's data: PyMC draws afresh whatever hangs on data that a trace lacks."""
    tree, data = fitfile.to_tree(fit), fit.data
    constant = {name: np.asarray(values) for name, values in data.arrays.items() if name in data.dims}
    # `pm.Data` holds whole numbers in 32 bits, and PyMC 6 refuses to set any others beside them.
    constant = {name: each.astype(np.int32) if each.dtype.kind == "i" else each for name, each in constant.items()}
    for group, arrays in (("observed_data", data.observed), ("constant_data", constant)):
        if arrays:
            tree[group] = _labelled(data, arrays)
    return tree


def complete(fit: Fit, model: Any) -> tuple[xr.DataTree, int]:
    """The trace with what is drawn from the prior and the posterior, and how many draws could be afforded."""
    values = sum(each.size for each in fit.data.observed.values())
    fit = fit.thinned(max(10 * MOST_VALUES // max(values, 1), FEWEST_DRAWS))
    outcomes = [Outcome.own(fit, each.name) for each in model.observed_RVs]
    scored = [name for name in fit.spec.model.statistics.scored if name in fit.data.observed][:1] or fit.data.observed
    tree, rng = trace(fit), fit.rng("arviz")
    index = {dim: fit.posterior[dim].values for dim in ("chain", "draw")}
    drawn = {
        "posterior_predictive": {each.name: each.simulate(rng).astype(each.observed.dtype) for each in outcomes},
        "log_likelihood": {each.name: each.score() for each in outcomes if each.name in scored},
    }
    for group, arrays in drawn.items():
        if arrays:
            tree[group] = _labelled(fit.data, arrays, index)
    for group, draws in compat.prior_draws(model, min(PRIOR_DRAWS, fit.size), fit.seed).items():
        tree[group] = draws
    return tree, fit.size


def _labelled(data: Data[Any], arrays: Mapping[str, ArrayLike], index: Mapping[str, Any] | None = None) -> xr.Dataset:
    """With `index`, the first axis of each array is all the draws."""
    variables = {}
    for name, given in arrays.items():
        values = np.asarray(given)
        if index:
            values = values.reshape(*map(len, index.values()), *values.shape[1:])
        variables[name] = ((*(index or ()), *data.dims[name])[: values.ndim], values)
    used = {dim for dims, _ in variables.values() for dim in dims}
    coords = {dim: list(labels) for dim, labels in data.all_coords().items() if dim in used}
    return xr.Dataset(variables, {**(index or {}), **coords})
