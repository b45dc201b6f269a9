"""A fitted model: its draws, the records and priors behind them, and what is known of their quality."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayesinfra.engine.model import Data, Effort, Model
from bayesinfra.engine.options import Options
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.results import Answer, Estimate, Row
from bayesinfra.engine.sampling.diagnostics import Diagnostics
from bayesinfra.findings.errors import SamplingError, unknown
from bayesinfra.findings.finding import Finding, headline
from bayesinfra.records.table import Records
from bayesinfra.store.ledger import STEP, Ledger, Replay, Step

UNSOUND = "The sampler failed, so do not use these numbers."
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
                raise ValueError(f"'{name}' has too many digits")
        return given


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Never changed once made. `bayesinfra.Fit` adds the verbs."""

    spec: Model
    priors: Mapping[str, Prior]
    settings: Settings
    ledger: Ledger
    units: Mapping[str, str]
    """Column to the unit that the fit holds it in."""
    count: int
    posterior: xr.Dataset
    sample_stats: xr.Dataset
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
    """The model's own; see `Model.snapshot`."""
    tested: Mapping[str, Any] | None = None
    """The JSON object of its last back-test; see `tested.carried_over` for one from before a later step."""

    @property
    def title(self) -> str:
        return self.settings.title or self.spec.title

    @property
    def interval(self) -> float:
        return self.settings.interval

    @cached_property
    def replay(self) -> Replay:
        return self.ledger.replay(self.spec.identity()).sorted(self.spec)

    @property
    def records(self) -> pd.DataFrame:
        """The rows that count, each with the `_file`, `_row` and `_step` that it came from."""
        return self.replay.kept

    @cached_property
    def data(self) -> Data:
        return self.spec.prepare(Records(self.records, dict(self.units)), self.priors)

    @property
    def measure(self) -> str:
        """What the hazard in its records is measured as, such as gust or PGA; "" if nothing has said."""
        return self.ledger.measure

    @cached_property
    def answer(self) -> Answer:
        found = self.spec.answer(self)
        measured = "" if self.measure in found.sentence else f"The hazard is measured as {self.measure}."
        sentence = " ".join(filter(None, [found.sentence, measured, self.caution]))
        return replace(found, sentence=sentence, estimates=list(found.estimates))

    @cached_property
    def caution(self) -> str:
        """What the headline of everything built on this fit must say."""
        told = ["" if self.diagnostics.ok else UNSOUND, self.spec.caution(self)]
        told += map(str, headline(self.findings))
        return " ".join(dict.fromkeys(filter(None, told)))

    def has_all_of(self, step: Step) -> bool:
        """Whether all the rows that a step added still count, so that what was said of them may be repeated."""
        return self.ledger.stands(step) and not (self.replay.replaced[STEP] == step.number).any()

    def _all_notes(self) -> list[Finding]:
        steps = [note for step in self.ledger.standing for note in step.notes]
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

    def draws(self, name: str, most: int | None = None) -> np.ndarray:
        """A variable with all chains along the first axis, thinned evenly to `most` draws if that is given."""
        values = self.posterior[name].values
        flat = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
        return flat if most is None or most >= len(flat) else flat[np.arange(most) * len(flat) // most]

    def thinned(self, most: int) -> Self:
        """The same fit with every so many draws of each chain, `most` at most."""
        step = -(-self.posterior.sizes["draw"] // max(most // self.posterior.sizes["chain"], 1))
        if step == 1:
            return self
        kept = {"draw": slice(None, None, step)}
        return amended(self, posterior=self.posterior.isel(kept), sample_stats=self.sample_stats.isel(kept))

    @property
    def size(self) -> int:
        """The number of draws, in all chains."""
        return int(self.posterior.sizes["chain"] * self.posterior.sizes["draw"])

    def with_draws(self, more: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> Self:
        """With further variables: name to (dimensions, draws along the first axis)."""
        shape = self.posterior.sizes["chain"], self.posterior.sizes["draw"]
        added = {
            name: (("chain", "draw", *dims), draws.reshape(*shape, *draws.shape[1:]))
            for name, (dims, draws) in more.items()
        }
        return amended(self, posterior=self.posterior.assign(added)) if added else self

    def labels(self, dim: str) -> list[Any]:
        return list(self.posterior[dim].values.tolist())

    def elements(self, name: str, unit: str = "") -> Iterator[Estimate]:
        """A variable as one estimate for each combination of its labels."""
        dims = [str(dim) for dim in self.posterior[name].dims[2:]]
        draws = self.draws(name)
        places = itertools.product(*map(self.labels, dims))
        for place, column in zip(places, draws.reshape(len(draws), -1).T, strict=True):
            yield Estimate(name, column, dict(zip(dims, place, strict=True)), unit)

    def rng(self, purpose: str) -> np.random.Generator:
        """Random numbers that the seed and `purpose` decide, so that asking twice gives the same answer."""
        return np.random.default_rng([self.settings.seed, *purpose.encode()])

    def parameter_rows(self, interval: float | None = None) -> list[Row]:
        return [estimate.row(interval or self.interval) for estimate in self.spec.summary(self)]

    def answer_rows(self) -> list[Row]:
        return [estimate.row(self.interval) for estimate in self.answer.estimates]

    @property
    def input_units(self) -> dict[str, str]:
        """The unit of each place at which a quantity is predicted, such as `age`."""
        return {each.name: each.unit_in(self) for one in self.spec.quantities().values() for each in one.inputs}

    def evaluate(self, quantity: str, at: Mapping[str, Any]) -> Iterator[Estimate | Finding]:
        """A quantity's draws at each place, with any warnings about them."""
        quantities = self.spec.quantities()
        if quantity not in quantities:
            raise unknown("quantity", quantity, quantities)
        return quantities[quantity].evaluate(self, at)


AnyFit = TypeVar("AnyFit", bound=Fit)


def require_sound(fit: AnyFit) -> AnyFit:
    if not fit.diagnostics.ok:
        raise SamplingError(fit.diagnostics.sentence, fit)
    return fit


def amended(fit: AnyFit, **changes: Any) -> AnyFit:
    """A changed fit of the same records, which need not be replayed and collapsed again."""
    changed = replace(fit, **changes)
    kept = ("replay", "data", "answer") if changes.keys() <= {"ledger", "news"} else ("replay", "data")
    vars(changed).update({name: found for name, found in vars(fit).items() if name in kept})
    return changed
