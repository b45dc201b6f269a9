"""Files that were once misread without a word, or refused for no reason. All are made up."""

import io
import os
import struct
import sys
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import bayesinfra as bi
from bayesinfra.records.files.text import read_toml
from bayesinfra.records.files.workbook import sheets
from tests.findings import refused


@pytest.fixture
def table(tmp_path):
    def read(model, content, name="a.csv", **keywords):
        data = content.replace(" | ", "\n").encode() + b"\n" if isinstance(content, str) else content
        (tmp_path / name).write_bytes(data)
        return bi.read(model, tmp_path / name, **keywords)

    return read


def test_a_cell_that_spells_a_role_does_not_make_its_row_the_header(table):
    text = "Span,Built,Seen,Posted,Rating | P1,1975,2012-05-01,N,6 | P2,1981,2013-06-01,N,7 | P3,1964,2013-07-01,Y,4"
    with refused("no_column", names=["Span", "Built", "Seen", "Posted", "Score"]):
        table("markov", text.replace("Rating", "Score"))
    assert len(table("markov", text, columns={"time": "Seen", "state": "Rating", "asset": "Span"})) == 3


def test_the_only_column_of_numbers_is_the_hazard_if_it_is_a_known_measure(table):
    rain = table("peaks", "date,rain (mm),observer | 2001-06-01,12.5,K | 2001-06-02,40,K")
    assert (rain["value"].tolist(), rain.attrs["units"]["value"]) == ([12.5, 40], "mm")
    frame = pd.DataFrame({"date": ["2001-06-01"], "snow depth (cm)": [30]})
    assert bi.read("peaks", frame)["value"].tolist() == [30]
    roofs = table("fragility", "市区,最大風速 (m/s),棟数,全壊,半壊 | 東,30,100,1,4 | 西,41,80,9,20")
    assert roofs.groupby("intensity")["total"].sum().to_dict() == {30: 100, 41: 80}


@pytest.mark.parametrize("rest", ["rain (mm),x | 2001-06-01,1,2", "wind direction | 2001-06-01,90", "x | 2001-06-01,1"])
def test_otherwise_the_hazard_is_asked_for(table, rest):
    with refused("no_column", roles=["value"]):
        table("peaks", f"date,{rest}")


@pytest.mark.parametrize("header", ["quantity", "Qty", "本数", "No. of poles", "数量 (本)"])
@pytest.mark.parametrize(
    ("model", "role", "head", "row"),
    [
        ("lifetime", "count", "age,failed", "30,1"),
        ("markov", "count", "before,after,interval", "1,2,5"),
        ("corrosion", "count", "age,depth", "20,4"),
        ("fragility", "total", "pga (g),damage_state", "0.3,1"),
    ],
)
def test_a_column_that_may_count_assets_is_used_or_asked_about(table, model, role, head, row, header):
    text = f"{head},{header} | {row},25"
    try:
        found = table(model, text)
    except bi.InputError as error:
        assert error.finding.remedy["columns"][role] == header
        found = table(model, text, columns={role: header})
    assert found[role].tolist() == [25]
    unused = table(model, text, columns={role: ""})
    assert role not in unused or unused[role].tolist() == [1]


@pytest.mark.parametrize("rest", ["number of spans | 30,1,3", "径間数 | 30,1,3", "No. | 30,1,7", "pieces | 30,1,1"])
def test_other_whole_numbers_are_not_asked_about(table, rest):
    assert len(table("lifetime", f"age,failed,{rest}")) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep a file's name as text")
def test_a_file_whose_name_is_in_shift_jis(table):
    found = table("maxima", "year,value | 2001,20", os.fsdecode("那覇の年最大風速.csv".encode("cp932")))
    assert "那覇の年最大風速.csv" in found.attrs["notes"][0]["message"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_read_names_the_encoding(cli, tmp_path, encoding):
    (tmp_path / "a.csv").write_bytes("西暦,最大風速\n2001,20\n".encode(encoding))
    assert f"text in {encoding}" in cli("read", "maxima", "a.csv").err
    assert cli("read", "maxima", "a.csv", "--json").json["encoding"] == encoding


@pytest.mark.parametrize(
    "value",
    ["[" * 900 + "]" * 900, "[" * 30 + "]" * 30, "9" * 5000, "0x" + "f" * 5000],
    ids=["very deep", "deep", "digits", "hexadecimal"],
)
def test_a_model_file_past_its_limits_is_refused(tmp_path, value):
    (tmp_path / "a.toml").write_text(f"seed = {value}\n")
    with refused("toml"):
        read_toml(tmp_path / "a.toml")


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def record(kind, content=b""):
    """As [MS-XLSB] 2.1.4 has it, for contents of under 128 bytes."""
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(content)]) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def binary_workbook(rows):
    """A chart on its own sheet, and then a sheet with one column."""
    cells = b""
    for row, value in rows.items():
        cell = (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        cells += record(0, struct.pack("<I", row) + bytes(13)) + record(cell[0], bytes(8) + cell[1])
    sheets = {"Chart": "chartsheets/sheet1.bin", "Data": "worksheets/sheet1.bin"}
    listed = b"".join(record(156, bytes(8) + wide(name) + wide(name)) for name in sheets)
    links = "".join(f'<Relationship Id="{name}" Target="{path}"/>' for name, path in sheets.items())
    return zipped(
        {
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/chartsheets/sheet1.bin": record(129) + record(130),
            "xl/worksheets/sheet1.bin": record(129)
            + record(148, bytes(16))
            + record(145)
            + cells
            + record(146)
            + record(130),
        }
    )


def test_a_binary_workbook_that_begins_with_a_chart(table):
    assert table("maxima", binary_workbook({0: "value", 1: 20.5, 2: 31}), "a.xlsb")["value"].tolist() == [20.5, 31]


def excel(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for place, value in cells.items():
            sheet.write(place, *value if isinstance(value, tuple) else [value])
    return stream.getvalue()


FAR_ODS = """<d xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><t:table>
<t:table-row t:number-rows-repeated="900000"><t:table-cell/></t:table-row>
<t:table-row><t:table-cell t:number-columns-repeated="90"/><t:table-cell><p>x</p></t:table-cell></t:table-row>
</t:table></d>"""
STRAYS = {
    "xlsx": lambda: excel({"A1": "value", "A2": 20, "BZ900000": "x"}),
    "xlsb": lambda: binary_workbook({0: "value", 1: 20, 90_000_000: "x"}),
    "ods": lambda: zipped({"content.xml": FAR_ODS}),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_held(table, kind):
    with refused("stray_cells"):
        table("maxima", STRAYS[kind](), f"a.{kind}")


def test_an_error_in_a_workbook_is_read_as_it_is_in_csv():
    (sheet,) = sheets("a.xlsx", excel({"A1": "ended", "A2": ("=B9", None, "#REF!")}), None)
    assert sheet.top(2) == [["ended"], ["#REF!"]]


def test_usgs_water_data_gives_flows_or_stages_under_the_older_files_names(table):
    text = (
        "id,monitoring_location_id,parameter_code,unit_of_measure,value,time,water_year,peak_since,qualifier"
        " | a,USGS-01000001,00060,ft^3/s,4100,2000-11-03,2001,,"
        " | b,USGS-01000001,00065,ft,9.5,2000-11-03,2001,,['NOTMAXGH']"
        " | c,USGS-01000001,00060,ft^3/s,2300,2002-03-09,2002,,\"['REGULATED', 'ESTIMATED']\""
    )
    flows = table("maxima", text)
    assert flows[["year", "station", "value"]].values.tolist() == [[2001, "01000001", 4100], [2002, "01000001", 2300]]
    assert flows.attrs["units"]["value"] == "cfs"
    assert [
        note["code"] for note in flows.attrs["notes"] if "REGULAT" in note.get("values", {}).get("qualifier", "")
    ] == ["inhomogeneous"]
    assert table("maxima", text, columns={"value": "gage_height"})["value"].tolist() == [9.5]


def test_ghcnh_codes_are_read_by_their_source(table):
    wind, rain = (
        ",".join([name, *(f"{name}_{each}_Code" for each in ("Measurement", "Quality", "Source"))])
        for name in ("wind_speed", "precipitation")
    )
    text = (
        f"DATE,{wind},{rain} | 2021-01-01,4,N,1,223,2,,1,223 | 2021-01-02,30,N,U,223,70,1,1,223"
        " | 2021-01-03,7,N,U,343,90,4,1,343 | 2021-01-04,6,N,1,343,0,2,1,343"
    )
    assert table("maxima", text)["value"].tolist() == [4, 7, 6]
    assert table("maxima", text, columns={"value": "precipitation"})["value"].tolist() == [2, 0]


def test_a_buoys_gust_has_its_own_direction(table):
    text = "#YY MM DD hh mm WDIR WSPD GDR GST GTIME | 2021 02 01 00 50 100 7.0 140 11.0 0031"
    assert table("directional", text)[["speed", "direction"]].values.tolist() == [[7, 100]]
    assert table("directional", text, columns={"speed": "gust"})[["speed", "direction"]].values.tolist() == [[11, 140]]


def test_knmi_rain_stations_and_daily_files(table):
    for said in ({}, {"value": "RD"}):
        rain = table("maxima", "STN,YYYYMMDD,RD,SX, | 900,20210101,257,,", columns=said)
        assert (rain["value"].tolist(), rain.attrs["units"]["value"]) == ([25.7], "mm")
    with refused("no_field", agency="knmi", field="direction"):
        table("directional", "# STN,YYYYMMDD,DDVEC,FG,FHX | 900,20210101,200,50,120")


def test_a_flat_snbi_table_rates_only_the_latest_inspection(table):
    text = "BL01,BID01,BIE01,BIE02,BC01 | 12,X,2,20230301,7 | 12,X,2,20250301,{}"
    assert table("markov", text.format(7))["time"].astype(int).tolist() == [2025]
    assert table("markov", text.format(6))["state"].tolist() == ["7", "6"]
