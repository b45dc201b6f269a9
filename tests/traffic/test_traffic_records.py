"""From files to streams of headways, and the likelihood of a rounded one. No sampler runs here."""

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.job import plan
from bayesinfra.traffic import rounding, tuning
from bayesinfra.traffic.laws import Exponential, Platoon, Poisson
from bayesinfra.traffic.table import clock_times
from tests.findings import found, refused, warned


def prepared(records, **options):
    job = plan("traffic", records, **options)
    return job.spec.prepare(job.records(), job.priors)


def true_density(law, nodes, rounded=None):
    """The statement's, as its logarithm."""
    from bayesinfra.traffic.statement import log_density

    unknowns = [getattr(law, name) for name in ("mean", "share", "ratio", "cv") if hasattr(law, name)]
    return log_density(nodes, unknowns, getattr(law, "step", None), lambda each: each, rounded).eval(
        mode="FAST_COMPILE"
    )


def headways(records, **options):
    return {stream.label: stream.values.tolist() for stream in prepared(records, **options).prepared}


def test_the_unit_of_a_headway_is_never_guessed_in_silence():
    bare = pd.DataFrame({"headway": [30.0, 80.0]})
    with warned("unit", unit="metres"):
        assert bi.read("traffic", bare).attrs["units"]["headway"] == "m"
    assert bi.read("traffic", bare, units={"headway": "s"}).attrs["units"]["headway"] == "s"
    assert bi.read("traffic", pd.DataFrame({"車頭間隔 (km)": [0.03]}))["headway"].tolist() == [30]
    assert bi.read("traffic", pd.DataFrame({"headway (min)": [0.5]}))["headway"].tolist() == [30]
    with refused("bad_unit", unit="kg"):
        bi.read("traffic", pd.DataFrame({"headway (kg)": [30.0]}))


def test_a_bad_cell_is_named(tmp_path):
    (path := tmp_path / "gaps.csv").write_text("headway (m)\n30\n-4\n")
    with refused("too_low", file="gaps.csv", row=3, column="headway (m)"):
        bi.read("traffic", path)


def test_lanes_and_directions_are_separate_streams(tmp_path):
    rows = ["10.94,1,0", "11.94,1,1", "14.94,1,0", "14.94,1,0", "20.94,1,1", "21.94,2,0", "23.94,1,0"]
    lines = ["date,second_of_day,lane,direction,gvw_kg,speed_kmh", *(f"2020-01-05,{row},2000,72" for row in rows)]
    (path := tmp_path / "wim.csv").write_text("\n".join(lines))
    assert headways(path) == {"1/0": [4, 0, 9], "1/1": [9]}
    data = prepared(path)
    assert data.prepared[0].weights == pytest.approx([19.6133] * 4)
    assert set(data.prepared[0].headways["rounding"]) == {1}
    assert found(data.notes, "skipped", lanes=["2/0"])


@pytest.mark.parametrize(("spells", "size", "pause"), [(2, 300, 600), (12, 6, 86_400)])
def test_pauses_are_not_headways(spells, size, pause):
    gaps = np.random.default_rng(0).exponential(4, (spells, size)).round(2)
    gaps[:, 0] = pause
    assert headways(pd.DataFrame({"time (s)": gaps.cumsum()}))[""] == pytest.approx(gaps[:, 1:].ravel())


def test_a_quiet_night_is_not_a_pause():
    rng = np.random.default_rng(0)
    gaps = np.concatenate([rng.exponential(3, 2000), rng.exponential(200, 80), rng.exponential(3, 2000)])
    times = pd.DataFrame({"time (s)": gaps.cumsum()})
    assert len(headways(times)[""]) == len(gaps) - 1
    assert len(headways(times, max_gap="5 min")[""]) == np.sum(gaps[1:] <= 300)


def test_hours_choose_passages_and_do_not_join_days():
    times = ["01 06:59:50", "01 07:00:10", "01 07:00:15", "01 09:00:01", "02 08:00:00", "02 08:00:07"]
    frame = pd.DataFrame({"time": [f"2024-05-{time}" for time in times]})
    assert headways(frame, hours="7,9") == {"": [5, 7]}
    with refused("no_records", start=12, end=13):
        headways(frame, hours="12,13")


def test_two_surveys_on_their_own_clocks_are_not_shuffled_together():
    first, second = (pd.DataFrame({"time (s)": start + 10 * np.arange(8.0)}) for start in (0, 3))
    with refused("shuffled_surveys"):
        headways([first, second])
    assert headways([first.assign(survey="a"), second.assign(survey="b")]) == {"": [10] * 14}
    with warned("time_order"):
        bi.read("traffic", pd.concat([first, second]))


def test_seconds_join_a_fit_in_metres_through_their_speed():
    frame = pd.DataFrame({"time (s)": [0, 2.5, 6.5], "speed (km/h)": [50, 72, 36]})
    assert headways(frame, headway_unit="m")[""] == pytest.approx([50, 40])
    with refused("no_speed"):
        headways(frame[["time (s)"]], headway_unit="m")


def test_listed_seconds_and_metres_meet_through_their_speed():
    metres = pd.DataFrame({"headway (m)": [30.5, 80.5]})
    seconds = pd.DataFrame({"headway (min)": [0.05, 0.1], "speed (km/h)": [72, 36]})
    assert headways([metres, seconds])[""] == pytest.approx([30.5, 80.5, 60, 60])
    assert prepared([metres, seconds]).prepared[0].headways["rounding"].tolist() == [0.5, 0.5, 20, 10]
    assert headways([seconds, metres], speed=36)[""] == pytest.approx([3, 6, 3.05, 8.05])
    with refused("no_speed"):
        headways([metres, seconds[["headway (min)"]]])


def test_times_of_passage_are_shown_as_dates():
    times = pd.Series([1_714_550_400, 1_714_550_403.25, 12.5, np.nan])
    assert clock_times(times).tolist() == ["2024-05-01 08:00:00.00", "2024-05-01 08:00:03.25", "12.50 s", ""]
    assert clock_times(times[:1]).tolist() == ["2024-05-01 08:00:00"]


def test_records_without_a_headway_are_refused():
    with refused("no_records"):
        bi.fit("traffic")
    with refused("no_headway"):
        bi.fit("traffic", pd.DataFrame({"time (s)": [1.0, 2.0], "lane": [1, 2]}))
    with refused("too_coarse", step=60):
        headways(pd.DataFrame({"time (s)": np.repeat(60.0 * np.arange(10), 20)}))


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(
    "law",
    [Exponential(np.array([2.0])), Poisson(np.array([2.0]), 0.7), Platoon(*np.array([[3.0], [0.5], [0.4], [0.3]]))],
)
def test_the_chance_of_a_rounded_record_against_simulation(law, paired):
    true = law.sample(400_000, np.random.default_rng(3))[0]
    seen = np.diff(np.floor(true.cumsum())) if paired else np.rint(true)
    nodes, log_weights = rounding.spread(np.arange(6.0), np.ones(6), np.full(6, paired), getattr(law, "step", None))
    density = np.exp(true_density(law, nodes) + log_weights)
    assert density.sum(axis=1) == pytest.approx([np.mean(seen == k) for k in range(6)], abs=0.003)


@pytest.mark.parametrize("cv", [0.2, 0.02, 1e-6])
def test_followers_sharper_than_the_clock_get_no_more_than_all_the_chance(cv):
    nodes, log_weights = rounding.spread(np.arange(19.0), np.ones(19), np.ones(19), None)
    on_a_node = nodes[1, 2]
    law = Platoon(*np.array([[1.5 * on_a_node], [0.5], [0.5], [cv]]))
    density = np.exp(true_density(law, nodes, 1.0) + log_weights)
    assert 0.95 < density.sum() <= 1


def test_many_exact_headways_pool_without_changing_their_sum():
    values = np.random.default_rng(4).exponential(60, 50_000)
    arrays = tuning.guides(prepared(pd.DataFrame({"headway (m)": values}), law="exponential"), {}).arrays
    assert len(arrays["exact_count"]) < 2500
    assert arrays["exact_count"] @ arrays["exact_nodes"][:, 0] == pytest.approx(values.sum(), rel=1e-12)
