"""Groups of assets that are each fitted on their own, and assets that are reported more than once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import FILE, ROW, Records, name_rows
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import STEP

UNGROUPED = "ungrouped"
"""The label of records that name no group. A fit of nothing else does not show it."""
MOST_CHARTED = 8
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


def ungrouped_notes(rows: pd.DataFrame, noun: str) -> list[Finding]:
    """`rows` has `group` and `count`."""
    loose = rows["group"] == UNGROUPED
    if loose.all() or not loose.any():
        return []
    count = words.counted(int(rows["count"][loose].sum()), noun)
    message = (
        f"No group is given for {count}, while the others have one. They are fitted apart, as '{UNGROUPED}', and "
        f"tell nothing of {words.listing(sorted(set(rows['group'][~loose])))}. To join a group, give a `group` column."
    )
    return [Note("ungrouped", message)]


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
    message = (
        f"An update gives {words.listing(younger['asset'].unique())} a lower age than an earlier step did, and the "
        "higher age stands. If it was meant as a correction, `retract` the earlier step and add its file again, mended."
    )
    return [Note("younger", message)]


def groups(fit: Fit) -> list[str]:
    return fit.labels("group")


def group_index(fit: Fit, group: str | None) -> int:
    """Where a group stands in a fit. None will do for a fit of one group."""
    labels = groups(fit)
    if group is None and len(labels) > 1:
        raise InputError(f"The fit has several groups; name one of {words.listing(labels, most=20)}.")
    if group is not None and group not in labels:
        raise unknown("group", group, labels)
    return 0 if group is None else labels.index(group)


def with_groups(fit: Fit, records: Records) -> Records:
    """Rows to forecast, each with a `count` and one of the fit's groups. A fit of one group needs no name."""
    labels, given = groups(fit), texts(records.frame, "group")
    group = given.where((given != "") & (labels != [UNGROUPED]), labels[0] if len(labels) == 1 else UNGROUPED)
    records.refuse(~group.isin(labels), "group", f"must be one of the fit's groups, {words.listing(labels, most=20)}")
    if "count" in records:
        records.refuse(records.frame["count"].isna(), "count", "needs a value, as the other rows have")
    return records.assign(fitted_as=group, count=numbers(records.frame, "count", 1))


def rows_named(source: pd.DataFrame, rows: pd.DataFrame) -> str:
    """' (a.csv, rows 3, 4; b.csv, row 2)', for those of the `source` records that `rows` came from."""
    files = source.loc[rows.index].sort_values(ROW).groupby(FILE, observed=True)
    return f" ({'; '.join(f'{file}, {name_rows(own)}' for file, own in list(files)[:3])})" * bool(len(rows))


def in_percent(share: Estimate, interval: float) -> str:
    """As the figures show it."""
    mean, lower, upper = (words.percent(share.row(interval)[key]) for key in ("mean", "lower", "upper"))
    return f"{mean} ({words.level(interval)} interval {words.span(lower, upper)})"


def place(fit: Fit, group: str) -> dict[str, str]:
    """The group's part of an estimate's `at`."""
    return {} if groups(fit) == [UNGROUPED] else {"group": group}


def named(group: str, lead: str = " for ") -> str:
    """' for PF-1', or nothing where there are no groups."""
    return "" if group == UNGROUPED else f"{lead}{group}"


def dimension(labels: list[str]) -> tuple[str, ...]:
    """The dimension that parameters have over these groups: none if there are no groups."""
    return () if labels == [UNGROUPED] else ("group",)


def by_group(fit: Fit, name: str, most: int | None = None) -> np.ndarray:
    """A variable as draws by groups (by anything else), also in a fit without groups."""
    draws = fit.draws(name, most)
    return draws if dimension(groups(fit)) else draws[:, None]


def charted(fit: Fit) -> tuple[list[str], str]:
    """The groups that a figure draws, and what its caption must add if that is not all of them."""
    every = groups(fit)
    others = f" The first {MOST_CHARTED} of {len(every)} groups are drawn." if len(every) > MOST_CHARTED else ""
    return every[:MOST_CHARTED], others


def group_table(fit: Fit, rows: Sequence[tuple[object, ...]], columns: Sequence[str]) -> pd.DataFrame:
    """Rows that each start with their group, which a fit without groups does not show."""
    frame = pd.DataFrame(rows, columns=["group", *columns])
    return frame if dimension(groups(fit)) else frame.drop(columns="group")
