"""The parts of `traffic`, put together."""

from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model
from bayesinfra.traffic import options, paper, prepare, printed, quantities, remarks, report, statistics, table, tuning

MODEL = Model(
    name="traffic",
    title="Traffic live load on a long span",
    question="What live load does traffic put on a long span?",
    source="Nakagawa, 換算等分布活荷重の確率論的考察 (Stochastic study on equivalent uniform live load)",
    options=parts.Options(options.TrafficOptions, options.priors, at_reading=("headway_unit",)),
    table=parts.Table(
        table.schema, table.EXAMPLE, table.IDENTITY, table.clean, table.freeze, is_needed=False, explanatory=()
    ),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.traffic.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort, guided=tuning.guides),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, remarks=remarks.remarks, scored=("headway",)
    ),
    quantities=parts.Quantities(
        quantities.parameters, quantities.predicted, remarks.answer, quantities.summary, quantities.derived
    ),
    report=parts.Report(report.assumptions, report.charts, report.tables, report.legible),
    paper=parts.Paper(paper.reference, printed.rows),
)
