"""A model's options: typed, checked, and settable from text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from bayesinfra.findings.errors import InputError, unknown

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
        for name, field in cls.model_fields.items():
            value = values.get(name)
            if not isinstance(value, str):
                continue
            if value.lower() == "none" and mentions(field.annotation, type(None)):
                values[name] = None
            elif mentions(field.annotation, tuple):
                values[name] = [part.strip() for part in value.replace("、", ",").split(",") if part.strip()]
        return values

    def with_chosen(self, names: Iterable[str]) -> Self:
        """The same values, of which the user chose only these. The others are defaults, today's or a release's."""
        return self.model_construct(set(names), **dict(self))

    @classmethod
    def paths(cls) -> list[str]:
        """The options that name a file."""
        fields = cls.model_fields.items()
        return [name for name, field in fields if PATH in field.metadata or mentions(field.annotation, PATH)]


Checked = TypeVar("Checked", bound=BaseModel)


def validate(kind: type[Checked], given: Mapping[str, Any], where: str = "", what: str = "option") -> Checked:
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
    prefix = f"{where}: " if where else ""
    rule = error["msg"].removeprefix("Value error, ").replace("Input should", "it must").rstrip(".")
    if error["type"] == "missing":
        raise InputError(f"{prefix}{what} '{key}' is missing.")
    if not path:
        raise InputError(f"{prefix}{rule}.")
    raise InputError(f"{prefix}{what} '{key}': {rule} (given {error['input']!r}).")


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
