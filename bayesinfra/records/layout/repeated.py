"""Tables whose headers say what each column is of: a count for each damage state, or a grade for each year."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from bayesinfra.findings.text import Text
from bayesinfra.records.cells.headers import key
from bayesinfra.records.layout.matching import IDENTIFIER
from bayesinfra.records.schema import Column, Layout, Match, Reading
from bayesinfra.records.table import Header


@dataclass(frozen=True)
class Repeated(Layout):
    """Each such column becomes a role of its own, named `role:label`."""

    described: Text
    find: Callable[[Mapping[int, Header], Reading, bool], Mapping[int, Column]]
    """The columns among these headers; the flag is whether other roles show a header row."""
    instead_of: tuple[str, ...]
    """The roles that such a table does without."""
    needs: tuple[str, ...] = ()
    preferred: bool = False
    """Take them even if one of them alone would fill a form."""

    @property
    def wording(self) -> Text:
        return self.described

    @property
    def corner(self) -> str:
        return "asset"

    def joining(self, roles: Collection[str]) -> Layout:
        """A fit that holds one column of a table that has several, such as the collapses, goes on taking that one."""
        return self if self.instead_of[0] in roles else replace(self, preferred=False)

    def recognise(self, found: Match, headers: Sequence[Header], reading: Reading, named: Mapping[str, str]) -> Match:
        if not set(self.needs) <= found.headed | reading.fill.keys():
            return found
        places = {role: parts for role, parts in found.places.items() if role not in self.instead_of}
        taken = Match(places).taken
        free = {index: header for index, header in enumerate(headers) if header.text and index not in taken}
        columns = self.find(free, reading, bool(taken or found.rivals))
        if not columns or self._is_whole(found, named, taken | columns.keys()):
            return found
        places |= {column.name: {"whole": index} for index, column in columns.items()}
        rivals = {role: indices for role, indices in found.rivals.items() if role not in self.instead_of}
        # A row is one asset here, so its number says all that its name does.
        numbers = [index for index in rivals.get("asset", ()) if IDENTIFIER.search(key(headers[index].text))]
        if len(numbers) == 1:
            places["asset"] = {"whole": numbers[0]}
            del rivals["asset"]
        return Match(places, rivals, self.needs, added=tuple(columns.values()), replaced=self.instead_of)

    def _is_whole(self, found: Match, named: Mapping[str, str], would_take: set[int]) -> bool:
        """Whether the table is better read as it is."""
        if found.form is None or found.rivals.keys() & self.instead_of:
            return False
        chosen = any(named.get(role) for role in self.instead_of)
        would_lose = found.taken - would_take
        return chosen or not self.preferred or bool(would_lose)

    def intended(self, headers: Sequence[Header], reading: Reading) -> tuple[str, ...]:
        if not self.find(dict(enumerate(headers)), reading, True):
            return ()
        return self.needs or (self.corner,)
