import pandas as pd
import pytest
from pydantic import Field

from bayesinfra.decisions.money import Amount, Currency, CurrencyKey, settled
from bayesinfra.engine.options import KEY, Options, validate
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Schema
from tests.findings import refused


class Priced(Options):
    currency: CurrencyKey = ""
    cost: Amount = 0
    by_grade: dict[str, Amount] = Field(default_factory=dict)


def priced(**keys):
    return settled(validate(Priced, keys, what=KEY))


def listed(header, cells, **keys):
    currency = Currency.of(priced(**keys))
    schema = Schema((currency.column("value", "what it is worth"),), (("value",),))
    records = read_records(pd.DataFrame({header: cells}), schema)
    return records.frame["value"].tolist(), currency.with_list(records, "value").label


@pytest.mark.parametrize(
    ("written", "value", "label"),
    [
        ("1500万円", 15e6, "JPY"),
        ("１，５００万円", 15e6, "JPY"),
        ("1.2億円", 120e6, "JPY"),
        ("1億2千万円", 120e6, "JPY"),
        ("3百万円", 3e6, "JPY"),
        ("￥3,000,000", 3e6, "JPY"),
        ("¥3,000", 3000, "JPY"),
        ("$1.2M", 1.2e6, "$"),
        ("$1.2 million AUD", 1.2e6, "AUD"),
        ("250k USD", 250e3, "USD"),
        ("1.200.000,50 €", 1200000.5, "EUR"),
        ("2e6", 2e6, ""),
        (40, 40, ""),
    ],
)
def test_an_amount_is_read_as_people_type_it(written, value, label):
    inputs = priced(cost=written)
    assert (inputs.cost, Currency.of(inputs).label) == (value, label)


@pytest.mark.parametrize("written", ["1,200", "€1.200", "1万2億円", "$5円", "-3万円", "円", "lots", "1e999", True])
def test_an_amount_that_is_in_doubt_or_is_none_is_refused_by_its_key(written):
    with refused("bad_value", key="cost"):
        priced(cost=written)


def test_amounts_come_in_the_unit_of_the_currency_key():
    inputs = priced(currency="万円", cost=300, by_grade={"III": "1.2億円"})
    assert (inputs.cost, inputs.by_grade) == (300, {"III": 12_000})
    assert str(Currency.of(inputs).show(inputs.cost)) == "¥3.00 million"


def test_a_study_has_one_currency():
    with refused("mixed_currencies", key="by_grade.III"):
        priced(cost="$5k", by_grade={"III": "300万円"})
    with refused("amount_in_doubt", key="cost"):
        priced(cost=300, by_grade={"III": "1500万円"})
    with refused("amount_in_doubt", key="cost"):
        priced(currency="千円", cost="1500万")
    assert priced(currency="USD", cost="250k").cost == 250_000


def test_a_column_takes_its_unit_from_its_cells_its_header_or_the_study():
    assert listed("value", ["1500万円", "¥2,000", "0"]) == ([15e6, 2000, 0], "JPY")
    assert listed("value (千円)", ["1,500", "20"], currency="万円") == ([150, 2], "万円")
    assert listed("value ($000)", [1.5], cost="3 USD") == ([1500], "USD")
    assert listed("value", ["7", "1億円"], currency="百万円") == ([7, 100], "百万円")
    assert listed("value", [7], cost=3) == ([7], "")


def test_a_title_may_give_the_unit(tmp_path):
    (tmp_path / "list.csv").write_text("橋梁一覧（単位：千円）\nname,value\nA,1500\n", encoding="cp932")
    schema = Schema((Currency.of(priced(currency="円")).column("value", "what it is worth"),), (("value",),))
    assert read_records(tmp_path / "list.csv", schema).frame["value"].tolist() == [1.5e6]


def test_a_column_in_doubt_is_refused_by_its_row():
    with refused("mixed_currencies", column="value"):
        listed("value", ["$5", "5円"])
    with refused("mixed_currencies"):
        listed("value (USD)", [5], cost="5円")
    with refused("amount_in_doubt", column="value"):
        listed("value", ["1500万円", "300"])
    with refused("amount_in_doubt", column="value"):
        listed("value", [300], cost="1500万円")
    with refused("amount_in_doubt", key="cost"):
        listed("value (千円)", [300], cost=15)
    with refused("no_currency"):
        listed("value (thousands)", [300], currency="USD")


def test_money_is_shown_one_way():
    shown = [Currency("USD").show(-1250), Currency("CHF").show(999_999), Currency("points").show(3), Currency().show(3)]
    assert list(map(str, shown)) == ["−$1,250", "1.00 million CHF", "3.00 points", "3.00"]
