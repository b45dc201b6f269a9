"""Which records count, worked out without sampling. The records are made up."""

from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from bayesinfra.job import plan
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records
from bayesinfra.store.intake import read_files, take_in
from bayesinfra.store.resemblance import Sample, shared
from tests.findings import refused

RNG = np.random.default_rng(0)
SHEETS = {
    "friction": pd.DataFrame({"caissons": range(30, 36), "slid": range(6), "limit_friction": 0.5}),
    "maxima": pd.DataFrame({"speed (m/s)": RNG.gumbel(25, 4, 30).round(1)}),
    "fragility": pd.DataFrame({"pga (g)": RNG.uniform(0.1, 1, 60).round(2), "failed": RNG.integers(0, 2, 60)}),
    "lifetime": pd.DataFrame({"age": RNG.integers(20, 70, 90), "failed": RNG.integers(0, 2, 90)}),
    "markov": pd.DataFrame({"before": RNG.integers(1, 3, 60), "after": RNG.integers(2, 4, 60), "interval": 5}),
}
STORMS = SHEETS["friction"].assign(event=list("ABCDEF"))


def held(spec, ledger, units):
    """What `take_in` needs of a fit."""
    replay = ledger.replay(spec.model.table.identity)
    return SimpleNamespace(spec=spec, ledger=ledger, replay=replay, records=replay.kept, units=units)


def first(model, *tables):
    spec = plan(model).spec
    intake = take_in(spec, read_files(spec, list(tables), Reading()))
    return held(spec, intake.ledger, intake.units)


def update(fit, *tables, fill=None, units=None, **flags):
    reading = Reading(fill=fill or {}, units=units or {})
    files = read_files(fit.spec, list(tables), reading, Records(fit.records, fit.units).units_to_join())
    intake = take_in(fit.spec, files, fit, **flags)
    return held(fit.spec, intake.ledger, intake.units)


def retract(fit, number):
    return held(fit.spec, fit.ledger.with_step(replace(fit.ledger.steps[number], retracted="now")), fit.units)


def values(fit):
    rows = fit.records[sorted(name for name in fit.records if name[0] != "_")]
    return sorted(rows.astype(str).values.tolist())


@pytest.mark.parametrize("model", SHEETS)
def test_a_sheet_that_has_grown_or_been_corrected_is_refused_until_told(model):
    sheet = SHEETS[model]
    cut = 2 * len(sheet) // 3
    mistyped = sheet[:cut].copy()
    mistyped.iloc[1] = sheet.iloc[-1]
    for old in (sheet[:cut], sheet[-cut:], mistyped):
        fit = first(model, old)
        with refused("overlap", flags="--instead-of 0"):
            update(fit, sheet)
        assert values(update(fit, sheet, instead_of=[0])) == values(first(model, sheet))
        assert len(update(fit, sheet, again=True).records) == len(sheet) + cut
    assert values(update(first(model, sheet[:cut]), sheet[cut:])) == values(first(model, sheet))


def test_both_copies_in_a_first_fit():
    sheet = SHEETS["maxima"]
    with refused("overlap"):
        bi.read("maxima", [sheet[:20], sheet])
    assert len(bi.read("maxima", [sheet[:20], sheet], again=True)) == 50


@pytest.mark.parametrize("part", [slice(5, 12), slice(16, 30)])
def test_a_part_of_the_sheet_is_not_offered_its_place_first(part):
    with refused("overlap"):
        update(first("maxima", SHEETS["maxima"][:20]), SHEETS["maxima"][part])


def test_a_whole_sheet_takes_the_place_of_every_step_that_it_holds():
    sheet = SHEETS["maxima"]
    fit = update(first("maxima", sheet[:20]), sheet[20:21])
    for said in ([], [0]):
        with refused("overlap", flags="--instead-of 0 --instead-of 1"):
            update(fit, sheet, instead_of=said)
    assert len(update(fit, sheet, instead_of=[0, 1]).records) == 30


def test_a_steps_other_files_are_not_lost_with_the_one_replaced(tmp_path):
    sheet, paths = SHEETS["maxima"], [tmp_path / "east.csv", tmp_path / "west.csv"]
    sheet[:10].to_csv(paths[0], index=False)
    sheet[10:20].to_csv(paths[1], index=False)
    fit = first("maxima", *paths)
    sheet[10:].to_csv(paths[1], index=False)
    with refused("file_dropped", file="east.csv"):
        update(fit, paths[1], instead_of=[0])
    assert len(update(fit, *paths, instead_of=[0]).records) == 30


def test_a_sheet_that_has_gained_labels_is_still_the_same_sheet():
    sheet = SHEETS["fragility"]
    named = sheet.assign(asset=[f"house {number}" for number in sheet.index], group="wood")
    with refused("overlap", count=40, shared=40):
        update(first("fragility", sheet[:40]), named)
    assert len(update(first("fragility", named[:40]), named).records) == 60


def test_a_later_register_is_known_by_its_failures():
    installed = RNG.integers(1950, 1990, 200)
    ended = installed + RNG.normal(55, 12, 200).round()
    old, new = (
        pd.DataFrame({"installed": installed, "Year of Failure": np.where(ended < year, ended, np.nan), "as_of": year})
        for year in (2015, 2022)
    )
    with refused("overlap", flags="--instead-of 0", count=55, flag="failed", shared=55, file="DataFrame"):
        update(first("lifetime", old), new)


def test_a_renamed_storm_or_station_is_asked_about():
    fit, renamed = first("friction", STORMS), STORMS.replace({"event": {"C": "Cora"}})
    for table in (renamed, renamed[2:3]):
        with refused("renamed", step=0, count=1, new="'Cora'", old="'C'", earlier="DataFrame", file="DataFrame"):
            update(fit, table)
    assert values(update(fit, renamed, instead_of=[0])) == values(first("friction", renamed))
    assert len(update(fit, renamed, again=True).records) == 7
    winds = SHEETS["maxima"].assign(year=range(1980, 2010))
    with refused("renamed", count=22, role="station", new="'Tsu'", column="station"):
        update(first("maxima", winds), winds.assign(station="Tsu"))


def test_two_stations_with_the_same_dry_days_are_two():
    days = pd.DataFrame({"date": pd.date_range("2001-01-01", periods=400)})
    east, west = (
        days.assign(station=name, **{"rainfall (mm)": RNG.exponential(9, 400).round() * (days.index % 20 == 0)})
        for name in ("East", "West")
    )
    assert len(update(first("maxima", east), west).records) == 800


@pytest.mark.parametrize("spelt", ["TSU", "Ｔｓｕ", "tsu."])
def test_a_name_in_another_case_or_width_is_the_same_name(spelt):
    fit = first("maxima", pd.DataFrame({"station": "Tsu", "year": [2001, 2002], "value": [20, 25]}))
    more = update(fit, pd.DataFrame({"station": spelt, "year": [2002, 2003], "value": [25, 22]}))
    assert more.records["station"].tolist() == ["Tsu"] * 3


def test_a_file_with_no_unit_beside_one_in_mph_is_refused_whatever_its_size():
    mph, bare = pd.DataFrame({"gust (mph)": [60, 80, 110]}), pd.DataFrame({"gust": [44.704]})
    for attempt in (lambda: update(first("maxima", mph), bare), lambda: first("maxima", bare, mph)):
        with refused("unit_in_doubt", role="value", likely="mph"):
            attempt()
    assert update(first("maxima", mph), bare, units={"value": "m/s"}).records["value"].iloc[-1] == 44.704


def test_retracting_keeps_a_file_that_a_later_step_also_gave():
    a, b, c = (SHEETS["maxima"][start : start + 10] for start in (0, 10, 20))
    fit = update(update(first("maxima", a), b), b, c)
    assert values(fit) == values(retract(fit, 1)) == values(first("maxima", a, b, c))


@pytest.mark.parametrize("seed", range(12))
def test_after_any_steps_the_records_are_those_of_the_steps_that_remain(seed):
    """The expected records are kept by hand: each named storm's latest value, and each unnamed file once."""
    rng = np.random.default_rng(seed)
    numbers = iter(rng.permutation(np.arange(50, 500)))

    def sheet(events):
        rows = [(event, next(numbers), rng.integers(9), 0.5) for event in events]
        return pd.DataFrame(rows, columns=["event", "caissons", "slid", "limit_friction"])

    named = sheet("ABCDEF")
    shelf = [named[:3], named[2:5], named[4:], *(sheet([""] * size) for size in (1, 2, 3, 4))]
    fit, given, took, retracted = first("friction", shelf[0]), {0: [shelf[0]]}, {}, set()

    def remaining():
        gone = retracted | {old for new, old in took.items() if new not in retracted}
        return [number for number in given if number not in gone]

    for _ in range(10):
        action, number, step = rng.choice(["add", "correct", "instead", "retract"]), len(given), rng.choice(remaining())
        tables = [shelf[each] for each in rng.choice(len(shelf), rng.integers(1, 3), replace=False)]
        tables = [sheet([rng.choice(list("ABCDEF"))])] if action == "correct" else tables
        with suppress(bi.InputError):  # a refusal changes nothing
            if action != "retract":
                outgoing = [int(step)] if action == "instead" else []
                fit = update(fit, *tables, replacing=action == "correct", instead_of=outgoing)
                given[number], took = tables, took | dict.fromkeys([number] if outgoing else [], step)
            elif len(remaining()) > 1:
                fit, retracted = retract(fit, step), retracted | {step}
        files = {id(table): table for each in remaining() for table in given[each]}
        rows = pd.concat([table for each in remaining() for table in given[each]])
        latest = rows[rows["event"] != ""].drop_duplicates("event", keep="last")
        expected = pd.concat([latest, *(table[table["event"] == ""] for table in files.values())])
        assert values(fit) == values(first("friction", expected.loc[:, (expected != "").any()]))


@pytest.mark.parametrize("kinds", [3, 10, 50])
@pytest.mark.parametrize(("earlier", "later"), [(1, 5), (10, 30), (10, 300), (300, 300)])
def test_other_records_of_the_kind_are_seldom_taken_for_a_repeat(kinds, earlier, later):
    """The test of the rows, and those of their order, may each be wrong one time in a hundred."""
    rng = np.random.default_rng(1)
    pairs = ((Sample(pd.DataFrame(rng.integers(kinds, size=n))) for n in (later, earlier)) for _ in range(300))
    alarms = [bool(found and found.beyond_chance) for found in (shared(*pair) for pair in pairs)]
    assert np.mean(alarms) <= 0.02


def test_a_step_that_a_sheet_holds_only_by_chance_is_not_offered_to_be_replaced():
    sheet = SHEETS["markov"]
    fit = update(first("markov", sheet[-5:].sort_values("after", ascending=False)), sheet[:30], again=True)
    with refused("overlap", flags="--instead-of 1"):
        update(fit, sheet[:50])
