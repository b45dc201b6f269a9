"""Amounts of money as people write them: 1500万円, ¥3,000,000, $1.2M, 250k USD."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.cells.headers import BRACKET, UNIT_WORD
from bayesinfra.records.cells.meaning import is_missing, is_number, read_number, tidy
from bayesinfra.records.cells.raw import Cells, Parsed, Usual

UNNAMED = "¤"
"""The currency of '250k' or '1500万', which count whole units of one that they do not name."""
DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD")
"""A bare $ may be any of these."""
WITH_POINT = ("$", *DOLLARS, "JPY", "GBP", "CNY", "KRW", "INR", "PHP", "THB", "MXN")
"""Those who count in these write 3,000 for three thousand."""
CODES = (*WITH_POINT, "EUR", "CHF", "SEK", "NOK", "DKK", "ISK", "PLN", "CZK", "TRY", "IDR", "VND", "BRL", "CLP", "ZAR")
SPELLINGS = {code.lower(): code for code in CODES} | {
    **dict.fromkeys(("円", "¥", "\\", "yen"), "JPY"),  # a Japanese file's ¥ is decoded as a backslash
    **dict.fromkeys(("dollar", "dollars", "ドル"), "$"),
    **dict.fromkeys(("€", "euro", "euros", "ユーロ"), "EUR"),
    "us$": "USD",
    "米ドル": "USD",
    "a$": "AUD",
    "c$": "CAD",
    "nz$": "NZD",
    "£": "GBP",
    "₩": "KRW",
    "₹": "INR",
}
SIGN = "|".join(map(re.escape, sorted(SPELLINGS, key=len, reverse=True)))
SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands"), 1e3),
    **dict.fromkeys(("m", "mn", "mm", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "billion", "billions"), 1e9),
    "trillion": 1e12,
}
KANJI = {"兆": 1e12, "億": 1e8, "万": 1e4, "千": 1e3, "百": 1e2}
WRITTEN = re.compile(
    rf"(?P<minus>[-▲△])?(?P<before>{SIGN})? ?(?P<number>[-\d.,' e+{''.join(KANJI)}]*?) ?"
    rf"(?P<scale>{'|'.join(SCALES)})? ?(?:of )?(?P<after>{SIGN})?(?: (?P<last>{'|'.join(SCALES)}))?"
)
GROUPED = r"^\d{1,3}(,\d{3})+(\.\d*)?$"
LONGEST = 60
NAME_IT = say("must name its currency, as '1500万円' does, since plain numbers count thousands or more")
NOT_AN_AMOUNT = say("must be an amount of money, such as 15000000, '1500万円' or '$1.2M'")


class Denomination(NamedTuple):
    """What plain numbers count: 千円 is 1,000 of JPY."""

    code: str
    scale: float = 1.0


def shared(one: str, other: str) -> str | None:
    """The currency that both can be, or None. An empty one could be any."""
    for wide, narrow in ((one, other), (other, one)):
        if wide in ("", narrow) or (wide == UNNAMED and narrow) or (wide == "$" and narrow in DOLLARS):
            return narrow
    return None


def read_amount(text: str) -> tuple[float, str]:
    """The amount in whole units of its currency, and that currency's code, or "" if none is written."""
    parts, code = _split(text)
    if not re.search(r"\d", parts["number"]):
        raise InputError("not_an_amount", NOT_AN_AMOUNT)
    value = _size(parts, code)
    if not code and (parts["scale"] or set(parts["number"]) & set(KANJI)):
        code = UNNAMED
    return -value if parts["minus"] else value, code


def denomination(text: str) -> Denomination | None:
    """That which a label such as 千円, 'million yen' or '$000' names; None for any other text."""
    try:
        parts, code = _split(re.sub(r"(?<!\d)[',]?000s?\b", "k", tidy(text)))
        return Denomination(code, _size(parts, code)) if code else None
    except InputError:
        return None


def named_in(heading: str) -> Denomination | None:
    """That which a header or a title gives in brackets, after '単位' or at its end."""
    text = tidy(heading)
    announced = re.findall(UNIT_WORD + r"([^()\[\];、。]+)", text, re.IGNORECASE)
    endings = [text[gap.end() :].replace("_", " ") for gap in re.finditer(r"[ _,/]+", text)]
    return next(filter(None, map(denomination, [*announced, *BRACKET.findall(text), *endings])), None)


def read_amounts(cells: Cells, usual: Usual, otherwise: Denomination | None) -> Parsed:
    """In whole units of the currency, which is the result's `unit`. `otherwise` serves if the header names none."""
    bare = named_in(cells.header) or _named_around(cells) or otherwise
    if bare is not None and not named_in(cells.header) and (unread := _unread_scale(cells.header)):
        rule = say("is in a unit that is not known: '{unit}'", unit=unread)
        cells.refuse(~cells.blank(), rule, say("Write it as in 'value (千円)' or 'value (k USD)'."), code="no_currency")
    code, scale = bare or Denomination("")
    plain = np.ones(len(cells), bool) if cells.plain is not None else cells.each(_is_plain, bool)
    values = np.full(len(cells), np.nan)
    numbers = usual(_without_thousands(cells.where(plain), code)) if plain.any() else Parsed(values[:0], plain[:0])
    values[plain] = numbers.values * scale
    if not plain.all():
        written = cells.where(~plain)
        values[~plain] = written.each(lambda cell: read_amount(cell)[0])
        code = _one_currency(written, Denomination(code, scale))
        if bare is None:
            rule = say("must have a currency, as other cells have")
            cells.refuse(plain & (values > 0), rule, say("Or put the unit in the header."), code="amount_in_doubt")
    return Parsed(values, np.isnan(values), numbers.notes, code)


def plain_or_amounts(cells: Cells, usual: Usual) -> Parsed:
    """Where no currency is needed: a column of plain numbers stays in its own unit."""
    is_plain = cells.plain is not None or cells.each(_is_plain, bool).all()
    return usual(cells) if is_plain else read_amounts(cells, usual, None)


def _named_around(cells: Cells) -> Denomination | None:
    found = set(filter(None, map(named_in, cells.around)))
    if len(found) > 1:
        meaning = say("the lines around the table name several units of money.")
        raise InputError("several_units", meaning, advice=say("Put the unit in the header."), place=cells.place())
    return next(iter(found), None)


def _unread_scale(header: str) -> str:
    """Words in a header that scale its numbers."""
    found = re.search(r"[千万億]|\b(thousand|million|billion)s?\b|000", tidy(header).casefold().replace("_", " "))
    return found[0] if found else ""


def _without_thousands(cells: Cells, code: str) -> Cells:
    """Where the currency settles that 1,500 is fifteen hundred."""
    if code not in WITH_POINT or cells.plain is not None:
        return cells
    return replace(
        cells, text=pc.if_else(cells.matches(GROUPED), pc.replace_substring(cells.text, ",", ""), cells.text)
    )


def _is_plain(cell: str) -> bool:
    return is_missing(cell) or is_number(cell)


def _one_currency(cells: Cells, bare: Denomination) -> str:
    code, codes = bare.code, cells.each(lambda cell: read_amount(cell)[1], object)
    if bare.scale != 1:
        cells.refuse(codes == UNNAMED, NAME_IT, code="amount_in_doubt")
    for other in dict.fromkeys(codes):
        both = shared(code, other)
        if both is None:
            rule = say("must be in {code}, as the other amounts are", code=code)
            cells.refuse(codes == other, rule, code="mixed_currencies")
        code = both or code
    return "" if code == UNNAMED else code


def _split(text: str) -> tuple[re.Match[str], str]:
    written = " ".join(tidy(text).casefold().split())
    parts = WRITTEN.fullmatch(written) if len(written) <= LONGEST else None
    if parts is None or (parts["scale"] and parts["last"]):
        raise InputError("not_an_amount", NOT_AN_AMOUNT)
    code = shared(*(SPELLINGS.get(parts[side], "") for side in ("before", "after")))
    if code is None:
        raise InputError("mixed_currencies", say("must be in one currency"))
    return parts, code


def _size(parts: re.Match[str], code: str) -> float:
    size = _myriads(parts["number"], code) * SCALES.get(parts["scale"] or parts["last"], 1.0)
    if not math.isfinite(size):
        raise InputError("not_an_amount", NOT_AN_AMOUNT)
    return float(f"{size:.15g}")


def _myriads(written: str, code: str, below: float = math.inf) -> float:
    """1億2千万 is 120,000,000. A multiplier with no number before it counts once."""
    for kanji, size in KANJI.items():
        if kanji in written and size < below:
            many, _, rest = written.partition(kanji)
            remainder = _myriads(rest, code, size) if rest.strip() else 0.0
            if not 0 <= remainder < size:
                raise InputError("not_an_amount", NOT_AN_AMOUNT)
            return _myriads(many, code, min(size, KANJI["万"])) * size + remainder
    return _number(written.strip(), code) if written.strip() else 1.0


def _number(written: str, code: str) -> float:
    point, comma = read_number(written, "point"), read_number(written, "comma")
    if code in WITH_POINT:
        comma = None
    if point is not None and comma is not None and point != comma and (code or "," in written):
        rule = say("could be {by_point} or {by_comma}, so it needs writing another way", by_point=point, by_comma=comma)
        raise InputError("amount_in_doubt", rule)
    value = comma if point is None else point
    if value is None:
        raise InputError("not_an_amount", NOT_AN_AMOUNT)
    return value
