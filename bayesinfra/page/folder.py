"""The files that the page may read and write: those inside the current folder."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from bayesinfra.engine.model import Model
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.files.sources import TABLE_SUFFIXES
from bayesinfra.records.files.text import readable
from bayesinfra.store import storage

RECORDS, RESULTS = Path("records"), Path("results")
RUNNABLE = (".py", ".toml")
LONGEST_FIT_NAME = 40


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


def forecasts(fit: Path) -> list[Path]:
    """The reports of those made from this fit, the newest first."""
    stem = forecast_stem(fit)
    found = [path for path in RESULTS.glob("*.html") if re.fullmatch(rf"{re.escape(stem)}(-\d+)?", path.stem)]
    return sorted(found, key=lambda path: -path.lstat().st_mtime)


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
        told = say("the page takes records, and never runs a model file. Use `bayesinfra fit`.")
        raise InputError("runnable", told, place=Place(given.name))
    stem, suffix = (given.stem, given.suffix) if given.suffix.lower() in TABLE_SUFFIXES else (given.name, ".txt")
    path = next(each for each in _numbered(RECORDS, stem, suffix) if not each.exists() or each.read_bytes() == content)
    storage.write(path, content)
    return path


def confined(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, unless one names a file outside the folder, or a model file, which could lead anywhere."""
    for name in filter(options.get, model.options.kind.paths()):
        if inside(str(options[name])).suffix.lower() in RUNNABLE:
            raise InputError(
                "runnable", say("option '{option}': the page never runs a model file. Name a saved fit.", option=name)
            )
    return dict(options)
