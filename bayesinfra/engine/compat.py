"""Every difference between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from bayesinfra.engine.sampling.toolchain import drop_broken_compiler


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back the libraries' notices about BLAS, caches and renames; our own checks speak for the fit."""
    drop_broken_compiler()  # the libraries are first imported in here
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(record=True), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)


class _Groups(tuple[str, ...]):
    """A DataTree's `groups` are paths; InferenceData's `groups()` are names."""

    def __call__(self) -> list[str]:
        return [path.lstrip("/") for path in self if path != "/"]


class _Group(xr.Dataset):
    """A Dataset that still answers what code written for a DataTree's node asks of it."""

    __slots__ = ()

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(self.data_vars, self.coords, self.attrs)

    ds = dataset = property(to_dataset)


def _as_group(found: Any) -> Any:
    if not isinstance(found, xr.DataTree) or found.is_root:
        return found
    return _Group(found.dataset.data_vars, found.dataset.coords, found.attrs)


class _TreeAsInferenceData(xr.DataTree):
    """ArviZ 0.23 takes no DataTree, but asks little of an InferenceData: its groups, as Datasets."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        return _as_group(super().__getattr__(name))

    def __getitem__(self, key: str) -> Any:
        return _as_group(super().__getitem__(key))

    @property
    def groups(self) -> _Groups:
        return _Groups(super().groups)

    @property
    def _groups(self) -> list[str]:
        return self.groups()


def for_arviz(tree: xr.DataTree) -> xr.DataTree:
    """The same DataTree, in a form that the installed ArviZ takes as it is."""
    if not metadata.version("arviz").startswith("0."):
        return tree
    with quiet():
        import arviz as az

    az.InferenceData.register(_TreeAsInferenceData)
    return _TreeAsInferenceData(tree.to_dataset(), dict(tree.children))


def prior_draws(model: Any, count: int, seed: int) -> dict[str, xr.Dataset]:
    """The groups `prior` and `prior_predictive`. Nothing is compiled, which would take longer than the draws."""
    with quiet():
        import pymc as pm

        found = pm.sample_prior_predictive(
            count, model=model, random_seed=seed, compile_kwargs={"mode": "FAST_COMPILE"}
        )
    groups = {name: getattr(found, name, None) for name in ("prior", "prior_predictive")}
    return {name: xr.Dataset(each.data_vars, each.coords) for name, each in groups.items() if each is not None}


def cache_special_functions() -> None:
    if metadata.version("pytensor").startswith("2."):
        from bayesinfra.engine.sampling.special import cache_by_name

        cache_by_name()


def low_rank_setting() -> dict[str, Any]:
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def convergence(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """R-hat, bulk ESS and tail ESS of each column of a chains by draws by columns array."""
    with quiet():
        import arviz as az

        data = xr.Dataset({"x": (("chain", "draw", "column"), draws)})
        found = az.rhat(data), az.ess(data, method="bulk"), az.ess(data, method="tail", prob=(0.05, 0.95))
    r_hat, bulk, tail = (np.asarray(each["x"]) for each in found)
    return r_hat, bulk, tail


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pointwise elpd and Pareto k from a draws by points array."""
    with quiet():
        import arviz as az

        group = xr.Dataset({"y": (("chain", "draw", "point"), log_likelihood[None])})
        if az.__version__.startswith("0."):
            result = az.loo(az.InferenceData(log_likelihood=group), pointwise=True, reff=1.0)
            return np.asarray(result.loo_i), np.asarray(result.pareto_k)
        result = az.loo(xr.DataTree.from_dict({"log_likelihood": group}), pointwise=True, reff=1.0)
        return np.asarray(result.elpd_i), np.asarray(result.pareto_k)


def rank_plot(draws: dict[str, np.ndarray], size: tuple[float, float]) -> Any:
    """ArviZ's figure of these chains by draws arrays."""
    import arviz as az

    data = xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})
    data = data.assign_coords({dim: np.arange(length) for dim, length in data.sizes.items()})
    if az.__version__.startswith("0."):
        columns = min(len(draws), 3)
        return _closed(az.plot_rank(data, figsize=size, grid=(-(-len(draws) // columns), columns)), size)
    # Its test takes the draws as independent, hence the thinning.
    tree = xr.DataTree.from_dict({"posterior": data})
    return _closed(az.plot_rank(tree, thin=True, backend="matplotlib", col_wrap=3), size)


def predictive_plot(name: str, seen: np.ndarray, simulated: np.ndarray, size: tuple[float, float], mean: bool) -> Any:
    """ArviZ's figure of values beside a draws by values array: of their `mean`, or of their distribution."""
    import arviz as az

    groups = {
        "observed_data": xr.Dataset({name: ("case", seen)}),
        "posterior_predictive": xr.Dataset({name: (("chain", "draw", "case"), simulated[None])}),
    }
    count = min(len(simulated), 30)
    if az.__version__.startswith("0."):
        data, style = az.InferenceData(**groups), {"figsize": size, "textsize": 8}
        if mean:
            return _closed(az.plot_bpv(data, kind="t_stat", t_stat="mean", **style), size)
        return _closed(az.plot_ppc(data, kind="cumulative", num_pp_samples=count, mean=False, **style), size)
    tree = xr.DataTree.from_dict(groups)
    if mean:
        return _closed(az.plot_ppc_tstat(tree, t_stat="mean", kind="kde", backend="matplotlib"), size)
    return _closed(az.plot_ppc_dist(tree, kind="ecdf", num_samples=count, backend="matplotlib"), size)


def _closed(plot: Any, size: tuple[float, float]) -> Any:
    """The figure of what an ArviZ plot returns, taken from pyplot so that Jupyter does not show it."""
    from matplotlib import pyplot

    figure = plot.viz["figure"].item() if hasattr(plot, "viz") else np.ravel(plot)[0].figure
    pyplot.close(figure)
    figure.set(size_inches=size, layout_engine="constrained")
    for axes in figure.axes:
        axes.tick_params(labelsize=8)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(9)
    return figure
