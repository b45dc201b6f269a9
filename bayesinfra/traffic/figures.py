"""The figures and tables of a traffic fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, ranged
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit
from bayesinfra.traffic import rounding
from bayesinfra.traffic.lanes import Lane, fitted
from bayesinfra.traffic.options import ILLUSTRATIVE_SPEED, PAPER_PROBABILITY
from bayesinfra.traffic.predictions import SIDES
from bayesinfra.traffic.remarks import CHANCE, HOURS_A_YEAR, LENGTHS, can_load
from bayesinfra.traffic.streams import HOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

Panel = Callable[["Axes", Lane], None]
CURVE = np.geomspace(50, 2000, 60)
DRAWS = 1000
MOST_LANES = 8
SIDE_COLOURS = (plots.FIT, plots.colour(2))


def charts(fit: Fit) -> Iterator[Chart]:
    lanes = _drawn(fit)
    band = f"{words.level(fit.interval)} band"
    guessed = not any(lane.has_lengths for lane in lanes)
    moving = list(filter(can_load, _drawn(fit, ILLUSTRATIVE_SPEED) if guessed else lanes))
    if moving:
        speed = f" The records have no speed; this figure alone assumes {ILLUSTRATIVE_SPEED:g} km/h." if guessed else ""
        teeth = "" if all(lane.weights for lane in moving) else " The teeth come from counting whole vehicles."
        yield _chart(
            "Reduction factor against loaded length" + (f", at an assumed {ILLUSTRATIVE_SPEED:g} km/h" * guessed),
            f"The upper and lower load at a probability of {PAPER_PROBABILITY:g}, as a share of full load, each with "
            f"its {band}. Beside them are the paper's curves: its approximation (eq. 4.2) for equal vehicles at this "
            f"mean headway, the Tokyo survey and the specification of the day. Free flow only: jams are not covered."
            f"{teeth}{speed}",
            partial(_factors, interval=fit.interval),
            moving,
            3.4,
        )
    if weighed := [lane for lane in lanes if can_load(lane) and lane.has_kn]:
        caption = f"The load on one lane at a probability of {PAPER_PROBABILITY:g}, with its {band}."
        yield _chart("Equivalent uniform load", caption, partial(_loads, interval=fit.interval), weighed)
    if fit.count:
        caption = f"The records should stay inside the {band} of surveys simulated from the fit."
        draw = partial(_headways, interval=fit.interval, rng=fit.rng("chart"))
        yield _chart("Headways and the fitted law", caption, draw, lanes)
    if weighed := [lane for lane in lanes if len(lane.stream.weights)]:
        caption = "The fit follows the records up to the dotted line, and has an exponential tail beyond it."
        yield _chart("Vehicle weights", caption, partial(_weights, interval=fit.interval), weighed)
    if timed := [lane for lane in lanes if len(lane.stream.hourly_flow()[0]) > 1]:
        caption = "The fit takes the flow as steady. Where the bars stand well above the line, fit those hours alone."
        yield _chart("Flow by hour of the day", caption, _flow, timed)


def _drawn(fit: Fit, speed: float | None = None) -> list[Lane]:
    return [lane.thinned(DRAWS) for lane in fitted(fit, speed)[:MOST_LANES]]


def _chart(title: str, caption: str, panel: Panel, lanes: Sequence[Lane], each: float = 2.6) -> Chart:
    def draw(figure: FigureBase) -> None:
        panels = plots.panels(figure, len(lanes), columns=2, sharey=True)
        for axes, lane in zip(panels, lanes, strict=True):
            panel(axes, lane)
            if lane.stream.label:
                axes.set_title(f"lane {lane.stream.label}")
        for axes in panels[1::2]:
            axes.set_ylabel("")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)

    return Chart(title, caption, draw, plots.panel_height(len(lanes), columns=2, each=each))


def _length_axis(axes: Axes) -> None:
    axes.set(xscale="log", xlabel="loaded length (m)", xlim=(CURVE[0], CURVE[-1]))
    ticks = [50, 100, 200, 500, 1000, 2000]
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_xticks([], minor=True)


def _factors(axes: Axes, lane: Lane, interval: float) -> None:
    from bayesinfra.traffic import nakagawa

    for side, colour in zip(SIDES, SIDE_COLOURS, strict=True):
        plots.band(axes, CURVE, np.minimum(lane.ratio(CURVE, CHANCE, side), 1), interval, f"{side} factor", colour)
    mean = float(np.median(lane.along.mean))
    ratio = mean / float(np.median(lane.full_spacing))
    paper = [
        [nakagawa.factor(beta, ratio) for beta in nakagawa.beta_practical(length / mean, PAPER_PROBABILITY)]
        for length in CURVE
    ]
    axes.plot(CURVE, paper, color=plots.colour(1), linestyle="--", label=["paper, eq. 4.2", "_"])
    axes.plot(CURVE, nakagawa.tokyo_survey(CURVE), color=plots.RECORDS, linestyle="-.", label="Tokyo survey")
    axes.plot(CURVE, nakagawa.specification(CURVE), color=plots.REFERENCE, linestyle=":", label="1965 specification")
    axes.set(ylabel="share of full load", ylim=(-0.02, 1.05))
    _length_axis(axes)


def _loads(axes: Axes, lane: Lane, interval: float) -> None:
    for side, colour in zip(SIDES, SIDE_COLOURS, strict=True):
        plots.band(axes, CURVE, lane.load(CURVE, CHANCE, side), interval, f"{side} load", colour)
    axes.set(ylabel="kN/m")
    _length_axis(axes)


def _share_above(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    return (len(values) - np.searchsorted(np.sort(values), grid, side="right")) / len(values)


def _headways(axes: Axes, lane: Lane, interval: float, rng: np.random.Generator) -> None:
    headways, seen = lane.stream.headways, lane.stream.values
    some = headways.iloc[:: -(-len(headways) // 10_000)]
    simulated = rounding.recorded(lane.thinned(300).law.sample(len(some), rng), *rounding.columns(some)[1:], rng)
    grid = np.geomspace(max(seen[seen > 0].min(), seen.mean() / 100) / 1.5, 1.5 * seen.max(), 120)
    plots.band(axes, grid, [_share_above(row, grid) for row in simulated], interval, "fitted law")
    axes.step(grid, _share_above(seen, grid), where="mid", color=plots.RECORDS, linewidth=1, label="records")
    axes.set(xscale="log", xlabel=f"headway ({lane.unit})", ylabel="share of headways that are longer")


def _weights(axes: Axes, lane: Lane, interval: float) -> None:
    assert lane.weights is not None
    seen = np.sort(lane.stream.weights)
    grid = np.linspace(0, 1.5 * seen[-1], 200)
    floor = 0.05 / len(seen)
    plots.band(axes, grid, np.maximum(lane.weights.survival(grid), floor / 10), interval, "fit")
    shown = np.unique(np.geomspace(1, len(seen), 150).astype(int))
    plots.points(axes, seen[-shown], shown / (len(seen) + 1), markersize=2.5)
    axes.axvline(lane.weights.threshold, color=plots.REFERENCE, linestyle=":")
    axes.set(yscale="log", ylim=(floor, 1.5), xlabel="gross weight (kN)", ylabel="share that are heavier")


def _flow(axes: Axes, lane: Lane) -> None:
    hours, flows = lane.stream.hourly_flow()
    axes.bar(hours + 0.5, flows, width=0.9, color=plots.REFERENCE, label="records")
    axes.axhline(HOUR / lane.stream.headways["seconds"].mean(), color=plots.FIT, label="their average")
    axes.set(xlabel="hour of the day", ylabel="vehicles an hour")


def tables(fit: Fit) -> Iterator[Table]:
    for lane in filter(can_load, fitted(fit)):
        ratio = lane.ratio(LENGTHS, CHANCE, "upper")
        columns: dict[str, Any] = {
            "length (m)": LENGTHS.astype(int),
            "vehicles": np.quantile(lane.count(LENGTHS, CHANCE, "upper"), 0.5, axis=0, method="higher").astype(int),
            "upper factor": [ranged(draws, fit.interval) for draws in np.minimum(ratio, 1).T],
            "before the cap": np.median(ratio, axis=0),
            "lower factor": np.median(np.minimum(lane.ratio(LENGTHS, CHANCE, "lower"), 1), axis=0),
            "upper factor*": np.minimum(lane.ratio(LENGTHS, CHANCE, "upper", together=True)[0], 1),
        }
        note = (
            f"Medians, and a {words.level(fit.interval)} interval. * The one value that holds with the fit's "
            "uncertainty inside."
        )
        quantity = "design_factor"
        if lane.has_kn:
            columns["upper load* (kN/m)"] = lane.load(LENGTHS, CHANCE, "upper", together=True)[0]
            quantity = "design_load"
        if lane.weights and lane.has_kn:
            full = float(np.median(lane.weights.mean / lane.full_spacing))
            note += f" Full load is {full:.3g} kN/m, of vehicles of mean weight; the cap hides lorries that exceed it."
        speed = "" if lane.speed else " and the traffic's --at speed in km/h"
        note += (
            f" These levels are passed for {HOURS_A_YEAR}. For one that comes once in 100 years, run "
            f"`bayesinfra predict FIT.nc {quantity}` with --at length=400 --at period=100{speed}."
        )
        title = f"Loads{lane.stream.named} at a probability of {PAPER_PROBABILITY:g}"
        yield Table(title, pd.DataFrame(columns).round(3), note)
