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
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.files import bundled, limits
from bayesinfra.records.files.text import readable, unreadable
from bayesinfra.records.files.workbook import ZIP

Source: TypeAlias = str | os.PathLike | pd.DataFrame
WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".psv", ".rdb", ".geojson", ".gz", ".zip", *WORKBOOK_SUFFIXES}
ISD_LITE_NAME = re.compile(r"\w{6}-\d{5}-\d{4}$")
CHUNK = 2**24
BUNDLED = "(bundled)"
NAMED_IN_UTF8 = 0x800
UNPACKED = say("bytes when unpacked")


def expand(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several as a list of single ones. A folder stands for its table files, sorted."""
    if isinstance(sources, pd.DataFrame):
        return [sources]
    if isinstance(sources, str | os.PathLike):
        return _expand_path(sources)
    if isinstance(sources, bytes | dict | pd.Series | io.IOBase) or not isinstance(sources, Iterable):
        meaning = say("Records must be a path, several paths or a DataFrame, not {type}.", type=type(sources).__name__)
        raise InputError("not_a_source", meaning)
    return [single for source in sources for single in expand(source)]


def _expand_path(source: str | os.PathLike) -> list[Source]:
    name = os.fspath(source)
    if os.path.isdir(name):
        if files := sorted(path for path in Path(name).iterdir() if path.is_file() and _is_table(path.name)):
            return list(files)
        meaning = say("this folder has no table files ({suffixes:commas}).", suffixes=sorted(TABLE_SUFFIXES))
        raise InputError("no_files", meaning, place=Place(name))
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
            advice = say("Name a file, or pipe a table to the command.")
            raise InputError("no_input", say("nothing is piped in."), advice=advice, place=Place(name))
        stream: Any = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
        return name, _read(stream, name, limits.MAX_BYTES, limits.BYTES)
    path = Path(os.path.expanduser(name))
    if not os.path.exists(path) and (data_set := bundled.find("datasets", name)):
        path = data_set
    is_bundled = Path(os.path.realpath(path)).parent == bundled.folder("datasets").resolve()
    short, name = f"datasets/{path.name} {BUNDLED}" if is_bundled else readable(path.name), readable(name)
    try:
        limits.check(name, path.stat().st_size, limits.MAX_BYTES, limits.BYTES)
        with path.open("rb") as stream:
            return short, stream.read() if path.is_file() else _read(stream, name, limits.MAX_BYTES, limits.BYTES)
    except FileNotFoundError:
        names = [] if path.suffix else bundled.names("datasets")
        hint = say("The bundled data sets are: {names:commas}.", names=names) if names else None
        raise InputError("no_file", say("no such file."), advice=hint, place=Place(name)) from None
    except OSError as error:
        raise unreadable(name, error) from None


def unpack(name: str, data: bytes) -> bytes:
    """The table inside a gzip file, or inside a zip file that holds one; any other data as it is."""
    limit, what = limits.MAX_UNPACKED_BYTES, UNPACKED
    with _unpacking(name):
        if data.startswith(b"\x1f\x8b"):
            return _read(gzip.GzipFile(fileobj=io.BytesIO(data)), name, limit, what)
        if not data.startswith(ZIP):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        tables = [member for member in archive.infolist() if _is_table(member.filename)]
        if len(tables) != 1:
            meaning = say("this archive holds {count} tables.", count=len(tables))
            raise InputError("archive", meaning, advice=say("Unpack it and name the files."), place=Place(name))
        limits.check(name, tables[0].file_size, limit, what)
        return archive.read(tables[0])


def tables_in(name: str, data: bytes, most_bytes: int) -> list[tuple[str, bytes]]:
    """The name and the bytes of each table in a zip file."""
    with _unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        tables = [member for member in archive.infolist() if _is_table(member.filename) and not member.is_dir()]
        limits.check(name, sum(member.file_size for member in tables), most_bytes, UNPACKED)
        return sorted((_member_name(member), archive.read(member)) for member in tables)


def _member_name(member: zipfile.ZipInfo) -> str:
    """Japanese Windows writes names in its own encoding, and does not say so."""
    for encoding in () if member.flag_bits & NAMED_IN_UTF8 else ("utf-8", "cp932"):
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode(encoding)
    return member.filename


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        meaning = say("the archive is damaged, cut short or locked ({cause}).", cause=str(error))
        raise InputError("damaged", meaning, place=Place(name)) from None


def _read(stream: IO[bytes] | gzip.GzipFile, name: str, limit: int, what: Text) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(CHUNK):
        data.write(chunk)
        limits.check(name, data.tell(), limit, what)
    return data.getvalue()


def naming_folder(error: InputError, source: Source, among: Iterable[Source]) -> InputError:
    """An error about a file, with its folder where its name alone does not tell it from the others."""
    if isinstance(source, pd.DataFrame):
        return error
    path = Path(source)
    namesakes = {Path(each) for each in among if not isinstance(each, pd.DataFrame) and Path(each).name == path.name}
    if len(namesakes) < 2:
        return error
    which = say("This is the file in {folder}.", folder=readable(str(path.parent)))
    return error.changed(evidence=sentences(error.finding.evidence, which))
