"""A warning as a page shows it: what it means and what to do, with the evidence apart."""

from __future__ import annotations

import re

SENTENCE_END = re.compile(r"(?<!\b[Ee]q\.)(?<!\bFig\.)(?<=[.?]) (?=[A-Z`\d])")
VERBS = "add|check|choose|compare|correct|do not|fit|give|keep|label|look|make|name|raise|refit|see|set|take|try|use"
ADVICE = re.compile(rf"(?:^|[:;,] )(?:so )?(?:{VERBS}) |(?<!\S)--[a-z]|^`", re.IGNORECASE)


def parted(message: str) -> tuple[str, str, str]:
    """Its meaning, advice and evidence. A warning opens with its meaning, and gives advice as an order or a flag."""
    meaning, *rest = SENTENCE_END.split(message)
    advice = [each for each in rest if ADVICE.search(each)]
    return meaning, " ".join(advice), " ".join(each for each in rest if each not in advice)
