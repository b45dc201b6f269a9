"""What a reader of a typhoon-factor fit must be told: what is left to the prior, and what is assumed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayesinfra.engine.priors.sensitivity import MAX_PULL, MAX_SHARE
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit
from bayesinfra.wind.typhoon_factor.equation import ASSUMED
from bayesinfra.wind.typhoon_factor.table import Rows
from bayesinfra.wind.typhoon_factor.terms import ASSUMPTION, TERMS, UNPROVEN


def remarks(fit: Fit) -> Iterator[Finding]:
    rows: Rows = fit.data.detail
    options = fit.spec.options
    yield Note("unproven", UNPROVEN, warning=False)
    if not len(rows):
        yield ASSUMED
        return
    if options.prior == "published":
        yield Note(ASSUMED.code, f"These records update the published equation. {ASSUMPTION}", warning=False)
    constant = [name for name, values in rows.values.items() if np.ptp(values) == 0 and len(rows) > 1]
    for name in constant:
        yield Note(
            "prior_dominates",
            f"{TERMS[name].label} is {rows.values[name][0]:g} in every row, so the records cannot measure its "
            "coefficient: the prior decides it. Add stations that differ in it, or make sure that you believe it.",
        )
    watched = [
        each
        for each in (found.values for found in fit.sensitivity)
        if each["variable"] not in (*constant, "shrinkage", "station_sd")
    ]
    label = {name: term.label for name, term in TERMS.items()} | {"typical": "the intercept"}
    if faint := [label.get(each["variable"], each["variable"]) for each in watched if each["share"] > MAX_SHARE]:
        text = f"The prior supplies more than the records do of what is known of {words.listing(faint, 12)}."
        yield Note("prior_dominates", f"{text} Make sure that you believe it, or add stations.")
    pulled = [each["variable"] for each in watched if each["share"] <= MAX_SHARE and each["pull"] > MAX_PULL]
    if pulled:
        advice = "Check the units" + (", or try --set coefficients=weak." if options.prior == "published" else ".")
        names = words.listing([label.get(name, name) for name in pulled], 12)
        remedy = {"coefficients": "weak"} if options.prior == "published" else {}
        yield Note("prior_dominates", f"The prior and the records disagree about {names}. {advice}", remedy=remedy)


def assumptions(fit: Fit) -> Iterator[str]:
    options = fit.spec.options
    subject = "The true return level V" if options.response == "v100" else "The factor V/U"
    names = words.listing([term.label for term in options.terms], 10)
    yield f"{subject} is a straight line in {names}, with a normal scatter of one size everywhere."
    if options.station_effect:
        yield "The sectors of a station share a normal error; stations are independent."
    else:
        yield "The sectors of a station err independently (station_effect=true lets them share an error)."
    if fit.data.detail.error.any():
        yield "Beside the scatter, each row's V has the standard error that its table gives; those are independent."
    else:
        yield "Each row's V is taken as given: its own sampling error is part of the scatter."
    if options.prior == "published":
        yield f"The starting point is the paper's eq. 14 for western Japan, with x9 for its x6. {ASSUMPTION}"
        yield "The range over which that equation holds is assumed too."
