"""What must be true of any fit's statement. PyMC is the reference for the engine's derivations and for the tuning."""

import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import clone_replace

from bayesinfra.engine import graph
from bayesinfra.engine.evaluation import draw_by_draw
from bayesinfra.engine.outcome import Outcome

UNCOMPILED = {"mode": "FAST_COMPILE"}


def holds_to_its_statement(fit, *, tuning_error=1e-6):
    """`tuning_error` is how far a tuned likelihood may bend from the statement's between draws."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = fit.thinned(400)
        _is_a_real_model(fit)
        _scores_agree(fit)
        _simulations_agree(fit)
        _tuning_agrees(fit, tuning_error)
        _arviz_takes_it(fit)


def _is_a_real_model(fit):
    model, trace = fit.model, fit.trace
    assert model.observed_RVs or not fit.count
    assert len(model.potentials) <= 1
    assert "Flat" not in model.str_repr() and "CustomDist" not in model.str_repr()
    assert {each.name for each in model.free_RVs} <= set(trace["posterior"].data_vars)
    for variable in [*model.basic_RVs, *model.data_vars]:
        assert len(model.named_vars_to_dims.get(variable.name, ())) == variable.ndim, variable.name
    for variable in model.data_vars:
        np.testing.assert_array_equal(trace["constant_data"][variable.name], variable.get_value())
    derive = fit.spec.model.quantities.derived
    derived = derive(fit) if derive else {}
    assert set(fit.posterior) <= {*model.named_vars, *derived}


def _outcomes(fit):
    return [Outcome.own(fit, name) for name in fit.data.observed]


def draws(points, output, seed):
    return draw_by_draw(output, points, {}, 0, seed)


def _points(fit, model, count):
    return {each: fit.draws(each.name, count) for each in model.free_RVs}


def _scores_agree(fit):
    model = fit.model
    assert set(fit.data.observed) == {each.name for each in model.observed_RVs}
    for outcome in _outcomes(fit):
        stand_ins = {each: each.type() for each in model.free_RVs}
        variable = clone_replace(model[outcome.name], stand_ins, rebuild_strict=False)
        logp = pm.logp(variable, fit.data.observed[outcome.name], warn_rvs=False)
        points = {stand_ins[each]: values for each, values in _points(fit, model, 4).items()}
        ours = outcome.score()[np.arange(4) * fit.size // 4]
        np.testing.assert_allclose(ours, draws(points, logp, 0), rtol=1e-6, atol=1e-6)


def _simulations_agree(fit):
    """Each element has the same distribution both ways, and PyMC draws nothing but the outcomes afresh."""
    model = fit.model
    names = [each.name for each in (*model.observed_RVs, *model.free_RVs)]
    drawn = pm.sample_posterior_predictive(
        fit.trace, model=model, var_names=names[: len(model.observed_RVs)], random_seed=1, progressbar=False,
        compile_kwargs=UNCOMPILED,
    ).posterior_predictive  # fmt: skip
    for outcome in _outcomes(fit):
        ours = outcome.simulate(fit.rng("test")).reshape(fit.size, -1)
        theirs = drawn[outcome.name].values.reshape(fit.size, -1)
        for level in np.quantile(np.vstack([ours, theirs]), [0.1, 0.5, 0.9], axis=0, method="nearest"):
            gaps = 1.0 * (ours <= level) - (theirs <= level)
            # Five standard errors for each element, and four and a half for all of them together.
            assert np.abs(gaps.mean(axis=0)).max() < 5 * np.sqrt(0.5 / fit.size), outcome.name
            assert abs(gaps.mean()) <= 4.5 * gaps.mean(axis=1).std() / np.sqrt(fit.size) + 1e-12, outcome.name


def _tuning_agrees(fit, error):
    built = graph.build(fit.statement, fit.spec.model.tuning.guided(fit.data, fit.priors), fit.priors, reusable=True)
    with built.model as model:
        tuning = fit.spec.model.tuning.steps(built)
    if tuning.likelihood is not None:
        parts = [pm.logp(each, fit.data.observed[each.name], warn_rvs=False) for each in model.observed_RVs]
        stated = pt.sum([each.sum() for each in (*parts, *model.potentials)])
        assert np.ptp(draws(_points(fit, model, 8), stated - pt.sum(tuning.likelihood), 0)) < error
    points = _points(fit, model, 1)
    for key, step in tuning.steps.items():
        _step_is_exact(step, [key] if isinstance(key, str) else key, isinstance(key, str), points, fit)


def _step_is_exact(step, names, single, points, fit):
    """Its stated log derivative is the numerical one, but for a constant."""
    shapes = [fit.draws(name).shape[1:] for name in names]
    ends = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)])
    flat = pt.vector("flat")
    parts = [flat[a:b].reshape(shape) for a, b, shape in zip(ends, ends[1:], shapes, strict=False)]
    values, stretch = step(parts[0] if single else parts)
    values = pt.concatenate([each.ravel() for each in ([values] if single else values)])
    both = pt.concatenate([values, pt.sum(stretch + pt.zeros_like(parts[0]))[None]])
    size, gaps = ends[-1], []
    for seed in range(2):
        centre = np.random.default_rng(seed).normal(0, 0.5, size)
        tried = centre + 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        others = {each: np.repeat(fit.draws(each.name, 2)[[seed]], len(tried), axis=0) for each in points}
        found = draws(others | {flat: tried}, both, 0)
        jacobian = (found[1 : size + 1, :-1] - found[size + 1 :, :-1]) / 2e-5
        gaps.append(np.linalg.slogdet(jacobian)[1] - found[0, -1])
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-4), names


def _arviz_takes_it(fit):
    import arviz as az

    trace, observed = fit.to_arviz(), [each.name for each in fit.model.observed_RVs]
    assert set(observed) <= set(trace["prior_predictive"].data_vars)
    assert {each.name for each in fit.model.free_RVs} <= set(trace["prior"].data_vars)
    for name in observed:
        assert trace["posterior_predictive"][name].dims[2:] == trace["observed_data"][name].dims
    loo = az.loo(trace)
    assert np.isfinite(loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd)
