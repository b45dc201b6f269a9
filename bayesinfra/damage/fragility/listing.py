"""Whether a table of counts lists every site, or only those with some damage."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bayesinfra.damage.fragility.options import FragilityOptions
from bayesinfra.damage.fragility.rough import rough_fit
from bayesinfra.damage.fragility.sites import Sites
from bayesinfra.damage.labels import UNNAMED
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import say

EVIDENT = 10
"""So many sites with one asset damaged, and so many to be expected with none, show that the latter were left out."""
SHORT = 20
TELLING = 2
"""Where fewer undamaged sites than this are to be expected, leaving them out hardly moves the curves."""
UNLIKELY = 4.6
"""Where so many are to be expected, a full list has none once in a hundred times."""


def _by_event(sites: Sites) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites with no damage, those with one asset damaged, and Chao's bound: however sites differ, at least so
    many are to be expected with none."""
    damaged, size = sites.total - sites.counts[:, 0], sites.event.max(initial=0) + 1
    none, one, two = (np.bincount(sites.event, sites.shared & (damaged == k), size) for k in range(3))
    return none, one, one * (one - 1) / (2 * two + 2)


def truncated(sites: Sites, options: FragilityOptions, before: bool) -> np.ndarray:
    """The counts of each event that lists no undamaged site, if the option or any one such event shows why."""
    none, one, missing = _by_event(sites)
    evident = (none == 0) & (one >= EVIDENT) & (missing >= EVIDENT)
    is_partial = (none == 0) & (options.listed == "damaged")
    if options.listed == "auto":
        # Beside events that list undamaged sites, a short list without any is a first survey of the hardest hit.
        is_like_them = ~_is_short(sites) | (not none.any())
        is_partial = (none == 0) & (before or evident.any()) & is_like_them
    return np.asarray(sites.shared & is_partial[sites.event])


def _is_short(sites: Sites) -> np.ndarray:
    return np.bincount(sites.event, sites.shared, sites.event.max(initial=0) + 1) < SHORT


def require_told(sites: Sites, events: list[str], groups: int, options: FragilityOptions, files: Iterable[str]) -> None:
    """Refuse counts that may be a list of damaged sites or of all, where that matters and nothing shows which."""
    if options.listed != "auto" or sites.truncated.any():
        return
    none, one, bound = _by_event(sites)
    bound = np.where(one >= EVIDENT / 2, bound, 0)  # from fewer sites it is mostly chance
    expected = {}
    is_asked = (none == 0) & ~(_is_short(sites) & none.any())
    for event in np.unique(sites.event[sites.shared & is_asked[sites.event]]):
        own = sites.take(sites.shared & (sites.event == event))
        rough = rough_fit(own, groups, options.link)
        undamaged = np.exp(own.total * rough.curves(rough.point[None]).log_chances(own)[0, 0])
        expected[events[event]] = max(float(undamaged.sum()), float(bound[event]))
    # Where other events list undamaged sites, one that lists none may well be chance.
    doubtful = {name: count for name, count in expected.items() if count >= UNLIKELY or not none.any()}
    if (count := sum(doubtful.values())) >= TELLING:
        sites_meant = (
            say("every site") if list(doubtful) == [UNNAMED] else say("every site of {events}", events=list(doubtful))
        )
        told = say(
            "{files:few}: {sites} has some damage, where about {expected:.0f} with none are to be expected.",
            files=files,
            sites=sites_meant,
            expected=count,
        )
        advice = say(
            "If sites without damage were left out, give --set listed=damaged; if the list is of all that were "
            "surveyed, give --set listed=all. For a saved fit, `refit` with that option and then update it."
        )
        raise InputError("damaged_or_all", told, advice=advice)
