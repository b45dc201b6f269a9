"""Every figure that the five papers print, beside ours."""

from __future__ import annotations

from dataclasses import asdict

import pandas as pd

from bayesinfra.catalog import MODELS, find_model
from bayesinfra.decisions import printed as decisions
from bayesinfra.engine.results import Row
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import say

KEYS = ("paper", "name", "printed", "computed", "tolerance", "status", "note")


def rows(paper: str | None = None) -> list[Row]:
    """All rows, by paper; or those of the papers whose authors include `paper`."""
    printed = [row for name in MODELS for row in find_model(name).paper.printed()]
    printed.extend(decisions.printed())
    papers = list(dict.fromkeys(row.paper for row in printed))
    chosen = [each for each in papers if (paper or "").lower() in each.lower()]
    if not chosen:
        raise unknown(say("paper"), paper, papers)
    found = [asdict(row) | {"status": row.status} for each in chosen for row in printed if row.paper == each]
    return [{key: row[key] for key in KEYS} for row in found]


def reproduce(paper: str | None = None) -> pd.DataFrame:
    """The printed and the computed value of each figure, with a reason wherever they differ."""
    return pd.DataFrame(rows(paper))
