"""What a model declares about its table, and what a user may say about a file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text
from bayesinfra.records.table import Header, Lines, Records

Kind = Literal["number", "count", "year", "text", "grade", "flag", "time", "moment", "direction"]
"""How a column's cells are read.

number     float64
count      float64 holding whole numbers, none negative
year       float64 holding a calendar year (1944.0, 昭和34年, S34, or a date's year)
text       str, trimmed; "" where missing; leading zeros kept
grade      like text, with one spelling for each grade: 3.0 is "3", Ⅲ is "III"
flag       float64 0 or 1 (yes/no, true/false, 有/無)
time       datetime64[ns] without a zone
moment     float64 in the column's unit, from a number or from a date (as a decimal year)
direction  float64 degrees from north as written, from numbers or compass points; NaN if calm or variable
"""

ANY_UNIT = "any"
"""A column of no fixed dimension. Speeds become m/s; any other unit stays as the fit first met it."""
ASIDE = "_"
"""Begins the role of a column that only splits or selects rows. It may share its header with another role."""


@dataclass(frozen=True)
class Column:
    """One role in a model's table. Values are converted to `unit`; the limits apply after that."""

    name: str
    kind: Kind
    description: str
    aliases: tuple[str, ...] = ()
    unit: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    """On a text column it marks a scale of states, and is the highest number that one may have."""
    plausible: tuple[float, float] | None = None
    """Where the median should lie, in `unit`; outside it a warning names the likely unit."""
    missing: Literal["skip", "refuse", "keep"] = "skip"
    """What a missing cell does to its row when the form needs this column. Optional columns keep it."""
    otherwise: str = ""
    """For an any-unit column: the role that takes a file's values if they measure something else than the fit's."""
    spare_aliases: tuple[str, ...] = ()
    """Headers that fill the role only if no header is its name or an alias."""
    pattern: str = ""
    """A regular expression for more spare aliases. It must match a header's whole `key`."""
    hints: tuple[str, ...] = ()
    """Words that make a header worth suggesting for the role, but never give it the role."""
    suspects: str = ""
    """Like `pattern`, for headers that are not read unasked, but are asked about if the role stays empty."""
    leftover: bool = False
    """Whether, failing a header of its own, it takes the first unused column that names the rows."""
    lacking: Text | None = None
    """What else can be done for want of this column, as a sentence: "Or, …"."""
    beside: str = ""
    """A role that the table's form must have for this column to be read unasked."""
    partners: tuple[str, ...] = ()
    """Roles of which the table must have one too, as an earlier grade needs a later one. Alone, its header is free."""
    rounded: bool = False
    """For a count: it may be an estimate with a fraction, and is rounded."""
    tally: bool = False
    """For a count: it says how many assets a row stands for, as a role named `count` always does."""
    hazard: bool = False
    """Whether it is the hazard's size, whose unit does not say what is measured. A table has at most one such."""
    parse: Callable[[Any, Any], Any] | None = None
    """For spellings of the model's own. From the `Cells`, and the `Usual` way to read them, it makes a `Parsed`."""


class Layout:
    """A way to set out a table, other than a column for each role: how it is recognised, and how it becomes records.

    The reader offers every table to each of a schema's layouts, at each of these steps in turn. A layout overrides
    the steps that concern it. `records.layout` has `Wide`, `Repeated`, `Freeform` and `Converted`.
    """

    @property
    def wording(self) -> Text | None:
        """The layout as it is listed beside the forms, if it is."""
        return None

    @property
    def corner(self) -> str:
        """The role of the first column, where its header is blank and the others are years."""
        return ""

    def joining(self, roles: Collection[str]) -> Layout:
        """The layout for records that will join a fit which has these roles."""
        return self

    def read(self, page: Lines, reading: Reading) -> Records | None:
        """The records of a page that has no plain header; None for any other page."""
        return None

    def recognise(self, found: Match, headers: Sequence[Header], reading: Reading, named: Mapping[str, str]) -> Match:
        """What a row of headers means in this layout. `named` is each role's header as given or remembered."""
        return found

    def confirm(self, page: Lines, heading: Heading, request: Request) -> tuple[Heading, list[Finding]]:
        """The chosen heading, completed by what the cells below it show; and what to say of that."""
        return heading, []

    def intended(self, headers: Sequence[Header], reading: Reading) -> tuple[str, ...]:
        """For a table that is refused: the roles that it needs, if its headers show that it is meant to be this."""
        return ()

    def arrange(self, records: Records, request: Request) -> Records:
        """A file's records in the form that the model stores, with the whole file as evidence."""
        return records


@dataclass(frozen=True)
class Schema:
    """A model's columns, and the sets of them (`forms`) that make a table, most preferred first."""

    columns: tuple[Column, ...]
    forms: tuple[tuple[str, ...], ...]
    layouts: tuple[Layout, ...] = ()
    agencies: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each agency format the model takes: role to the agency reader's field that fills it by default."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def other_layouts(self) -> list[str]:
        """The wording of each layout that is listed beside the forms."""
        return [str(layout.wording) for layout in self.layouts if layout.wording]

    @property
    def hazard(self) -> str:
        """The role that is the hazard's size, if there is one."""
        return next((column.name for column in self.columns if column.hazard), "")


@dataclass(frozen=True)
class Reading:
    """The user's word on how to read a file, where its content does not settle it."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role to header (`--column`)."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Role to the unit that the file is written in (`--unit`)."""
    measure: str | None = None
    """What the hazard's column measures, such as gust or PGA (`--measure`)."""
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    where: Sequence[str] = ()
    """Conditions that a row must meet to be kept (`--where`)."""
    missing: Sequence[str] = ()
    """Codes for a missing value, in any column or as `role=code` (`--missing`)."""
    fill: Mapping[str, str] = field(default_factory=dict)
    """Role to the value that it has in every row, where the file has no such column (`--fill`)."""
    counts: Literal["exact", "cumulative"] | None = None
    """Whether a count by state is of that state alone, or of that state or worse."""
    map: Sequence[str] = ()
    """The map from which each row takes its intensity (`--map`); a ShakeMap may come as two files."""
    usual_measure: str = ""
    """That of the fit which the records will join. It chooses among a map's layers."""
    usual_where: Sequence[str] = ()
    """The `where` of a fit's first records. Each applies unless `where` is about its column."""
    usual_columns: Mapping[str, str] = field(default_factory=dict)
    """The `columns` of a fit's first records. Each applies only if this file has that header too."""
    usual_units: Mapping[str, str] = field(default_factory=dict)
    """The `units` of a fit's first records. Each applies only if neither `units` nor the file states one."""


@dataclass(frozen=True)
class Request:
    """What is asked of a source."""

    schema: Schema
    reading: Reading
    joined: Mapping[str, str] | None
    """The units of the fit that the records join, if there is one."""


@dataclass(frozen=True)
class Stack:
    """One `key` column, and a column for each `label` whose cells are `value`. Each cell is a record."""

    key: str
    label: str
    value: str


@dataclass
class Match:
    """How one row of headers meets a schema."""

    places: dict[str, dict[str, int]] = field(default_factory=dict)
    """Role to its column; or, for a time that is split, to the column of each part."""
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """Role to the columns that fit it equally well."""
    form: tuple[str, ...] | None = None
    stack: Stack | None = None
    """How the columns that fill no role become records, if they do."""
    added: tuple[Column, ...] = ()
    """The roles that this file adds to the schema: one for each year or state that it has a column for."""
    replaced: tuple[str, ...] = ()
    """The roles that those stand in for."""

    @property
    def headed(self) -> set[str]:
        """The roles that have a column, or several that fit."""
        return self.places.keys() | self.rivals.keys()

    @property
    def taken(self) -> set[int]:
        """The columns that fill a role of the model."""
        return {index for role, parts in self.places.items() if not role.startswith(ASIDE) for index in parts.values()}

    @property
    def used(self) -> set[int]:
        return {index for parts in self.places.values() for index in parts.values()}

    @property
    def score(self) -> float:
        return len(self.places) + 0.25 * len(self.rivals) + 0.5 * bool(self.stack)


@dataclass(frozen=True)
class Heading:
    """The header, which takes up rows `first` to `last` (counted from 0), and how it meets the schema."""

    first: int
    last: int
    headers: list[Header]
    match: Match

    @property
    def complete(self) -> bool:
        return self.match.form is not None or self.match.stack is not None

    @property
    def merit(self) -> tuple[bool, float, int]:
        return self.complete, self.match.score, len({header.text for header in self.headers} - {""})
