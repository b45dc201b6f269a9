"""Something that the user should know, as data."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from typing import Any, Literal

from bayesinfra.findings.text import Text, say, sentences, verbatim

Severity = Literal["passed", "note", "caveat", "warning", "grave", "error"]
"""
passed   a check that found nothing
note     what was skipped or assumed, or what belongs beside the answer
caveat   a note whose meaning stands in the headline of everything built on the fit
warning  a doubt to judge before signing
grave    a warning that makes the answer unsafe; its meaning stands in the headline too
error    input that is refused
"""
PARTS = ("meaning", "evidence", "advice")


@dataclass(frozen=True)
class Place:
    """Where in the user's input. `row` is the line that an editor shows, and `column` is the header as written."""

    file: str
    row: int | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "file", str(self.file))
        object.__setattr__(self, "row", None if self.row is None else int(self.row))

    @property
    def text(self) -> Text:
        if self.row is not None and self.column is not None:
            return say("{file}, row {row}, column '{column}'", **asdict(self))
        if self.row is not None:
            return say("{file}, row {row}", file=self.file, row=self.row)
        if self.column is not None:
            return say("{file}, column '{column}'", file=self.file, column=self.column)
        return verbatim(self.file)


@dataclass(frozen=True)
class Finding:
    code: str
    meaning: Text
    """What is wrong or was done, in the engineer's words. One short sentence, if it is to stand in a headline."""
    _: KW_ONLY
    evidence: Text | None = None
    advice: Text | None = None
    severity: Severity = "warning"
    place: Place | None = None
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """What the advice names, for a program to take: a model's options, or in an error the keys of a `Reading`."""

    @property
    def is_warning(self) -> bool:
        return self.severity in ("warning", "grave", "error")

    @property
    def in_headline(self) -> bool:
        return self.severity in ("caveat", "grave")

    @property
    def passed(self) -> bool:
        return self.severity == "passed"

    @property
    def lead(self) -> Text:
        """The meaning, after its place."""
        return say("{place}: {meaning}", place=self.place.text, meaning=self.meaning) if self.place else self.meaning

    @property
    def text(self) -> Text:
        return sentences(self.lead, self.evidence, self.advice)

    @property
    def message(self) -> str:
        return str(self.text)

    @property
    def values(self) -> dict[str, Any]:
        """Those of all its templates."""
        found = sentences(self.advice, self.evidence, self.meaning).all_values()
        return {name: value for name, value in found.items() if name not in ("sentences", "verbatim")}

    def as_note(self) -> Finding:
        return replace(self, severity="note")

    def row(self) -> dict[str, Any]:
        """As `--json` gives it."""
        values = {name: _as_json(value) for name, value in self.values.items()}
        further = {"remedy": dict(self.remedy), "place": self.place and asdict(self.place), "values": values}
        return {"code": self.code, "message": self.message} | {key: each for key, each in further.items() if each}

    def saved(self) -> dict[str, Any]:
        """As JSON values, for `restored`."""
        texts = {part: text.saved() for part in PARTS if (text := getattr(self, part))}
        place = {"place": asdict(self.place)} if self.place else {}
        return {"code": self.code, "severity": self.severity, **texts, **place, "remedy": dict(self.remedy)}

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Finding:
        parts: dict[str, Any] = {part: Text.restored(saved[part]) for part in PARTS if part in saved}
        place = Place(**saved["place"]) if "place" in saved else None
        return cls(saved["code"], **parts, severity=saved["severity"], place=place, remedy=saved["remedy"])


def note(code: str, meaning: Text, *, advice: Text | None = None, place: Place | None = None) -> Finding:
    return Finding(code, meaning, advice=advice, severity="note", place=place)


def rows(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """For JSON, each once."""
    return [each.row() for each in dict.fromkeys(findings)]


def _as_json(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_as_json, value))
    if isinstance(value, dict):
        return {name: _as_json(each) for name, each in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Text) else value
