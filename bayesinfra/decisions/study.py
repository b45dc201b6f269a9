"""What a study is. A subclass, with one line in `STUDIES`, gets the study file, `assess` and the report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bayesinfra.decisions.refusals import missing_key, under_key
from bayesinfra.decisions.usual import Usual
from bayesinfra.engine.options import Options
from bayesinfra.engine.results import Chart, Estimate, Table
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say
from bayesinfra.store.fit import Fit

STUDIES = {
    "annual-risk": "risk.study.AnnualRisk",
    "bridge-failure": "bridge.study.BridgeFailure",
    "pole-replacement": "poles.study.PoleReplacement",
    "repair-programme": "programme.study.RepairProgramme",
    "repair-timing": "repair.study.RepairTiming",
}
ROUGH = 0.2
"""A relative sampling error of a mean that a reader should know of."""


class Inputs(Options):
    """The keys of every study file."""

    study: str
    title: str = ""
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    interval: float = Field(default=0.9, gt=0, lt=1)
    basis: dict[str, Any] = Field(default_factory=dict)
    """Key or table to where its value comes from: 'assumed', 'calibrated …', or a source."""

    def usual(self) -> Mapping[str, Usual]:
        """The range outside which each key's value is more likely a slip than meant."""
        return {}


@dataclass(frozen=True)
class Findings:
    """What a study hands back. `tables` are the short ones that a reader wants first; `estimates` is everything."""

    sentence: Text
    """The answer and its interval, in one sentence."""
    estimates: Sequence[Estimate]
    tables: Sequence[Table]
    charts: Sequence[Chart]
    assumptions: Sequence[str]
    notes: Sequence[Finding] = ()
    detail: Text | None = None
    """The headline's second sentence. It gives way to a caution, and then leads the remarks."""
    lists: Sequence[Table] = ()
    """Tables with a row for each asset. Each is a sheet of the workbook, named by its title."""


class Study(ABC):
    name: ClassVar[str]
    title: ClassVar[Text]
    source: ClassVar[Text]
    Inputs: ClassVar[type[Inputs]]
    takes: ClassVar[Mapping[str, tuple[str, ...]]]
    """Each table of the study file that has a `fit` key, and the models that it accepts."""
    files: ClassVar[tuple[str, ...]] = ()
    """The keys, as 'table.key', that name a file of records relative to the study file."""

    @abstractmethod
    def run(self, inputs: Any, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        """`fits` is by table. An InputError names the key; the caller adds the file."""


def find_study(name: object) -> Study:
    if not isinstance(name, str) or name not in STUDIES:
        raise unknown(say("value for key 'study':"), name, STUDIES)
    module, _, kind = STUDIES[name].rpartition(".")
    found: Study = getattr(import_module(f"bayesinfra.decisions.{module}"), kind)()
    return found


def chosen_labels(key: str, wanted: Iterable[str], known: Sequence[str]) -> list[str]:
    """The labels that `key` names, or all of them if it names none."""
    labels = list(dict.fromkeys(wanted))
    for label in labels:
        if label not in known:
            with under_key(key):
                raise unknown(say("label"), label, filter(None, known))
    return labels or list(known)


def one_label(key: str, wanted: str | None, known: Sequence[str]) -> str:
    """The label that `key` names; it may be left out where there is only one."""
    labels = chosen_labels(key, [] if wanted is None else [wanted], known)
    if len(labels) > 1:
        raise missing_key(key, say("The fit has several. Name one of {labels:commas}.", labels=labels))
    return labels[0]


def paired(rng: np.random.Generator, *counts: int) -> list[np.ndarray]:
    """Indices that pair the draws of separate fits, using every draw of each.

    Fits with one seed share their random numbers, so draws of the same position are not independent.
    """
    return [np.resize(rng.permutation(count), max(counts)) for count in counts]


def few_draws(chances: np.ndarray) -> Iterator[Finding]:
    """A warning if the mean of these draws is rough."""
    if chances.any() and (error := chances.std() / chances.mean() / np.sqrt(len(chances))) > ROUGH:
        yield Finding(
            "few_draws",
            say(
                "The mean chance is rough: ± {error:percent} or more, and more likely too low than too high.",
                error=error,
            ),
            evidence=say("A few extreme posterior draws make most of it."),
            advice=say("Fit again with more draws (--draws)."),
        )
