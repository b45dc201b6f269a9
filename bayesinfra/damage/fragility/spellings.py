"""How surveys write intensities, outcomes, and the headers of their columns of counts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesinfra.damage.fragility.options import MOST_STATES, UNDAMAGED, spelling
from bayesinfra.damage.outcomes import read_outcomes
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import is_missing, read_number, tidy
from bayesinfra.records.cells.raw import Cells, Parsed, Usual, strings

BLANK = -1.0
"""A blank or a dash among counts, which tables write for none."""
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
JMA_CLASS = re.compile(r"(?:震度 ?)?(?:([56]) ?(?:(弱|-|lower|weak)|強|\+|upper|strong)|([0-47]))", re.IGNORECASE)
NUMBER, UNIT = r"(\d+(?:\.\d+)?)", "( ?[A-Za-z/]*)"
CLASS = re.compile(rf"{NUMBER} ?[A-Za-z/]*?(?<![eE]) ?(?:[-–~〜]|to) ?{NUMBER}{UNIT}(?:未満|以下)?")
LOWEST_CLASS = re.compile(rf"(?:<=?|[≤≦~〜]) ?{NUMBER}{UNIT}|{NUMBER}{UNIT}(?:未満|以下)")

NONE, DAMAGED = 0, 1
SEVERITY = (
    UNDAMAGED,
    "damaged|被害|被災",
    "negligible|軽微",
    "slight|light|一部損壊|一部破損|一部損傷",
    "minor|partly|partial|小破",
    "準半壊",
    "moderate|半壊|中破",
    "中規模半壊",
    "大規模半壊",
    "全半壊",
    "major|heavy|heavily|extensive|大破",
    "severe|veryheavy",
    "complete|totally|全壊",
    "destroyed|destruction",
    "collapsed|collapses|collapse|倒壊",
    "washedaway|流失|流出",
)
"""Words for the states, from undamaged up."""
EXCLUSIVE = re.compile("一部損壊|一部破損|(準|[中大]規模)?半壊|全壊")
"""Japan's certified classes of damage. A house is in only one of them."""
OR_WORSE = re.compile(r">=?|[≥≧]|\+$|以上|or[ _](worse|more|higher|above)|at[ _]least|exceed(ing|s|ed)?|cumulative")
FILLER = re.compile(r"number|no\.? of|\b(n|of|in|abs|count)\b|buildings|houses|住家|家屋|[棟戸件]数?|数")


def state_of(header: str) -> str | None:
    """The word or number of the state that a column with this header counts, if it names one."""
    text = FILLER.sub(" ", OR_WORSE.sub(" ", tidy(header).casefold()).replace("_", " "))
    text = re.sub(r"[\s().#\-]", "", text)
    number = spelling(re.sub("^damage(?=state|grade|level)", "", text))
    if number.isdecimal():
        return number if int(number) <= MOST_STATES else None
    found = (re.fullmatch(f"({words})(ly)?(damaged?)?", text) for words in SEVERITY)
    return next((each[1] for each in found if each), None)


def severity(word: str) -> int:
    """A state's place among all the words, or −1."""
    return next((place for place, words in enumerate(SEVERITY) if word in words.split("|")), -1)


def by_severity(labels: Sequence[str]) -> list[str]:
    """The labels from undamaged up, if each is a different known word; otherwise none."""
    places = {severity(state_of(label) or ""): label for label in labels}
    if -1 in places or len(places) < len(labels):
        return []
    return [label for _, label in sorted(({NONE: "none"} | places).items())]


def says_or_worse(header: str) -> bool:
    return bool(OR_WORSE.search(tidy(header).casefold())) or "全半壊" in header


def read_state_counts(cells: Cells, usual: Usual) -> Parsed:
    parsed = read_outcomes(cells, usual)
    blank = cells.matches(r"^[-‐–—―ー－]*$") & ~cells.were_withheld()
    return replace(parsed, values=np.where(blank, BLANK, parsed.values))


def read_intensities(cells: Cells, usual: Usual) -> Parsed:
    """Numbers, or the degrees of a seismic scale."""
    written = [] if cells.plain is not None else [tidy(cell) for cell in cells.distinct()[0]]
    if any(not cell.isdecimal() and JMA_CLASS.fullmatch(cell) for cell in written) or _only_whole_classes(cells):
        values, unit = cells.each(_jma_class), "JMA intensity"
        told = say(
            "each class is taken at the middle of its instrumental intensity (5弱 is 4.75, 6強 6.25; 7 is 6.75)."
        )
    elif any(_roman(cell) and not is_missing(cell) for cell in written):
        values, unit = cells.each(_degree), "macroseismic intensity"
        told = say("Roman degrees are taken as numbers (VII is 7, VII-VIII 7.5).")
    elif any(CLASS.fullmatch(cell) for cell in written):
        return _read_classes(cells, usual)
    else:
        return usual(cells)
    message = sentences(told, say("The curves are against that number, and do not convert to acceleration."))
    return Parsed(values, np.isnan(values), (cells.note("assumed", message),), unit)


def _read_classes(cells: Cells, usual: Usual) -> Parsed:
    """Intensities in classes, such as 0.5~1.0m, between a class under so much and one over."""

    def middle(cell: str) -> str:
        if found := CLASS.fullmatch(tidy(cell)):
            if float(found[1]) >= float(found[2]):
                raise InputError("bad_class", say("must be a number, or a class from a lower number to a higher one"))
            return f"{(float(found[1]) + float(found[2])) / 2:.10g}{found[3]}"
        if found := LOWEST_CLASS.fullmatch(tidy(cell)):
            return f"{float(found[1] or found[3]) / 2:.10g}{found[2] or found[4] or ''}"
        return tidy(cell).removeprefix(">=").strip(">≥≧~〜+").removesuffix("以上").removesuffix("超")

    parsed = usual(replace(cells, text=strings(cells.each(middle, object)), exact=None))
    message = say(
        "each class is taken at its middle, and one with no upper end at its lower end. "
        "The spread within a class adds to the dispersion."
    )
    return replace(parsed, notes=(*parsed.notes, cells.note("assumed", message, warning=True)))


def _only_whole_classes(cells: Cells) -> bool:
    """Class 7 must mean the same in a file that happens to have no 5弱 to 6強."""
    if key(cells.header) not in ("震度", "震度階級", "shindo") or cells.plain is None:
        return False
    return 7 in cells.plain and set(cells.distinct()[0]) <= {"", *"012347"}


def _jma_class(cell: str) -> float:
    if is_missing(cell):
        return np.nan
    found = JMA_CLASS.fullmatch(tidy(cell).removesuffix(".0"))
    if found is None:
        rule = say("must be a class of JMA's scale, as other cells are: 0 to 4, 5弱, 5強, 6弱, 6強 or 7")
        raise InputError("bad_class", rule)
    return min(float(found[3]), 6.75) if found[3] else int(found[1]) + (-0.25 if found[2] else 0.25)


def _roman(cell: str) -> float | None:
    degrees = [ROMAN.index(part) + 1 if part in ROMAN else 0 for part in re.split(" ?[-–/~] ?", tidy(cell).upper())]
    return float(np.mean(degrees)) if all(degrees) and np.ptp(degrees) <= 1 else None


def _degree(cell: str) -> float:
    degree = _roman(cell) or (np.nan if is_missing(cell) else read_number(cell, "point"))
    if degree is None or degree > len(ROMAN):
        raise InputError("bad_class", say("must be a degree from I to XII, as other cells are"))
    return degree
