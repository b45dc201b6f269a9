"""What the reader of a decay fit must be told."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.deterioration.corrosion.chain import removes
from bayesinfra.deterioration.corrosion.survey import Survey
from bayesinfra.deterioration.populations import by_group, groups, named
from bayesinfra.engine.results import Estimate, bounds
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit

UNLEARNED = 0.5
"""A parameter is not identified while its interval is at least this share of its prior's."""
NEGLIGIBLE = 0.05


def remarks(fit: Fit) -> Iterator[Finding]:
    """For each extension and group: what the records say of it, or that they cannot say."""
    survey: Survey = fit.data.detail
    depth = f"{fit.spec.options.removal_depth or 100:g} mm"
    extensions = {
        "resistant_share": (
            "the share of poles that resist decay",
            "poles that never decay look the same as poles that have not decayed yet. "
            "It takes old poles as well as young ones to tell them apart.",
        ),
        "removal_probability": (
            f"the yearly chance that a pole past {depth} is removed",
            f"too few poles reach {depth}, or the ages differ too little, to tell removal from slower decay. "
            "Set its prior from your replacement records.",
        ),
    }
    for name, (what, why) in extensions.items():
        if name not in fit.posterior or (name == "removal_probability" and not removes(fit)):
            continue
        before = np.ptp(fit.priors[name].quantile([0.05, 0.95]))
        for group, draws in zip(groups(fit), by_group(fit, name).T, strict=True):
            lower, _, upper = bounds(draws, 0.9)
            value = str(Estimate(name, draws).phrase(fit.interval))
            if upper - lower > UNLEARNED * before or len(survey.panels[group]) < 2:
                message = f"The records{named(group)} cannot identify {what}, {value}: {why}"
                yield Note("not_identified", f"{message} That doubt, from the prior '{name}', is in the answer.", False)
            else:
                none = ", so they show little or no sign of it" if upper < NEGLIGIBLE else ""
                yield Note(name, f"The records{named(group)} put {what} at {value}{none}.", False)


def assumptions(fit: Fit) -> Iterator[str]:
    width, classes = fit.spec.frozen["class_width"], fit.spec.frozen["classes"]
    yield (
        f"Depth is counted in {classes} classes of {width:g} mm. A new pole is in the first, and the last holds "
        f"everything past {width * (classes - 1):g} mm."
    )
    yield "Each year's advance is independent of the pole's age, of its depth and of other poles."
    yield "Poles planted in different years are alike, so old poles show how young ones will age."
    yield "An age band is an even mix of its years: a band of 0 to 3 has had one, two or three years of decay."
    if removes(fit):
        yield (
            f"Before the survey, poles past {fit.spec.options.removal_depth or 100:g} mm were removed at a steady "
            "yearly rate, and no others. That depth is set, not estimated. Predictions are for poles left standing."
        )
    else:
        yield "No pole was removed for decay before the survey. If some were, the fit understates decay."
    if fit.spec.options.resistant:
        yield "A fixed share of poles never leaves the first class. The increments are those of the rest."
    if len(groups(fit)) > 1:
        yield "Each group is fitted on its own, under the same priors."
