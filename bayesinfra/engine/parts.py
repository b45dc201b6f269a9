"""The parts of a model. Each is a few plain functions from the file of its name; most may be left out.

They are generic in the model's options, in what its `prepare` gives, and in its kind of fit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
import pandas as pd

from bayesinfra.engine.checks import Statistic
from bayesinfra.engine.data import Data, Prepared
from bayesinfra.engine.fitted import AnyFitted, Variables
from bayesinfra.engine.graph import Graph, Priors
from bayesinfra.engine.options import Chosen, Setup
from bayesinfra.engine.outlook import Outlook
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.slots import PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Answer, Chart, Estimate, Lognormal, Parameter, Pointwise
from bayesinfra.engine.results import Table as ResultTable
from bayesinfra.engine.sampling import tuning
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.findings.finding import Finding
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


def nothing(*_: Any) -> tuple[()]:
    return ()


@dataclass(frozen=True)
class Options(Generic[Chosen, AnyFitted]):
    """What the user may choose."""

    kind: type[Chosen]
    priors: Callable[[Setup[Chosen]], Mapping[str, PriorSlot]]
    at_reading: tuple[str, ...] = ()
    """Options that act when a file is read, or on what is frozen, so that `refit` cannot change them."""
    taken_in: Callable[[Mapping[str, Any], str], Setup[Chosen]] | None = None
    """From the user's values and where they stand, if that takes more than their types: a file's content, say."""
    suited: Callable[[Setup[Chosen], Records], Setup[Chosen]] | None = None
    """For what all the records measure and name, such as wind or stations; never for their values."""
    changed: Callable[[AnyFitted, Setup[Chosen], Mapping[str, Any]], Setup[Chosen]] | None = None
    """Given a fit, its setup under other options, and the changes: refuse them, or freeze afresh."""


@dataclass(frozen=True)
class Table(Generic[Chosen, Prepared]):
    """The records that it takes."""

    schema: Callable[[Setup[Chosen]], Schema]
    example: str
    """A few lines of CSV that `read` accepts."""
    identity: Identity = Identity()  # noqa: RUF009
    clean: Callable[[Setup[Chosen], Records], Records] | None = None
    """Check one file against the model's own rules. What is returned is what the fit stores."""
    freeze: Callable[[Setup[Chosen], Records], Mapping[str, Any]] | None = None
    """What to fix for good from the first records, such as a covariate's scale, as JSON values."""
    require_told: Callable[[Records, Prepared], None] | None = None
    """Refuse, with the choices, records that together may mean two things. A saved fit is not asked again."""
    is_needed: bool = True
    """False if the priors alone give an answer."""
    needless_with: str = ""
    """An option with which they do."""
    explanatory: tuple[str, ...] = ("group",)
    """Columns that may differ between fits that `compare` takes as being of the same records."""


@dataclass(frozen=True)
class Tuning(Generic[Chosen, Prepared, AnyFitted]):
    """How the sampler departs from the plain statement, where a measurement shows that it must."""

    steps: Callable[[Graph], tuning.Tuning] = lambda graph: tuning.Tuning()
    effort: Callable[[Data[Prepared]], tuning.Effort] = lambda data: tuning.Effort()
    guided: Callable[[Data[Prepared], Priors], Data[Prepared]] = lambda data, priors: data
    """With the arrays that only `steps` and `effort` read, where those take time to work out."""
    blend: Callable[[Setup[Chosen], Callable[[Setup[Chosen]], AnyFitted]], Run | None] | None = None
    """For a statement that chooses among simpler models, which NUTS cannot do: its draws, from fits of those."""


@dataclass(frozen=True)
class Statistics(Generic[AnyFitted]):
    """Which statistics of the statement's outcomes matter."""

    of_records: Callable[[AnyFitted, np.random.Generator], Iterable[Statistic | Finding]]
    """Does the model fit its own records? Each that fails becomes a `misfit` warning."""
    of_new: Callable[[AnyFitted, Records, np.random.Generator], Iterable[Statistic]]
    """How an update's rows look to the old fit."""
    left_out: Callable[[AnyFitted], Pointwise]
    """The scores that `compare` leaves out in turn."""
    outlook: Callable[[AnyFitted], Outlook[AnyFitted]] | None = None
    """What `forecast` and `backtest` are of."""
    remarks: Callable[[AnyFitted], Iterable[Finding]] = nothing
    """Further findings, stored in the fit. One that says why the priors count has the value `on_priors`: the places
    that rest on them, such as 'group shed', or True for the whole fit. No prior's own warning then repeats it."""
    scored: tuple[str, ...] = ()
    """The observed variable of ArviZ's `log_likelihood` is the first of these that a fit has; with none named, all."""


@dataclass(frozen=True)
class Quantities(Generic[Chosen, AnyFitted]):
    """What a fit says. None of it may need PyMC."""

    parameters: Callable[[Setup[Chosen], Mapping[str, str]], Mapping[str, Parameter]]
    """Given the records' units, the posterior variables that `summary` shows; one that a fit lacks is passed over."""
    predicted: Callable[[Setup[Chosen]], Mapping[str, Quantity]]
    answer: Callable[[AnyFitted], Answer]
    summary: Callable[[AnyFitted], Iterable[Estimate]] | None = None
    """If that is more, or less, than the parameters."""
    derived: Callable[[AnyFitted], Variables] | None = None
    """More posterior variables, to be saved with the fit."""
    lognormals: Callable[[AnyFitted], Iterable[Lognormal]] | None = None
    """Fragility curves against the schema's hazard, for `export`."""


@dataclass(frozen=True)
class Report(Generic[AnyFitted]):
    assumptions: Callable[[AnyFitted], Iterable[str]]
    """What a reader who signs on these numbers is taking for granted."""
    charts: Callable[[AnyFitted], Iterable[Chart]]
    tables: Callable[[AnyFitted], Iterable[ResultTable]] = nothing
    legible: Callable[[pd.DataFrame], Mapping[str, pd.Series]] = lambda rows: {}
    """Columns of the table of records that read better as text than as they are stored."""
    snapshot: Callable[[AnyFitted], Mapping[str, Any]] = lambda fit: {}
    """JSON values to save with the fit, for a report that could not work them out again."""


@dataclass(frozen=True)
class Paper(Generic[Chosen]):
    """The paper's own method, which stands beside the model as its independent check."""

    reference: Callable[[Setup[Chosen], Records, Priors], Iterable[ResultTable]] | None = None
    """In plain NumPy, on the records in the order given; there may be none."""
    printed: Callable[[], Iterable[Printed]] = nothing
    """Its printed figures beside ours, computed on the spot, for `reproduce`."""
