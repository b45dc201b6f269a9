"""The parts of `markov`, put together."""

from bayesinfra.deterioration.markov import (
    frozen,
    headline,
    history,
    options,
    outlook,
    paper,
    prepare,
    presentation,
    quantities,
    remarks,
    report,
    statistics,
    table,
    tuning,
)
from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model

MODEL = Model(
    name="markov",
    title="Deterioration through condition grades",
    question="How fast do inspection grades fall, and what will the stock look like?",
    source="a continuous-time Markov chain for panel data, as in Jackson's R package msm",
    options=parts.Options(
        options.MarkovOptions, options.priors, options.AT_READING, frozen.taken_in, changed=frozen.changed
    ),
    table=parts.Table(
        table.schema, table.EXAMPLE, table.IDENTITY, table.clean, frozen.freeze, history.require_one_clock
    ),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.deterioration.markov.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort, tuning.guided),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, outlook.GradeOutlook, remarks.remarks
    ),
    quantities=parts.Quantities(
        quantities.parameters, quantities.predicted, headline.answer, quantities.summary, quantities.derived
    ),
    report=parts.Report(report.assumptions, report.charts, presentation.tables, report.legible),
    paper=parts.Paper(paper.reference),
)
