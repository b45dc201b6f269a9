"""The parts of `maxima`, put together."""

from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model
from bayesinfra.wind import readings
from bayesinfra.wind.maxima import (
    average,
    checks,
    options,
    paper,
    prepare,
    quantities,
    remarks,
    report,
    statistics,
    table,
    tuning,
)

MODEL = Model(
    name="maxima",
    title="Return levels from annual maxima",
    question="What is the 50-year wind, wave or flood, from each year's maximum?",
    source="Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 2",
    options=parts.Options(
        options.MaximaOptions, options.priors, at_reading=("names",), suited=readings.suited, changed=options.changed
    ),
    table=parts.Table(
        table.schema,
        table.EXAMPLE,
        table.IDENTITY,
        table.clean,
        table.freeze,
        explanatory=("group", "cause", "covariate"),
    ),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.wind.maxima.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort, guided=tuning.guides, blend=average.blend),
    statistics=parts.Statistics(
        checks.of_records,
        statistics.of_new,
        statistics.left_out,
        statistics.MaximaOutlook,
        remarks.remarks,
        scored=("value",),
    ),
    quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer, quantities.summary),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, paper.printed),
)
