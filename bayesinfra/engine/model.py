"""What a model is. A subclass gets reading, updating, saving, the command line and the report."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.engine import outcome
from bayesinfra.engine.options import Options, validate
from bayesinfra.engine.outcome import Outcome
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Chart, Estimate, Lognormal, Pointwise, Table
from bayesinfra.engine.sampling.tuning import Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records

if TYPE_CHECKING:
    from bayesinfra.engine.graph import Graph
    from bayesinfra.engine.outlook import Outlook
    from bayesinfra.engine.sampling.nuts import Run
    from bayesinfra.store.fit import Fit


@dataclass(frozen=True)
class Identity:
    """When two rows are one record: they agree on `key`, and have a value in at least one of `labelled_by`."""

    key: tuple[str, ...] = ()
    labelled_by: tuple[str, ...] = ()
    edition: str = ""
    """A numeric column, such as the year of an annual file. Where a record's rows clash, the latest edition stands."""
    lasting: str = ""
    """A flag column, where only the rows that have it set stay the same in a later copy of the file."""


@dataclass(frozen=True)
class Data:
    """All of a fit's records, collapsed to what the likelihood needs."""

    arrays: Mapping[str, ArrayLike]
    """Each becomes a `pm.Data`, so it may change, in length too, without a recompile. No NaN."""
    coords: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Labels of the parameters' dimensions. Another length means another compile."""
    structure: Mapping[str, Hashable] = field(default_factory=dict)
    """Whatever else about the records shapes the graph. Keep it small: each value is a compile."""
    start: Mapping[str, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    """Where chains begin, as (value, ± spread): in its own units for a variable made by `Graph.prior` that
    has no `Step`, and on the sampler's unbounded scale for any other. By default, near the prior's median or zero."""
    notes: Sequence[Finding] = ()
    count: int | None = None
    """How many records are fitted, where that is not the number of rows."""
    detail: Any = None
    """The model's own, for its checks and figures. Rebuilt from the records; never saved."""
    observed: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The values of each observed variable."""
    dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Of those, and of each array that the statement reads. One that `coords` lacks counts records, of any number."""

    def lengths(self) -> dict[str, int]:
        """Of the dimensions that count records."""
        arrays = {**self.arrays, **self.observed}
        pairs = (pair for name, dims in self.dims.items() for pair in zip(dims, np.shape(arrays[name]), strict=True))
        return {dim: length for dim, length in pairs if dim not in self.coords}

    def all_coords(self) -> dict[str, Sequence[Any]]:
        return {**self.coords, **{dim: range(length) for dim, length in self.lengths().items()}}


@dataclass(frozen=True)
class Parameter:
    description: str
    unit: str = ""


@dataclass(frozen=True)
class Effort:
    """How the sampler runs."""

    tune: int = 500
    draws: int = 1000
    chains: int = 4
    target_accept: float = 0.8
    low_rank: bool = False
    """Adapt to strong correlations between parameters."""


class Model(ABC):
    """A model with its options chosen. `frozen` holds what it fixed at the first fit, as plain JSON values."""

    name: str
    title: str
    question: str = ""
    """What it answers, as its user would ask it."""
    source: str
    """The paper or standard method, by authors and title."""
    example: str
    """A few lines of CSV that `read` accepts."""
    Options: ClassVar[type[Options]] = Options
    needs_records: ClassVar[bool] = True
    explanatory: ClassVar[tuple[str, ...]] = ("group",)
    """Columns that may differ between fits that `compare` takes as being of the same records."""
    former: ClassVar[Mapping[str, Any]] = {}
    """For each option added since format 1 whose default changes the answer: the value that gives the old one."""
    superseded: ClassVar[Mapping[str, Any]] = {}
    """For each option whose default has changed since format 2: the default that it had."""
    superseded_priors: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Likewise, the defaults that a prior had."""
    at_reading: ClassVar[tuple[str, ...]] = ()
    """Options that act when a file is read, or on what is frozen, so that `refit` cannot change them."""
    leaning: ClassVar[tuple[str, ...]] = ()
    """Codes of its remarks that say why the default priors count. Beside one, `prior_dominates` is no warning."""

    def __init__(self, options: Any, frozen: Mapping[str, Any] | None = None) -> None:
        self.options = options
        self.frozen = dict(frozen or {})

    @classmethod
    def configure(cls, given: Mapping[str, Any], where: str = "") -> Self:
        """The model with the user's options. Override to take a file's content into `frozen`."""
        return cls(validate(cls.Options, given, where))

    @classmethod
    def restored(cls, saved: Mapping[str, Any], frozen: Mapping[str, Any], where: str = "") -> Self:
        """The model as a fit file describes it."""
        return cls(validate(cls.Options, saved, where), frozen)

    @property
    def choices(self) -> dict[str, Any]:
        """The options that a change of default leaves alone: those chosen, and those that have acted already."""
        return dict(self.options.model_dump(include={*self.options.model_fields_set, *self.at_reading}))

    @property
    def is_outdated(self) -> bool:
        """Whether an option that the user did not choose holds the default of an earlier release."""
        return bool(validate(self.Options, self.choices).model_dump() != self.options.model_dump())

    @property
    def kind(self) -> str:
        """The name under which a fit file finds this class."""
        return self.name

    @property
    def edition(self) -> str:
        """What tells this statement from another of the same class, options and frozen values; mostly nothing."""
        return ""

    @property
    def variant(self) -> Hashable:
        """All that shapes the statement, beside the data. Each value is a compile, so a model may name less."""
        return self.edition, self.options.model_dump_json(), json.dumps(self.frozen)

    def reconfigured(self, fit: Fit, changes: Mapping[str, Any]) -> Self:
        """The model under other options, for the records that `fit` holds. Override to freeze them afresh."""
        options = validate(self.Options, self.choices | dict(changes))
        for name in self.at_reading:
            if getattr(options, name) != getattr(self.options, name):
                raise InputError(f"option '{name}' acts when the records are read: to change it, fit the files again.")
        return type(self)(options, self.frozen)

    @abstractmethod
    def schema(self) -> Schema: ...

    def identity(self) -> Identity:
        return Identity()

    def clean(self, records: Records) -> Records:
        """Check one file against the model's own rules. What is returned is what the fit stores."""
        return records

    def freeze(self, records: Records) -> Mapping[str, Any]:
        """What to fix for good from the first records, such as a covariate's scale."""
        return {}

    def suited(self, records: Records) -> Self:
        """The model for what all its records measure and name, such as wind or stations; never for their values.

        Its default priors may follow that.
        """
        return self

    @abstractmethod
    def priors(self) -> Mapping[str, PriorSlot]: ...

    @abstractmethod
    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        """Collapse the fit's records: each once, from every step, sorted so that their order cannot matter."""

    def require_told(self, records: Records, data: Data) -> None:
        """Refuse, with the choices, records that together may mean two things. A saved fit is not asked again."""
        return

    @abstractmethod
    def build(self, graph: Graph) -> None:
        """The statement: priors by name, and records as observed variables. This runs inside the `pm.Model`."""

    def tuning(self, graph: Graph) -> Tuning:
        """How the sampler departs from the statement that has just been built. By default it does not."""
        return Tuning()

    def effort(self, data: Data) -> Effort:
        return Effort()

    def blend(self, fit_part: Callable[[Model], Fit]) -> Run | None:
        """For a statement that chooses among simpler models, which NUTS cannot do: its draws, from fits of those."""
        return None

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        """More posterior variables, computed in NumPy: name to (dimensions, draws along the first axis)."""
        return {}

    def recover(self, fit: Fit) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        """As `derive`, for the statement's free variables that a fit of format 1 held in another form."""
        return {}

    def snapshot(self, fit: Fit) -> Mapping[str, Any]:
        """JSON values to save with the fit, for a report that could not work them out again."""
        return {}

    @abstractmethod
    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        """The posterior variables that `summary` shows; one that a fit lacks is passed over."""

    def summary(self, fit: Fit) -> Iterable[Estimate]:
        for name, parameter in self.parameters(fit.units).items():
            if name in fit.posterior:
                yield from fit.elements(name, parameter.unit)

    @abstractmethod
    def quantities(self) -> Mapping[str, Quantity]: ...

    @abstractmethod
    def answer(self, fit: Fit) -> Answer: ...

    def caution(self, fit: Fit) -> str:
        """As `Note.caution`, where it must be worked out afresh: fits of format 1 have none saved."""
        return ""

    def outcomes(self, fit: Fit, new: Records | None = None) -> Sequence[Outcome]:
        """Simulate and score, for the fit's own records or for `new` ones: one for each observed variable.

        New records that the fit can say nothing of are passed over.
        """
        return ()

    def outlook(self, fit: Fit) -> Outlook:
        """What `forecast` and `backtest` are of."""
        raise InputError(f"'{self.name}' has no outcome to forecast; `predict` gives its quantities.")

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Finding]:
        """Does the model fit these records? Each failure becomes a `misfit` warning. Not asked if there are none."""
        return outcome.check(self.outcomes(fit), rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Finding | None:
        """How the new rows look to the old fit; None if it has nothing to say of them."""
        return outcome.surprise(self.outcomes(fit, new), rng)

    def pointwise(self, fit: Fit) -> Pointwise:
        if not (scored := [each for each in self.outcomes(fit) if each.left_out]):
            raise InputError(f"'{self.name}' fits cannot be compared.")
        return outcome.pointwise(scored)

    def thin(self, fit: Fit) -> Sequence[str]:
        """Places, such as 'group shed', of which one remark says that they rest on the priors; no prior repeats it."""
        return ()

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        """Further warnings, and findings (`warning=False`) that every summary repeats. Stored in the fit."""
        return ()

    @abstractmethod
    def assumptions(self, fit: Fit) -> Iterable[str]:
        """What a reader who signs on these numbers is taking for granted."""

    @abstractmethod
    def charts(self, fit: Fit) -> Iterable[Chart]: ...

    def tables(self, fit: Fit) -> Iterable[Table]:
        """Further tables for the report."""
        return ()

    def lognormals(self, fit: Fit) -> Iterable[Lognormal]:
        """Fragility curves against the schema's hazard, for `export`."""
        raise InputError(f"A '{self.name}' fit has no fragility curves; `--to xlsx` takes any fit.")

    def legible(self, rows: pd.DataFrame) -> Mapping[str, pd.Series]:
        """Columns of the report's table of records that read better as text than as they are stored."""
        return {}

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        """The paper's own method in plain NumPy, on the records in the order given; there may be none."""
        raise InputError(f"'{self.name}' has no reference method.")

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        """The paper's printed figures beside ours, computed on the spot, for `reproduce`."""
        return ()
