"""The statement's likelihood by the hand-differentiated kernel.

On `pole-decay` the statement's own gradient had not compiled after 70 s, and the whole fit may take three of Kuji's.
"""

from __future__ import annotations

from bayesinfra.deterioration.corrosion.survey import Survey
from bayesinfra.engine.data import Data
from bayesinfra.engine.graph import Graph
from bayesinfra.engine.sampling.tuning import Effort, Tuning


def steps(graph: Graph) -> Tuning:
    from bayesinfra.deterioration.corrosion.kernel import survey_likelihood
    from bayesinfra.deterioration.kernel import log_likelihood

    unknowns = [graph.steps[name] for name in ("increments", "resistant", "removal")]
    data = [graph.data[name] for name in ("band_years", "span_classes", "counts")]
    return Tuning(likelihood=log_likelihood(survey_likelihood, unknowns, data))


def effort(data: Data[Survey]) -> Effort:
    if data.structure["removal"]:
        # Removal hides the far steps. The posterior may then have two modes, a slow `step_ratio` and a high
        # `step_floor`. The chains cross between them often enough if they follow the ridge, and run this long.
        return Effort(draws=3000, target_accept=0.85, low_rank=True)
    return Effort(draws=1500, target_accept=0.9) if data.structure["resistant"] else Effort()
