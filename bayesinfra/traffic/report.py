"""The report's assumptions, figures and tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table, ranged
from bayesinfra.findings.text import said, say, sentences
from bayesinfra.traffic import nakagawa, rounding, table
from bayesinfra.traffic.lanes import Lane, fitted
from bayesinfra.traffic.laws import Poisson
from bayesinfra.traffic.options import FULL_LOAD_SPACING, ILLUSTRATIVE_SPEED, JAMS, PAPER_PROBABILITY
from bayesinfra.traffic.prepare import TrafficFit
from bayesinfra.traffic.quantities import SIDES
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


def assumptions(fit: TrafficFit) -> Iterator[str]:
    lanes, options = fitted(fit), fit.options
    yield str(JAMS)
    law = lanes[0].law
    if isinstance(law, Poisson):
        yield said(
            "A headway is a Poisson number of steps of {step:g} {unit}, and a length is seen at any instant. The paper "
            "counts from a vehicle that it leaves out, and so finds up to one vehicle fewer.",
            step=law.step,
            unit=lanes[0].unit,
        )
    elif options.law == "platoon":
        yield said("Each vehicle either follows the one ahead, at a gamma-distributed headway, or arrives at random.")
    else:
        yield said("Vehicles arrive at random: headways are exponential, and may be as short as zero.")
    yield said(
        "Headways are independent, and the flow stays as it was. A probability is a share of the time at that flow."
    )
    yield said(
        "Each lane is a stream of its own, and each load is for one lane, without impact. Lanes are not combined."
    )
    if options.full_load_ratio:
        yield said("Full load is {ratio:g} times the mean load.", ratio=options.full_load_ratio)
    else:
        yield said("Full load is one vehicle of mean weight in every {spacing:g} m.", spacing=FULL_LOAD_SPACING)
    for lane in lanes:
        if lane.unit == "s" and lane.speed:
            source = say("the harmonic mean of the recorded speeds") if lane.stream.speed else say("as given")
            yield said(
                "{vehicles} move at {speed:.3g} km/h, {source}.",
                vehicles=lane.stream.of(say("All vehicles")),
                speed=lane.speed,
                source=source,
            )
        if lane.weights and len(lane.stream.weights):
            yield said(
                "{weights} are as recorded up to {threshold:,.0f} kN, with an exponential tail above, and are "
                "independent of each other and of the headways.",
                weights=lane.stream.of(say("Weights")),
                threshold=lane.weights.threshold,
            )
    if options.weight_cov and not all(len(lane.stream.weights) for lane in lanes):
        yield said("Where no weights are recorded they have a gamma distribution, of the assumed spread `weight_cov`.")
    if not all(lane.weights for lane in lanes):
        yield said(
            "Where no weights are recorded all vehicles weigh the same. Unequal weights would raise the upper load."
        )


def legible(rows: pd.DataFrame) -> Mapping[str, pd.Series]:
    return {"time": table.clock_times(rows["time"])} if "time" in rows and table.is_dated(rows["time"]) else {}


def charts(fit: TrafficFit) -> Iterator[Chart]:
    lanes = _drawn(fit)
    band = say("{interval:level} band", interval=fit.interval)
    guessed = not any(lane.has_lengths for lane in lanes)
    moving = list(filter(can_load, _drawn(fit, ILLUSTRATIVE_SPEED) if guessed else lanes))
    if moving:
        title, speed = said("Reduction factor against loaded length"), None
        if guessed:
            title = said("{title}, at an assumed {speed:g} km/h", title=title, speed=ILLUSTRATIVE_SPEED)
            speed = say(
                "The records have no speed; this figure alone assumes {speed:g} km/h.", speed=ILLUSTRATIVE_SPEED
            )
        curves = say(
            "The upper and lower load at a probability of {chance:g}, as a share of full load, each with its {band}. "
            "Beside them are the paper's curves: its approximation (eq. 4.2) for equal vehicles at this mean headway, "
            "the Tokyo survey and the specification of the day. Free flow only: jams are not covered.",
            chance=PAPER_PROBABILITY,
            band=band,
        )
        teeth = None if all(lane.weights for lane in moving) else say("The teeth come from counting whole vehicles.")
        yield _chart(title, str(sentences(curves, teeth, speed)), partial(_factors, interval=fit.interval), moving, 3.4)
    if weighed := [lane for lane in lanes if can_load(lane) and lane.has_kn]:
        caption = said(
            "The load on one lane at a probability of {chance:g}, with its {band}.", chance=PAPER_PROBABILITY, band=band
        )
        yield _chart(said("Equivalent uniform load"), caption, partial(_loads, interval=fit.interval), weighed)
    if fit.count:
        caption = said("The records should stay inside the {band} of surveys simulated from the fit.", band=band)
        draw = partial(_headways, interval=fit.interval, rng=fit.rng("chart"))
        yield _chart(said("Headways and the fitted law"), caption, draw, lanes)
    if weighed := [lane for lane in lanes if len(lane.stream.weights)]:
        caption = said("The fit follows the records up to the dotted line, and has an exponential tail beyond it.")
        yield _chart(said("Vehicle weights"), caption, partial(_weights, interval=fit.interval), weighed)
    if timed := [lane for lane in lanes if len(lane.stream.hourly_flow()[0]) > 1]:
        caption = said(
            "The fit takes the flow as steady. Where the bars stand well above the line, fit those hours alone."
        )
        yield _chart(said("Flow by hour of the day"), caption, _flow, timed)


def _drawn(fit: TrafficFit, speed: float | None = None) -> list[Lane]:
    return [lane.thinned(DRAWS) for lane in fitted(fit, speed)[:MOST_LANES]]


def _chart(title: str, caption: str, panel: Panel, lanes: Sequence[Lane], each: float = 2.6) -> Chart:
    def draw(figure: FigureBase) -> None:
        panels = plots.panels(figure, len(lanes), columns=2, sharey=True)
        for axes, lane in zip(panels, lanes, strict=True):
            panel(axes, lane)
            if lane.stream.label:
                axes.set_title(said("lane {label}", label=lane.stream.label))
        for axes in panels[1::2]:
            axes.set_ylabel("")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)

    return Chart(title, caption, draw, plots.panel_height(len(lanes), columns=2, each=each))


def _length_axis(axes: Axes) -> None:
    axes.set(xscale="log", xlabel=said("loaded length (m)"), xlim=(CURVE[0], CURVE[-1]))
    ticks = [50, 100, 200, 500, 1000, 2000]
    axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_xticks([], minor=True)


def _factors(axes: Axes, lane: Lane, interval: float) -> None:

    for side, colour in zip(SIDES, SIDE_COLOURS, strict=True):
        plots.band(
            axes,
            CURVE,
            np.minimum(lane.ratio(CURVE, CHANCE, side), 1),
            interval,
            said("{side} factor", side=side),
            colour,
        )
    mean = float(np.median(lane.along.mean))
    ratio = mean / float(np.median(lane.full_spacing))
    paper = [
        [nakagawa.factor(beta, ratio) for beta in nakagawa.beta_practical(length / mean, PAPER_PROBABILITY)]
        for length in CURVE
    ]
    axes.plot(CURVE, paper, color=plots.colour(1), linestyle="--", label=[said("paper, eq. 4.2"), "_"])
    axes.plot(CURVE, nakagawa.tokyo_survey(CURVE), color=plots.RECORDS, linestyle="-.", label=said("Tokyo survey"))
    axes.plot(
        CURVE, nakagawa.specification(CURVE), color=plots.REFERENCE, linestyle=":", label=said("1965 specification")
    )
    axes.set(ylabel=said("share of full load"), ylim=(-0.02, 1.05))
    _length_axis(axes)


def _loads(axes: Axes, lane: Lane, interval: float) -> None:
    for side, colour in zip(SIDES, SIDE_COLOURS, strict=True):
        plots.band(axes, CURVE, lane.load(CURVE, CHANCE, side), interval, said("{side} load", side=side), colour)
    axes.set(ylabel="kN/m")
    _length_axis(axes)


def _share_above(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    return (len(values) - np.searchsorted(np.sort(values), grid, side="right")) / len(values)


def _headways(axes: Axes, lane: Lane, interval: float, rng: np.random.Generator) -> None:
    headways, seen = lane.stream.headways, lane.stream.values
    some = headways.iloc[:: -(-len(headways) // 10_000)]
    simulated = rounding.recorded(lane.thinned(300).law.sample(len(some), rng), *rounding.columns(some)[1:], rng)
    grid = np.geomspace(max(seen[seen > 0].min(), seen.mean() / 100) / 1.5, 1.5 * seen.max(), 120)
    plots.band(axes, grid, [_share_above(row, grid) for row in simulated], interval, said("fitted law"))
    axes.step(grid, _share_above(seen, grid), where="mid", color=plots.RECORDS, linewidth=1, label=said("records"))
    axes.set(
        xscale="log", xlabel=said("headway ({unit})", unit=lane.unit), ylabel=said("share of headways that are longer")
    )


def _weights(axes: Axes, lane: Lane, interval: float) -> None:
    assert lane.weights is not None
    seen = np.sort(lane.stream.weights)
    grid = np.linspace(0, 1.5 * seen[-1], 200)
    floor = 0.05 / len(seen)
    plots.band(axes, grid, np.maximum(lane.weights.survival(grid), floor / 10), interval, said("fit"))
    shown = np.unique(np.geomspace(1, len(seen), 150).astype(int))
    plots.points(axes, seen[-shown], shown / (len(seen) + 1), markersize=2.5)
    axes.axvline(lane.weights.threshold, color=plots.REFERENCE, linestyle=":")
    axes.set(yscale="log", ylim=(floor, 1.5), xlabel=said("gross weight (kN)"), ylabel=said("share that are heavier"))


def _flow(axes: Axes, lane: Lane) -> None:
    hours, flows = lane.stream.hourly_flow()
    axes.bar(hours + 0.5, flows, width=0.9, color=plots.REFERENCE, label=said("records"))
    axes.axhline(HOUR / lane.stream.headways["seconds"].mean(), color=plots.FIT, label=said("their average"))
    axes.set(xlabel=said("hour of the day"), ylabel=said("vehicles an hour"))


def tables(fit: TrafficFit) -> Iterator[Table]:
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
        medians = say(
            "Medians, and a {interval:level} interval. * One value that includes parameter uncertainty.",
            interval=fit.interval,
        )
        cap = None
        quantity = "design_factor"
        if lane.has_kn:
            columns["upper load* (kN/m)"] = lane.load(LENGTHS, CHANCE, "upper", together=True)[0]
            quantity = "design_load"
        if lane.weights and lane.has_kn:
            full = float(np.median(lane.weights.mean / lane.full_spacing))
            cap = say(
                "Full load is {full:.3g} kN/m, of vehicles of mean weight; the cap hides lorries that exceed it.",
                full=full,
            )
        flags = "--at length=400 --at period=100"
        rarer = say(
            "These levels are passed for about {hours:.0f} hours a year. For one that comes once in 100 years, run "
            "`bayesinfra predict FIT.nc {quantity}` with {flags}.",
            hours=HOURS_A_YEAR,
            quantity=quantity,
            flags=flags if lane.speed else say("{flags} and the traffic's --at speed in km/h", flags=flags),
        )
        title = said(
            "{loads} at a probability of {chance:g}", loads=lane.stream.of(say("Loads")), chance=PAPER_PROBABILITY
        )
        yield Table(title, pd.DataFrame(columns).round(3), str(sentences(medians, cap, rarer)))
