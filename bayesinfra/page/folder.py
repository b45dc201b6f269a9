"""The files that the page may read and write: those inside the current folder."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.page.guard import MOST_BYTES
from bayesinfra.records.files import workbook
from bayesinfra.records.files.sources import TABLE_SUFFIXES, tables_in
from bayesinfra.records.files.text import readable
from bayesinfra.store import storage

RECORDS, RESULTS = Path("records"), Path("results")
RUNNABLE = (".py", ".toml")
RUNS_NOTHING = say("the page takes records and saved fits, and never runs a model file.")
KEPT_SUFFIXES = {*TABLE_SUFFIXES, ".xml", ".tif", ".tiff", ".json"}
RESULT_KINDS = ("html", "xlsx", "geojson")
BETWEEN_FILES = "|"
LONGEST_FIT_NAME, MOST_FILES = 40, 200


def inside(name: str | Path) -> Path:
    """The path, if it stays in the folder wherever its links lead. The readers would expand ~ and * themselves."""
    path = Path(name)
    plain = not re.search(r"[*?\x00]|^~", str(path)) and str(path) != "-" and len(str(path).encode()) < 250
    if not plain or not path.resolve().is_relative_to(Path.cwd().resolve()) or path.is_dir():
        raise InputError("outside", say("the page uses only files inside its own folder."), place=Place(str(name)))
    return path


def existing(name: str | Path) -> Path:
    if not (path := inside(name)).is_file():
        raise InputError("no_file", say("there is no such file in this folder."), place=Place(str(name)))
    return path


def fits() -> list[Path]:
    """The newest first."""
    named = (path for path in Path().glob("*.nc") if readable(path.name) == path.name)  # an address holds only text
    found = [path for path in named if path.is_file() and path.resolve().parent == Path.cwd().resolve()]
    return sorted(found, key=lambda path: -path.stat().st_mtime)


def fit(name: str) -> Path:
    if (path := existing(name)) not in fits():
        raise InputError("no_fit", say("that is not a fit."), place=Place(name))
    return path


def named(names: str) -> list[Path]:
    """The files in one field of a form."""
    return [existing(confined(name)) for name in names.split(BETWEEN_FILES) if name]


def some(names: str) -> list[Path]:
    return named(names) or [existing(names)]


def joined(paths: Iterable[Path]) -> str:
    return BETWEEN_FILES.join(path.as_posix() for path in paths)


def is_numbered(name: str, stem: str) -> bool:
    return re.fullmatch(rf"{re.escape(stem)}(-\d+)?", name) is not None


def results(stem: str | None = None) -> list[Path]:
    """The reports of forecasts and studies, the newest first."""
    here = Path.cwd().resolve()
    reports = (path for path in RESULTS.glob("*.html") if readable(path.name) == path.name and path.is_file())
    found = [path for path in reports if path.resolve().is_relative_to(here)]
    wanted = [path for path in found if stem is None or is_numbered(path.stem, stem)]
    return sorted(wanted, key=lambda path: -path.stat().st_mtime)


def forecast_stem(fit: Path) -> str:
    """A name that had to be shortened or respelt gets a code, so that no two fits share one."""
    name = _safe(fit.stem)
    if name != fit.stem or len(name) > LONGEST_FIT_NAME:
        name = f"{name[: LONGEST_FIT_NAME - 7]}-{hashlib.sha256(os.fsencode(fit.stem)).hexdigest()[:6]}"
    return f"{name}-forecast"


def _safe(stem: str) -> str:
    return re.sub(r"[^\w.()-]+", "-", stem).strip(".-")[:50] or "records"


def _numbered(within: Path, stem: str, suffix: str) -> Iterator[Path]:
    safe = _safe(stem)
    storage.make_folder(inside(within / f"{safe}{suffix}").parent)
    return (inside(within / f"{safe}{f'-{number}' * (number > 1)}{suffix}") for number in count(1))


def unused(within: Path, stem: str, *suffixes: str) -> Path:
    """A name that no file has, with any of these endings, so that nothing of the user's is replaced."""
    names = _numbered(within, stem, suffixes[0])
    return next(path for path in names if not any(path.with_suffix(each).exists() for each in suffixes))


def keep(name: str, content: bytes) -> Path:
    """Save uploaded records, once. Whatever is not named as a table is saved as text, and so is never run."""
    given = Path(name.replace("\\", "/"))
    if given.suffix.lower() in RUNNABLE:
        raise InputError("runnable", RUNS_NOTHING, place=Place(given.name))
    stem, suffix = (given.stem, given.suffix) if given.suffix.lower() in KEPT_SUFFIXES else (given.name, ".txt")
    path = next(each for each in _numbered(RECORDS, stem, suffix) if not each.exists() or each.read_bytes() == content)
    storage.write(path, content)
    return path


def keep_all(files: Iterable[tuple[str, bytes]]) -> list[Path]:
    """With each zip as its tables. Their folders are dropped, so none can lead outside."""
    tables, room = [], MOST_BYTES
    for name, content in files:
        is_zip = content.startswith(workbook.ZIP) and not workbook.is_workbook(content)
        found = tables_in(name, content, room) if is_zip else [(name, content)]
        if not found:
            raise InputError("archive", say("this archive holds {count} tables.", count=0), place=Place(name))
        tables += found
        room -= sum(len(each) for _, each in found)
    if len(tables) > MOST_FILES:
        raise InputError("too_many", say("The page takes up to {most} files at once.", most=MOST_FILES))
    return [keep(*each) for each in tables]


def confined(name: str) -> str:
    """The name, unless it is outside the folder, or of a model file, which could lead anywhere."""
    if inside(name).suffix.lower() in RUNNABLE:
        raise InputError("runnable", RUNS_NOTHING, place=Place(name))
    return name
