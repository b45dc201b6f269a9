"""Fits of annual maxima against grids, published values and one another."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.engine.outcome import Outcome
from bayesinfra.wind.maxima import annual_maximum
from bayesinfra.wind.maxima.prepare import at_rows
from bayesinfra.wind.places import places
from tests.findings import found, refused

pytestmark = pytest.mark.long
GROUPS = ["Gifu", "Matsumoto", "Iida"]


@pytest.fixture(scope="module")
def records():
    return bi.read("chubu-wind").rename(columns={"value": "value (m/s)"})


@pytest.fixture(scope="module")
def independent():
    return bi.fit("chubu-wind", dependence="none")


@pytest.fixture(scope="module")
def chubu():
    return bi.fit("chubu-wind")


@pytest.fixture(scope="module")
def two_population():
    return bi.fit("chubu-wind", family="two-population")


@pytest.fixture(scope="module")
def partial():
    return bi.fit("chubu-wind", pooling="partial")


def levels(fit):
    return fit.predict("return_level", period=50).set_index(places(fit)[0])


def messages(fit, code):
    return [note.message for note in fit.warnings if note.code == code]


def series(values, **columns):
    return pd.DataFrame({"year": 1950 + np.arange(len(values)), "value": values, **columns})


def assert_same_mean_and_sd(draws, grid, log_density):
    weights = np.exp(log_density - log_density.max())
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    assert draws.mean() == pytest.approx(mean, abs=0.12 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.1)


def test_chubu_as_independent_values_is_the_grid_posterior(independent):
    found = pd.concat([independent.summary(), independent.predict("return_level")]).set_index(["name", "group"])
    expected = {
        "location": ([17.23, 16.39, 15.17], [0.30, 0.23, 0.18]),
        "scale": ([2.94, 2.17, 1.70], [0.23, 0.18, 0.13]),
        "return_level": ([28.70, 24.86, 21.81], [1.03, 0.79, 0.59]),
    }
    assert independent.count == 370 and independent.diagnostics.ok
    assert independent.labels("group") == ["Gifu", "Iida", "Kameyama", "Matsumoto", "Tsu"]
    for name, (means, sds) in expected.items():
        assert list(found.loc[name].loc[GROUPS, "mean"]) == pytest.approx(means, abs=0.12 * min(sds))
        assert list(found.loc[name].loc[GROUPS, "sd"]) == pytest.approx(sds, rel=0.08)


def test_one_gumbel_misfits_gifu_alone(independent):
    (message,) = messages(independent, "misfit")
    assert message.startswith("The fitted tail is too light in the Gifu group") and 'family="two-population"' in message


def test_sentences_tell_a_group_from_a_station(chubu, records):
    assert "in the Gifu group" in chubu.answer.sentence and "at Tsu" in chubu.answer.sentence
    assert chubu.answer_rows()[chubu.answer.lead]["at"]["group"] == "Tsu"
    assert any("Gifu group (Gifu, Hamamatsu and Nagoya)" in note.message for note in chubu.remarks)
    alone = bi.fit("maxima", records[records["station"] == "Nagoya"])
    design = alone.predict("design_level")["mean"].item()
    assert (
        f" at Nagoya (group Gifu). The design level, which includes parameter uncertainty, is {design:.1f} m/s"
        in alone.answer.sentence
    )


@pytest.mark.parametrize(("group", "expected"), [("Gifu", ["misfit"]), ("Iida", [])])
def test_a_group_fitted_alone(records, group, expected):
    fit = bi.fit("chubu-wind", records[records["group"] == group], dependence="none")
    assert [note.code for note in fit.warnings] == expected


def test_shared_storms_widen_intervals_as_resampling_years_does(chubu, independent):
    assert list(levels(chubu).loc[GROUPS, "sd"]) == pytest.approx([1.67, 1.30, 0.62], rel=0.15)
    assert list(levels(chubu)["median"]) == pytest.approx(list(levels(independent)["median"]), abs=0.25)
    assert levels(chubu).loc["Tsu", "sd"] == pytest.approx(levels(independent).loc["Tsu", "sd"], rel=0.08)


def test_the_log_density_with_shared_storms_is_a_weighted_gumbel_about_a_pivot(chubu):
    sample, density = chubu.prepared, chubu.model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    inflation, pivot = np.transpose([(each.inflation, each.pivot) for each in sample.sharing])
    assert pivot.max() > 0.02
    for location, scale, own_pivot in zip(
        *(chubu.draws(name, 4) for name in ("location", "scale", "pivot")), strict=True
    ):
        turn = pivot * own_pivot
        own = stats.gumbel_r((location - scale * turn)[sample.place], (scale * np.exp(turn / 3.9019387))[sample.place])
        expected = np.sum(own.logpdf(sample.values) / inflation[sample.place])
        expected += np.sum(stats.norm(0, 1e7).logpdf(location) + stats.lognorm(10).logpdf(scale))
        expected += np.sum(stats.norm.logpdf(own_pivot))
        point = {"location": location, "scale_log__": np.log(scale), "pivot": own_pivot}
        assert density(point) == pytest.approx(expected, abs=1e-5)


def test_every_option_holds_to_its_statement(chubu, independent, two_population, partial, holds_to_its_statement):
    for fit in (chubu, independent, two_population, partial):
        holds_to_its_statement(fit)


def test_a_refit_as_advised_is_the_fit_under_that_option(chubu, two_population):
    assert chubu.warnings[0].remedy == {"family": "two-population"}
    assert chubu.answer.sentence.endswith("too light in the Gifu group, so the return levels are too low.")
    assert chubu.refit(as_advised=True).posterior.identical(two_population.posterior)


def test_a_refit_from_a_later_year_keeps_the_earlier_records():
    rows = series(np.random.default_rng(6).gumbel(20, 3, 60) + 8 * (np.arange(60) < 25))
    fit = bi.fit("maxima", rows, family="gumbel")
    assert found(fit.warnings, "misfit", fault="drift").values["year"] == "1975"
    later = fit.refit(since=1975)
    assert (later.spec.options.since, later.count) == ("1975", 35)
    assert later.posterior.identical(bi.fit("maxima", rows[25:], family="gumbel").posterior)
    assert later.retract(1).posterior.identical(fit.posterior)
    with refused("not_held", since="1975"):
        bi.fit("maxima", rows, since=1975).refit(since=1960)


def test_one_stations_tail_is_not_hidden_by_many():
    values = stats.gumbel_r(22, 2.5).ppf((np.arange(7) + 0.5) / 7)
    rows = pd.concat([series(values[[3, 0, 6, 2, 5, 1, 4]], station=f"S{number}") for number in range(4)])
    long = stats.gumbel_r(22, 2.5).ppf((np.arange(34) + 0.5) / 34)[np.random.default_rng(0).permutation(34)]
    fit = bi.fit(
        "maxima",
        pd.concat([rows, series(np.append(long, 55), station="Cape")]).rename(columns={"value": "value (m/s)"}),
        family="gumbel",
    )
    assert "at Cape" in fit.caution and fit.answer.sentence.endswith(fit.caution)


def test_forecast_and_backtest_of_the_next_years_maximum(independent):
    law = stats.gumbel_r(independent.draws("location")[:, 0], independent.draws("scale")[:, 0])
    row = independent.forecast(pd.DataFrame({"station": ["Tsu", "名古屋"]})).iloc[1]
    assert row["station"] == "名古屋" and law.cdf(row["upper"]).mean() == pytest.approx(0.95, abs=0.012)
    with refused("unknown_place", column="station"):
        independent.forecast(pd.DataFrame({"station": ["Tsu", "Osaka"]}))
    tested = independent.backtest(start=1958)
    assert list(tested["year"].unique()) == [1958, 1959] and len(tested) == 24
    isewan = tested.query("year == 1959").set_index("station")
    assert isewan.loc["Nagoya", "observed"] == 37 and not isewan.loc["Nagoya", "held"]


def test_two_populations_mend_gifu(two_population):
    assert 30 < levels(two_population).loc["Gifu", "median"] < 36
    assert two_population.diagnostics.ok and not two_population.warnings


def test_partial_pooling_draws_stations_towards_their_group(partial, chubu, records):
    location = partial.summary().query("name == 'location'").set_index("station")["mean"]
    alone = records.groupby("station")["value (m/s)"].apply(lambda values: stats.gumbel_r.fit(values)[0])
    assert partial.diagnostics.ok and len(location) == 12
    assert alone["Takayama"] < location["Takayama"] < 15.17 < location["Nagano"] < alone["Nagano"]
    assert levels(partial).loc["Tsu", "mean"] == pytest.approx(levels(chubu).loc["Tsu", "mean"], abs=0.25)


def test_gev_is_the_grid_posterior_where_the_upper_end_binds(holds_to_its_statement):
    values = stats.genextreme(0.35, 30, 4).rvs(20, np.random.default_rng(3))
    fit = bi.fit("maxima", series(values), family="gev", priors={"shape": "Normal(0, 0.25)"})
    axes = np.linspace(24, 36, 60), np.geomspace(1.5, 12, 60), np.linspace(-0.95, 0.6, 60)
    grid = dict(zip(("location", "scale", "shape"), np.meshgrid(*axes), strict=True))
    law = stats.genextreme(-grid["shape"], grid["location"], grid["scale"])
    log_density = sum(map(law.logpdf, values)) + stats.norm(0, 0.25).logpdf(grid["shape"])
    assert fit.diagnostics.ok and fit.draws("shape").mean() < 0
    holds_to_its_statement(fit)
    for name, nodes in grid.items():
        assert_same_mean_and_sd(fit.draws(name), nodes, log_density)


def test_two_populations_with_some_causes_are_the_grid_posterior(holds_to_its_statement):
    rng = np.random.default_rng(4)
    pair = np.array([rng.gumbel(16, 2, 30), rng.gumbel(12, 5, 30)])
    values, cause = pair.max(axis=0), np.where(pair[1] > pair[0], "台風", "other")
    cause[:10] = ""
    priors = {"typhoon_rate": "LogNormal(-1, 0.7)", "typhoon_ratio": "Uniform(1.5, 4)"}
    fit = bi.fit("maxima", series(values, cause=cause), family="two-population", priors=priors)
    holds_to_its_statement(fit)
    axes = np.linspace(13, 19, 25), np.geomspace(0.9, 4.5, 25), np.geomspace(0.05, 2, 20), np.linspace(1.6, 3.9, 12)
    location, scale, rate, ratio = np.meshgrid(*axes)
    ordinary, typhoon = (
        stats.gumbel_r(location, scale),
        stats.gumbel_r(location + scale * ratio * np.log(rate), scale * ratio),
    )
    log_density = stats.norm(-1, 0.7).logpdf(np.log(rate))
    for value, label in zip(values, cause, strict=True):
        ways = {"other": ordinary.pdf(value) * typhoon.cdf(value), "台風": typhoon.pdf(value) * ordinary.cdf(value)}
        log_density += np.log(ways.get(label, sum(ways.values())) + 1e-300)
    for name, nodes in {"location": location, "scale": scale, "typhoon_rate": rate, "typhoon_ratio": ratio}.items():
        assert_same_mean_and_sd(fit.draws(name), nodes, log_density)


@pytest.mark.parametrize(("shift", "factor"), [(0, 1e-3), (-500, 1), (1e5, 1e4)])
def test_default_priors_do_not_pull_in_any_unit(shift, factor):
    values = np.random.default_rng(5).gumbel(20, 3, 15)
    fit = bi.fit("maxima", series(shift + factor * values), family="gumbel")
    location, scale = np.meshgrid(np.linspace(12, 28, 200), np.geomspace(0.8, 15, 200))
    log_density = sum(map(stats.gumbel_r(location, scale).logpdf, values))
    assert_same_mean_and_sd((fit.draws("location") - shift) / factor, location, log_density)
    assert_same_mean_and_sd(fit.draws("scale") / factor, scale, log_density)
    assert not messages(fit, "prior_dominates")


def test_a_wide_japanese_row_for_1959_equals_fitting_everything(records, chubu, tmp_path):
    before = bi.fit("chubu-wind", records[records["year"] < 1959])
    row = tmp_path / "1959.tsv"
    row.write_text(
        "西暦\t尾鷲\t上野\t松本\t静岡\t亀山\t津\t名古屋\t岐阜\t浜松\t高山\t飯田\t長野\n"
        "1959\t28.1\t25.5\t24.7\t24.1\t28.4\t36.8\t37.0\t32.5\t26.4\t18.0\t20.5\t18.4\n",
        encoding="utf-8",
    )
    after = before.update(row)
    assert np.array_equal(after.draws("location"), chubu.draws("location"))
    assert "in 1959" in messages(after, "surprise")[0]
    assert after.update(records).count == 370
    assert np.array_equal(after.retract(1).draws("scale"), before.draws("scale"))


def test_predictions_agree_with_scipy_after_saving(chubu, tmp_path):
    chubu.save(tmp_path / "fit.nc")
    fit = bi.load(tmp_path / "fit.nc")
    law = stats.gumbel_r(fit.draws("location")[:, 0], fit.draws("scale")[:, 0])
    design = fit.predict("design_level", period=50, group="Gifu")["mean"].item()
    assert law.sf(design).mean() == pytest.approx(1 / 50)
    assert design > levels(fit).loc["Gifu", "median"] == pytest.approx(np.median(law.isf(1 / 50)))
    chance = fit.predict("exceedance", speed="126 km/h", life=30, group="Gifu")["mean"].item()
    assert chance == pytest.approx(np.mean(1 - law.cdf(35) ** 30))
    assert annual_maximum(fit, "Nagoya").log_cdf([200.0])[:, 0] == pytest.approx(law.logcdf(200), rel=1e-9, abs=0)
    assert not fit.predict("return_level", period=100).attrs["warnings"][1:]
    assert fit.predict("return_level", period=1000).attrs["warnings"][-1]["code"] == "extrapolation"
    with refused("several_places"):
        annual_maximum(fit)
    with refused("bad_input"):
        fit.predict("exceedance")


def test_compare_leaves_out_whole_years(independent, chubu, two_population, records):
    pointwise = independent.spec.model.statistics.left_out(independent)
    last = records[records["year"] == 1959]
    index = [independent.labels("group").index(g or s) for g, s in zip(last["group"], last["station"], strict=True)]
    law = stats.gumbel_r(independent.draws("location")[:, index], independent.draws("scale")[:, index])
    assert pointwise.values.shape == (4000, 35)
    assert pointwise.values[:, -1] == pytest.approx(law.logpdf(last["value (m/s)"]).sum(axis=1))
    ranked = bi.compare({"one": chubu, "two": two_population})
    assert ranked.attrs["unit"] == "year" and "cannot tell" in ranked.attrs["sentence"]
    with refused("other_records"):
        bi.compare(chubu, bi.fit("chubu-wind", records[1:]))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda values: values + 0.25 * np.arange(60), "drift"),
        (lambda values: np.r_[0, values[1:]], "low_value"),
        (lambda values: np.minimum(values, 22), "heavy_tail"),
    ],
)
def test_checks_catch_faulty_records(change, expected):
    values = np.random.default_rng(6).gumbel(20, 3, 60)
    assert not bi.fit("maxima", series(values)).warnings
    assert found(bi.fit("maxima", series(change(values)), family="gumbel").warnings, "misfit", fault=expected)


def test_reports(chubu, partial, two_population, tmp_path):
    for fit in (chubu, partial, two_population):
        fit.report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert "Return levels on Gumbel paper" in page and "Stations share storms" in page and "Kameyama" in page


@pytest.mark.parametrize(
    ("file", "family", "place", "published"),
    [
        ("east_sale.csv", "gumbel", "all", {"location": 27.889, "scale": 2.420}),
        ("portpirie.csv", "gev", "all", {"location": 3.8747, "scale": 0.1980, "shape": -0.050}),
        ("hartford_albany.csv", "gev", "Albany", {"location": 44.58, "scale": 4.368, "shape": 0.098}),
    ],
)
def test_public_records_give_the_maximum_likelihood_values(shared, file, family, place, published):
    fit = bi.fit("maxima", shared / "wind" / file, family=family)
    found = fit.summary().query("group == @place").set_index("name")
    assert fit.diagnostics.ok
    for name, value in published.items():
        assert found.loc[name, "median"] == pytest.approx(value, abs=0.5 * found.loc[name, "sd"])


def test_dutch_stations_with_gaps_fit_together(shared):
    path = shared / "wind" / "nl_gust_35stations.csv"
    fit = bi.fit("maxima", path, units={"value": "0.1 m/s"}, family="gumbel")
    found = levels(fit)
    assert fit.diagnostics.ok and len(found) == 35
    for station, values in pd.read_csv(path, index_col="year").items():
        likeliest = stats.gumbel_r(*stats.gumbel_r.fit(values.dropna() / 10)).isf(1 / 50)
        assert found.loc[station, "median"] == pytest.approx(likeliest, abs=0.5 * found.loc[station, "sd"])


def test_tokyo_downloads_give_calendar_year_maxima(shared):
    fit = bi.fit("maxima", sorted((shared / "wind" / "jma_daily_tokyo").iterdir()), completeness=0.9)
    assert list(fit.prepared.values) == [11.8, 11.0, 12.6, 13.7, 18.2, 17.8, 13.1, 12.4, 9.5]
    assert "2013" in messages(fit, "incomplete_years")[0] and "2023" in messages(fit, "incomplete_years")[0]


def test_simulated_stations_keep_their_distribution_and_share_a_years_storms(chubu):
    rows, gifu = pd.DataFrame({"year": [1990, 1990, 1991]}), chubu.labels("group").index("Gifu")
    drawn = Outcome(chubu, "value", at_rows(chubu, rows, np.full(3, gifu))).simulate(np.random.default_rng(8))
    one, same_year, next_year = annual_maximum(chubu, "Gifu").log_cdf(drawn).T
    alike = chubu.prepared.sharing[gifu].correlation
    assert alike > 0.3 and stats.kstest(-one, "expon").pvalue > 0.001
    assert stats.kendalltau(one, same_year).statistic == pytest.approx(2 / np.pi * np.arcsin(alike), abs=0.03)
    assert stats.kendalltau(one, next_year).statistic == pytest.approx(0, abs=0.03)
