"""A model written here, outside the package, gets every verb; its posterior has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.engine import parts
from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.data import Data
from bayesinfra.engine.model import Model
from bayesinfra.engine.options import Options
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.priors.slots import PriorSlot, resolve
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Estimate, Parameter, Pointwise
from bayesinfra.findings.text import say
from bayesinfra.records.schema import Column, Reading, Schema
from bayesinfra.store import comparison, fitfile, fitting
from bayesinfra.store.fit import Settings
from bayesinfra.store.intake import read_files
from tests.findings import refused, warned

COUNTS = [3, 5, 2, 4, 6, 3, 4, 1, 5, 4]


def prepare(setup, records, priors):
    counts = records.frame["storms"].to_numpy(dtype=int)
    return Data(prepared=None, arrays={}, observed={"storms": counts}, dims={"storms": ("year",)})


def statement(graph):
    import pymc as pm

    rate = graph.prior("rate")
    pm.Deterministic("wait", 1 / rate)
    pm.Poisson("storms", rate, observed=graph.observed["storms"], dims="year")


def worst_year(fit, rng):
    storms = Outcome.own(fit, "storms")
    seen, again = storms.observed.max(), storms.simulate(rng).max(axis=1)
    yield Statistic(say("The worst year"), seen, again, say("Storms cluster."), say("Fit the seasons apart."))


def none_in(fit, years):
    return [Estimate("calm", np.exp(-fit.draws("rate") * each), {"years": each}) for each in years]


def answer(fit):
    return Answer(say("The rate is {rate}.", rate=Estimate("rate", fit.draws("rate")).phrase(fit.interval)))


SCHEMA = Schema((Column("storms", "count", "storms in a year"),), (("storms",),))
CALM = Quantity("the chance of no storm", none_in, (Input("years", "how long", "years", above=0),))
STORMS = Model(
    name="storms",
    title="Storms a year",
    source="the Poisson process",
    options=parts.Options(Options, lambda setup: {"rate": PriorSlot("Gamma(2, 1)", "storms a year")}),
    table=parts.Table(lambda setup: SCHEMA, "storms\n3\n"),
    prepare=prepare,
    statement=statement,
    statistics=parts.Statistics(
        worst_year, parts.nothing, lambda fit: Pointwise("year", Outcome.own(fit, "storms").score())
    ),
    quantities=parts.Quantities(
        lambda *_: {"rate": Parameter("storms a year", "per year")}, lambda _: {"calm": CALM}, answer
    ),
    report=parts.Report(lambda fit: ["Years are independent."], parts.nothing),
)


def fit_storms(counts, prior="Gamma(2, 1)", **settings):
    spec = STORMS.configure({})
    files = read_files(spec, pd.DataFrame({"storms": counts}), Reading())
    return fitting.first_fit(bi.Fit, spec, files, resolve(spec.priors(), {"rate": prior}), Settings(**settings))


def assert_is(draws, exact):
    """The draws' mean and quantiles lie within four Monte Carlo errors, at the least ESS that a fit may have."""
    assert abs(draws.mean() - exact.mean()) < 4 * exact.std() / 20
    for p in (0.05, 0.5, 0.95):
        assert abs(np.mean(draws < exact.ppf(p)) - p) < 4 * np.sqrt(p * (1 - p)) / 20


@pytest.fixture(scope="module")
def fit():
    return fit_storms(COUNTS)


def test_posterior_is_the_conjugate_gamma(fit):
    assert fit.diagnostics.ok
    assert fit.warnings == []
    assert_is(fit.draws("rate"), stats.gamma(2 + sum(COUNTS), scale=1 / 11))
    np.testing.assert_allclose(fit.draws("wait"), 1 / fit.draws("rate"))


def test_compiled_model_takes_records_of_another_length(fit):
    updated = fit.update(pd.DataFrame({"storms": [7] * 30}))
    assert_is(updated.draws("rate"), stats.gamma(2 + sum(COUNTS) + 210, scale=1 / 41))
    assert (fit.count, updated.count) == (10, 40)


def test_median_and_bounds_prior_is_sampled_as_stated():
    fitted = fit_storms([3], "median=2, lower=1.5, upper=6")
    grid = np.linspace(0.01, 40, 40000)
    density = np.exp(fitted.priors["rate"].logpdf(grid)) * stats.poisson.pmf(3, grid)
    assert_is(fitted.draws("rate"), stats.rv_histogram((density[1:], grid), density=False))


def test_seed_decides_the_draws_and_threads_do_not(fit, monkeypatch):
    monkeypatch.setenv("BAYESINFRA_CORES", "1")
    np.testing.assert_array_equal(fit_storms(COUNTS[::-1]).draws("rate"), fit.draws("rate"))
    assert not np.array_equal(fit_storms(COUNTS, seed=2).draws("rate"), fit.draws("rate"))


def test_too_short_a_run_is_retried_once_and_then_marked():
    failed = fit_storms(COUNTS, draws=20)
    assert failed.posterior.sizes["draw"] == 8 * 20
    assert not failed.diagnostics.ok
    with warned("sampling_failed"):
        failed.predict("calm", years=1)


def test_misfit_and_a_dominant_prior_are_put_in_words():
    (misfit,) = fit_storms([0] * 30 + [25]).warnings
    assert misfit.code == "misfit"
    assert misfit.message.startswith("Storms cluster. The worst year is 25;")
    assert misfit.message.endswith("would differ this much. Fit the seasons apart.")
    assert [note.code for note in fit_storms([1], "Gamma(400, 400)").warnings] == ["prior_dominates"]


def test_prediction_reads_units_and_refuses_what_it_cannot_use(fit):
    # E[exp(-rate / 2)] under Gamma(39, 11)
    assert fit.predict("calm", years="6 months")["mean"].item() == pytest.approx((11 / 11.5) ** 39, rel=0.03)
    for at, code in [({}, "no_input"), ({"yeers": 1}, "unknown"), ({"years": 0}, "bad_input")]:
        with refused(code):
            fit.predict("calm", **at)


def test_leave_one_out_is_the_exact_negative_binomial(fit):
    wrong = fit_storms(COUNTS, "Gamma(400, 400)")
    found = comparison.compare({"wrong": wrong, "right": fit})
    exact = sum(stats.nbinom.logpmf(count, 2 + sum(COUNTS) - count, 10 / 11) for count in COUNTS)
    assert [row["fit"] for row in found.rows] == ["right", "wrong"]
    assert found.rows[0]["elpd"] == pytest.approx(exact, abs=0.1)
    assert "right predicts better than wrong" in found.sentence
    assert "cannot tell" in bi.compare(fit, fit_storms(COUNTS, seed=2)).attrs["sentence"]
    with refused("other_records"):
        bi.compare(fit, fit_storms([*COUNTS[1:], 9]))


def test_it_saves_and_reports(fit, tmp_path):
    fit.save(tmp_path / "storms.nc")
    loaded = fitfile.load(bi.Fit, tmp_path / "storms.nc", lambda *_: STORMS)
    loaded.report(tmp_path / "storms.html")
    assert fit.answer.sentence in (tmp_path / "storms.html").read_text(encoding="utf-8")


def test_pymc_model_has_the_same_density(fit):
    logp = fit.model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    exact = stats.gamma(2 + sum(COUNTS), scale=1 / 11)
    difference = logp({"rate_log__": np.log(3.0)}) - logp({"rate_log__": np.log(5.0)})
    assert difference == pytest.approx(exact.logpdf(3) - exact.logpdf(5))
