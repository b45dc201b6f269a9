"""An index such as 0 to 100, cut into grades at stated bounds."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.cells.meaning import is_number, to_number
from bayesinfra.records.table import Records

FEW_SCORES = 20
MISSING = say("If it stands for a missing value, give it with --missing CODE.")


def falling(bounds: Sequence[float]) -> bool:
    """Whether a high score is good. With one bound it is taken to be."""
    return bounds[0] >= bounds[-1]


def labels(bounds: Sequence[float]) -> tuple[str, ...]:
    """The grades from best to worst. A score on a bound belongs with those above it."""
    edges = [f"{bound:g}" for bound in sorted(bounds)]
    rising = (f"under {edges[0]}", *(f"{low} to {high}" for low, high in pairwise(edges)), f"{edges[-1]}+")
    return rising[::-1] if falling(bounds) else rising


def _score(cell: str) -> float:
    try:
        return to_number(cell.removesuffix("%").removesuffix("点"))
    except ValueError:
        return np.nan


def graded(
    records: Records, name: str, bounds: Sequence[float], states: Sequence[str], *, zero_is_score: bool
) -> Records:
    """Cells that are already a grade's words stay as they are."""
    codes, cells = pd.factorize(records.frame[name])
    scores = np.array([_score(cell) for cell in cells], float)
    worded = np.isnan(scores)
    records.refuse(
        (worded & ~cells.isin(["", *states]))[codes],
        name,
        say("must be a score, since `bounds` are given"),
        code="not_a_score",
    )
    records.refuse(
        ((scores < 0) & (min(bounds) > 0))[codes], name, say("a score cannot be below 0"), MISSING, code="not_a_score"
    )
    above = np.searchsorted(sorted(bounds), scores, side="right")
    grades = np.array(states, dtype=object)[len(bounds) - above if falling(bounds) else above]
    cut = say("scores are cut at {bounds:all}; high is good.", bounds=bounds)
    if not falling(bounds):
        cut = say("scores are cut at {bounds:all}; low is good.", bounds=bounds)
    notes = [note("assumed", cut, place=Place(records.name))]
    zeros, others = (scores == 0)[codes], scores[codes][scores[codes] > 0]
    stand_apart = len(others) > 0 and zeros.sum() > max((others < min(bounds) / 2).sum(), 2)
    if falling(bounds) and stand_apart and not zero_is_score:
        advice = say(
            "If 0 means not inspected, add --missing {role}=0. If it is a score, add --set zero_is_score=true.",
            role=name,
        )
        records.refuse(zeros, name, say("a score of 0 lies far from the rest"), advice, code="sentinel")
    if len(others) > FEW_SCORES and others.max() < min(bounds):
        meaning = say("every score is below {least:g}. Are they on that scale?", least=min(bounds))
        notes.append(Finding("unit", meaning, place=Place(records.name)))
    return records.assign(**{name: np.where(worded, cells.to_numpy(object), grades)[codes]}).noting(*notes)


def refuse_uncut(records: Records, name: str) -> None:
    """Too many different numbers for grades are an index."""
    cells = [cell for cell in records.frame[name].unique() if is_number(cell)]
    if len(cells) <= FEW_SCORES and sum(_score(cell) % 0.5 > 0 for cell in cells) < 3:
        return
    scores = records.frame[name].map({cell: _score(cell) for cell in cells}).astype(float)
    bounds = ",".join(dict.fromkeys(f"{float(f'{bound:.2g}'):g}" for bound in scores.quantile([0.75, 0.25])))
    meaning = say(
        "{count:,} different numbers from {least:g} to {most:g} are an index, not grades.",
        count=len(cells),
        least=scores.min(),
        most=scores.max(),
    )
    advice = sentences(
        say(
            "Give the scores at which your grades change, from best to worst, as in --set bounds={bounds}.",
            bounds=bounds,
        ),
        say("If 0 means not inspected, add --missing {role}=0.", role=name) if (scores == 0).any() else None,
    )
    raise InputError("index", meaning, advice=advice, place=Place(records.name, column=records.headers.get(name, name)))
