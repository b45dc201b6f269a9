"""When two rows are one record."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Identity:
    """They agree on `key`, and have a value in at least one of `labelled_by`."""

    key: tuple[str, ...] = ()
    labelled_by: tuple[str, ...] = ()
    edition: str = ""
    """A numeric column, such as the year of an annual file. Where a record's rows clash, the latest edition stands."""
    lasting: str = ""
    """A flag column, where only the rows that have it set stay the same in a later copy of the file."""
