"""A column's header: its name without what people vary, and the unit that it or a title states."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from bayesinfra.records.cells import units
from bayesinfra.records.cells.meaning import tidy
from bayesinfra.records.schema import ANY_UNIT, ASIDE, Column
from bayesinfra.records.table import Header

BRACKET = re.compile(r"[(\[〔【<]([^()\[\]〔〕【】<>]*)[)\]〕】>]")
UNIT_WORD = r"(?:単位|\bunits?\b)\s*(?:[:=は]|is|are)?\s*"
CONVERTED = re.compile(r"conver|original|former|previous|換算|変換|原資料|旧", re.IGNORECASE)
"""A line that tells what the unit once was does not tell what it is."""
OF_THE_SITE = re.compile(r"(station|anemometer|sensor|mast) height|elevation|altitude|標高|地上高", re.IGNORECASE)
OF_GROUND = re.compile(r"(pgv[\W_]+)cms\b", re.IGNORECASE)
"""Of a river, cms is cubic metres a second."""
BY = f"{ASIDE}by"
NOT_SUFFIXES = {"in", "n", "d", "y"}
"""Units in brackets, but more often something else at the end of a name."""


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name without what people vary: case, width, spaces and joining marks."""
    return re.sub(r"[\s_\-.・'\"#*※:]", "", tidy(text).casefold())


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str, bool]:
    """The name, what may be its unit, and whether that was in brackets."""
    text = OF_GROUND.sub(r"\1cm/s", tidy(header))
    if brackets := [re.sub(UNIT_WORD, "", each, flags=re.I).strip() for each in BRACKET.findall(text)]:
        pieces = [piece for each in brackets for piece in (each, *re.split(r"[,;、] ?", each))]
        name = BRACKET.sub("", text).strip()
        known = next((piece for piece in pieces if units.find(piece)), None)
        if known is None and (outside := split_unit(name))[1]:
            return outside
        return name, known or brackets[-1], True
    for gap in re.finditer(r"[\s_,/]+(?:in[ _])?|(?<=[^\x00-\x7f])(?=[a-zA-Z])", text):
        name, tail = text[: gap.start()], text[gap.end() :]
        if not name or tail.casefold() in NOT_SUFFIXES or re.search(r"[\s_](of|per)$", name, re.I):
            continue
        for unit in (tail, re.sub(r"_(per_)?", "/", tail)):
            if units.find(unit):
                return name, unit, False
    return text, "", False


def title_units(lines: Iterable[str]) -> list[tuple[str, bool]]:
    """Units named in titles and notes, and whether each is announced as one (単位 m, unit: m)."""
    found = []
    for line in map(tidy, lines):
        if CONVERTED.search(line):
            continue
        announced = re.findall(UNIT_WORD + r"((?:0\.1 ?)?[^\s,;、。()\[\]]+)", line, re.I)
        closing = [each for each in BRACKET.findall(line) if line[:-1].endswith(each) and not OF_THE_SITE.search(line)]
        # "10 m/s" in a title is a quantity, not the table's unit.
        speeds = re.findall(r"(?<![\w./])(?<!\d )(?:0\.1 ?)?(?:[a-z]+/[a-z]+|knots|mph)\b", line, re.I | re.A)
        found += [(unit, True) for unit in announced if units.find(unit)]
        found += [(unit, False) for unit in (*closing, *speeds) if units.find(unit)]
    return found


def suits_unit(column: Column, unit: str) -> bool:
    """Whether a word that ends a header could be this column's unit. In SD_DAY or state_year it is not."""
    found = units.find(unit, column.unit)
    if found is None or column.unit == ANY_UNIT:
        return True
    if column.kind == "text" and column.maximum:
        return False
    if own := units.dimension(column.unit):
        return found.dimension == own
    return found.dimension != "time" or column.kind in ("time", "year")


def flag_for(role: str) -> str:
    """The flag by which the user named a role's column."""
    return "--by" if role == BY else f"--column {role}"


def locate(headers: Sequence[Header], wanted: str) -> list[int]:
    """The columns that `--column` means by `wanted`: as written if any is, else loosely."""
    tests = (
        lambda name: name == wanted,
        lambda name: key(name) == key(wanted),
        lambda name: key(split_unit(name)[0]) == key(wanted),
    )
    for test in tests:
        if found := [i for i, header in enumerate(headers) if header.text and any(map(test, header.names))]:
            return found
    return []
