"""A model file: the TOML that names a model, its records, options and priors."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from bayesinfra.engine.options import KEY, Options, validate
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.conditions import as_texts
from bayesinfra.records.files import bundled
from bayesinfra.records.files.text import read_toml
from bayesinfra.records.schema import Reading
from bayesinfra.store.fit import Settings


class ReadingKeys(Options):
    """How to read a file, as the user gives it."""

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    measure: str | None = None
    where: list[str] = Field(default_factory=list)
    missing: list[str] = Field(default_factory=list)
    fill: dict[str, str] = Field(default_factory=dict)
    counts: Literal["exact", "cumulative"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    map: list[str] = Field(default_factory=list)

    @field_validator("map", mode="before")
    @classmethod
    def _as_paths(cls, given: Any) -> list[str]:
        return [] if given is None else [str(each) for each in (given if isinstance(given, list | tuple) else [given])]

    @field_validator("where", "missing", mode="before")
    @classmethod
    def _as_texts(cls, given: Any) -> list[str]:
        return [] if given is None else as_texts(given)

    @field_validator("fill", mode="before")
    @classmethod
    def _as_cells(cls, given: Any) -> Any:
        return {role: str(value) for role, value in given.items()} if isinstance(given, dict) else given

    def reading(self) -> Reading:
        return Reading(**{key: getattr(self, key) for key in ReadingKeys.model_fields})


class Steps(Options):
    """Those whose place an update takes."""

    instead_of: list[int]

    @field_validator("instead_of", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [] if given is None else list(given) if isinstance(given, list | tuple | range) else [given]


class ModelFile(Settings, ReadingKeys):
    """Its keys. A fit made without a file is described by the same keys."""

    model: str
    again: bool = False
    records: list[str] = Field(default_factory=list)
    options: dict[str, Any] = Field(default_factory=dict)
    priors: dict[str, Any] = Field(default_factory=dict)

    @field_validator("records", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


def locate(name: str | os.PathLike[str]) -> Path | None:
    """The model file at this path, or the bundled one of this name."""
    path = Path(name)
    return path if path.is_file() and path.suffix.lower() == ".toml" else bundled.find("models", str(name))


def beside(file: Path, name: str) -> str:
    """A path that `file` gives: relative to it. The name of something bundled stays as it is."""
    path = file.parent / Path(name.replace("\\", "/")).expanduser()
    is_bundled = bundled.find("datasets", name) or bundled.find("models", name)
    return name if is_bundled and not path.exists() else str(path)


def read(path: Path) -> ModelFile:
    content = read_toml(path)
    if "model" not in content and "study" in content:
        raise InputError(
            "is_study", say("is a decision study; run it with `bayesinfra assess`."), place=Place(str(path))
        )
    file = validate(ModelFile, content, str(path), KEY)
    records: list[str] = []
    for name in file.records:
        matches = sorted(glob.glob(name, root_dir=path.parent)) if "*" in name else []
        records.extend(beside(path, each) for each in matches or [name])
    return file.model_copy(update={"records": records})
