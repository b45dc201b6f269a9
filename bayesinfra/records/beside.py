"""A table that is read beside the records, such as a map or published curves, which their flags do not reach."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import Text, say, sentences

IN_THE_FILE = say(
    "Correct the file itself. Surest is one table in a CSV file, in UTF-8, with decimal points, no thousands "
    "separators, and units in the headers."
)


@contextmanager
def advising_only(flags: Collection[str] = (), roles: Collection[str] = ()) -> Iterator[None]:
    """A refusal advises no flag but these, and for no role but these."""

    def applies(sentence: Text) -> bool:
        named, role = {flag for part in sentence.all_parts() for flag in part.flags}, sentence.values.get("role")
        return not named or (named <= set(flags) and role in (None, *roles))

    try:
        yield
    except InputError as error:
        meaning, advice = (
            each.in_sentences() if each else [] for each in (error.finding.meaning, error.finding.advice)
        )
        if all(map(applies, [*meaning, *advice])):
            raise
        raise error.changed(
            meaning=sentences(*(list(filter(applies, meaning)) or meaning)),
            advice=sentences(*filter(applies, advice), IN_THE_FILE),
            remedy={},
        ) from None
