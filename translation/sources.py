"""Every text that a catalogue must hold: a string, or a pair of singular and plural."""

from __future__ import annotations

import ast
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from jinja2 import Environment
from jinja2.ext import extract_from_ast
from pydantic import BaseModel

import bayesinfra
from bayesinfra.catalog import MODELS, find_model
from bayesinfra.decisions.study import STUDIES, find_study
from bayesinfra.findings.errors import InputError
from bayesinfra.job import plan
from bayesinfra.records.files import bundled
from bayesinfra.report.tables import worded

Key = str | tuple[str, str]
PACKAGE = Path(bayesinfra.__file__).parent
TEMPLATES = {"say": 1, "said": 1, "marked": 1, "say_n": 2}
"""The functions whose first arguments are templates, and how many."""
DESCRIPTIONS = {"Column": 2, "Input": 1, "Parameter": 0, "PriorSlot": 1}
"""The classes that take a description, and at which position."""
VARIED = [{"covariates": "x"}, {"trend": "year"}, {"family": "two-population"}, {"typhoon_factor": "published"}]
"""Options under which a model describes further things."""


def keys() -> dict[Key, str]:
    """With the file that each is first found in."""
    found: dict[Key, str] = {}
    for key, where in (*_in_python(), *_in_html(), *_of_models(), *_of_studies(), *_names()):
        if key and (isinstance(key, tuple) or not re.fullmatch(r"{[^}]*}", key)):
            found.setdefault(key, where)
    return found


def _in_python() -> Iterator[tuple[Key, str]]:
    for path in sorted(PACKAGE.rglob("*.py")):
        calls = [node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Call)]
        for call in sorted(calls, key=lambda node: node.lineno):
            name, texts = getattr(call.func, "id", ""), [getattr(each, "value", None) for each in call.args]
            taken = texts[: TEMPLATES[name]] if name in TEMPLATES else texts[DESCRIPTIONS.get(name, len(texts)) :][:1]
            if taken and all(isinstance(each, str) for each in taken):
                yield _key(taken), path.relative_to(PACKAGE).as_posix()


def _in_html() -> Iterator[tuple[Key, str]]:
    for path in sorted(PACKAGE.rglob("*.html")):
        tree = Environment().parse(path.read_text(encoding="utf-8"))
        for _, name, arguments in extract_from_ast(tree, tuple(TEMPLATES), babel_style=False):
            if arguments:
                yield _key(list(arguments)[: TEMPLATES[name]]), path.relative_to(PACKAGE).as_posix()


def _key(texts: list[Any]) -> Key:
    return (texts[0], texts[1]) if len(texts) > 1 else str(texts[0])


def _of_models() -> Iterator[tuple[Key, str]]:
    for name in MODELS:
        model = find_model(name)
        texts = [model.title, model.question, model.source, *_fields(model.options.kind)]
        for options in [{}, *VARIED]:
            try:
                spec = plan(name, options=options).spec
            except InputError:
                continue
            quantities = list(model.quantities.predicted(spec).values())
            described: list[Any] = [*spec.schema().columns, *spec.priors().values(), *quantities]
            described += [*model.quantities.parameters(spec, {}).values(), *(x for q in quantities for x in q.inputs)]
            texts += [each.description for each in described]
            labelled: list[Any] = [*spec.schema().columns, *(x for q in quantities for x in q.inputs)]
            names = [*(each.name for each in labelled), *model.quantities.predicted(spec)]
            texts += [worded(each) for each in names if not re.fullmatch(r"_.*|[a-z]\d*", each)]
        yield from ((each, name) for each in texts)
    for name in bundled.names("models"):
        yield tomllib.loads((bundled.folder("models") / f"{name}.toml").read_text("utf-8")).get("title", ""), name


def _of_studies() -> Iterator[tuple[Key, str]]:
    for name in STUDIES:
        study = find_study(name)
        yield from ((str(each), name) for each in (study.title, *_fields(study.Inputs)))


def _fields(kind: Any) -> Iterator[str]:
    """The labels and descriptions of a table of options, and of those inside it."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield from (worded(name), field.description or "")
            yield from _fields(field.annotation)
    for each in get_args(kind):
        yield from _fields(each)


def _names() -> Iterator[tuple[Key, str]]:
    lines = (Path(__file__).parent / "names.txt").read_text(encoding="utf-8").splitlines()
    return ((line, "names") for line in lines if not line.startswith("#"))
