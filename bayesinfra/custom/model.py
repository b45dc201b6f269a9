"""A user's function as a Model. All that `summary` and `report` need is frozen, so a saved fit holds no code."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bayesinfra.custom import figures, table
from bayesinfra.custom.declaration import Declared
from bayesinfra.custom.outcomes import RowOutlook, Rows
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.engine.options import Options, validate
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.families import FAMILIES
from bayesinfra.engine.priors.slots import POSITIVE, REAL, PriorSlot, following
from bayesinfra.engine.quantity import Input, Quantity
from bayesinfra.engine.results import Answer, Chart, Estimate
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.interim import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import ROW, Records
from bayesinfra.store.fit import AnyFit, Fit

QUOTED, FEW_LABELS = 4, 30


class Custom(Model):
    source = "the user's own model"
    explanatory = ()

    def __init__(self, options: Any, frozen: Mapping[str, Any] | None = None) -> None:
        super().__init__(options, frozen)
        self.name, self.title = self.frozen["name"], self.frozen["title"]
        self.example = ",".join(column.name for column in self.schema().columns) + "\n"
        self.declared: Declared | None = None
        self._fingerprint = ""

    @classmethod
    def of(cls, declared: Declared, options: Mapping[str, Any], where: str = "") -> Self:
        from bayesinfra.custom.statement import examine

        facts, fingerprint = examine(declared)
        name, described = declared.function.__name__, inspect.getdoc(declared.function) or ""
        facts |= {"name": name, "title": described.partition("\n")[0].rstrip(".") or name, "digest": declared.digest}
        facts |= {"file": Path(declared.file).name, "columns": dict(declared.columns), "key": list(declared.key)}
        model = cls(validate(Options, options, where), facts)
        model.declared, model._fingerprint = declared, fingerprint
        return model

    @property
    def kind(self) -> str:
        return "own"

    @property
    def edition(self) -> str:
        self._code()
        return self._fingerprint

    def _code(self) -> Declared:
        if self.declared is None:
            file = self.frozen["file"]
            raise InputError(
                f"This needs the model '{self.name}' itself, and a fit holds no code. Add --model {file}, or in Python "
                f"open the fit with bi.load(path, model='{file}')."
            )
        return self.declared

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        validate(Options, changes)
        self._code()
        return self

    def schema(self) -> Schema:
        return table.schema(self.frozen["columns"], self.frozen["key"])

    def identity(self) -> Identity:
        return Identity(key=tuple(self.frozen["key"]), labelled_by=tuple(self.frozen["key"]))

    def priors(self) -> Mapping[str, PriorSlot]:
        """Those of a label's effects are not watched: a group with few records is meant to rest on its prior."""

        def support(text: str) -> tuple[float, float]:
            family, _, values = text.removesuffix(")").partition("(")
            ends = FAMILIES[family].support(*map(float, values.split(",")))
            return ends if family != "Uniform" else POSITIVE if ends[0] >= 0 else REAL

        return {
            name: PriorSlot(text, f"as in {self.frozen['file']}", support(text), watch=name in self.frozen["single"])
            for name, text in self.frozen["priors"].items()
        }

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        facts = self.frozen
        data = table.as_data(records.frame, facts["columns"], facts["observed"], {})
        by_record = {table.RECORD: range(len(records))} if facts["by_record"] else {}
        start = {name: (value, 1.0) for name, value in facts["start"].items() if name not in facts["priors"]}
        return replace(data, coords={**data.coords, **by_record}, start=start)

    def build(self, graph: Graph) -> None:
        from bayesinfra.custom.statement import build

        build(graph, self._code(), self.frozen)

    def effort(self, data: Data) -> Effort:
        """Adapting to correlations helps a regression, but tripled the time for steel's 132 sites."""
        return Effort(target_accept=0.9, low_rank=sum(map(len, data.coords.values())) <= FEW_LABELS)

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        facts = self.frozen
        return {
            name: Parameter("an unknown" if name in facts["free"] else "worked out from the unknowns")
            for name in facts["variables"]
            if name not in facts["by_record"]
        }

    def quantities(self) -> Mapping[str, Quantity]:
        inputs = tuple(
            Input(
                each.name,
                each.description,
                each.unit,
                kind="label" if each.kind == "text" else "number",
                optional=each.name in self.frozen.get("flags", ()),
            )
            for each in self.schema().columns
            if each.name in self.frozen["columns"] and each.name not in self.frozen["observed"]
        )

        def predicted(name: str) -> Quantity:
            def compute(fit: Fit, **given: list[Any]) -> Iterator[Estimate]:
                given = {column: values for column, values in given.items() if values}
                places = [dict(zip(given, values, strict=True)) for values in itertools.product(*given.values())]
                rows = pd.DataFrame(places, index=range(len(places))).assign(**{ROW: 0})
                drawn = Rows.of(fit, name, rows).simulate(fit.rng("predict"))
                for place, draws in zip(places, drawn.T, strict=True):
                    yield Estimate(name, draws, place, fit.units.get(name, ""))

            return Quantity(f"the {name} of one more record; a label that the fit lacks is a new one", compute, inputs)

        return {name: predicted(name) for name in self.frozen["observed"]}

    def answer(self, fit: Fit) -> Answer:
        every = list(self.summary(fit))
        found = [each for each in every if not each.at][:QUOTED] or every[:QUOTED]
        named = [f"{each.name}{f' ({words.where(each.at)})' * bool(each.at)}" for each in found[:2]]
        told = [f"{name} is {each.phrase(fit.interval)}" for name, each in zip(named, found, strict=False)]
        return Answer(f"In the model {self.name}, {words.listing(told)}.", found)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Rows]:
        self._code()
        rows = fit.records if new is None else new.frame
        return [Rows.of(fit, name, rows, own=new is None) for name in self.frozen["observed"]]

    def outlook(self, fit: Fit) -> RowOutlook:
        self._code()
        return RowOutlook(fit)

    def snapshot(self, fit: Fit) -> Mapping[str, Any]:
        return figures.predictive(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        yield f"The records come about as the function {self.name} in {self.frozen['file']} says."
        yield "The checks are those that suit any model; none knows this one's field."

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)


def with_code(fit: AnyFit, declared: Declared) -> AnyFit:
    """A saved fit, able to run its model again. If the file has changed, a warning says so."""
    if not isinstance(fit.spec, Custom):
        raise InputError(f"--model is for a fit of your own model; this one is of the built-in '{fit.spec.name}'.")
    spec, then = Custom.of(declared, {}), fit.spec.frozen
    if spec.name != fit.spec.name:
        raise InputError(f"{declared.file} holds the model '{spec.name}', but the fit is of '{fit.spec.name}'.")
    if declared.digest == then["digest"] and spec.frozen["priors"] == then["priors"]:
        return replace(fit, spec=spec)
    for name, kind in declared.columns.items():
        if then["columns"].get(name) != kind:
            held = f"holds it as '{then['columns'][name]}'" if name in then["columns"] else "lacks it"
            raise declared.mistake(
                f"the file has changed since the fit, which {held}: the column '{name}' needs a new fit."
            )
    message = (
        f"{Path(declared.file).name} has changed since the fit. The saved draws are of the earlier model; "
        "`refit` draws them from the new one, and so does an update."
    )
    priors = following(spec.priors(), fit.priors)
    return replace(fit, spec=spec, priors=priors, findings=(Note("model_changed", message), *fit.findings))
