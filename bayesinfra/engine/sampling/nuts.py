"""Drawing from the posterior with nutpie; a run that fails its checks is tried once more, harder."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow
import xarray as xr

from bayesinfra.engine.compat import low_rank_setting, quiet
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph, Priors, Statement
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.sampling.compiled import Compiled, compiled
from bayesinfra.engine.sampling.diagnostics import Diagnostics, diagnose
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.progress import stage

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}
RETRY_ESS = 1500
"""What a retry aims at. With fewer effective draws, the worst of many R-hats passes its limit by chance."""
CORES = "BAYESINFRA_CORES"
"""The environment variable that limits the sampler's threads. The draws do not depend on it."""
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Run:
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    diagnostics: Diagnostics
    effort: Effort
    placed: Mapping[str, str]
    snapshot: Mapping[str, Any] = field(default_factory=dict)


def sample(
    statement: Statement, tune: Callable[[Graph], Tuning], data: Data, priors: Priors, effort: Effort, seed: int
) -> Run:
    # A compiled model holds one set of records at a time, and threads share it.
    with _one_at_a_time:
        with stage(said("Compiling the model (slow only the first time)")), quiet():
            model = compiled(statement, tune, data, priors)
        return _sample(model, data, priors, effort, seed)


def _sample(model: Compiled, data: Data, priors: Priors, effort: Effort, seed: int) -> Run:
    with stage(said("Sampling")), quiet():
        run = _run(model, data, priors, effort, seed)
    if run.diagnostics.ok:
        return run
    # Always shorter steps: a longer run reaches further into the tails, where steps of the same size may diverge.
    accept = 0.99 if run.diagnostics.divergences or effort.target_accept >= 0.9 else 0.9
    longer = int(np.clip(np.ceil(RETRY_ESS / max(run.diagnostics.min_ess or RETRY_ESS, 1)), 3, 8))
    harder = replace(effort, tune=3 * effort.tune, draws=longer * effort.draws, target_accept=accept)
    with stage(said("Sampling again, harder")), quiet():
        return _run(model, data, priors, harder, seed)


def _run(model: Compiled, data: Data, priors: Mapping[str, Prior], effort: Effort, seed: int) -> Run:
    draws, statistics = _nuts(model.for_nutpie(data, priors), effort, seed).get_arrow_trace()
    points = np.concatenate([_kept(chain, "point", effort) for chain in draws])
    shape = effort.chains, effort.draws
    index = {"chain": np.arange(effort.chains), "draw": np.arange(effort.draws)}
    variables = {}
    for name, values in model.expand(points.reshape(effort.chains * effort.draws, -1)).items():
        unnamed = [f"{name}_dim_{axis}" for axis in range(values.ndim - 1)]
        dims = model.graph.model.named_vars_to_dims.get(name, unnamed)
        variables[name] = (("chain", "draw", *dims), values.reshape(*shape, *values.shape[1:]))
    posterior = xr.Dataset(variables, index | {name: list(labels) for name, labels in data.coords.items()})
    sample_stats = xr.Dataset(
        {
            ours: (("chain", "draw"), np.stack([_kept(chain, theirs, effort) for chain in statistics]))
            for theirs, ours in STATISTICS.items()
        },
        index,
    )
    diagnostics = diagnose(posterior, int(sample_stats["diverging"].sum()))
    return Run(posterior, sample_stats, diagnostics, effort, dict(model.graph.placed))


def _kept(chain: Any, name: str, effort: Effort) -> np.ndarray:
    """One column of a chain's Arrow table, without the tuning draws."""
    values = pyarrow.array(chain.column(name)).slice(effort.tune)
    return (values.flatten() if hasattr(values, "flatten") else values).to_numpy(zero_copy_only=False)


def _nuts(model: Any, effort: Effort, seed: int) -> Any:
    import nutpie

    # Not blocking, because nutpie's own wait takes Ctrl-C to mean "return the draws so far".
    sampler = nutpie.sample(
        model,
        draws=effort.draws,
        tune=effort.tune,
        chains=effort.chains,
        cores=int(os.environ[CORES]) if CORES in os.environ else None,
        seed=seed,
        target_accept=effort.target_accept,
        progress_bar=False,
        blocking=False,
        return_raw_trace=True,
        **(low_rank_setting() if effort.low_rank else {}),
    )
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        if "initializ" not in str(error).lower():
            raise
        raise InputError(
            "impossible_records",
            say("The sampler found no parameters under which these records are possible."),
            advice=say("Check the records' units, and that the priors do not rule them out."),
        ) from error
