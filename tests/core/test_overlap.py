"""A file that holds an earlier one over again, with no labels. The records are made up."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.core.overlap import holds

RNG = np.random.default_rng(0)
SHEETS = {
    "friction": pd.DataFrame({"caissons": range(30, 36), "slid": range(6), "limit_friction": 0.5}),
    "fragility": pd.DataFrame({"pga (g)": RNG.uniform(0.1, 1, 60).round(2), "failed": RNG.integers(0, 2, 60)}),
    "lifetime": pd.DataFrame({"age": RNG.integers(20, 70, 90), "failed": RNG.integers(0, 2, 90)}),
    "markov": pd.DataFrame({"before": RNG.integers(1, 3, 60), "after": RNG.integers(2, 4, 60), "interval": 5}),
}


def told(model, *tables, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bi.read(model, list(tables), **options)
    return [str(each.message) for each in caught if "repeats every row" in str(each.message)]


@pytest.mark.parametrize("model", SHEETS)
def test_a_sheet_that_has_grown_is_told_and_its_new_rows_alone_are_not(model):
    sheet = SHEETS[model]
    cut = 2 * len(sheet) // 3
    assert len(told(model, sheet[:cut], sheet)) == 1
    assert len(told(model, sheet[-cut:], sheet)) == 1
    assert told(model, sheet[:cut], sheet[cut:]) == []


def test_labels_help_only_where_both_files_have_them():
    sheet = SHEETS["fragility"]
    named = sheet.assign(asset=[f"house {number}" for number in sheet.index])
    assert told("fragility", sheet[:40], named)
    assert not told("fragility", named[:40], named)


def test_an_update_with_a_later_register_is_told_by_its_failures(tmp_path):
    installed = RNG.integers(1950, 1990, 200)
    ended = installed + RNG.normal(55, 12, 200).round()
    for year in (2015, 2022):
        register = pd.DataFrame({"Year of Installation": installed, "Year of Failure": ended})
        register.assign(**{"Year of Failure": np.where(ended < year, ended, np.nan)}).to_csv(
            tmp_path / f"{year}.csv", index=False
        )
    fit = bi.fit("lifetime", tmp_path / "2015.csv", as_of=2015)
    assert any("--column asset=HEADER" in note.message for note in fit.notes)
    later = fit.update(tmp_path / "2022.csv", fill={"as_of": 2022})
    (message,) = (note.message for note in later.warnings if note.code == "possible_duplicate")
    assert f"2015.csv ({(ended < 2015).sum()})" in message
    for other in (later.retract(1), fit.update(tmp_path / "2022.csv", fill={"as_of": 2022}, again=True)):
        assert "possible_duplicate" not in [note.code for note in other.warnings]


@pytest.mark.parametrize("kinds", [3, 10, 50])
@pytest.mark.parametrize(("earlier", "later"), [(1, 5), (3, 10), (10, 30), (10, 300)])
def test_other_records_of_the_kind_are_seldom_taken_for_a_repeat(kinds, earlier, later):
    rng = np.random.default_rng(1)
    alarms = [holds(rng.integers(kinds, size=later), rng.integers(kinds, size=earlier)) for _ in range(500)]
    assert np.mean(alarms) <= 0.01
