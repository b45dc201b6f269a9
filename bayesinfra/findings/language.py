"""The language in which text is shown. English is in the source, and each other language is a gettext catalogue."""

from __future__ import annotations

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

ENGLISH = "en"
LANGUAGES = {ENGLISH: "English", "ja": "日本語"}
CATALOGUES = Path(__file__).parents[1] / "locale"
_current: ContextVar[str] = ContextVar("language", default=ENGLISH)


def current() -> str:
    return _current.get()


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def switch(language: str) -> None:
    """Until the end of the `speaking` that this is called in."""
    _current.set(language)


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    if language == ENGLISH:
        return gettext.NullTranslations()
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with (CATALOGUES / f"{language}.po").open("rb") as source:
        mofile.write_mo(compiled, pofile.read_po(source))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))


def translated(english: str) -> str:
    """What the catalogue lacks, such as a user's own word, stays as it is."""
    return _catalogue(current()).gettext(english) if english else ""


def translated_for(count: int, one: str, several: str) -> str:
    return _catalogue(current()).ngettext(one, several, count)


def marked(english: str) -> str:
    """Puts a constant in the catalogue. It is `translated` later, where it is shown."""
    return english
