"""A figure that a paper prints, beside the one computed here."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Printed:
    """One row of `reproduce`. `tolerance` is absolute; a row that does not match must say why in `note`."""

    paper: str
    name: str
    printed: float | None
    computed: float | None
    tolerance: float
    note: str = ""
    reproducible: bool = True

    @property
    def status(self) -> str:
        if not self.reproducible or self.printed is None or self.computed is None:
            return "not_reproducible"
        return "match" if abs(self.computed - self.printed) <= self.tolerance else "differs"
