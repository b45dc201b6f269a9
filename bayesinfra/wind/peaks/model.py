"""The parts of `peaks`, put together."""

from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model
from bayesinfra.wind import readings, since
from bayesinfra.wind.peaks import options, paper, prepare, quantities, report, statistics, table, tuning

MODEL = Model(
    name="peaks",
    title="Return levels from storms over a threshold",
    question="What is the 50-year level, from every storm on record?",
    source="Davison and Smith, Models for exceedances over high thresholds",
    options=parts.Options(options.PeaksOptions, options.priors, suited=readings.suited, changed=since.changed),
    table=parts.Table(table.schema, table.EXAMPLE, table.IDENTITY, table.clean, table.freeze),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.wind.peaks.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort),
    statistics=parts.Statistics(
        statistics.of_records,
        statistics.of_new,
        statistics.left_out,
        statistics.PeaksOutlook,
        statistics.remarks,
        scored=("excess",),
    ),
    quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference),
)
