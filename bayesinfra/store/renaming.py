"""A storm or a station that comes again under another name, and so would count twice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say, say_n, sentences
from bayesinfra.records.identity import Identity
from bayesinfra.records.table import FILE, ROW
from bayesinfra.store.ledger import SOURCE, STEP, Ledger, fingerprints, given, is_text

MOST = 0.8
"""Two names are one if this share of the telling rows of either are the other's too."""
LEAST_COLUMNS, LEAST_CELLS = 3, 5
"""It takes one row of so many numbers, or so many numbers in all."""
MOST_SHARING = 5
"""A row that more names than this have tells nothing."""
ASSET = "asset"
"""Two assets often have the same history, so their names are not doubted."""


def check_renamed(ledger: Ledger, kept: pd.DataFrame, identity: Identity) -> None:
    """Refuse a name that the newest step brings with the very numbers of one that its file no longer has."""
    if sum(len(step.sources) for step in ledger.standing) < 2:
        return
    for column in identity.key:
        if column != ASSET and column in kept and is_text(kept[column]):
            _check_column(ledger, kept, identity, column)


def _check_column(ledger: Ledger, kept: pd.DataFrame, identity: Identity, column: str) -> None:
    name, names = pd.factorize(kept[column])
    firsts = kept.iloc[np.unique(name, return_index=True)[1]]
    file, newest = firsts.groupby([STEP, SOURCE]).ngroup().to_numpy(), ledger.steps[-1].number
    is_new = (firsts[STEP] == newest).to_numpy() & (file > 0)
    values = [each for each in kept if each[0] != "_" and each not in (*identity.key, identity.edition)]
    values = [each for each in values if not is_text(kept[each]) and given(kept[each][is_new[name]]).any()]
    if not values:
        return
    others = [each for each in identity.key if each != column and each in kept]
    pairs = _alike(name, fingerprints(kept[values]), fingerprints(kept[[*values, *others]]))
    pairs = pairs[is_new[pairs["new"]] & (file[pairs["old"]] < file[pairs["new"]])]
    for new, old, count in pairs.itertuples(index=False):
        row, earlier = firsts.iloc[new], firsts.iloc[old]
        is_telling = len(values) >= LEAST_COLUMNS or count * len(values) >= LEAST_CELLS
        # Two stretches of one breakwater may well fare alike in one storm.
        is_neighbour = column != identity.key[0] and count == 1 and names[old] != ""
        if is_telling and not is_neighbour and not _still_has(ledger, row, column, names[old]):
            raise _refusal(row, earlier, column, count)


def _alike(name: np.ndarray, values: np.ndarray | None, whole: np.ndarray | None) -> pd.DataFrame:
    """The pairs of names that share most of their telling rows: those whose values, unlike a dry day's, come once."""
    rows = pd.DataFrame({"name": name, "values": values, "whole": whole})
    rows = rows[~rows.duplicated(["name", "values"], keep=False)]
    sizes = np.bincount(rows["name"], minlength=name.max() + 1)
    rows = rows[rows.groupby("whole")["name"].transform("size").between(2, MOST_SHARING)]
    both = rows.rename(columns={"name": "new"}).merge(rows.rename(columns={"name": "old"}), on="whole")
    pairs = both.groupby(["new", "old"]).size().reset_index(name="count")
    return pairs[pairs["count"] >= MOST * np.minimum(sizes[pairs["new"]], sizes[pairs["old"]])]


def _still_has(ledger: Ledger, row: pd.Series, column: str, name: str) -> bool:
    """Whether that row's file has the name too, in rows that were skipped as repeats."""
    rows = ledger.rows
    return bool((rows[column][(rows[STEP] == row[STEP]) & (rows[SOURCE] == row[SOURCE])] == name).any())


def _refusal(new: pd.Series, old: pd.Series, column: str, count: int) -> InputError:
    ours, theirs = (f"'{row[column]}'" if row[column] else say("the unnamed {role}", role=column) for row in (new, old))
    if old[STEP] == new[STEP]:
        advice = say("If it was renamed, give it one name in both files.")
    else:
        advice = say(
            "If it was renamed, add --instead-of {step} if this file has all that step {step} had, or else give it "
            "the old name.",
            step=old[STEP],
        )
    told = say(
        "{new} has the same numbers, in {rows}, as {old} in {earlier}.",
        new=ours,
        rows=say_n("{count:,} row", "{count:,} rows", count),
        old=theirs,
        earlier=old[FILE],
    )
    advice = sentences(advice, say("If they are two, add --again."))
    return InputError("renamed", told, advice=advice, place=Place(new[FILE], new[ROW], column))
