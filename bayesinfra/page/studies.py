"""A study's keys as the fields of a form, and the form's values as the content of a study file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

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
TITLES = {"assets": marked("Your assets")}
LEAST_PAIRS, MOST_ENTRIES = 3, 100


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


@dataclass(frozen=True)
class Key:
    path: str
    declared: FieldInfo

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_named(self) -> bool:
        """Whether it has entries that the user names, such as grades or alternatives."""
        return mentions(self.declared.annotation, dict)

    @property
    def table(self) -> type[BaseModel] | None:
        return _model_in(self.declared.annotation)

    @property
    def is_repeated(self) -> bool:
        return self.is_named or bool(self.table and mentions(self.declared.annotation, tuple))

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
            return said("needed")
        default = self.declared.get_default(call_default_factory=True)
        return "" if default in (None, ()) else forms.shown(words.setting(default))


def _keys(table: type[BaseModel], prefix: str = "") -> list[Key]:
    return [Key(prefix + name, each) for name, each in table.model_fields.items() if prefix + name not in LEFT_OUT]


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
            inner = [key] if key.is_repeated else _keys(key.table, f"{key.path}.")
            title = said("{name:opening}", name=worded(TITLES.get(key.name, key.name)))
            seldom += [field for each in inner if each.is_seldom for field in self._fields(each, title)]
            usual = [field for each in inner if not each.is_seldom for field in self._fields(each)]
            yield Section(key.name, title, usual)
        yield Section("whole", said("The study"), own)
        # After a run has failed, the remedy is often one of the keys that say how to read a file.
        yield Section("seldom", said("More options"), seldom, is_open="job" in self.form)

    def _fields(self, key: Key, within: str = "") -> list[Field]:
        label = f"{within}: {worded(key.name)}" if within else worded(key.name)
        if not key.is_repeated:
            return [self._field(key, label)]
        shown = max(max(self._typed(key), default=-1) + 2, LEAST_PAIRS if key.declared.is_required() else 1)
        return [field for number in range(shown) for field in self._entry_fields(key, number, label)]

    def _models(self, key: Key) -> tuple[str, ...]:
        """Those whose fits it may name."""
        return self.study.takes.get(key.path.removesuffix(".fit"), ()) if key.name == "fit" else ()

    def _field(self, key: Key, label: str) -> Field:
        name = f"key.{key.path}"
        if models := self._models(key):
            fits = {each.name: each.label for each in listing.fits() if each.model in models}
            meaning = said("A fit in this folder, of one of these models: {models:commas}.", models=models)
            return Field(name, meaning, key.usual or said("not used"), fits or {"": ""}, own_label=said("saved fit"))
        choices = {value: text for value, text in forms.choices(key.declared.annotation).items() if value != "none"}
        meaning = translated(key.declared.description or "")
        return Field(name, meaning, key.usual, choices, key.path in self.study.files, label)

    def _entry_fields(self, key: Key, number: int, label: str) -> Iterator[Field]:
        prefix, entry = f"{key.path}.{number}.", f"{label} {number + 1}"
        name, value = map(worded, PAIRS.get(key.name, ("name", "value")))
        if key.is_named:
            meaning = "" if number else translated(key.declared.description or "")
            yield Field(f"key.{prefix}name", meaning, own_label=f"{entry}: {name}")
        if key.table:
            yield from (self._field(each, f"{entry}: {worded(each.name)}") for each in _keys(key.table, prefix))
        else:
            yield Field(f"key.{prefix}value", own_label=f"{entry}: {value}")

    def _typed(self, key: Key) -> dict[int, dict[str, str]]:
        """The entries of a repeated key that have anything in them, by number."""
        typed = forms.given(self.form, "key")
        entries = {number: f"{key.path}.{number}." for number in range(MOST_ENTRIES)}
        found = {
            n: {k.removeprefix(start): v for k, v in typed.items() if k.startswith(start)}
            for n, start in entries.items()
        }
        return {number: parts for number, parts in found.items() if parts}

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
        return [row.split(",") for row in typed.split(";")] if key.is_grid else typed

    def _entries(self, key: Key) -> Any:
        entries: dict[str, Any] = {}
        for number, typed in self._typed(key).items():
            name = typed.get("name", "") if key.is_named else str(number)
            if not name or name in entries:
                raise InputError(
                    "entry_name", say("Give each entry a name of its own.", key=f"{key.path}.{number}.name")
                )
            entries[name] = self._table(key.table, f"{key.path}.{number}.") if key.table else typed.get("value", "")
        return entries if key.is_named else list(entries.values())
