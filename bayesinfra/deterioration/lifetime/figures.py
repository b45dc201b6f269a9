"""The failure curve, the state vectors, and what the records have done to the priors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.deterioration.lifetime.checks import band_ends, by_band, life_for
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, life_of
from bayesinfra.deterioration.lifetime.lives import Lives, failures, intervals, survival_steps
from bayesinfra.deterioration.lifetime.predictions import CHAIN, DAMAGE_BANDS, states_after
from bayesinfra.deterioration.populations import charted, group_table, groups, named
from bayesinfra.engine import plots
from bayesinfra.engine.results import LOPSIDED, Chart, Table, bounds, is_lopsided
from bayesinfra.findings import words
from bayesinfra.store.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

DRAWS = 1000
LEAST_RISK = 1e-3


def round_ages(life: Life, count: int) -> np.ndarray:
    """`count` evenly spaced whole ages, at a round step, that end near the mean life."""
    steps = np.outer(10.0 ** np.arange(6), (1, 1.5, 2, 2.5, 5)).ravel()
    steps = steps[steps % 1 == 0]
    return steps[np.argmin(np.abs(np.log(steps * count / np.median(life.mean))))] * np.arange(1, count + 1)


def charts(fit: Fit) -> Iterator[Chart]:
    (shown, others), level = charted(fit), words.level(fit.interval)
    records = " The steps are the records alone (Kaplan and Meier's estimate)." if fit.count else " It is all assumed."
    if len(intervals(fit.data.detail.rows)):
        records = " The records alone are Turnbull's estimate, at the ages when failures were found."
    yield Chart(
        "Chance of failure by age",
        f"The line is the chance with all doubt included, and the band is its {level} interval. The right side "
        f"enlarges the small chances that design rests on.{records}{others}",
        partial(_draw_failure, fit, shown),
        0.4 + 2.7 * len(shown),
    )
    chain = CHAIN if fit.spec.options.damage_states == "chain" else ""
    yield Chart(
        "State of damage by age",
        f"The chance of each tenth of the damage from new (0) to failed, with {level} intervals. {chain}".strip(),
        partial(_draw_states, fit, shown),
        0.6 + 1.9 * len(shown),
    )
    if fit.count and len(shown) == 1:
        yield Chart(
            "Mean life and variance, before and after the records",
            "The width of the left curve is doubt about the mean, which records reduce. The variance on the right is "
            "the scatter between assets, which remains however many records there are.",
            partial(_draw_priors, fit),
            2.8,
        )


def _draw_failure(fit: Fit, shown: list[str], figure: FigureBase) -> None:
    lives: Lives = fit.data.detail
    label = f"{FAMILIES[fit.spec.options.family]} life"
    for group, (whole, tail) in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        life, rows = life_of(fit, group, DRAWS), lives.of(group)
        first, middle, last = np.quantile(life.quantile([LEAST_RISK, 0.5, 0.98]), [0.03, 0.5, 0.8], axis=0).diagonal()
        last = min(max(last, rows["time"].max()), 3 * rows["time"].max()) if len(rows) else last
        failed_at, log_survival = survival_steps(rows)
        reaches_end = len(failed_at) == rows["time"][rows["failed"]].nunique()
        first = min(first, *failed_at[:1], last / 2, middle / 2)
        for axes, ages in ((whole, np.linspace(0, last, 120)), (tail, np.linspace(first, min(middle, last), 120))):
            plots.mean_band(axes, ages, 100 * life.failure_probability(ages), fit.interval, label)
            if len(failed_at):
                entry = rows["entry"].min()
                # The records say nothing of ages before the first entry, so the steps start from the fit there.
                seen = -np.expm1(np.append(0, log_survival) + np.median(life.log_survival(entry)))
                style = {"ls": "", "marker": "."} if len(intervals(rows)) else {"drawstyle": "steps-post", "lw": 1}
                at = [entry, *failed_at, rows["time"].max() if reaches_end else failed_at[-1]]
                axes.plot(at, 100 * np.append(seen, seen[-1]), color=plots.RECORDS, label="records", **style)
            axes.set(xlabel="age (years)", xlim=(ages[0], ages[-1]), title=named(group, ""))
        whole.set(ylabel="failed (%)", ylim=(0, min(whole.get_ylim()[1], 100)))
        whole.legend(loc="upper left")
        tail.set(yscale="log", ylim=(100 * LEAST_RISK, 70))


def _draw_states(fit: Fit, shown: list[str], figure: FigureBase) -> None:
    centres = np.append((np.arange(DAMAGE_BANDS) + 0.5) / DAMAGE_BANDS, 1.2)
    colours = [plots.FIT] * DAMAGE_BANDS + [plots.colour(1)]
    for group, row in zip(shown, figure.subplots(len(shown), 4, squeeze=False, sharey=True), strict=True):
        life = life_of(fit, group, DRAWS)
        for axes, age in zip(row, round_ages(life, 4), strict=True):
            shares = 100 * states_after(fit, life, age)
            lower, _, upper = bounds(shares, fit.interval)
            axes.bar(centres, shares.mean(axis=0), 0.09, color=colours, alpha=0.6)
            axes.vlines(centres, lower, upper, color=plots.RECORDS, linewidth=0.8)
            axes.set_xticks([0, 0.5, 1.2], ["0", "0.5", "failed"])
            axes.fmt_xdata = lambda damage: "failed" if damage > 1 else f"{damage:.3g}"
            axes.set_title(f"{age:g} years{named(group, ', ')}", fontsize="small")
    figure.supxlabel("damage", fontsize="medium")
    figure.supylabel("chance (%)", fontsize="medium")


def _draw_priors(fit: Fit, figure: FigureBase) -> None:
    labels = {"mean_life": "mean life (years)", "life_variance": "variance of life (years²)"}
    for axes, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        plots.prior_and_posterior(axes, fit.priors[name], fit.draws(name).ravel(), label)
        # A wide prior has a spike near zero that would flatten all else.
        axes.set_ylim(0, 1.4 * np.max(axes.lines[-1].get_ydata()))


def tables(fit: Fit) -> Iterator[Table]:
    lives: Lives = fit.data.detail
    chances, spreads, bands = [], [], []
    lopsided = False
    for group in groups(fit):
        life, rows = life_of(fit, group), lives.of(group)
        ages = round_ages(life, 4)[0] * np.arange(1, 7)
        # A chance that rounds to 0 or 1 is neither.
        draws = np.clip(life.failure_probability(ages), 1e-12, 1 - 1e-12)
        for age, mean, (lower, _, upper) in zip(ages, draws.mean(axis=0), bounds(draws, fit.interval).T, strict=True):
            chances.append((group, age, words.percent(mean), words.span(words.percent(lower), words.percent(upper))))
            lopsided |= is_lopsided({"mean": mean, "lower": lower, "upper": upper})
        doubt, scatter = life.mean.std(), np.sqrt(life.variance.mean())
        spreads.append((group, int(rows["count"].sum()), failures(rows), doubt, scatter, np.hypot(doubt, scatter)))
        if len(rows):
            ends = band_ends(rows)
            seen, expected = (each.mean(axis=0) for each in by_band(life_for(fit, group, rows), rows, ends))
            for (start, end), count, mean in zip(pairwise([0, *ends]), seen, expected, strict=True):
                bands.append((group, f"{start:.3g}–{end:.3g}", round(count), round(mean, 1)))
    found: list[tuple[str, Sequence[tuple[object, ...]], list[str], str]] = [
        (
            "Chance of failure",
            chances,
            ["age (years)", "chance of having failed", f"{words.level(fit.interval)} interval"],
            "Each chance is a mean, with all doubt included." + f" {LOPSIDED}" * lopsided,
        ),
        (
            "Doubt about the mean, and scatter between assets",
            spreads,
            ["assets", "failures", "doubt (years)", "scatter (years)", "one asset (years)"],
            "Each is a standard deviation. More records shrink the doubt only; one asset's life is subject to both.",
        ),
        ("Failures by age", bands, ["age (years)", "seen", "expected"], "Expected over the ages that were watched."),
    ]
    for title, lines, columns, note in found:
        if lines:
            yield Table(title, group_table(fit, lines, columns), note)
