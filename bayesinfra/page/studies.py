"""A study's keys as the fields of a form, and the form's values as the content of a study file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bayesinfra.catalog import find_model
from bayesinfra.decisions.reading import Listed
from bayesinfra.decisions.study import Study
from bayesinfra.engine.options import mentions
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.language import marked, translated
from bayesinfra.findings.text import said, say
from bayesinfra.page import folder, forms, listing
from bayesinfra.page.forms import Field, Form, Section
from bayesinfra.report.tables import worded

LEFT_OUT = {"study", "basis", "seed"}
SELDOM = {
    *Listed.model_fields,
    *("interval", "compounding", "within", "years", "event_sd", "states", "covariates"),
    *("restores", "first_budgets", "worst_first", "from_year", "return_periods", "sectors"),
}
"""Keys that are folded away, unless they must be given."""
PAIRS = {
    "columns": ("role", "header"),
    "by_grade": ("grade", "cost"),
    "restores": ("grade", "state after"),
    "grades": ("grade", "count"),
    "ages": ("age", "count"),
}
"""What the two halves of an entry are, where they are not simply a name and a value."""
LABELS = {
    "assets": marked("Your assets"),
    "assets.value": marked("value of one asset"),
    "attack": marked("angle of attack"),
    "costs.failure": marked("cost of a failure"),
    "costs.planned": marked("cost of planned work"),
    "decay.depth_from": marked("depth comes off"),
    "hazard.years": marked("years of the chances"),
    "interval": marked("credible interval"),
    "period": marked("reference period"),
}
"""By path, where a key's own name would mislead."""
LEAST_PAIRS, MOST_ENTRIES = 3, 100


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


@dataclass(frozen=True)
class Key:
    path: str
    declared: FieldInfo
    is_in_use: bool = True
    """False in a table that may be left out, while it is empty."""

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def label(self) -> str:
        if self.name in Listed.model_fields and not self.is_named:
            return forms.label(f"read.{self.name}")
        return worded(LABELS.get(self.path, self.name))

    @property
    def meaning(self) -> str:
        own = translated(self.declared.description or "")
        if self.is_repeated or not self.is_list:
            return own
        how = say("a comma between values, and ; between rows") if self.is_grid else say("a comma between values")
        return said("{meaning} ({how})", meaning=own, how=how)

    @property
    def is_named(self) -> bool:
        """Whether it has entries that the user names, such as grades or alternatives."""
        return mentions(self.declared.annotation, dict)

    @property
    def table(self) -> type[BaseModel] | None:
        return _model_in(self.declared.annotation)

    @property
    def is_list(self) -> bool:
        return mentions(self.declared.annotation, tuple)

    @property
    def is_repeated(self) -> bool:
        return self.is_named or bool(self.table and self.is_list)

    @property
    def is_grid(self) -> bool:
        annotation = self.declared.annotation
        return get_origin(annotation) is tuple and mentions(get_args(annotation)[0], tuple)

    @property
    def is_seldom(self) -> bool:
        return self.name in SELDOM and not self.declared.is_required()

    @property
    def usual(self) -> str:
        if self.declared.is_required():
            return said("needed") if self.is_in_use else ""
        default = self.declared.get_default(call_default_factory=True)
        return "" if default in (None, ()) else forms.shown(words.setting(default))


def _keys(table: type[BaseModel], prefix: str = "", *, is_in_use: bool = True) -> list[Key]:
    fields = table.model_fields.items()
    return [Key(prefix + name, each, is_in_use) for name, each in fields if prefix + name not in LEFT_OUT]


@dataclass(frozen=True)
class StudyForm:
    study: Study
    form: Form

    def sections(self) -> Iterator[Section]:
        """One for each table of the study, then its own keys, then all that is seldom needed."""
        own, seldom = list[Field](), list[Field]()
        for key in _keys(self.study.Inputs):
            if not key.table:
                (seldom if key.is_seldom else own).extend(self._fields(key))
                continue
            is_in_use = key.declared.is_required() or bool(self._typed_in(key.path))
            inner = [key] if key.is_repeated else _keys(key.table, f"{key.path}.", is_in_use=is_in_use)
            title = said("{name:opening}", name=key.label)
            seldom += [field for each in inner if each.is_seldom for field in self._fields(each, title)]
            usual = [field for each in inner if not each.is_seldom for field in self._fields(each)]
            yield Section(key.name, title, usual)
        yield Section("whole", said("The study"), own)
        # After a run has failed, the remedy is often one of the keys that say how to read a file.
        yield Section("seldom", said("More options"), seldom, is_open="job" in self.form)

    def _fields(self, key: Key, within: str = "") -> list[Field]:
        label = f"{within}: {key.label}" if within else key.label
        if not key.is_repeated:
            return [self._field(key, label)]
        least = LEAST_PAIRS if key.declared.is_required() and not key.table else 1
        shown = max(max(self._typed(key), default=-1) + 2, least)
        first, *others = (field for number in range(shown) for field in self._entry_fields(key, number, label))
        return [replace(first, meaning=key.meaning), *others]

    def _models(self, key: Key) -> tuple[str, ...]:
        """Those whose fits it may name."""
        return self.study.takes.get(key.path.removesuffix(".fit"), ()) if key.name == "fit" else ()

    def _field(self, key: Key, label: str) -> Field:
        name = f"key.{key.path}"
        if models := self._models(key):
            fits = {each.name: each.label for each in listing.fits() if each.model in models}
            titles = [translated(find_model(each).title) for each in models]
            meaning = said("A fit in this folder, of one of these models: {models:clauses}.", models=titles)
            return Field(name, meaning, key.usual or said("not used"), fits or {"": ""}, own_label=said("saved fit"))
        choices = {value: text for value, text in forms.choices(key.declared.annotation).items() if value != "none"}
        return Field(name, key.meaning, key.usual, choices, key.path in self.study.files, label)

    def _entry_fields(self, key: Key, number: int, label: str) -> Iterator[Field]:
        prefix, entry = f"{key.path}.{number}.", f"{label} {number + 1}"
        name, value = map(worded, PAIRS.get(key.name, ("name", "value")))
        entries = self._typed(key)
        known_as = entries.get(number, {}).get("name") if key.is_named else sum(each < number for each in entries)
        own = f"{key.path}.{known_as}" if number in entries and known_as is not None else f"{key.path}.#{number}"
        if key.is_named:
            yield Field(f"key.{prefix}name", own_label=f"{entry}: {name}", own_key=f"{own}.[key]")
        if not key.table:
            yield Field(f"key.{prefix}value", own_label=f"{entry}: {value}", own_key=own)
            return
        for each in _keys(
            key.table, prefix, is_in_use=number in entries or (key.declared.is_required() and not number)
        ):
            yield replace(self._field(each, f"{entry}: {each.label}"), own_key=f"{own}.{each.name}")

    def _typed_in(self, path: str) -> dict[str, str]:
        return {each: forms.typed(self.form, f"key.{path}.{each}") for each in forms.given(self.form, f"key.{path}")}

    def _typed(self, key: Key) -> dict[int, dict[str, str]]:
        """The entries of a repeated key that have anything in them, by number."""
        return {number: parts for number in range(MOST_ENTRIES) if (parts := self._typed_in(f"{key.path}.{number}"))}

    def content(self) -> dict[str, Any]:
        """Only keys that the form offers are taken, so none can name a model file or leave the folder."""
        return self._table(self.study.Inputs, "") | {"study": self.study.name}

    def _table(self, table: type[BaseModel], prefix: str) -> dict[str, Any]:
        values = {}
        for key in _keys(table, prefix):
            if (value := self._value(key)) or (key.table and not key.is_repeated and key.declared.is_required()):
                values[key.name] = value
        return values

    def _value(self, key: Key) -> Any:
        if key.is_repeated:
            return self._entries(key)
        if key.table:
            return self._table(key.table, f"{key.path}.")
        if not (typed := forms.typed(self.form, f"key.{key.path}")):
            return None
        if self._models(key):
            return folder.fit(typed).name
        if key.path in self.study.files:
            return folder.existing(folder.confined(typed)).as_posix()
        if not key.is_list:
            return typed
        typed = forms.several(key.path, typed)
        return [row.split(",") for row in re.split("[;；]", typed)] if key.is_grid else typed

    def _entries(self, key: Key) -> Any:
        entries: dict[str, Any] = {}
        for number, typed in self._typed(key).items():
            name = typed.get("name", "") if key.is_named else str(number)
            if not name or name in entries:
                own = f"{key.path}.{name or f'#{number}'}.[key]"
                raise InputError("entry_name", say("Give each entry a name of its own.", key=own))
            entries[name] = self._table(key.table, f"{key.path}.{number}.") if key.table else typed.get("value", "")
        return entries if key.is_named else list(entries.values())
