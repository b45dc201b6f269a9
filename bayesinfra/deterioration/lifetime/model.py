"""The parts of `lifetime`, put together."""

from bayesinfra.deterioration.lifetime import (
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
    name="lifetime",
    title="Service life",
    question="At what age do our assets fail?",
    source="Tsujioka, Yokota, Sekine and Inada, 海岸保全施設の劣化・変状遷移評価解析モデルに関する研究",
    options=parts.Options(options.LifetimeOptions, options.priors, at_reading=options.AT_READING),
    table=parts.Table(table.schema, table.EXAMPLE, table.IDENTITY, table.clean, is_needed=False),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.deterioration.lifetime.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort, blend=tuning.blend),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, outlook.FailureOutlook, remarks.remarks
    ),
    quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, paper.printed),
)
