"""The fields of a form, and a form's values as keywords."""

from __future__ import annotations

import hashlib
import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

from bayesinfra.decisions.refusals import bad_key
from bayesinfra.engine.model import Model
from bayesinfra.engine.options import mentions
from bayesinfra.engine.quantity import Input
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.language import marked, translated
from bayesinfra.findings.text import heading, said, say
from bayesinfra.page import folder
from bayesinfra.report.tables import worded

Form = Mapping[str, str]
FOUND, UNUSED = "=", "-"
"""Before a role, as a column's choice: it was found unasked; or it was, and the user says no."""
LISTS, TABLES = ("where", "missing"), ("fill", "columns", "units")
"""The fields of reading that take several parts, and those whose parts are ROLE=VALUE."""
LABELS = {
    "read.where": marked("Keep only"),
    "read.missing": marked("Missing values"),
    "read.fill": marked("Same in every row"),
    "read.columns": marked("Roles by name"),
    "read.units": marked("Units by name"),
    "read.measure": marked("Measured as"),
    "read.counts": marked("Counts include"),
    "read.encoding": marked("Text encoding"),
    "read.decimal": marked("Decimal mark"),
    "read.date_order": marked("Date order"),
    "read.sheet": marked("Sheet"),
    "read.map": marked("Hazard map"),
    "option.instead_of": marked("In place of step"),
    "option.replace": marked("Use the new values"),
    "option.again": marked("Count repeats too"),
    "run.draws": marked("Draws"),
    "at.event": marked("Event"),
    "at.by": marked("Subtotals by"),
    "at.survey": marked("Sites to visit"),
    "at.geojson": marked("File for a GIS"),
}
SWITCH = {"true": marked("yes"), "false": marked("no")}


@dataclass(frozen=True)
class Field:
    """`name` is KIND.KEY. Left empty, it keeps its `usual` value."""

    name: str
    meaning: str = ""
    usual: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each value, and how it is shown."""
    is_file: bool = False
    own_label: str = ""
    own_key: str = ""
    """As errors name it, where its name has an entry's number."""

    @property
    def key(self) -> str:
        return self.own_key or self.name.partition(".")[2]

    @property
    def label(self) -> str:
        return self.own_label or label(self.name)


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    fields: list[Field]
    is_open: bool = True

    def is_shown_open(self, form: Form, advised: Collection[str]) -> bool:
        return self.is_open or any(form.get(each.name) or each.name in advised for each in self.fields)


def label(name: str) -> str:
    return translated(LABELS[name]) if name in LABELS else worded(name.rpartition(".")[2])


def shown(value: str) -> str:
    return translated(SWITCH.get(value, value))


def listed(values: Iterable[str]) -> dict[str, str]:
    """The user's own names as choices."""
    return {each: each for each in values}


def named(values: Iterable[str]) -> dict[str, str]:
    """Our own names as choices."""
    return {each: worded(each) for each in values}


def switch(name: str, meaning: str) -> Field:
    return Field(name, meaning, shown("false"), {"true": shown("true")})


def reading_section() -> Section:
    counts = {"exact": said("that state alone"), "cumulative": said("that state or worse")}
    orders = {"dmy": said("day, month, year"), "mdy": said("month, day, year"), "ymd": said("year, month, day")}
    fields = [
        Field("read.where", said("Conditions that a row must meet, such as year>=2000. Put ; between them.")),
        Field("read.missing", said("Codes for a missing value, such as -9. Put ; between them.")),
        Field("read.fill", said("The value of a column that the file lacks, such as event=Hagibis.")),
        Field("read.columns", said("The header for a role, such as value=Gust. With no header, the role is not used.")),
        Field("read.units", said("The unit of a role or of a map, such as intensity=m.")),
        Field("read.measure", said("What the hazard's column or map measures, such as gust or PGA.")),
        Field("read.counts", said("For counts by damage state."), choices=counts),
        Field("read.encoding", said("Such as cp932.")),
        Field("read.decimal", choices={"point": "1.5", "comma": "1,5"}),
        Field("read.date_order", choices=orders),
    ]
    return Section("reading", said("More on reading the file"), fields, is_open=False)


def map_field() -> Field:
    meaning = said("ShakeMap, GeoTIFF or a table of points. Each row takes its intensity from its lon and lat.")
    return Field("read.map", meaning, is_file=True)


def option_fields(model: Model, usual: Mapping[str, Any]) -> Iterator[Field]:
    for name, declared in model.options.kind.model_fields.items():
        if not mentions(declared.annotation, dict):  # a table of values needs a model file
            meaning, is_file = translated(declared.description or ""), name in model.options.kind.paths()
            offered = {value: _glossed(text, value, meaning) for value, text in choices(declared.annotation).items()}
            default = words.setting(usual.get(name))
            yield Field(f"option.{name}", meaning, offered.get(default, shown(default)), offered, is_file)


def _glossed(text: str, value: str, meaning: str) -> str:
    """A translated choice keeps its code where the meaning beside it speaks of that."""
    return f"{text} ({value})" if text != value and value in meaning and value not in SWITCH else text


def choices(annotation: Any) -> dict[str, str]:
    """Empty unless every value can be listed."""
    if annotation is bool:
        return {each: shown(each) for each in SWITCH}
    if annotation is type(None):
        return {"none": shown("none")}
    if get_origin(annotation) is Literal:
        return {str(each): shown(str(each)) for each in get_args(annotation)}
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    parts = [] if get_origin(annotation) is tuple else list(map(choices, get_args(annotation)))
    return {value: text for part in parts for value, text in part.items()} if all(parts) else {}


def input_fields(inputs: Iterable[Input], units: Mapping[str, str] | None = None) -> list[Field]:
    return [
        Field(
            f"at.{each.name}",
            translated(each.description),
            words.setting(each.default or ""),
            is_file=each.kind == "object",
            own_label=heading(worded(each.name), (units or {}).get(each.name, "")),
        )
        for each in inputs
    ]


def given(form: Form, kind: str) -> dict[str, str]:
    """The fields named `kind.KEY` that are not empty."""
    start = f"{kind}."
    return {
        key.removeprefix(start): value.strip() for key, value in form.items() if key.startswith(start) and value.strip()
    }


def typed(form: Form, name: str) -> str:
    """With numbers in plain digits, where a Japanese keyboard has given wide ones."""
    value = form.get(name, "").strip()
    plain = unicodedata.normalize("NFKC", value).replace("−", "-")
    return plain if re.fullmatch(r"[-+0-9.,、% ]+", plain) else value


def several(key: str, values: str) -> str:
    """With plain commas between them. 1,200 could be one value or two."""
    if re.search(r"\d[,，]\d{3}(?!\d)", values):
        told = say("write no comma inside a number, and a space after each comma between values.")
        raise bad_key("comma_in_doubt", key, told)
    return re.sub("[，、]", ",", values)


def chosen(form: Form, fields: Iterable[Field]) -> dict[str, Any]:
    """By key. Any file that they name is inside the folder, and is no model file."""
    values = {}
    for each in fields:
        if value := form.get(each.name, "").strip():
            is_name = each.choices or each.name.startswith("read.")
            values[each.key] = folder.confined(value) if each.is_file else value if is_name else typed(form, each.name)
    return values


def reading_code(form: Form) -> str:
    """It differs between two forms that would read a file differently."""
    return hashlib.sha256(json.dumps(reading(form), sort_keys=True).encode()).hexdigest()[:16]


def reading(form: Form) -> dict[str, Any]:
    """`role.HEADER` and `unit.HEADER` are the choices over a column, and `field.ROLE` one in an agency's file."""
    keys = chosen(form, [*reading_section().fields, Field("read.sheet")])
    for name in keys.keys() & {*LISTS, *TABLES}:
        keys[name] = [part.strip() for part in keys[name].replace("；", ";").split(";") if part.strip()]
    for name in keys.keys() & set(TABLES):
        keys[name] = dict(_pair(name, part) for part in keys[name])
    if maps := folder.named(form.get("read.map", "")):
        keys["map"] = [path.as_posix() for path in maps]
    columns, units = _over_columns(form)
    columns |= given(form, "field") | keys.get("columns", {})
    return keys | {"columns": columns, "units": units | keys.get("units", {})}


def _pair(name: str, part: str) -> tuple[str, str]:
    role, sign, value = part.partition("=")
    if not sign:
        told = say(
            "“{field}”: write a role, = and its value (given '{given}').", field=label(f"read.{name}"), given=part
        )
        raise InputError("no_pair", told)
    return role.strip(), value.strip()


def _over_columns(form: Form) -> tuple[dict[str, str], dict[str, str]]:
    """The header and the unit of each role, as chosen above the table."""
    roles, headers = given(form, "role"), dict[str, list[str]]()
    for header, role in roles.items():
        if role.startswith(UNUSED):
            headers.setdefault(role.removeprefix(UNUSED), [])
        elif not role.startswith(FOUND):
            headers.setdefault(role, []).append(header)
    for role, several in headers.items():
        if len(several) > 1 and role != "time":
            told = say("{headers} cannot share the role '{role}'. Keep it for one of them.", headers=several, role=role)
            raise InputError("shared_role", told)
    # A unit is of one column in one role, and goes when either changes.
    holders = {role.removeprefix(FOUND).partition(":")[0]: header for header, role in reversed(roles.items())}
    holders |= {role: each[0] if each else "" for role, each in headers.items()}
    units = {role: unit for role, header in holders.items() if (unit := given(form, "unit").get(header))}
    return {role: "+".join(each) for role, each in headers.items()}, units
