"""One group's fit, as a worker does it. All that it needs travels with it, so a cluster shares no files."""

from __future__ import annotations

import hashlib
import json
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayesinfra import progress
from bayesinfra.engine.model import Spec
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.sampling.nuts import CORES
from bayesinfra.findings import language, remedies
from bayesinfra.findings.errors import InputError
from bayesinfra.records.table import Records
from bayesinfra.store import fitfile, fitting, prediction
from bayesinfra.store.fit import Fit, Settings
from bayesinfra.store.intake import cleaned, content_digest, with_rows
from bayesinfra.version import VERSION

FITTED, SAMPLING_FAILED, REFUSED, CRASHED = "fitted", "sampling_failed", "refused", "crashed"
# The warning filters and figure styles that a fit sets belong to the whole process.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Task:
    label: str
    spec: Spec
    priors: Mapping[str, Prior]
    settings: Settings
    files: list[Records]
    report: bool
    again: bool = False
    language: str = field(default_factory=language.current)

    def cleaned_files(self) -> list[Records]:
        return with_rows([cleaned(self.spec, records) for records in self.files])

    def fingerprint(self) -> str:
        """It changes whenever the fit would, but not when other groups' rows come or go."""
        spec = self.spec
        parts = [
            VERSION,
            spec.name,
            getattr(spec.model.statement, "edition", ""),
            self.again,
            self.language,
            spec.options.model_dump(mode="json"),
            spec.frozen,
            {name: prior.text for name, prior in self.priors.items()},
            self.settings.model_dump(),
            [(content_digest(each.frame), each.units, each.measure) for each in self.files],
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Outcome:
    """`entry` is the group's line in the results; `files` holds its fit and report by suffix."""

    label: str
    entry: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    version: str = ""
    """Of the bayesinfra that made those files."""


def failure(label: str, status: str, message: str) -> Outcome:
    return Outcome(label, {"status": status, "message": message, "records": 0, "rows": [], "warnings": []})


def perform(task: Task) -> Outcome:
    os.environ.setdefault(CORES, "1")
    try:
        with _one_at_a_time, progress.silence(), language.speaking(task.language), remedies.spelt(remedies.as_flag):
            try:
                return _fit(task)
            except InputError as error:
                return failure(task.label, REFUSED, str(error))
    except Exception as error:  # one group's crash must not cost the others, and it is reported
        return failure(task.label, CRASHED, f"{type(error).__name__}: {error}")


def _fit(task: Task) -> Outcome:
    fit = fitting.first_fit(Fit, task.spec, task.cleaned_files(), task.priors, task.settings, again=task.again)
    result = prediction.envelope(fit, fit.parameter_rows())
    answers = fit.answer_rows()
    entry = {
        "status": FITTED if fit.diagnostics.ok else SAMPLING_FAILED,
        "message": fit.answer.sentence,
        "caution": fit.caution,
        "rows": [*result["rows"], *(row for row in answers if row not in result["rows"])],
        "headline": answers[fit.answer.lead] if answers and fit.answer.lead is not None else None,
        **{key: result[key] for key in ("records", "diagnostics", "warnings")},
    }
    written = {".nc": fitfile.to_bytes(fit)}
    if task.report:
        from bayesinfra.report.pages import fit_page

        written[".html"] = fit_page(fit, appendix=False).encode()
    return Outcome(task.label, entry, written, VERSION)
