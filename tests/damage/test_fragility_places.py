"""Departures by place. All the surveys here are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import bayesinfra as bi
from bayesinfra.damage.fragility.field.places import positions
from bayesinfra.damage.fragility.field.waves import Waves
from benchmarks.places import buildings
from tests.findings import codes, found, refused

KM = 1 / 111.2


def town(seed, villages=40, houses=150, sd=0.8):
    """Villages on the equator whose departures are alike over 8 km. The curve has a median of 1 and dispersion 0.7."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(2, 40, (villages, 2))
    field = rng.multivariate_normal(np.zeros(villages), sd**2 * np.exp(-cdist(centres, centres) / 8))
    village = np.repeat(np.arange(villages), houses)
    intensity = np.exp(rng.normal(-0.3, 0.5, len(village)))
    capacity = (rng.normal(size=len(village)) - field[village]) / np.hypot(1, sd) * 0.7
    lon, lat = centres[village].T * KM
    columns = {"lon": lon, "lat": lat, "intensity": intensity, "failed": 1 * (np.log(intensity) > capacity)}
    return pd.DataFrame({"event": "A", "asset": np.arange(len(village)), "village": village, **columns})


@pytest.fixture(scope="module")
def houses():
    return town(0)


@pytest.fixture(scope="module")
def first_day(houses):
    return houses.iloc[::25]


@pytest.fixture(scope="module")
def fit(first_day):
    return bi.fit("fragility", first_day.drop(columns="village"))


def test_waves_have_the_exponential_covariance():
    places = np.array([[6371, 0, 0], [6371, 0.3, 0], [6371, 0, 4], [6371, 12, 9]])
    values = Waves.drawn(np.random.default_rng(0), np.full(40_000, 5.0)).at(places)
    np.testing.assert_allclose(np.cov(values.T), np.exp(-cdist(places, places) / 5), atol=0.025)


def test_positions_are_as_far_apart_as_on_the_globe():
    """Tokyo and Osaka stations are 403 km apart; and the date line parts nothing."""
    rows = pd.DataFrame({"lon": [139.767, 135.496, 179.99, -179.99], "lat": [35.681, 34.702, 0, 0]})
    apart = cdist(positions(rows), positions(rows))
    assert (apart[0, 1], apart[2, 3]) == pytest.approx((403, 2.22), rel=0.01)


@pytest.mark.long
def test_the_integrated_field_agrees_with_the_field_sampled_exactly(fit, first_day, houses):
    """The same model written out here, with an unknown for each village, and sampled by plain PyMC."""
    import pymc as pm

    centres = houses.groupby("village")[["lon", "lat"]].first()
    apart = cdist(*[(np.floor(positions(centres) / 0.5) + 0.5) * 0.5] * 2)
    fitted, usual = fit.data.arrays, np.log(first_day["intensity"]).median()
    weights = fitted["trend_weights"][:, cdist(positions(centres), fitted["spot_position"]).argmin(axis=1)]
    with pm.Model():
        median, dispersion = pm.LogNormal("median", 0, 4), pm.LogNormal("dispersion", -0.9, 0.7)
        sd, own = pm.LogNormal("field_sd", -0.2, 0.5), pm.LogNormal("place_sd", -1.2, 0.7)
        covariance = sd**2 * pm.math.exp(-apart / pm.LogNormal("field_range", 2.3, 1.5)) + own**2 * np.eye(len(apart))
        field = pm.Deterministic("field", pm.math.cholesky(covariance) @ pm.Normal("z", shape=len(apart)))
        line = pm.Normal("line", 0, [2, 1])
        tie = pm.MvNormal.dist(np.zeros(2), weights @ covariance @ weights.T)
        pm.Potential("tie", pm.logp(tie, line + weights @ field))
        scale = pm.Deterministic("scale", pm.math.sqrt(1 + sd**2 + own**2) / dispersion)
        probit = (
            pm.math.log(first_day["intensity"].to_numpy() / median) * scale + field[first_day["village"].to_numpy()]
        )
        probit += line[0] + line[1] * (np.log(first_day["intensity"].to_numpy()) - usual)
        pm.Bernoulli("failed", pm.math.invprobit(probit), observed=first_day["failed"].to_numpy())
        exact = pm.sample(
            4000, chains=2, target_accept=0.95, nuts_sampler="nutpie", random_seed=1, progressbar=False
        ).posterior
    draws = {name: exact[name].values.reshape(8000, -1) for name in exact.data_vars}
    for name in ("median", "dispersion", "field_sd", "field_range", "place_sd"):
        ours, theirs = np.log(fit.draws(name)).ravel(), np.log(draws[name]).ravel()
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.25 * theirs.std()), name
        assert ours.std() == pytest.approx(theirs.std(), rel=0.2), name

    rest = houses.drop(first_day.index)
    probit = (
        np.log(rest["intensity"].to_numpy() / draws["median"]) * draws["scale"] + draws["field"][:, rest["village"]]
    )
    probit += draws["line"][:, :1] + draws["line"][:, 1:] * (np.log(rest["intensity"].to_numpy()) - usual)
    failed = np.random.default_rng(0).normal(size=probit.shape) < probit
    sums = pd.DataFrame(failed.T).groupby(rest["village"].astype(str).to_numpy()).sum()
    table = fit.forecast(rest.drop(columns="failed"), by="village")
    ours = table[table["name"] == "subtotal"].set_index("village").loc[sums.index]
    assert np.abs((ours["mean"] - sums.mean(axis=1)) / sums.std(axis=1)).max() < 0.25
    assert (ours["sd"] / sums.std(axis=1)).between(0.85, 1.15).all()


def held(fit, rest):
    table = fit.forecast(rest.drop(columns="failed"), by="village")
    ours = table[table["name"] == "subtotal"].set_index("village")
    seen = rest.groupby(rest["village"].astype(str))["failed"].sum()[ours.index]
    return seen.between(ours["lower"], ours["upper"]).mean(), (ours["upper"] - ours["lower"]).mean()


def test_villages_are_forecast_by_their_own_survey(fit, first_day, houses):
    rest, unplaced = houses.drop(first_day.index), fit.refit(places=False)
    assert held(fit, rest)[0] >= 0.8 > 0.6 > held(unplaced, rest)[0]
    assert held(fit, rest)[1] < 0.85 * held(fit, rest.assign(event="B"))[1]
    assert found(fit.remarks, "places")


def test_the_curves_are_of_an_asset_at_an_unknown_place(fit):
    rng = np.random.default_rng(0)
    far = pd.DataFrame(
        {"event": "B", "lon": rng.uniform(20, 60, 300), "lat": rng.uniform(20, 60, 300), "intensity": 0.5}
    )
    table = fit.refit(event_scatter=False).forecast(far)
    chance = fit.predict("exceedance", intensity=0.5)["mean"].item()
    assert table["mean"][:300].mean() == pytest.approx(chance, abs=0.005)


def test_a_forecast_by_parts_never_takes_them_as_independent(first_day, houses):
    plain = bi.fit("fragility", first_day[["event", "intensity", "failed"]])
    rest = houses.drop(first_day.index)[["event", "village", "intensity", "failed"]]
    table = plain.forecast(rest.drop(columns="failed"), by="village")
    assert held(plain, rest)[0] >= 0.75 and "between places is assumed" in table.attrs["sentence"]
    total = table[table["name"] == "total"]["mean"].item()
    assert table[table["name"] == "subtotal"]["mean"].sum() == pytest.approx(total)
    assert total == pytest.approx(plain.forecast(rest.drop(columns=["failed", "village"]))["mean"].iloc[-1], rel=0.02)


@pytest.mark.long
def test_districts_have_departures_of_their_own(houses):
    rows = houses.rename(columns={"village": "district"}).drop(columns=["lon", "lat"])
    fit = bi.fit("fragility", rows)
    assert np.quantile(fit.draws("district_sd"), 0.01) < 0.8 < np.quantile(fit.draws("district_sd"), 0.99) + 0.15
    again = rows.drop(columns=["failed", "asset"])
    table = fit.forecast(again, by="district")
    ours = table[table["name"] == "subtotal"].set_index("district")["mean"]
    assert stats.pearsonr(ours, rows.groupby(rows["district"].astype(str))["failed"].sum()[ours.index])[0] > 0.98


@pytest.mark.long
def test_records_with_and_without_places_meet_in_any_order(first_day):
    earlier = town(1).iloc[::40][["asset", "intensity", "failed"]].assign(event="Z")
    placed = first_day.drop(columns="village")
    one, other = bi.fit("fragility", earlier).update(placed), bi.fit("fragility", [placed.iloc[::-1], earlier])
    np.testing.assert_allclose(one.draws("median"), other.draws("median"))
    assert {"field_sd", "event_sd"} <= set(one.posterior)


def test_visits_go_where_nothing_is_known_and_not_twice_to_one_place(fit, first_day):
    """Two large towns far from the survey, and a small one beside it."""
    lon, lat = np.repeat([[3, 3], [6, 6], first_day[["lon", "lat"]].iloc[0]], [4, 4, 4], axis=0).T
    rows = pd.DataFrame({"event": "A", "lon": lon, "lat": lat, "intensity": 1.0, "total": np.repeat([900, 900, 50], 4)})
    table = fit.forecast(rows, survey=3)
    visits = table[table["name"] == "survey"]
    assert list(visits["rank"]) == [1, 2, 3] and sorted((visits["row"][:2] - 1) // 4) == [0, 1]
    assert visits["mean"].iloc[0] > 10


@pytest.mark.parametrize(("lon", "lat", "code"), [(np.nan, 35, "half_a_place"), (0, 0, "no_place")])
def test_a_place_that_is_none_is_refused(first_day, lon, lat, code):
    rows = first_day.drop(columns="village").reset_index(drop=True)
    rows.loc[3, ["lon", "lat"]] = lon, lat
    with refused(code, column="lon"):
        bi.read("fragility", rows)


def test_districts_that_are_not_used_change_nothing(houses):
    rows = houses[["village", "intensity", "failed"]].rename(columns={"village": "district"})
    named, plain = bi.fit("fragility", rows, places=False), bi.fit("fragility", rows.drop(columns="district"))
    assert named.data.observed["damage"].tolist() == plain.data.observed["damage"].tolist()


def test_counts_by_district_are_sites_as_before():
    rows = pd.DataFrame({"district": list("abcd"), "intensity": [0.5, 1, 2, 3], "total": 50, "failed": [0, 9, 30, 44]})
    named, plain = bi.fit("fragility", rows), bi.fit("fragility", rows.rename(columns={"district": "asset"}))
    np.testing.assert_array_equal(named.draws("median"), plain.draws("median"))
    assert "places" not in codes(named.remarks)


@pytest.mark.long
def test_whole_villages_without_damage_give_no_false_peak_at_a_wide_field(shared):
    """Nineteen of these 24 villages had no heavy damage. Those that had some agree, so the field is not wide."""
    every = pd.read_csv(shared / "damage" / "laquila2009_buildings.csv.gz")
    village = every.groupby([every["lon"] // 0.012, every["lat"] // 0.009]).ngroup()
    turn = np.random.default_rng(3).permutation(village.max() + 1)[village]
    rows = every[turn <= np.sort(turn)[499]].eval("failed = 1 * (damage_state >= 3)")
    fit = bi.fit("fragility", rows[["lon", "lat", "sa03_g", "building_class", "failed"]])
    assert np.quantile(fit.draws("field_sd"), 0.95) < 1.5


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 1000, 2500])
def test_a_thin_survey_of_many_classes_gives_no_false_peak_at_a_narrow_or_a_wide_field(first):
    """500 simulated buildings in 300 villages, whose field has a size of 0.5 and a range of 5 km."""
    fit = bi.fit("fragility", buildings(np.random.default_rng(1))[first : first + 500])
    for name, truth in {"field_sd": 0.5, "field_range": 5}.items():
        lower, upper = np.quantile(fit.draws(name), [0.05, 0.95])
        assert lower < truth < upper, name


@pytest.mark.long
def test_a_thousand_buildings_settle_the_range():
    """By Laplace's method on a grid of sizes and ranges, a range over 12 km has a chance of about 1%."""
    fit = bi.fit("fragility", buildings(np.random.default_rng(1))[1000:2000])
    assert np.mean(fit.draws("field_range") > 12) < 0.05
