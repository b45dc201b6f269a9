"""The count of typhoons in the fan, and the command that makes the training table."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.wind import best_track
from bayesinfra.wind.directional import compass

SITE = ("--latitude", 30, "--longitude", 135)


def storm(number, day, pressure=960, grade=5, longitude=1343):
    """A made-up storm that runs north, 67 km west of the site, with both its fixes more than 100 km away."""
    fixes = [
        f"{day}{hour} 002 {grade} {north} {longitude}  {pressure}     080" for hour, north in (("00", 290), ("06", 310))
    ]
    return "\n".join([f"66666 {number}  002 0001 {number} 0 6   MADEUP   20200101", *fixes]) + "\n"


@pytest.fixture
def track(tmp_path):
    storms = [
        storm("0101", "010901"),
        storm("0201", "020901", pressure=985),
        storm("0301", "030901", grade=6),
        storm("0401", "040901", longitude=1330),
    ]
    (tmp_path / "track.txt").write_text("".join(storms))
    return tmp_path / "track.txt"


@pytest.fixture
def record(tmp_path):
    """Six years, 3-hourly, in JST. The wind is southerly as the first storm passes, and northerly 9 hours before."""
    rng, time = np.random.default_rng(1), pd.date_range("2001-01-01", "2006-12-31 21:00", freq="3h")
    rows = pd.DataFrame(
        {"speed": (5 * rng.weibull(2, len(time))).round(1), "direction": 22.5 * rng.integers(0, 16, len(time))}, time
    )
    rows.loc["2001-09-01 12:00", "direction"], rows.loc["2001-09-01 03:00", "direction"] = 180, 360
    rows.to_csv(tmp_path / "wind.csv", index_label="time")
    return tmp_path / "wind.csv"


def test_a_typhoon_passing_to_the_west_brings_southerly_winds(track):
    fixes = best_track.read(track)
    counts = dict(zip(compass.names(16), best_track.passages(fixes, 30, 135).counts(compass.centres(16)), strict=True))
    assert [counts[name] for name in ("E", "SE", "S", "SW")] == [28 / 4] * 4
    assert [counts[name] for name in ("WNW", "NW", "N", "NNE")] == [0] * 4
    mirrored = best_track.passages(fixes.assign(latitude=-fixes["latitude"]), -30, 135, years=28)
    assert mirrored.counts(np.array([0, 180])).tolist() == [1, 0]


def test_a_site_far_from_every_storm_is_warned_of(track):
    def warned(*site):
        return "far_from_track" in {note.code for note in best_track.passages(best_track.read(track), *site).notes}

    assert warned(30, -135) and not warned(30, 138)


@pytest.mark.parametrize(("seasons", "whole"), [({19: 5, 20: 5, 21: 1}, 2), ({19: 5, 20: 2}, 1), ({19: 5}, 1)])
def test_only_whole_seasons_count_and_a_storm_belongs_to_that_of_its_number(seasons, whole):
    days = {f"{year}{n + 1:02}": f"20{year}-06-{n + 1:02}" for year, count in seasons.items() for n in range(count)}
    days |= {"1901": "2018-12-31", "1905": "2019-12-28"}
    fixes = pd.DataFrame({"storm": list(days), "time": pd.to_datetime(list(days.values()))})
    assert best_track.passages(fixes.assign(latitude=30, longitude=134.5, pressure=960), 30, 135).years == whole


def test_distance_and_bearing():
    distance, bearing = best_track.seen_from(0, 179.5, np.array([1, 0]), np.array([179.5, -179.5]))
    assert distance == pytest.approx(111.19, abs=0.01)
    assert bearing == pytest.approx([0, 90])


def test_the_table_for_twenty_years_and_the_time_zone(cli, record, track):
    done = cli("typhoon-table", record, "--track", track, *SITE, "--period", 20, "--name", "made-up")
    table = pd.read_csv(io.StringIO(done.out)).set_index("sector")
    assert {"v100 (m/s)", "v100_error (m/s)", "gumbel_mode (m/s)", "frequency (%)", "typhoons"} <= set(table)
    table = table.rename(columns=lambda header: header.split()[0])
    assert (done.code, len(table), set(table["station"]), set(table["period"])) == (0, 16, {"made-up"}, {20})
    assert table["u100"].to_numpy() == pytest.approx(
        table["gumbel_mode"] + table["gumbel_scale"] * np.log(20), abs=1e-3
    )
    readings = pd.read_csv(record).query("direction == 90 and speed > 0")["speed"]
    assert table["moderate_of_sector"]["E"] == pytest.approx(100 * readings.between(5, 9.99).mean(), abs=1e-3)
    assert (table["typhoons"]["S"], table["typhoons"]["N"]) == (7, 0)
    for zone, agreeing in (((), 1), (("--utc-offset", 0), 0)):
        notes = cli("typhoon-table", record, "--track", track, *SITE, *zone, "--json").json["notes"]
        assert f"near, {agreeing} came from" in next(note["message"] for note in notes if note["code"] == "fan")


def test_v100_has_the_standard_error_of_gringortens_line(cli, record, track):
    rows = {row["sector"]: row for row in cli("typhoon-table", record, "--track", track, *SITE, "--json").json["rows"]}
    readings = pd.read_csv(record, parse_dates=["time"]).query("direction == 90")
    maxima = np.sort(readings["speed"].groupby(readings["time"].dt.year).max())
    variates = -np.log(-np.log((np.arange(1, 7) - 0.44) / 6.12))
    scale, mode = np.polyfit(variates, maxima, 1)
    again = np.polyfit(variates, np.sort(np.random.default_rng(5).gumbel(mode, scale, (6, 50_000)), axis=0), 1)
    assert rows["E"]["v100"] == pytest.approx(mode + scale * np.log(1800), abs=0.01)
    assert rows["E"]["v100_error"] == pytest.approx(np.std(again[1] + again[0] * np.log(1800)), rel=0.02)


def test_many_stations_go_in_one_command(cli, record, track, tmp_path):
    (tmp_path / "sites").mkdir()
    listed = tmp_path / "sites" / "stations.csv"
    listed.write_text("station,file,lat,lon\nnear,../wind.csv,30,135\nfar,../wi*.csv,30,138\n")
    both = cli("typhoon-table", "--stations", listed, "--track", track, "-o", "both.csv")
    assert (both.code, both.err.count("Gringorten"), "near and far: v100" in both.err) == (0, 1, True)
    one = cli("typhoon-table", record, "--track", track, *SITE, "--name", "near").out.splitlines()
    assert (tmp_path / "both.csv").read_text().splitlines()[:17] == one
    table = bi.read("typhoon-factor", tmp_path / "both.csv")
    assert table.groupby("station")["typhoons"].max().to_dict() == {"far": 0, "near": 7}
    assert (table["v100_error"] > 0).all()
    listed.write_text("station,file,lat,lon\nlost,nothing.csv,30,135\n")
    assert (
        "row 2, column 'file': there is no such file"
        in cli("typhoon-table", "--stations", listed, "--track", track).err
    )


def test_refusals(cli, record, track):
    pd.read_csv(record)[:6000].to_csv("short.csv", index=False)
    for arguments, message in [
        ((record,), "with --latitude and --longitude, or --stations"),
        (("short.csv", *SITE), "there are 2 complete calendar years"),
        ((record, "--latitude", 135, "--longitude", 30), "Latitude must be"),
        ((record, *SITE, "--period", 1), "at least 2 years"),
        ((record, *SITE, "-o", record), "--force"),
    ]:
        done = cli("typhoon-table", "--track", track, *arguments)
        assert (done.code, done.out) == (2, "")
        assert message in " ".join(done.err.split())


def test_a_best_track_can_be_read_but_not_fitted(cli, track):
    assert "0101,2001-09-01 06:00:00,5,31,134.3,960" in cli("read", "typhoon-factor", track).out
    done = cli("fit", "typhoon-factor", track)
    assert done.code == 2
    assert "typhoon-table" in done.err


def test_london_has_no_typhoons_to_learn_from(cli, shared):
    files = shared / "wind" / "london_hourly_1998_2016.csv", "--track", shared / "wind" / "jma_best_track_2015_2021.txt"
    assert cli("typhoon-table", *files, "--latitude", 51.5, "--longitude", -0.45, "-o", "london.csv").code == 0
    result = cli("fit", "typhoon-factor", "london.csv", "--json").json
    assert result["records"] == 16
    assert any(each["code"] == "prior_dominates" and "(x5)" in each["message"] for each in result["warnings"])
