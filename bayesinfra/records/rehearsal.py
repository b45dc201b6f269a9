"""An error that advises flags also says what else will be needed, so that the second attempt is the last."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records

MOST_ATTEMPTS = 4


def rehearsed(read: Callable[[Reading], Records], reading: Reading) -> Records:
    """What `read` gives. If it fails, its remedy is tried, only to add what that meets to the message."""
    try:
        return read(reading)
    except InputError as error:
        if further := list(_further(read, reading, error.finding.remedy)):
            told = (say("With that: {then}", then=each.text, then_code=each.code) for each in further)
            raise error.advising(sentences(*told)) from None
        raise


def _further(read: Callable[[Reading], Records], reading: Reading, remedy: Mapping[str, Any]) -> Iterator[Finding]:
    for _ in range(MOST_ATTEMPTS):
        if not remedy:
            return
        reading = replace(reading, **{name: _joined(getattr(reading, name), new) for name, new in remedy.items()})
        try:
            notes = read(reading).notes
        except InputError as error:
            yield error.finding
            remedy = error.finding.remedy
        else:
            # Of the doubts on units, those that name a role are the ones that a flag for it would settle.
            yield from (note for note in notes if note.code == "unit" and "role" in note.values)
            return


def _joined(old: Any, new: Any) -> Any:
    if isinstance(new, Mapping):
        return {**old, **new}
    return [*old, *new] if isinstance(new, list) else new
