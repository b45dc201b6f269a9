"""The annual-risk study: its remarks, warnings and assumptions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from bayesinfra.decisions.risk import presentation
from bayesinfra.decisions.risk.answer import BULK, Answer
from bayesinfra.decisions.risk.case import Case, case_of
from bayesinfra.decisions.risk.charts import charts
from bayesinfra.decisions.risk.hazard import FITTED, MOST_FREQUENT, Bulk
from bayesinfra.decisions.risk.inputs import RiskInputs
from bayesinfra.decisions.study import Findings, Study, few_draws
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, amount, say, say_n, span
from bayesinfra.store.fit import Fit

UNSEEN = 0.25
"""A share of the risk from intensities outside the damage records that a reader should know of."""
TOO_OFTEN, TOO_SELDOM = 0.5, 1e-10
"""Yearly rates of damage that more likely come from a wrong unit."""


class AnnualRisk(Study):
    name = "annual-risk"
    title = say("Yearly risk")
    source = say("The risk integral of a hazard curve and fragility curves, in every posterior draw")
    Inputs = RiskInputs
    takes: ClassVar = {"hazard": tuple(FITTED), "fragility": ("fragility",)}
    files = ("hazard.curve", "assets.file")

    def run(self, inputs: RiskInputs, fits: Mapping[str, Fit], rng: np.random.Generator) -> Findings:
        case = case_of(inputs, fits, rng)
        with threadpool_limits(1):  # the products are many and small, and more threads only wait on each other
            found = Answer.of(case, rng)
        return Findings(
            sentence=presentation.sentence(found),
            detail=presentation.choice(found),
            estimates=list(found.estimates()),
            tables=list(presentation.tables(found)),
            lists=[presentation.each_asset(found)] if case.assets.file else [],
            charts=list(charts(found)),
            assumptions=list(map(str, _assumptions(case))),
            notes=[
                *_implausible(found),
                *case.notes,
                *_sources(found),
                *_of_losses(found),
                *_beyond_records(found),
                *case.assets.notes,
            ],
        )


def _implausible(found: Answer) -> Iterator[Finding]:
    rates, advice = found.risk.whole.rate.mean(axis=1), say("A wrong unit or measure is the likely cause.")
    if rates[-1] > TOO_OFTEN:
        meaning = say("The assets fail about every other year, or more often: check the inputs.")
        yield Finding("implausible", meaning, advice=advice, severity="grave")
    elif rates[0] < TOO_SELDOM:
        meaning = say("The hazard hardly ever reaches the fragility curves: check the inputs.")
        yield Finding("implausible", meaning, advice=advice, severity="grave")


def _sources(found: Answer) -> Iterator[Finding]:
    """Where the risk and its uncertainty come from."""
    case, share = found.case, found.risk.hazard_share
    if found.is_at_risk:
        low, middle, high = found.risk.intensities(BULK)
        meaning = say("Events of {intensities} bring 80% of the risk.", intensities=span(low, high, case.unit))
        yield note("intensities", meaning)
        rates = np.interp(np.log([low, middle]), case.exposure.grid.edges, case.exposure.rates.mean(axis=(0, 1)))
        yield from case.hazard.findings(Bulk(low, *rates))
    if share is None:
        yield note("no_uncertainty", say("The hazard and the fragility are stated, so the results have no intervals."))
    elif case.hazard.size == 1:
        yield note(
            "uncertainty",
            say("The intervals hold only the fragility's uncertainty; the hazard curve is taken as exact."),
        )
    elif case.fragility.size == 1:
        yield note(
            "uncertainty", say("The intervals hold only the hazard's uncertainty; the fragility is taken as exact.")
        )
    else:
        meaning = say(
            "{hazard:percent} of the uncertainty comes from the hazard, and {fragility:percent} from the fragility.",
            hazard=share,
            fragility=1 - share,
        )
        advice = say("More years of hazard records would help most.")
        yield note(
            "uncertainty",
            meaning,
            advice=advice if share > 0.5 else say("Damage records of more events would help most."),
        )
    yield from few_draws(found.risk.whole.loss)


def _of_losses(found: Answer) -> Iterator[Finding]:
    case, whole = found.case, found.risk.whole
    if not case.assets.is_valued:
        yield note("no_value", say("For losses, give 'assets.value', or a list with a column 'value'."))
        return
    if len(found.periods) < len(set(case.inputs.return_periods)):
        lacking = sorted(set(case.inputs.return_periods) - set(found.periods))
        yield note(
            "periods_left_out", say("The hazard curve ends too early for the loss of {periods} years.", periods=lacking)
        )
    if not case.assets.is_many:
        return
    worth = case.assets.currency.show(whole.worth)
    yield note("stock", say("The {count:,.0f} assets are worth {worth} in all.", count=whole.count, worth=worth))
    yield from case.fragility.shared_notes
    if len(case.sites) > 1:
        meaning = say("Assumed: each event is equally rare at all {count:,} sites.", count=len(case.sites))
        effect = say("For sites far apart, that overstates the rare losses and understates the frequent ones.")
        yield Finding("sites_together", meaning, evidence=effect, severity="note")


def _beyond_records(found: Answer) -> Iterator[Finding]:
    case, (low, high) = found.case, found.case.fragility.seen
    felt, losses = case.exposure.grid.felt, found.risk.by_felt
    if found.is_at_risk and (share := losses[(felt < low) | (felt > high)].sum() / losses.sum()) > UNSEEN:
        yield Finding(
            "extrapolation",
            say("{share:percent} of the risk comes from intensities outside the damage records.", share=share),
            evidence=say(
                "They span {seen}. Outside that, the curve's assumed shape decides.",
                seen=span(np.exp(low), np.exp(high), case.unit),
            ),
            severity="grave" if share > 0.5 else "warning",
        )


def _assumptions(case: Case) -> Iterator[Text]:
    yield say("Events come at random, and the hazard does not change. Damage is repaired before the next event.")
    yield say(
        "Capacity does not decline with age, and is drawn afresh for each event, which errs high for a long life."
    )
    if case.hazard.size > 1:
        yield say(
            "Every event counts, not only the year's largest, down to the level passed {most:g} times a year.",
            most=MOST_FREQUENT,
        )
    else:
        yield say(
            "The hazard curve is straight between its points on log-log axes, and goes on so above its end. "
            "Events below its start are left out."
        )
    if case.fragility.size == 1:
        medians = [amount(each, case.unit) for each in np.exp(case.fragility.curves.log_median[0, 0])]
        yield say_n(
            "The fragility is lognormal, with median {medians}.",
            "The fragility is lognormal, with medians {medians:all}.",
            len(medians),
            medians=medians,
        )
    if case.assets.is_valued:
        yield say(
            "A damage state always costs the same share of the value. "
            "Injuries and lost service count only if they are in that value."
        )
    if case.assets.is_many and case.assets.is_valued:
        yield say(
            "All assets share each event and its departure from the curves, and neighbours share their place's. "
            "That raises the rare losses, and leaves the expected loss as it is."
        )
    if np.ptp(case.assets.covariates, axis=0).any():
        yield say("Within a group, assets differ by the posterior mean effect of their covariates.")
    if case.changed:
        yield say("An alternative is paid for now, and changes every asset at once. Discounting is continuous.")
