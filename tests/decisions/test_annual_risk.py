"""annual-risk on stated curves: closed forms, direct simulations, the layouts of a curve, and each refusal."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesinfra as bi
from tests.findings import codes, found, refused

LEVELS = np.geomspace(0.01, 5, 25)
STATED = {"median": 0.5, "dispersion": 0.4}


def power_law(levels=LEVELS, slope=2.5, size=1e-4, **more):
    return pd.DataFrame({"PGA (g)": levels, "annual_rate": size * np.asarray(levels) ** -slope, **more})


def closed_form(median=0.5, dispersion=0.4, slope=2.5, size=1e-4):
    """Cornell's."""
    return size * median**-slope * np.exp((slope * dispersion) ** 2 / 2)


def assess(curve=None, **keys):
    hazard = {"curve": power_law() if curve is None else curve}
    return bi.assess({"study": "annual-risk", "hazard": hazard, "fragility": STATED}, **keys)


def value(result, name, **at):
    (row,) = (each for each in result.rows if each["name"] == name and at.items() <= each["at"].items())
    return row["mean"]


def written(tmp_path, content, encoding="utf-8"):
    (tmp_path / "table.csv").write_text(content, encoding=encoding)
    return tmp_path / "table.csv"


@pytest.mark.parametrize(("slope", "dispersion"), [(1.5, 0.6), (2.5, 0.4), (4, 0.3), (8, 0.05)])
def test_a_power_law_has_its_closed_form(slope, dispersion):
    result = assess(power_law(slope=slope, size=1e-6), fragility={"dispersion": dispersion}, life=80)
    rate = closed_form(0.5, dispersion, slope, 1e-6)
    assert value(result, "failure_rate") == pytest.approx(rate, rel=0.01)
    assert value(result, "failure_probability", life=80) == pytest.approx(1 - np.exp(-80 * rate), rel=0.01)


def test_a_coarse_bent_curve_is_integrated_finely():
    def rate(x):
        return 0.02 * np.exp(-4 * x**0.6)

    levels = np.linspace(0.05, 2, 28)
    result = assess(pd.DataFrame({"im": levels, "rate": rate(levels)}), fragility={"dispersion": 0.7})
    capacity = stats.lognorm(0.7, scale=0.5)
    expected = integrate.quad(lambda x: rate(max(x, 0.05)) * capacity.pdf(x), 0, 20, points=[0.05, 1])[0]
    assert value(result, "failure_rate") == pytest.approx(expected, rel=0.02)


def test_the_intensities_that_bring_the_risk():
    x = np.geomspace(0.01, 500, 200_000)
    below = integrate.cumulative_trapezoid(stats.lognorm.cdf(x, 0.4, scale=0.5) * x**-3.5, x, initial=0)
    result = assess()
    for share in (0.1, 0.5, 0.9):
        expected = np.interp(share, below / below[-1], x)
        assert value(result, "risk_intensity", share_below=share) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("header", "of_rate", "keys"),
    [
        ("return period (years)", lambda rate: 1 / rate, {}),
        ("prob_30yr", lambda rate: -np.expm1(-30 * rate), {}),
        ("30年超過確率(%)", lambda rate: -100 * np.expm1(-30 * rate), {}),
        ("annual exceedance probability", lambda rate: -np.expm1(-rate), {}),
        ("chance", lambda rate: -np.expm1(-50 * rate), {"years": 50}),
    ],
)
def test_every_form_of_a_curve_gives_one_answer(tmp_path, header, of_rate, keys):
    rows = [f"{980.665 * x:.10f},{of_rate(rate):.12e}" for x, rate in power_law().to_numpy()[::-1]]
    curve = written(tmp_path, "\n".join([f"最大加速度(gal),{header}", *rows, ""]), "cp932")
    result = assess(curve, hazard=keys, fragility={"median": "0.5 g"})
    assert value(result, "failure_rate") == pytest.approx(closed_form(), rel=0.01)


def test_a_bare_median_is_in_the_unit_that_the_curve_is_written_in():
    curve = power_law().set_axis(["PGV (cm/s)", "annual_rate"], axis=1)
    for median in (0.5, "0.005 m/s"):
        result = assess(curve, fragility={"median": median})
        assert value(result, "failure_rate") == pytest.approx(closed_form(), rel=0.01)


def openquake(tmp_path, comment="#,,,\"kind='mean', investigation_time=50.0, imt='PGA'\""):
    lines = [comment, ",".join(["lon", "lat", "depth", "poe-0.0", *(f"poe-{x:.7f}" for x in LEVELS)])]
    for lon, size in ((135, 1e-4), (136, 3e-4), (137, 0)):
        chances = -np.expm1(-50 * size * LEVELS**-2.5)
        lines.append(",".join(map(str, [lon, 35, 0, chances[0], *chances])))
    return written(tmp_path, "\n".join([*lines, ""]))


def test_assets_take_the_nearest_of_openquakes_sites(tmp_path):
    listed = pd.DataFrame({"id": list("abc"), "lon": [136.02, 135, 137], "lat": 35.01, "number": [2, 1, 5]})
    result = assess(openquake(tmp_path), assets={"file": listed, "value": "$1M"}, fragility={"median": "490.3 gal"})
    assert value(result, "annual_loss") == pytest.approx(7e6 * closed_form(), rel=0.01)
    each = result.findings.lists[0].frame
    assert each["yearly rate, state 1"].tolist() == pytest.approx(closed_form() * np.array([3, 1, 0]), rel=0.01)
    found(result.remarks, "sites_together", count=3)
    with refused("far_from_site", key="assets.file", column="lon"):
        assess(openquake(tmp_path), assets={"file": listed.assign(lat=36)})
    with refused("missing_key", key="hazard.site"):
        assess(openquake(tmp_path))
    with refused("missing_key", key="hazard.years"):
        assess(openquake(tmp_path, "# mean"))


def test_one_assets_loss_levels_are_those_of_its_states():
    keys = {"median": [0.2, 0.5], "states": ["slight", "collapse"]}
    assets = {"value": "1.2億円", "loss_ratios": ["10%", 1]}
    slight, collapse = closed_form(0.2), closed_form(0.5)
    periods = [0.9 / slight, 1.1 / slight, 0.9 / collapse, 1.1 / collapse]
    result = assess(fragility=keys, assets=assets, return_periods=periods)
    assert value(result, "annual_loss") == pytest.approx(1.2e8 * (0.1 * slight + 0.9 * collapse), rel=0.01)
    assert [value(result, "loss_level", period=each) for each in periods] == pytest.approx([0, 1.2e7, 1.2e7, 1.2e8])


@pytest.mark.parametrize(("count", "event_sd"), [(6, 0.5), (150, 0.0), (150, 0.8)])
def test_a_lists_losses_match_a_simulation_of_every_asset(count, event_sd):
    rng, events, rate = np.random.default_rng(0), 200_000, 0.05
    listed = pd.DataFrame({"value": rng.lognormal(0, 0.8, count), "factor": rng.uniform(0.7, 1.4, count)})
    listed["site"] = rng.choice(["near", "far"], count)
    curve = pd.concat([power_law(site="near"), power_law(size=4e-5, site="far")])
    result = assess(
        curve,
        fragility={"median": [0.2, 0.5], "event_sd": event_sd},
        assets={"file": listed, "loss_ratios": [0.2, 1]},
        return_periods=[200, 1000],
    )

    # Every event that is rarer than `rate`, from capacities whose logarithms share a normal part.
    rarity, shared = rate * rng.random(events), event_sd * rng.normal(size=events)
    losses = np.zeros(events)
    for worth, factor, site in listed.itertuples(index=False):
        intensity = factor * (rarity / {"near": 1e-4, "far": 4e-5}[site]) ** (-1 / 2.5)
        strength = np.exp(0.4 * (shared + rng.normal(size=events)) / np.hypot(1, event_sd))
        losses += worth * (0.2 * (intensity > 0.2 * strength) + 0.8 * (intensity > 0.5 * strength))
    for period in (200, 1000):
        # The level is right if the simulation passes it as often as it should, to 8%.
        low, high = np.quantile(losses, 1 - np.array([1.08, 0.92]) / period / rate)
        assert low <= value(result, "loss_level", period=period) <= high
    sizes = listed["site"].map({"near": 1e-4, "far": 4e-5})
    each = listed["value"] * sum(
        step * closed_form(median / listed["factor"], size=sizes) for step, median in ((0.2, 0.2), (0.8, 0.5))
    )
    assert value(result, "annual_loss") == pytest.approx(each.sum(), rel=0.01)
    assert result.findings.lists[0].frame["yearly loss"].tolist() == pytest.approx(each.tolist(), rel=0.01)


def test_alternatives_save_the_present_value_of_their_lower_losses():
    alternatives = {"brace": {"cost": "$5k", "median_factor": 1.3}, "rebuild": {"cost": "$10k", "median": "1 g"}}
    result = assess(assets={"value": "$2M"}, alternatives=alternatives, discount_rate="3%", life=40)
    annuity = integrate.quad(lambda year: np.exp(-0.03 * year), 0, 40)[0]
    for name, cost, median in (("brace", 5e3, 0.65), ("rebuild", 1e4, 1)):
        expected = 2e6 * (closed_form() - closed_form(median)) * annuity / cost
        assert value(result, "benefit_cost", alternative=name) == pytest.approx(expected, rel=0.01)
    assert value(result, "benefit_cost", alternative="brace") > value(result, "benefit_cost", alternative="rebuild")
    assert result.findings.detail.values["best"] == "rebuild"
    assert value(result, "probability_best", alternative="rebuild") == 1


@pytest.mark.parametrize(("levels", "code"), [((0.01, 0.5), "curve_ends_early"), ((0.3, 5), "curve_starts_late")])
def test_a_short_curve_is_told_how_far_to_reach(levels, code):
    with refused(code, key="hazard.curve") as caught:
        assess(power_law(np.geomspace(*levels, 9)))
    needed = caught.value.finding.values["needed"].values["value"]
    result = assess(power_law(np.geomspace(min(levels[0], needed), max(levels[1], needed), 9)))
    assert value(result, "failure_rate") == pytest.approx(closed_form(), rel=0.02)
    assert 0.1 < needed < 1.2


@pytest.mark.parametrize(
    ("content", "code", "facts"),
    [
        ("im,rate\n0.1,0.01\n0.2,0.02\n0.4,0.001\n", "curve_rises", {"row": 3, "column": "rate", "level": 0.2}),
        ("im,rate\n0.1,0.01\n0.1,0.002\n", "level_twice", {"row": 3, "column": "im"}),
        ("im,rate\n0.1,0.01\n0.2,\n0.3,0.001\n", "no_value", {"row": 3, "column": "rate"}),
        ("im,poe_50yr\n0.1,10\n0.2,2\n", "too_high", {"row": 2, "column": "poe_50yr"}),
        ("im,rate\n0,1\n0.1,0.01\n", "short_curve", {"row": 2}),
        ("im,probability\n0.1,0.1\n0.2,0.02\n", "missing_key", {"key": "hazard.years"}),
        ("lon,lat,poe-0.1,poe-0.2\n135,35,0.1,x\n", "no_value", {"row": 2, "column": "poe-0.2"}),
    ],
)
def test_a_bad_curve_is_refused_by_its_row(tmp_path, content, code, facts):
    with refused(code, **facts):
        assess(written(tmp_path, content))


SHORT = {"assets.value": 1, "hazard.curve": power_law(LEVELS[:20])}
BRACE = {"discount_rate": 0.03, "alternatives.brace": {"cost": 1, "median_factor": 1.2}}


@pytest.mark.parametrize(
    ("keys", "code", "key"),
    [
        ({"fragility.measure": "Sa(0.3 s)"}, "measures_differ", "hazard"),
        ({"hazard.measure": "Sa(1 s)"}, "measures_differ", "hazard.measure"),
        ({"fragility.median": "40 m/s"}, "not_convertible", "fragility.median"),
        ({"fragility.median": [0.5, 0.3]}, "bad_value", "fragility.median"),
        ({"fragility.dispersion": None}, "bad_value", "fragility"),
        ({"hazard.years": 50}, "unused_key", "hazard.years"),
        ({"hazard.site": "Kobe"}, "unknown", "hazard.site"),
        ({"hazard.fit": "chubu-wind"}, "bad_value", "hazard"),
        ({"fragility.median": [0.3, 0.5], "assets.value": 1}, "missing_key", "assets.loss_ratios"),
        ({"assets.value": 1, "assets.loss_ratios": [0.1, 1]}, "bad_value", "assets.loss_ratios"),
        (BRACE, "missing_key", "assets.value"),
        (BRACE | {"assets.value": "1億円"}, "amount_in_doubt", "alternatives.brace.cost"),
        ({"assets.value": 1, "assets.file": pd.DataFrame({"value": [2]})}, "given_twice", "assets.value"),
        ({"assets.file": pd.DataFrame({"id": ["a", "b"], "value": [None, 2]})}, "no_value", "assets.file"),
        (SHORT | {"return_periods": 1e5}, "curve_ends_early", "return_periods"),
    ],
)  # fmt: skip
def test_bad_input_names_its_key(keys, code, key):
    with refused(code, key=key):
        assess(**keys)


def test_a_study_file_finds_its_tables_and_keeps_names_as_text(cli, tmp_path):
    (tmp_path / "port").mkdir()
    power_law().to_csv(tmp_path / "port" / "hazard.csv", index=False)
    (tmp_path / "port" / "quays.csv").write_text('施設名,再調達価額(千円)\n=1+1,"120,000"\n<b>北</b>,3億円\n', "cp932")
    (tmp_path / "port" / "risk.toml").write_text(
        'study = "annual-risk"\nhazard.curve = "hazard.csv"\nassets.file = "quays.csv"\n'
        "fragility = { median = 0.5, dispersion = 0.4 }\n"
    )
    outcome = cli("assess", tmp_path / "port" / "risk.toml", "--json", "-o", "risk.html")
    (loss,) = (row for row in outcome.json["rows"] if row["name"] == "annual_loss")
    assert (loss["unit"], loss["mean"]) == ("JPY a year", pytest.approx(4.2e8 * closed_form(), rel=0.01))
    page = (tmp_path / "risk.html").read_text()
    assert "&lt;b&gt;北" in page
    assert tmp_path.name not in outcome.out + page
    assert cli("export", "port/risk.toml", "-o", "risk.xlsx").code == 0
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "risk.xlsx")["Each asset"] for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


def test_rows_that_may_be_lost_or_doubled_are_warned_of(tmp_path):
    result = assess(assets={"file": written(tmp_path, "id,value\na,2\nb,3\na,2\nc,\n")})
    found(result.warnings, "repeated_rows", row_numbers=[4])
    found(result.warnings, "skipped", row_numbers=[5])


def test_a_site_with_no_hazard_still_gets_a_report(tmp_path):
    result = assess(openquake(tmp_path), hazard={"site": 3}, assets={"value": 5, "count": 40})
    result.report(tmp_path / "calm.html")
    assert (value(result, "annual_loss"), codes(result.warnings)) == (0, ["implausible"])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Annual Frequency of Exceedance", lambda rate: f"{rate:.4E}"),
        ("annual rate", lambda rate: f"1/{1 / rate:.0f}"),
        ("annual exceedance probability", lambda rate: f"{-100 * np.expm1(-rate):.9f}%"),
        ("AEP (%)", lambda rate: f"{-100 * np.expm1(-rate):.9f} %"),
    ],
)
def test_rates_and_chances_as_agencies_write_them(tmp_path, header, cell):
    lines = (f"{level},{cell(1e-5 * level**-2.5)}\n" for level in LEVELS[LEVELS > 0.05])
    result = assess(written(tmp_path, f"Ground Motion (g),{header}\n{''.join(lines)}"))
    assert value(result, "failure_rate") == pytest.approx(closed_form(size=1e-5), rel=0.01)


@pytest.mark.parametrize("measure", ["10-minute mean", "10分間平均"])
def test_a_ten_minute_mean_is_a_mean_wind(measure):
    curve = power_law().rename(columns={"PGA (g)": "mean wind (m/s)"})
    result = assess(curve, fragility={"measure": measure})
    assert value(result, "failure_rate") == pytest.approx(closed_form(), rel=0.01)
