"""The parts of `friction`, put together."""

from bayesinfra.damage.friction import options, paper, prepare, quantities, report, statistics, table, tuning
from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model

MODEL = Model(
    name="friction",
    title="Friction under breakwater caissons",
    question="How likely are our caissons to slide in a storm?",
    source="Nakamura and Mizutani, Bayesian 統計理論による防波堤ケーソンの摩擦係数の推定",
    options=parts.Options(options.FrictionOptions, options.priors, at_reading=options.AT_READING),
    table=parts.Table(table.schema, table.EXAMPLE, table.IDENTITY, table.clean, explanatory=("site", "age")),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.damage.friction.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, statistics.SlidingOutlook, statistics.remarks
    ),
    quantities=parts.Quantities(quantities.parameters, quantities.predicted, quantities.answer),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, paper.printed),
)
