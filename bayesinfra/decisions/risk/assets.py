"""The assets at risk: a list, or so many of one kind; each with its site, its group and its value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.damage.labels import NEW
from bayesinfra.decisions.money import Currency
from bayesinfra.decisions.reading import in_study, reading_of, under_table
from bayesinfra.decisions.refusals import bad_key, missing_key, under_key
from bayesinfra.decisions.risk.columns import SITE
from bayesinfra.decisions.risk.fragility import Fragility
from bayesinfra.decisions.risk.hazard import Hazard
from bayesinfra.decisions.risk.inputs import RiskInputs
from bayesinfra.decisions.study import chosen_labels, one_label
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import say
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.coordinates import LAT, LON
from bayesinfra.records.maps import globe
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import ANY_UNIT, Column, Schema
from bayesinfra.records.table import Records, name_rows

MOST_ROWS = 1_000_000
WITHIN = 15.0
"""An asset takes the nearest curve within so many km, as in OpenQuake."""
NAMES = ("id", "asset_id", "name", "施設", "施設名", "名称", "施設番号", "管理番号")
GROUPS = ("class", "type", "taxonomy", "typology", "building_class", "構造", "構造種別", "種別", "分類")
VALUES = ("replacement_cost", "replacement_value", "structural", "再調達価額", "再調達価格", "資産額", "価額", "評価額")
COUNTS = ("number", "n", "total", "assets", "数量", "本数", "棟数", "基数")


@dataclass(frozen=True)
class Assets:
    """Each array has an element for each row, which stands for `count` assets alike."""

    rows: pd.DataFrame
    site: np.ndarray
    """Among the hazard's."""
    group: np.ndarray
    """Among the fragility's."""
    covariates: np.ndarray
    """Rows by covariates, less their means in the damage records."""
    factor: np.ndarray
    count: np.ndarray
    value: np.ndarray
    """Of one asset; 1 where no values are given."""
    is_valued: bool
    currency: Currency
    file: str = ""
    notes: Sequence[Finding] = ()

    @property
    def worth(self) -> np.ndarray:
        return np.asarray(self.count * self.value)

    @property
    def is_many(self) -> bool:
        """Whether there are several real assets, and not just one of each group to compare."""
        return bool(self.count.sum() > 1 if self.file else self.count.max() > 1)

    @property
    def positions(self) -> np.ndarray:
        return globe.positions(numbers(self.rows, "lon"), numbers(self.rows, "lat"))


def assets_of(inputs: RiskInputs, hazard: Hazard, fragility: Fragility, units: Mapping[str, str]) -> Assets:
    """`units` are those of the fragility fit's covariates."""
    keys, currency = inputs.assets, Currency.of(inputs)
    chosen_labels("fragility.covariates", inputs.fragility.covariates, list(fragility.covariates))
    if keys.file is None:
        records = Records(_without_list(inputs, fragility))
    else:
        with under_table("assets", "file"):
            records = _read(inputs, hazard, fragility, currency, units)
        currency = currency.with_list(records, "value")
    rows = records.frame
    if "value" in rows and keys.value is not None:
        raise bad_key("given_twice", "assets.value", say("the list has values of its own, so leave this out."))
    given = inputs.fragility.covariates
    covariates = [numbers(rows, name, given.get(name, mean)) - mean for name, mean in fragility.covariates.items()]
    notes = [in_study(each, "assets") for each in records.notes]
    if lacking := [name for name in fragility.covariates if name not in rows and name not in given]:
        meaning = say("The assets' {names} are not given, and are taken at the damage records' means.", names=lacking)
        notes.append(
            Finding("covariates_assumed", meaning, advice=say("Give them in 'fragility.covariates', or as columns."))
        )
    return Assets(
        rows,
        _sites(inputs, hazard, records),
        _groups(inputs, fragility, records),
        np.reshape(covariates, (-1, len(rows))).T,
        numbers(rows, "factor", 1) * inputs.hazard.factor,
        numbers(rows, "count", keys.count or 1),
        numbers(rows, "value", keys.value or 1),
        "value" in rows or keys.value is not None,
        currency,
        records.name,
        notes,
    )


def _without_list(inputs: RiskInputs, fragility: Fragility) -> pd.DataFrame:
    """One row; or, if nothing says which group is meant and nothing is added up, one for each."""
    keys = inputs.assets
    if fragility.groups and inputs.fragility.group is None and keys.value is None and keys.count is None:
        return pd.DataFrame({"group": fragility.groups})
    return pd.DataFrame(index=range(1))


def _read(
    inputs: RiskInputs, hazard: Hazard, fragility: Fragility, currency: Currency, units: Mapping[str, str]
) -> Records:
    roles = [
        Column("asset", "text", "its name", NAMES, leftover=True),
        currency.column("value", "the loss if one asset is destroyed", aliases=VALUES),
        Column("count", "count", "assets in this row", COUNTS),
        Column(
            "factor", "number", "its intensity over the site's", ("site_factor", "増幅率"), minimum=0.01, maximum=100
        ),
        Column("district", "text", "the district that it is in", ("municipality", "地区", "市町村", "市区町村")),
        LON,
        LAT,
        *([SITE] if len(hazard.sites) > 1 else []),
        *([Column("group", "text", "its class in the fragility fit", GROUPS)] if fragility.groups else []),
        *(Column(name, "number", "a covariate", unit=ANY_UNIT) for name in fragility.covariates),
    ]
    # No column is needed, and a row that lacks a value is refused rather than left out of the total.
    columns = tuple(replace(each, missing="keep") for each in roles)
    schema = Schema(columns, tuple((each.name,) for each in columns))
    joined = {name: units.get(name, "") for name in fragility.covariates}
    records = read_records(inputs.assets.file, schema, reading_of(inputs.assets), joined or None)
    if len(records) > MOST_ROWS:
        meaning = say("it has {count:,} rows, and the most is {most:,}.", count=len(records), most=MOST_ROWS)
        raise InputError(
            "too_many_rows", meaning, advice=say("Join alike assets with a column 'count'."), place=Place(records.name)
        )
    for role in filter(records.__contains__, ("value", "count", "factor", *fragility.covariates)):
        records.refuse(records.frame[role].isna(), role, say("needs a value"), code="no_value")
    if not (numbers(records.frame, "count", 1) * numbers(records.frame, "value", 1)).any():
        raise InputError("no_records", say("every row has a count or a value of 0."), place=Place(records.name))
    if (
        "asset" in records
        and (again := records.frame.duplicated(list(records.headers)) & (records.frame["asset"] != "")).any()
    ):
        meaning = say("earlier rows are repeated in {rows}, and each is counted.", rows=name_rows(records.frame[again]))
        records = records.noting(Finding("repeated_rows", meaning, place=Place(records.name)))
    # A last asset that has a name and nothing else looks like a footnote.
    notes = (replace(each, severity="warning") if "cell" in each.values else each for each in records.notes)
    return replace(records, notes=tuple(notes)).skip(numbers(records.frame, "count", 1) == 0, say("with a count of 0"))


def _groups(inputs: RiskInputs, fragility: Fragility, records: Records) -> np.ndarray:
    known, named = list(fragility.groups), inputs.fragility.group
    if "group" not in records:
        if named is not None or len(known) > 1:
            return np.full(len(records), known.index(one_label("fragility.group", named, known)))
        return np.zeros(len(records), int)
    if named is not None:
        raise bad_key("given_twice", "fragility.group", say("the list has groups of its own, so leave this out."))
    labels = text(records.frame, "group")
    index = pd.Index(known).get_indexer(pd.Index(labels))
    rule = say("must be one of the fragility fit's groups, {groups:many}", groups=known)
    advice = say("For a group with no records, write '{new}'.", new=NEW) if NEW in known else None
    with under_key("assets.file"):
        records.refuse(index < 0, "group", rule, advice, code="unknown_group")
    return np.asarray(index)


def _sites(inputs: RiskInputs, hazard: Hazard, records: Records) -> np.ndarray:
    named = inputs.hazard.site
    known = hazard.other_names() | {name: index for index, name in enumerate(hazard.sites)}
    if named is not None:
        if "site" in records:
            raise bad_key("given_twice", "hazard.site", say("the list has sites of its own, so leave this out."))
        if named not in known:
            with under_key("hazard.site"):
                raise unknown(say("site"), named, list(known)[:100])
        return np.full(len(records), known[named])
    with under_key("assets.file"):
        if "site" in records:
            index = records.frame["site"].map(known)
            rule = say("must be one of the hazard's sites, {sites:many}", sites=hazard.sites)
            records.refuse(index.isna(), "site", rule, code="unknown_site")
            return index.to_numpy(dtype=int)
        if hazard.positions is not None and "lon" in records and "lat" in records:
            return _nearest(hazard.positions, records, inputs.hazard.within or WITHIN)
    if len(hazard.sites) > 1:
        why = say(
            "The hazard has several sites: {sites:many}. Name one, or give the list a column 'site'.",
            sites=hazard.sites,
        )
        raise missing_key("hazard.site", why)
    return np.zeros(len(records), int)


def _nearest(sites: np.ndarray, records: Records, within: float) -> np.ndarray:
    from scipy.spatial import KDTree

    for role in ("lon", "lat"):
        records.refuse(records.frame[role].isna(), role, say("needs a value"), code="no_value")
    distance, index = KDTree(sites).query(globe.positions(*(numbers(records.frame, role) for role in ("lon", "lat"))))
    if (far := distance > within).any():
        rule = say(
            "is {distance:number} km from the nearest site of the hazard, and the most is {within:g}",
            distance=distance[far][0],
            within=within,
        )
        advice = say("Check that longitude and latitude are not swapped, or raise 'hazard.within'.")
        records.refuse(far, "lon", rule, advice, code="far_from_site")
    return np.asarray(index)
