"""Records as one life for each asset, and the few sums that the likelihood needs of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.lifetime.layouts import INSTALLED, SOUND
from bayesinfra.deterioration.lifetime.life import Life
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, say_n
from bayesinfra.records.columns import numbers
from bayesinfra.records.table import FILE, ROW

CELL = 0.05
"""The width, in log age, of the cells within which many ages are stood in for by a few."""
NODES = np.cos(np.pi * (np.arange(5) + 0.5) / 5)
EXACT_AGES = 200
FEW_FAILURES = 5
MOST_ASSETS = 100_000
WATCH = ["entry", "sound", "found", "end"]
ROUNDS = 500
MISSED = -np.log(0.01)
"""Where this many failures are due, there is none once in a hundred times."""


def condense(ages: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer ages, with weights that give the same sum of weight × log survival.

    Equal ages are joined, and age 0 is dropped. Past `EXACT_AGES`, a crowded cell's ages hand their weights to five
    Chebyshev nodes, as in polynomial interpolation, so that the cost of a fit does not grow with the records.
    """
    ages, index = np.unique(ages, return_inverse=True)
    weights = np.bincount(index, weights, minlength=len(ages)).astype(float)
    ages, weights = (each[(ages > 0) & (weights != 0)] for each in (ages, weights))
    if len(ages) <= EXACT_AGES:
        return ages, weights
    position = np.log(ages) / CELL
    cells, cell, sizes = np.unique(np.floor(position), return_inverse=True, return_counts=True)
    crowded = sizes > len(NODES)
    powers = np.vander(2 * (position - cells[cell]) - 1, len(NODES))
    handed = np.zeros((len(cells), len(NODES)))
    np.add.at(handed, cell, weights[:, None] * powers @ np.linalg.inv(np.vander(NODES)))
    nodes, kept = np.exp(CELL * (cells[:, None] + (NODES + 1) / 2)), ~crowded[cell]
    return np.append(ages[kept], nodes[crowded]), np.append(weights[kept], handed[crowded])


@dataclass(frozen=True)
class Lives:
    """`rows` has `group`, `asset`, `entry`, `time`, `failed` and `count`, with each asset once; and `sound`, the last
    age at which it is known to have stood, which is below `time` only for a failure between two inspections.
    """

    rows: pd.DataFrame
    notes: tuple[Finding, ...] = ()

    @property
    def groups(self) -> list[str]:
        return sorted(self.rows["group"].unique()) or [populations.UNGROUPED]

    @property
    def size(self) -> int:
        return int(self.rows["count"].sum())

    @property
    def few(self) -> list[str]:
        """The groups with too few failures to show how long lives are."""
        return [str(group) for group, rows in self.rows.groupby("group") if failures(rows) < FEW_FAILURES]

    def of(self, group: str) -> pd.DataFrame:
        return self.rows[self.rows["group"] == group]

    @cached_property
    def watches(self) -> pd.DataFrame:
        """The rows with the statement's `sound`, `found` and `end`.

        How long a failed asset would have been watched is not on record, and no part of the likelihood. For
        simulation, its `end` is the median age of the survivors that are no younger.
        """
        time, count, failed = (self.rows[name].to_numpy() for name in ("time", "count", "failed"))
        end, unseen = time.copy(), self.rows["sound"].to_numpy() < time
        for own in self.rows.groupby("group").indices.values():
            lost, standing = own[failed[own]], own[~failed[own]]
            standing = standing[np.argsort(time[standing])]
            younger = np.append(0, np.cumsum(count[standing]))
            middle = (younger[np.searchsorted(time[standing], time[lost])] + younger[-1]) / 2
            later = np.append(time[standing], np.inf)[np.searchsorted(younger[1:], middle, "right")]
            end[lost] = np.maximum(later, np.nextafter(time[lost], np.inf))
        return self.rows.assign(sound=self.rows["sound"] * unseen, found=time * unseen, end=end, weight=1.0)

    @cached_property
    def assets(self) -> pd.DataFrame:
        """The statement's cases: one for each asset, unless counts pass `MOST_ASSETS`, when each has a `weight`."""
        cases = self.watches
        # A survivor that was never watched says nothing, and ArviZ cannot leave it out.
        watched = cases["entry"] < cases["end"]
        cases = cases[watched] if watched.any() else cases
        copies = np.ceil(cases["count"] * min(MOST_ASSETS / max(self.size, 1), 1)).astype(int)
        return cases.assign(weight=cases["count"] / copies).iloc[np.repeat(np.arange(len(cases)), copies)]

    def collapsed(self, family: str) -> dict[str, np.ndarray]:
        """By group, the `sums` of 1, age and log age over exact failures; then rows that start with their group.

        Each of `survivals` adds a weight times the log survival to an age, and late entry has a negative weight. The
        gamma's density needs only the sums; the Weibull's needs the failure's survival too.
        """
        sums, survivals, unseen = [], [], []
        for number, group in enumerate(self.groups):
            rows = self.of(group)
            sound, count = rows["sound"].to_numpy(), rows["count"].to_numpy()
            exact = (rows["failed"] & (sound == rows["time"])).to_numpy()
            sums.append([count[exact] @ each for each in (np.ones(exact.sum()), sound[exact], np.log(sound[exact]))])
            lasting = count * ~exact if family == "gamma" else count
            terms = np.column_stack(condense(np.append(sound, rows["entry"]), np.append(lasting, -count)))
            survivals.append(np.insert(terms, 0, number, axis=1))
            unseen.append(np.insert(intervals(rows), 0, number, axis=1))
        found = {"sums": np.array(sums), "survivals": np.vstack(survivals), "intervals": np.vstack(unseen)}
        return {"is_weibull": np.array([float(family == "weibull")])} | found


def intervals(rows: pd.DataFrame) -> np.ndarray:
    """The failures between two inspections, as rows of the two ages and a count."""
    unseen = rows[rows["sound"] < rows["time"]].groupby(["sound", "time"], as_index=False)["count"].sum()
    return unseen.to_numpy(dtype=float)


def total_log_likelihood(life: Life, rows: pd.DataFrame) -> np.ndarray:
    """By draw, for all the rows. Their ages are condensed, so that the cost does not grow with the records."""
    sound, count = rows["sound"].to_numpy(), rows["count"].to_numpy()
    exact = (rows["failed"] & (sound == rows["time"])).to_numpy()
    ages, weights = condense(sound[exact], count[exact])
    total = life.log_density(ages) @ weights
    ages, weights = condense(np.append(sound, rows["entry"]), np.append(count * ~exact, -count))
    total += life.log_survival(ages) @ weights
    lower, upper, unseen = intervals(rows).T
    return np.asarray(total + np.log(-np.expm1(life.log_survival(upper) - life.log_survival(lower))) @ unseen)


def failures(rows: pd.DataFrame) -> int:
    return int(rows["count"][rows["failed"]].sum())


def collect(source: pd.DataFrame) -> Lives:
    """An asset that is reported again counts once: watched from its earliest stated entry to its latest age."""
    rows = pd.DataFrame(
        {
            "group": populations.group_labels(source),
            "asset": populations.texts(source, "asset"),
            "entry": numbers(source, "entry"),
            "time": numbers(source, "time"),
            "sound": numbers(source, SOUND),
            "failed": numbers(source, "failed", 1) == 1,
            "count": numbers(source, "count", 1),
            "installed": numbers(source, INSTALLED),
        },
        index=source.index,
    )
    rows = rows[rows["count"] > 0]
    open_start = _open_start(rows)
    earlier = populations.superseded(rows, ["time", "failed"])
    notes = populations.younger_notes(rows, "time", source)
    if earlier.any():
        named = rows[rows["asset"] != ""].sort_values("time", kind="stable")
        last = named.groupby(["group", "asset"])["time"].transform("max")
        _refuse_second_lives(named[named["failed"] & ~np.isclose(named["time"], last)], rows[~earlier], source)
        # A blank at the first report means watched from new; at a later one it adds nothing.
        first = named["time"] == named.groupby(["group", "asset"])["time"].transform("min")
        stated = named["entry"].where(first).groupby([named["group"], named["asset"]]).transform("count") > 0
        entries = named["entry"].where(stated, 0.0)
        rows.loc[named.index, "entry"] = entries.groupby([named["group"], named["asset"]]).transform("min")
        stood = named["time"].where(~named["failed"] & (named["time"] < last), 0.0)
        stood = stood.groupby([named["group"], named["asset"]]).transform("max")
        rows.loc[named.index, "sound"] = np.maximum(named["sound"], stood)
        meaning = say_n(
            "{count:,} earlier report of assets seen again: each counts once, as last seen.",
            "{count:,} earlier reports of assets seen again: each counts once, as last seen.",
            int(earlier.sum()),
        )
        notes.append(note("superseded", meaning))
    rows = rows[~earlier].fillna({"entry": 0.0, "sound": rows["time"]})
    late = open_start[rows.index]
    if year := recording_began(rows[late]):
        rows.loc[late, "entry"] = _age_in(year, rows[late])
        meaning = say(
            "The first failure on record is in {year}, far later than such assets would have had one. So failures are "
            "taken as recorded from {year}, and each asset counts from its age then (`recorded_from` sets the year).",
            year=year,
        )
        notes.append(note("late_entry", meaning))
    return Lives(rows, (*notes, *populations.ungrouped_notes(rows, populations.assets)))


def _open_start(rows: pd.DataFrame) -> pd.Series:
    """The rows of a register that leave it open from when the asset was watched, as do all its other reports."""
    silent = rows["installed"].notna() & rows["entry"].isna()
    return silent & ~rows["asset"].isin(rows["asset"][~silent & (rows["asset"] != "")])


def recording_began(register: pd.DataFrame) -> int | None:
    """The year of a register's first failure, if too many were due before it for the records to be whole.

    The risk at each age is taken from the later years, which are on record either way.
    """
    lost = register[register["failed"]]
    if lost.empty:
        return None
    year = int((lost["installed"] + lost["sound"]).min() + 1e-6)
    due = 0.0
    for _, rows in register.assign(entry=_age_in(year, register)).groupby("group"):
        ages, log_survival = survival_steps(rows) if rows["failed"].any() else (np.zeros(0), np.zeros(0))
        due -= np.append(0, log_survival)[np.searchsorted(ages, rows["entry"])] @ rows["count"]
    return year if due > MISSED else None


def _age_in(year: int, register: pd.DataFrame) -> pd.Series:
    return (year - register["installed"]).clip(0, register["sound"])


def since(lives: Lives, old: pd.DataFrame, new: pd.DataFrame) -> Lives:
    """What `new` records add to the `lives` of `old` ones: an asset seen before enters at the age that it then had."""
    named = old[populations.texts(old, "asset") != ""] if "asset" in new else old[:0]
    both = pd.concat([named, new] if len(named) else [new], ignore_index=True)
    try:
        rows = collect(both.fillna({name: "" for name in ("group", "asset") if name in both})).rows.loc[len(named) :]
    except InputError:
        return Lives(lives.rows[:0])  # the update replaced one of the old rows
    before = lives.rows.loc[lives.rows["asset"] != "", ["group", "asset", "time"]]
    then = rows[["group", "asset"]].merge(before, how="left")["time"].to_numpy()
    rows = rows.assign(entry=np.fmax(rows["entry"], then))
    return Lives(rows[~(then >= rows["time"]) & rows["group"].isin(lives.groups)])


def _refuse_second_lives(failed: pd.DataFrame, latest: pd.DataFrame, source: pd.DataFrame) -> None:
    if failed.empty:
        return
    first = failed.iloc[0]
    later = latest[(latest["asset"] == first["asset"]) & (latest["group"] == first["group"])].iloc[0]
    old, new = source.loc[first.name], source.loc[later.name]
    meaning = say(
        "an asset has one life, but '{asset}' is reported at age {later:g} after failing at {age:g} ({failure}).",
        asset=first["asset"],
        later=later["time"],
        age=first["time"],
        failure=Place(old[FILE], old[ROW]).text,
    )
    advice = say(
        "Give a replacement a name of its own. If one of the two is wrong, correct it, or `retract` its update."
    )
    raise InputError("second_life", meaning, advice=advice, place=Place(new[FILE], new[ROW], "asset"))


def survival_steps(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Ages of failure and the log survival just after each, by Kaplan and Meier's estimate with late entry.

    Failures between inspections are shared among those ages until the estimate agrees with itself, as Turnbull does.
    It stops before an age at which all that were watched failed while others had yet to enter.
    """
    lost, standing = rows[rows["failed"]], rows[~rows["failed"]]
    ages, index = np.unique(lost["time"], return_inverse=True)

    def before(edges: np.ndarray, counts: pd.Series) -> np.ndarray:
        return np.cumsum(np.bincount(np.searchsorted(ages, edges, "right"), counts, len(ages) + 1))[:-1]

    entry = np.minimum(rows["entry"], np.nextafter(rows["time"], -np.inf)).to_numpy()
    watched = before(entry, rows["count"]) - before(standing["time"].to_numpy(), standing["count"])
    exact = np.bincount(index, lost["count"] * (lost["sound"] == lost["time"]))
    lower, upper, count = intervals(rows).T
    first, last = (np.searchsorted(ages, each, "right") for each in (lower, upper))
    survival = np.linspace(1, 0, len(ages) + 1)
    for _ in range(ROUNDS if len(count) else 1):
        weight = count / (survival[first] - survival[last])
        covering = np.cumsum(np.bincount(first, weight, len(survival)) - np.bincount(last, weight, len(survival)))
        failing = exact - np.diff(survival) * covering[:-1]
        hazard = failing / (watched - np.cumsum(failing) + failing)
        survival = np.append(1, np.cumprod(1 - np.minimum(hazard, 1 - 1e-6)))
    kept = np.cumsum((hazard > 1 - 1e-6) & (ages < rows["time"].max())) == 0
    return ages[kept], np.log(survival[1:][kept])
