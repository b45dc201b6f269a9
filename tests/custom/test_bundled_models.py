"""The model files in models/, against the exact references."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.engine.outcome import Outcome

pytestmark = pytest.mark.long


def test_sliding_counts_is_the_papers_grid():
    draws = bi.fit("sliding_counts.py", "kuji").draws("friction_mean")
    assert (draws.mean(), draws.std()) == pytest.approx((0.5559, 0.0232), abs=0.002)


def test_group_gumbel_is_the_grid_posterior():
    fit = bi.fit("group_gumbel.py", "chubu-wind")
    found = fit.summary().query("name == 'level_50_years'").set_index("group").loc[["Gifu", "Matsumoto", "Iida"]]
    assert list(found["mean"]) == pytest.approx([28.70, 24.86, 21.81], abs=0.1)
    assert list(found["sd"]) == pytest.approx([1.03, 0.79, 0.59], rel=0.08)


def test_pole_chain_gives_the_likeliest_chance_of_no_advance():
    fit = bi.fit("pole_chain.py", "pole-decay-pf1")
    draws = fit.draws("step")[:, 0]
    assert fit.diagnostics.ok and draws.mean() == pytest.approx(0.912, abs=draws.std())


def test_typhoon_regression_is_least_squares():
    names = ["gumbel_scale", "gumbel_mode", "typhoons", "moderate_of_sector", "strong_of_sector"]
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(80), rng.uniform([0.5, 8, 0, 5, 0], [3, 22, 12, 40, 6], (80, 5))])
    speeds = design @ [3.254, 1.4, 1.212, 0.374, -0.118, 0.7] + rng.normal(0, 2, 80)  # simulated from eq. 14
    fit = bi.fit("typhoon_regression.py", pd.DataFrame(design[:, 1:], columns=names).assign(v100=speeds))
    best, squares, *_ = np.linalg.lstsq(design, speeds)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / 74)
    for name, value, error in zip(["intercept", *(f"per_{each}" for each in names)], best, errors, strict=True):
        assert (fit.draws(name).mean(), fit.draws(name).std()) == pytest.approx((value, error), abs=0.15 * error)


def test_steel_loss_follows_the_exposure_tests(shared):
    columns = {"site": "试验站", "age": "测试周期", "depth": "腐蚀厚度"}
    path = shared / "deterioration" / "china_steel_exposure.csv"
    fit = bi.fit("steel_loss.py", path, columns=columns, units={"age": "months"})
    oldest = fit.records["age"].to_numpy() == 16
    simulated = Outcome.own(fit, next(iter(fit.data.observed))).simulate(fit.rng("test"))[:, oldest]
    low, high = np.quantile((simulated > 0.2).sum(axis=1), [0.05, 0.95])
    assert fit.diagnostics.ok and oldest.sum() == 18 and low <= 10 <= high < 17
