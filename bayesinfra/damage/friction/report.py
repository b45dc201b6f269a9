"""The assumptions, figures and tables of a friction report."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesinfra.damage import marks
from bayesinfra.damage.friction.options import LEARN
from bayesinfra.damage.friction.paper import RECOMMENDED
from bayesinfra.damage.friction.prepare import FrictionFit
from bayesinfra.damage.friction.quantities import friction_draws, shared_error
from bayesinfra.damage.friction.sliding import sliding_probability, storm_score
from bayesinfra.damage.labels import NEW
from bayesinfra.engine import plots
from bayesinfra.engine.results import Chart, Table
from bayesinfra.findings import words
from bayesinfra.findings.text import said, say, sentences

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def assumptions(fit: FrictionFit) -> Iterator[str]:
    options, storms = fit.options, fit.prepared
    yield said(
        "The true wave force averages {ratio:g} times the calculated one, with a standard deviation of {cov:g} times "
        "it. That of friction between caissons is {sd:g}. Both are {distribution}. These values, weight and uplift "
        "are taken as known.",
        ratio=1 + options.force_bias,
        cov=options.force_cov,
        sd=options.friction_sd,
        distribution=options.distribution,
    )
    if options.sigma_z is not None:
        yield said("The scatter of force and friction together is fixed at {sd:g}.", sd=options.sigma_z)
    if options.shared_error == LEARN:
        yield said(
            "One share of the force's error variance, learnt from the records, is common to all caissons of a storm."
        )
    elif share := options.shared_error:
        yield said(
            "{share:percent} of the force's error variance is common to all caissons of a storm, at every site.",
            share=share,
        )
    else:
        yield said("The force's error is separate for every caisson, even within one storm.")
    yield said("One caisson's sliding does not set off its neighbours, and friction alone resists sliding.")
    unchosen = say("The records were not chosen for their damage: no storm was left out because nothing slid.")
    yield str(sentences(unchosen, say("Every record here has damage, so check this.") if storms.slid.all() else None))
    if storms.sites:
        yield said("Breakwaters differ in mean friction by a normal scatter, and a new one is like those on record.")
    else:
        yield said("One mean friction serves all the records. It need not hold at another breakwater.")
    if storms.age is not None:
        yield said("Friction changes with age along one straight line, the same at every breakwater.")
    if "wave_period" in fit.records:
        yield said(
            "Where waves are given, forces are by Goda's formula {term}, for an upright wall with no wave-dissipating "
            "blocks, in water of {density:g} kg/m³, with the waves turned {angle:g}° towards the normal.",
            term=say("with Takahashi's impulsive term")
            if options.impulsive
            else say("without Takahashi's impulsive term"),
            density=options.water_density,
            angle=options.angle_shift,
        )


def charts(fit: FrictionFit) -> Iterator[Chart]:
    storms = fit.prepared
    level = words.level(fit.interval)
    yield Chart(
        said("Mean friction before and after the records"),
        said(
            "The narrower the curve, the surer the value. The dotted line is {recommended}, the mean from experiments.",
            recommended=RECOMMENDED,
        ),
        partial(_friction, fit),
    )
    of_curve = sentences(
        say("The chance that one caisson slides, with its {level} band.", level=level),
        say("It is for a breakwater with no records.") if storms.sites else None,
        None if storms.age is None else say("The age is the records' mean, {age:.0f} years.", age=storms.age.mean()),
        say("Each dot is the share that slid in a record, and its bar is the interval of that count alone."),
    )
    yield Chart(
        said("Chance of sliding against the storm's load"),
        str(of_curve),
        partial(_curve, fit),
        3.6,
    )
    if storms.sites:
        caption = said(
            "Medians and {level} intervals. A site with few records is drawn towards the mean of all.", level=level
        )
        yield Chart(said("Friction at each breakwater"), caption, partial(_sites, fit), 1.3 + 0.24 * len(storms.sites))
    if storms.age is not None:
        caption = said("The fitted trend with its {level} band. Ticks mark the ages in the records.", level=level)
        yield Chart(said("Friction against age"), caption, partial(_ages, fit, storms.age))


def _friction(fit: FrictionFit, figure: FigureBase) -> None:
    axes = figure.subplots()
    axes.axvline(RECOMMENDED, color=plots.REFERENCE, linestyle=":", label=said("experiments"))
    plots.prior_and_posterior(
        axes, fit.priors["friction_mean"], fit.draws("friction_mean"), said("mean friction coefficient")
    )


def _curve(fit: FrictionFit, figure: FigureBase) -> None:
    storms, options, axes = fit.prepared, fit.options, figure.subplots()
    friction = friction_draws(fit, NEW if storms.sites else None, None if storms.age is None else storms.age.mean())
    limit = np.linspace(min(0.1, 0.8 * storms.limit.min()), max(1.0, 1.1 * storms.limit.max()), 120)
    plots.band(
        axes, limit, sliding_probability(friction[:, None], limit, options), fit.interval, said("after the records")
    )
    before = sliding_probability(RECOMMENDED, limit, options)
    axes.plot(
        limit,
        before,
        color=plots.REFERENCE,
        linestyle=":",
        label=said("at friction {recommended}", recommended=RECOMMENDED),
    )
    coloured = 0 < len(storms.sites) < len(plots.COLOURS)
    for index, label in enumerate(storms.sites if coloured else ["records"]):
        own = storms.site == index if coloured else slice(None)
        color = plots.colour(index + 1) if coloured else plots.RECORDS
        marks.shares(axes, storms.limit[own], storms.slid[own], storms.caissons[own], fit.interval, label, color)
    axes.set(
        xlabel=said("limit friction: the friction that would just hold"), ylabel=said("chance of sliding"), ylim=(0, 1)
    )
    axes.legend(loc="upper left")


def _sites(fit: FrictionFit, figure: FigureBase) -> None:
    axes, sites = figure.subplots(), fit.labels("site")
    draws = np.column_stack([friction_draws(fit, each) for each in (*sites, NEW)])
    axes.axvline(np.median(fit.draws("friction_mean")), color=plots.REFERENCE, linestyle="--")
    plots.interval_rows(axes, [*sites, said("one with no records")], draws, fit.interval)
    axes.set_xlabel(said("mean friction coefficient"))


def _ages(fit: FrictionFit, ages: np.ndarray, figure: FigureBase) -> None:
    axes = figure.subplots()
    years = np.linspace(min(ages.min(), fit.options.reference_age), ages.max(), 30)
    plots.band(axes, years, np.column_stack([friction_draws(fit, None, each) for each in years]), fit.interval)
    axes.plot(ages, np.full(len(ages), 0.03), "|", color=plots.RECORDS, transform=axes.get_xaxis_transform())
    axes.set(xlabel=said("age (years)"), ylabel=said("mean friction coefficient"))


def _fitted_chances(fit: FrictionFit) -> np.ndarray:
    """Of each record, in its own storm."""
    from scipy.special import ndtr

    storms = fit.prepared
    sites = [storms.sites[each] if storms.sites else None for each in storms.site]
    ages = [None] * len(sites) if storms.age is None else storms.age.tolist()
    friction = np.column_stack([friction_draws(fit, site, age) for site, age in zip(sites, ages, strict=True)])
    score, slope = storm_score(friction, storms.limit, fit.options, shared_error(fit)[:, None])
    errors = fit.draws("storm_error")[:, storms.event] if "storm_error" in fit.posterior else 0
    return np.asarray(ndtr(score + slope * errors).mean(axis=0))


def tables(fit: FrictionFit) -> Iterator[Table]:
    storms = fit.prepared
    labels = {name: fit.records[name] for name in ("event", "site", "section") if name in fit.records}
    columns = {
        "limit friction": storms.limit,
        "caissons": storms.caissons.astype(int),
        "slid": storms.slid.astype(int),
        "fitted": storms.caissons * _fitted_chances(fit),
    }
    note = said("Limit friction is the wave force, less its mean error, over the submerged weight less uplift.")
    if "storm_error" in fit.posterior:
        columns["storm error"] = fit.draws("storm_error").mean(axis=0)[storms.event]
        note += " " + said(
            "The storm error is in standard deviations; above zero, the waves struck harder than calculated."
        )
    yield Table(said("Records beside the fit"), pd.DataFrame(labels | columns), note)
