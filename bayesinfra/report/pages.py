"""The report: one HTML file with nothing to fetch."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from bayesinfra.engine.results import Chart
from bayesinfra.findings import language, words
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say, say_n
from bayesinfra.progress import stage
from bayesinfra.report import basis, maps, predictive, tables
from bayesinfra.report.font import with_font
from bayesinfra.report.history import history_charts
from bayesinfra.store import changes, storage, tested
from bayesinfra.store.fit import Fit
from bayesinfra.store.forecasts import Forecast, as_rows

MARKS = (b'<meta name="generator" content="bayesinfra">', b"font: 7.5pt sans-serif; color: #5a5f66;")
"""Of our reports. Those from before the first mark have the second, in the style of their footer."""
SHOWN_ESTIMATES = 150


def _drawing(chart: Chart) -> Markup:
    from bayesinfra.report.figures import svg

    return Markup(svg(chart))


def prose(text: object) -> Markup:
    """A sentence with its `commands` and --flags set as code. Whatever else it holds stays text."""
    code = r"`([^`]+)`|((?<![\w-])--[a-z][a-z-]+(?: [\w.-]+=[\w.,-]*\w|(?<=--set) \w+)?)"
    return Markup(re.sub(code, lambda found: f"<code>{found[1] or found[2]}</code>", str(_whole_numbers(text))))


def _whole_numbers(text: object) -> Markup:
    """A line that ended inside 3.5e-07 would be misread."""
    return Markup(re.sub(r"(?:&lt;|\b)\d[\d.]*e-\d+", r'<span class="nowrap">\g<0></span>', str(escape(text))))


def _css_text(text: str) -> Markup:
    """HTML text as the inside of a CSS string, where nothing in it can end the string or the style sheet."""
    return Markup(re.sub(r"[^\w ]", lambda found: f"\\{ord(found[0]):x} ", Markup(text).unescape()))


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("bayesinfra.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"said": said, "say_n": say_n, "translated": translated, "language": language.current}
    environment.globals |= {"tables": tables, "words": words, "drawing": _drawing, "most": SHOWN_ESTIMATES}
    environment.filters |= {"prose": prose, "css_text": _css_text, "whole_numbers": _whole_numbers}
    return environment


def render(template: str, **values: Any) -> str:
    return with_font(templates().get_template(template).render(today=date.today().isoformat(), **values))


def check_page_target(path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """A slip of the keyboard must not put a report in the place of a fit, the records or the user's own page."""
    storage.check_replaceable(path, _is_report, say("a report of bayesinfra's"), overwrite=overwrite)


def _is_report(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(2**16).partition(b"</head>")[0]
    return head.startswith(b"<!doctype html>") and any(mark in head for mark in MARKS)


def write_page(path: str | os.PathLike[str], page: str, *, overwrite: bool = False) -> None:
    check_page_target(path, overwrite=overwrite)
    storage.write(path, page.encode())


def write_report(path: str | os.PathLike[str], fit: Fit, *, appendix: bool = True, overwrite: bool = False) -> None:
    check_page_target(path, overwrite=overwrite)
    with stage(said("Drawing the report")):
        write_page(path, fit_page(fit, appendix=appendix), overwrite=overwrite)


def fit_page(fit: Fit, *, appendix: bool = True, above: Markup | None = None) -> str:
    """ArviZ's plots, in the `appendix`, take longer than all the rest. `above` stands before the title."""
    from bayesinfra.report import appendix as review

    return render(
        "fit.html",
        above=above,
        fit=fit,
        charts=list(fit.charts()),
        updates=list(history_charts(fit)),
        equations=review.equations(fit),
        arviz=list(review.plots(fit)) if appendix else [],
        results=basis.result_cells(fit, SHOWN_ESTIMATES),
        parameters=basis.parameter_cells(fit, SHOWN_ESTIMATES),
        tested=tested.shown(fit),
        basis=basis,
        changes=changes,
        predictive=predictive,
        notes=tables.merged_notes(fit.notes),
        warnings=tables.merged_notes(fit.warnings),
    )


def forecast_page(forecast: Forecast) -> str:
    fit, first = forecast.fit, list(as_rows(forecast.frame(slice(predictive.SHOWN_ROWS))))
    omitted = forecast.statistics[..., 0].size - len(first)
    return render(
        "forecast.html",
        forecast=forecast,
        fit=fit,
        tested=tested.shown(fit),
        chart=predictive.forecast_chart(forecast),
        sums=list(predictive.forecast_tables(forecast)),
        maps=list(maps.charts(forecast)),
        first=replace(tables.estimate_cells(first, fit.interval), omitted=omitted),
        warnings=tables.merged_notes(note for note in [*forecast.notes, *fit.warnings] if note.is_warning),
        notes=[note for note in forecast.notes if not note.is_warning],
    )


def fit_card(fit: Fit) -> str:
    """A fit as Jupyter shows it."""
    return render("card.html", fit=fit, warnings=tables.merged_notes(fit.warnings))
