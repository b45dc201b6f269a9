"""The parts of `directional`, put together."""

from bayesinfra.engine import parts
from bayesinfra.engine.graph import StatementIn
from bayesinfra.engine.model import Model
from bayesinfra.wind.directional import (
    checks,
    levels,
    options,
    paper,
    prepare,
    quantities,
    remarks,
    report,
    statistics,
    table,
    tarumi,
    tuning,
    typhoons,
)
from bayesinfra.wind.gomes_vickery import SOURCE

MODEL = Model(
    name="directional",
    title="Design wind by direction",
    question="What design wind comes from each direction, given a short hourly record?",
    source=SOURCE,
    options=parts.Options(
        options.DirectionalOptions,
        options.priors,
        taken_in=typhoons.taken_in,
        suited=options.suited,
        changed=typhoons.changed,
    ),
    table=parts.Table(table.schema, table.EXAMPLE, table.IDENTITY, table.clean),
    prepare=prepare.prepare,
    statement=StatementIn("bayesinfra.wind.directional.statement"),
    tuning=parts.Tuning(tuning.steps, tuning.effort),
    statistics=parts.Statistics(
        checks.of_records,
        statistics.of_new,
        statistics.left_out,
        statistics.WindOutlook,
        remarks.remarks,
        scored=("annual_maximum", "estimate"),
    ),
    quantities=parts.Quantities(
        quantities.parameters, quantities.predicted, quantities.answer, quantities.summary, levels.derived
    ),
    report=parts.Report(report.assumptions, report.charts, report.tables),
    paper=parts.Paper(paper.reference, tarumi.printed),
)
