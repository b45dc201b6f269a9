"""Years whose maximum is known only within bounds: a gauge that broke, or a flood that nothing passed since."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.cells.marks import AT_LEAST
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.schema import Column
from bayesinfra.records.table import Records

AT_MOST = "at most"
SPELLINGS = {
    AT_LEAST: re.compile(r"at[ _]?least|lower( bound)?|above|over|more( than)?|>=?|[≥≧]|以上|超|下限"),
    AT_MOST: re.compile(r"at[ _]?most|upper( bound)?|below|under|less( than)?|<=?|[≤≦]|以下|未満|上限"),
    "": re.compile(r"|exact|measured|=|実測"),
}
COLUMNS = (
    Column("bound", "text", "'at least' or 'at most', where the value is only a bound; else blank", ("限界",)),
    Column(
        "highest_since", "year", "no year after this one and before the row's passed its value", ("既往最大の起点",)
    ),
)
LONGEST = 5000
"""Years of history. More is taken for a slip."""


def spelt(records: Records) -> Records:
    """With one spelling for each kind of bound."""
    if "bound" not in records:
        return records
    written = records.frame["bound"]
    bounds = written.map({cell: _bound(cell) for cell in written.unique()})
    records.refuse(bounds == "?", "bound", say("must be 'at least', 'at most' or blank"), code="bad_bound")
    return records.assign(bound=bounds)


def clean(records: Records) -> Records:
    records = spelt(records)
    rows = records.frame
    year, since, bound = numbers(rows, "year"), numbers(rows, "highest_since"), text(records.frame, "bound")
    # A reading of a series may be off the gauge's scale. Any other bound is on a whole year.
    off_scale = (bound == AT_LEAST) & ("time" in rows)
    of_a_year = ((bound != "") & ~off_scale) | ~np.isnan(since)
    records.refuse(np.isnan(year) & of_a_year, "year", say("a bound needs a year, and no time"), code="no_date")
    rule = say("must be 1 to {longest:,} years earlier", longest=LONGEST)
    records.refuse((since >= year) | (year - since > LONGEST), "highest_since", rule, code="bad_history")
    rule = say("needs a level that was not passed, and this value is only 'at least'")
    records.refuse(~np.isnan(since) & (bound == AT_LEAST), "highest_since", rule, code="bad_bound")
    return records


def _bound(cell: str) -> str:
    return next((name for name, spelt in SPELLINGS.items() if spelt.fullmatch(cell.casefold())), "?")


def parted(rows: pd.DataFrame, notes: list[Finding]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measured maxima; and a row for each other year of which something is known, with its `lower` and `upper`."""
    bound, since = text(rows, "bound"), numbers(rows, "highest_since")
    exact, key = rows[bound == ""], ["station", "year"]
    ends = rows.assign(
        lower=np.where(bound == AT_LEAST, rows["value"], -np.inf),
        upper=np.where(bound == AT_MOST, rows["value"], np.inf),
    )
    quiet = ends[~np.isnan(since)].assign(upper=lambda each: each["value"], covariate=np.nan, share_watched=1.0)
    if len(quiet):
        years = [np.arange(*span) for span in zip(quiet["highest_since"] + 1, quiet["year"], strict=True)]
        quiet = quiet.assign(year=years).explode("year").astype({"year": float}).dropna(subset="year")
    known = pd.concat([ends[bound != ""], quiet], ignore_index=True)
    if known.empty:
        return exact, known

    measured = known[key].merge(exact[[*key, "value"]], how="left")["value"].to_numpy()
    clash = (measured > known["upper"]) | (measured < known["lower"])
    _refuse(known, clash, say("the value measured in {years}", years=known["year"][clash].unique()))
    known = known[np.isnan(measured)]
    for end, tightest in (("lower", "max"), ("upper", "min")):
        known = known.assign(**{end: known.groupby(key)[end].transform(tightest)})
    clash = known["lower"] >= known["upper"]
    _refuse(known, clash, say("another bound on {years}", years=known["year"][clash].unique()))
    known = known.drop_duplicates(key).sort_values(key, ignore_index=True)
    if len(known):
        count = say_n("{count:,} year", "{count:,} years", len(known))
        told = say(
            "{years} known only within bounds count beside {measured:,} measured.", years=count, measured=len(exact)
        )
        notes.append(note("assumed", told))
    return exact, known


def _refuse(known: pd.DataFrame, clash: np.ndarray, what: Text) -> None:
    Records(known).refuse(clash, "value", say("as a bound it contradicts {what}", what=what), code="contradiction")
