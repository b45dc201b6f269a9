"""Groups of assets that are each fitted on their own, and assets that are reported more than once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.results import Estimate
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, say_n, span
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import FILE, ROW, Records, name_rows
from bayesinfra.store.ledger import STEP

UNGROUPED = "ungrouped"
"""The label of records that name no group. A fit of nothing else does not show it."""
MOST_CHARTED, MOST_CITED = 8, 3
COUNTS = ("quantity", "qty", "n", "frequency", "freq", "本数", "件数", "台数", "基数", "個数", "数量", "箇所数")
"""Headers of a column that says how many assets a row stands for."""


def texts(rows: pd.DataFrame, name: str) -> pd.Series:
    return rows[name] if name in rows else pd.Series("", index=rows.index, dtype=str)


def group_labels(rows: pd.DataFrame) -> pd.Series:
    """Each row's group. A row without one takes that of its asset, if the asset's other rows agree on it."""
    group, asset = texts(rows, "group"), texts(rows, "asset")
    if (group == "").any() and (known := (group != "") & (asset != "")).any():
        pairs = pd.DataFrame({"asset": asset[known], "group": group[known]}).drop_duplicates()
        sole = pairs.drop_duplicates("asset", keep=False).set_index("asset")["group"]
        group = group.where(group != "", asset.map(sole).fillna(""))
    return group.where(group != "", UNGROUPED)


def ungrouped_notes(rows: pd.DataFrame, counted: Callable[[int], Text]) -> list[Finding]:
    """`rows` has `group` and `count`, and `counted` names a number of them."""
    loose = rows["group"] == UNGROUPED
    if loose.all() or not loose.any():
        return []
    meaning = say(
        "No group is given for {assets}, while the others have one. They are fitted apart, as '{label}', and tell "
        "nothing of {groups}.",
        assets=counted(int(rows["count"][loose].sum())),
        label=UNGROUPED,
        groups=sorted(set(rows["group"][~loose])),
    )
    return [Finding("ungrouped", meaning, advice=say("To join a group, give a `group` column."))]


def assets(count: float) -> Text:
    return say_n("{count:,} asset", "{count:,} assets", round(count))


def poles(count: float) -> Text:
    return say_n("{count:,} pole", "{count:,} poles", round(count))


def superseded(rows: pd.DataFrame, order: list[str]) -> np.ndarray:
    """Whether each row's asset has another row that comes later by the columns in `order`."""
    named = rows[rows["asset"] != ""].sort_values(order, kind="stable")
    return np.asarray(rows.index.isin(named.index[named.duplicated(["group", "asset"], keep="last")]))


def younger_notes(rows: pd.DataFrame, age: str, source: pd.DataFrame) -> list[Finding]:
    """An update that makes an asset younger may be a correction, which the older report would quietly outrank."""
    if STEP not in source:
        return []
    named = rows[rows["asset"] != ""].assign(step=source[STEP]).sort_values(["step", age], kind="stable")
    younger = named[named[age] < named.groupby(["group", "asset"])[age].cummax()]
    if younger.empty:
        return []
    meaning = say(
        "An update gives {assets} a lower age than an earlier step did, and the higher age stands.",
        assets=younger["asset"].unique(),
    )
    advice = say("If it was meant as a correction, `retract` the earlier step and add its file again, mended.")
    return [Finding("younger", meaning, advice=advice)]


def groups(fit: Fitted[Any]) -> list[str]:
    return fit.labels("group")


def group_index(fit: Fitted[Any], group: str | None) -> int:
    """Where a group stands in a fit. None will do for a fit of one group."""
    labels = groups(fit)
    if group is None and len(labels) > 1:
        raise InputError("several_groups", say("The fit has several groups; name one of {groups:many}.", groups=labels))
    if group is not None and group not in labels:
        raise unknown(say("group"), group, labels)
    return 0 if group is None else labels.index(group)


def with_groups(fit: Fitted[Any], records: Records) -> Records:
    """Rows to forecast, each with a `count` and one of the fit's groups. A fit of one group needs no name."""
    labels, given = groups(fit), texts(records.frame, "group")
    group = given.where((given != "") & (labels != [UNGROUPED]), labels[0] if len(labels) == 1 else UNGROUPED)
    rule = say("must be one of the fit's groups, {groups:many}", groups=labels)
    records.refuse(~group.isin(labels), "group", rule, code="unknown_group")
    if "count" in records:
        rule = say("needs a value, as the other rows have")
        records.refuse(records.frame["count"].isna(), "count", rule, code="no_count")
    return records.assign(fitted_as=group, count=numbers(records.frame, "count", 1))


def cite(rows: pd.DataFrame) -> Text:
    """'a.csv, rows 3, 4; b.csv, row 2', for some of a fit's records."""
    files = list(rows[[FILE, ROW]].sort_values(ROW).groupby(FILE, observed=True))
    cited = [say("{file}, {rows}", file=file, rows=name_rows(own)) for file, own in files[:MOST_CITED]]
    if len(files) > MOST_CITED:
        return say("{cited:clauses}; …", cited=cited)
    return say("{cited:clauses}", cited=cited)


def in_percent(share: Estimate, interval: float) -> Text:
    """As the figures show it."""
    row = share.row(interval)
    ends = span(row["lower"], row["upper"], style="percent")
    return say(
        "{mean:percent} ({interval:level} credible interval {ends})", mean=row["mean"], interval=interval, ends=ends
    )


def place(fit: Fitted[Any], group: str) -> dict[str, str]:
    """The group's part of an estimate's `at`."""
    return {} if groups(fit) == [UNGROUPED] else {"group": group}


def of_group(what: Text, group: str) -> Text:
    """'12 poles for PF-1'; or the phrase alone, where there are no groups."""
    return what if group == UNGROUPED else say("{what} for {group}", what=what, group=group)


def years_of(years: float, group: str) -> Text:
    """'21 years for PF-1'."""
    return of_group(say("{years:.3g} years", years=years), group)


def title(group: str) -> str:
    """For a group's panel in a figure."""
    return "" if group == UNGROUPED else group


def dimension(labels: list[str]) -> tuple[str, ...]:
    """The dimension that parameters have over these groups: none if there are no groups."""
    return () if labels == [UNGROUPED] else ("group",)


def by_group(fit: Fitted[Any], name: str, most: int | None = None) -> np.ndarray:
    """A variable as draws by groups (by anything else), also in a fit without groups."""
    draws = fit.draws(name, most)
    return draws if dimension(groups(fit)) else draws[:, None]


def charted(fit: Fitted[Any]) -> tuple[list[str], Text | None]:
    """The groups that a figure draws, and what its caption must add if that is not all of them."""
    every = groups(fit)
    others = say("The first {shown} of {count} groups are drawn.", shown=MOST_CHARTED, count=len(every))
    return every[:MOST_CHARTED], others if len(every) > MOST_CHARTED else None


def group_table(fit: Fitted[Any], rows: Sequence[tuple[object, ...]], columns: Sequence[str]) -> pd.DataFrame:
    """Rows that each start with their group, which a fit without groups does not show."""
    frame = pd.DataFrame(rows, columns=["group", *columns])
    return frame if dimension(groups(fit)) else frame.drop(columns="group")
