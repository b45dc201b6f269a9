"""How the answer and its interval moved with each update."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Row
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import Text, heading, said, say, say_n, sentences, span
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
        return said("refit: {changes}", changes=changes.told(step.all_changes))
    rows = fit.records[fit.records[STEP] == step.number]  # those that no longer count are not quoted
    if "event" in rows and (events := [each for each in rows["event"].dropna().unique() if each != ""]):
        return said("{events:few}", events=events)
    if "year" in rows and rows["year"].notna().any():
        return str(span(rows["year"].min(), rows["year"].max(), style=".0f"))
    if "time" in rows and rows["time"].dtype.kind == "M" and rows["time"].notna().any():
        return str(span(f"{rows['time'].min():%Y-%m-%d}", f"{rows['time'].max():%Y-%m-%d}", style=""))
    return said("{files:few}", files=tables.file_names(step)) or said("the priors alone")


def step_told(fit: Fit, step: Step) -> Text:
    """What a step did, and what has become of it."""
    if step.is_refit:
        done = [say("refit: {changes}", changes=changes.told(step.all_changes))]
    else:
        files = tables.file_names(step) or say("no records")
        done = [say_n("{files}: {count:,} row added", "{files}: {count:,} rows added", step.added, files=files)]
        done += [say("{count:,} replaced", count=step.replaced)] if step.replaced else []
        done += [say("new defaults: {changes}", changes=changes.told(step.defaults))] if step.defaults else []
    if step.number in fit.ledger.successors:
        done.append(say("step {step} has taken its place", step=fit.ledger.successors[step.number]))
    elif step.retracted:
        done.append(say("retracted {day}", day=step.retracted[:10]))
    return say("{done:clauses}", done=done)


def history_charts(fit: Fit) -> Iterator[Chart]:
    """Nothing for a fit that has had no update."""
    now, steps = fit.answer_rows(), fit.ledger.steps
    if len(steps) < 2 or not now:
        return
    fates = {each.number: said("retracted, ") for each in steps if each.retracted}
    fates |= dict.fromkeys(fit.ledger.successors, said("replaced, "))
    lines = [(f"{each.number}: {fates.get(each.number, '')}{step_name(fit, each)}", each.rows) for each in steps]
    if any(step.retracted for step in steps):
        lines.append((said("now"), now))
    lead, place = now[fit.answer.lead or 0], tables.placing(now, *(rows for _, rows in lines))
    shown = list(dict.fromkeys(map(place, [lead, *now])))[:PANELS]
    centre = fit.answer.centre or "median"
    caption = say(
        "The {centre} and its {interval:level} credible interval after each step, from the top.",
        centre=centre,
        interval=fit.interval,
    )
    if len(now) > PANELS:
        caption = sentences(caption, say("It shows {shown} of the {count:,}.", shown=PANELS, count=len(now)))
    drawn = {name: {place(row): row for row in rows} for name, rows in lines[-STEPS:]}
    yield Chart(
        said("The answer after each update"),
        str(caption),
        partial(_draw, drawn, shown, centre),
        1.4 + 0.32 * len(drawn),
    )


def _draw(lines: Mapping[str, Mapping[Place, Row]], shown: Sequence[Place], centre: str, figure: FigureBase) -> None:
    panels, y = plots.panels(figure, len(shown), sharey=True), np.arange(len(lines))
    for axes, place in zip(panels, shown, strict=True):
        rows = [then.get(place, {}) for then in lines.values()]
        lower, middle, upper = np.array([[row.get(key) for row in rows] for key in ("lower", centre, "upper")], float)
        axes.hlines(y, lower, upper, color=plots.FIT, linewidth=2.5, alpha=0.6)
        axes.plot(middle, y, color=plots.FIT, marker="o", linewidth=0.8, label=translated(centre))
        name, where, unit = place
        axes.set_xlabel(heading(tables.worded(name), unit))
        title = where.replace(translated(", "), "\n") if len(shown) > 1 else where
        axes.set_title(title.replace("_", " "), fontsize="medium")
    panels[0].set_yticks(y, [name[:44] + "…" * (len(name) > 44) for name in lines])
    panels[0].set_ylim(len(lines) - 0.5, -0.5)
