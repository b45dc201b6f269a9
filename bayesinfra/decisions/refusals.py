"""Refusals that name a key of the study file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, say


def bad_key(code: str, key: str, meaning: Text, advice: Text | None = None) -> InputError:
    return InputError(code, say("key '{key}': {meaning}", key=key, meaning=meaning), advice=advice)


def missing_key(key: str, why: Text) -> InputError:
    return InputError("missing_key", say("key '{key}' is missing.", key=key), advice=why)


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Any refusal from inside is of what this key names."""
    try:
        yield
    except InputError as error:
        meaning = say("key '{key}': {meaning}", key=key, meaning=error.finding.lead)
        raise error.changed(meaning=meaning, place=None) from None
