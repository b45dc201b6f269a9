"""Text for users: a whole template and its values, filled in only when it is shown.

A template is a sentence or a whole phrase in English, with named places: `{level:number} m/s`. It is also the key
of a gettext catalogue, so it must be a literal in a call of `say`, `say_n` or `said`.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesinfra.findings import remedies, words
from bayesinfra.findings.language import marked, translated, translated_for

SENTENCES = "{sentences:sentences}"


def _listed(items: Iterable[Any], most: int = 6) -> str:
    """'a, b and c', or 'a, b, … and 12 more'."""
    names = list(map(_shown, items))
    if len(names) > most:
        return translated(marked("{first} and {more:,} more")).format(
            first=_commas(names[:most]), more=len(names) - most
        )
    if len(names) < 2:
        return "".join(names)
    return translated(marked("{first} and {last}")).format(first=_commas(names[:-1]), last=names[-1])


def _commas(items: Iterable[Any]) -> str:
    return translated(marked(", ")).join(map(_shown, items))


def _sentences(items: Iterable[Any]) -> str:
    """Japanese leaves no space after its full stop."""
    shown = (each if each.endswith("。") else f"{each} " for each in map(_shown, items) if each)
    return "".join(shown).removesuffix(" ")


def _percent(share: float) -> str:
    side, _, bound = (shown := words.percent(share)).partition(" ")
    bounds = {"under": marked("under {bound}"), "over": marked("over {bound}")}
    return translated(bounds[side]).format(bound=bound) if bound else shown


STYLES: Mapping[str, Callable[[Any], str]] = {
    "number": words.number,
    "rough": lambda value: words.number(value, digits=2),
    "count": "{:,.0f}".format,
    "percent": _percent,
    "level": words.level,
    "cell": lambda value: translated(words.cell(value)),
    "setting": words.setting,
    "flags": lambda options: remedies.respelt(words.flags(options)),
    "term": lambda name: translated(str(name)),
    "opening": lambda phrase: str(phrase)[:1].upper() + str(phrase)[1:],
    "numbers": lambda values: _listed(map(words.number, values)),
    "few": lambda items: _listed(items, 3),
    "many": lambda items: _listed(items, 16),
    "all": lambda items: _listed(items, len(items)),
    "commas": _commas,
    "clauses": lambda items: translated(marked("; ")).join(map(_shown, items)),
    "sentences": _sentences,
}
"""What may follow the colon in a template, beside Python's own formats."""


@dataclass(frozen=True, eq=False)
class Text:
    template: str
    values: Mapping[str, Any] = field(default_factory=dict)
    """Numbers, the user's own words, other Texts, and lists and mappings of those. Some may be only for code."""
    plural: str = ""
    """The template for a `count` other than 1."""

    def __str__(self) -> str:
        if self.plural:
            template = translated_for(round(self.values["count"]), self.template, self.plural)
        else:
            template = translated(self.template)
        # Not `str.format`, which would let a template from a fit file reach into the attributes of its values.
        filled = []
        for literal, name, style, _ in string.Formatter().parse(template):
            filled += [literal, _shown(self.values[name], style)] if name else [literal]
        return remedies.respelt("".join(filled)) if self.flags else "".join(filled)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and (self.template, str(self)) == (other.template, str(other))

    def __hash__(self) -> int:
        return hash(self.template)

    @property
    def flags(self) -> list[str]:
        """Those of the command line that it names, which are the same in every language."""
        given = (each for each in self.values.values() if isinstance(each, str) and each.startswith("--"))
        return [f"--{flag.name}" for each in (self.template, *given) for flag in remedies.named_in(each)]

    def in_sentences(self) -> list[Text]:
        """Itself, or the sentences that it was put together from."""
        if self.template != SENTENCES:
            return [self]
        return [sentence for each in self.values["sentences"] for sentence in each.in_sentences()]

    def all_values(self) -> dict[str, Any]:
        """Its values and, where it has none of their names, those of the Texts inside it."""
        return {name: value for text in self.all_parts() for name, value in text.values.items()}

    def all_parts(self) -> Iterator[Text]:
        """The Texts inside it, however deep, and last itself."""
        for value in self.values.values():
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, Text):
                    yield from each.all_parts()
        yield self

    def saved(self) -> dict[str, Any]:
        """As JSON values, for `restored`."""
        plural = {"plural": self.plural} if self.plural else {}
        return {"template": self.template, **plural, "values": {k: _saved(v) for k, v in self.values.items()}}

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Text:
        values = {name: _restored(value) for name, value in saved["values"].items()}
        return cls(saved["template"], values, saved.get("plural", ""))


def say(template: str, /, **values: Any) -> Text:
    return Text(template, {name: _plain(value) for name, value in values.items()})


def say_n(one: str, several: str, /, count: float, **values: Any) -> Text:
    """`one` if `count` is 1, or else `several`."""
    return Text(one, say(one, count=count, **values).values, several)


def said(template: str, /, **values: Any) -> str:
    """Filled in at once, for what is made afresh each time that it is shown: a caption, a label, an assumption."""
    return str(say(template, **values))


def verbatim(written: str) -> Text:
    """Words that are not ours to translate: the user's, or a library's."""
    return Text("{verbatim}", {"verbatim": written})


def sentences(*texts: Text | None) -> Text:
    """One after another, without those that are None."""
    return Text(SENTENCES, {"sentences": [each for each in texts if each is not None]})


def amount(value: float | str, unit: str = "", style: str = "number") -> Text:
    """'28.6 m/s', or the number alone where there is no unit."""
    number = f"{{value:{style}}}" if style else "{value}"
    return Text(f"{number} {{unit:term}}" if unit else number, {"value": _plain(value), "unit": unit})


def span(low: float | str, high: float | str, unit: str = "", style: str = "number") -> Text:
    """'3.1 to 4.2 m', or one value where both ends read alike."""
    if _shown(low, style) == _shown(high, style):
        return amount(high, unit, style)
    return say("{low} to {high}", low=amount(low, "", style), high=amount(high, unit, style))


def heading(name: Text | str, unit: str) -> str:
    """'speed (m/s)', for a column or an axis."""
    return words.heading(str(name), translated(unit))


def _shown(value: Any, style: str | None = None) -> str:
    if style:
        return STYLES[style](value) if style in STYLES else format(value, style)
    if isinstance(value, list):
        return _listed(value)
    if isinstance(value, dict):
        return _commas(f"{translated(name)} {_shown(each)}" for name, each in value.items())
    return words.plain(value)


def _plain(value: Any) -> Any:
    """In the types of JSON, so that a Text reads the same after it has been saved."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, Text | str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, Iterable) else str(value)


def _saved(value: Any) -> Any:
    if isinstance(value, Text):
        return value.saved()
    if isinstance(value, dict):
        return {"mapping": {name: _saved(each) for name, each in value.items()}}
    return list(map(_saved, value)) if isinstance(value, list) else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and "mapping" in value:
        return {name: _restored(each) for name, each in value["mapping"].items()}
    if isinstance(value, dict):
        return Text.restored(value)
    return list(map(_restored, value)) if isinstance(value, list) else value
