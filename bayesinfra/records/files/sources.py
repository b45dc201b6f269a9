"""From what the user named to bytes: files, folders, standard input, archives and bundled data sets."""

from __future__ import annotations

import glob
import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.records.files import bundled, limits
from bayesinfra.records.files.text import readable

Source: TypeAlias = str | os.PathLike | pd.DataFrame
WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".psv", ".rdb", ".gz", ".zip", *WORKBOOK_SUFFIXES}
ISD_LITE_NAME = re.compile(r"\w{6}-\d{5}-\d{4}$")
CHUNK = 2**24
BUNDLED = "(bundled)"


def expand(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several as a list of single ones. A folder stands for its table files, sorted."""
    if isinstance(sources, pd.DataFrame):
        return [sources]
    if isinstance(sources, str | os.PathLike):
        return _expand_path(sources)
    if isinstance(sources, bytes | dict | pd.Series | io.IOBase) or not isinstance(sources, Iterable):
        raise InputError(f"Records must be a path, several paths or a DataFrame, not {type(sources).__name__}.")
    return [single for source in sources for single in expand(source)]


def _expand_path(source: str | os.PathLike) -> list[Source]:
    name = os.fspath(source)
    if os.path.isdir(name):
        if files := sorted(path for path in Path(name).iterdir() if path.is_file() and _is_table(path.name)):
            return list(files)
        raise InputError(f"{name}: this folder has no table files ({', '.join(sorted(TABLE_SUFFIXES))}).")
    if not os.path.exists(name) and re.search(r"[*?]", name):  # Windows shells leave these to the program
        return [*sorted(glob.glob(name))] or [source]
    return [source]


def _is_table(name: str) -> bool:
    path = Path(name)
    if path.name.startswith((".", "~$")) or path.stem.casefold() in ("readme", "license", "licence"):
        return False
    return path.suffix.casefold() in TABLE_SUFFIXES or ISD_LITE_NAME.search(name) is not None


def load(source: str | os.PathLike) -> tuple[str, bytes]:
    """The name to call a source by, and its bytes. It has no folder, as it goes into fits and reports."""
    name = os.fspath(source)
    if name == "-":
        name = "standard input"
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped in. Name a file, or pipe a table to the command.")
        stream: Any = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
        return name, _read(stream, name, limits.MAX_BYTES, "bytes")
    path = Path(os.path.expanduser(name))
    if not os.path.exists(path) and (data_set := bundled.find("datasets", name)):
        path = data_set
    is_bundled = Path(os.path.realpath(path)).parent == bundled.folder("datasets").resolve()
    short, name = f"datasets/{path.name} {BUNDLED}" if is_bundled else readable(path.name), readable(name)
    try:
        limits.check(name, path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            return short, stream.read() if path.is_file() else _read(stream, name, limits.MAX_BYTES, "bytes")
    except FileNotFoundError:
        names = ", ".join(bundled.names("datasets"))
        hint = f" The bundled data sets are: {names}." if names and not path.suffix else ""
        raise InputError(f"{name}: no such file.{hint}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}).") from None


def unpack(name: str, data: bytes) -> bytes:
    """The table inside a gzip file, or inside a zip file that holds one; any other data as it is."""
    limit, what = limits.MAX_UNPACKED_BYTES, "bytes when unpacked"
    try:
        if data.startswith(b"\x1f\x8b"):
            return _read(gzip.GzipFile(fileobj=io.BytesIO(data)), name, limit, what)
        if not data.startswith(b"PK\x03\x04"):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        tables = [member for member in archive.infolist() if _is_table(member.filename)]
        if len(tables) != 1:
            raise InputError(f"{name}: this archive holds {len(tables)} tables. Unpack it and name the files.")
        limits.check(name, tables[0].file_size, limit, what)
        return archive.read(tables[0])
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{name}: the archive is damaged, cut short or locked ({error}).") from None


def _read(stream: IO[bytes] | gzip.GzipFile, name: str, limit: int, what: str) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(CHUNK):
        data.write(chunk)
        limits.check(name, data.tell(), limit, what)
    return data.getvalue()


def folder_if_needed(source: Source, among: Iterable[Source]) -> str:
    """The start of a message about a file, where its name alone does not tell it from the others."""
    if isinstance(source, pd.DataFrame):
        return ""
    namesakes = {
        Path(each) for each in among if not isinstance(each, pd.DataFrame) and Path(each).name == Path(source).name
    }
    return f"In {readable(str(Path(source).parent))}: " if len(namesakes) > 1 else ""
