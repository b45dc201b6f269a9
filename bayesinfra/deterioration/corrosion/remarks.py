"""What the records say of resistance and removal, or that they cannot say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.deterioration.corrosion.decay import removes
from bayesinfra.deterioration.corrosion.options import USUAL_DEPTH
from bayesinfra.deterioration.corrosion.prepare import CorrosionFit
from bayesinfra.deterioration.populations import by_group, groups, of_group
from bayesinfra.engine.results import Estimate, bounds
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, say

UNLEARNED = 0.5
"""A parameter is not identified while its interval is at least this share of its prior's."""
NEGLIGIBLE = 0.05


def remarks(fit: CorrosionFit) -> Iterator[Finding]:
    if fit.options.resistant:
        why = say(
            "Poles that never decay look the same as poles that have not decayed yet. It takes old poles as well as "
            "young ones to tell them apart."
        )
        yield from _learnt(fit, "resistant_share", say("the share of poles that resist decay"), why)
    if removes(fit):
        depth = fit.options.removal_depth
        what = say("the yearly chance that a deeply decayed pole is removed")
        if depth:
            what = say("the yearly chance that a pole past {depth:g} mm is removed", depth=depth)
        why = say(
            "Too few poles reach {depth:g} mm, or the ages differ too little, to tell removal from slower decay. Set "
            "its prior from your replacement records.",
            depth=depth or USUAL_DEPTH,
        )
        yield from _learnt(fit, "removal_probability", what, why)


def _learnt(fit: CorrosionFit, name: str, what: Text, why: Text) -> Iterator[Finding]:
    before = np.ptp(fit.priors[name].quantile([0.05, 0.95]))
    for group, draws in zip(groups(fit), by_group(fit, name).T, strict=True):
        lower, _, upper = bounds(draws, 0.9)
        value = Estimate(name, draws).phrase(fit.interval)
        values = {"records": of_group(say("The records"), group), "what": what, "value": value, "prior": name}
        if upper - lower > UNLEARNED * before or len(fit.prepared.panels[group]) < 2:
            meaning = say(
                "{records} cannot identify {what}, {value}. That uncertainty, from the prior '{prior}', is in the "
                "answer.",
                **values,
            )
            yield note("not_identified", meaning, advice=why)
        elif upper < NEGLIGIBLE:
            yield note(name, say("{records} put {what} at {value}, so they show little or no sign of it.", **values))
        else:
            yield note(name, say("{records} put {what} at {value}.", **values))
