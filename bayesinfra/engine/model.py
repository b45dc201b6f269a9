"""What a model is. Its eight parts give it reading, updating, saving, forecasts, the command line and the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self

from bayesinfra.engine import parts
from bayesinfra.engine.data import Data, Prepared
from bayesinfra.engine.fitted import AnyFitted
from bayesinfra.engine.graph import Priors, Statement
from bayesinfra.engine.options import Chosen, Setup, validate
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


@dataclass(frozen=True, kw_only=True)
class Model(Generic[Chosen, Prepared, AnyFitted]):
    name: str
    title: str
    question: str = ""
    """What it answers, as its user would ask it."""
    source: str
    """The paper or standard method, by authors and title."""
    saved_as: str = ""
    """The name under which a fit file finds it, if not its own."""

    options: parts.Options[Chosen, AnyFitted]
    table: parts.Table[Chosen, Prepared]
    prepare: Callable[[Setup[Chosen], Records, Priors], Data[Prepared]]
    """Collapse the fit's records: each once, from every step, sorted so that their order cannot matter."""
    statement: Statement
    tuning: parts.Tuning[Chosen, Prepared, AnyFitted] = field(default_factory=parts.Tuning)
    statistics: parts.Statistics[AnyFitted]
    quantities: parts.Quantities[Chosen, AnyFitted]
    report: parts.Report[AnyFitted]
    paper: parts.Paper[Chosen] = field(default_factory=parts.Paper)

    def configure(self, given: Mapping[str, Any], where: str = "") -> Spec[Chosen]:
        """With the user's options."""
        if self.options.taken_in is None:
            return Spec(validate(self.options.kind, given, where), model=self)
        setup = self.options.taken_in(given, where)
        return Spec(setup.options, setup.frozen, model=self)


@dataclass(frozen=True)
class Spec(Setup[Chosen]):
    """A model with its options chosen."""

    model: Model[Chosen, Any, Any] = field(kw_only=True)

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def kind(self) -> str:
        return self.model.saved_as or self.name

    @property
    def needs_records(self) -> bool:
        table = self.model.table
        return table.is_needed and not (table.needless_with and getattr(self.options, table.needless_with))

    def schema(self) -> Schema:
        return self.model.table.schema(self)

    def priors(self) -> Mapping[str, PriorSlot]:
        return self.model.options.priors(self)

    def prepare(self, records: Records, priors: Priors) -> Data[Any]:
        return self.model.prepare(self, records, priors)

    def reference(self, records: Records, priors: Priors) -> list[Table]:
        if self.model.paper.reference is None:
            raise InputError("no_reference", say("'{model}' has no reference method.", model=self.name))
        return list(self.model.paper.reference(self, records, priors))

    @property
    def choices(self) -> dict[str, Any]:
        """The options that a change of default leaves alone: those chosen, and those that have acted already."""
        return dict(self.options.model_dump(include={*self.options.model_fields_set, *self.model.options.at_reading}))

    @property
    def is_outdated(self) -> bool:
        """Whether an option that the user did not choose holds another value than today's default."""
        return bool(validate(self.model.options.kind, self.choices).model_dump() != self.options.model_dump())

    def set_up_as(self, setup: Setup[Chosen]) -> Self:
        return replace(self, options=setup.options, frozen=setup.frozen)

    def frozen_on(self, records: Records) -> Self:
        """With what the first records fix for good."""
        freeze = self.model.table.freeze
        return self.freezing(**freeze(self, records)) if freeze else self

    def suited(self, records: Records) -> Self:
        suited = self.model.options.suited
        return self.set_up_as(suited(self, records)) if suited else self

    def reconfigured(self, fit: Any, changes: Mapping[str, Any]) -> Self:
        """Under other options, for the records that `fit` holds."""
        part = self.model.options
        spec = replace(self, options=validate(part.kind, self.choices | dict(changes)))
        for name in part.at_reading:
            if getattr(spec.options, name) != getattr(self.options, name):
                told = say(
                    "option '{option}' acts when the records are read: to change it, fit the files again.", option=name
                )
                raise InputError("acts_at_reading", told)
        return self.set_up_as(part.changed(fit, spec, changes)) if part.changed else spec
