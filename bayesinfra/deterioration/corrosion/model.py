"""The parts of `corrosion`, put together."""

from bayesinfra.deterioration.corrosion import (
    options,
    outlook,
    paper,
    prepare,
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
    name="corrosion",
    title="Depth of decay in poles, by age",
    question="What share of our poles has decayed past a depth?",
    source="Motoori and Enomoto, 強風に対する電柱の経済的取替問題について (1), section 3",
    options=parts.Options(options.CorrosionOptions, options.priors, changed=prepare.changed),
    table=parts.Table(table.schema, table.EXAMPLE, table.IDENTITY, table.clean, prepare.freeze),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.deterioration.corrosion.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, outlook.DecayOutlook, remarks.remarks
    ),
    quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, paper.printed),
)
