# ruff: noqa
# mypy: ignore-errors
"""Statistics from finished sentences, for models that have no templates yet."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.engine.checks import UNEXPLAINED, Statistic, verdict
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.findings.text import Text, verbatim


def Question(
    name: str,
    seen: Any,
    simulated: Any,
    meaning: str = str(UNEXPLAINED),
    advice: str = "",
    remedy: Mapping[str, Any] | None = None,
    side: Any = "both",
    unit: str = "",
    place: str | None = "",
    level: float | None = None,
    **keys: Any,
) -> Statistic:
    told = verbatim(meaning.replace("{}", "") if place is not None else meaning)
    if "{}" in meaning and place:
        template = meaning.replace("{", "{{").replace("}", "}}").replace("{{}}", " {places}")
        told = Text(template, {"places": [place.strip()]})
    named, advised = (
        verbatim(name.replace("{}", "{}" if place is None else place)),
        verbatim(advice) if advice else None,
    )
    return Statistic(
        named, seen, simulated, told, advised, remedy=remedy or {}, side=side, unit=unit, level=level, **keys
    )


def Sighting(told: str, seen: Any, simulated: Any, unit: str = "", side: Any = "both") -> Statistic:
    return Statistic(verbatim(told), seen, simulated, unit=unit, side=side)


def Check(
    name: str, p: float, passed: bool, sentence: str, remedy: Mapping[str, Any] | None = None, caution: str = ""
) -> Finding:
    found = Note("misfit", sentence, True, remedy, caution)
    severity = "passed" if passed else found.severity
    return verdict(verbatim(name), p, severity, found.meaning, evidence=found.evidence, remedy=found.remedy)


import json
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import ClassVar

import numpy as np

from bayesinfra.engine import checks, data, model, outlook, parts, results
from bayesinfra.engine.checks import judged
from bayesinfra.engine.outlook import Found, SEEN, without
from bayesinfra.engine.options import Options, Setup, validate
from bayesinfra.engine.outcome import FEWEST_DRAWS, MOST_DRAWS, MOST_VALUES, summed
from bayesinfra.engine.results import Pointwise
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.interim import as_text
from bayesinfra.records.identity import Identity
from bayesinfra.records.table import Records


def Data(arrays, coords=None, structure=None, start=None, notes=(), count=None, detail=None, observed=None, dims=None):
    return data.Data(
        arrays=arrays,
        coords=coords or {},
        structure=structure or {},
        start=start or {},
        notes=notes,
        count=count,
        prepared=detail,
        observed=observed or {},
        dims=dims or {},
    )


def Answer(sentence, *args, **keys):
    estimates = list(args[0]) if args else []
    quoted = [
        text
        for each in estimates
        for level in (0.9,)
        for text in (each.phrase(level), each.phrase(level, "mean"))
        if str(text) in str(sentence)
    ]
    return results.Answer(
        Text("{a}", {"a": sentence, "quoted": quoted}), *([estimates, *args[1:]] if args else []), **keys
    )


class Outlook(outlook.Outlook):
    def left_out(self, fit, fold, at):
        return next(iter(fit.spec.outcomes(fit, Records(fold.left_out, dict(fit.units)))), None)


@dataclass(frozen=True, eq=False)
class Outcome(ABC):
    """One observed variable of the statement at some rows, under every draw of `fit`.

    For the fit's own records `observed` is the statement's, element for element; its first axis is the cases.
    Whatever the fit has not seen, such as a new event's departure, comes from `fit.rng` under its own label, so
    that rows which share it agree even when they are simulated apart.
    """

    fit: Fit
    name: str
    observed: np.ndarray
    _: KW_ONLY
    left_out: str = ""
    """What `compare` leaves out, such as 'year'; empty if this outcome takes no part."""
    blocks: np.ndarray | None = None
    """Which of those each case belongs to, from 0. By default each is one."""

    @abstractmethod
    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """For each draw, an array like `observed`."""

    @abstractmethod
    def score(self) -> np.ndarray:
        """Draws by cases: the log density of `observed`."""

    def expected(self) -> np.ndarray | None:
        """The mean of `simulate` for each draw, where it is known: a forecast then need not count rare outcomes."""
        return None

    def questions(self, simulated: np.ndarray, rng: np.random.Generator) -> Iterable[Statistic | Finding]:
        """Which statistics of the fit's own records matter, and what to advise."""
        return ()

    def sightings(self, simulated: np.ndarray) -> Iterable[Statistic]:
        """Which statistics of new records matter."""
        return ()

    def pointwise(self) -> Pointwise:
        """The scores of each block. Override where a block's own departure must be integrated out."""
        return Pointwise(self.left_out, self.score() if self.blocks is None else summed(self.score(), self.blocks))

    def place(self, case: int) -> dict[str, Any]:
        """What names a case, in a back-test of outcomes that do not add up."""
        return {"row": case + 1}

    @property
    def cost(self) -> int:
        """About how many numbers one draw takes."""
        return max(self.observed.size, 1)

    def under(self, fit: Fit) -> Self:
        return replace(self, fit=fit)

    def affordable(self):
        return affordable([self])[0]


def affordable(outcomes: Sequence[Outcome], most: int = MOST_DRAWS, values: int = MOST_VALUES) -> list[Outcome]:
    """The same outcomes under as many of the draws as their size allows."""
    if not outcomes:
        return []
    draws = int(np.clip(values // sum(each.cost for each in outcomes), FEWEST_DRAWS, most))
    thinned = outcomes[0].fit.thinned(draws)
    return [each.under(thinned) for each in outcomes]


def check(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Iterator[Finding]:
    return judged(asked for each in affordable(outcomes) for asked in each.questions(each.simulate(rng), rng))


def pointwise(outcomes: Sequence[Outcome]) -> Pointwise:
    """Several outcomes must have the same blocks, and are left out together."""
    first, *others = (each.pointwise() for each in affordable(outcomes, values=5 * MOST_VALUES))
    return replace(first, values=sum((each.values for each in others), first.values))


def surprise(outcomes: Sequence[Outcome], rng: np.random.Generator) -> Finding | None:
    return checks.surprise([seen for each in affordable(outcomes) for seen in each.sightings(each.simulate(rng))])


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
        return check(self.outcomes(fit), rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Finding | None:
        """How the new rows look to the old fit; None if it has nothing to say of them."""
        return surprise(self.outcomes(fit, new), rng)

    def pointwise(self, fit: Fit) -> Pointwise:
        if not (scored := [each for each in self.outcomes(fit) if each.left_out]):
            raise InputError(f"'{self.name}' fits cannot be compared.")
        return pointwise(scored)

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


@dataclass(frozen=True)
class Built:
    kind: Any
    variant: Any
    old: Any = field(compare=False)


def _old(spec):
    if "_old" not in vars(spec):
        vars(spec)["_old"] = spec.model.old(spec.options, spec.frozen)
        if "_whole" in spec.frozen:
            vars(spec)["_old"].whole = spec.frozen["_whole"]
    return vars(spec)["_old"]


def _attribute(spec, name):
    if name.startswith("_") or not hasattr(vars(spec).get("model"), "old"):
        raise AttributeError(name)
    return getattr(_old(spec), name)


model.Spec.__getattr__ = _attribute


def _statement(graph):
    graph.structure["old"].old.build(graph)


def adapted(Old):
    return Old if isinstance(Old, model.Model) else _adapted(Old)


@cache
def _adapted(Old):

    def on_setup(name):
        return lambda setup, *args: getattr(_old(setup), name)(*args)

    def on_fit(name):
        return lambda fit, *args: getattr(_old(fit.spec), name)(fit, *args)

    def setup_of(old):
        return Setup(old.options, old.frozen | ({"_whole": old.whole} if getattr(old, "whole", None) else {}))

    def prepare(setup, records, priors):
        old = _old(setup)
        found = old.prepare(records, priors)
        return replace(found, structure={**found.structure, "old": Built(Old, old.variant, old)})

    def answer(fit):
        found, caution = _old(fit.spec).answer(fit), _old(fit.spec).caution(fit)
        extra = {"measure": fit.measure} if fit.measure and fit.measure in found.sentence else {}
        return replace(found, text=Text("{a} {b}" if caution else "{a}", {"a": found.text, "b": caution, **extra}))

    def remarks(fit):
        old = _old(fit.spec)
        for note in old.remarks(fit):
            if note.code in old.leaning or (note.code == "prior_dominates" and old.thin(fit)):
                on = True if note.code in old.leaning else list(old.thin(fit))
                note = replace(note, meaning=replace(note.meaning, values={**note.meaning.values, "on_priors": on}))
            yield note

    def of_new(fit, new, rng):
        return [
            seen
            for each in affordable(_old(fit.spec).outcomes(fit, new))
            for seen in each.sightings(each.simulate(rng))
        ]

    usual = Old(Old.Options())
    made = model.Model(
        name=Old.name,
        title=Old.title,
        question=Old.question,
        source=Old.source,
        options=parts.Options(
            Old.Options,
            on_setup("priors"),
            Old.at_reading,
            lambda given, where: setup_of(Old.configure(given, where)),
            lambda setup, records: setup_of(_old(setup).suited(records)),
            lambda fit, setup, changes: setup_of(_old(fit.spec).reconfigured(fit, changes)),
        ),
        table=parts.Table(
            on_setup("schema"),
            Old.example,
            usual.identity(),
            on_setup("clean"),
            on_setup("freeze"),
            lambda records, prepared: usual.require_told(records, Data({}, detail=prepared)),
            Old.needs_records,
            Old.explanatory,
        ),
        prepare=prepare,
        statement=_statement,
        tuning=parts.Tuning(
            lambda graph: graph.structure["old"].old.tuning(graph),
            lambda data: data.structure["old"].old.effort(data),
            lambda setup, fit_part: _old(setup).blend(lambda old: fit_part(setup_of(old))),
        ),
        statistics=parts.Statistics(
            on_fit("check"),
            of_new,
            on_fit("pointwise"),
            on_fit("outlook"),
            remarks,
            {"peaks": ("excess",), "maxima": ("value",)}.get(Old.name, ()),
        ),
        quantities=parts.Quantities(
            on_setup("parameters"),
            on_setup("quantities"),
            answer,
            on_fit("summary"),
            lambda fit: _old(fit.spec).derive(fit, fit.rng("derive")),
            on_fit("lognormals"),
        ),
        report=parts.Report(
            on_fit("assumptions"), on_fit("charts"), on_fit("tables"), usual.legible, on_fit("snapshot")
        ),
        paper=parts.Paper(on_setup("reference"), Old.printed),
    )
    vars(made)["old"] = Old
    return made
