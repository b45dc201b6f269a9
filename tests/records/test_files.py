"""Encodings, model files and workbooks."""

import datetime as dt
import io

import openpyxl
import pytest

from bayesinfra.findings.errors import InputError
from bayesinfra.records.files import limits
from bayesinfra.records.files.text import decode, read_toml
from tests.findings import refused

JAPANESE = ["津", "西暦,風速", "年,尾鷲,名古屋", "判定区分\nⅢ", "函数,滑動函数"]
WESTERN = ["Zürich", "Besançon,Orléans", "speed (m/s²),dir (°)", "St John’s", "Ålesund – Süd", "São João"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, "cp932") for text in JAPANESE),
        *((text, "euc_jis_2004") for text in JAPANESE),
        *((text, "cp1252") for text in WESTERN),
        *(("西暦,value", encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "iso2022_jp")),
    ],
)
def test_the_encoding_is_found_from_a_few_characters(text, encoding):
    assert decode(f"{text}\r\n1950,20\r".encode(encoding), "a.csv") == f"{text}\n1950,20\n"


def test_other_encodings_need_the_flag():
    data = "Новороссийск,20\n".encode("cp1251")
    assert decode(data, "a.csv", "cp1251") == "Новороссийск,20\n"
    with refused("encoding", row=1, encoding="utf-8"):
        decode(data, "a.csv", "utf-8")
    with refused("unknown", file="--encoding"):
        decode(data, "a.csv", "zip")


def test_damaged_utf8_is_not_taken_for_another_encoding():
    with refused("encoding", row=2):
        decode("西暦,風速\n1950,名古屋".encode()[:-1], "a.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_model_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('title\u3000= "久慈港"\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"title": "久慈港"}


def test_a_bad_model_file_says_where_and_why(tmp_path):
    (tmp_path / "a.toml").write_text('model = "x"\nrecords = "C:\\Users\\a.csv"\n')
    with pytest.raises(InputError, match=r"line 2.*Windows path"):
        read_toml(tmp_path / "a.toml")


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for place, value in rows.items() if isinstance(rows, dict) else ():
            sheet[place] = value
        for row in rows if isinstance(rows, list) else ():
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_merged_headers(read):
    rows = [
        ["Annual maxima"],
        ["西暦", "最大風速 (km/h)"],
        [None, "岐阜", "津"],
        [1950, 72, 90],
        ["昭和26年", "欠", 36],
    ]
    frame = read(workbook(["A1:C1", "A2:A3", "B2:C2"], winds=rows)).frame
    assert frame.drop(columns="_file").values.tolist() == [
        [1950, "岐阜", 20, 4],
        [1950, "津", 25, 4],
        [1951, "津", 10, 5],
    ]


def test_a_name_merged_down_belongs_to_each_row(read):
    rows = [["station", "value"], ["Tsu", 20], [None, 21], ["Gifu", 22]]
    assert read(workbook(["A2:A3"], winds=rows)).frame["station"].tolist() == ["Tsu", "Tsu", "Gifu"]


def test_real_numbers_and_dates_beside_typed_text(read):
    rows = [["date", "time", "speed", "direction"]]
    rows += [[dt.date(2020, 1, 2), dt.time(13, 30), 1.234, "N"], ["2020/1/3", dt.timedelta(hours=24), "2,5", 90]]
    frame = read(workbook(winds=rows), "winds").frame
    assert frame["time"].astype(str).tolist() == ["2020-01-02 13:30:00", "2020-01-04 00:00:00"]
    assert frame["speed"].tolist() == [1.234, 2.5]


def test_choosing_the_sheet(read):
    one, two = [["value"], [20]], [["value"], [30]]
    assert read(workbook(cover=[["Report"]], data=one)).frame["value"].tolist() == [20]
    with refused("several_sheets"):
        read(workbook(a=one, b=two))
    for sheet in ("b", "B", "2"):
        assert read(workbook(a=one, b=two), sheet=sheet).frame["value"].tolist() == [30]
    with refused("unknown", valid=["a", "b"]):
        read(workbook(a=one, b=two), sheet="c")


def test_an_error_names_the_sheet_and_its_row(read):
    data = workbook(cover=[["Report"]], data={"C5": "value", "C6": 20, "C7": "2o", "C8": 21})
    with refused("not_a_number", file="a.xlsx [data]", row=7, column="value"):
        read(data, name="a.xlsx")


def test_damaged_and_oversized_workbooks(read, monkeypatch):
    data = workbook(a=[["value"], [20]])
    with refused("damaged"):
        read(data[:-200])
    with refused("stray_cells", last_row=1_048_576):
        read(workbook(a={"A1": "value", "A2": 20, "XFD1048576": 1}))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with refused("too_large", limit=limits.MAX_UNPACKED_BYTES):
        read(data)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-16-le"])
def test_names_that_begin_far_down_a_file(encoding):
    text = "station,value\n" + "A,20.5\n" * 50_000 + "那覇,31.0\n名古屋,22.1\n" * 20
    assert decode(text.encode(encoding), "a.csv") == text
