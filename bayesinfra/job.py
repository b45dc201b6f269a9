"""What to fit: a model's name or a model file, with whatever the caller adds or overrides."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesinfra import modelfile
from bayesinfra.catalog import MODELS, find_model
from bayesinfra.custom import declaration
from bayesinfra.engine.model import Spec
from bayesinfra.engine.options import SETTING, validate
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import resolve
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.modelfile import ModelFile
from bayesinfra.records.conditions import as_texts, not_overruled
from bayesinfra.records.files import bundled
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records
from bayesinfra.store import fitting
from bayesinfra.store.fit import AnyFit, Settings
from bayesinfra.store.intake import gather, read_files
from bayesinfra.store.ledger import Ledger

Named = str | os.PathLike[str] | declaration.Declared
"""A model's name, a model file (TOML or Python), or a function under `@bi.model`."""


@dataclass(frozen=True)
class Job:
    name: str
    spec: Spec
    priors: Mapping[str, Prior]
    settings: Settings
    reading: Reading
    sources: Any
    again: bool = False
    """Whether files that seem to repeat one another all count."""

    def records(self) -> Records:
        if self.sources is None and self.spec.needs_records:
            raise fitting.no_records(self.spec)
        return gather(self.spec, self.sources, self.reading, again=self.again)

    def fit(self, kind: type[AnyFit], approve: Callable[[Ledger], None] | None = None) -> AnyFit:
        files = read_files(self.spec, self.sources, self.reading)
        return fitting.first_fit(kind, self.spec, files, self.priors, self.settings, again=self.again, approve=approve)


def plan(model: Named, sources: Any = None, **keys: Any) -> Job:
    """`keys` are a model file's; any other key is an option. `sources` take the place of the file's records."""
    path, base = _base(model)
    where, own = str(path or ""), None
    if declaration.is_own(model) or declaration.is_own(base.model):
        own = declaration.found(modelfile.beside(path, base.model) if path else model)
    elif base.model not in MODELS:
        raise unknown(say("model"), base.model, MODELS, where)

    merged = base.model_dump()
    for name in [] if own else find_model(base.model).options.kind.paths():
        if path and isinstance(base.options.get(name), str):
            merged["options"][name] = modelfile.beside(path, base.options[name])
    merged["map"] = [modelfile.beside(path, each) for each in base.map] if path else []
    for key, value in keys.items():
        if key not in ModelFile.model_fields:
            merged["options"][key] = value
        elif key == "where" and value is not None:
            merged[key] = [*not_overruled(base.where, as_texts(value)), *as_texts(value)]
        elif key == "missing" and value is not None:
            merged[key] = [*base.missing, *as_texts(value)]
        elif value is not None:
            merged[key] = merged[key] | dict(value) if isinstance(value, Mapping) else value
    file = validate(ModelFile, merged, what=SETTING)

    spec = _own_model(own, file.options, where) if own else find_model(base.model).configure(file.options, where)
    return Job(
        name=path.stem if path else spec.name,
        spec=spec,
        priors=resolve(spec.priors(), file.priors, where),
        settings=Settings(**{key: getattr(file, key) for key in Settings.model_fields}),
        reading=file.reading(),
        sources=(file.records or None) if sources is None else sources,
        again=file.again,
    )


def _base(model: Named) -> tuple[Path | None, ModelFile]:
    """The TOML file that is named and its keys; or, for any other name, those of a file that has no more than it."""
    if isinstance(model, declaration.Declared):
        return None, ModelFile(model=model.function.__name__)
    if str(model) in MODELS or declaration.is_own(model):
        return None, ModelFile(model=str(model))
    if path := modelfile.locate(model):
        return path, modelfile.read(path)
    if Path(model).suffix.lower() == ".toml":
        advice = say("Bundled: {names:commas}.", names=bundled.names("models"))
        raise InputError("no_file", say("no such model file."), advice=advice, place=Place(str(model)))
    raise unknown(say("model or model file"), model, [*MODELS, *bundled.names("models")])


def _own_model(declared: declaration.Declared, options: Mapping[str, Any], where: str) -> Spec:
    from bayesinfra.custom import model

    return model.of(declared, options, where)
