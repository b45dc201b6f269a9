"""Which records count. The storms after Kuji are made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.findings.finding import note
from bayesinfra.findings.text import verbatim
from bayesinfra.store.ledger import Ledger
from tests.findings import refused, warned

HEAD = "event,section,caissons,slid,limit_friction\n"
BARE = "caissons,slid,limit_friction\n"


@pytest.fixture
def table(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, newline="")
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def kuji():
    return bi.fit("kuji")


def same(one, other):
    return np.array_equal(one.draws("friction_mean"), other.draws("friction_mean"))


def test_update_equals_fitting_everything_in_any_order(kuji, table):
    b, c = table("b.csv", HEAD + "B,,40,11,0.50\n"), table("c.csv", HEAD + "C,,60,0,0.35\n")
    updated = kuji.update(b).update(c)
    assert same(updated, kuji.update(c).update(b))
    assert same(updated, bi.fit("friction", [c, "kuji", b], shared_error=0))
    assert (kuji.count, updated.count) == (1, 3)
    assert updated.history()["added"].tolist() == [1, 1, 1]


def test_update_replays_each_ledger_once(kuji, table, tmp_path, monkeypatch):
    kuji.save(tmp_path / "kuji.nc")
    replay, lengths = Ledger.replay, []
    monkeypatch.setattr(Ledger, "replay", lambda self, key: lengths.append(len(self.steps)) or replay(self, key))
    bi.load(tmp_path / "kuji.nc").update(table("b.csv", HEAD + "B,,40,11,0.50\n")).report(tmp_path / "kuji.html")
    assert lengths == [1, 2]


def test_only_the_latest_count_of_revised_rows_is_told(kuji):
    counts = [(note("revised", verbatim(f"{count} rows left out")),) for count in (5, 6)]
    steps = tuple(replace(kuji.ledger.steps[0], notes=notes) for notes in counts)
    fit = replace(kuji, ledger=replace(kuji.ledger, steps=steps))
    assert [note.message for note in fit.notes if note.code == "revised"] == ["6 rows left out"]


def test_labelled_record_is_counted_once_and_the_user_is_told(kuji, table):
    once = kuji.update(table("b.csv", HEAD + "B,north,40,11,0.50\n"))
    with warned("duplicate", row_numbers=[3]):
        more = once.update(table("bc.csv", HEAD + "B,south,40,11,0.50\nB,north,40,11,0.5\nC,north,40,11,0.50\n"))
    assert more.count == 4
    with warned("duplicate", key=["event", "site"]):
        again = more.update("kuji")
    assert same(again, more)
    assert len(again.history()) == len(more.history())
    with warned("duplicate", row_numbers=[3]):
        assert bi.fit("friction", table("twice.csv", HEAD + "B,north,40,11,0.50\n" * 2)).count == 1


def test_same_record_in_another_unit_is_the_same_record(kuji, table):
    forces = ",".join(f"{9.80665 * value:.6f}" for value in (152.3, 78.9, 417.3))
    head = "event,site,caissons,slid,horizontal_force (kN/m),uplift (kN/m),weight (kN/m)\n"
    label = ",".join(kuji.records.loc[0, ["event", "site"]])
    assert kuji.update(table("si.csv", f"{head}{label},75,9,{forces}\n")).count == 1


def test_other_value_for_a_key_is_refused_unless_it_is_to_replace(kuji, table):
    first, second = table("b.csv", HEAD + "B,,40,11,0.50\n"), table("b2.csv", HEAD + "B,,40,13,0.50\n")
    fit = kuji.update(first)
    with refused("clash", file="b2.csv", row=2, new=13.0, old=11.0, column="slid"):
        fit.update(second)
    replaced = fit.update(second, replace=True)
    assert same(replaced, kuji.update(second))
    assert same(replaced.retract(2), fit)


def test_clash_inside_one_file_is_refused_even_with_replace(kuji, table):
    with refused("clash", file="b.csv", row=3, new=12.0, column="slid"):
        kuji.update(table("b.csv", HEAD + "B,,40,11,0.50\nB,,40,12,0.50\n"), replace=True)


def test_without_labels_only_an_identical_file_is_skipped(kuji, table):
    text = BARE + "40,11,0.50\n40,11,0.50\n"
    fit = kuji.update(table("b.csv", text))
    assert fit.count == 3
    with warned("duplicate", twin="b.csv"):
        assert fit.update(table("copy.csv", text)).count == 3
    assert fit.update(table("copy.csv", text), again=True).count == 5
    resaved = table("resaved.csv", text.replace("\n", "\r\n"))
    with refused("overlap", flags="--instead-of 1"):
        fit.update(resaved)
    assert fit.update(resaved, again=True).count == 5


def test_a_corrected_sheet_takes_the_place_of_the_old_one(kuji, table):
    fit = kuji.update(table("b.csv", BARE + "40,11,0.50\n60,2,0.38\n30,14,0.44\n"))
    mended = table("b.csv", BARE + "40,11,0.50\n60,2,0.38\n30,4,0.44\n50,5,0.45\n")
    with refused("overlap", flags="--instead-of 1", count=3, shared=2, file="b.csv"):
        fit.update(mended, replace=True)
    new = fit.update(mended, instead_of=1)
    assert same(new, kuji.update(mended)) and same(new.retract(2), fit)
    assert new.history().loc[2, ["added", "replaced", "instead_of"]].tolist() == [4, 3, [1]]
    for attempt in (lambda: new.retract(1), lambda: new.update(mended, instead_of=1)):
        with refused("step_gone", later=2):
            attempt()


def test_retract_is_as_if_the_step_had_never_been(kuji, table):
    b, both = table("b.csv", HEAD + "B,,40,11,0.50\n"), table("bc.csv", HEAD + "B,,40,11,0.50\nC,,60,0,0.35\n")
    assert same(kuji.update(b, seed=7).retract(1), kuji)
    # B was skipped in the second update, and counts from there once the first is gone.
    fit = kuji.update(b).update(both).retract(1)
    assert same(fit, kuji.update(both))
    assert fit.history()["retracted"].notna().tolist() == [False, True, False]
    for step, code in [(1, "step_gone"), (9, "unknown"), (-1, "unknown")]:
        with refused(code):
            fit.retract(step)
    with refused("last_step"):
        kuji.retract(0)


def test_retracted_file_can_be_added_again(kuji, table):
    bare = table("b.csv", BARE + "40,11,0.50\n")
    assert kuji.update(bare).retract(1).update(bare).count == 2


def test_surprise_is_a_warning_for_as_long_as_its_step_stands(kuji, table):
    assert kuji.update(table("b.csv", HEAD + "B,,40,11,0.50\n")).history()["surprise"][1]["passed"]
    shocked = kuji.update(table("c.csv", HEAD + "C,,40,35,0.35\n"))
    assert "surprise" in [note.code for note in shocked.warnings]
    assert "surprise" not in [note.code for note in shocked.retract(1).warnings]


def test_update_remembers_the_columns_and_units_of_the_first_fit(table):
    head = "event,caissons,slid,PH,uplift,weight\n"
    units = dict.fromkeys(("horizontal_force", "uplift", "weight"), "tf/m")
    first = table("a.csv", head + "A,75,9,152.3,78.9,417.3\n")
    fit = bi.fit("friction", first, columns={"horizontal_force": "PH"}, units=units)
    updated = fit.update(table("b.csv", head + "B,10,1,150,80,400\n"))
    np.testing.assert_allclose(updated.records["weight"], 9.80665 * np.array([417.3, 400]))


def test_unlabelled_file_read_another_way_is_not_counted_twice(kuji, table):
    forces = table("b.csv", "caissons,slid,horizontal_force,uplift,weight\n40,11,1500,700,3800\n")
    with refused("read_otherwise"):
        kuji.update(forces).update(forces, units=dict.fromkeys(("horizontal_force", "uplift", "weight"), "tf/m"))


def test_each_sheet_of_a_workbook_is_a_file_of_its_own(kuji, tmp_path):
    with pd.ExcelWriter(tmp_path / "storms.xlsx") as book:
        for slid in (9, 11):
            rows = pd.DataFrame({"caissons": [40], "slid": [slid], "limit_friction": [0.5]})
            rows.to_excel(book, sheet_name=f"with {slid}", index=False)
    fit = kuji.update(tmp_path / "storms.xlsx", sheet="with 9").update(tmp_path / "storms.xlsx", sheet="with 11")
    assert fit.count == fit.update(tmp_path / "storms.xlsx", sheet="with 9").count == 3
