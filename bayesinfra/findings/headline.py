"""What stands first in any result: the answer with its interval, and the one caution that matters most."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from bayesinfra.findings import language
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, sentences

MOST_WORDS = 50


@dataclass(frozen=True)
class Headline:
    text: Text
    """One or two sentences."""
    detail: Text
    """The answer's other sentences, to stand beneath it."""

    @classmethod
    def of(cls, answer: Text, findings: Iterable[Finding]) -> Headline:
        """The first sentence of `answer`; then the gravest caution, or else its second sentence if there is room.

        The other cautions are findings, which are shown as such.
        """
        first, *rest = answer.in_sentences()
        if gravest := cautions(findings)[:1]:
            return cls(sentences(first, *gravest), sentences(*rest))
        with language.speaking(language.ENGLISH):
            taken = 1 if len(str(sentences(first, *rest[:1])).split()) <= MOST_WORDS else 0
        return cls(sentences(first, *rest[:taken]), sentences(*rest[taken:]))


def cautions(findings: Iterable[Finding]) -> list[Text]:
    """What of these must stand beside the answer itself, the gravest first."""
    ranked = sorted(findings, key=lambda each: (each.code != "sampling_failed", not each.is_warning))
    return list(dict.fromkeys(each.meaning for each in ranked if each.in_headline))
