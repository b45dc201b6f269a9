"""Bytes to text, whatever program saved them."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any, NoReturn

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say

ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp932", "euc_jis_2004", "iso2022_jp_2", "cp1252"),
)
"""Those that are found unasked. With more to choose from, a short file is more often taken for the wrong one."""
SAMPLE = 2**14
MOST_TOML_DEPTH = 20


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text, without a byte-order mark and with every line end as a line feed."""
    return to_utf8(data, name, encoding)[0].decode()


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """As `decode`, but as UTF-8 bytes, so that a large clean file is not copied; and the encoding found."""
    codec = _codec(encoding or detect(data.removesuffix(b"\x1a")) or _not_text(name))
    if not (codec == "utf-8" and data.isascii()):
        try:
            text = data.decode(codec)
            if codec != "utf-8" or "\ufeff" in text:
                data = text.replace("\ufeff", "").encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(codec, "replace").count("\n") + 1
            raise InputError(
                "encoding",
                say("the text is not valid {encoding}.", encoding=codec),
                advice=say("The file is damaged or cut short, or is in another encoding: name that with --encoding."),
                place=Place(name, line),
            ) from None
    data = data.removesuffix(b"\x1a")
    if b"\0" in data:
        _not_text(name)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, codec


def detect(data: bytes) -> str | None:
    """The encoding; None for what is no text."""
    import chardet

    # A table may run on for a long way before its first name, and figures tell nothing.
    start = next((at for at in range(0, len(data), SAMPLE) if not data[at : at + SAMPLE].isascii()), 0)
    sample = data[start : start + 2 * SAMPLE + 1]
    return chardet.detect(sample, max_bytes=2 * SAMPLE, include_encodings=ENCODINGS, compat_names=False)["encoding"]


def _not_text(name: str) -> NoReturn:
    meaning, advice = say("this is not a text file or a workbook."), say("If it is text, name its --encoding.")
    raise InputError("not_text", meaning, advice=advice, place=Place(name))


def readable(path: str) -> str:
    """A path as text. Python keeps the bytes of a name in another encoding as characters that cannot be written."""
    return os.sep.join(_readable_part(part) for part in path.split(os.sep))


def _readable_part(name: str) -> str:
    if not re.search("[\udc80-\udcff]", name):
        return name
    data = os.fsencode(name)
    return data.decode(detect(data) or "utf-8", "replace")


def unreadable(name: str, error: OSError) -> InputError:
    return InputError("unreadable", say("cannot be read ({cause}).", cause=error.strerror), place=Place(name))


def read_toml(path: str | Path) -> dict[str, Any]:
    """A model file, as any editor saves it."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise unreadable(str(path), error) from None
    text, place = decode(data, str(path)), Place(str(path))
    # Word processors and Japanese keyboards leave wide spaces that look like ordinary ones.
    text = re.sub(r"""(?m)^[^"'\n]+""", lambda start: re.sub("[\xa0\u3000]", " ", start[0]), text)
    try:
        content = tomllib.loads(text)
        _check_depth(content, MOST_TOML_DEPTH)
    except tomllib.TOMLDecodeError as error:
        meaning = say("not valid TOML: {cause}.", cause=str(error))
        raise InputError("toml", meaning, advice=_toml_hint(text, error), place=place) from None
    except RecursionError:
        meaning = say("lists and tables may be nested {most} deep at most.", most=MOST_TOML_DEPTH)
        raise InputError("toml", meaning, place=place) from None
    except (ValueError, OverflowError):
        raise InputError("toml", say("a whole number in it has too many digits."), place=place) from None
    return content


def _check_depth(value: Any, room: int) -> None:
    """Also that no whole number is past what a float can hold, as one written in hexadecimal may be."""
    if room < 0:
        raise RecursionError
    if isinstance(value, int):
        float(value)
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _check_depth(each, room - 1)


def _toml_hint(text: str, error: tomllib.TOMLDecodeError) -> Text | None:
    # Before Python 3.14 the library gives the line only in its message.
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return say("Write a Windows path with / or inside single quotes.")
    if re.search("[“”‘’＝　]", line):
        return say("The line has curly quotes or full-width signs: retype them as plain ones.")
    return say("The line is: {line}", line=line.strip()) if line.strip() else None


def _codec(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
        codec = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(
            "unknown",
            say("unknown encoding '{name}'.", name=encoding),
            advice=say("Usual ones: utf-8, utf-16, cp932, euc-jp, cp1252."),
            place=Place("--encoding"),
        ) from None
    # What Windows calls Shift JIS has signs such as Ⅲ and ㎡ that the standard lacks.
    return {"shift_jis": "cp932", "utf-8-sig": "utf-8", "ascii": "utf-8"}.get(codec, codec)
