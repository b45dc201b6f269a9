"""The directional model's NumPy parts: the paper's equations, the compass, and the faults of a record."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, special, stats

import bayesinfra as bi
from bayesinfra.wind import gomes_vickery as gv
from bayesinfra.wind.directional import compass, dependence, quality, tarumi
from bayesinfra.wind.directional.measured import Measured
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.directional.own_maxima import OwnMaxima
from bayesinfra.wind.directional.series import Series
from tests.findings import refused

TARUMI = {"scale": [2.57, 3.56, 5.30, 4.92], "shape": [1.02, 1.02, 2.00, 1.91], "sd": [2.50, 3.46, 2.46, 2.38]}


def record(days, hours=1, seed=0):
    rng, count = np.random.default_rng(seed), days * 24 // hours
    return pd.DataFrame(
        {
            "time": pd.date_range("2001-01-01", periods=count, freq=f"{hours}h"),
            "speed": np.maximum(5 * rng.weibull(2, count), 0.1).round(1),
            "direction": 10.0 * rng.integers(1, 37, count),
        }
    )


def faults(rows):
    return {note.code: note.values for note in quality.faults(Series.of(rows, 16))}


def test_eq_4_gives_tarumi():
    annual = gv.annual_gumbel(**TARUMI)
    assert annual.mode == pytest.approx([18.19, 25.20, 15.25, 14.83], abs=0.006)
    assert annual.paper_level(100) == pytest.approx([29.382, 40.698, 19.785, 19.461], abs=0.001)
    assert gv.annual_gumbel(**TARUMI, frequency=0.0284).paper_level(100)[0] == pytest.approx(20.8, abs=0.05)


@pytest.mark.parametrize("shape", [1.0, 1.5, 2.0, 4.0])
def test_a_rare_sector_lies_between_the_root_of_eq_3_and_a_constant_wind(shape):
    frequency = np.logspace(-4, 0, 60)
    levels = gv.annual_gumbel(1.0, shape, frequency=frequency).paper_level(100)
    cycles = 2 * np.pi * 675 * 0.36 * stats.weibull_min(shape).std() * shape
    # Eq. 4's mode is only the first step of solving eq. 3, so a level may be 2% under the root.
    speeds = 1.02 * levels
    assert (100 * cycles * frequency * speeds ** (shape - 1) * np.exp(-(speeds**shape)) < 1).all()
    assert levels.argmax() == len(levels) - 1


def test_eq_15_on_the_annual_maximum_keeps_the_definition_of_the_factor():
    annual = gv.annual_gumbel(**TARUMI)
    assert gv.corrected(annual, tarumi.FACTORS).paper_level(100) == pytest.approx(
        [31.44, 43.55, 23.15, 21.99], abs=0.01
    )
    least = gv.least_factor(annual)
    assert least[2] == pytest.approx(0.65, abs=0.005)
    assert gv.corrected(annual, least).scale == pytest.approx(0, abs=1e-9)


def test_table_7_winds_and_every_printed_figure():
    winds = tarumi.table_7_winds()
    assert winds.mode == pytest.approx([30.365, 42.064, 21.224, 20.546], abs=0.001)
    assert winds.scale == pytest.approx([2.832, 3.923, 1.571, 1.451], abs=0.001)
    rows = list(tarumi.printed())
    assert [row.status for row in rows if not row.name.startswith("Table 1")] == ["match"] * 20


def test_the_strongest_of_independent_sectors():
    mode, scale = np.array([20.0, 12, 18]), np.array([1.0, 3, 2])
    level = gv.level_of_any(gv.Gumbel(mode, scale), 50)
    assert stats.gumbel_r.cdf(level, mode, scale).prod() == pytest.approx(0.98, abs=1e-9)


@pytest.mark.parametrize("step", [1, 5, 10, 22.5, 30, 45])
@pytest.mark.parametrize("count", compass.SECTOR_COUNTS)
def test_an_even_wind_is_shared_evenly_whatever_the_step(step, count):
    degrees = np.arange(step, 360.1, step)
    shares = compass.shares(degrees, compass.steps(degrees), count)
    assert shares.sum(axis=0) == pytest.approx(1)
    assert shares.mean(axis=1) == pytest.approx(1 / count)


def test_north_calms_and_repeated_times():
    rows = pd.DataFrame(
        {
            "date": [f"2020-01-01 0{hour}:00" for hour in (0, 1, 2, 3, 4, 4)],
            "ws": [3, 3, 0, 0.2, 2, 6],
            "wd": [0, 360, 360, 0, 90, 100],
        }
    )
    read = bi.read("directional", rows)
    np.testing.assert_array_equal(read["direction"], [360, 360, np.nan, np.nan, 100])
    assert Series.of(read, 16).calm.tolist() == [False, False, True, True, False]


def test_extra_reports_in_bad_weather_count_only_for_maxima():
    rows = record(20)
    extra = rows[:50].assign(time=rows["time"][:50] + pd.Timedelta("17min"), speed=30.0)
    series = Series.of(pd.concat([rows, extra]), 16)
    assert (len(series), series.speed.max(), series.every["speed"].max()) == (len(rows), rows["speed"].max(), 30)


def test_copying_each_reading_does_not_make_the_estimate_surer():
    rows = record(2200, 6)
    copied = record(2200).assign(**{name: rows[name].repeat(6).to_numpy() for name in ("speed", "direction")})
    once, six_times = (dependence.parents(Series.of(each, 16)) for each in (rows, copied))
    assert six_times.covariance[-1, 0, 0] == pytest.approx(once.covariance[-1, 0, 0], rel=0.02)
    assert six_times.independent[-1, 0, 0] == pytest.approx(once.independent[-1, 0, 0] / 6, rel=0.02)


@pytest.mark.parametrize("storm", [9, 60])
def test_a_record_gives_the_most_likely_weibull_of_rounded_speeds(storm):
    rows = record(60)
    speeds = np.append(np.maximum(rows["speed"].round(), 1)[1:], storm)
    classes = stats.CensoredData.interval_censored(np.where(speeds == 1, 0, speeds - 0.5), speeds + 0.5)
    shape, _, scale = stats.weibull_min.fit(classes, 2, floc=0, scale=5)
    parents = dependence.parents(Series.of(rows.assign(speed=speeds), 4))
    assert np.exp(parents.estimate[-1, :2]) == pytest.approx([scale, shape], rel=1e-3)


def test_faults_are_found_and_a_sound_record_has_none():
    rows = record(1461, 3)
    assert not faults(rows)
    late, spell = rows["time"] >= "2003-03-01", rows["time"].between("2002-05-01", "2002-05-06")
    assert faults(rows.assign(speed=rows["speed"] * np.where(late, 1.2, 1)))["step_change"]["day"] == "2003-03"
    stuck = faults(rows.assign(direction=rows["direction"].mask(spell, 123)))["stuck_vane"]
    assert (stuck["value"], stuck["times"]) == (123, 41)
    assert "stuck_anemometer" in faults(rows.assign(speed=rows["speed"].mask(spell, 2.0)))
    assert "E (0)" in faults(rows[~rows["direction"].between(80, 100)])["sparse_sector"]["sectors"]


def test_seasons_are_no_step():
    rows = record(1096, 3)
    assert not faults(rows.assign(speed=rows["speed"] * (1 + 0.4 * np.cos(rows["time"].dt.day_of_year / 58.1))))


def test_three_hourly_maxima_are_raised_by_ln_18():
    rows = record(2300, 3)
    maxima = OwnMaxima.of(Series.of(rows, 16))
    south = rows[rows["direction"].between(170, 190) & (rows["time"] < "2007")]
    expected = np.sort(south.groupby(south["time"].dt.year)["speed"].max())
    line = stats.linregress(-np.log(-np.log((np.arange(1, 7) - 0.44) / 6.12)), expected)
    assert maxima.omissions.all_values()["year"] == 2007
    assert maxima.raised.mode[8] == pytest.approx(line.intercept + line.slope * np.log(18))


def test_a_year_with_a_dead_vane_counts_for_all_directions_only():
    rows = record(2191, 3)
    rows.loc[rows["time"].between("2003-02", "2003-12"), "direction"] = np.nan
    rows.loc[rows["time"].between("2004-02", "2004-06"), ["speed", "direction"]] = 0, np.nan
    maxima = OwnMaxima.of(Series.of(rows, 16))
    south = rows[rows["direction"].between(170, 190) & (rows["time"].dt.year != 2003)]
    for place, own, count in ((8, south, 5), (-1, rows, 6)):
        expected = np.sort(own.groupby(own["time"].dt.year)["speed"].max())
        line = stats.linregress(-np.log(-np.log((np.arange(count) + 0.56) / (count + 0.12))), expected)
        assert maxima.as_read.mode[place] == pytest.approx(line.intercept)
    assert str(maxima.omissions) == "Left out: for the sectors, 2003 (directions missing)."
    assert np.isfinite(maxima.levels(50, np.random.default_rng(0), 9)).all()
    no_vane = OwnMaxima.of(Series.of(record(2191, 3).assign(direction=np.nan), 16))
    assert np.isfinite(no_vane.levels(50, np.random.default_rng(0), 9)[0][0]).tolist() == [False] * 16 + [True]


def test_the_reference_converts_sectors_to_all_directions_as_the_paper_does():
    rows = record(2200, 3)
    parents, maxima, whole = (table.frame for table in bi.reference("directional", rows))
    shape, _, scale = stats.weibull_min.fit(rows["speed"], floc=0)
    assert parents.iloc[-1][["c", "k"]].tolist() == pytest.approx([scale, shape], rel=0.003)
    mode, slope, f = maxima["raised mode"][:16], maxima["1/a"][:16], parents["f (%)"][:16] / 100
    ratio = (mode + slope * np.log(47)) / (mode + slope * np.log(6))
    expected = optimize.brentq(lambda u: stats.gumbel_r.sf(u / ratio, mode, slope) @ f - 0.01, 1, 100)
    assert whole["Σ P·f, times u47/u6"].iloc[-1] == pytest.approx(expected)
    assert (whole["any sector"] > whole["Σ P·f"]).all()


def test_a_table_in_japanese_or_in_shares_reads_the_same():
    rows = pd.DataFrame({"風向": ["南東", "北西"], "f": [0.0284, 0.0859], "C": [2.57, 5.3], "K": [1.02, 2.0]})
    read = bi.read("directional", rows)
    assert read["sector"].tolist() == ["SE", "NW"]
    assert read["frequency"].tolist() == pytest.approx([2.84, 8.59])


TABLE = pd.DataFrame({"sector": ["N", "S"], "frequency": [20, 30], "c": [4, 5], "k": [2, 2]})


@pytest.mark.parametrize(
    ("rows", "options", "code"),
    [
        (record(3), {}, "few_readings"),
        (record(400, 24), {}, "far_apart"),
        (record(20).assign(speed=3.0), {}, "all_equal"),
        (record(20).assign(station=["A", "B"] * 240), {}, "several_stations"),
        (record(20).assign(station="A"), {"station": "B"}, "unknown"),
        (record(20).assign(time=lambda rows: rows["time"].dt.floor("D")), {}, "time_twice"),
        (record(20), {"typhoon_factor": "published"}, "no_typhoons"),
        (record(20), {"typhoon_factor": "absent.nc"}, "no_file"),
        (record(20), {"typhoon_factor": "kuji"}, "other_model"),
        (record(20), {"typhoon_factor": "published", "sectors": 8}, "bad_value"),
        (record(20), {"typhoons": "1,2,3"}, "bad_value"),
        (record(20), {"track": "x.txt"}, "bad_value"),
        (TABLE.assign(sector=["N", "up"]), {}, "bad_sector"),
        (TABLE.assign(frequency=[70, 60]), {}, "over_total"),
    ],
)
def test_refusals_say_the_way_out(rows, options, code):
    with refused(code):
        bi.fit("directional", rows, **options)


def test_a_month_of_weather_overstates_the_shape_and_the_bias_takes_that_off():
    rng, rows, memory = np.random.default_rng(9), record(30), np.exp(-1 / 24)
    errors = []
    for _ in range(300):
        weather = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(rows) + 240))[240:]
        speed = stats.weibull_min.isf(stats.norm.sf(weather), 2, scale=5).round(1).clip(0.1)
        parents = dependence.parents(Series.of(rows.assign(speed=speed), 4))
        errors.append(np.array([parents.estimate[-1, 1], parents.unbiased[-1, 1]]) - np.log(2))
    as_estimated, corrected = np.mean(errors, axis=0) / stats.sem(errors)
    assert as_estimated > 5 and abs(corrected) < 3


def test_a_published_frequency_has_a_binomial_error():
    table = pd.DataFrame({"sector": ["N"], "frequency": [40], "c": [5], "k": [2], "years": [4]})
    published = Measured.of_table(bi.read("directional", table).assign(source=""), DirectionalOptions())
    shares = np.random.default_rng(10).binomial(2922, 0.4, 20_000) / 2922
    assert published.errors[0, 2] == pytest.approx(special.logit(shares).std(), rel=0.02)


def test_the_advice_on_a_step_can_be_followed():
    rows = record(1461, 3)
    rows["speed"] *= np.where(rows["time"] >= "2003-03", 1.2, 1)
    since = faults(rows)["step_change"]["day"]
    later = bi.read("directional", [year for _, year in rows.groupby(rows["time"].dt.year)], since=since)
    assert any("2,920 left out, from before 2003-03" in note["message"] for note in later.attrs["notes"])
    assert later["time"].min() == pd.Timestamp("2003-03-01") and later["time"].max() == rows["time"].max()
