"""The fits that a study stands on: opened or fitted, checked for their kind, and described."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesinfra import modelfile
from bayesinfra.catalog import find_saved
from bayesinfra.decisions.refusals import under_key
from bayesinfra.engine.results import Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.job import Job, plan
from bayesinfra.records.phrases import either
from bayesinfra.store import fitfile
from bayesinfra.store.fit import Fit

OF_FIT = say("(These are settings of that fit, not of the study.)")


@dataclass(frozen=True)
class Used:
    """A fit, the table of the study file that named it, and how it was come by."""

    table: str
    origin: str
    fit: Fit

    @property
    def cautions(self) -> list[Finding]:
        """What the fit says in its own headline."""
        return [self._carried(each) for each in self.fit.findings if each.in_headline]

    @property
    def warnings(self) -> list[Finding]:
        found = dict.fromkeys([*self.fit.warnings, *(each for each in self.fit.news if each.is_warning)])
        return list(map(self._carried, found))

    def _carried(self, finding: Finding) -> Finding:
        meaning = say("In the {table} fit: {meaning}", table=self.table, meaning=finding.lead)
        names_flags = any(part.flags for part in finding.text.all_parts())
        advice = sentences(finding.advice, OF_FIT) if names_flags else finding.advice
        return replace(finding, meaning=meaning, advice=advice, place=None)

    def row(self) -> Row:
        """Which state of the fit this is: its last step that stands, and the files of every such step."""
        steps = self.fit.ledger.standing
        return {
            "table": self.table,
            "source": self.origin,
            "model": self.fit.spec.name,
            "title": self.fit.title,
            "measure": self.fit.measure or None,
            "records": self.fit.count,
            "step": steps[-1].number,
            "time": steps[-1].time,
            "files": [source.name for step in steps for source in step.sources],
        }


def gather(inputs: Any, takes: Mapping[str, tuple[str, ...]], made: Mapping[str, Fit]) -> list[Used]:
    """Every fit that `inputs` names. All are checked before any is sampled, which is the slow part.

    `made` holds fits to use in place of the model files of those names.
    """
    found: dict[str, tuple[str, Fit | Job]] = {}
    for table, models in takes.items():
        source = getattr(inputs, table).fit
        if source is None:
            continue
        with under_key(f"{table}.fit"):
            origin, each = found[table] = _open(source, inputs.seed, made)
            if each.spec.kind not in models:
                meaning = say(
                    "it must be a {models} fit, but {origin} is of '{model}'.",
                    models=either([f"'{name}'" for name in models]),
                    origin=origin,
                    model=each.spec.name,
                )
                raise InputError("wrong_model", meaning)
    used = []
    for table, (origin, each) in found.items():
        with under_key(f"{table}.fit"):
            used.append(Used(table, origin, each.fit(Fit) if isinstance(each, Job) else each))
    return used


def _open(source: Any, seed: int | None, made: Mapping[str, Fit]) -> tuple[str, Fit | Job]:
    if isinstance(source, Fit):
        return said("the fit given in Python"), source
    path = modelfile.locate(source)
    if path is not None:
        return path.name, made.get(path.stem) or plan(path, seed=seed)
    if Path(source).suffix.lower() == ".toml":
        raise InputError("no_file", say("no such model file."), place=Place(source))
    return Path(source).name, fitfile.load(Fit, source, find_saved)
