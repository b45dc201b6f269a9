"""Finding the table in a file, and the role of each column."""

import gzip
import io
import sys
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

from bayesinfra.records.files import limits
from bayesinfra.records.layout.own import Freeform
from bayesinfra.records.reader import expand, read_records
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records
from tests.findings import codes, found, refused

CLEAN = "year,value\n1950,21.5\n1951,30\n1952,18.25\n"


@pytest.mark.parametrize(
    "text",
    [
        "Wind speed\nCompiled 2020, Gifu office\n\n" + CLEAN,
        "speed\n" + CLEAN,
        CLEAN + "Total,69.75\nMean,23.25\n\nSource: JMA, 2020\n※ 風速は10分平均\n",
        CLEAN + "合　計,69.75\n",
        CLEAN + ",69.75\n",
        ",,,\n,year,,value\n,1950,,21.5\n,,,\n,1951,,30\n,1952,,18.25\n,,,\n",
        "year,value\n1950,21.5\nyear,value\n1951,30\n# new anemometer\n1952,18.25\n",
        " YEAR , Value \n 1950.0 , 21.5\n1951.0,30 \n1952.0,\u300018.25",
        "ｙｅａｒ,風速\n１９５０,２１．５\n昭和26年,３０\nS27,18.25\n",
        "sep=;\nyear;value\n1950;21,5\n1951;30\n1952;18,25\n",
        "year   value\n1950   21.5\n1951     30\n1952  18.25\n",
        '"year", "value"\n"1950", "21.5"\n"1951", "30"\n"1952", "18.25"\n',
        "year,value\n-,m/s\n1950,21.5\n1951,30\n1952,18.25\n",
        'year,"value\n(m/s)"\n1950,21.5\n1951,30\n1952,18.25\n',
        "year,最大,最大\n,風速,風向\n1950,21.5,N\n1951,30,S\n1952,18.25,E\n",
        "year,value\n1950,21.5 m/s\n\n1951,30 m/s\n1952,18.25m/s\n",
    ],
)
def test_each_layout_gives_the_clean_records(read, text):
    frame = read(text).frame
    assert frame["year"].tolist() == [1950, 1951, 1952]
    assert frame["value"].tolist() == [21.5, 30, 18.25]


@pytest.mark.parametrize("unit", ["g", "m"])
def test_a_row_of_units_may_hold_a_single_letter(read, unit):
    assert read(f"year,station,value\n,,{unit}\n1950,Tsu,0.4\n").units == {"value": unit}


def test_every_row_left_out_is_counted_with_its_reason(read):
    records = read("Title\nyear,value\n1950,21.5\n\n1951,欠\n1952,18\n合計,39.5\nNote: gusts\n")
    assert records.frame["_row"].tolist() == [3, 6]
    reasons = {
        str(note.values["reason"]): note.values["row_numbers"] for note in records.notes if note.code == "skipped"
    }
    assert reasons == {
        "above the header": [1],
        "empty": [4],
        "no value for 'value'": [5],
        "totals or averages of other rows": [7],
        "notes such as 'Note: gusts'": [8],
    }


def test_rows_are_those_an_editor_shows_after_a_cell_with_a_line_break(read):
    text = 'year,remark,value\n1950,"two\nlines",20\n1951,,2o\n'
    with refused("not_a_number", row=4) as caught:
        read(text)
    assert str(caught.value) == "a.csv, row 4, column 'value': must be a number (found '2o')."


@pytest.mark.parametrize(
    ("text", "code", "facts"),
    [
        ("", "empty", {}),
        ("\n \n", "empty", {}),
        ("year,value\n", "no_records", {"header_row": 1}),
        ("year,value\n1950,NA\n", "no_records", {"header": "value", "row_numbers": [2]}),
        ("1950,20\n1951,21\n", "no_header", {}),
        ("year,value,station\n1950,20,Tsu\n1951,2", "cut_short", {"row": 3, "count": 2, "width": 3}),
        ("station,value\nTsu,20\nGif", "cut_short", {"row": 3, "count": 1, "width": 2}),
        ('value,station\n20,Tsu\n21,"Gif', "open_quote", {"row": 3}),
        ('year,value,remark\n1950,20,"\n1951,21,\n1952,22,"\n', "open_quote", {"row": 2}),
        ("year,value\n1950,20\n1951,21,5\n", "long_row", {"row": 3, "width": 2}),
        ("value\n20\n21\nabc\n", "not_a_number", {"row": 4, "column": "value"}),
        ("station,value\nTsu,20\n\nNew York City,2o\n", "not_a_number", {"row": 4, "column": "value"}),
        ("year,gust,speed\n1950,30,20\n", "rival_columns", {"choice": "value=gust"}),
        ("yr,valeu\n1950,30\n", "no_column", {"roles": ["value"], "header": "valeu"}),
        ("year,Tsu,Tsu\n1950,30,31\n", "header_twice", {"header": "Tsu"}),
        (b"%PDF-1.4\n\0\0\x01", "not_text", {}),
    ],
)
def test_refusals_name_the_cause(read, text, code, facts):
    with refused(code, **facts):
        read(text)


def test_a_last_number_that_may_be_cut_is_warned_of(read):
    assert found(read("year,value\n1950,21.5\n1951,30.1\n1952,18.2\n1953,2").notes, "short_row", cell="2")
    assert "short_row" not in codes(read("year,value\n1950,21.5\n1951,30.1\n1952,18.2\n1953,22.0").notes)


def test_a_role_name_beats_an_alias_and_the_user_beats_both(read):
    text = "gust,value,other\n30,20,10\n"
    assert read(text).frame["value"].tolist() == [20]
    assert read(text, columns={"value": "OTHER"}).frame["value"].tolist() == [10]
    assert read(text, usual_columns={"value": "other"}).frame["value"].tolist() == [10]
    assert read(text, usual_columns={"value": "absent"}).frame["value"].tolist() == [20]
    assert "year" not in read("year,value\nspring,20\n", columns={"year": ""})


def test_unknown_roles_and_headers_list_the_valid_ones(read):
    with refused("unknown", valid=["year", "station", "value"]):
        read(CLEAN, columns={"valu": "x"})
    with refused("unknown", valid=["year", "value"]):
        read(CLEAN, columns={"value": "x"})


def test_unused_columns_are_named_and_a_misspelt_one_is_asked_about(read):
    text = "value,staton,observer\n20,Tsu,K\n"
    assert found(read(text, columns={"station": ""}).notes, "unused", names=["staton", "observer"])
    with refused("suspected_column") as caught:
        read(text)
    assert caught.value.finding.remedy == {"columns": {"station": "staton"}}


def test_a_printed_table_with_a_column_for_each_station(read):
    text = (
        "第1表 年最大風速の記録\n\n単位m/sec\n\n西暦\t尾鷲\t名 古 屋\t平均\n1925\t\t23.6\t23.6\n1926\t12.7\t欠\t12.7\n"
    )
    records = read(text)
    assert records.frame.iloc[:, :3].values.tolist() == [[1926, "尾鷲", 12.7], [1925, "名古屋", 23.6]]
    assert records.units == {"value": "m/s"}
    assert found(records.notes, "skipped", count=2, row_numbers=[6, 7])
    assert found(records.notes, "unused", names=["平均"])
    gaps = found(read("year,Tsu,Gifu,Owase\n1950,20,,\n1951,21,22,23\n").notes, "skipped")
    assert gaps.message == "a.csv: 2 left out in 1 row, cells with no value (row 2)."


def test_each_column_of_a_wide_table_has_its_own_unit(read):
    frame = read("year,Pier S (km/h),tsu_ms\n1950,72,21\n").frame
    assert frame[["station", "value"]].values.tolist() == [["Pier S", 20], ["tsu", 21]]


def test_a_wide_table_under_a_shared_heading(read):
    frame = read("year,Strongest wind (km/h),\n,Gifu,Tsu\n1950,72,90\n").frame
    assert frame[["station", "value"]].values.tolist() == [["Gifu", 20], ["Tsu", 25]]


def test_unlike_columns_are_not_pooled_until_one_unit_is_stated_for_them(read):
    text = "year,wind,pressure\n1950,21,960\n1951,25,955\n"
    with refused("unlike_columns", high="pressure"):
        read(text)
    assert len(read(text, units={"value": "cfs"})) == 4


def test_a_dataframe_reads_as_its_file(read, schemas):
    frame = pd.DataFrame({"Value": [1.234, None, 3], "site": ["a", "b", None]}, index=pd.Index([7, 8, 9], name="year"))
    records = read_records(frame, schemas.maxima)
    assert records.frame.iloc[:, :3].equals(read("year,site,value\n7,a,1.234\n8,b,\n9,,3\n").frame.iloc[:, :3])
    assert records.digest == read_records(frame.copy(), schemas.maxima).digest
    assert records.digest != read_records(frame.assign(Value=2.0), schemas.maxima).digest


def test_standard_input_and_archives(read, schemas, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("winds.csv", CLEAN)
    for records in (read_records("-", schemas.maxima), read(gzip.compress(CLEAN.encode())), read(packed.getvalue())):
        assert records.frame["value"].tolist() == [21.5, 30, 18.25]


def test_a_folder_stands_for_its_tables(tmp_path, schemas):
    for name in ("b.csv", "a.XLSX", "~$a.xlsx", "README.txt", "photo.jpg", "725755-24101-2014"):
        (tmp_path / name).touch()
    assert [path.name for path in expand([tmp_path])] == ["725755-24101-2014", "a.XLSX", "b.csv"]
    with refused("no_file"):
        read_records(tmp_path / "c.csv", schemas.maxima)


def test_a_models_own_layout_sees_the_cells_as_written(tmp_path, schemas):
    seen = []

    def special(grid):
        seen.append(grid)
        return Records(pd.DataFrame({"value": [1.0]}))

    (tmp_path / "a.txt").write_text('title\n\n a \t~10\n6~9"\t\t5\n')
    reading = Reading(units={"value": "cm"})
    records = read_records(tmp_path / "a.txt", replace(schemas.maxima, layouts=(Freeform(special),)), reading)
    assert seen[0].rows == [["title"], [], ["a", "~10"], ['6~9"', "", "5"]]
    assert seen[0].units == {"value": "cm"}
    assert len(records.digest) == 64


@pytest.mark.parametrize(
    ("limit", "pack"), [("MAX_BYTES", bytes), ("MAX_ROWS", bytes), ("MAX_UNPACKED_BYTES", gzip.compress)]
)
def test_past_a_limit_the_file_is_refused(read, monkeypatch, limit, pack):
    monkeypatch.setattr(limits, limit, 2)
    with refused("too_large", limit=2):
        read(pack(CLEAN.encode()))
