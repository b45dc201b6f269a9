"""How large a source may be. Each limit is checked before the work that it guards."""

from __future__ import annotations

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import Text, say

MAX_BYTES = 4 * 2**30
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_WORKBOOK_CELLS = 100_000_000
MAX_EMPTY_CELLS = 2_000_000
"""In a sheet that is nearly all empty, from A1 to its last cell."""
ROWS, BYTES = say("rows"), say("bytes")


def check(name: str, amount: int, limit: int, what: Text) -> None:
    if amount > limit:
        raise InputError(
            "too_large",
            say("more than the limit of {limit:,} {what}.", limit=limit, what=what),
            advice=say("Split it into several files, or remove what the model does not use."),
            place=Place(name),
        )
