"""The spellings of one date, one year and one time of day."""

from __future__ import annotations

import datetime as dt
import re

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.cells.meaning import tidy

SECOND = 10**9
"""In nanoseconds, the unit of every time here."""
HOUR = 3600 * SECOND
DAY = 24 * HOUR
ORDERS = ("ymd", "dmy", "mdy")
EPOCH = dt.date(1970, 1, 1)
YEARS = range(1678, 2262)
"""What a time in nanoseconds can hold."""

# The first year of each era, and its last year by its own count. Forms printed ahead ran on a little.
ERAS = {"明治": (1868, 45), "大正": (1912, 15), "昭和": (1926, 65), "平成": (1989, 35), "令和": (2019, 99)}
ERA_NAMES = {
    name: era
    for era, latin in zip(ERAS, ("meiji", "taisho", "showa", "heisei", "reiwa"), strict=True)
    for name in (era, era[0], latin, latin[0])
}
ERA = re.compile(rf"({'|'.join(sorted(ERA_NAMES, key=len, reverse=True))})\.? ?(\d{{1,2}}|元)(?!\d)")
MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {spelling: number for number, name in enumerate(MONTH_NAMES.split(), 1) for spelling in (name, name[:3])}
MONTHS["sept"] = 9
WEEKDAY = re.compile(r"\([月火水木金土日]\)|[月火水木金土日]曜日?|\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?,?")
CLOCK = re.compile(
    r"(?P<before>午前|午後)? ?(?P<hour>\d{1,2})"
    r"(?:[:時](?:(?P<minute>\d{1,2})(?:[:分](?:(?P<second>\d{1,2}(?:[.,]\d+)?)秒?)?)?)?)?"
    r" ?(?P<after>[ap]\.?m\.?)? ?(?P<zone>z|jst|(?:utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?)"
)


def western(text: str) -> str:
    """Tidy lower-case text, with a leading era year (昭和34, S34, 令和元) as a calendar year."""
    text = tidy(text).casefold().removeprefix("西暦").removeprefix("'")
    era = ERA.match(text)
    if era is None:
        return text
    first, length = ERAS[ERA_NAMES[era[1]]]
    count = 1 if era[2] == "元" else int(era[2])
    return f"{first + count - 1}{text[era.end() :]}" if 1 <= count <= length else text


def whole_year(text: str) -> int | None:
    """The year of a cell that names only a year: 1959年, 昭和34年, S34, FY2019, 1959(昭和34)."""
    year = re.fullmatch(r"(?:fy ?)?(\d{4}) ?(?:年度?)? ?(?:\([^()]*\))?(?:年度?)?", western(text))
    return int(year[1]) if year else None


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 under each order of day, month and year that makes the cell a date."""
    has_era = ERA.match(tidy(text).casefold()) is not None
    text = WEEKDAY.sub("", western(text)).strip()
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:\.0)?", text):
        return _whatever_order(compact[1], compact[2], compact[3] or "1")
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b", "", text)
    if not re.fullmatch(r"[0-9a-z][-/.,年月日 0-9a-z]*", text):
        return {}
    parts = re.findall(r"\d+|[a-z]+", text)
    names = [part for part in parts if part.isalpha()]
    if names:
        return _with_month_name(parts, names[0]) if len(names) == 1 and names[0] in MONTHS else {}
    if len(parts) == 2 and (has_era or not re.search("[.,]", text)):
        year, month = parts if len(parts[0]) == 4 else parts[::-1]
        return _whatever_order(year, month, "1") if len(year) == 4 else {}
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4:
        return _whatever_order(*parts)
    if "年" in text:
        return {}  # 34年9月26日 leaves out its era
    days = {order: _days(*(parts[order.index(letter)] for letter in "ymd")) for order in ORDERS}
    return {order: day for order, day in days.items() if day is not None}


def clock_reading(text: str) -> tuple[int, float | None]:
    """Nanoseconds since midnight (24:00 is a whole day), and the zone's hours ahead of UTC if it is given."""
    clock = CLOCK.fullmatch(tidy(text).casefold())
    if clock is None:
        raise InputError("not_a_time", say("must be a time of day such as 13:30"))
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    half = clock["before"] or clock["after"]
    if hour > (12 if half else 24) or minute > 59 or second >= 61 or (hour == 24 and (minute or second)):
        raise InputError("not_a_time", say("must be a time of day from 0:00 to 24:00"))
    if clock["after"]:
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    elif half == "午後":
        hour += 12  # 午後0時 is noon, so 午後12時 is midnight; but 午後12時30分 is only ever past noon
        hour -= 12 if hour == 24 and (minute or second) else 0
    return hour * HOUR + minute * 60 * SECOND + round(second * SECOND), _zone(clock["zone"])


def full_year(two_digits: int) -> int:
    """The latest year with these last digits, up to next year."""
    latest = dt.date.today().year + 1
    return latest - (latest - two_digits) % 100


def _zone(text: str) -> float | None:
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", text):
        return (int(offset[2]) + int(offset[3] or 0) / 60) * (-1 if offset[1] == "-" else 1)
    return 9.0 if text == "jst" else 0.0 if text else None


def _with_month_name(parts: list[str], name: str) -> dict[str, int]:
    month, numbers = str(MONTHS[name]), [part for part in parts if part != name]
    if len(numbers) == 1:
        return _whatever_order(numbers[0], month, "1") if len(numbers[0]) == 4 else {}
    if len(numbers) != 2:
        return {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _whatever_order(year, month, day)


def _whatever_order(year: str, month: str, day: str) -> dict[str, int]:
    days = _days(year, month, day)
    return {} if days is None else dict.fromkeys(ORDERS, days)


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else full_year(int(year))
    try:
        return (dt.date(number, int(month), int(day)) - EPOCH).days if number in YEARS else None
    except ValueError:
        return None
