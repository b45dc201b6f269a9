"""A study's money: one currency, whether an amount stands in the study file or in a list, and one way to show it.

Declare each amount as `Amount`, and one key `currency` as `CurrencyKey`. Once the study file is read, every amount
is a number in `Currency.of(inputs)`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar

import numpy as np
from babel.numbers import format_compact_decimal
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field, ValidatorFunctionWrapHandler, WrapValidator

from bayesinfra.engine.results import bounds
from bayesinfra.findings import language
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, amount, heading, said, say, verbatim
from bayesinfra.records.cells import amounts
from bayesinfra.records.cells.amounts import Denomination
from bayesinfra.records.cells.raw import Cells, Parsed, Usual
from bayesinfra.records.schema import Column
from bayesinfra.records.table import Records

KEY = "currency"
SIGNS = {"JPY": "¥", "USD": "$", "$": "$", "EUR": "€", "GBP": "£"}
ONE_CURRENCY = say("Give every amount in one currency; no rate of exchange is applied.")
Model = TypeVar("Model", bound=BaseModel)


class Money(float):
    """An amount from a study file, and the currency that was written with it, if any."""

    code: str = ""


def _money(value: Any, within_limits: ValidatorFunctionWrapHandler) -> Money:
    if isinstance(value, bool):
        raise ValueError(said("it must be an amount of money"))
    number, code = amounts.read_amount(value) if isinstance(value, str) else (value, "")
    money = Money(within_limits(number))
    money.code = code
    return money


Amount = Annotated[float, Field(ge=0, le=1e18), WrapValidator(_money)]
"""15000000, '1500万円' or '$1.2M'."""
CurrencyKey = Annotated[str, Field(description="the unit of amounts that are plain numbers, and of the results")]


@dataclass(frozen=True)
class Currency:
    label: str = ""
    """The unit of every result: the key `currency` as written, or else the amounts' own. Empty if there is neither."""
    stated: bool = False
    """Whether the key `currency` gives it, so that a plain number can be read."""
    plain_key: str = ""
    """The key of an amount that is a plain number, if there is one."""

    @classmethod
    def of(cls, inputs: BaseModel) -> Currency:
        """That of a study file. Mixed currencies are refused, and so is a plain number that could be in any unit."""
        leaves = dict(_leaves(inputs))
        label = next((value.strip() for key, value in leaves.items() if key.rpartition(".")[2] == KEY), "")
        found = {key: value for key, value in leaves.items() if isinstance(value, Money) and value}
        currency = cls(label, bool(label), next((key for key, value in found.items() if not value.code), ""))
        for key, value in found.items():
            currency = currency._joined(value.code, say("key '{key}'", key=key))
        return currency

    @property
    def denomination(self) -> Denomination:
        return amounts.denomination(self.label) or Denomination(self.label)

    @property
    def yearly(self) -> str:
        """The unit of a yearly amount."""
        return said("{currency} a year", currency=self.label).strip()

    def column(self, name: str, description: str, **declared: Any) -> Column:
        """A column of amounts for a list's schema. Pass the records to `with_list` afterwards."""
        return Column(name, "number", description, parse=self._read_cells, **{"minimum": 0, **declared})

    def with_list(self, records: Records, *roles: str) -> Currency:
        """The study's currency, once these columns of a list have had their say."""
        currency = self
        for role in filter(records.__contains__, roles):
            if not self.stated:
                where = Place(records.name, column=records.headers.get(role, role)).text
                currency = currency._joined(records.units.get(role, ""), where)
        return currency

    def show(self, value: float) -> Text:
        """'¥15.0 million', '$1,250', '3.20 million CHF', or the number with the user's own label."""
        code, scale = self.denomination
        size = _in_words(abs(value) * scale) if code else amount(abs(value))
        if code in SIGNS:
            shown = say("{sign}{size}", sign=SIGNS[code], size=size)
        else:
            shown = say("{size} {currency}", size=size, currency=code) if code else size
        return say("−{amount}", amount=shown) if value < 0 else shown

    def ranged(self, draws: ArrayLike, interval: float) -> Text:
        """The mean and its interval, '¥15.0 million (¥9.10 million to ¥24.0 million)'; or the mean alone."""
        lower, _, upper = (self.show(each) for each in bounds(np.atleast_1d(draws), interval))
        mean = self.show(float(np.mean(np.asarray(draws))))
        return mean if str(lower) == str(upper) else say("{mean} ({low} to {high})", mean=mean, low=lower, high=upper)

    def a_year(self, draws: ArrayLike, interval: float) -> Text:
        """For a sentence: '¥15.0 million a year (90% interval ¥9.10 million to ¥24.0 million)'."""
        shown = self.ranged(draws, interval)
        if "low" not in shown.values:
            return say("{mean} a year", mean=shown)
        return say(
            "{mean} a year ({interval:level} credible interval {low} to {high})", interval=interval, **shown.values
        )

    def for_table(self, typical: float) -> tuple[float, str]:
        """What to divide amounts of about this size by, so that they are short; and the unit that they are then in."""
        if typical >= 1e9 and self.denomination.scale == 1:
            return 1e9, said("billion {currency}", currency=self.label).strip()
        if typical >= 1e5 and self.denomination.scale == 1:
            return 1e6, said("million {currency}", currency=self.label).strip()
        return 1.0, self.label

    def heading(self, name: str) -> str:
        """For a column or an axis of plain numbers."""
        return heading(name, self.label)

    def _joined(self, code: str, where: Text) -> Currency:
        if not code:
            return self
        if not self.stated and self.plain_key:
            meaning = say(
                "key '{key}' is a plain number, but {where} is not, so its unit is in doubt.",
                key=self.plain_key,
                where=where,
            )
            advice = say("Write its currency too, or give the unit of plain numbers in the key 'currency'.")
            raise InputError("amount_in_doubt", meaning, advice=advice)
        if code == amounts.UNNAMED:
            if self.denomination.scale != 1:
                raise InputError("amount_in_doubt", say("{where} {rule}.", where=where, rule=amounts.NAME_IT))
            return self
        shared = amounts.shared(self.denomination.code, code)
        if shared is None:
            meaning = say("{where} is in {code}, but the study is in {own}.", where=where, code=code, own=self.label)
            raise InputError("mixed_currencies", meaning, advice=ONE_CURRENCY)
        return self if self.stated else replace(self, label=shared)

    def _read_cells(self, cells: Cells, usual: Usual) -> Parsed:
        own = self.denomination
        parsed = amounts.read_amounts(cells, usual, own if self.stated else None)
        if own.code and not parsed.unit:
            advice = say("Put the unit in the header, as in 'value (千円)', or in the key 'currency'.")
            rule = say("must have a currency, as the study's other amounts have")
            cells.refuse(parsed.values > 0, rule, advice, code="amount_in_doubt")
        if amounts.shared(own.code, parsed.unit) is None:
            rule = say("is in {code}, but the study is in {own}", code=parsed.unit, own=self.label)
            cells.refuse(~parsed.missing, rule, ONE_CURRENCY, code="mixed_currencies")
        return replace(parsed, values=parsed.values / own.scale)


def settled(inputs: Model) -> Model:
    """With every amount in the unit that the key `currency` names, such as 万円."""
    scale = Currency.of(inputs).denomination.scale

    def rescaled(value: Money) -> Money:
        return Money(value / scale) if value.code else value

    return inputs if scale == 1 else _changed(inputs, rescaled)


def _in_words(size: float) -> Text:
    size = float(f"{size:.3g}")
    if language.current() != language.ENGLISH and size >= 1e4:  # Japanese counts in 万 and 億
        return verbatim(format_compact_decimal(size, locale=language.current(), fraction_digits=2))
    if size >= 1e12:
        return say("{size:number} trillion", size=size / 1e12)
    if size >= 1e9:
        return say("{size:number} billion", size=size / 1e9)
    return say("{size:number} million", size=size / 1e6) if size >= 1e6 else amount(size)


def _leaves(value: Any, *path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, BaseModel | dict):
        for name, each in dict(value).items():
            if name != "basis":
                yield from _leaves(each, *path, str(name))
    elif isinstance(value, tuple):
        for index, each in enumerate(value):
            yield from _leaves(each, *path, str(index))
    else:
        yield ".".join(path), value


def _changed(value: Any, change: Callable[[Money], Money]) -> Any:
    if isinstance(value, BaseModel):
        return value.model_copy(
            update={name: _changed(getattr(value, name), change) for name in value.model_fields_set}
        )
    if isinstance(value, dict):
        return {name: _changed(each, change) for name, each in value.items()}
    if isinstance(value, tuple):
        return tuple(_changed(each, change) for each in value)
    return change(value) if isinstance(value, Money) else value
