"""A mean life and its scatter, learned from failures and survivors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayesinfra.core.checks import Check
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit
from bayesinfra.core.graph import Graph
from bayesinfra.core.model import Data, Effort, Identity, Model, Parameter
from bayesinfra.core.printed import Printed
from bayesinfra.core.priors import POSITIVE, PriorSlot
from bayesinfra.core.quantity import Quantity
from bayesinfra.core.results import Answer, Chart, Pointwise, Table
from bayesinfra.deterioration import populations
from bayesinfra.deterioration.lifetime import checks, figures, paper, predictions
from bayesinfra.deterioration.lifetime.life import Life
from bayesinfra.deterioration.lifetime.lives import Lives, collect
from bayesinfra.deterioration.lifetime.table import LifetimeOptions, check_rows, schema
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Schema
from bayesinfra.records.table import Records


class Lifetime(Model):
    name = "lifetime"
    title = "Service life"
    source = "Tsujioka, Yokota, Sekine and Inada, 海岸保全施設の劣化・変状遷移評価解析モデルに関する研究"
    example = (
        "asset,time,failed,entry\n"
        "made-up 1,34,1,0\nmade-up 2,41,1,10\nmade-up 3,38,0,0\nmade-up 4,47,1,20\nmade-up 5,25,0,0\n"
    )
    Options = LifetimeOptions
    options: LifetimeOptions
    needs_records = False

    def schema(self) -> Schema:
        return schema(self.options)

    def identity(self) -> Identity:
        return Identity(key=("asset", "time", "group"), labelled_by=("asset",))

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
        dims, arrays = populations.dimension(lives.groups), lives.arrays(self.options.family)
        unbounded = (priors["mean_life"].lower, priors["mean_life"].upper) == POSITIVE
        stretched = bool(lives.size and arrays["failures"].min() < checks.FEW_FAILURES and unbounded)
        start: dict[str, tuple[ArrayLike, ArrayLike]] = {}
        if lives.size:
            oldest = np.array([max(lives.of(group)["time"].max(), 0.01) for group in lives.groups])
            oldest = oldest if dims else oldest[0]
            # A long life with a wide scatter makes no record impossible.
            start = {"mean_life": (oldest, oldest / 3), "life_variance": (oldest**2 / 4, oldest**2 / 8)}
            arrays |= {"oldest": oldest} if stretched else {}
        return Data(
            arrays,
            coords={"group": lives.groups},
            structure={"dims": dims, "stretched": stretched},
            start=start,
            notes=lives.notes,
            count=lives.size,
            detail=lives,
        )

    def build(self, graph: Graph) -> None:
        from bayesinfra.deterioration.lifetime.graph import build_life

        build_life(graph, self.options.family)

    def effort(self, data: Data) -> Effort:
        few = data.count and np.asarray(data.arrays["failures"]).min() < checks.FEW_FAILURES
        return Effort(target_accept=0.98 if few else 0.9)

    def derive(self, fit: Fit, rng: np.random.Generator) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        family = self.options.family
        life = Life(family, fit.draws("mean_life"), fit.draws("life_variance"))
        values = {
            "life_sd": np.sqrt(life.variance),
            f"{family}_shape": life.shape,
            f"{family}_scale": np.exp(life.log_scale),
        }
        return {name: (populations.dimension(populations.groups(fit)), draws) for name, draws in values.items()}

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

    def check(self, fit: Fit, rng: np.random.Generator) -> Iterable[Check]:
        return checks.check_fit(fit, rng)

    def surprise(self, fit: Fit, new: Records, rng: np.random.Generator) -> Check | None:
        return checks.check_new(fit, new.frame)

    def remarks(self, fit: Fit) -> Iterable[Note]:
        return checks.evidence_notes(fit)

    def pointwise(self, fit: Fit) -> Pointwise:
        return checks.asset_by_asset(fit)

    def assumptions(self, fit: Fit) -> Iterable[str]:
        lives: Lives = fit.data.detail
        if not lives.size:
            yield "No asset has been observed. The mean life and its variance are the stated priors, nothing more."
        if self.options.family == "gamma":
            yield "Life is gamma distributed: damage builds up in many small steps, as in Bogdanoff's chain."
        else:
            yield "Life is Weibull distributed: the yearly risk of failure is a power of age."
        yield "Assets fail independently. One storm that destroys many at once is outside the model."
        yield "Assets built in different years are alike, and none is repaired before it fails."
        if not lives.rows["failed"].all():
            yield "An asset's record did not end because it was about to fail. One retired as worn out is a failure."
        if lives.size:
            yield "Every failure after an asset's entry age was recorded; with no entry age, every failure from new."
        if len(lives.groups) > 1:
            yield "Each group is fitted on its own, under the same priors."

    def charts(self, fit: Fit) -> Iterable[Chart]:
        return figures.charts(fit)

    def tables(self, fit: Fit) -> Iterable[Table]:
        return figures.tables(fit)

    def reference(self, records: Records, priors: Mapping[str, Prior]) -> Iterable[Table]:
        return paper.reference(collect(records.frame), priors, self.options)

    @classmethod
    def printed(cls) -> Iterable[Printed]:
        return paper.printed()
