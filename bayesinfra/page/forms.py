"""A model's options, priors and columns as the fields of a form, and a form's values as keywords."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from bayesinfra.engine.model import Model, Spec
from bayesinfra.engine.options import mentions
from bayesinfra.engine.priors.distributions import Judged, Named, Prior
from bayesinfra.engine.priors.slots import PriorSlot, parse
from bayesinfra.engine.quantity import Input
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

Form = Mapping[str, str]
FOUND, UNUSED = "=", "-"
"""Before a role, as a column's choice: it was found unasked; or it was, and the user says no."""
PARTS = ("median", "lower", "upper")
FLAT = 1e6


@dataclass(frozen=True)
class Field:
    """Left empty, it keeps its `usual` value."""

    name: str
    meaning: str
    usual: str = ""
    choices: tuple[str, ...] = ()


READING = (
    Field("where", "keep only rows that meet these conditions, such as year>=2000; part several with ;"),
    Field("missing", "codes for a missing value, such as -9; part several with ;"),
    Field("fill", "the value in every row of a column that the file lacks, such as event=Hagibis"),
    Field("measure", "what the hazard's column measures, such as gust or PGA"),
    Field("counts", "whether a count is of that state alone, or of that state or worse", "", ("exact", "cumulative")),
    Field("encoding", "of the text, such as cp932"),
    Field("decimal", "the decimal mark", "", ("point", "comma")),
    Field("date_order", "of a date's day, month and year", "", ("dmy", "mdy", "ymd")),
)


def option_fields(model: Model, usual: Mapping[str, Any]) -> Iterator[Field]:
    for name, field in model.options.kind.model_fields.items():
        if not mentions(field.annotation, dict):  # a table of values needs a model file
            yield Field(name, field.description or "", words.setting(usual.get(name)), _choices(field.annotation))


def _choices(annotation: Any) -> tuple[str, ...]:
    """Empty unless every value can be listed."""
    if annotation is bool:
        return "true", "false"
    if annotation is type(None):
        return ("none",)
    if get_origin(annotation) is Literal:
        return tuple(map(str, get_args(annotation)))
    parts = [] if get_origin(annotation) is tuple else list(map(_choices, get_args(annotation)))
    return tuple(each for part in parts for each in part) if all(parts) else ()


def input_fields(inputs: Iterable[Input]) -> list[Field]:
    return [Field(each.name, each.description, words.setting(each.default or "")) for each in inputs]


def given(form: Form, kind: str) -> dict[str, str]:
    """The fields named `kind.NAME` that are not empty."""
    pairs = ((key.partition("."), value.strip()) for key, value in form.items())
    return {name: value for (start, _, name), value in pairs if start == kind and value}


def chosen(form: Form, kind: str, fields: Iterable[Field]) -> dict[str, Any]:
    values = given(form, kind)
    return {each.name: values[each.name] for each in fields if each.name in values}


def priors(form: Form) -> dict[str, str]:
    parts = {part: given(form, part) for part in PARTS}
    names = dict.fromkeys(name for values in parts.values() for name in values)
    return {name: ", ".join(f"{part}={parts[part][name]}" for part in PARTS if name in parts[part]) for name in names}


@dataclass(frozen=True)
class PriorField:
    name: str
    slot: PriorSlot
    prior: Prior | None
    error: str = ""

    @property
    def is_flat(self) -> bool:
        """Its middle and its bell would then suggest a belief that it does not hold."""
        if not isinstance(self.prior, Named) or self.prior.family not in ("Normal", "LogNormal"):
            return False
        low, high = self.prior.quantile([0.05, 0.95]).tolist()
        return bool(high > FLAT * low if low > 0 else -low > FLAT)

    @property
    def told(self) -> str:
        if self.prior is None:
            return self.error
        if self.is_flat:
            return f"{self.prior.text}: all but flat, so the records decide."
        low, middle, high = self.prior.quantile([0.05, 0.5, 0.95]).tolist()
        middle = 0.0 if abs(middle) < 1e-9 * (high - low) else middle
        source = "" if isinstance(self.prior, Judged) else f"{self.prior.text}: "
        return f"{source}about {words.number(middle)}, and 90% sure of {words.number(low)} to {words.number(high)}."


def prior_fields(form: Form, spec: Spec, standing: Mapping[str, str]) -> Iterator[PriorField]:
    texts = {**standing, **priors(form)}
    for name, slot in spec.priors().items():
        try:
            yield PriorField(name, slot, parse(texts.get(name, slot.default), slot.support, slot.unit))
        except InputError:
            yield PriorField(name, slot, None, "Give all three, as possible values, with the best between its bounds.")


def reading_code(form: Form) -> str:
    """It differs between two forms that would read a file differently."""
    return hashlib.sha256(json.dumps(reading(form), sort_keys=True).encode()).hexdigest()[:16]


def reading(form: Form) -> dict[str, Any]:
    """`role.HEADER` and `unit.HEADER` are the choices over a column, and `field.ROLE` one in an agency's file."""
    keys = chosen(form, "read", [*READING, Field("sheet", "")])
    for name in keys.keys() & {"where", "missing", "fill"}:
        keys[name] = [part.strip() for part in keys[name].split(";") if part.strip()]
    if "fill" in keys:
        keys["fill"] = {role.strip(): value.strip() for role, _, value in (e.partition("=") for e in keys["fill"])}
    roles, headers = given(form, "role"), dict[str, list[str]]()
    for header, role in roles.items():
        if not role.startswith(FOUND):
            headers.setdefault(role.removeprefix(UNUSED), []).extend([header] * (not role.startswith(UNUSED)))
    for role, several in headers.items():
        if len(several) > 1 and role != "time":
            told = say("{headers} cannot share the role '{role}'. Keep it for one of them.", headers=several, role=role)
            raise InputError("shared_role", told)
    # A unit is of one column in one role, and goes when either changes.
    holders = {role.removeprefix(FOUND).partition(":")[0]: header for header, role in reversed(roles.items())}
    holders |= {role: each[0] if each else "" for role, each in headers.items()}
    units = {role: unit for role, header in holders.items() if (unit := given(form, "unit").get(header))}
    columns = {role: "+".join(each) for role, each in headers.items()} | given(form, "field")
    return keys | {"columns": columns, "units": units}
