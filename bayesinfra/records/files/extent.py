"""How far a workbook's sheets reach, found before they are opened.

A sheet is held as a full rectangle, so one stray cell far out can ask for more memory than there is.
"""

from __future__ import annotations

import io
import re
import zipfile
from typing import IO
from xml.etree import ElementTree

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.files import limits
from bayesinfra.records.files.arrangement import TABLE, repeats

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
CHUNK = 2**22
SPARSE = 20
"""A sheet is nearly all empty if it has this many cells for each filled one."""
BINARY_ROW, BINARY_CELLS = 0, range(2, 12)
"""The types of an xlsb file's records that begin a row, and that hold a value."""
Extent = tuple[int, int, int]
"""The last row and the last column with anything in them, and the number of filled cells."""


def check_size(name: str, data: bytes) -> None:
    """Of an xlsx, xlsb or ods file."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check(name, unpacked, limits.MAX_UNPACKED_BYTES, say("bytes in an unpacked workbook"))
    for member in archive.namelist():
        with archive.open(member) as stream:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                check_area(name, *_of_xml(stream))
            elif re.fullmatch(r"xl/worksheets/[^/]+\.bin", member):
                check_area(name, *_of_binary(stream.read()))
            elif member == "content.xml":
                for extent in _of_open_document(stream):
                    check_area(name, *extent)


def check_area(name: str, rows: int, columns: int, filled: int) -> None:
    if rows * columns > max(limits.MAX_EMPTY_CELLS, SPARSE * filled):
        meaning = say(
            "there are {cells:,} cells from A1 to a sheet's last, in row {last_row:,} and column {last_column:,}, "
            "and nearly all are empty.",
            cells=rows * columns,
            last_row=rows,
            last_column=columns,
        )
        advice = say("Delete the stray cells far from the table, or save it as CSV.")
        raise InputError("stray_cells", meaning, advice=advice, place=Place(name))
    limits.check(name, rows * columns, limits.MAX_WORKBOOK_CELLS, say("cells from A1 to a sheet's last cell"))


def _of_xml(stream: IO[bytes]) -> Extent:
    height = width = filled = 0
    tail = b""
    while chunk := stream.read(CHUNK):
        if places := FILLED_CELL.findall(tail + chunk):
            width = max(width, *map(_column_number, {letters for letters, _ in places}))
            height = max(height, int(places[-1][1]))
            filled += len(places)
        tail = chunk[-200:]
    return height, width, filled


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _of_binary(data: bytes) -> Extent:
    """Each record is its type, its size and its content, which for a row or a cell begins with its place from 0."""
    height = width = filled = row = at = 0
    while at < len(data):
        kind, at = _seven_bits_a_byte(data, at)
        size, at = _seven_bits_a_byte(data, at)
        place = int.from_bytes(data[at : at + 4], "little") + 1
        if kind == BINARY_ROW:
            row = place
        elif kind in BINARY_CELLS:
            height, width, filled = max(height, row), max(width, place), filled + 1
        at += size
    return height, width, filled


def _seven_bits_a_byte(data: bytes, at: int) -> tuple[int, int]:
    """A number, and where it ends."""
    number = 0
    for place, byte in enumerate(data[at : at + 4]):
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return number, at + place + 1
    raise EOFError("a sheet ends in the middle of a record")


def _of_open_document(stream: IO[bytes]) -> list[Extent]:
    extents = []
    height = width = filled = row = 0
    for _, element in ElementTree.iterparse(stream):
        if element.tag == f"{TABLE}table-row":
            down, column = repeats(element, "rows-repeated"), 0
            row += down
            for cell in element:
                across = repeats(cell, "columns-repeated")
                column += across
                if len(cell) or any(name.endswith("}value-type") for name in cell.attrib):
                    height, width, filled = row, max(width, column), filled + across
            element.clear()
        elif element.tag == f"{TABLE}table":
            extents.append((height, width, filled))
            height = width = filled = row = 0
    return extents
