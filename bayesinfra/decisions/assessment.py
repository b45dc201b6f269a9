"""Running a study, and its result as the JSON object that the commands share."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesinfra.decisions import sources, studyfile
from bayesinfra.decisions.study import Findings
from bayesinfra.decisions.usual import unusual
from bayesinfra.engine.results import Row
from bayesinfra.engine.sampling.diagnostics import Diagnostics
from bayesinfra.findings import language
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place, note
from bayesinfra.findings.headline import Headline
from bayesinfra.findings.text import say, sentences
from bayesinfra.store.fit import Fit
from bayesinfra.store.prediction import note_rows

NOT_MEASURED = {"assumed": say("Assumed, not measured"), "calibrated": say("Calibrated, not measured")}
"""A basis that starts with one of these words is repeated beside the answer."""


@contextmanager
def _placed(file: studyfile.StudyFile) -> Iterator[None]:
    """An error names the study's file."""
    try:
        yield
    except InputError as error:
        raise error.at(Place(file.where) if file.where else None) from None


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    file: studyfile.StudyFile
    used: tuple[sources.Used, ...]
    findings: Findings
    language: str

    @classmethod
    def run(
        cls,
        study: str | os.PathLike[str] | Mapping[str, Any],
        overrides: Mapping[str, Any],
        made: Mapping[str, Fit] | None = None,
    ) -> Self:
        """`made` holds fits to use in place of the model files of those names."""
        file = studyfile.read(study, overrides)
        with _placed(file):
            used = tuple(sources.gather(file.inputs, file.study.takes, made or {}))
        return cls._of(file, used)

    @classmethod
    def _of(cls, file: studyfile.StudyFile, used: tuple[sources.Used, ...]) -> Self:
        rng = np.random.default_rng(1 if file.inputs.seed is None else file.inputs.seed)
        with _placed(file):
            findings = file.study.run(file.inputs, {each.table: each.fit for each in used}, rng)
        slips = unusual({each.key: each.value for each in file.given}, file.inputs.usual())
        return cls(file, used, replace(findings, notes=[*slips, *findings.notes]), language.current())

    def as_spoken(self) -> Self:
        """In the language now in use. Its tables and figures are worded as it runs, so it may have to run again."""
        return self if self.language == language.current() else self._of(self.file, self.used)

    @property
    def title(self) -> str:
        return language.translated(self.file.inputs.title) or str(self.file.study.title)

    @property
    def interval(self) -> float:
        return self.file.inputs.interval

    @property
    def _doubts(self) -> list[Finding]:
        """The study's own findings, and the cautions of its fits."""
        return [*self.findings.notes, *(each for used in self.used for each in used.cautions)]

    @property
    def _headline(self) -> Headline:
        return Headline.of(sentences(self.findings.sentence, self.findings.detail), self._doubts)

    @property
    def sentence(self) -> str:
        """The recommendation with its uncertainty, and the gravest caution if there is one."""
        return str(self._headline.text)

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits, by the table of the study file that names each."""
        return {each.table: each.fit for each in self.used}

    @property
    def warnings(self) -> list[Finding]:
        """Those of each fit, then the study's own."""
        own = [each for each in self.findings.notes if each.is_warning]
        return [*(each for used in self.used for each in used.warnings), *own]

    @property
    def remarks(self) -> list[Finding]:
        """What belongs beside the answer without being a warning."""
        detail = self._headline.detail
        notes = [note("detail", detail)] if str(detail) else []
        notes += [each for each in self._doubts if not each.is_warning]
        for word, heading in NOT_MEASURED.items():
            if keys := self.file.resting_on(word):
                notes.append(note(word, say("{heading}: {keys:all}.", heading=heading, keys=keys)))
        return notes

    @cached_property
    def rows(self) -> list[Row]:
        return [estimate.row(self.interval) for estimate in self.findings.estimates]

    @property
    def diagnostics(self) -> Diagnostics:
        """The worst over the fits."""
        found = [each.fit.diagnostics for each in self.used]
        return Diagnostics(
            ok=all(each.ok for each in found),
            max_r_hat=max((each.max_r_hat for each in found if each.max_r_hat is not None), default=None),
            min_ess=min((each.min_ess for each in found if each.min_ess is not None), default=None),
            divergences=sum(each.divergences for each in found),
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.file.study.name,
            "records": sum(each.fit.count for each in self.used),
            "interval": self.interval,
            "rows": self.rows,
            "diagnostics": asdict(self.diagnostics),
            "warnings": note_rows(self.warnings),
            "remarks": note_rows(self.remarks),
            "answer": {"sentence": self.sentence},
            "fits": [each.row() for each in self.used],
            "inputs": list(map(asdict, self.file.given)),
        }
