import pandas as pd

from bayesinfra.records.identity import Identity
from bayesinfra.store.ledger import Ledger, Step, in_order, overlaid
from tests.findings import refused

IDENTITY = Identity(key=("asset",), labelled_by=("asset",), edition="edition")


def replay(*rows):
    ledger = Ledger()
    for number, row in enumerate(rows):
        frame = pd.DataFrame([row], columns=["asset", "grade", "owner", "edition"]).assign(_file=f"f{number}", _row=2)
        ledger = ledger.with_step(Step(number, str(number), 0, ()), [frame])
    kept = in_order(ledger.replay(IDENTITY).kept)
    return kept[["asset", "grade", "owner", "edition"]].to_numpy().tolist()


def test_latest_edition_stands_in_either_order():
    rows = [("a", 3.0, "x", 2010.0), ("a", 5.0, "x", 2016.0), ("b", 7.0, "x", 2010.0)]
    assert replay(*rows) == replay(*rows[::-1]) == [["a", 5, "x", 2016], ["b", 7, "x", 2010]]


def test_repeat_fills_a_blank_in_either_order():
    rows = [("a", 3.0, "", 2016.0), ("a", 3.0, "city", 2010.0)]
    assert replay(*rows) == replay(*rows[::-1]) == [["a", 3, "city", 2016]]


def test_one_edition_cannot_give_two_values():
    with refused("clash", file="f1", row=2, column="grade"):
        replay(("a", 3.0, "x", 2010.0), ("a", 5.0, "x", 2010.0))


def test_new_rows_take_the_place_of_old_ones_only_where_they_are_labelled():
    old = pd.DataFrame({"asset": ["a", "b", ""], "grade": [1, 2, 3]})
    new = pd.DataFrame({"asset": ["a", ""], "grade": [4, 5]})
    assert overlaid(old, new, IDENTITY)["grade"].tolist() == [2, 3, 4, 5]
    assert overlaid(old[["grade"]], new[["grade"]], IDENTITY)["grade"].tolist() == [1, 2, 3, 4, 5]
