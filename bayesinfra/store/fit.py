"""A fitted model: its draws, the records and priors behind them, and what is known of their quality."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import pandas as pd
from pydantic import Field, model_validator

from bayesinfra.engine.data import Data, Prepared
from bayesinfra.engine.fitted import Fitted
from bayesinfra.engine.graph import Statement
from bayesinfra.engine.model import Spec
from bayesinfra.engine.options import Chosen, Options
from bayesinfra.engine.outlook import Outlook
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Chart, Estimate, Parameter, Row, Table
from bayesinfra.engine.sampling.diagnostics import Diagnostics
from bayesinfra.engine.sampling.tuning import Effort
from bayesinfra.findings.errors import InputError, SamplingError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.headline import Headline, cautions
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import say, sentences
from bayesinfra.records.table import Records
from bayesinfra.store.ledger import STEP, Ledger, Replay, Step

MOST_DRAWS = 2_000_000


class Settings(Options):
    """What the user chose beside the model's own options. Updates keep it."""

    title: str = ""
    seed: int = Field(default=1, ge=0, lt=2**63)
    interval: float = Field(default=0.9, gt=0, lt=1)
    draws: int | None = Field(default=None, ge=10, le=MOST_DRAWS)
    tune: int | None = Field(default=None, ge=10, le=MOST_DRAWS)
    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    where: list[str] = Field(default_factory=list)
    missing: list[str] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _quotable(cls, given: Any) -> Any:
        """Python will not print a whole number of thousands of digits, as the usual refusal would."""
        for name, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, int) and value.bit_length() > 256:
                raise ValueError(str(say("'{name}' has too many digits", name=name)))
        return given


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Fitted[Prepared], Generic[Chosen, Prepared]):
    """Generic in its model's options, and in what that model prepares. `bayesinfra.Fit` adds the verbs."""

    spec: Spec[Chosen]
    settings: Settings
    ledger: Ledger
    effort: Effort
    diagnostics: Diagnostics
    versions: Mapping[str, str]
    checks: tuple[Finding, ...] = ()
    sensitivity: tuple[Finding, ...] = ()
    findings: tuple[Finding, ...] = ()
    """What the sampler, the checks and the model had to say."""
    collapsed: tuple[Finding, ...] = ()
    """What was left out or assumed when the records were put together."""
    news: tuple[Finding, ...] = ()
    """What the call that made this fit had to say of its files. Not saved."""
    snapshot: Mapping[str, Any] = field(default_factory=dict)
    """The statement's equations, and what the model's report has saved."""
    tested: Mapping[str, Any] | None = None
    """Its last back-test; see `store.tested`."""

    @property
    def title(self) -> str:
        return translated(self.settings.title or self.spec.model.title)

    @property
    def options(self) -> Chosen:
        return self.spec.options

    @property
    def statement(self) -> Statement:
        return self.spec.model.statement

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def interval(self) -> float:
        return self.settings.interval

    @cached_property
    def replay(self) -> Replay:
        return self.ledger.replay(self.spec.model.table.identity).sorted(self.spec)

    @property
    def records(self) -> pd.DataFrame:
        return self.replay.kept

    @cached_property
    def data(self) -> Data[Prepared]:
        return self.spec.prepare(Records(self.records, dict(self.units)), self.priors)

    @property
    def measure(self) -> str:
        """What the hazard in its records is measured as, such as gust or PGA; "" if nothing has said."""
        return self.ledger.measure or str(self.spec.frozen.get("measure", ""))

    @cached_property
    def answer(self) -> Answer:
        found = self.spec.model.quantities.answer(self)
        is_unsaid = self.measure and "measure" not in found.text.all_values()
        measured = say("The hazard is measured as {measure}.", measure=self.measure) if is_unsaid else None
        headline = Headline.of(sentences(found.text, measured), self.findings)
        return replace(found, text=headline.text, detail=headline.detail, estimates=list(found.estimates))

    def has_all_of(self, step: Step) -> bool:
        """Whether all the rows that a step added still count, so that what was said of them may be repeated."""
        return self.ledger.stands(step) and not (self.replay.replaced[STEP] == step.number).any()

    def _all_notes(self) -> list[Finding]:
        steps = [note for step in self.ledger.standing for note in self.ledger.lasting_notes(step)]
        # Each note of revised rows counts those of the earlier steps too, so the last says it all.
        outdated = [note for note in steps if note.code == "revised"][:-1]
        steps = [note for note in steps if not any(note is each for each in outdated)]
        return list(dict.fromkeys([*self.findings, *self.collapsed, *steps]))

    @property
    def warnings(self) -> list[Finding]:
        return [note for note in self._all_notes() if note.is_warning]

    @property
    def remarks(self) -> list[Finding]:
        """Findings that are no warning, but belong beside the answer."""
        return [note for note in self.findings if not note.is_warning]

    @property
    def notes(self) -> list[Finding]:
        """What was skipped or assumed in the records."""
        return [note for note in self._all_notes() if not note.is_warning and note not in self.findings]

    @property
    def caution(self) -> str:
        """What the headline of everything built on this fit must say."""
        return str(sentences(*cautions(self.findings)))

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """Those of the model's that this fit has."""
        every = self.spec.model.quantities.parameters(self.spec, self.units)
        return {name: parameter for name, parameter in every.items() if name in self.posterior}

    def parameter_estimates(self) -> Iterator[Estimate]:
        for name, parameter in self.parameters.items():
            yield from self.elements(name, parameter.unit)

    def parameter_rows(self, interval: float | None = None) -> list[Row]:
        summary = self.spec.model.quantities.summary or Fit.parameter_estimates
        return [estimate.row(interval or self.interval) for estimate in summary(self)]

    def answer_rows(self) -> list[Row]:
        return [estimate.row(self.interval) for estimate in self.answer.estimates]

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        return self.spec.model.quantities.predicted(self.spec)

    @property
    def input_units(self) -> dict[str, str]:
        """The unit of each place at which a quantity is predicted, such as `age`."""
        return {each.name: each.unit_in(self) for one in self.quantities.values() for each in one.inputs}

    def evaluate(self, quantity: str, at: Mapping[str, Any]) -> Iterator[Estimate | Finding]:
        """A quantity's draws at each place, with any warnings about them."""
        if quantity not in self.quantities:
            raise unknown(say("quantity"), quantity, self.quantities)
        return self.quantities[quantity].evaluate(self, at)

    def outlook(self) -> Outlook[Any]:
        if (outlook := self.spec.model.statistics.outlook) is None:
            told = say("'{model}' has no outcome to forecast; `predict` gives its quantities.", model=self.spec.name)
            raise InputError("no_forecast", told)
        return outlook(self)

    def assumptions(self) -> list[str]:
        return list(self.spec.model.report.assumptions(self))

    def charts(self) -> Iterator[Chart]:
        return iter(self.spec.model.report.charts(self))

    def tables(self) -> list[Table]:
        return list(self.spec.model.report.tables(self))


AnyFit = TypeVar("AnyFit", bound=Fit)


def require_sound(fit: AnyFit) -> AnyFit:
    if not fit.diagnostics.ok:
        raise SamplingError(fit.diagnostics.finding.message, fit)
    return fit
