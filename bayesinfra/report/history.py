"""How the answer and its interval moved with each update."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Row
from bayesinfra.findings import words
from bayesinfra.report import tables
from bayesinfra.report.tables import Place
from bayesinfra.store import changes
from bayesinfra.store.fit import Fit
from bayesinfra.store.ledger import STEP, Step

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

PANELS, STEPS = 3, 30


def step_name(fit: Fit, step: Step) -> str:
    """The events or years that a step brought, or else its files."""
    if step.is_refit:
        return f"refit: {changes.told(step.all_changes)}"
    rows = fit.records[fit.records[STEP] == step.number]  # those that no longer count are not quoted
    if "event" in rows and (events := [each for each in rows["event"].dropna().unique() if each != ""]):
        return words.listing(events, 2)
    if "year" in rows and rows["year"].notna().any():
        return words.span(*(f"{each:.0f}" for each in rows["year"].agg(["min", "max"])))
    if "time" in rows and rows["time"].dtype.kind == "M" and rows["time"].notna().any():
        return words.span(*(f"{each:%Y-%m-%d}" for each in rows["time"].agg(["min", "max"])))
    return words.listing(tables.file_names(step), 2) or "the priors alone"


def history_charts(fit: Fit) -> Iterator[Chart]:
    """Nothing for a fit that has had no update."""
    now, steps = fit.answer_rows(), fit.ledger.steps
    if len(steps) < 2 or not now:
        return
    fates = {each.number: "retracted, " for each in steps if each.retracted}
    fates |= dict.fromkeys(fit.ledger.successors, "replaced, ")
    lines = [(f"{each.number}: {fates.get(each.number, '')}{step_name(fit, each)}", each.rows) for each in steps]
    if any(step.retracted for step in steps):
        lines.append(("now", now))
    lead, place = now[fit.answer.lead or 0], tables.placing(now, *(rows for _, rows in lines))
    shown = list(dict.fromkeys(map(place, [lead, *now])))[:PANELS]
    centre = fit.answer.centre or "median"
    caption = f"The {centre} and its {words.level(fit.interval)} interval as they stood after each step, from the top."
    caption += f" It shows {PANELS} of the {len(now)} results." * (len(now) > PANELS)
    drawn = {name: {place(row): row for row in rows} for name, rows in lines[-STEPS:]}
    yield Chart("The answer after each update", caption, partial(_draw, drawn, shown, centre), 1.4 + 0.32 * len(drawn))


def _draw(lines: Mapping[str, Mapping[Place, Row]], shown: Sequence[Place], centre: str, figure: FigureBase) -> None:
    panels, y = plots.panels(figure, len(shown), sharey=True), np.arange(len(lines))
    for axes, place in zip(panels, shown, strict=True):
        rows = [then.get(place, {}) for then in lines.values()]
        lower, middle, upper = np.array([[row.get(key) for row in rows] for key in ("lower", centre, "upper")], float)
        axes.hlines(y, lower, upper, color=plots.FIT, linewidth=2.5, alpha=0.6)
        axes.plot(middle, y, color=plots.FIT, marker="o", linewidth=0.8, label=centre)
        name, where, unit = place
        axes.set_xlabel(words.heading(tables.worded(name), unit))
        axes.set_title(where.replace("_", " ").replace(", ", ",\n" if len(shown) > 1 else ", "), fontsize="medium")
    panels[0].set_yticks(y, [name[:44] + "…" * (len(name) > 44) for name in lines])
    panels[0].set_ylim(len(lines) - 0.5, -0.5)
