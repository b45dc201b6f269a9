"""Other people's real files, against the figures that their sources give."""

import pandas as pd
import pytest

from bayesinfra.records.reader import expand, read_records
from bayesinfra.records.schema import Reading
from tests.findings import found

PANEL = {"asset": "structure_number", "time": "year", "state": "deck"}


def test_jma_downloads(shared, schemas):
    naha = read_records(shared / "wind/jma_hourly_naha.csv", schemas.winds).frame["speed"]
    assert (len(naha), naha.mean(), naha.max()) == (720, pytest.approx(3.7106, abs=5e-5), 9.3)
    tokyo = pd.concat(read_records(file, schemas.winds).frame for file in expand(shared / "wind/jma_daily_tokyo"))
    maxima = tokyo.groupby(tokyo["time"].dt.year)["speed"].max()
    assert maxima.loc[2014:2022].tolist() == [11.8, 11.0, 12.6, 13.7, 18.2, 17.8, 13.1, 12.4, 9.5]


def test_best_tracks(shared, schemas):
    frame = read_records(shared / "wind/jma_best_track_2015_2021.txt", schemas.tracks).frame
    assert (frame["storm"].nunique(), len(frame)) == (169, 6154)


@pytest.mark.parametrize(
    ("file", "header"),
    [("london_hourly_1998_2016.csv", "ws"), ("taiwan_hourly_2020_2022.csv", "WS")],
)
def test_hourly_series_agree_with_pandas(shared, schemas, file, header):
    ours = read_records(shared / "wind" / file, schemas.winds).frame
    theirs = pd.read_csv(shared / "wind" / file, na_values="X", usecols=[header])[header].dropna()
    assert ours["speed"].tolist() == pytest.approx(theirs.tolist(), abs=1e-12)
    assert ours["_row"].tolist() == (theirs.index + 2).tolist()


def test_noaa_files(shared, schemas):
    lite = pd.read_fwf(shared / "wind/isd_lite_725755-24101-2014", widths=[13] + [6] * 8, header=None)[5]
    ours = read_records(shared / "wind/isd_lite_725755-24101-2014", schemas.winds).frame
    assert ours["speed"].tolist() == (lite[lite >= 0] / 10).tolist()
    tenths = pd.read_csv(shared / "wind/isd_global_hourly.csv")["WND"].str[8:12].astype(int)
    ours = read_records(shared / "wind/isd_global_hourly.csv", schemas.winds).frame
    assert ours["speed"].tolist() == (tenths[tenths < 9999] / 10).tolist()


def test_dutch_gusts_are_not_the_kilometres_per_hour_they_claim(shared, schemas):
    records = read_records(shared / "wind/nl_gust_35stations.csv", schemas.maxima, Reading(units={"value": "km/h"}))
    assert records.frame["station"].nunique() == 35
    assert found(records.notes, "skipped", count=405)
    assert found(records.notes, "unit", likely="0.1 m/s")


def test_bridge_inventories(shared, schemas):
    for file in expand(shared / "deterioration/nbi_alabama"):
        decks = pd.read_csv(file, dtype=str, usecols=["DECK_COND_058"])["DECK_COND_058"]
        assert read_records(file, schemas.bridges).frame["state"].tolist() == decks[decks.str.isdigit()].tolist()
    panel = read_records(shared / "deterioration/nbi_nebraska_panel.csv", schemas.bridges, Reading(PANEL)).frame
    assert panel["year_built"].min() > 1800
