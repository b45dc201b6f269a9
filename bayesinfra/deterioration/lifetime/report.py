"""The assumptions, the failure curve, the state vectors, and what the records have done to the priors."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayesinfra.deterioration.lifetime.bands import band_ends, by_band, life_for
from bayesinfra.deterioration.lifetime.life import FAMILIES, Life, life_of
from bayesinfra.deterioration.lifetime.lives import failures, intervals, survival_steps
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit
from bayesinfra.deterioration.lifetime.quantities import CHAIN, DAMAGE_BANDS, states_after
from bayesinfra.deterioration.populations import charted, group_table, groups, title, years_of
from bayesinfra.engine import plots
from bayesinfra.engine.results import LOPSIDED, Chart, Share, Table, bounds, is_lopsided
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

DRAWS = 1000
LEAST_RISK = 1e-3


def round_ages(life: Life, count: int) -> np.ndarray:
    """`count` evenly spaced whole ages, at a round step, that end near the mean life."""
    steps = np.outer(10.0 ** np.arange(6), (1, 1.5, 2, 2.5, 5)).ravel()
    steps = steps[steps % 1 == 0]
    return steps[np.argmin(np.abs(np.log(steps * count / np.median(life.mean))))] * np.arange(1, count + 1)


def assumptions(fit: LifetimeFit) -> Iterator[str]:
    lives = fit.prepared
    if not lives.size:
        yield said("No asset has been observed. The mean life and its variance are the stated priors, nothing more.")
    if fit.options.family == "average":
        yield said("Life is gamma or Weibull distributed. The uncertainty about which is inside every interval.")
    elif fit.options.family == "gamma":
        yield said("Life is gamma distributed: damage builds up in many small steps, as in Bogdanoff's chain.")
    else:
        yield said("Life is Weibull distributed: the yearly risk of failure is a power of age.")
    yield said("Assets fail independently. One storm that destroys many at once is outside the model.")
    yield said("Assets built in different years are alike, and none is repaired before it fails.")
    if not lives.rows["failed"].all():
        yield said("An asset's record did not end because it was about to fail. One retired as worn out is a failure.")
    elif lives.size:
        yield said(
            "No asset is left standing. If survivors are missing from the records, lives come out far too short."
        )
    if lives.size:
        yield said("Every failure after an asset's entry age was recorded; with no entry age, every failure from new.")
    if lives.rows["failed"].any():
        yield said("A failure came at its stated age, unless `last_seen_sound` says that it was only found then.")
    if len(lives.groups) > 1:
        yield said("Each group is fitted on its own, under the same priors.")


def charts(fit: LifetimeFit) -> Iterator[Chart]:
    shown, others = charted(fit)
    records = say("The steps are the records alone (Kaplan and Meier's estimate).")
    if not fit.count:
        records = say("It is all assumed.")
    elif len(intervals(fit.prepared.rows)):
        records = say("The records alone are Turnbull's estimate, at the ages when failures were found.")
    curve = say(
        "The line is the chance with parameter uncertainty, and the band is its {interval:level} interval. "
        "The right side enlarges the small chances that design rests on.",
        interval=fit.interval,
    )
    yield Chart(
        said("Chance of failure by age"),
        str(sentences(curve, records, others)),
        partial(_draw_failure, fit, shown),
        0.4 + 2.7 * len(shown),
    )
    bars = say(
        "The chance of each tenth of the damage from new (0) to failed, with {interval:level} intervals.",
        interval=fit.interval,
    )
    caption = sentences(bars, CHAIN if fit.options.damage_states == "chain" else None)
    yield Chart(said("State of damage by age"), str(caption), partial(_draw_states, fit, shown), 0.6 + 1.9 * len(shown))
    if fit.count and len(shown) == 1:
        yield Chart(
            said("Mean life and variance, before and after the records"),
            said(
                "The width of the left curve is the uncertainty of the mean, which records reduce. The variance on "
                "the right is the scatter between assets, which remains however many records there are."
            ),
            partial(_draw_priors, fit),
            2.8,
        )


def _draw_failure(fit: LifetimeFit, shown: list[str], figure: FigureBase) -> None:
    lives = fit.prepared
    label = said("{family} life", family=FAMILIES[fit.options.family])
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
                axes.plot(at, 100 * np.append(seen, seen[-1]), color=plots.RECORDS, label=said("records"), **style)
            axes.set(xlabel=said("age (years)"), xlim=(ages[0], ages[-1]), title=title(group))
        whole.set(ylabel=said("failed (%)"), ylim=(0, min(whole.get_ylim()[1], 100)))
        whole.legend(loc="upper left")
        tail.set(yscale="log", ylim=(100 * LEAST_RISK, 70))


def _draw_states(fit: LifetimeFit, shown: list[str], figure: FigureBase) -> None:
    centres = np.append((np.arange(DAMAGE_BANDS) + 0.5) / DAMAGE_BANDS, 1.2)
    colours = [plots.FIT] * DAMAGE_BANDS + [plots.colour(1)]
    for group, row in zip(shown, figure.subplots(len(shown), 4, squeeze=False, sharey=True), strict=True):
        life = life_of(fit, group, DRAWS)
        for axes, age in zip(row, round_ages(life, 4), strict=True):
            shares = 100 * states_after(fit, life, age)
            lower, _, upper = bounds(shares, fit.interval)
            axes.bar(centres, shares.mean(axis=0), 0.09, color=colours, alpha=0.6)
            axes.vlines(centres, lower, upper, color=plots.RECORDS, linewidth=0.8)
            axes.set_xticks([0, 0.5, 1.2], ["0", "0.5", said("failed")])
            axes.fmt_xdata = lambda damage: said("failed") if damage > 1 else f"{damage:.3g}"
            axes.set_title(str(years_of(age, group)), fontsize="small")
    figure.supxlabel(said("damage"), fontsize="medium")
    figure.supylabel(said("chance (%)"), fontsize="medium")


def _draw_priors(fit: LifetimeFit, figure: FigureBase) -> None:
    labels = {"mean_life": said("mean life (years)"), "life_variance": said("variance of life (years²)")}
    for axes, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        plots.prior_and_posterior(axes, fit.priors[name], fit.draws(name).ravel(), label)
        # A wide prior has a spike near zero that would flatten all else.
        axes.set_ylim(0, 1.4 * np.max(axes.lines[-1].get_ydata()))


def tables(fit: LifetimeFit) -> Iterator[Table]:
    yield _chances(fit)
    yield _spreads(fit)
    if fit.prepared.size:
        yield _failures_by_age(fit)


def _chances(fit: LifetimeFit) -> Table:
    lines, lopsided = [], False
    for group in groups(fit):
        life = life_of(fit, group)
        ages = round_ages(life, 4)[0] * np.arange(1, 7)
        # A chance that rounds to 0 or 1 is neither.
        draws = np.clip(life.failure_probability(ages), 1e-12, 1 - 1e-12)
        for age, mean, (lower, _, upper) in zip(ages, draws.mean(axis=0), bounds(draws, fit.interval).T, strict=True):
            lines.append((group, age, Share(mean), Share(lower), Share(upper)))
            lopsided |= is_lopsided({"mean": mean, "lower": lower, "upper": upper})
    columns = [
        said("age (years)"),
        said("chance of having failed"),
        said("lower ({interval:level} interval)", interval=fit.interval),
        said("upper ({interval:level} interval)", interval=fit.interval),
    ]
    told = said("Each chance is a mean, with parameter uncertainty.")
    return Table(
        said("Chance of failure"),
        group_table(fit, lines, columns),
        f"{told} {translated(LOPSIDED)}" if lopsided else told,
    )


def _spreads(fit: LifetimeFit) -> Table:
    lines = []
    for group in groups(fit):
        life, rows = life_of(fit, group), fit.prepared.of(group)
        doubt, scatter = life.mean.std(), np.sqrt(life.variance.mean())
        lines.append((group, int(rows["count"].sum()), failures(rows), doubt, scatter, np.hypot(doubt, scatter)))
    columns = [
        said("assets"),
        said("failures"),
        said("uncertainty (years)"),
        said("scatter (years)"),
        said("one asset (years)"),
    ]
    return Table(
        said("Uncertainty of the mean, and scatter between assets"),
        group_table(fit, lines, columns),
        said(
            "Each is a standard deviation. More records reduce only the uncertainty; one asset's life is subject "
            "to both."
        ),
    )


def _failures_by_age(fit: LifetimeFit) -> Table:
    lines = []
    for group in groups(fit):
        rows = fit.prepared.of(group)
        ends = band_ends(rows)
        seen, expected = (each.mean(axis=0) for each in by_band(life_for(fit, group, rows), rows, ends))
        for (start, end), count, mean in zip(pairwise([0, *ends]), seen, expected, strict=True):
            lines.append((group, f"{start:.3g}–{end:.3g}", round(count), round(mean, 1)))
    frame = group_table(fit, lines, [said("age (years)"), said("seen"), said("expected")])
    return Table(said("Failures by age"), frame, said("Expected over the ages that were watched."))
