"""A remedy in the page's terms: as words that name a field, and as a button that fills it in."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from bayesinfra.decisions.reading import IN_A_STUDY
from bayesinfra.findings import remedies, words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.language import marked, translated
from bayesinfra.findings.remedies import Flag
from bayesinfra.findings.text import Text, said, sentences
from bayesinfra.page import forms
from bayesinfra.page.forms import Form
from bayesinfra.report import pages
from bayesinfra.report.tables import worded

EXAMPLE = re.compile(r"(^|=)(HEADER|UNIT|NAME|VALUE|YEARS?|KM/H|KN|STATE|GRADE|FILE|A,B)$|…")
"""A value that only shows what to write."""
BUTTONS = {
    "refit": marked("Change options or priors"),
    "retract": marked("Take back"),
    "update": marked("Add records"),
    "backtest": marked("Back-test"),
    "predict": marked("Predict"),
    "forecast": marked("Forecast"),
    "compare": marked("Compare fits"),
}
COMMAND = re.compile(rf"`(?:bayesinfra )?({'|'.join(BUTTONS)})`")
PAIRED = {"column": "read.columns", "unit": "read.units"}
KINDS = {"set": "option", "at": "at"}
SEPARATORS = {f"read.{name}": "; " for name in (*forms.LISTS, *forms.TABLES)} | {"option.instead_of": ","}
"""Of the fields to which a remedy adds a part."""


def prose(text: object) -> Markup:
    """A sentence that names a button where the terminal's names a command."""
    return pages.prose(COMMAND.sub(lambda found: quoted(translated(BUTTONS[found[1]])), str(text)))


def quoted(name: str, value: str = "") -> str:
    return said("“{field}: {value}”", field=name, value=value) if value else said("“{field}”", field=name)


def _field(flag: Flag) -> tuple[str, str]:
    """The name of the field that stands for a flag, and the value to put in it."""
    name, value = flag.name.replace("-", "_"), flag.value or ""
    if flag.name in KINDS:
        return f"{KINDS[flag.name]}.{flag.key or ''}", value if flag.key else ""
    if flag.name in remedies.SWITCHES:
        return f"option.{name}", "true"
    own = next((each for each in forms.LABELS if each.endswith(f".{name}")), f"other.{name}")
    return PAIRED.get(name, own), f"{flag.key}={value}" if flag.key else value


def as_field(flag: Flag) -> str:
    name, value = _field(flag)
    if flag.name in PAIRED:
        return _over_a_column(flag)
    if flag.name == "as-advised":
        return quoted(said("Take this advice"))
    if flag.name == "prior":
        return quoted(said("Priors"))
    if name.endswith("."):
        return quoted(said("Predict") if flag.name == "at" else said("Options"))
    return quoted(forms.label(name), "" if EXAMPLE.search(value) else forms.shown(value))


def _over_a_column(flag: Flag) -> str:
    role, is_unit = worded(flag.key or ""), flag.name == "unit"
    if not flag.key:
        return said("the unit above the column") if is_unit else said("the role above the column")
    if not flag.value:
        return said("“not used” for the role “{role}”", role=role)
    if EXAMPLE.search(flag.value) and is_unit:
        return said("the unit of “{role}” (above its column, or in “Units by name”)", role=role)
    if EXAMPLE.search(flag.value):
        return said("the role “{role}” above its column", role=role)
    if is_unit:
        return said("the unit “{unit}” for “{role}”", unit=flag.value, role=role)
    return said("the role “{role}” for the column “{header}”", role=role, header=flag.value)


def with_no_table(text: Text, *, is_map: bool = False) -> str:
    """Of a field's file, which has no choices above its columns. Its headers must say it all."""

    def spelling(flag: Flag) -> str:
        if flag.name == "unit" and is_map:  # a grid has no headers
            return quoted(forms.label("read.units"), _field(flag)[1])
        return _in_a_header(flag) if flag.name in PAIRED else as_field(flag)

    with remedies.spelt(spelling):
        return str(sentences(*(each for each in text.in_sentences() if each.template != IN_A_STUDY)))


def _in_a_header(flag: Flag) -> str:
    is_example = EXAMPLE.search(flag.value or "")
    if flag.name == "unit" and flag.value and not is_example:
        return said("“({unit})” after the header in the file", unit=flag.value)
    if flag.name == "unit":
        return said("a unit in brackets after the header in the file")
    if not flag.key or not flag.value:
        return said("another header in the file")
    if is_example:
        return said("the header “{role}” in the file", role=flag.key)
    return said("the header “{role}” in place of “{header}” in the file", role=flag.key, header=flag.value)


@dataclass(frozen=True)
class Offer:
    label: str
    field: str
    value: str


def _flags(finding: Finding) -> list[Flag]:
    """Those that it names, with the steps of `--instead-of` as one, since they must be taken together."""
    with remedies.spelt(remedies.as_flag):
        parts = (each for each in finding.text.in_sentences() if any(part.flags for part in each.all_parts()))
        named = [flag for part in parts for flag in remedies.named_in(str(part))]
    steps = ",".join(dict.fromkeys(each.value or "" for each in named if each.name == "instead-of"))
    return [Flag("", each.name, None, steps) if each.name == "instead-of" else each for each in named]


def _of_remedy(finding: Finding) -> Iterator[Flag]:
    """An error's remedy is exact, also where a header is too odd for its advice to be parsed."""
    flags = {table: flag for flag, table in remedies.TABLES.items()}
    for name, value in finding.remedy.items() if finding.severity == "error" else ():
        if isinstance(value, Mapping):
            yield from (Flag("", flags[name], key, each) for key, each in value.items())
        else:
            yield from (Flag("", name, None, str(each)) for each in (value if isinstance(value, list) else [value]))


def advised(finding: Finding) -> set[str]:
    """The fields that it speaks of, but for those that have a choice above the table."""
    return {_field(flag)[0] for flag in _flags(finding) if flag.name not in PAIRED}


def offers(finding: Finding, fields: Collection[str], form: Form) -> list[Offer]:
    """Its remedies that these fields can take as they stand, and do not hold already."""
    found = {}
    for flag in [*_of_remedy(finding), *_flags(finding)]:
        name, value = _field(flag)
        is_whole = value and not EXAMPLE.search(value) and (flag.key or name not in PAIRED.values())
        if name in fields and is_whole and value != form.get(name):
            found[name, value] = Offer(as_field(flag), name, value)
    return list(found.values())


def applied(form: Form, name: str, value: str) -> dict[str, str]:
    """The form with an offer taken."""
    if name in SEPARATORS and form.get(name):
        value = SEPARATORS[name].join([form[name], value])
    return {**form, name: value}


def options_told(remedy: Mapping[str, object]) -> str:
    told = [quoted(worded(name), forms.shown(words.setting(value))) for name, value in remedy.items()]
    return said("Take this advice: fit again with {options}", options=told)
