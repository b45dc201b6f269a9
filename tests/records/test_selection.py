"""--where, --missing and --fill."""

import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.records.groups import read_groups
from bayesinfra.records.schema import Reading
from tests.findings import found, refused

TABLE = (
    "year,site,gust (km/h),mast,read on\n"
    "H1,Tsu,72,10.0,1989-09-19\n1990,〃,90,15,1990-09-30\n1991,Gifu,108,,1991-10-01\n1992,gifu,36,-999,1992-08-08\n"
)


@pytest.mark.parametrize(
    ("where", "years"),
    [
        (["mast=10"], [1989]),
        (["mast<12"], [1989]),
        (["mast!=10,15"], [1991, 1992]),
        (["mast="], [1991]),
        (["site=GIFU"], [1991, 1992]),
        (["station=Tsu", "value>80"], [1990]),
        (["gust=72..90"], [1989, 1990]),
        (["read on>=1990-09-30", "read on<=1991"], [1990, 1991]),
        (["read on=1990-09"], [1990]),
        (["year≦平成2年"], [1989, 1990]),
    ],
)
def test_rows_are_kept_by_any_column_as_written(read, where, years):
    records = read(TABLE, where=where)
    assert records.frame["year"].tolist() == years
    assert set(records.frame) == {"year", "station", "value", "_file", "_row"}


def test_what_is_left_out_is_told_and_never_read(read):
    records = read(TABLE + "1993,Ise,broken,3,\n", where=["mast>=15"])
    assert records.frame[["station", "value"]].values.tolist() == [["Tsu", 25]]
    assert found(records.notes, "excluded", condition="mast>=15", kept=1, total=5, row_numbers=[2, 4, 5, 6])
    assert found(read(TABLE, where=["site=Gifu,Tus"]).notes, "where", label="Tus")


def test_wide_tables_split_times_and_agencies(read):
    assert (
        read("year,Tsu,Gifu\n1990,20,21\n1991,22,23\n", where=["station=Gifu", "year>1990"]).frame["value"].item() == 23
    )
    hourly = "date,hour,ws,wd\n2020-01-01,23,1,N\n2020-01-01,24,2,N\n"
    assert read(hourly, "winds", where=["time>=2020-01-02"]).frame["speed"].tolist() == [2]
    lite = "".join(f"2014 01 01 0{hour} -9999 -9999 -9999 90 {speed} 0 0 0\n" for hour, speed in ((1, 30), (2, 80)))
    assert read(lite, "winds", name="725755-24101-2014", where=["speed>5"]).frame["speed"].tolist() == [8]


@pytest.mark.parametrize(
    ("where", "code", "facts"),
    [
        ("mest=10", "unknown", {"nearest": "mast"}),
        ("mast", "bad_condition", {}),
        ("site>Tsu", "bad_bound", {"header": "site"}),
        ("site>3", "not_a_number", {"row": 2}),
    ],
)
def test_bad_conditions_are_refused(read, where, code, facts):
    with refused(code, **facts):
        read(TABLE, where=[where])


def test_a_remembered_condition_yields_to_a_new_one_and_tells_of_a_missing_column(read):
    assert read(TABLE, usual_where=["site=Tsu"], where=["site=Gifu"]).frame["year"].tolist() == [1991, 1992]
    assert found(read("year,gust\n1990,20\n", usual_where=["mast=10"]).notes, "where", condition="mast=10")


def test_a_file_may_be_left_out_whole_but_not_every_file():
    first, second = (
        pd.DataFrame({"age": [age], "failed": [1], "maker": [maker]}) for age, maker in ((5, "A"), (7, "B"))
    )
    assert bi.read("lifetime", [first, second], where={"maker": "B"})["time"].tolist() == [7]
    with refused("no_records", kept=0, total=1, cells=["'A'"]):
        bi.read("lifetime", first, where="maker=C")


def test_groups_are_made_of_the_kept_rows(tmp_path, schemas):
    (tmp_path / "a.csv").write_text(TABLE, encoding="utf-8")
    parts = read_groups(tmp_path / "a.csv", schemas.maxima, Reading(where=["mast>=15"]), "site").parts
    assert {label: part.frame["year"].tolist() for label, part in parts.items()} == {"Tsu": [1990]}


def test_a_fit_remembers_its_conditions_and_codes_and_reports_them(cli, tmp_path):
    (tmp_path / "a.csv").write_text("pga,total,failed,pre\n0.2,50,1,2\n0.4,40,9,2\n0.8,25,17,2\n0.3,9,9,0\n")
    (tmp_path / "b.csv").write_text("pga,total,failed,pre\n0.6,30,14,2\n0.1,9,9,1\n-9,5,1,2\n")
    (tmp_path / "m.toml").write_text('model = "fragility"\nrecords = "a.csv"\nwhere = "pre=2"\nmissing = -9\n')
    assert cli("fit", "m.toml", "-o", "m.nc").code == 0
    assert cli("update", "m.nc", "b.csv", "--report", "m.html").code == 0
    assert sorted(bi.load("m.nc").records["intensity"]) == [0.2, 0.4, 0.6, 0.8]
    assert "only these rows of each file are fitted" in (tmp_path / "m.html").read_text(encoding="utf-8")


def test_declared_codes_and_tens_of_degrees(read):
    text = "time,ws,wd\n2020-01-01 01:00,-9.0,9\n2020-01-01 02:00,3,-9\n2020-01-01 03:00,9,27\n2020-01-01 04:00,0,0\n"
    records = read(text, "winds", missing=["-9"], units={"direction": "tens"})
    assert records.frame[["speed", "direction"]].fillna(-1).values.tolist() == [[3, -1], [9, 270], [0, -1]]
    assert found(records.notes, "skipped", mark="-9", row_numbers=[2])
    assert read(text, "winds", missing=["-9", "speed=9"]).frame["speed"].tolist() == [3, 0]


def test_a_constant_fills_only_a_column_that_is_absent(read):
    assert read("year,gust\n1990,20\n", fill={"station": "Tsu"}).frame["station"].tolist() == ["Tsu"]
    with refused("role_twice", role="station"):
        read(TABLE, fill={"station": "Ise"})
