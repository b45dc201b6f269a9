"""The typhoon-factor regression: against closed forms, the published equation, and its warnings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from tests.findings import found, refused

pytestmark = pytest.mark.long

SYMBOLS = ["x3", "x4", "x5", "x9", "x10"]
TARUMI_SE = {"x3": 2.429, "x4": 18.2, "x5": 8, "x9": 12.6, "x10": 1.47}


def stations(station_sd=0.0, seed=3):
    """Simulated rows in which V = 4 + 1.2·x4 + 0.5·x5, with a scatter of 2."""
    rng, count = np.random.default_rng(seed), 96
    highs = {"x1": 7, "x2": 2.6, "x3": 3, "x4": 25, "x5": 12, "x6": 15, "x7": 5, "x8": 1, "x9": 50, "x10": 8}
    rows = pd.DataFrame({name: rng.uniform(high / 4, high, count) for name, high in highs.items()})
    station = np.arange(count) // 8
    errors = rng.normal(0, 2, count) + rng.normal(0, station_sd, 12)[station]
    speeds = {"v100": 4 + 1.2 * rows["x4"] + 0.5 * rows["x5"] + errors, "u100": rows["x4"] + 4.6 * rows["x3"]}
    return rows.assign(**speeds, station=[f"S{each:02d}" for each in station], sector=np.arange(count) % 8 * 45)


def messages(fit, code):
    return " ".join(note.message for note in fit.warnings if note.code == code)


@pytest.fixture(scope="module")
def published():
    return bi.fit("typhoon-factor")


@pytest.fixture(scope="module")
def weak():
    return bi.fit("typhoon-factor", stations(), coefficients="weak", station_effect=False)


def test_no_records_give_the_published_equation(published):
    assert (published.count, published.diagnostics.ok) == (0, True)
    assert "assumed, not observed" in messages(published, "assumed_uncertainty")
    summary = published.summary()[:6]
    assert (abs(summary["mean"] - [3.254, 1.4, 1.212, 0.374, -0.118, 0.7]) < 0.08 * summary["sd"]).all()
    factor = published.predict("typhoon_factor", **TARUMI_SE).iloc[0]
    assert factor["median"] == pytest.approx(1.064, abs=0.01)
    assert factor["sd"] > 4.5 / 29.38


def test_a_weak_prior_gives_least_squares_and_its_prediction_interval(weak):
    rows = stations()
    design = np.column_stack([np.ones(96), rows[SYMBOLS]])
    estimate, (squares,), *_ = np.linalg.lstsq(design, rows["v100"], rcond=None)
    covariance = np.linalg.inv(design.T @ design) * squares / 88
    errors, summary = np.sqrt(np.diag(covariance)), weak.summary()[:6]
    assert (abs(summary["mean"] - estimate) < 0.12 * errors).all()
    assert summary["sd"].tolist() == pytest.approx(errors, rel=0.06)
    site = np.array([1, *TARUMI_SE.values()])
    factor = weak.predict("typhoon_factor", u100=30, **TARUMI_SE).iloc[0]
    assert factor["mean"] == pytest.approx(site @ estimate / 30, abs=0.003)
    assert factor["sd"] == pytest.approx(np.sqrt(squares / 88 + site @ covariance @ site) / 30, rel=0.04)
    assert not weak.warnings
    table = bi.reference("typhoon-factor", rows)[-1].frame.set_index("term")
    assert table["V"].dropna()[:6].tolist() == pytest.approx(estimate)
    assert {"gumbel_mode (x4)", "typhoons (x5)"} <= set(table["V, stepwise"].dropna().index)


def test_a_stated_error_weighs_its_row_down_and_leaves_the_scatter():
    rows, rng = stations(), np.random.default_rng(1)
    error = np.where(np.arange(96) % 2, 5.0, 0.0)
    rows = rows.assign(v100=rows["v100"] + 20 + rng.normal(0, error), v100_error=error)
    fit = bi.fit(
        "typhoon-factor",
        rows,
        coefficients="weak",
        station_effect=False,
        priors={"residual_sd": "LogNormal(0.693, 0.001)"},
    )
    design = np.column_stack([np.ones(96), rows[SYMBOLS]])
    covariance = np.linalg.inv(design.T / (4 + error**2) @ design)
    estimate, errors = covariance @ design.T @ (rows["v100"] / (4 + error**2)), np.sqrt(np.diag(covariance))
    assert (abs(fit.summary()["mean"][:6] - estimate) < 0.12 * errors).all()
    assert fit.summary()["sd"][:6].tolist() == pytest.approx(errors, rel=0.06)
    assert np.median(bi.fit("typhoon-factor", rows, coefficients="weak").draws("residual_sd")) == pytest.approx(
        2, abs=0.5
    )


def test_each_station_is_forecast_from_the_others(weak, holds_to_its_statement):
    holds_to_its_statement(weak)
    rows, tested = stations(), weak.backtest()
    design, own = np.column_stack([np.ones(96), rows[SYMBOLS]]), rows["station"] == "S00"
    expected = design[own] @ np.linalg.lstsq(design[~own], rows["v100"][~own], rcond=None)[0]
    assert len(tested) == 96 and 0.8 < tested["held"].mean() < 0.98
    assert sorted(tested["mean"][tested["station"] == "S00"]) == pytest.approx(sorted(expected), abs=0.15)


def test_stations_update_the_published_equation_exactly(published, tmp_path):
    rows = stations()
    published.save(tmp_path / "fit.nc")
    updated = bi.load(tmp_path / "fit.nc").update(rows[48:]).update(rows[:56])
    pd.testing.assert_frame_equal(updated.summary(), bi.fit("typhoon-factor", rows).summary())
    assert messages(updated.update(rows[:1].assign(station="new", v100=70), units={"v100": "m/s"}), "surprise")
    for fit in (published, updated):
        fit.report(tmp_path / "fit.html")
        assert "What each predictor adds" in (tmp_path / "fit.html").read_text(encoding="utf-8")


def test_a_shared_error_is_caught_and_the_station_effect_is_a_multivariate_normal(holds_to_its_statement):
    rows = stations(station_sd=2.5).assign(v100_error=np.arange(96) % 3 / 2)
    plain = bi.fit("typhoon-factor", rows, coefficients="weak", station_effect=False)
    shared = plain.refit(as_advised=True)
    assert shared.posterior.identical(bi.fit("typhoon-factor", rows, coefficients="weak").posterior)
    holds_to_its_statement(shared)
    assert {"station_effect": True} in [each.remedy for each in plain.warnings if each.code == "misfit"]
    assert shared.diagnostics.ok
    assert not messages(shared, "misfit")
    comparison = bi.compare({"plain": plain, "shared": shared})
    assert (comparison["fit"][0], comparison.attrs["unit"]) == ("shared", "station")

    pointwise = shared.spec.model.statistics.left_out(shared).values
    for draw in (0, 1500):
        values = {name: shared.draws(name)[draw] for name in ("residual_sd", "station_sd")}
        errors = rows["v100"] - np.column_stack([np.ones(96), rows[SYMBOLS]]) @ shared.draws("coefficient")[draw]
        covariance = values["residual_sd"] ** 2 * np.eye(8) + values["station_sd"] ** 2
        by_station = zip(errors.to_numpy().reshape(12, 8), rows["v100_error"].to_numpy().reshape(12, 8), strict=True)
        expected = [stats.multivariate_normal(cov=covariance + np.diag(sd**2)).logpdf(own) for own, sd in by_station]
        assert pointwise[draw] == pytest.approx(expected)
    known, new = (shared.predict("v100", **TARUMI_SE, **at)["sd"].iloc[0] for at in ({"station": "S03"}, {}))
    assert known < 0.85 * new
    ahead = shared.forecast(pd.DataFrame([TARUMI_SE] * 2).assign(station=["S03", "new"]))
    assert ahead["sd"].tolist() == pytest.approx([known, new], rel=0.05)


def test_shrinkage_keeps_the_real_predictors_and_quiets_the_rest(holds_to_its_statement):
    rows = stations()
    fit = bi.fit("typhoon-factor", rows, predictors="all", coefficients="shrinkage")
    holds_to_its_statement(fit)
    design = np.column_stack([np.ones(96), rows[[f"x{i}" for i in range(1, 11)]]])
    plain, shrunk = np.linalg.lstsq(design, rows["v100"], rcond=None)[0][1:], fit.draws("coefficient").mean(axis=0)[1:]
    idle, spreads = [0, 1, 2, 5, 6, 7, 8, 9], design[:, 1:].std(axis=0)
    assert fit.diagnostics.ok
    assert shrunk[[3, 4]] == pytest.approx([1.2, 0.5], abs=0.15)
    assert np.abs(shrunk * spreads)[idle].sum() < 0.85 * np.abs(plain * spreads)[idle].sum()


def test_the_other_form_regresses_the_factor_and_predicts_these_rows_worse(weak, holds_to_its_statement):
    rows = stations()
    fit = bi.fit("typhoon-factor", rows, response="factor", predictors="x3")
    holds_to_its_statement(fit)
    line = stats.linregress(rows["x3"], rows["v100"] / rows["u100"])
    assert fit.summary()["mean"][:2].tolist() == pytest.approx([line.intercept, line.slope], abs=0.005)
    assert bi.compare({"factor": fit, "v100": weak})["fit"][0] == "v100"


def test_a_predictor_that_never_varies_is_left_to_the_prior(published):
    fit = published.update(stations().assign(x5=0))
    assert found(fit.warnings, "prior_dominates", constant="typhoons", value=0)
    name = "coefficient[typhoons]"
    assert fit.summary()["sd"][name] == pytest.approx(published.summary()["sd"][name], rel=0.08)


def test_predicting_outside_the_training_range_warns(weak):
    inside, outside = (weak.predict("typhoon_factor", **TARUMI_SE | {"x5": x5, "x9": 20, "x10": 3}) for x5 in (8, 1))
    assert not inside.attrs["warnings"]
    assert outside.attrs["warnings"][0]["values"]["predictors"] == ["typhoons"]


def test_refusals_say_the_way_out(weak):
    for rows, options, code in [
        (None, {"coefficients": "weak"}, "no_records"),
        (stations(), {"predictors": "x3,x11"}, "bad_value"),
        (stations(), {"coefficients": "published", "period": 20}, "bad_value"),
        (stations().rename(columns={"v100": "V20", "u100": "U20"}), {}, "other_period"),
        (stations().drop(columns=["station", "sector"]), {"station_effect": True}, "no_station"),
    ]:
        with refused(code):
            bi.fit("typhoon-factor", rows, **options)
    with refused("missing_input"):
        weak.predict("typhoon_factor", x4=12)
    with refused("same_predictor", symbol="x5"):
        weak.predict("typhoon_factor", typhoons=3, **TARUMI_SE)
