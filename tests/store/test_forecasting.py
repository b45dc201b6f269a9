"""`forecast` and `backtest` on friction, whose posterior is a grid of one variable. The storms are simulated."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.engine import forecasting
from bayesinfra.engine.checks import Statistic, surprise
from bayesinfra.engine.sampling import compiled
from bayesinfra.findings.text import say
from tests.findings import refused

GRID = np.linspace(0.3, 0.8, 1001)


def test_lone_assets_are_summed_up_as_counts_of_one_are():
    """Each column has one more failure among its draws than the last."""
    drawn = np.random.default_rng(0).permutation(np.arange(100)[:, None] < np.arange(101))
    ordered = np.sort(drawn, axis=0)
    expected = np.column_stack([drawn.mean(axis=0), drawn.std(axis=0), ordered[50], ordered[5], ordered[94]])
    for each in (drawn, drawn.astype(int)):
        assert forecasting.summarised(each, 0.9) == pytest.approx(expected)


def chance(limit):
    return stats.norm.cdf(limit, GRID, np.hypot(0.17 / 0.91 * limit, 0.096))


def storms(spread):
    rng = np.random.default_rng(0)
    slid = rng.binomial(80, stats.norm.cdf(0.5, rng.normal(0.56, spread, 12), np.hypot(0.17 / 0.91 * 0.5, 0.096)))
    return pd.DataFrame({"event": list("ABCDEFGHIJKL"), "caissons": 80, "slid": slid, "limit_friction": 0.5})


def predictive_cdf(known, count, total):
    mass = stats.beta.pdf(GRID, 3, 2) * stats.binom.pmf(known["slid"].sum(), known["caissons"].sum(), chance(0.5))
    return np.average(stats.binom.cdf(count, total, chance(0.5)), weights=mass)


@pytest.fixture(scope="module")
def fit():
    return bi.fit("friction", storms(0), shared_error=0)


def test_a_long_table_has_the_total_of_one_row_of_as_many(fit):
    found = fit.forecast(pd.DataFrame({"limit_friction": np.full(20_000, 0.5)}))
    total = found.iloc[-1]
    assert len(found) == 20_001 and found["mean"][:-1].sum() == pytest.approx(total["mean"], rel=0.002)
    shares = [predictive_cdf(storms(0), total[end], 20_000) for end in ("lower", "upper")]
    assert shares == pytest.approx([0.05, 0.95], abs=0.025)


def test_the_command_keeps_labels_and_order(fit, cli, tmp_path):
    fit.save("fit.nc")
    text = "断面;函数;限界摩擦係数;cost\n南;10;0,4;3\n=北;20;0,6;5\n"
    (tmp_path / "rows.csv").write_bytes(text.encode("cp932"))
    table = pd.read_csv(io.StringIO(cli("forecast", "fit.nc", "rows.csv", "--csv").out))
    assert table["name"].tolist() == ["outcome", "outcome", "total", "loss"]
    assert table["section"].tolist()[:2] == ["南", "'=北"]
    assert table["mean"][3] == pytest.approx(3 * table["mean"][0] + 5 * table["mean"][1], rel=0.02)
    told = cli("forecast", "fit.nc", "rows.csv", "--at", "loss_ratio=0.5", "--json", "--report", "f.html").json
    assert told["rows"][1]["at"] == {"row": 2, "section": "=北"}
    first = told["likeliest"][0]
    assert first["at"]["section"] == "=北"
    assert first["at"]["expected_percent"] == pytest.approx(100 * first["mean"] / 20, abs=0.05)
    assert told["rows"][3]["mean"] == pytest.approx(table["mean"][3] / 2)
    assert "<svg" in (tmp_path / "f.html").read_text(encoding="utf-8")


def test_a_column_of_names_under_any_header_is_kept_as_the_label(fit):
    rows = pd.DataFrame({"owner": "city", "piles": [40, 75, 9], "Quay": ["N", "S", "E"], "Asset No": [7, 8, 3]})
    rows = rows.assign(caissons=10, limit_friction=0.5)
    assert fit.forecast(rows)["label"][:3].tolist() == ["N", "S", "E"]
    assert fit.forecast(rows.drop(columns="Quay"))["label"][:3].tolist() == ["7", "8", "3"]
    assert fit.forecast(rows, columns={"label": "owner"})["label"][:3].tolist() == ["city"] * 3
    assert "label" not in fit.forecast(rows, columns={"label": ""})


@pytest.mark.parametrize(
    ("rows", "at", "told"),
    [
        (
            {"limit_friction": [0.5, 0.5], "caissons": [3, None]},
            {},
            {"code": "no_count", "row": 2, "column": "caissons"},
        ),
        (
            {"limit_friction": [0.5, None], "caissons": [3, 3]},
            {},
            {"code": "no_load", "row": 2, "column": "limit_friction"},
        ),
        ({"limit_friction": [0.5, 0.5], "cost": [1, None]}, {}, {"code": "no_cost", "row": 2, "column": "cost"}),
        ({"limit_friction": [0.5]}, {"loss_ratio": 1}, {"code": "no_cost"}),
        ({"limit_friction": [0.5], "cost": [1]}, {"loss_ratio": [0.5, 1]}, {"code": "bad_input"}),
        ({"limit_friction": [0.5]}, {"los_ratio": 1}, {"code": "unknown", "nearest": "loss_ratio"}),
    ],
)
def test_rows_that_would_make_the_total_wrong_are_refused(fit, rows, at, told):
    with refused(**told):
        fit.forecast(pd.DataFrame(rows), **at)


def test_each_storm_is_forecast_without_itself_and_nothing_is_compiled(fit, monkeypatch):
    rows = storms(0)
    bi.fit("friction", rows, shared_error=0)
    monkeypatch.setattr(compiled, "Compiled", lambda *_, **__: pytest.fail("compiled again"))
    tested = fit.backtest()
    assert list(tested["observed"]) == list(rows["slid"]) and "too " not in tested.attrs["sentence"]
    for index, upper in enumerate(tested["upper"]):
        known = rows.drop(index)
        assert predictive_cdf(known, upper - 1, 80) < 0.965 and predictive_cdf(known, upper, 80) > 0.935


def test_intervals_that_miss_are_said_in_everything_built_on_the_fit(cli, tmp_path):
    bi.fit("friction", storms(0.1), shared_error=0).save("fit.nc")
    result = cli("backtest", "fit.nc", "--json").json
    assert result["coverage"] < 0.6 and "too narrow" in result["sentence"]
    cli("report", "fit.nc")
    assert "Forecasts beside what was seen" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    saved = bi.load("fit.nc")
    assert "too_narrow" in [each["code"] for each in saved.forecast(storms(0).drop(columns="slid")).attrs["warnings"]]
    later = saved.update(storms(0)[:1].assign(event="M", caissons=81))
    assert any(each.code == "too_narrow" and "made before step 1" in each.message for each in later.warnings)


def test_few_events_are_too_few_to_tell():
    assert "too few events to tell" in bi.fit("friction", storms(0)[:3]).backtest().attrs["sentence"]
    with refused("few_events"):
        bi.fit("kuji").backtest()


def test_surprise_allows_for_how_many_things_were_looked_at():
    """Of independent normals, the largest of 50 passes z with chance 1 − (1 − 2Φ(−z))^50."""

    simulated = np.random.default_rng(0).normal(size=(50, 4000))

    def chance_of(z):
        pairs = zip([*np.zeros(49), z], simulated, strict=True)
        return surprise([Statistic(say("It"), seen, again) for seen, again in pairs]).values["p"]

    assert chance_of(2.3) == pytest.approx(1 - (1 - 2 * stats.norm.sf(2.3)) ** 50, abs=0.08)
    assert chance_of(8) == pytest.approx(1 / 4001)
