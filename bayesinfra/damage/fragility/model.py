"""The parts of `fragility`, put together."""

from bayesinfra.damage.fragility import (
    lognormal,
    options,
    paper,
    prepare,
    published,
    quantities,
    remarks,
    report,
    statistics,
    table,
    tuning,
)
from bayesinfra.damage.fragility.outlook import DamageOutlook
from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model

MODEL = Model(
    name="fragility",
    title="Fragility curves",
    question="How many assets will a given wind, shaking or flood damage?",
    source="Ordinal regression of damage on the logarithm of intensity",
    options=parts.Options(
        options.FragilityOptions, options.priors, ("states", "covariates", "curves"), published.taken_in
    ),
    table=parts.Table(
        table.schema,
        table.EXAMPLE,
        table.IDENTITY,
        table.clean,
        require_told=prepare.require_told,
        needless_with="curves",
    ),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.damage.fragility.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort, guided=tuning.guided),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, DamageOutlook, remarks.remarks
    ),
    quantities=parts.Quantities(
        quantities.parameters, quantities.predicted, quantities.answer, lognormals=lognormal.lognormals
    ),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference),
)
