"""What one cell means: a number, a missing mark, a grade, a yes or no, a compass point."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

BLANKS = " \t\n\r\f\v\xa0\u3000\u2002\u2003\u2009\u202f\u200b\ufeff"
NO_TEXT = re.compile(
    r"|[-‐–—―ー]+|/{2,}|\?+|NA|n/a|N/A|n\.a\.|N\.A\.|<NA>|NaN|nan|NaT|NULL|null|\\N|#N/A"
    r"|欠|欠測|欠損|不明|不詳"
)
"""Missing even in a column of names, where X, None or Na may be a name."""
NO_VALUE = re.compile(
    r"[x×*/.…#]+|na|nan|nat|n/a|n\.?d\.?|null|none|nil|missing|unknown|no ?data|欠番|未測定|未計測|未調査|未点検"
    r"|未実施|データなし|#(?:value!|div/0!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)
PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:[, '’]\d{3})+|(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u202a-\u202e]")
FORMULA = re.compile(r"'*[=+\-@]")
"""Text that a spreadsheet would run. It is written behind an apostrophe, which reading takes off."""
JMA_MARK = re.compile(r"([^(\[]*[^(\[ *])[ *]*([)\]#])[ *]*")
YES = {"1", "yes", "y", "true", "t", "有", "有り", "あり", "はい", "○", "〇", "◯"}
NO = {"0", "no", "n", "false", "f", "無", "無し", "なし", "いいえ"}
POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
POINT_WORDS = {"NORTH": "N", "EAST": "E", "SOUTH": "S", "WEST": "W", "北": "N", "東": "E", "南": "S", "西": "W"}
NO_DIRECTION = {"calm", "c", "静穏", "無風", "v", "vrb", "var", "variable", "不定"}


def tidy(text: str) -> str:
    """Full-width characters as plain ones, one minus sign, and no spaces around."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = text.strip(BLANKS)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def split_mark(text: str) -> tuple[str, str]:
    """A value, and the mark of its quality that JMA prints after it: `25.4 ]` is 25.4 and ]."""
    parts = JMA_MARK.fullmatch(tidy(text))
    return (parts[1], parts[2]) if parts else (tidy(text), "")


def is_missing(text: str) -> bool:
    text = tidy(text)
    return bool(NO_TEXT.fullmatch(text) or NO_VALUE.fullmatch(text))


def to_number(text: str, decimal: str | None = None) -> float:
    """A cell's number; NaN for a missing mark; ValueError for anything else.

    `decimal` is "point" or "comma". Without it a point is a decimal point, and so is a comma
    that cannot be a thousands separator; `1,234` is refused.
    """
    if is_missing(text):
        return math.nan
    point, comma = read_number(text, "point"), read_number(text, "comma")
    if decimal is None and point is not None and comma is not None and "," in tidy(text):
        raise InputError("decimal_mark", say("'{text}' may have a decimal comma or a thousands separator", text=text))
    value = point if decimal == "point" or (decimal is None and point is not None) else comma
    if value is None:
        raise InputError("not_a_number", say("'{text}' is not a number", text=text))
    return value


def read_number(text: str, decimal: str) -> float | None:
    """The number under one decimal mark, or None if the cell is not a number written that way."""
    text = tidy(text).removeprefix("'")
    if text[:1] in ("▲", "△", "–"):
        text = "-" + text[1:]
    if GROUPED[decimal].fullmatch(text):
        text = re.sub("[, '’]" if decimal == "point" else "[. '’]", "", text)
    if decimal == "comma":
        if "." in text:
            return None
        text = text.replace(",", ".")
    return float(text) if PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def is_number(text: str) -> bool:
    return read_number(text, "point") is not None or read_number(text, "comma") is not None


def to_text(text: str) -> str:
    text = " ".join(UNPRINTABLE.sub("", tidy(text)).split())
    if text.startswith("'") and FORMULA.match(text):
        return text[1:]
    return "" if NO_TEXT.fullmatch(text) else text


@lru_cache(maxsize=4096)
def to_grade(text: str) -> str:
    """One spelling for each grade: 3.0 is 3, and ⅲ or Ⅲ is III."""
    text = to_text(text)
    may_be_grade = len(text) < 2 or text.casefold() in ("none", "nil")  # as in none, slight, severe
    if re.fullmatch(r"-9{2,}(\.0*)?|9{3,}(\.0*)?", text) or (is_missing(text) and not may_be_grade):
        return ""
    if whole := re.fullmatch(r"\+?(\d+)(?:[.,]0{0,2})?", text):
        return str(int(whole[1]))
    if re.fullmatch(r"\d(\.\d*)?E\+0\d", text, re.IGNORECASE) and float(text).is_integer():
        return str(int(float(text)))
    return text.upper() if re.fullmatch("i{1,3}|iv|vi{0,3}|ix", text, re.IGNORECASE) else text


def to_flag(text: str) -> float:
    word = re.sub(r"(?<=^[01])[.,]0*$", "", tidy(text).casefold())
    if word in YES or word in NO:
        return float(word in YES)
    # A cross means "no" to some and "it failed" to others, so it is not passed over as missing.
    if word not in ("x", "×") and (is_missing(word) or re.fullmatch(r"-9{2,}(\.0*)?", word)):
        return math.nan
    raise InputError("not_a_flag", say("must be 1 or 0 (or yes/no, true/false, 有/無)"))


def compass_degrees(text: str) -> float | None:
    """Degrees from north of one of the 16 points, in letters, words or kanji."""
    name = re.sub(r"[\s-]", "", split_mark(text)[0].upper())
    for word, letter in POINT_WORDS.items():
        name = name.replace(word, letter)
    return POINTS.index(name) * 22.5 if name in POINTS else None
