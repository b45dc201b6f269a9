"""Quantities that should not meet. All records are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.job import plan
from bayesinfra.records.cells import hazards
from bayesinfra.records.joining import check_scale
from bayesinfra.records.reader import read_records
from tests.findings import refused


@pytest.mark.parametrize(
    ("header", "unit", "measure"),
    [
        ("WSGust", "", "gust"),
        ("最大瞬間風速(m/s)", "m/s", "gust"),
        ("年最大風速", "", "mean wind"),
        ("10-min wind speed", "", "mean wind"),
        ("wind_speed (km/h)", "km/h", "wind"),
        ("wind load (kPa)", "kPa", ""),
        ("PGA[g]", "g", "PGA"),
        ("sa (g)", "g", "Sa"),
        ("sa03_g_nearest_grid", "", "Sa(0.3 s)"),
        ("Sa(T=1.0 s) (g)", "g", "Sa(1 s)"),
        ("flow_depth", "", "flood depth"),
        ("Hs (m)", "m", "significant wave height"),
        ("SeaLevel", "", "sea level"),
        ("value", "", ""),
        ("sample", "", ""),
    ],
)
def test_a_header_names_its_measure(header, unit, measure):
    assert hazards.named_by(header, unit) == measure
    assert hazards.spelt(measure) == measure


def survey(header, event="A", scale=1):
    return pd.DataFrame({"event": event, header: scale * np.arange(2, 8) / 10, "total": 9, "failed": np.arange(6)})


@pytest.mark.parametrize(
    ("first", "second"),
    [("pga (g)", "sa (g)"), ("pga (g)", "inundation_depth"), ("im (g)", "depth"), ("sa03_g_nearest_grid", "pgv")],
)
def test_files_of_two_measures_are_refused(first, second):
    with pytest.raises(bi.InputError) as caught:
        bi.read("fragility", [survey(first), survey(second, "B")])
    error = caught.value.finding
    assert error.code in ("other_measure", "measure_and_unit") and error.place.column == second


def test_a_flow_keeps_its_unit_under_any_header():
    records = read_records(pd.DataFrame({"year": [1990], "Peak discharge (m3/s)": [250]}), plan("maxima").spec.schema())
    assert (records.measure, records.units["value"]) == ("discharge", "m3/s")


@pytest.mark.parametrize("cell", [">35", ">= 35", "≥35", "35以上"])
def test_a_gauge_off_its_scale_keeps_the_years_peak(cell):
    records = read_records(pd.DataFrame({"year": [1990, 1991], "gust": ["20", cell]}), plan("maxima").spec.schema())
    assert records.frame["value"].tolist() == [20, 35]
    assert records.frame["bound"].tolist() == ["", "at least"] and not any(note.is_warning for note in records.notes)
    with refused("lower_bound", row=2):
        bi.read("fragility", pd.DataFrame({"gust (m/s)": ["20", cell], "failed": [0, 1]}))
    with refused("not_a_number"):
        bi.read("lifetime", pd.DataFrame({"age": ["20", cell]}))


def test_a_title_and_an_agency_say_the_measure(tmp_path):
    files = {
        "Annual maximum gust (m/s)\nyear,Windsor,Sale\n1990,30,31\n1991,28,35\n": "gust",
        "# STN,YYYYMMDD,FHX\n260,20200101,80\n": "mean wind",
        "year,value (m/s)\n1990,30\n": "",
        "year,Peak gust (m/s)\n1990,30\n": "gust",
        "year,gust_sale,gust_windsor\n1990,30,31\n": "gust",
        "year,Wind River,Sale\n1990,30,31\n": "",
    }
    for text, measure in files.items():
        (tmp_path / "wind.csv").write_text(text)
        assert read_records(tmp_path / "wind.csv", plan("maxima").spec.schema()).measure == measure


def test_a_great_disaster_in_a_stated_unit_is_no_warning():
    schema = plan("fragility").spec.schema()
    old = read_records(survey("wind_speed (km/h)", scale=100), schema)
    stated, bare = (
        read_records(survey(header, "B", 1000), schema, units=old.units) for header in ("wind_speed (km/h)", "im")
    )
    assert [(note.is_warning, "likely" in note.values) for note in check_scale(old.frame, stated, schema)] == [
        (False, False)
    ]
    assert [note.is_warning for note in check_scale(old.frame, bare, schema)] == [True]


def test_a_fit_keeps_its_measure(cli):
    speeds = np.random.default_rng(0).gumbel(30, 4, 30).round(1)
    pd.DataFrame({"year": np.arange(1990, 2020), "gust (m/s)": speeds}).to_csv("gusts.csv", index=False)
    Path("mean.csv").write_text("year,最大風速 (m/s)\n2020,29\n", encoding="utf-8")
    Path("bare.csv").write_text("year,value (m/s)\n2021,31\n")
    assert "50-year return level of gust" in cli("fit", "maxima", "gusts.csv", "-o", "g.nc").out
    refused = cli("update", "g.nc", "mean.csv")
    assert (refused.code, "add --measure 'gust'" in refused.err) == (2, True)
    overruled = cli("update", "g.nc", "mean.csv", "--measure", "gust", "--json").json
    assert (overruled["measure"], "measure" in [note["code"] for note in overruled["warnings"]]) == ("gust", True)
    assert "nothing says that it measures gust" in cli("update", "g.nc", "bare.csv").out
    assert bi.load(Path(__file__).parents[1] / "fixtures" / "chubu-wind-format1.nc").measure == ""


@pytest.mark.parametrize(("code", "others"), [(99.9, [21, 25, 30]), (99.9, [60, 75, 82] * 5), (99, [21, 25, 30] * 5)])
def test_a_highest_value_that_is_written_like_a_code_is_asked_about(code, others):
    rows = pd.DataFrame({"wind (km/h)": [code, *others]})
    with refused("like_a_code", row=1, column="wind (km/h)", mark=str(code)):
        bi.read("maxima", rows)
    assert len(bi.read("maxima", rows, missing=code)) == len(bi.read("maxima", rows, missing="none")) - 1 == len(others)


@pytest.mark.parametrize("values", [[60, 99.9, 140], [70, 85, 99]])
def test_such_a_number_among_its_like_is_a_value(values):
    assert bi.read("maxima", pd.DataFrame({"rainfall (mm)": values}))["value"].tolist() == values
