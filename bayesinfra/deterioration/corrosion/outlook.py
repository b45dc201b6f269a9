"""How many poles of a stock are past a depth; and older bands of a survey, forecast from the younger."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.corrosion import chain, quantities, table
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit, at_stock, survey_of
from bayesinfra.deterioration.corrosion.survey import AGES, RANGE
from bayesinfra.deterioration.populations import groups, with_groups
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.outlook import Fold, Outlook, without
from bayesinfra.engine.quantity import Input
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, say_n
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


class DecayOutlook(Outlook[CorrosionFit]):
    labels = ("asset", "group")
    assets = "count"
    past_inputs = (quantities.DEPTH,)
    inputs = (quantities.DEPTH, Input("time", "how far ahead to look", "years", (0,), minimum=0, maximum=table.OLDEST))
    years = 0.0

    def __init__(self, fit: CorrosionFit) -> None:
        super().__init__(fit)
        self.by = "age_to" if "age_to" in fit.records else "age"

    def _ask(self, at: dict[str, Any]) -> None:
        """The states are the depths in question."""
        self.years, *others = at.get("time", [0.0])
        if others:
            raise InputError("one_time", say("'time' takes one value; make a forecast for each."))
        self.depths = sorted(set(at["depth"] or quantities.usual_depths(self.fit)))
        self.states = [f"{depth:g} mm" for depth in self.depths]

    def what(self, state: Any) -> Text:
        if not self.years:
            return say("the number of poles past {depth}", depth=state)
        return say_n(
            "the number of poles past {depth} in {count:g} year",
            "the number of poles past {depth} in {count:g} years",
            self.years,
            depth=state,
        )

    def schema(self) -> Schema:
        return replace(without(table.SCHEMA, "depth", *table.BAND[2:]), forms=(("age",), table.BAND[:2]))

    def clean(self, records: Records, at: dict[str, Any]) -> Records:
        self._ask(at)
        records = table.clean(self.fit.spec, with_groups(self.fit, records))
        return records.assign(**dict(zip(AGES, table.bands(records), strict=False)))

    def cautions(self, rows: pd.DataFrame, at: dict[str, Any]) -> Iterator[Finding]:
        oldest = rows.groupby("fitted_as")["age_to"].max() + self.years
        yield from quantities.beyond_records(self.fit, {str(group): age for group, age in oldest.items()})
        yield from quantities.beyond_classes(self.fit, self.depths)
        if self.fit.options.removal and self.years:
            yield Finding("removal", say("That is if no pole is removed from now on."), severity="caveat")

    def outcome(self, fit: CorrosionFit, rows: pd.DataFrame, at: dict[str, Any]) -> Outcome[CorrosionFit]:
        return Outcome(fit, "count", at_stock(fit, rows, self.depths, self.years, None))

    def quoted(self, values: np.ndarray) -> np.ndarray:
        """The poles past a depth are those of all the ranges beyond it."""
        return np.cumsum(values[..., :0:-1], axis=-1)[..., ::-1]

    def left_out(self, fit: CorrosionFit, fold: Fold, at: dict[str, Any]) -> Outcome[CorrosionFit] | None:
        """A case for each group and band of ages. Its count is not known where a depth lies inside a pole's range."""
        self._ask(at)
        survey = survey_of(fit.spec, Records(fold.left_out)).only(groups(fit))
        if not survey.size:
            return None
        rows, cuts = survey.rows, np.round(chain.deeper(self.depths, survey.width, survey.classes), 6)
        lower, upper = rows[RANGE].to_numpy().T[:, :, None]
        past = np.select([lower >= cuts, upper <= cuts], [1.0, 0.0], np.nan) * rows[["count"]].to_numpy()
        bands = rows.rename(columns={"group": "fitted_as"}).groupby(["fitted_as", *AGES], as_index=False)
        seen = np.column_stack([np.bincount(bands.ngroup(), each) for each in past.T])
        return Outcome(fit, "count", at_stock(fit, bands[["count"]].sum(), self.depths, 0.0, seen))

    def seen(self, outcome: Outcome[CorrosionFit]) -> np.ndarray:
        return np.asarray(outcome.data.prepared)
