"""Any table, written in any of the supported forms, reads back equal."""

import csv
import datetime as dt
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesinfra.findings.errors import InputError
from bayesinfra.records.files.writing import to_csv
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Reading, Schema

SCHEMA = Schema(
    (
        Column("site", "text", "", ("地点",)),
        Column("time", "time", "", ("日時",)),
        Column("built", "year", "", ("建設年",)),
        Column("load", "number", "", ("荷重",), "kN"),
        Column("grade", "grade", "", ("判定",)),
    ),
    forms=(("time", "load"),),
)
ROLES = [column.name for column in SCHEMA.columns]
WIDE = str.maketrans("0123456789.,-/:", "０１２３４５６７８９．，－／：")
DATES = {
    "ymd": ["%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y%m%d%H%M", "%d %b %Y %H:%M"],
    "dmy": ["%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M"],
    "mdy": ["%m/%d/%Y %I:%M %p"],
}
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@dataclass
class Form:
    encoding: str
    japanese: bool
    delimiter: str
    line_end: str
    decimal: str
    thousands: bool
    order: str
    date: str
    missing: str
    title: bool
    foot: bool
    gaps: bool
    padded: bool
    quoting: int
    columns: list


@st.composite
def forms(draw):
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jis_2004", "cp1252", "xlsx"]))
    japanese = encoding != "cp1252" and (encoding in ("cp932", "euc_jis_2004") or draw(st.booleans()))
    order = draw(st.sampled_from(list(DATES)))
    return Form(
        encoding,
        japanese,
        draw(st.sampled_from(",;\t")),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from(["point", "comma"])),
        draw(st.booleans()),
        order,
        draw(st.sampled_from(DATES[order])),
        draw(st.sampled_from(["", "NA", "-", "///", "-9999", *(["欠", "不明"] if japanese else [])])),
        *(draw(st.booleans()) for _ in range(4)),
        draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        draw(st.permutations(range(len(ROLES)))),
    )


tables = st.lists(
    st.tuples(
        st.sampled_from(["Tsu", "007", "North Pier, east", 'No. 3 "B"', "A;B", "=1+1"]),
        st.datetimes(dt.datetime(1930, 1, 1), dt.datetime(2030, 1, 1)).map(
            lambda t: t.replace(second=0, microsecond=0)
        ),
        st.integers(1926, 2024),
        # Thousandths that end in 1 to 7 have three decimals, the doubtful case, and are never a sentinel.
        st.none()
        | st.builds(lambda a, b: (10 * a + b) / 1000, st.integers(0, 10**7), st.integers(1, 7))
        | st.integers(1, 5000).map(lambda n: 5.0 * n),
        st.sampled_from(["I", "II", "III", "IV"]),
    ),
    min_size=1,
    max_size=8,
).filter(lambda rows: any(row[3] is not None for row in rows))


def era(year):
    name, first = next(each for each in (("令和", 2019), ("平成", 1989), ("昭和", 1926)) if year >= each[1])
    return f"{name}{'元' if year == first else year - first + 1}年"


def spell(row, form):
    site, time, built, load, grade = row
    number = form.missing
    if load is not None:
        number = (f"{load:,.3f}" if form.thousands else f"{load:.3f}").removesuffix(".000")
        number = number.translate(str.maketrans(",.", ".,")) if form.decimal == "comma" else number
    if not form.japanese:
        return [
            site,
            time.strftime(form.date),
            f"{built}{',' if form.decimal == 'comma' else '.'}0",
            number,
            grade.lower(),
        ]
    roman = "ⅠⅡⅢⅣ"[["I", "II", "III", "IV"].index(grade)]
    wide = number.translate(WIDE) if form.padded and load is not None else number
    return [site, time.strftime(form.date), era(built), wide, roman]


def write(table, form):
    header = (
        ["地点", "日時", "建設年", "荷重（kN）", "判定"]
        if form.japanese
        else ["SITE", "Time", "built", "Load [kN]", "grade"]
    )
    rows = [[row[i] for i in form.columns] for row in (header, *(spell(row, form) for row in table))]
    if form.padded:
        rows = [[f" {cell}  " for cell in row] for row in rows]
    if form.foot:
        rows += [["合計" if form.japanese else "Total", "", "", "", "12"], [], ["Note: loads are per axle"]]
    if form.gaps:
        rows = [["", *row, ""] for row in (*rows[:2], [""] * len(ROLES), *rows[2:])]
    if form.title:
        rows = [["Survey of 2020"], [], *rows]
    if form.encoding == "xlsx":
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([f"'{cell}" if cell.startswith("=") else cell for cell in row])
        book.save(stream)
        return stream.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=form.delimiter, lineterminator=form.line_end, quoting=form.quoting).writerows(rows)
    return text.getvalue().encode(form.encoding)


def read_bytes(data, reading):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "records.dat").write_bytes(data)
        return read_records(Path(folder) / "records.dat", SCHEMA, reading).frame.filter(ROLES).values.tolist()


def complete(table):
    return [list(row) for row in table if row[3] is not None]


@seeded
@given(tables, forms())
def test_with_the_flags_every_form_reads_back_equal(table, form):
    reading = Reading(decimal=form.decimal, date_order=form.order)
    assert read_bytes(write(table, form), reading) == complete(table)


@seeded
@given(tables, forms())
def test_without_them_it_reads_back_equal_or_asks_for_one(table, form):
    # Only semicolons mark a file in which 1.234 may be a thousand and more.
    form.thousands &= form.decimal == "point" or (form.delimiter == ";" and form.encoding != "xlsx")
    try:
        assert read_bytes(write(table, form), Reading()) == complete(table)
    except InputError as error:
        assert error.finding.code in ("decimal_mark", "year_and_value", "date_order")


@seeded
@given(tables)
def test_a_dataframe_and_our_own_csv_read_back_equal(table):
    frame = read_records(pd.DataFrame(table, columns=ROLES), SCHEMA).frame
    assert frame[ROLES].values.tolist() == complete(table)
    assert read_bytes(to_csv(frame).encode(), Reading()) == complete(table)


@seeded
@given(tables, forms(), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(table, form, data):
    damaged = bytearray(write(table, form))
    for _ in range(data.draw(st.integers(1, 4))):
        start = len(damaged) * data.draw(st.integers(0, 5000)) // 5000  # a workbook's length varies with its date
        damaged[start : start + data.draw(st.integers(0, 6))] = data.draw(
            st.sampled_from([b"", b'"', b"\n", b",", b"9", b"\xff"])
        )
    try:
        assert len(read_bytes(bytes(damaged), Reading())) >= 1
    except InputError as error:
        assert error.finding.place.file.startswith("records.dat") and str(error)
