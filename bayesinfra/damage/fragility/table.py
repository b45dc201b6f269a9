"""The table of a damage survey, and its rules."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.damage.fragility import layouts
from bayesinfra.damage.fragility.counted import with_counted
from bayesinfra.damage.fragility.options import MOST_STATES, FragilityOptions, spelling
from bayesinfra.damage.fragility.published import Published
from bayesinfra.damage.fragility.spellings import by_severity, read_intensities
from bayesinfra.damage.labels import DISASTERS, NEW
from bayesinfra.damage.outcomes import YES_NO, are_yes_no, read_outcomes
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.cells import hazards
from bayesinfra.records.cells.headers import key
from bayesinfra.records.cells.meaning import is_missing, to_flag
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.coordinates import LAT, LON
from bayesinfra.records.identity import Identity
from bayesinfra.records.layout.own import Converted
from bayesinfra.records.layout.repeated import Repeated
from bayesinfra.records.schema import ANY_UNIT, Column, Kind, Schema
from bayesinfra.records.table import Records, name_rows

INTENSITIES = (
    "im intensity_measure pga pgv sa sa03_g_nearest_grid inundation_depth flow_depth flood_depth depth wind_speed "
    "gust 強さ 外力 地震動強さ 最大加速度 最大速度 計測震度 震度 浸水深 風速 最大瞬間風速"
)
SCALES = "mmi ems ems98 msk mcs shindo jma_intensity 震度階級"
EVENTS = "earthquake storm disaster 災害 災害名 地震 事象"
ASSETS = "id asset_id building_id building structure_id 施設 施設番号 建物番号 管理番号"
DISTRICTS = "municipality 地区 行政区 市町村 市区町村"
PLACES = ("pcode", "site")
"""Headers that name a record only where each place has one count in an event."""
IN_STATE = " in state "
GROUPS = "class building_class typology type 構造 構造種別 種別 分類"
STATES = "state ds damage damage_grade damage_level 被害 被害程度 被害区分 被害ランク 被災度 損傷度"
TOTALS = "n count assets buildings exposed 総数 全数 棟数 総棟数 件数"
HOUSES = "number total_buildings total_houses total_of_houses number_of_buildings 総戸数 戸数 建物数 建物棟数"
STOCK = (
    "(total|all|(number|no|n)(of)?|surveyed|inspected|exposed)+(buildings|houses|homes|dwellings|structures|assets)"
    "|(buildings|houses|homes|dwellings|structures|assets)(total|surveyed|inspected|exposed)"
    "|[総全]?(住家|家屋|住宅|建物|調査|対象)[総全]?[棟戸]?数|[総全][棟戸]数"
)
"""Other headers of a total, as a pattern."""
SURVIVORS = "survivors not_failed 残存数 健全数"
BY_STATE = say("Or, if each state has a column of counts, list those headers, undamaged first: --set states=A,B,C.")
FAILURES = "failures damaged collapsed collapses 被害数 被害棟数 倒壊数 全壊数 全壊棟数"
EXAMPLE = "event,intensity (g),total,failed\nmade-up,0.2,50,1\nmade-up,0.4,40,9\nmade-up,0.8,25,17\n"
IDENTITY = Identity(key=("event", "asset"), labelled_by=("asset",))


def _column(name: str, kind: Kind, description: str, aliases: str, **more: Any) -> Column:
    return Column(name, kind, description, tuple(aliases.split()), **more)


def _hinted(spare: str, hints: str) -> dict[str, Any]:
    return {"spare_aliases": tuple(spare.split()), "hints": tuple(hints.split())}


COLUMNS = (
    _column("event", "text", "the disaster", EVENTS, spare_aliases=("disaster_name", "event_name"), suspects=DISASTERS),
    _column("asset", "text", "the structure, or the district that a count is of", ASSETS, spare_aliases=PLACES),
    _column("group", "text", "the class of structure", GROUPS, spare_aliases=("taxonomy",)),
    _column(
        "intensity", "number", "of the hazard at the asset", INTENSITIES, unit=ANY_UNIT, minimum=0,
        parse=read_intensities, hazard=True, pattern=r"p?sa\d+g?",
        **_hinted(f"{SCALES} demand 最大浸水深 津波浸水深", "load wind speed velocity 荷重 波高 津波"),
    ),
    _column(
        "damage_state", "text", "0 for no damage, or a label of `states`", STATES, missing="keep", maximum=MOST_STATES,
        lacking=BY_STATE, **_hinted("ds_number", "grade 判定"),
    ),
    _column(
        "total", "count", "assets in this row; 1 if there is no such column", TOTALS, missing="keep", rounded=True,
        tally=True, pattern=STOCK, **_hinted(HOUSES, "houses surveyed"),
    ),
    _column(
        "failed", "count", "how many of them failed, or yes or no", FAILURES, missing="keep", parse=read_outcomes,
        lacking=BY_STATE, **_hinted("fail failure liquefied", "destroyed broken 全壊 倒壊"),
    ),
    _column(
        "survived", "count", "how many did not fail, in place of `total`", SURVIVORS, missing="keep", rounded=True,
        parse=read_outcomes, partners=("failed",),
    ),
    _column("failure_state", "text", "the state that this row's `failed` counts as reached", ""),
    replace(LON, missing="keep"),
    replace(LAT, missing="keep"),
    _column("district", "text", "the district that the asset is in", DISTRICTS),
    _column(
        "intensity_sd", "number", "of the logarithm of an estimated intensity", "ln_sd ln_sa_sd ln_pga_sd",
        minimum=0, maximum=3, missing="keep",
    ),
)  # fmt: skip
FORMS = (("intensity", "total", "failed"), ("intensity", "damage_state"), ("intensity", "failed"))


def schema(setup: Setup[FragilityOptions]) -> Schema:
    options = setup.options
    wording = say("intensity and a column of counts for each state")
    find = partial(layouts.count_columns, options)
    names = options.covariates
    by_state = Repeated(wording, find, ("damage_state", "failed"), needs=("intensity", *names), preferred=True)
    roles = [each for each in COLUMNS if each.name not in names]  # a covariate may be `lat`
    if (published := Published.of(setup)) and published.unit:
        roles = [replace(each, unit=published.unit) if each.hazard else each for each in roles]
    columns = (*roles, *(Column(name, "number", "a covariate", unit=ANY_UNIT) for name in names))
    forms = tuple((*form, *names) for form in FORMS)
    return Schema(columns, forms, layouts=(by_state, Converted(partial(layouts.by_state, options))))


def ranks(labels: np.ndarray, options: FragilityOptions) -> np.ndarray:
    codes, names = pd.factorize(labels)
    return np.array([options.rank(name) for name in names], dtype=int)[codes]


def clean(setup: Setup[FragilityOptions], records: Records) -> Records:
    options = setup.options

    def given(records: Records) -> tuple[np.ndarray, np.ndarray]:
        return text(records.frame, "damage_state") != "", ~np.isnan(numbers(records.frame, "failed"))

    records = with_places(_from_yes_and_no(records, options))
    if "damage_state" in records:
        # Read as text, because 'none' marks a missing grade elsewhere, and here the undamaged state.
        written = records.frame["damage_state"]
        marks = [label for label in written.unique() if is_missing(label) and options.rank(label) < 0]
        unknown = written.isin([label for label in marks if spelling(label) not in ("none", "nil")])
        records = records.assign(damage_state=written.mask(unknown, ""))
    outcome = records.headers.get("damage_state") or records.headers.get("failed")
    records = records.skip(~np.logical_or(*given(records)), say("no value for '{header}'", header=outcome))
    if "total" in records:
        counted = given(records)[1] | ("failed" not in records)
        no_total = say("no value for '{header}'", header=records.headers["total"])
        records = records.skip(counted & records.frame["total"].isna(), no_total)
        if layouts.SPLIT not in records and _none_failed(records):
            records = records.skip(records.frame["total"] == 0, say("no assets"))
    rows, (graded, counted) = records.frame, given(records)
    _require_possible(records, graded & counted)

    if published := Published.of(setup):
        _require_published(records, published)

    if graded.any():
        labels = text(rows, "damage_state")
        rank = ranks(labels, options)
        records.refuse(
            graded & (rank < 0), "damage_state", _rule_of_states(labels[graded], options), code="unknown_state"
        )
        names = np.array(options.states or [str(rank) for rank in range(MOST_STATES + 1)], dtype=object)
        records = records.assign(damage_state=np.where(graded, names[rank], ""))
    records = _counts_named(_repeats_told(_places_named(_states_named(with_counted(records, options)))))
    return records.without(layouts.SPLIT).noting(*_columns_taken(records, options))


def _require_possible(records: Records, has_both: np.ndarray) -> None:
    rows = records.frame
    too_many = numbers(rows, "failed") > numbers(rows, "total", 1)
    if "total" in rows:
        records.refuse(too_many, "failed", say("no more can fail than the total"), code="over_total")
    else:
        advice = say("Name the column that counts all the assets with --column total=HEADER.")
        records.refuse(too_many, "failed", say("with no 'total' column it must be 0 or 1"), advice, code="over_total")
    rule = say("a row gives damage_state or failed, not both, unless every row counts those that reached a state")
    advice = say(
        "If '{header}' is not the damage, leave it unused with --column damage_state=; if it is, add --column failed=.",
        header=records.headers.get("damage_state"),
    )
    records.refuse(has_both, "failed", rule, advice, code="two_outcomes")
    rule = say("'{label}' is kept for a group with no records; rename it", label=NEW)
    records.refuse(text(rows, "group") == NEW, "group", rule, code="reserved_label")


def _rule_of_states(labels: np.ndarray, options: FragilityOptions) -> Text:
    if options.states:
        return say("it must be one of the states {states:commas}", states=options.states)
    written = sorted(set(labels))
    return say(
        "a state is a whole number from 0 to {most}, unless the order is stated, undamaged first, as in "
        "{example:flags}. This file has {written:many}",
        most=MOST_STATES,
        example={"states": by_severity(written) or ["none", "slight", "severe"]},
        written=written,
    )


def _require_published(records: Records, published: Published) -> None:
    if hazards.differ(published.measure, records.measure):
        told = say(
            "it measures {found}, and the curves are of {measure}.", found=records.measure, measure=published.measure
        )
        raise InputError("measure", told, place=Place(records.name))
    if published.groups:
        rule = say("it must be one of the groups that have curves, {groups:many}", groups=published.groups)
        records.refuse(~np.isin(text(records.frame, "group"), published.groups), "group", rule, code="unknown_group")


def with_places(records: Records) -> Records:
    """A place needs both coordinates. A district with one row of counts, or one for each state, names that record."""
    rows = records.frame
    lon, lat = numbers(rows, "lon"), numbers(rows, "lat")
    if "lon" in rows and "lat" in rows:
        for name, lacks in (("lon", np.isnan(lon) & ~np.isnan(lat)), ("lat", np.isnan(lat) & ~np.isnan(lon))):
            records.refuse(lacks, name, say("a place needs both its longitude and its latitude"), code="half_a_place")
        rule = say("0, 0 is in the Atlantic; leave both blank where the place is not known")
        records.refuse((lon == 0) & (lat == 0), "lon", rule, code="no_place")
    if "district" not in rows or "asset" in rows or not (numbers(rows, "total", 1) > 1).any():
        return records
    is_once = not rows.duplicated([name for name in ("event", "district", "damage_state") if name in rows]).any()
    return records.assign(asset=rows["district"]) if is_once else records


def _from_yes_and_no(records: Records, options: FragilityOptions) -> Records:
    rows = records.frame
    if "damage_state" in rows and not options.states and are_yes_no(labels := list(rows["damage_state"].unique())):
        states = {label: "" if is_missing(label) else f"{to_flag(label):.0f}" for label in labels}
        records = records.assign(damage_state=rows["damage_state"].map(states))
    if records.written_units.get("failed") == YES_NO and (numbers(rows, "total") > 1).any():
        meaning = say(
            "a yes under '{failed}' is taken to mean that all the row's '{total}' failed.",
            failed=records.headers["failed"],
            total=records.headers["total"],
        )
        advice = say("If each row is one asset, add --column total=.")
        assumed = Finding("assumed", meaning, advice=advice, place=Place(records.name))
        records = records.assign(failed=rows["failed"] * rows["total"]).noting(assumed)
    return records


def _states_named(records: Records) -> Records:
    """A district's count in each state is a record of its own."""
    rows = records.frame
    named = (text(rows, "asset") != "") & (text(rows, "damage_state") != "")
    if not (numbers(rows, "total", 1)[named] != 1).any():
        return records
    if not rows[named].duplicated([name for name in ("event", "asset") if name in rows]).any():
        return records
    return records.assign(asset=rows["asset"].mask(named, rows["asset"] + IN_STATE + rows["damage_state"]))


def _places_named(records: Records) -> Records:
    """A place is no name for a record if it holds lone assets or several counts, or if no event is named."""
    rows = records.frame
    if key(records.headers.get("asset", "")) not in PLACES:
        return records
    distinct = rows.drop_duplicates([name for name in rows if name[0] != "_"])
    counts = "event" in rows and (numbers(rows, "total", 1) > 1).any()
    return records if counts and not distinct.duplicated(["event", "asset"]).any() else records.without("asset")


def _repeats_told(records: Records) -> Records:
    """Sites seldom agree in intensity, size and damage by chance, unless the counts are small or of a set size."""
    rows = records.frame
    if "asset" in rows or "total" not in rows or rows["total"].nunique() < 3:
        return records
    again = rows[rows.duplicated([name for name in rows if name[0] != "_"]) & (rows["total"] >= 100)]
    if again.empty:
        return records
    meaning = say("an earlier row has the same numbers as {rows}, and both are counted.", rows=name_rows(again))
    advice = say("If they are one site, remove the repeat, or name the column of sites with --column asset=HEADER.")
    return records.noting(Finding("possible_duplicate", meaning, advice=advice, place=Place(records.name)))


def _columns_taken(records: Records, options: FragilityOptions) -> Iterator[Finding]:
    """A survey may hold several classings and measures of the hazard; say which were taken."""
    if options.pooling != "complete" and (by := records.headers.get("group", "group")).lower() != "group":
        meaning = say("each value of '{header}' is a group with its own curves.", header=by)
        yield note(
            "assumed", meaning, advice=say("To fit them as one, add --column group=."), place=Place(records.name)
        )
    header, unit = records.headers.get("intensity", "intensity"), records.units.get("intensity")
    if not unit:
        meaning = say("the intensity is column '{header}'. It has no unit, so the medians have none.", header=header)
        advice = say("State one with --unit intensity=UNIT.")
        yield note("assumed", meaning, advice=advice, place=Place(records.name))
    elif not header.lower().startswith("intensity"):
        meaning = say("the intensity is column '{header}', and the medians are in {unit}.", header=header, unit=unit)
        yield note("assumed", meaning, place=Place(records.name))


def _none_failed(records: Records) -> bool:
    """Whether the rows with no assets claim no failures; those that do are refused, not skipped."""
    return not np.any((numbers(records.frame, "total") == 0) & (numbers(records.frame, "failed") > 0))


def _counts_named(records: Records) -> Records:
    """A count of a named event gets a name from its group and intensity, so that no later file adds it again."""
    rows = records.frame
    assets = text(rows, "asset").copy()
    total = numbers(rows, "total")
    nameless = (text(rows, "event") != "") & (assets == "") & ~np.isnan(total)
    if not (total[nameless] > 1).any():
        return records
    own = rows[nameless].sort_values([name for name in ("total", "failed") if name in rows])
    parts = zip(text(own, "group"), own["intensity"], text(own, "damage_state"), strict=True)
    names = [f"{group or 'all'} at {level:.5g}{IN_STATE * bool(state)}{state}" for group, level, state in parts]
    turn = own.assign(name=names).groupby(["event", "name"]).cumcount()
    assets[rows.index.get_indexer(own.index)] = [
        f"{name} ({number + 1})" if number else name for name, number in zip(names, turn, strict=True)
    ]
    return records.assign(asset=assets)
