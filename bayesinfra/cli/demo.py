"""`demo`: every bundled model file and study from records to report, an update, and the day after a quake."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import said, say

if TYPE_CHECKING:
    from bayesinfra.api import Fit
    from bayesinfra.engine.results import Chart

UPDATED, STORM_YEAR = "chubu-wind-advised", 1959
QUAKE, HOUSES, MAP, SURVEY = (f"simulated-quake{part}" for part in ("", "-houses", "-map", "-survey"))


@dataclass(frozen=True)
class Card:
    """A report in the gallery."""

    name: str
    title: str
    sentence: str
    chart: Chart
    warnings: Sequence[Finding]


def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder.")] = Path("demo"),
    force: flags.Force = False,
) -> None:
    """Fit the bundled studies, update one with a typhoon year, and write their fits and reports."""
    from bayesinfra.api import Fit
    from bayesinfra.assessing import Assessment
    from bayesinfra.decisions.studyfile import bundled_studies
    from bayesinfra.job import plan
    from bayesinfra.records.files import bundled
    from bayesinfra.report.history import history_charts
    from bayesinfra.report.pages import check_page_target, render, write_page
    from bayesinfra.store import fitfile, storage

    storage.make_folder(out)
    check_page_target(out / "index.html", overwrite=force)
    studies, fits, pages = bundled_studies(), {}, []
    for name in bundled.defaults_first(bundled.names("models")):
        if name not in studies:
            fit = fits[name] = _before_and_after(out, force) if name == UPDATED else plan(name).fit(Fit)
            if not force:
                fitfile.check_records_kept(out / f"{name}.nc", fit.ledger, fit.spec.model.table.identity)
            fit.save(out / f"{name}.nc", overwrite=True)
            fit.report(out / f"{name}.html", overwrite=force)
            chart = next(chain(history_charts(fit), fit.charts()))
            pages.append(_announce(Card(name, fit.title, fit.answer.sentence, chart, fit.warnings)))
    for name in bundled.defaults_first(studies):
        study = Assessment.run(name, {}, made=fits)
        study.report(out / f"{name}.html", overwrite=force)
        pages.append(_announce(Card(name, study.title, study.sentence, study.findings.charts[0], study.warnings)))
    story = _day_after(fits[QUAKE], out, force)
    write_page(out / "index.html", render("demo.html", story=story, pages=pages), overwrite=force)
    show(said("Open {page} for the reports.", page=out / "index.html"), "bold")


def _day_after(before: Fit, out: Path, force: bool) -> list[Card]:
    """Forecast the houses from the map, add the first survey, and forecast them again."""
    from bayesinfra import api
    from bayesinfra.modelfile import ReadingKeys
    from bayesinfra.report import maps
    from bayesinfra.report.history import history_charts
    from bayesinfra.store import fitting

    keys = ReadingKeys(map=[MAP])

    def forecast(fit: Fit, name: str, title: str) -> Card:
        page = out / f"{name}.html"
        found = api.forecast(fit, HOUSES, keys, {}, by="district", survey=10, report=page, overwrite=force)
        return Card(name, title, found.sentence, replace(next(maps.charts(found)), height=3.0), fit.warnings)

    after = fitting.update(before, SURVEY, keys.reading())
    after.report(out / "quake-update.html", overwrite=force)
    moved = replace(next(history_charts(after)), height=3.0)
    steps = [
        forecast(before, "quake-forecast", said("1. Forecast the damage from the map and published curves")),
        Card(
            "quake-update", said("2. Add the first 100 houses surveyed"), after.answer.sentence, moved, after.warnings
        ),
        forecast(after, "quake-forecast-after", said("3. Forecast again, and see where to look next")),
    ]
    show(said("The day after an earthquake (simulated records)"), "bold")
    for step in steps:
        show(f"{step.title}. {step.sentence}")
    show()
    return steps


def _announce(card: Card) -> Card:
    codes = ", ".join(dict.fromkeys(note.code for note in card.warnings))
    show(f"{card.title} ({card.name})", "bold")
    show(card.sentence)
    if codes:
        show(said("Warnings in its report: {codes}.", codes=codes), "yellow")
    show()
    return card


def _before_and_after(out: Path, force: bool) -> Fit:
    """Fit the years before the storm, then update; the two files stay, for the user to try the same."""
    from bayesinfra.api import Fit
    from bayesinfra.job import plan
    from bayesinfra.records.files.writing import for_file, to_csv
    from bayesinfra.records.schema import Reading
    from bayesinfra.report.tables import change_cells
    from bayesinfra.store import fitting, storage

    records = plan(UPDATED).records()
    rows = records.frame.rename(columns={name: words.heading(name, unit) for name, unit in records.units.items()})
    earlier, storm = out / f"chubu-to-{STORM_YEAR - 1}.csv", out / f"chubu-{STORM_YEAR}.csv"
    for path, part in ((earlier, rows["year"] < STORM_YEAR), (storm, rows["year"] == STORM_YEAR)):
        content = for_file(to_csv(rows[part]))
        if not path.is_file() or path.read_bytes() != content:
            storage.check_replaceable(path, storage.has_receipt, say("as the demo left it"), overwrite=force)
            storage.write_with_receipt(path, content)
    before = plan(UPDATED, earlier).fit(Fit)
    after = fitting.update(before, storm, Reading())
    show(said("An update: Chubu's winds to 1958, then with 1959 and the Isewan typhoon"), "bold")
    centre = after.answer.centre
    terminal.table(change_cells(before.answer_rows(), after.answer_rows(), after.interval, centre=centre))
    if surprise := after.ledger.steps[-1].surprise:
        show(f"{surprise.message}\n")
    return after
