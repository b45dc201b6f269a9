"""What the product raises."""

from __future__ import annotations

import copy
import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.language import LANGUAGES, current
from bayesinfra.findings.text import Text, say, sentences


class InputError(ValueError):
    """Bad input. Its `finding` is complete as it stands: where, which rule, and what to do."""

    def __init__(
        self,
        code: str,
        meaning: Text,
        *,
        evidence: Text | None = None,
        advice: Text | None = None,
        place: Place | None = None,
        remedy: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(code, meaning)
        self.finding = Finding(
            code, meaning, evidence=evidence, advice=advice, severity="error", place=place, remedy=dict(remedy or {})
        )

    def __str__(self) -> str:
        return self.finding.message

    def changed(self, **parts: Any) -> Self:
        """The same error, with other parts in its finding."""
        error = copy.copy(self)
        error.finding = replace(self.finding, **parts)
        return error

    def advising(self, advice: Text) -> Self:
        """With further advice."""
        return self.changed(advice=sentences(self.finding.advice, advice))

    def at(self, place: Place | None) -> Self:
        """As found at `place`, which then stands before any place of its own."""
        return self.changed(meaning=self.finding.lead, place=place) if place else self


class CellError(InputError):
    """Bad input that lies in certain `rows`, so that the other rows may still serve."""

    rows: Any = ()

    def in_rows(self, rows: Any) -> Self:
        self.rows = rows
        return self


class SamplingError(RuntimeError):
    """The sampler failed its checks twice, so there is no answer. `fit` holds the draws, to be examined."""

    def __init__(self, message: str, fit: Any = None) -> None:
        super().__init__(message)
        self.fit = fit


class FitWarning(UserWarning):
    """A fit's stored warning, repeated in Python wherever its numbers are asked for."""

    row: Mapping[str, Any]
    """Its code, message, values and place, as `--json` gives them."""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> FitWarning:
        warning = cls(f"{row['code']}: {row['message']}")
        warning.row = row
        return warning


def unknown(what: Text | str, name: object, valid: Iterable[object], where: str = "") -> InputError:
    """The error for a misspelt name: it suggests the nearest valid one and lists them all.

    `what` is a Text, or a name in the user's own input such as a column's.
    """
    names = [str(each) for each in valid]
    nearest = difflib.get_close_matches(str(name), names, n=1)
    return InputError(
        "unknown",
        say("unknown {what} '{name}'.", what=what, name=str(name)),
        evidence=say("Did you mean '{nearest}'?", nearest=nearest[0]) if nearest else None,
        advice=say("Valid: {valid:commas}.", valid=names) if names else say("Valid: none."),
        place=Place(where) if where else None,
    )


def known_language(name: str | None) -> str:
    """None is the one in use."""
    if name is not None and name not in LANGUAGES:
        raise unknown(say("language"), name, LANGUAGES)
    return name or current()
