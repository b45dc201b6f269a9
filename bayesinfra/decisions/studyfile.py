"""A study file: finding it, laying the caller's values over it, and saying where each input comes from."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bayesinfra import modelfile
from bayesinfra.decisions import money
from bayesinfra.decisions.refusals import bad_key, missing_key
from bayesinfra.decisions.study import STUDIES, Inputs, Study, find_study
from bayesinfra.engine.options import KEY, validate
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Place
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import said, say
from bayesinfra.records.files import bundled
from bayesinfra.records.files.text import read_toml

DEFAULT, GIVEN, OVERRIDDEN = marked("default"), marked("given"), marked("set for this run")


@dataclass(frozen=True)
class Given:
    """One input as it was used, for the reader who has to check it."""

    key: str
    value: Any
    meaning: str
    basis: str


@dataclass(frozen=True)
class StudyFile:
    where: str
    """The file's name, without its folders; empty for a dict."""
    study: Study
    inputs: Inputs
    given: tuple[Given, ...]

    def resting_on(self, word: str) -> list[str]:
        """The keys whose basis starts with `word`; '[table]' stands for several that are all it states."""
        tables: dict[str, list[Given]] = {}
        for each in self.given:
            if each.basis != DEFAULT:
                tables.setdefault(each.key.partition(".")[0], []).append(each)
        found = []
        for table, stated in tables.items():
            keys = [each.key for each in stated if each.basis.lower().startswith(word)]
            found += [f"[{table}]"] if len(keys) == len(stated) > 1 else keys
        return found


def bundled_studies() -> list[str]:
    """The bundled files that are studies; the others are model files."""
    return [name for name in bundled.names("models") if "study" in read_toml(bundled.folder("models") / f"{name}.toml")]


def read(study: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any]) -> StudyFile:
    """`overrides` has dotted keys or nested dicts. Its paths are relative to the working folder."""
    path = None if isinstance(study, Mapping) else _locate(study)
    content = read_toml(path) if path else _copied(study)
    where = path.name if path else ""
    try:
        return StudyFile(where, *_understood(content, overrides, path))
    except InputError as error:
        raise error.at(Place(where) if where else None) from None


def _understood(
    content: dict[str, Any], overrides: Mapping[str, Any], path: Path | None
) -> tuple[Study, Inputs, tuple[Given, ...]]:
    if "study" not in content and "study" not in overrides:
        error = missing_key("study", say("It is one of {studies:commas}.", studies=list(STUDIES)))
        raise (
            error.advising(say("This is a model file; run it with `bayesinfra fit`.")) if "model" in content else error
        )
    kind = find_study(overrides.get("study", content.get("study")))
    for name, key in [*((name, "fit") for name in kind.takes), *(each.split(".") for each in kind.files)]:
        table = content.get(name)
        if path and isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = modelfile.beside(path, table[key])
    changed = []
    for dotted, each in overrides.items():
        for parts, value in _flat(each, *dotted.split(".", 1 if dotted.startswith("basis.") else -1)):
            _put(content, parts, value)
            changed.append(".".join(parts))
    inputs = money.settled(validate(kind.Inputs, content, what=KEY))
    return kind, inputs, tuple(_given(kind, inputs, changed))


def _given(kind: Study, inputs: Inputs, changed: list[str]) -> Iterator[Given]:
    """Each input with its basis. `changed` holds the keys that were set for this run."""
    basis = {".".join(parts): str(text) for parts, text in _flat(inputs.basis)}
    keys = list(dict.fromkeys(part for key, *_ in _leaves(inputs) for part in _lineage(key)))
    for key in basis:
        if key not in keys and not any(part in changed for part in _lineage(key)):
            raise unknown(say("key in [basis]"), key, keys)
    for key, leaf, meaning, stated in _leaves(inputs):
        value = _file_name(leaf) if key in kind.files and leaf is not None else leaf
        if key.partition(".")[0] in Inputs.model_fields or value is None or value in ((), {}, ""):
            continue
        label = next((basis[part] for part in _lineage(key) if part in basis), GIVEN) if stated else DEFAULT
        relabelled = any(f"basis.{part}" in changed for part in _lineage(key))
        if stated and not relabelled and any(key in _lineage(each) or each in _lineage(key) for each in changed):
            # A new value is no better founded than the one it replaces, but it is no longer its source's.
            unmeasured = label.lower().startswith(("assumed", "calibrated"))
            label = f"assumed; {OVERRIDDEN}" if unmeasured else OVERRIDDEN
        if key.removesuffix(".fit") not in kind.takes:
            yield Given(key, value, meaning, label)


def _file_name(source: Any) -> str:
    """Without its folder, which is nobody else's business."""
    return Path(source).name if isinstance(source, str | os.PathLike) else said("a table given in Python")


def _locate(study: str | os.PathLike[str]) -> Path:
    path = modelfile.locate(study)
    if path is None:
        meaning = say("it is not a study file (.toml).") if Path(study).exists() else say("no such study file.")
        advice = say("Bundled: {names:commas}.", names=bundled_studies())
        raise InputError("no_study", meaning, advice=advice, place=Place(str(study)))
    return path


def _copied(value: Any) -> Any:
    return {str(key): _copied(each) for key, each in value.items()} if isinstance(value, Mapping) else value


def _flat(value: Any, *parts: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value inside nested tables, after the keys that lead to it."""
    if not isinstance(value, Mapping):
        yield parts, value
        return
    for key, each in value.items():
        yield from _flat(each, *parts, str(key))


def _lineage(key: str) -> list[str]:
    """'a.b.c', 'a.b', 'a'."""
    return [key.rsplit(".", cut)[0] for cut in range(key.count(".") + 1)]


def _put(content: dict[str, Any], parts: tuple[str, ...], value: Any) -> None:
    """None, or 'none', takes a key out. Text in brackets or braces is TOML."""
    key, (*tables, name) = ".".join(parts), parts
    for table in tables:
        content = content.setdefault(table, {})
        if not isinstance(content, dict):
            raise bad_key(
                "not_a_table", key, say("'{table}' is not a table, so it can only be set whole.", table=table)
            )
    if isinstance(value, str) and value.startswith(("[", "{")):
        try:
            value = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            raise bad_key("not_toml", key, say("{value} is not a TOML list or table.", value=value)) from None
    if name in content and (value is None or (isinstance(value, str) and value.lower() == "none")):
        del content[name]
    else:
        content[name] = value


def _leaves(table: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, str, bool]]:
    """Each key, its value, its meaning, and whether the user stated it."""
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _plain(value), field.description or "", name in table.model_fields_set


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value
