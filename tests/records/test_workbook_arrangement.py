"""Merged cells and hidden rows, in workbooks that the tests write."""

import io
import zipfile

import openpyxl

from tests.findings import found

SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)
COVERED = "<table:covered-table-cell/>"


def cell(value, attributes=""):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    return f"<table:table-cell office:value-type={kind} {attributes}><text:p>{value}</text:p></table:table-cell>"


def row(*cells, attributes=""):
    return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"


def ods(*rows):
    sheet = f'<office:spreadsheet><table:table table:name="S">{"".join(rows)}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {SPACES}><office:body>{sheet}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return stream.getvalue()


def test_an_open_document_keeps_its_merged_cells_and_tells_of_hidden_rows(read):
    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    book = ods(
        row(gap, attributes='table:number-rows-repeated="2"'),
        row(gap, cell("caissons"), cell("force")),
        row(gap, cell(10), cell(850, 'table:number-rows-spanned="2"')),
        row(gap, cell(12), COVERED),
        row(gap, cell(14), cell(900), attributes='table:visibility="filter"'),
        row(gap, attributes='table:visibility="collapse" table:number-rows-repeated="1000000"'),
    )
    records = read(book, "caissons", name="a.ods")
    assert records.frame[["caissons", "force", "_row"]].values.tolist() == [[10, 850, 4], [12, 850, 5], [14, 900, 6]]
    assert found(records.notes, "assumed", row_numbers=[5])
    assert found(records.notes, "layout", row_numbers=[6])


def test_hidden_rows_are_told_of_for_the_sheet_that_is_read(read):
    book = openpyxl.Workbook()
    for sheet, hidden in ((book.active, 2), (book.create_sheet("later"), 3)):
        for line in (("year", "value"), (2001, 20), (2002, 31), (2003, 22)):
            sheet.append(line)
        sheet.row_dimensions[hidden].hidden = True
    book.save(stream := io.BytesIO())
    records = read(stream.getvalue(), name="a.xlsx", sheet="later")
    assert len(records) == 3 and found(records.notes, "layout", row_numbers=[3])


def test_dates_counted_from_1904_under_a_japanese_format(read):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for line in (("time", "speed", "direction"), (366, 3, 90)):  # 1904 was a leap year
        book.active.append(line)
    book.active["A2"].number_format = 'yyyy"年"m"月"d"日"'
    book.save(stream := io.BytesIO())
    assert str(read(stream.getvalue(), "winds", name="a.xlsx").frame["time"][0].date()) == "1905-01-01"
