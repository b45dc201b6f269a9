"""A model's options: typed, checked, and settable from text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Generic, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say

OPTION, SETTING, ARGUMENT, KEY, FLAG = say("option"), say("setting"), say("argument"), say("key"), say("flag")
PATH = "a path, which a model file gives relative to itself"
FilePath = Annotated[str, BeforeValidator(str), PATH]


def measured(unit: str) -> BeforeValidator:
    """For `Annotated[float, measured("m")]`: a number in `unit`, or text with its own unit ('25 cm')."""

    def convert(value: object) -> object:
        from bayesinfra.records.cells.units import parse_quantity

        return parse_quantity(value, unit) if isinstance(value, str) else value

    return BeforeValidator(convert)


def mentions(annotation: Any, wanted: object) -> bool:
    """Whether a type is `wanted`, or holds it in a union or as an annotation."""
    if annotation is wanted or get_origin(annotation) is wanted:
        return True
    return get_origin(annotation) is not dict and any(mentions(part, wanted) for part in get_args(annotation))


class Options(BaseModel):
    """Base of every set of options. Give each field a default and a `description`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        """`9,8,7` fills a tuple, and `none` empties an option that may be empty."""
        if not isinstance(given, Mapping):
            return given
        values = dict(given)
        for name, declared in cls.model_fields.items():
            value = values.get(name)
            if not isinstance(value, str):
                continue
            if value.lower() == "none" and mentions(declared.annotation, type(None)):
                values[name] = None
            elif mentions(declared.annotation, tuple):
                values[name] = [part.strip() for part in value.replace("、", ",").split(",") if part.strip()]
        return values

    def with_chosen(self, names: Iterable[str]) -> Self:
        """The same values, of which the user chose only these. The others are defaults, today's or a release's."""
        return self.model_construct(set(names), **dict(self))

    @classmethod
    def paths(cls) -> list[str]:
        """The options that name a file."""
        fields = cls.model_fields.items()
        return [name for name, each in fields if PATH in each.metadata or mentions(each.annotation, PATH)]


Chosen = TypeVar("Chosen", bound=Options)


@dataclass(frozen=True)
class Setup(Generic[Chosen]):
    """A model's options, and what it has fixed for good, as plain JSON values."""

    options: Chosen
    frozen: Mapping[str, Any] = field(default_factory=dict)

    def freezing(self, **values: Any) -> Self:
        return replace(self, frozen={**self.frozen, **values})

    def choosing(self, **options: Any) -> Self:
        """With other values, which do not count as the user's choice."""
        changed = self.options.model_copy(update=options)
        return replace(self, options=changed.with_chosen(self.options.model_fields_set))


Checked = TypeVar("Checked", bound=BaseModel)


def validate(kind: type[Checked], given: Mapping[str, Any], where: str = "", what: Text = OPTION) -> Checked:
    """Build `kind` from the user's values, or say which key breaks which rule."""
    try:
        return kind.model_validate(dict(given))
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = [str(part) for part in error["loc"]]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        raise unknown(what, key, _section(kind, path[:-1]).model_fields, where)
    place = Place(where) if where else None
    rule = _rule(error)
    if error["type"] == "missing":
        raise InputError("missing_key", say("{what} '{key}' is missing.", what=what, key=key), place=place)
    if not path:
        raise InputError("bad_value", say("{rule}.", rule=rule), place=place)
    if isinstance(error["input"], Mapping):  # the rule names the keys that matter
        raise InputError("bad_value", say("{what} '{key}': {rule}.", what=what, key=key, rule=rule), place=place)
    told = say("{what} '{key}': {rule} (given {given}).", what=what, key=key, rule=rule, given=repr(error["input"]))
    raise InputError("bad_value", told, place=place)


def _rule(error: Mapping[str, Any]) -> Text | str:
    """Pydantic's own messages are in English alone, so the common ones are ours."""
    context = error.get("ctx", {})
    rules = {
        "greater_than": say("it must be greater than {limit}", limit=context.get("gt")),
        "greater_than_equal": say("it must be greater than or equal to {limit}", limit=context.get("ge")),
        "less_than": say("it must be less than {limit}", limit=context.get("lt")),
        "less_than_equal": say("it must be less than or equal to {limit}", limit=context.get("le")),
        "float_parsing": say("it must be a valid number"),
        "int_parsing": say("it must be a valid integer"),
        "int_from_float": say("it must be a valid integer"),
        "literal_error": say("it must be {choices}", choices=context.get("expected")),
    }
    own: str = error["msg"].removeprefix("Value error, ").replace("Input should", "it must").rstrip(".")
    return rules.get(error["type"], own)


def _section(kind: type[BaseModel], path: list[str]) -> type[BaseModel]:
    """The nested table that `path` leads to."""
    for name in path:
        pending = [kind.model_fields[name].annotation] if name in kind.model_fields else []
        while pending:
            annotation = pending.pop()
            if isinstance(annotation, type) and issubclass(annotation, BaseModel):
                kind = annotation
                break
            pending.extend(get_args(annotation))
    return kind
