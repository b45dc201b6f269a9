"""Published curves as the prior, and the day after a disaster with nothing else. The curves and surveys are made up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.job import plan
from tests.findings import refused, warned

PLAIN = "state,median (g),dispersion\nslight,0.3,0.6\nsevere,0.6,0.6\n"
PELICUN = (
    "ID,Demand-Type,Demand-Unit,LS1-Family,LS1-Theta_0,LS1-Theta_1,LS2-Family,LS2-Theta_0,LS2-Theta_1\n"
    "W1,Peak Ground Acceleration,g,lognormal,0.3,0.6,lognormal,0.6,0.6\n"
)
# A lognormal with median 0.3 and dispersion 0.6 has a mean of 0.35917 and a standard deviation of 0.23643.
OPENQUAKE = """<nrml xmlns="urn:x"><fragilityModel><fragilityFunction id="W1" format="continuous"><imls imt="PGA"/>
<params ls="slight" mean="0.35917" stddev="0.23643"/><params ls="severe" mean="0.71833" stddev="0.47286"/>
</fragilityFunction></fragilityModel></nrml>"""


@pytest.fixture(scope="module")
def prior(tmp_path_factory):
    path = tmp_path_factory.mktemp("curves") / "curves.csv"
    path.write_text(PLAIN)
    fit = bi.fit("fragility", curves=path)
    path.unlink()
    return fit


@pytest.mark.parametrize("content", [PLAIN, PELICUN, OPENQUAKE])
def test_each_format_gives_the_same_curves(tmp_path, content):
    (tmp_path / "curves.txt").write_text(content)
    curves = plan("fragility", curves=tmp_path / "curves.txt").spec.frozen["curves"]
    assert [*curves["medians"][0], *curves["dispersions"]] == pytest.approx([0.3, 0.6, 0.6], rel=1e-3)
    assert curves["unit"] == "g"


def test_curves_that_cross_are_refused(tmp_path):
    (tmp_path / "curves.csv").write_text("state,median (g),dispersion\n1,0.6,0.6\n2,0.3,0.6\n")
    with refused("bad_curves", file="curves.csv"):
        bi.fit("fragility", curves=tmp_path / "curves.csv")


def test_with_no_records_the_answer_is_the_curves_and_their_assumed_doubt(prior, tmp_path):
    assert np.median(prior.draws("median"), axis=0) == pytest.approx([0.3, 0.6], rel=0.05)
    assert np.log(prior.draws("median")[:, 0]).std() == pytest.approx(0.4, rel=0.1)
    table = prior.forecast(pd.DataFrame({"intensity (gal)": [0.6 * 980.665]}))
    assert table["mean"][0] == pytest.approx(stats.norm.cdf(np.log(2) / np.hypot(0.6, 0.4)), abs=0.02)
    prior.report(tmp_path / "curves.html", appendix=False)
    prior.save(tmp_path / "curves.nc")
    assert bi.load(tmp_path / "curves.nc").answer.sentence == prior.answer.sentence


def test_a_maps_uncertainty_widens_the_forecast(prior):
    rows = pd.DataFrame({"lon": 135 + np.arange(200) / 1e4, "lat": 35.0, "intensity (g)": 0.05})
    sure, unsure = (prior.forecast(rows.assign(intensity_sd=sd))["mean"][:400:2].mean() for sd in (0, 1))
    assert unsure == pytest.approx(stats.norm.cdf(np.log(1 / 6) / np.sqrt(0.6**2 + 0.4**2 + 1)), abs=0.01)
    assert unsure > 4 * sure


@pytest.mark.long
def test_the_first_survey_moves_its_own_neighbourhood_most(prior, cli, tmp_path):
    rng = np.random.default_rng(0)
    lon = np.repeat([135.0, 135.05, 135.3], 30) + rng.uniform(0, 0.01, 90)
    state = np.where(lon < 135.1, rng.choice([1, 2], 90), rng.choice([0, 1, 2], 90, p=[0.5, 0.38, 0.12]))
    survey = pd.DataFrame({"event": "today", "lon": lon, "lat": 35.0, "intensity (g)": 0.3, "damage_state": state})
    prior.update(survey).save(tmp_path / "today.nc")
    towns = pd.DataFrame({"town": np.repeat(["near", "spared", "far"], 50), "lon": np.repeat([135.03, 135.3, 139], 50)})
    towns.assign(lat=35.0, cost=2, **{"intensity (g)": 0.3}).to_csv(tmp_path / "towns.csv", index=False)
    flags = ("--by", "town", "--survey", 2, "--geojson", "a.geojson", "--report", "a.html", "--at", "loss_ratio=0.2,1")
    done = cli("forecast", "today.nc", "towns.csv", "--event", "today", *flags, "--json")
    assert done.code == 0, done.err
    rows = done.json["rows"]
    slight = {r["at"]["town"]: r["mean"] for r in rows if r["name"] == "subtotal" and r["at"]["state"] == "slight"}
    assert slight["near"] > slight["far"] > slight["spared"]
    whole, *parts = (row["mean"] for row in rows if row["name"] == "loss")
    assert len(parts) == 3 and sum(parts) == pytest.approx(whole)
    first = next(row["at"] for row in rows if row["name"] == "survey")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert first["rank"] == features[first["row"] - 1]["properties"]["survey_rank"] == 1 and first["row"] > 100
    assert features[0]["geometry"]["coordinates"] == [135.03, 35] and "mean_severe" in features[0]["properties"]
    assert "Sites surveyed and proposed" in (tmp_path / "a.html").read_text()
    assert cli("forecast", "today.nc", "towns.csv", "--event", "today", *flags, "--csv").out.count("subtotal") == 6


def test_an_openquake_exposure_table_is_a_list_of_assets(tmp_path):
    (tmp_path / "curves.csv").write_text("taxonomy,state,median PGA (g),dispersion\nAdobe,1,0.1,0.2\nSteel,1,9,0.2\n")
    (tmp_path / "map.csv").write_text("lon,lat,pga (g)\n83,28,1\n83,29,1\n84,28,1\n84,29,1\n")
    (tmp_path / "exposure.csv").write_text(
        "id,lon,lat,number,structural,taxonomy\na1,83.4,28.9,8.0,1000.0,Adobe\na2,83.6,28.2,39.0,5000.0,Steel\n"
    )
    fit = bi.fit("fragility", curves=tmp_path / "curves.csv")
    table = fit.forecast(tmp_path / "exposure.csv", map=tmp_path / "map.csv", columns={"cost": "structural"})
    assert table.set_index("name").loc[["total", "loss"], "median"].tolist() == [8, 8000]


@pytest.mark.parametrize(
    "content",
    [
        "building_class,beta,median_ds1_g,median_ds2_g\nA,0.6,0.3,0.5\nB,0.4,0.7,0.9\n",
        "Building Type,Slight Median (g),Slight Beta,Severe Median (g),Severe Beta\nA,.3,.5,.5,.7\nB,.7,.4,.9,.4\n",
    ],
)
def test_a_table_may_have_a_column_for_each_state(tmp_path, content):
    (tmp_path / "curves.csv").write_text(content)
    curves = plan("fragility", curves=tmp_path / "curves.csv").spec.frozen["curves"]
    assert (curves["groups"], curves["medians"], curves["unit"]) == (["A", "B"], [[0.3, 0.5], [0.7, 0.9]], "g")
    assert curves["dispersions"] == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize(
    "content",
    [
        'state,median (gal),dispersion\n1,"1,200",1\n',
        "level,theta,sigma\n1,1,1\n",
        "median_ds1,median_ds2\n1,2\n",
        "beta_ds1,beta_ds2\n1,2\n",
    ],
)
def test_a_refusal_of_curves_advises_no_flag_of_the_records(cli, content):
    Path("curves.csv").write_text(content)
    done = cli("fit", "fragility", "--set", "curves=curves.csv")
    assert (done.code, "curves.csv" in done.err, "--" in done.err) == (2, True, False)


def test_a_survey_that_names_no_event_is_not_passed_over_in_silence(prior, tmp_path):
    houses = pd.DataFrame({"asset": list("abcd"), "intensity (g)": 0.3})
    survey = houses.assign(damage_state=["none", "slight", "severe", "severe"])
    (tmp_path / "curves.csv").write_text(PLAIN)
    for fit in (prior.update(survey), bi.fit("fragility", survey, curves=tmp_path / "curves.csv")):
        with warned("new_event", event="(unnamed)"):
            assert "a new event" in fit.forecast(houses).attrs["sentence"]
        assert "a new event" not in fit.forecast(houses, event="new").attrs["sentence"]
        assert fit.forecast(houses, event="(unnamed)").query("name == 'total'")["mean"].tolist() == [3, 2]


def test_a_forecast_takes_costs_as_they_are_typed(prior):
    rows = pd.DataFrame({"intensity (g)": 500, "cost": ["1500万円", "¥3,000,000"]})
    loss = prior.forecast(rows, loss_ratio=[0.2, 1]).set_index("name").loc["loss"]
    assert (loss["median"], loss["unit"]) == (18_000_000, "JPY")


def test_a_survey_may_have_its_own_word_for_the_undamaged(tmp_path):
    (tmp_path / "curves.csv").write_text(PLAIN)
    survey = pd.DataFrame({"intensity (g)": 0.3, "damage": ["No damage", "無被害", "Severe"]})
    rows = bi.read("fragility", survey, curves=tmp_path / "curves.csv")
    assert rows["damage_state"].tolist() == ["none", "none", "severe"]


def test_a_map_of_another_kind_is_named_in_the_refusal(prior, tmp_path):
    (tmp_path / "map.csv").write_text("lon,lat,intensity (m)\n135,35,1\n136,35,1\n")
    with refused("not_convertible", file="map.csv"):
        prior.forecast(pd.DataFrame({"lon": [135], "lat": 35}), map=tmp_path / "map.csv")
