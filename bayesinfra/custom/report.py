"""The figures of a user's model, from what the fit saved: the report must not need the model's code."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesinfra.custom.prepare import OwnFit, outcome
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart
from bayesinfra.findings import words
from bayesinfra.findings.text import heading, said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

SHOWN_ROWS, SHOWN_PRIORS = 300, 9
LEVEL = 0.9


def predictive(fit: OwnFit) -> dict[str, Any]:
    """For each outcome, at rows spread evenly through the records: the ends and median of what is simulated."""
    rows = np.unique(np.linspace(0, len(fit.records) - 1, SHOWN_ROWS).astype(int))
    tails, rng = [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2], fit.rng("figure")
    ranges = {}
    for name in fit.spec.frozen["observed"]:
        simulated = outcome(fit, name).affordable(most=1000).simulate(rng)
        ranges[name] = np.quantile(simulated[:, rows], tails, axis=0, method="nearest").tolist()
    return {"rows": rows.tolist(), "ranges": ranges}


def assumptions(fit: OwnFit) -> Iterator[str]:
    yield said(
        "The records come about as the function {name} in {file} says.",
        name=fit.spec.name,
        file=fit.spec.frozen["file"],
    )
    yield said("The checks are those that suit any model; none knows this one's field.")


def charts(fit: OwnFit) -> Iterator[Chart]:
    rows = fit.records.iloc[fit.snapshot["rows"]]
    some = (
        say("It shows {shown} of the {count:,}.", shown=len(rows), count=fit.count) if len(rows) < fit.count else None
    )
    for name in fit.snapshot["ranges"]:
        each_line = say(
            "Each line holds {level} of what the fit simulates for one row, and the dot is what was seen. About "
            "one dot in ten should lie outside its line, and those should follow no pattern.",
            level=words.level(LEVEL),
        )
        yield Chart(
            said("The records of {name} beside the model's", name=name),
            str(sentences(each_line, some)),
            partial(_beside, fit, name),
        )
    single = [name for name in fit.priors if fit.draws(name).ndim == 1][:SHOWN_PRIORS]
    if single:
        caption = said("Where the two curves are alike, the records have said little.")
        yield Chart(
            said("Before and after the records"),
            caption,
            partial(_learnt, fit, single),
            plots.panel_height(len(single)),
        )


def _beside(fit: OwnFit, name: str, figure: FigureBase) -> None:
    """Against the column that the model's median follows most closely, if there is one, and in the median's order."""
    rows, facts = fit.records.iloc[fit.snapshot["rows"]], fit.spec.frozen
    lower, median, upper = np.array(fit.snapshot["ranges"][name])
    along = {said("rows, in the order of the model's median"): np.argsort(np.argsort(median, kind="stable")) + 1.0}
    numeric = [each for each, kind in facts["columns"].items() if kind != "label" and each not in facts["observed"]]
    links = rows[numeric].rank().corrwith(rows.assign(median=median)["median"].rank()).abs().dropna()
    if len(links):
        column = str(links.idxmax())
        along = {heading(column, fit.units.get(column, "")): rows[column].to_numpy(), **along}
    panels = plots.panels(figure, len(along), sharey=True)
    for axes, (label, x) in zip(panels, along.items(), strict=True):
        axes.vlines(x, lower, upper, color=plots.FIT, alpha=0.35, label=said("model"))
        plots.points(axes, x, rows[name], markersize=2.5)
        axes.set(xlabel=label)
    panels[0].set(ylabel=heading(name, fit.units.get(name, "")))
    panels[0].legend()


def _learnt(fit: OwnFit, names: list[str], figure: FigureBase) -> None:
    for index, (axes, name) in enumerate(zip(plots.panels(figure, len(names)), names, strict=True)):
        plots.prior_and_posterior(axes, fit.priors[name], fit.draws(name), name)
        axes.legend().set_visible(not index)
