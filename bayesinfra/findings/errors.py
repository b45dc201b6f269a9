"""What the product says when input is wrong, doubtful or left out."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


class InputError(ValueError):
    """Bad input. The message is complete as it stands: where, which rule, and what to do."""

    def __init__(self, message: str = "", remedy: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.remedy = dict(remedy or {})
        """The keys of a `Reading` that the message advises, where it names their values."""


class CellError(InputError):
    """Bad input that lies in certain rows, so that the other rows may still serve."""

    def __init__(self, message: str, rows: Any = (), remedy: Mapping[str, Any] | None = None) -> None:
        super().__init__(message, remedy)
        self.rows = rows


class SamplingError(RuntimeError):
    """The sampler failed its checks twice, so there is no answer. `fit` holds the draws, to be examined."""

    def __init__(self, message: str, fit: Any = None) -> None:
        super().__init__(message)
        self.fit = fit


class FitWarning(UserWarning):
    """A fit's stored warning, repeated in Python wherever its numbers are asked for."""


@dataclass(frozen=True)
class Note:
    """Something the user should know: a warning, or (`warning=False`) what was skipped or assumed."""

    code: str
    message: str
    warning: bool = True
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The options that it advises, for `refit --as-advised`."""
    caution: str = ""
    """For a doubt so grave that the headline of everything built on the fit must carry it: one short sentence."""


def unknown(what: str, name: object, valid: Iterable[object], where: str = "") -> InputError:
    """The error for a misspelt name: it suggests the nearest valid one and lists them all."""
    names = [str(each) for each in valid]
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    prefix = f"{where}: " if where else ""
    return InputError(f"{prefix}unknown {what} '{name}'.{hint} Valid: {', '.join(names) or 'none'}.")
