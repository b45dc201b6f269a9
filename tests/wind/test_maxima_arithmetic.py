"""The parts of `maxima` that need no sampler, against SciPy, the paper and hand calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesinfra as bi
from bayesinfra.wind import extremes
from bayesinfra.wind.annual import Season, annual_maxima
from bayesinfra.wind.extremes import AnnualMaximum
from bayesinfra.wind.maxima import classical, paper, prepare, sample, storms, tuning
from bayesinfra.wind.maxima.options import MaximaOptions


@pytest.mark.parametrize("shape", [-0.3, 0.0, 1e-14, 0.25])
def test_gev_is_scipys_with_the_opposite_sign_of_shape(shape):
    law, x = stats.genextreme(-shape, 20, 3), np.array([5.0, 15, 20, 29, 45])
    assert AnnualMaximum(20, 3, shape).log_cdf(x) == pytest.approx(law.logcdf(x))
    assert AnnualMaximum(20, 3, shape).log_pdf(x) == pytest.approx(law.logpdf(x))
    assert AnnualMaximum(20, 3, shape).over(0.3).log_cdf(x) == pytest.approx(0.3 * law.logcdf(x))
    assert extremes.return_level(1e12, 20, 3, shape) == pytest.approx(law.isf(1e-12))


def test_classical_gumbel_fits():
    values = np.random.default_rng(1).gumbel(-5e4, 300, 40)
    assert extremes.maximum_likelihood(values) == pytest.approx(stats.gumbel_r.fit(values))
    law = stats.gumbel_r(*extremes.moments(values))
    assert (law.mean(), law.std()) == pytest.approx((values.mean(), values.std(ddof=1)))
    on_the_line = stats.gumbel_r(20, 3).ppf((np.arange(1, 11) - 0.44) / 10.12)
    assert extremes.gringorten(on_the_line[::-1]) == pytest.approx((20, 3))


def test_two_populations_multiply_and_keep_their_far_tail():
    both = AnnualMaximum(np.array([[16.48]]), 2.29, typhoon_rate=np.exp((7.16 - 16.48) / 6.4), typhoon_ratio=6.4 / 2.29)
    ordinary, typhoon = stats.gumbel_r(16.48, 2.29), stats.gumbel_r(7.16, 6.4)
    level = both.return_level([1.01, 50, 1e6])[0]
    assert ordinary.cdf(level) * typhoon.cdf(level) == pytest.approx([1 - 1 / 1.01, 0.98, 1 - 1e-6], rel=1e-9)
    assert level[1] == pytest.approx(32.4, abs=0.05)
    assert both.exceedance([450.0])[0] == pytest.approx(typhoon.sf(450), rel=1e-9, abs=0)


def daily(start, end):
    times = pd.date_range(start, end).to_numpy()
    return times, np.arange(len(times), dtype=float)


def test_incomplete_years_are_left_out_and_named():
    times, values = daily("2000-10-01", "2004-12-31")
    values[pd.DatetimeIndex(times).year == 2002] = np.nan
    found = annual_maxima(times[::-1], values[::-1])
    assert list(found.years) == [2001, 2003, 2004]
    assert list(times[::-1][found.rows].astype("datetime64[D]").astype(str)) == [f"{y}-12-31" for y in found.years]
    assert found.incomplete == pytest.approx({2000: 92 / 366, 2002: 0})
    assert [each.values for each in found.left_out] == [{"year": 2000, "covered": 25}, {"year": 2002, "covered": 0}]


def test_a_season_over_new_year_belongs_to_the_year_of_its_end():
    found = annual_maxima(*daily("2001-01-01", "2003-06-30"), Season.parse("Oct-Mar"))
    assert list(found.years) == [2002, 2003]
    assert list(found.values) == [365 + 89, 730 + 89]
    assert list(found.incomplete) == [2001]


def test_a_change_of_interval_is_no_gap_but_scattered_days_are():
    parts = [("2000", "2000-12-31", "D"), ("2001", "2001-12-31 23:00", "h"), ("2002", "2002-12-31", "10D")]
    times = np.concatenate([pd.date_range(start, end, freq=step) for start, end, step in parts])
    assert list(annual_maxima(times, np.ones(len(times))).years) == [2000, 2001]


def test_copies_of_a_station_add_nothing_and_strangers_add_everything():
    rng = np.random.default_rng(2)
    station, years = np.repeat(np.arange(3), 2000), np.tile(np.arange(2000.0), 3)
    copies, strangers = np.tile(rng.gumbel(size=2000), 3), rng.gumbel(size=6000)
    assert storms.sharing(copies, station, years, one_gumbel=True).inflation == pytest.approx(3)
    assert storms.sharing(strangers, station, years, one_gumbel=True).inflation == pytest.approx(1, abs=0.1)
    assert storms.sharing(copies, station, np.arange(6000.0), one_gumbel=True).inflation == 1


@pytest.mark.parametrize(("years", "expected"), [(35, 5), (8, 35 / (35 - 0.8 * 8))])
def test_shared_storms_cancel_only_over_a_stations_own_years(years, expected):
    place = np.repeat(np.arange(3), [35, 35, years])
    year = np.concatenate([np.arange(35.0), np.arange(35.0), np.arange(years)])
    rows = pd.DataFrame({"year": year, "value": np.random.default_rng(3).gumbel(20, 3, len(place)), "cause": ""})
    # Three stations at a correlation of 0.8.
    sharing, bounded = [storms.Sharing(2.6, 0.8)], pd.DataFrame(columns=["year", "place", *sample.WATCH], dtype=int)
    options = MaximaOptions(pooling="partial")
    group = sample.Sample(
        rows.assign(**sample.WATCH), ["a", "b", "c"], ["all"], place, np.zeros(3, int), sharing, bounded, options
    )
    data = prepare.collapse(group, options.form)
    arrays, precision = data.arrays, tuning.guides(data, {}).arrays["scale_precision"]
    assert arrays["weight"] + arrays["contrast_weight"] == pytest.approx(np.where(place == 2, expected, 5))
    assert 1 / precision[1] == pytest.approx(0.6 * (2 / (35 * 5) + 4 / (years * expected)) / 6)


@pytest.fixture(scope="module")
def reference():
    return {table.title: table.frame for table in bi.reference("chubu-wind")}


def test_reference_gives_gumbel_by_moments(reference):
    moments = reference["Gumbel by moments"].set_index("group").loc[["Gifu", "Matsumoto", "Iida"]]
    assert list(moments["n"]) == [104, 97, 105]
    assert list(moments["A"]) == pytest.approx([0.292, 0.428, 0.630], abs=0.0005)
    assert list(moments["B"]) == pytest.approx([17.04, 16.32, 15.21], abs=0.005)
    assert reference["Plotting positions"].iloc[0].tolist() == ["Gifu", 1, 37.0, 208.0]


def test_the_tests_find_the_papers_groups_but_for_takayama(reference):
    found = {frozenset(own) for _, own in reference["Stations"].groupby("group by the tests")["station"]}
    expected = "Gifu Nagoya Hamamatsu, Matsumoto Owase Ueno Shizuoka, Iida Nagano, Takayama, Kameyama, Tsu"
    assert found == {frozenset(group.split()) for group in expected.split(",")}


def test_a_splice_recovers_a_bent_line_and_leaves_iida_straight(reference):
    spliced = reference["With a second Gumbel spliced on"].set_index("group")
    assert spliced["join"].notna()[["Gifu", "Matsumoto", "Iida"]].tolist() == [True, True, False]
    variates = extremes.period_variate(classical.plotting_periods(200))
    curve = classical.splice(17 + 2 * variates + 4 * np.maximum(variates - 2.5, 0))
    assert curve.level(100) == pytest.approx(17 + 2 * 4.6 + 4 * 2.1, abs=0.7)


def test_printed_figures():
    rows = {row.name: row for row in paper.printed()}
    assert all(row.note for row in rows.values() if row.status != "match")
    assert all(row.status == "match" for name, row in rows.items() if "mean wind" in name)
    assert rows["Table 2, sd of wind at Nagoya"].computed == pytest.approx(4.62, abs=0.01)
    assert rows["Iida group, pairs that pass the Welch test at 2%"].computed == 1
    table_4 = [row.computed for name, row in rows.items() if name.startswith("Table 4")]
    assert table_4 == pytest.approx([29.4, 32.5, 25.8, 27.4, 20.6, 21.5], abs=0.05)


def test_inflation_and_pivot_give_the_scatter_of_repeated_fits():
    """Ten stations that are only loosely tied, where ordinary years are much more alike than the worst."""
    station, years = np.tile(np.arange(10), 100), np.repeat(np.arange(100.0), 10)
    tied = stats.multivariate_normal(cov=0.4 + 0.6 * np.eye(10)).rvs((4000, 100), np.random.default_rng(7))
    records = stats.gumbel_r.ppf(stats.norm.cdf(tied.reshape(4000, -1)))
    fitted = np.array([extremes.maximum_likelihood(values) for values in records])
    found = [storms.sharing(values, station, years, one_gumbel=True) for values in records[:200]]
    inflation, pivot = np.mean([(each.inflation, each.pivot**2) for each in found], axis=0)
    # For n independent values, n times these variances are 1.109 and 1.109 + 0.514y + 0.608y², at y = 3.902.
    assert 12.37 * inflation / 1000 == pytest.approx(np.var(fitted @ [1, 3.902]), rel=0.1)
    assert 1.109 * inflation / 1000 + pivot == pytest.approx(np.var(fitted[:, 0]), rel=0.1)
    assert 1.109 * inflation / 1000 < 0.9 * np.var(fitted[:, 0])


def test_widespread_storms_are_gumbel_and_tied_within_a_year():
    one, same_year, next_year = storms.simulate_widespread(
        np.array([1990.0, 1990, 1991]), 0.5, 20_000, np.random.default_rng(8)
    ).T
    assert stats.kstest(one, "gumbel_r").pvalue > 0.001
    assert stats.kendalltau(one, same_year).statistic == pytest.approx(1 / 3, abs=0.015)
    assert stats.kendalltau(one, next_year).statistic == pytest.approx(0, abs=0.015)
