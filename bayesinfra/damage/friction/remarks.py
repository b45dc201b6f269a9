"""What the reader of a friction fit must be told: its findings and its assumptions."""

from __future__ import annotations

from collections.abc import Iterator

from bayesinfra.damage.friction.options import LEARN
from bayesinfra.damage.friction.storms import Storms
from bayesinfra.engine.results import Estimate
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit


def remarks(fit: Fit) -> Iterator[Finding]:
    storms: Storms = fit.data.detail
    yield _shared_error(fit)
    if storms.sites:
        yield Note(
            "sites",
            f"The records name {len(storms.named)} breakwaters ({words.listing(storms.named)}), so each has its own "
            "friction, partly pooled with the rest, and friction_mean is the mean over breakwaters. "
            "A fit with pooling=complete gives one friction to all.",
            False,
        )
    if not storms.slid.any() or (storms.slid == storms.caissons).all():
        fact, bound, other = ("Every", "an upper", "lower") if storms.slid.any() else ("No", "a lower", "upper")
        yield Note(
            "prior_dominates",
            f"{fact} caisson slid, so the records give only {bound} bound on the friction. The estimate and the "
            f"{other} end of its interval come from the prior 'friction_mean'.",
        )
    if storms.slid.all():
        yield Note(
            "selection",
            "Every record is one of damage. If storms or breakwaters in which nothing slid were left out, the "
            "friction is biased low: add those survivors, with slid = 0.",
        )


def _shared_error(fit: Fit) -> Finding:
    share = fit.spec.options.shared_error
    if share == LEARN:
        learnt = Estimate("shared_error", fit.draws("shared_error")).phrase(fit.interval)
        message = f"The share of the wave force's error that a storm has in common is {learnt}."
        if len(fit.data.detail.events) == 1:
            message += " One storm says little of it, so the interval allows for any share."
    elif share == 1:
        message = "All of the wave force's error is taken as shared within a storm (shared_error=1), the cautious end."
    else:
        taken = f"{words.percent(share)} shared within a storm" if share else "separate for each caisson"
        message = (
            f"The wave-force formula's error is taken as {taken}. If more of it is shared, the interval is too narrow; "
            "the default, shared_error=learn, allows for that."
        )
    return Note("shared_error", message, False)


def assumptions(fit: Fit) -> Iterator[str]:
    options, storms = fit.spec.options, fit.data.detail
    yield (
        f"The true wave force averages {1 + options.force_bias:g} times the calculated one, with a standard "
        f"deviation of {options.force_cov:g} times it. That of friction between caissons is "
        f"{options.friction_sd:g}. Both are {options.distribution}. These values, weight and uplift are "
        "taken as known."
    )
    if options.sigma_z is not None:
        yield f"The scatter of force and friction together is fixed at {options.sigma_z:g}."
    if options.shared_error == LEARN:
        yield "One share of the force's error variance, learnt from the records, is common to all caissons of a storm."
    elif options.shared_error:
        share = words.percent(options.shared_error)
        yield f"{share} of the force's error variance is common to all caissons of a storm, at every site."
    else:
        yield "The force's error is separate for every caisson, even within one storm."
    yield "One caisson's sliding does not set off its neighbours, and friction alone resists sliding."
    doubt = " Every record here has damage, so check this." if storms.slid.all() else ""
    yield f"The records were not chosen for their damage: no storm was left out because nothing slid.{doubt}"
    if storms.sites:
        yield "Breakwaters differ in mean friction by a normal scatter, and a new one is like those on record."
    else:
        yield "One mean friction serves all the records. It need not hold at another breakwater."
    if storms.age is not None:
        yield "Friction changes with age along one straight line, the same at every breakwater."
    if "wave_period" in fit.records:
        yield (
            f"Where waves are given, forces are by Goda's formula {'with' if options.impulsive else 'without'} "
            f"Takahashi's impulsive term, for an upright wall with no wave-dissipating blocks, in water of "
            f"{options.water_density:g} kg/m³, with the waves turned {options.angle_shift:g}° towards the normal."
        )
