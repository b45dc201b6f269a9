"""Writing an export, and what is then said of it."""

from __future__ import annotations

import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from bayesinfra.core import storage
from bayesinfra.core.fit import Fit
from bayesinfra.core.results import Row
from bayesinfra.export import programs, sheets, workbook
from bayesinfra.records.errors import InputError, Note, unknown

PathLike = str | os.PathLike[str]
SUFFIXES = {"xlsx": ".xlsx", "pelicun": ".csv", "openquake": ".xml"}


@dataclass(frozen=True)
class Export:
    content: bytes
    rows: list[Row]
    """The numbers that lead it."""
    notes: list[Note] = field(default_factory=list)


def suffix(to: str) -> str:
    if to not in SUFFIXES:
        raise unknown("format", to, SUFFIXES, "--to")
    return SUFFIXES[to]


def of_fit(fit: Fit, to: str, demand: str | None = None, unit: str | None = None) -> Export:
    if suffix(to) != ".xlsx":
        return Export(*programs.curves(fit, programs.PROGRAMS[to], demand, unit))
    if demand or unit:
        raise InputError("--demand and --unit are for pelicun and openquake; a workbook keeps the fit's units.")
    return Export(workbook.to_bytes(sheets.of_fit(fit)), fit.answer_rows())


def check_target(path: PathLike, to: str = "xlsx", *, overwrite: bool = False) -> None:
    """Records live in workbooks and CSV files too, so only an earlier export is replaced unasked."""
    storage.check_writable(path)
    if Path(path).suffix.lower() in set(SUFFIXES.values()) - {suffix(to)}:
        raise InputError(f"{path}: an export to {to} would not open under that name. End it in {suffix(to)}.")
    if not overwrite and Path(path).is_file() and Path(path).stat().st_size and not _is_export(Path(path)):
        raise InputError(
            f"{path}: exists and is not an export as bayesinfra left it, so it was not overwritten. "
            "Choose another name, or add --force (overwrite=True) to replace it."
        )


def _is_export(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            return "docProps/core.xml" in book.namelist() and workbook.UNEDITED in book.read("docProps/core.xml")
    with path.open("rb") as file:
        start = file.read(1000)
    return any(program.mark in start for program in programs.PROGRAMS.values())


def write(path: PathLike, content: bytes, to: str = "xlsx", *, overwrite: bool = False) -> None:
    check_target(path, to, overwrite=overwrite)
    storage.write(path, content)
