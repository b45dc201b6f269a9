"""Writing an export, and what is then said of it."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from bayesinfra.engine.results import Row
from bayesinfra.export import geojson, programs, sheets, workbook
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.store import storage
from bayesinfra.store.fit import Fit

PathLike = str | os.PathLike[str]
SUFFIXES = {"xlsx": ".xlsx", "pelicun": ".csv", "openquake": ".xml"}


@dataclass(frozen=True)
class Export:
    content: bytes
    rows: list[Row]
    """The numbers that lead it."""
    notes: list[Finding] = field(default_factory=list)


def suffix(to: str) -> str:
    if to not in SUFFIXES:
        raise unknown(say("format"), to, SUFFIXES, "--to")
    return SUFFIXES[to]


def of_fit(fit: Fit, to: str, demand: str | None = None, unit: str | None = None) -> Export:
    if suffix(to) != ".xlsx":
        return Export(*programs.curves(fit, programs.PROGRAMS[to], demand, unit))
    if demand or unit:
        told = say("--demand and --unit are for pelicun and openquake; a workbook keeps the fit's units.")
        raise InputError("flags", told)
    return Export(workbook.to_bytes(sheets.of_fit(fit)), fit.answer_rows())


def check_target(path: PathLike, to: str = "xlsx", *, overwrite: bool = False) -> None:
    """Records live in workbooks and CSV files too, so only an earlier export is replaced unasked."""
    own = ".geojson" if to == "geojson" else suffix(to)
    if Path(path).suffix.lower() in set(SUFFIXES.values()) - {own}:
        told = say("an export to {to} would not open under that name. End it in {suffix}.", to=to, suffix=own)
        raise InputError("wrong_suffix", told, place=Place(str(path)))
    storage.check_replaceable(path, _is_export, say("an export as bayesinfra left it"), overwrite=overwrite)


def _is_export(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            return "docProps/core.xml" in book.namelist() and workbook.UNEDITED in book.read("docProps/core.xml")
    with path.open("rb") as file:
        head = file.read(1000)
    return programs.XML_MARK in head or head.startswith(geojson.MARK) or storage.has_receipt(path)


def write(path: PathLike, content: bytes, to: str = "xlsx", *, overwrite: bool = False) -> None:
    check_target(path, to, overwrite=overwrite)
    # A user's own library of curves looks just like our CSV.
    (storage.write_with_receipt if to == "pelicun" else storage.write)(path, content)
