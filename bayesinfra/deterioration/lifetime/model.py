"""A mean life and its scatter, learned from failures and survivors."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.deterioration import populations
from bayesinfra.deterioration.lifetime import average, checks, figures, paper, predictions, remarks
from bayesinfra.deterioration.lifetime.lives import WATCH, collect, since
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.lifetime.outcomes import Ages, FailureOutlook
from bayesinfra.deterioration.lifetime.table import check_rows, require_survivors, schema
from bayesinfra.engine.checks import judged
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.interim import Answer, Data, Model
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import POSITIVE, PriorSlot
from bayesinfra.engine.quantity import Quantity
from bayesinfra.engine.results import Chart, Parameter, Table
from bayesinfra.engine.sampling.nuts import Run
from bayesinfra.engine.sampling.tuning import Effort, Tuning
from bayesinfra.findings.finding import Finding
from bayesinfra.records.identity import Identity
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit


class Lifetime(Model):
    name = "lifetime"
    title = "Service life"
    question = "At what age do our assets fail?"
    source = "Tsujioka, Yokota, Sekine and Inada, 海岸保全施設の劣化・変状遷移評価解析モデルに関する研究"
    example = (
        "asset,time,failed,entry\n"
        "made-up 1,34,1,0\nmade-up 2,41,1,10\nmade-up 3,38,0,0\nmade-up 4,47,1,20\nmade-up 5,25,0,0\n"
    )
    Options = LifetimeOptions
    options: LifetimeOptions
    needs_records = False
    at_reading = ("as_of", "recorded_from")
    leaning = ("few_failures", "extrapolation")
    former: ClassVar = {"damage_states": "chain"}
    superseded: ClassVar = {"family": "gamma"}

    @property
    def variant(self) -> Hashable:
        return self.options.family

    def schema(self) -> Schema:
        return schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("asset", "time", "group"), labelled_by=("asset",), lasting="failed")

    def clean(self, records: Records) -> Records:
        return check_rows(records)

    def priors(self) -> Mapping[str, PriorSlot]:
        return {
            "mean_life": PriorSlot(
                "median=40, lower=4, upper=400", "the mean life; its bounds are your doubt about it", unit="years"
            ),
            "life_variance": PriorSlot(
                "median=200, lower=2, upper=20000", "variance of life between assets, in years squared"
            ),
        }

    def prepare(self, records: Records, priors: Mapping[str, Prior]) -> Data:
        lives = collect(records.frame)
        dims, coords = populations.dimension(lives.groups), {"group": lives.groups}
        if not lives.size:
            return Data({}, coords, {"dims": dims}, notes=lives.notes, count=0, detail=lives)
        if not self.options.all_failed:
            require_survivors(records.frame)
        stretched = bool(lives.few) and (priors["mean_life"].lower, priors["mean_life"].upper) == POSITIVE
        oldest = np.array([max(lives.of(group)["time"].max(), 0.01) for group in lives.groups])
        oldest = oldest if dims else oldest[0]
        # A long life with a wide scatter makes no record impossible.
        start: dict[str, tuple[ArrayLike, ArrayLike]] = {"life_variance": (oldest**2 / 4, oldest**2 / 8)}
        assets = {name: lives.assets[name].to_numpy() for name in (*WATCH, "weight")}
        assets["group_index"] = pd.Index(lives.groups).get_indexer(lives.assets["group"])
        return Data(
            assets | lives.collapsed(self.options.family) | {"oldest": oldest},
            coords,
            {"dims": dims, "stretched": stretched, "thinned": bool(assets["weight"].max() > 1)},
            start if stretched else start | {"mean_life": (oldest, oldest / 3)},
            lives.notes,
            lives.size,
            lives,
            {"time": lives.assets["time"].to_numpy()},
            dict.fromkeys([*assets, "time"], ("asset",)),
        )

    def build(self, graph: Graph) -> None:
        from bayesinfra.deterioration.lifetime.statement import build

        build(graph, self.options.family)

    def tuning(self, graph: Graph) -> Tuning:
        from bayesinfra.deterioration.lifetime.tuning import tune

        # The average is never sampled as one: see `blend`.
        return tune(graph) if graph.observed and self.options.family != "average" else Tuning()

    def blend(self, fit_part: Callable[[Model], Fit]) -> Run | None:
        if self.options.family != "average":
            return None
        return average.blend(lambda family: fit_part(Lifetime(self.options.model_copy(update={"family": family}))))

    def effort(self, data: Data) -> Effort:
        return Effort(target_accept=0.98 if data.detail.few else 0.9)

    def parameters(self, units: Mapping[str, str]) -> Mapping[str, Parameter]:
        family = self.options.family
        return {
            "mean_life": Parameter("the mean life", "years"),
            "life_variance": Parameter("variance of life between assets", "years²"),
            "life_sd": Parameter("its square root", "years"),
            f"{family}_shape": Parameter("shape of the distribution; above 1, risk grows with age"),
            f"{family}_scale": Parameter("scale of the distribution", "years"),
        }

    def quantities(self) -> Mapping[str, Quantity]:
        return predictions.QUANTITIES

    def answer(self, fit: Fit) -> Answer:
        return predictions.answer(fit)

    def outcomes(self, fit: Fit, new: Records | None = None) -> list[Ages]:
        lives = fit.data.detail if new is None else since(fit.data.detail, fit.records, new.frame)
        return [Ages.of(fit, lives)] if lives.size else []

    def outlook(self, fit: Fit) -> FailureOutlook:
        return FailureOutlook(fit)

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Finding]:
        return judged(checks.questions(fit, rng))

    def remarks(self, fit: Fit) -> Iterable[Finding]:
        return remarks.remarks(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        return remarks.assumptions(fit)

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(collect(records.frame), priors, self.options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
