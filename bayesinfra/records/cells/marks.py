"""Marks beside a value: the Japan Meteorological Agency's, in whatever table, and those for "at least"."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells.meaning import split_mark, tidy
from bayesinfra.records.cells.raw import Cells, strings
from bayesinfra.records.phrases import first_of, list_rows
from bayesinfra.records.table import Records

MARKED = r"[)\]#）］＃][ *＊]*$|^[-－]{2}$"
AT_LEAST, LOWER_BOUND = "at least", "lower_bound"
SHOWN_CELLS = 5
OFF_SCALE = r"^(?:[>＞][=＝]?|[≥≧]) ?(.*[0-9０-９].*)$|^(.*[0-9０-９].*)以上$"
NO_BOUND = re.compile(r"平均|最低|最小|(?<![a-z])(mean|average|avg|min|minimum)(?![a-z])", re.IGNORECASE)
"""With data missing, a maximum or a total can only have been higher. These could have been lower."""
TEN_MINUTES = re.compile(r"\d+[ -]?min", re.IGNORECASE)
FALLS = re.compile("降水|雨量|降雪|積雪")
"""Where `--` means that nothing fell. In any other column it is a gap."""


def may_be_bound(header: str) -> bool:
    return not NO_BOUND.search(TEN_MINUTES.sub("", header))


def as_lower_bounds(cells: Cells, bounds: np.ndarray, why: Text) -> Cells:
    """With these cells marked as only known to be at least so much."""
    if not bounds.any():
        return cells
    found = np.flatnonzero(bounds)
    meaning = say(
        "{count:,} only known to be at least what is written, as {why} ({cells}; {rows}).",
        count=len(found),
        why=why,
        cells=first_of(cells.where(bounds).text.to_pylist(), SHOWN_CELLS),
        rows=list_rows(cells.rows[found]),
    )
    note = replace(cells.note(LOWER_BOUND, meaning), evidence=say("Each counts as a bound."))
    return replace(cells, at_least=cells.bounds() | bounds, notes=(*cells.notes, note))


def without_at_least(cells: Cells) -> Cells:
    """A gauge that went off its scale, written >35 or 35以上, as the number that it reached."""
    if cells.plain is not None or not (bounds := cells.matches(OFF_SCALE)).any():
        return cells
    reached = cells.each(lambda cell: re.sub(OFF_SCALE, r"\1\2", cell), object)
    return replace(as_lower_bounds(cells, bounds, say("the cell says")), text=strings(reached))


def refuse_bounds(cells: Cells, at_least: np.ndarray) -> None:
    """A model that has no column `bound` would take them for measurements."""
    rule = say("is only a lower bound, and a value is needed here")
    cells.refuse(at_least, rule, say("Write the best estimate, or leave the row out."), code=LOWER_BOUND)


def with_bounds(records: Records, at_least: np.ndarray) -> Records:
    """The hazard's lower bounds in the column `bound`."""
    return records.assign(bound=np.where(at_least, AT_LEAST, records.frame.get("bound", "")))


def without_marks(cells: Cells) -> tuple[Cells, tuple[Finding, ...]]:
    """The cells as plain numbers or blanks, and what the marks meant."""
    if not cells.matches(MARKED).any():
        return cells, ()
    distinct, codes = cells.distinct()
    split = [split_mark(cell) if re.match(r"[-+.]?\d|--", tidy(cell)) else (cell, "") for cell in distinct]
    values, marks = (np.array(part, object)[codes] for part in zip(*split, strict=True))
    dry = (values == "--") & bool(FALLS.search(cells.header))
    values[dry] = "0"
    short = (marks == "]") & (values != "--")
    bounds = short & may_be_bound(cells.header)
    unusable = (marks == "#") | (short & ~bounds)
    values[unusable] = ""
    cells = as_lower_bounds(
        replace(cells, text=strings(values), notes=()), bounds, say("JMA's mark ] means too few data")
    )
    notes = cells.notes
    unused = say("not used, as JMA's marks ] and # mean too few data and doubtful")
    nearly_normal = say("used as written, as JMA's mark ) means that few data are missing", mark=")")
    nothing = say("read as 0, as JMA's -- means that nothing fell", mark="--")
    notes += _marked(cells, unusable, "quality", unused, warning=True)
    notes += _marked(cells, marks == ")", "assumed", nearly_normal)
    return cells, notes + _marked(cells, dry, "assumed", nothing)


def _marked(cells: Cells, which: np.ndarray, code: str, fate: Text, *, warning: bool = False) -> tuple[Finding, ...]:
    if not which.any():
        return ()
    meaning = say("{count:,} {fate} ({rows}).", count=which.sum(), fate=fate, rows=list_rows(cells.rows[which]))
    return (cells.note(code, meaning, warning=warning),)
