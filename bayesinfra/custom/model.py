"""A user's function as a Model. All that `summary` and `report` need is frozen, so a saved fit holds no code."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayesinfra.custom import options, prepare, quantities, report, statistics, table
from bayesinfra.custom.declaration import Declared
from bayesinfra.custom.prepare import OwnFit
from bayesinfra.engine import parts
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.model import Model, Spec
from bayesinfra.engine.options import Options, Setup, validate
from bayesinfra.engine.priors.slots import following
from bayesinfra.engine.sampling.tuning import Effort
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say
from bayesinfra.records.identity import Identity
from bayesinfra.store.fit import AnyFit

OWN = "own"
FEW_LABELS = 30


@dataclass(frozen=True)
class OwnStatement:
    edition: str
    """The fingerprint of its graph, which tells it from another of the same name."""
    facts: Mapping[str, Any] = field(compare=False)
    declared: Declared | None = field(compare=False)

    def __call__(self, graph: Graph) -> None:
        declared = self.code()

        from bayesinfra.custom.statement import build

        build(graph, declared, self.facts)

    def code(self) -> Declared:
        if self.declared is None:
            told = say("This needs the model '{model}' itself, and a fit holds no code.", model=self.facts["name"])
            advice = say(
                "Add --model {file}, or in Python open the fit with bi.load(path, model='{file}').",
                file=self.facts["file"],
            )
            raise InputError("no_code", told, advice=advice)
        return self.declared


def _model(statement: OwnStatement) -> Model:
    facts = statement.facts

    def changed(fit: OwnFit, setup: Setup[Options], changes: Mapping[str, Any]) -> Setup[Options]:
        statement.code()
        return setup

    def outlook(fit: OwnFit) -> statistics.RowOutlook:
        statement.code()
        return statistics.RowOutlook(fit)

    example = ",".join(column.name for column in table.schema(Setup(Options(), facts)).columns) + "\n"
    identity = Identity(key=tuple(facts["key"]), labelled_by=tuple(facts["key"]))
    return Model(
        name=facts["name"],
        title=facts["title"],
        source="the user's own model",
        saved_as=OWN,
        options=parts.Options(Options, options.priors, changed=changed),
        table=parts.Table(table.schema, example, identity, explanatory=()),
        prepare=prepare.prepare,
        statement=statement,
        tuning=parts.Tuning(effort=_effort),
        statistics=parts.Statistics(statistics.of_records, statistics.of_new, statistics.left_out, outlook),
        quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer),
        report=parts.Report(report.assumptions, report.charts, snapshot=report.predictive),
    )


def _effort(data: Data) -> Effort:
    """Adapting to correlations helps a regression, but tripled the time for steel's 132 sites."""
    return Effort(target_accept=0.9, low_rank=sum(map(len, data.coords.values())) <= FEW_LABELS)


def of(declared: Declared, given: Mapping[str, Any], where: str = "") -> Spec[Options]:
    from bayesinfra.custom.statement import examine

    facts, fingerprint = examine(declared)
    name, described = declared.function.__name__, inspect.getdoc(declared.function) or ""
    facts |= {"name": name, "title": described.partition("\n")[0].rstrip(".") or name, "digest": declared.digest}
    facts |= {"file": Path(declared.file).name, "columns": dict(declared.columns), "key": list(declared.key)}
    return Spec(validate(Options, given, where), facts, model=_model(OwnStatement(fingerprint, facts, declared)))


def without_code(frozen: Mapping[str, Any]) -> Model:
    """As a fit file describes it."""
    return _model(OwnStatement("", frozen, None))


def with_code(fit: AnyFit, declared: Declared) -> AnyFit:
    """A saved fit, able to run its model again. If the file has changed, a warning says so."""
    if fit.spec.kind != OWN:
        told = say(
            "--model is for a fit of your own model; this one is of the built-in '{model}'.", model=fit.spec.name
        )
        raise InputError("other_model", told)
    spec, then = of(declared, {}), fit.spec.frozen
    if spec.name != fit.spec.name:
        told = say(
            "{file} holds the model '{held}', but the fit is of '{model}'.",
            file=declared.file,
            held=spec.name,
            model=fit.spec.name,
        )
        raise InputError("other_model", told)
    if declared.digest == then["digest"] and spec.frozen["priors"] == then["priors"]:
        return replace(fit, spec=spec)
    _require_same_columns(declared, then["columns"])
    changed = Finding(
        "model_changed",
        say("{file} has changed since the fit.", file=Path(declared.file).name),
        advice=say(
            "The saved draws are of the earlier model; `refit` draws them from the new one, and so does an update."
        ),
    )
    return replace(fit, spec=spec, priors=following(spec.priors(), fit.priors), findings=(changed, *fit.findings))


def _require_same_columns(declared: Declared, fitted: Mapping[str, str]) -> None:
    for name, kind in declared.columns.items():
        if name not in fitted:
            told = say(
                "the file has changed since the fit, which lacks it: the column '{name}' needs a new fit.", name=name
            )
            raise declared.mistake("changed_column", told)
        if fitted[name] != kind:
            told = say(
                "the file has changed since the fit, which holds it as '{kind}': the column '{name}' needs a new fit.",
                kind=fitted[name],
                name=name,
            )
            raise declared.mistake("changed_column", told)
