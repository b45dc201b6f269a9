"""The parts of `typhoon-factor`, put together."""

from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model
from bayesinfra.wind.gomes_vickery import SOURCE
from bayesinfra.wind.typhoon_factor import options, paper, prepare, quantities, report, statistics, table, tuning
from bayesinfra.wind.typhoon_factor.terms import TERMS

MODEL = Model(
    name="typhoon-factor",
    title="Typhoon factor for design wind",
    question="How much do typhoons add to the design wind?",
    source=SOURCE,
    options=parts.Options(options.TyphoonOptions, options.priors, suited=options.suited),
    table=parts.Table(
        table.schema, table.EXAMPLE, table.IDENTITY, table.clean, is_needed=False, explanatory=(*TERMS, "period")
    ),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.wind.typhoon_factor.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort),
    statistics=parts.Statistics(
        statistics.of_records, statistics.of_new, statistics.left_out, statistics.FactorOutlook, statistics.remarks
    ),
    quantities=parts.Quantities(
        quantities.parameters, quantities.predicted, quantities.answer, derived=quantities.derived
    ),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, paper.printed),
)
