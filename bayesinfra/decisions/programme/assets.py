"""The assets of a programme: the fit's own stock, or a list with sizes and importance."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesinfra.decisions.programme.inputs import ProgrammeInputs
from bayesinfra.decisions.reading import in_study, reading_of
from bayesinfra.decisions.refusals import bad_key, missing_key
from bayesinfra.deterioration.markov.cases import Cases
from bayesinfra.deterioration.markov.history import LONG_UNSEEN
from bayesinfra.deterioration.markov.outlook import GradeOutlook, as_cases
from bayesinfra.deterioration.markov.posterior import Rates
from bayesinfra.deterioration.markov.prepare import MarkovFit
from bayesinfra.deterioration.markov.subjects import standing
from bayesinfra.deterioration.markov.table import has
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import Text, said, say, say_n, sentences
from bayesinfra.records.columns import numbers, text
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import ROW, Records

MOST_ASSETS = 200_000
AREA = Column(
    "size",
    "number",
    "the area, m²",
    ("area", "deck_area", "area_m2", "面積", "橋面積", "橋梁面積"),
    above=0,
    missing="keep",
)
LENGTH = Column("length", "number", "the length", ("橋長", "延長", "長さ"), "m", above=0, missing="keep")
WIDTH = Column("width", "number", "the width", ("幅員", "全幅員", "幅"), "m", above=0, missing="keep")
IMPORTANCE = Column(
    "importance", "number", "how much its being poor counts; more is more important", ("重要度",), above=0,
    missing="keep", hints=("priority", "weight", "優先"), suspects="priority|weight|優先度|優先順位",
)  # fmt: skip
SIZES = {"asset": (), "m": (replace(LENGTH, aliases=("size", *LENGTH.aliases)),), "m2": (AREA, LENGTH, WIDTH)}
"""The columns that may give a size, by `costs.per`."""
OTHER_AREAS = re.compile(r"(?<![a-z])(sq)?(ft|feet|sf|yd|km|cm|ha|acres?)(?![a-z])|[千坪]", re.IGNORECASE)
LEAVE_OUT = say("Fill it in, or leave such rows out with the key 'assets.where'.")


@dataclass(frozen=True)
class Assets:
    """One entry for each asset, the most important first and then as listed. That order breaks every tie."""

    names: np.ndarray
    cases: Cases
    """Each in the grade last found, `years` ago."""
    size: np.ndarray
    importance: np.ndarray
    """As given."""
    groups: list[str]
    now: float | None
    """The newest inspection, if times are on the calendar."""
    notes: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.size)

    @property
    def weight(self) -> np.ndarray:
        """Importance over its mean in the stock, so that its scale does not matter."""
        return np.asarray(self.importance / np.average(self.importance, weights=self.size))

    def one_by_one(self) -> Assets:
        """With an entry for each asset of a row that counts several, in order."""
        if not 0 < (total := int(self.cases.count.sum())) <= MOST_ASSETS:
            meaning = say("a programme takes 1 to {most:,} assets, not {count:,}.", count=total, most=MOST_ASSETS)
            raise bad_key("stock_size", "assets.file", meaning, say("List the assets of one district at a time."))
        order = np.argsort(-self.importance, kind="stable")
        each = np.repeat(order, self.cases.count[order].astype(int))
        cases = replace(self.cases.take(each), count=np.ones(total))
        return replace(
            self, names=self.names[each], cases=cases, size=self.size[each], importance=self.importance[each]
        )


def assets_of(inputs: ProgrammeInputs, fit: MarkovFit) -> Assets:
    assets = (_own(inputs, fit) if inputs.assets.file is None else _listed(inputs, fit)).one_by_one()
    return replace(assets, notes=(*assets.notes, *_long_unseen(assets)))


def _own(inputs: ProgrammeInputs, fit: MarkovFit) -> Assets:
    if inputs.costs.per != "asset":
        raise missing_key(
            "assets.file", say("The costs are per {unit}, and a fit holds no sizes.", unit=inputs.costs.per)
        )
    cases, notes = standing(fit, Rates.of(fit, 1), None)
    alike, history = np.ones(len(cases)), fit.prepared
    own = say("The stock is the fit's own assets, all of one size and importance.")
    unnamed = say("Records without a name count as separate assets; if some are of the same one, give 'assets.file'.")
    stock = note("stock", sentences(own, None if has(fit.records, "asset").all() else unnamed))
    return Assets(_names(fit.records)[cases.row], cases, alike, alike, history.groups, history.newest, (stock, *notes))


def _listed(inputs: ProgrammeInputs, fit: MarkovFit) -> Assets:
    outlook = GradeOutlook(fit)
    records = _read(inputs, outlook.schema())
    names = pd.Series(text(records.frame, "asset"))
    if "asset" in records:
        advice = say("List each asset once. If different assets share a name, number them.")
        records.refuse(names.duplicated() & (names != ""), "asset", say("must not repeat"), advice, code="duplicate")
    inspected = has(records.frame, "state") | (names.isin(text(fit.records, "asset")) & (names != ""))
    rule = say("needs a grade, or the name of an asset that the fit holds")
    records.refuse(~inspected, "state" if "state" in records else "asset", rule, LEAVE_OUT, code="no_start")
    size, sized = _size(records, inputs.costs.per)
    importance, weighted = _importance(records)

    records = outlook.clean(records, {"time": [0]})
    cases, groups = as_cases(fit.prepared, records.frame)
    now = None if fit.prepared.newest is None else float(np.max(numbers(records.frame, "_since") + cases.years))
    notes = (*(in_study(each, "assets") for each in records.notes), note("stock", sentences(sized, weighted)))
    return Assets(_names(records.frame), cases, size, importance, groups, now, notes)


def _read(inputs: ProgrammeInputs, inspections: Schema) -> Records:
    given, added = inputs.assets, (*SIZES[inputs.costs.per], IMPORTANCE)
    kept = [each for each in inspections.columns if each.name not in ("state_before", "interval")]
    # A covariate such as the length keeps the column and the unit that the fit knows.
    columns = (*kept, *(each for each in added if each.name not in {other.name for other in kept}))
    schema = replace(inspections, columns=columns, forms=(("asset", "state"), ("state",), ("asset",)))
    try:
        return read_records(given.file, schema, reading_of(given))
    except InputError as error:
        raise error.changed(advice=in_study(error.finding, "assets").advice) from None


def _size(records: Records, per: str) -> tuple[np.ndarray, Text]:
    if per == "asset":
        return np.ones(len(records)), say("Costs are for a whole asset, whatever its size.")
    roles = ["length"] if per == "m" else ["size"] if "size" in records else ["length", "width"]
    if not all(role in records for role in roles):
        advice = say("Name its header in the key 'assets.columns.{role}'.", role="length" if per == "m" else "size")
        meaning = say("the costs are per {unit}, but no column gives that size.", unit=per)
        raise InputError("no_size", meaning, advice=advice, place=Place(records.name))
    headers = [records.headers.get(role, role) for role in roles]
    for role, header in zip(roles, headers, strict=True):
        if OTHER_AREAS.search(header) if role == "size" else records.units.get(role, "m") != "m":
            meaning = say("it must be in metres or square metres, as the costs are.")
            raise InputError("size_unit", meaning, place=Place(records.name, column=header))
    size = np.prod([_positive(records, role) for role in roles], axis=0)
    if len(headers) == 1:
        return size, say("Sizes are from the column '{header}'.", header=headers[0])
    return size, say("Sizes are '{length}' times '{width}'.", length=headers[0], width=headers[1])


def _importance(records: Records) -> tuple[np.ndarray, Text]:
    if "importance" not in records:
        return np.ones(len(records)), say("All assets are equally important.")
    header = records.headers.get("importance", "importance")
    return _positive(records, "importance"), say(
        "An asset with 2 in '{header}' counts twice one with 1.", header=header
    )


def _positive(records: Records, role: str) -> np.ndarray:
    values = pd.to_numeric(records.frame[role], errors="coerce").to_numpy(float)
    records.refuse(~(values > 0), role, say("must be a number above 0"), LEAVE_OUT, code="not_positive")
    return values


def _names(rows: pd.DataFrame) -> np.ndarray:
    named = zip(text(rows, "asset"), rows[ROW], strict=True)
    return np.array([name or said("row {row}", row=row) for name, row in named], dtype=object)


def _long_unseen(assets: Assets) -> Iterator[Finding]:
    if count := int(np.sum(assets.cases.years >= LONG_UNSEEN)):
        meaning = say_n(
            "{count:,} asset has not been inspected for {years} years or more, and may be gone.",
            "{count:,} assets have not been inspected for {years} years or more, and may be gone.",
            count,
            years=LONG_UNSEEN,
        )
        yield Finding("long_unseen", meaning, advice=say("List the assets that still stand in 'assets.file'."))
