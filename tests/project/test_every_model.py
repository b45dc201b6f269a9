"""Each model, from a fit of format 1 to PyMC and ArviZ. CI runs this file on both PyMC generations."""

import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.engine.sampling.compiled import compiled
from bayesinfra.export import recipe
from bayesinfra.job import plan
from tests.findings import is_a_headline

pytestmark = pytest.mark.long
SAVED = sorted(path for path in (Path(__file__).parents[1] / "fixtures").glob("*-format1.nc"))


@pytest.fixture(
    scope="module", params=[*SAVED, SAVED[0].with_name("kuji-format1-pymc6.nc")], ids=lambda path: path.stem
)
def fits(request):
    """As it was saved, and sampled again under the same options at the model's usual effort."""
    old = bi.load(request.param)
    priors = {name: prior.text for name, prior in old.priors.items()}
    kept = old.spec.options.model_dump(exclude_none=True)
    with bi.language("ja"):
        return old, old.refit(draws=None, tune=None, seed=2, priors=priors, options=kept)


def test_an_old_fit_is_sampled_to_the_same_numbers(fits, tmp_path):
    old, new = fits
    old.report(tmp_path / "old.html")
    then, now = old.summary(), new.summary()
    # Four and a half Monte Carlo errors of a median.
    error = 4.5 * 1.25 * np.sqrt(1 / old.diagnostics.min_ess + 1 / new.diagnostics.min_ess)
    width = (then["upper"] - then["lower"]) / 3.29
    assert (
        new.diagnostics.ok and ((now.loc[then.index, "median"] - then["median"]).abs() <= error * width + 1e-12).all()
    )


def test_a_fit_made_in_japanese_is_shown_in_english_under_a_short_headline(fits, tmp_path):
    fits[1].save(tmp_path / "new.nc")
    fit = bi.load(tmp_path / "new.nc")
    fit.report(tmp_path / "new.html", appendix=False)
    page = (tmp_path / "new.html").read_text(encoding="utf-8").replace(fit.spec.model.source, "")
    assert re.findall(".{0,30}[\u3000-\u30ff].{0,30}", page) == []
    assert is_a_headline(fit.answer.sentence), fit.answer.sentence


def test_it_is_compiled_once_a_machine(fits):
    fit = fits[1]
    tuning = fit.spec.model.tuning
    assert compiled(fit.statement, tuning.steps, tuning.guided(fit.data, fit.priors), fit.priors).density.key


def test_its_workbook_has_curves_and_its_model_file_gives_the_same_records(fits, tmp_path):
    old, new = fits
    new.export(tmp_path / "new.xlsx")
    assert pd.read_excel(tmp_path / "new.xlsx", "Figure 1", header=2, engine="openpyxl")["drawn as"].notna().any()
    zipfile.ZipFile(io.BytesIO(recipe.to_zip(old))).extractall(tmp_path)
    job, columns = plan(tmp_path / "model.toml"), [name for name in old.records if not name.startswith("_")]
    assert (job.spec.options, job.priors) == (old.spec.options, old.priors)
    assert job.records().frame[columns].to_csv(index=False) == old.records[columns].to_csv(index=False)


def test_pymc_and_arviz_take_it(fits):
    import arviz as az
    import matplotlib.pyplot as plt
    import pymc as pm

    old, fit = fits[0], fits[1].thinned(200)
    for each in (old, fit):
        assert {variable.name for variable in each.model.free_RVs} <= set(each.trace["posterior"].data_vars)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        prior = pm.sample_prior_predictive(20, model=fit.model, random_seed=1)
        assert {each.name for each in fit.model.free_RVs} <= set(prior.prior.data_vars)
        if not fit.count:
            return
        drawn = pm.sample_posterior_predictive(fit.trace, model=fit.model, random_seed=1, progressbar=False)
        assert set(drawn.posterior_predictive.data_vars) == set(fit.data.observed)
        trace = fit.to_arviz()
        assert np.isfinite(az.loo(trace).se)
        (getattr(az, "plot_ppc_dist", None) or az.plot_ppc)(trace)
    assert any(axes.has_data() for axes in plt.gcf().axes)
    plt.close("all")
