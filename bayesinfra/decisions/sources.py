"""The fits that a study stands on: opened or fitted, checked for their kind, and described."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesinfra import modelfile
from bayesinfra.catalog import find_saved
from bayesinfra.engine.results import Row
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.job import Job, plan
from bayesinfra.store import fitfile
from bayesinfra.store.fit import Fit


@dataclass(frozen=True)
class Used:
    """A fit, the table of the study file that named it, and how it was come by."""

    table: str
    origin: str
    fit: Fit

    @property
    def caution(self) -> str:
        return self.fit.caution and f"From the {self.table} fit: {self.fit.caution}"

    @property
    def warnings(self) -> list[Finding]:
        notes = dict.fromkeys([*self.fit.warnings, *(note for note in self.fit.news if note.is_warning)])
        flags = " (The flags are those of `bayesinfra fit`.)"
        return [
            Note(
                note.code,
                f"In the {self.table} fit: {note.message}{flags * (' --' in note.message)}",
                True,
                note.remedy,
            )
            for note in notes
        ]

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
        try:
            origin, each = found[table] = _open(source, inputs.seed, made)
        except InputError as error:
            raise InputError(f"key '{table}.fit': {error}") from None
        if each.spec.kind not in models:
            wanted = " or ".join(f"'{name}'" for name in models)
            raise InputError(f"key '{table}.fit': it must be a {wanted} fit, but {origin} is of '{each.spec.name}'.")
    used = []
    for table, (origin, each) in found.items():
        try:
            used.append(Used(table, origin, each.fit(Fit) if isinstance(each, Job) else each))
        except InputError as error:
            raise InputError(f"key '{table}.fit': {error}") from None
    return used


def _open(source: Any, seed: int | None, made: Mapping[str, Fit]) -> tuple[str, Fit | Job]:
    if isinstance(source, Fit):
        return "the fit given in Python", source
    path = modelfile.locate(source)
    if path is not None:
        return path.name, made.get(path.stem) or plan(path, seed=seed)
    if Path(source).suffix.lower() == ".toml":
        raise InputError(f"{source}: no such model file.")
    return Path(source).name, fitfile.load(Fit, source, find_saved)
