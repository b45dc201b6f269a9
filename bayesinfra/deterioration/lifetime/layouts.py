"""Registers of dates, and failures known only to lie between two ages, as rows of ages."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place, note
from bayesinfra.findings.text import said, say, say_n
from bayesinfra.records.agencies.base import overwrite, respell
from bayesinfra.records.cells import units
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.kinds import read_column
from bayesinfra.records.cells.numeric import Style
from bayesinfra.records.cells.raw import Cells, Parsed, Usual, strings
from bayesinfra.records.columns import numbers
from bayesinfra.records.schema import Column
from bayesinfra.records.table import Records, name_rows

SOUND = "last_seen_sound"
INSTALLED = "_installed"
"""The year that a register's row came with, which is no part of the record but shows when recording began."""
BEFORE, BETWEEN = 2.0, 3.0
"""What `failed` holds, until it is settled, for a failure before the age and for one in an interval."""
STATUS = {
    "0": "right rightcensored censored survived suspended standing inservice active 供用中 稼働中 現役 健全",
    "1": "failed failure fail exact left leftcensored interval intervalcensored 故障 破損",
}
ENDS = re.compile("lower|left|下限")
CALENDAR = (1500, 2300)
LETTERS = {"f": "1", "c": "0", "s": "0"}
"""Failed, censored and suspended, as reliability programs write them. Beside a T, an F is false."""
DASH = r"^[-‐–—―ー]+$"
NOTHING = r"(?i)^(n/?a|<na>|nan|nat|null|none|\\N)$"
"""How programs write a blank."""
IF_YEARS = say("If these are years of failure, name the year of installation with --column installed=HEADER.")
GIVE_INTERVAL = say("Give the age by which it had failed, with 0 in a column `last_seen_sound`.")


def to_year(given: object) -> object:
    """An option's year, from a year in any era or from a date."""
    if isinstance(given, int | float):
        return given
    try:
        return float(_as_years(Cells("", "", strings([str(given)]), np.ones(1, int))).values[0])
    except InputError:
        raise ValueError(said("it must be a year such as 2024 or 令和6年, or a date such as 2024-03-31")) from None


def _as_years(cells: Cells) -> Parsed:
    return read_column(Column("", "moment", "", unit="years"), {"whole": cells}, Style(), None, "")


def _word(cell: str) -> str:
    return next((flag for flag, names in STATUS.items() if key(cell) in names.split()), cell)


def read_failed(cells: Cells, usual: Usual) -> Parsed:
    """Flags; the words of survival analysis; or, in a register, the year of each failure."""
    if cells.plain is not None and not (cells.plain > 1).any():
        return usual(cells)
    if cells.matches(r"\d{4}|^[SHR昭平令].?[\d元]").any() and not cells.matches(r"^[01](\.0*)?$").any():
        return replace(read_dates(cells, _as_years), written_unit="years")
    letters = {key(cell) for cell in cells.distinct()[0]} - {""}
    if letters and letters <= LETTERS.keys():
        advice = say("Write 1 for a failure and 0 for an asset that stands.")
        cells.refuse(
            ~cells.blank() & (letters == {"f"}), say("F may mean failed or false"), advice, code="failed_or_false"
        )
        return usual(respell(cells, lambda cell: LETTERS.get(key(cell), cell)))
    parsed = usual(respell(cells, _word))
    plain = respell(cells, key)
    known = [plain.matches("left"), plain.matches("interval")]
    return replace(parsed, values=np.select(known, [BEFORE, BETWEEN], parsed.values))


def read_dates(cells: Cells, usual: Usual) -> Parsed:
    """The end of a life. A blank means that the asset stands, so an unknown date must not become one."""
    standing = cells.matches(r"^0(\.0*)?$")
    if cells.plain is None:
        standing = standing | cells.each(lambda cell: _word(cell) == "0", bool) | cells.matches(DASH)
        if not (standing | cells.blank()).any():
            standing = cells.matches(NOTHING)
    dates = overwrite(cells, standing, "") if standing.any() else cells
    parsed = usual(dates)
    if (lost := parsed.missing & ~dates.blank()).any():
        advice = say(
            "If it failed in a year that is lost, use a table of ages, with the age by which it had failed as `time` "
            "and the last at which it stood as `last_seen_sound`. Leaving failures out makes lives too long; if "
            "nothing at all is known of these assets, add --where '{header}!={cell}'.",
            header=cells.header,
            cell=cells[int(lost.argmax())],
        )
        cells.refuse(lost, say("needs a year, or a blank if the asset still stands"), advice, code="lost_year")
    return parsed


def read_ages(cells: Cells, usual: Usual) -> Parsed:
    """An interval's upper end may be infinite, which is to have none."""
    return usual(cells if cells.plain is not None else overwrite(cells, cells.matches(r"(?i)^\+?(inf(inity)?|∞)$"), ""))


def as_ages(records: Records, as_of: float | None, recorded_from: float | None) -> Records:
    records = _with_category(records)
    if records.written_units.get("failed"):
        if "installed" not in records or "ended" in records:
            records.refuse(records.frame["failed"] > 1, "failed", say("must be 1 or 0"), IF_YEARS)
        records = records.renamed("failed", "ended")
    if "installed" in records:
        records = _from_register(records, as_of, recorded_from)
    elif recorded_from is not None and "entry" not in records:
        meaning = say("`recorded_from` needs the year in which each asset was installed.")
        advice = say(
            "Name its column with --column installed=HEADER, or give each asset's age when recording began as `entry`."
        )
        raise InputError("no_installed", meaning, advice=advice, place=Place(records.name))
    return _with_intervals(records)


def _with_category(records: Records) -> Records:
    """A `category` of nothing but F, C and S says which assets failed."""
    if "category" not in records:
        return records
    letters = records.frame["category"].map(key)
    if "failed" in records or "censored" in records or not letters.isin(list(LETTERS)).all():
        meaning = say(
            "the column '{header}' is not used; --column group= can take it.", header=records.headers["category"]
        )
        return records.without("category").noting(note("unused", meaning, place=Place(records.name)))
    return records.assign(failed=letters.map(LETTERS).astype(float)).without("category")


def _status(records: Records, otherwise: np.ndarray) -> np.ndarray:
    """Whether each asset failed, by whichever column says so."""
    if "failed" in records:
        return numbers(records.frame, "failed")
    return 1 - numbers(records.frame, "censored") if "censored" in records else otherwise.astype(float)


def _from_register(records: Records, as_of: float | None, recorded_from: float | None) -> Records:
    records = records.skip(
        records.frame["installed"].isna(), say("no value for '{header}'", header=records.headers["installed"])
    )
    for name in ("installed", "ended", "as_of"):
        years = numbers(records.frame, name)
        records.refuse(
            (years < CALENDAR[0]) | (years > CALENDAR[1]),
            name,
            say("must be a year such as 1959, or a date"),
            code="not_a_year",
        )
    if "time" not in records or ("ended" in records and "failed" not in records and "censored" not in records):
        records = _with_ages(records, as_of)
    rows = records.frame
    if recorded_from is not None:
        entry = np.maximum(recorded_from - numbers(rows, "installed"), numbers(rows, "entry", 0))
        records = replace(records.assign(entry=entry), units=records.units | {"entry": "years"})
        reason = say("their lives ended before recording began in {year:g}", year=recorded_from)
        records = records.skip(numbers(rows, "time") < entry, reason, warning=True)
    elif "entry" in records:
        records = records.assign(entry=numbers(rows, "entry", 0))
    return records.assign(**{INSTALLED: records.frame["installed"]}).without("installed", "ended", "as_of")


def _with_ages(records: Records, as_of: float | None) -> Records:
    rows = records.frame
    installed, ended = numbers(rows, "installed"), numbers(rows, "ended")
    seen, standing = numbers(rows, "as_of", np.nan if as_of is None else as_of), np.isnan(ended)
    failed = _status(records, ~standing)
    failed = np.where(np.isnan(failed) & standing, 0, failed)
    advice = None if "ended" in rows else say("Name the column that dates it with --column ended=HEADER.")
    column = "ended" if "ended" in rows else "failed"
    records.refuse(standing & (failed > 0), column, say("a failure needs its year"), advice, code="lost_year")
    if (standing & np.isnan(seen)).any():
        meaning = say("assets that still stand need the year in which the register was drawn up.")
        advice = say(
            "Give it as in --set as_of={year}, the latest year in the file; in an update, with --fill as_of=YEAR.",
            year=int(np.nanmax([installed, ended])),
        )
        raise InputError("no_as_of", meaning, advice=advice, place=Place(records.name))
    # A bare year takes in every date within it.
    last = np.where(seen % 1 == 0, seen + 1 - 1e-9, seen)
    for name, years in {"installed": installed, "ended": ended}.items():
        advice = say("For a later register, add --fill as_of=YEAR.")
        records.refuse(
            years > last, name, say("it is after `as_of`, the date of the register"), advice, code="after_as_of"
        )
    within = (ended % 1 == 0) & (np.floor(installed) == ended)
    records.refuse((ended < installed) & ~within, "ended", say("a life cannot end before it starts"), code="backwards")
    time = np.maximum(np.where(standing, seen, ended) - installed, 0)
    notes = []
    if "as_of" not in rows and standing.any():
        meaning = say_n(
            "{count:,} asset taken as still standing in {year:g}.",
            "{count:,} assets taken as still standing in {year:g}.",
            int(standing.sum()),
            year=as_of,
        )
        advice = say("A later register needs --fill as_of=YEAR.")
        if "asset" not in rows:
            advice = say(
                "A later register needs --fill as_of=YEAR, and the assets' names in both (--column asset=HEADER)."
            )
        notes.append(note("assumed", meaning, advice=advice, place=Place(records.name)))
    records = records.assign(time=time, failed=failed).without("censored").noting(*notes)
    return replace(records, units=records.units | {"time": "years"})


def _with_intervals(records: Records) -> Records:
    """`last_seen_sound` stays only where a failure's age is not exact."""
    rows = records.frame
    time, sound = numbers(rows, "time"), numbers(rows, SOUND)
    status = _status(records, np.ones(len(rows)))
    if SOUND not in rows:
        rule = say("a failure needs its age")
        records.refuse(np.isnan(time) & (numbers(rows, "failed") > 0), "time", rule, GIVE_INTERVAL, code="lost_age")
    if SOUND not in rows and (time > 0).all() and not (status > 1).any():
        return records
    if SOUND in rows and "failed" not in rows and "censored" not in rows:
        if ENDS.match(key(records.headers[SOUND])):  # the two ends say it all
            status = np.where(np.isnan(time), 0.0, np.where(np.isnan(sound), BEFORE, 1.0))
            records = records.assign(failed=status)
        elif np.isnan(time).any():
            status = 1.0 - np.isnan(time)
            records = records.assign(failed=status)
    records.refuse(sound > time, SOUND, say("an asset cannot be seen sound after its last age"), code="backwards")
    records.refuse(
        (status == BETWEEN) & ~(sound < time),
        "time",
        say("an interval needs a lower end, as `last_seen_sound`"),
        code="no_lower_end",
    )
    time = np.where(np.isnan(time) & np.isin(status, (0, BEFORE)), sound, time)
    sound = np.where(status == BEFORE, 0, sound)

    if (at_once := (time == 0) & (status > 0)).any():
        unit = records.written_units.get("time", "years")
        step = units.convert(1.0, unit, "years")
        whole = np.isclose(time / step, np.round(time / step)) | np.isnan(time)
        if whole.all() or "installed" in records.headers:
            time, sound = np.where(at_once, step, time), np.where(at_once, 0, sound)
            meaning = say(
                "a failure at age 0 is taken as within the first {unit} ({rows}).",
                unit=unit.removesuffix("s") or "second",
                rows=name_rows(rows[at_once]),
            )
            records = records.noting(note("assumed", meaning, place=Place(records.name)))
    # A failure before entry would not have been recorded.
    sound = np.maximum(sound, numbers(rows, "entry", 0))
    sound = np.where((status > 0) & (sound < time), sound, np.nan)
    records = records.assign(time=time).without(SOUND)
    if "failed" in records:
        records = records.assign(failed=np.minimum(status, 1))
    if not np.isnan(sound).all():
        records = replace(records.assign(**{SOUND: sound}), units=records.units | {SOUND: "years"})
    return records.skip(np.isnan(time), say("no value for '{header}'", header=records.headers.get("time", "time")))
