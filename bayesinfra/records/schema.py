"""What a model declares about its table, and what a user may say about a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from bayesinfra.records.cells.headers import Header
    from bayesinfra.records.cells.raw import Cells, Parsed, Usual
    from bayesinfra.records.layout.assembly import Request
    from bayesinfra.records.table import Grid, Records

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
    lacking: str = ""
    """What else can be done for want of this column, as the end of a sentence: ", or …"."""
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
    parse: Callable[[Cells, Usual], Parsed] | None = None
    """For spellings of the model's own. It gets the cells, and the function that would otherwise read them."""


@dataclass(frozen=True)
class Wide:
    """A table with one `key` column and a column for each `label`, whose cells are `value`."""

    key: str
    label: str
    value: str
    key_optional: bool = False
    """Whether the key, a year, may have no header or be absent."""


@dataclass(frozen=True)
class Repeated:
    """Columns whose headers say what each is of: a count for each damage state, or a grade for each year."""

    wording: str
    """The layout, as an error lists it."""
    find: Callable[[Mapping[int, Header], Reading, bool], Mapping[int, Column]]
    """The columns among these headers, each named `role:label`; the flag is whether other roles show a header row."""
    instead_of: tuple[str, ...]
    """The roles that such a table does without."""
    needs: tuple[str, ...] = ()
    preferred: bool = False
    """Take them even if one of them alone would fill a form."""


@dataclass(frozen=True)
class Schema:
    """A model's columns, and the sets of them (`forms`) that make a table, most preferred first."""

    columns: tuple[Column, ...]
    forms: tuple[tuple[str, ...], ...]
    wide: Wide | None = None
    agencies: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each agency format the model takes: role to the agency reader's field that fills it by default."""
    special: Callable[[Grid], Records | None] | None = None
    """A reader for a layout of the model's own. It is tried first, and returns None for any other table."""
    repeated: Repeated | None = None
    arrange: Callable[[Records, Request], Records] | None = None
    """Puts a file's records in the form that the model stores, with the whole file as evidence of its layout."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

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
    usual_where: Sequence[str] = ()
    """The `where` of a fit's first records. Each applies unless `where` is about its column."""
    usual_columns: Mapping[str, str] = field(default_factory=dict)
    """The `columns` of a fit's first records. Each applies only if this file has that header too."""
    usual_units: Mapping[str, str] = field(default_factory=dict)
    """The `units` of a fit's first records. Each applies only if neither `units` nor the file states one."""
