"""The keys that a message names, as the fields of a form and their labels."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from bayesinfra.engine.options import KEY, OPTION, SETTING
from bayesinfra.findings.finding import PARTS, Finding
from bayesinfra.findings.text import verbatim
from bayesinfra.page.advice import quoted, with_no_table
from bayesinfra.page.forms import Section
from bayesinfra.report.tables import worded


@dataclass(frozen=True)
class Labels:
    fields: dict[str, str]
    """Each key, and the name of its field."""
    shown: dict[str, str]
    """The label of each key, and of each table of keys."""

    @classmethod
    def of(cls, sections: Iterable[Section]) -> Labels:
        fields, shown = {}, {}
        for section in sections:
            for each in section.fields:
                fields[each.key], shown[each.key] = each.name, each.label
                if each.key.startswith(f"{section.name}."):
                    shown[section.name] = section.title
                    if not each.label.lower().startswith(section.title.lower()):
                        shown[each.key] = f"{section.title}: {each.label}"
        return cls(fields, shown)

    def field_of(self, error: Finding) -> str:
        """That of the first key that it names; for a table of keys, the first field inside."""
        named = (self._key(found, error) for found in _pattern().finditer(error.message))
        keys = [key for key in named if key]
        own = error.values.get("key")
        inner = [each for each in keys if each.startswith(f"{own}.")]
        key = next(iter(inner), own or next(iter(keys), error.values.get("name")))
        while isinstance(key, str) and key:
            inside = (name for each, name in self.fields.items() if each.startswith(f"{key}."))
            if name := self.fields.get(key) or next(inside, ""):
                return name
            key = key.rpartition(".")[0]
        return ""

    def put_in(self, message: str, finding: Finding) -> str:
        def labelled(found: re.Match[str]) -> str:
            if not (key := self._key(found, finding)):
                return found[0]
            table = key.removesuffix(f".{found['key']}") if key.startswith(f"{finding.values.get('key')}.") else key
            return quoted(self._label(key).removeprefix(f"{self._label(table)}: "))

        return _pattern().sub(labelled, message)

    def in_finding(self, finding: Finding) -> Finding:
        """For a study's report. A finding with a place is of one of the study's own files."""
        spelt = with_no_table if finding.place else str
        texts = {part: spelt(text) for part in PARTS if (text := getattr(finding, part))}
        labelled: dict[str, Any] = {part: verbatim(self.put_in(text, finding)) for part, text in texts.items()}
        return replace(finding, **labelled)

    def _key(self, found: re.Match[str], finding: Finding) -> str:
        """The whole key that a name in quotes stands for. Empty for the user's own words, and for any other."""
        values = finding.values | {"column": finding.place.column} if finding.place else finding.values
        name, own = found["key"], values.get("key")
        is_own = name == own or (own is None and name == values.get("name") and finding.code != "unknown")
        if not is_own and any(each in (name, repr(name)) for each in values.values() if isinstance(each, str)):
            return ""
        if finding.code == "bad_value" and any(f"{each}.".startswith(f"{own}.{name}.") for each in self.fields):
            return f"{own}.{name}"
        if name.partition(".")[0] in self.shown:
            return name
        return next((each for each in self.fields if found["called"] and each.endswith(f".{name}")), "")

    def _label(self, key: str) -> str:
        if key in self.shown:
            return self.shown[key]
        table, _, last = key.rpartition(".")
        return self._label(table) if last.isdecimal() else f"{self._label(table)}: {worded(last)}"


def _pattern() -> re.Pattern[str]:
    return re.compile(rf"(?P<called>(?:the )?(?:{KEY}|{OPTION}|{SETTING}) )?(?<![A-Za-z])'(?P<key>[a-z][^']*)'")
