"""What to fit: a model's name or a model file, with whatever the caller adds or overrides."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesinfra.catalog import MODELS, find_model
from bayesinfra.core import fitting, modelfile
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import AnyFit, Settings
from bayesinfra.core.intake import gather, read_files
from bayesinfra.core.model import Model
from bayesinfra.core.modelfile import ModelFile
from bayesinfra.core.options import validate
from bayesinfra.core.priors import resolve
from bayesinfra.records import bundled
from bayesinfra.records.conditions import as_texts, not_overruled
from bayesinfra.records.errors import InputError, unknown
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records


@dataclass(frozen=True)
class Job:
    name: str
    spec: Model
    priors: Mapping[str, Prior]
    settings: Settings
    reading: Reading
    sources: Any

    def records(self) -> Records:
        if self.sources is None and self.spec.needs_records:
            raise fitting.no_records(self.spec)
        return gather(self.spec, self.sources, self.reading)

    def fit(self, kind: type[AnyFit]) -> AnyFit:
        files = read_files(self.spec, self.sources, self.reading)
        return fitting.first_fit(kind, self.spec, files, self.priors, self.settings)


def plan(model: str | os.PathLike[str], sources: Any = None, **keys: Any) -> Job:
    """`keys` are a model file's; any other key is an option. `sources` take the place of the file's records."""
    path = None if str(model) in MODELS else modelfile.locate(model)
    if path is None and str(model) not in MODELS:
        if Path(model).suffix.lower() == ".toml":
            raise InputError(f"{model}: no such model file. Bundled: {', '.join(bundled.names('models'))}.")
        raise unknown("model or model file", model, [*MODELS, *bundled.names("models")])
    base = modelfile.read(path) if path else ModelFile(model=str(model))
    where = str(path or "")
    if base.model not in MODELS:
        raise unknown("model", base.model, MODELS, where)
    kind = find_model(base.model)

    merged = base.model_dump()
    for name in kind.Options.paths():
        if path and isinstance(base.options.get(name), str):
            merged["options"][name] = modelfile.beside(path, base.options[name])
    for key, value in keys.items():
        if key not in ModelFile.model_fields:
            merged["options"][key] = value
        elif key == "where" and value is not None:
            merged[key] = [*not_overruled(base.where, as_texts(value)), *as_texts(value)]
        elif key == "missing" and value is not None:
            merged[key] = [*base.missing, *as_texts(value)]
        elif value is not None:
            merged[key] = merged[key] | dict(value) if isinstance(value, Mapping) else value
    file = validate(ModelFile, merged, what="setting")

    spec = kind.configure(file.options, where)
    return Job(
        name=path.stem if path else base.model,
        spec=spec,
        priors=resolve(spec.priors(), file.priors, where),
        settings=Settings(**{key: getattr(file, key) for key in Settings.model_fields}),
        reading=file.reading(),
        sources=(file.records or None) if sources is None else sources,
    )
