"""The grid, the beta hand-over, Goda's formula and the table's rules; nothing here samples."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesinfra as bi
from bayesinfra.damage.friction.goda import wave_length
from bayesinfra.damage.friction.loads import waves
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.friction.paper import printed
from tests.findings import refused

MADE_UP = pd.DataFrame({"event": ["B", "C"], "caissons": [40, 60], "slid": [11, 0], "limit_friction": [0.5, 0.35]})
WAVES = {"wave_height": 8.05, "significant_height": 5.796, "wave_period": 11.4, "wave_angle": 15, "slope": 0.01}
SECTION = {"depth": 10.1, "mound_depth": 5.6, "base_depth": 7.1, "crest_height": 3.4, "width": 15, "weight": 2500}


def case(**changes):
    return pd.DataFrame([{"caissons": 10, "slid": 1} | WAVES | SECTION | changes])


def exact(records, **keys):
    return bi.reference("friction", records, **keys)[0].frame.iloc[0]


@pytest.mark.parametrize(
    ("options", "mean", "sd"),
    [
        ({}, 0.5559, 0.0232),
        ({"shared_error": 0.5}, 0.5452, 0.0568),
        ({"shared_error": 1}, 0.5335, 0.0758),
        ({"distribution": "lognormal"}, 0.5530, 0.0227),
    ],
)
def test_grid_gives_kuji(options, mean, sd):
    assert tuple(exact("kuji", **options)[["mean", "sd"]]) == pytest.approx((mean, sd), abs=6e-5)


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        ("Uniform(0.6, 0.8)", stats.uniform(0.6, 0.2)),
        ("LogNormal(0, 1)", stats.lognorm(1)),
        ("Normal(0.3, 0.01)", stats.norm(0.3, 0.01)),
    ],
)
@pytest.mark.parametrize("slid", [0, 11])
def test_grid_takes_any_prior(text, prior, slid):
    def moment(power):
        def density(c):
            return c**power * prior.pdf(c) * stats.binom.pmf(slid, 40, stats.norm.cdf(0.5, c, 0.15))

        return integrate.quad(density, 0, 500, points=[0.3, 0.4, 0.6, 0.8, 2, 20], epsabs=0, limit=200)[0]

    row = exact(MADE_UP[:1].assign(slid=slid), sigma_z=0.15, priors={"friction_mean": text})
    assert row["mean"] == pytest.approx(moment(1) / moment(0), abs=0.005 * row["sd"])


def test_hand_over_follows_the_order_given_and_shows_its_drift():
    forward, backward = (
        bi.reference("friction", files)[1].frame for files in (["kuji", MADE_UP], [MADE_UP[::-1], "kuji"])
    )
    assert tuple(forward.loc[0, ["beta_q", "beta_s"]]) == pytest.approx((255.5, 204.1), abs=0.1)
    assert forward["exact_mean"].tolist() == pytest.approx([0.5559, 0.5656, 0.5764], abs=6e-5)
    assert backward["event"].tolist() == ["C", "B", "1991-02"]
    assert backward["exact_mean"].iloc[-1] == pytest.approx(0.5764, abs=6e-5)
    assert abs(backward["mean"].iloc[-1] - forward["mean"].iloc[-1]) > 1e-4

    grid = np.linspace(0, 1, 4001)
    chance = stats.norm.cdf(0.5, grid, np.hypot(0.5 * 0.17 / 0.91, 0.096))
    second = np.average(grid, weights=stats.beta.pdf(grid, 255.5, 204.1) * stats.binom.pmf(11, 40, chance))
    assert forward.loc[1, "drift"] == pytest.approx(second - 0.5656, abs=6e-5)


def test_unlabelled_rows_are_storms_of_their_own_and_sections_share_one():
    twice = pd.concat([MADE_UP[:1].assign(section=name) for name in "ab"])
    sds = [
        exact(rows, shared_error=1)["sd"]
        for rows in (twice.drop(columns="event"), twice.assign(event=["x", "y"]), twice)
    ]
    assert sds[0] == pytest.approx(sds[1])
    assert sds[2] == pytest.approx(exact(MADE_UP[:1].assign(caissons=80, slid=22), shared_error=1)["sd"], rel=1e-3)
    assert sds[2] > 1.2 * sds[0]


def test_printed_figures_match_or_say_why():
    odd = {row.name: row for row in printed() if row.status != "match"}
    assert all(row.note for row in odd.values())
    assert [name for name, row in odd.items() if row.status == "differs"] == ["Kuji: mean friction after the storm"]


def test_goda_check_case():
    goda = waves(case(), FrictionOptions())
    assert (goda.surface_pressure[0], goda.toe_pressure[0]) == pytest.approx((97.29, 65.74), rel=1e-3)
    read = bi.read("friction", case())
    assert tuple(read.loc[0, ["horizontal_force", "uplift"]]) == pytest.approx((937.3, 493.0), rel=1e-3)
    assert "extrapolation" not in [note["code"] for note in read.attrs["notes"]]
    turned = bi.read("friction", case(wave_angle=-30), angle_shift=15)
    assert turned["horizontal_force"].item() == pytest.approx(937.3, rel=1e-3)


def test_breaking_limits_the_highest_wave():
    def highest(**changes):
        return waves(case(wave_height=np.nan, **changes), FrictionOptions()).wave_height[0]

    # By Goda's formulas an offshore height of 6.3 m gives both of the check case's heights.
    assert highest() == pytest.approx(8.05, abs=0.01)
    assert highest(significant_height=5, wave_period=12, depth=10) == pytest.approx(7.85, abs=0.01)
    assert highest(significant_height=2) == highest(significant_height=2, depth=60) == pytest.approx(3.6)
    assert bi.read("friction", case(wave_height=np.nan))["horizontal_force"].item() == pytest.approx(937.3, rel=2e-3)
    with pytest.warns(bi.FitWarning, match="give slope"):
        bi.read("friction", case(wave_height=np.nan, slope=np.nan))


def test_wave_length_has_its_deep_and_shallow_limits():
    assert wave_length([5, 200], [4000, 1]) == pytest.approx([9.80665 * 25 / (2 * np.pi), 200 * 9.80665**0.5], rel=1e-4)


def test_impulsive_term_peaks_on_takahashis_worst_mound():
    worst = case(wave_height=6, mound_depth=0.4 * 10.1, wave_angle=0, berm_width=0.12 * float(wave_length(11.4, 10.1)))
    plain, impulsive = (waves(worst, FrictionOptions(impulsive=flag)) for flag in (False, True))
    assert impulsive.alpha_impulsive[0] == pytest.approx(6 / 4.04)
    assert impulsive.surface_pressure[0] == pytest.approx((plain.alpha_1[0] + 6 / 4.04) * 1.03 * 9.80665 * 6)
    assert impulsive.uplift == plain.uplift
    # By hand, with L = 107.5 m: δ11 = −0.0980, δ22 = −0.1272, so 1.4375 × cos(0.6235) / cosh(1.960).
    assert waves(case(berm_width=8), FrictionOptions()).alpha_impulsive[0] == pytest.approx(0.322, abs=0.002)
    with pytest.warns(bi.FitWarning, match="impulsive=True"):
        bi.read("friction", worst)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"wave_height": 12}, "would break"),
        ({"wave_period": 600}, "wind waves"),
        ({"wave_angle": 75}, "along the wall"),
        ({"slope": 0.1}, "steeper than"),
        ({"mound_depth": 3}, "slam"),
    ],
)
def test_waves_outside_godas_range_are_warned_of(changes, told):
    with pytest.warns(bi.FitWarning, match=f"extrapolation.*{told}"):
        bi.read("friction", case(**changes))


@pytest.mark.parametrize(
    ("rows", "options", "told"),
    [
        (case(base_depth=11), {}, {"code": "impossible_load", "row": 1, "column": "base_depth"}),
        (case(mound_depth=8), {}, {"code": "impossible_load", "row": 1, "column": "mound_depth"}),
        (case(weight=400), {}, {"code": "impossible_load", "row": 1, "column": "weight"}),
        (case(width=np.nan), {}, {"code": "no_load", "row": 1, "column": "width"}),
        (case(significant_height=9), {}, {"code": "impossible_load", "row": 1, "column": "significant_height"}),
        (case(), {"impulsive": True}, {"code": "no_load", "row": 1, "column": "berm_width"}),
        (MADE_UP.assign(limit_friction=[0.5, np.nan]), {}, {"code": "no_load", "row": 2, "column": "limit_friction"}),
        (MADE_UP.assign(site="new"), {}, {"code": "reserved_label", "row": 1, "column": "site"}),
        (MADE_UP, {"sigma_z": 0.15, "distribution": "lognormal"}, {"code": "bad_value"}),
        (MADE_UP, {"shared_error": 1.5}, {"code": "bad_value", "key": "shared_error.constrained-float"}),
    ],
)
def test_impossible_records_and_options_are_refused(rows, options, told):
    with refused(**told):
        bi.read("friction", rows, **options)


def test_rows_of_one_japanese_table_may_use_different_forms():
    text = "災害,函数,滑動函数,滑動限界摩擦係数,水平波力 (tf/m),揚圧力 (tf/m),水中重量 (tf/m)\n"
    rows = pd.read_csv(io.StringIO(text + "A,75,9,,152.3,78.9,417.3\nB,40,11,0.5,,,\n"))
    assert exact(rows)["mean"] == pytest.approx(0.5656, abs=6e-5)
