"""What the reader of a life must be told."""

from __future__ import annotations

from collections.abc import Iterator

from bayesinfra.deterioration.lifetime.life import FAMILIES, life_of
from bayesinfra.deterioration.lifetime.lives import failures
from bayesinfra.deterioration.lifetime.prepare import LifetimeFit
from bayesinfra.deterioration.lifetime.quantities import out_of_reach
from bayesinfra.deterioration.populations import assets, groups, of_group, years_of
from bayesinfra.findings.finding import Finding, note
from bayesinfra.findings.text import Text, amount, say


def remarks(fit: LifetimeFit) -> Iterator[Finding]:
    lives = fit.prepared
    if not lives.size:
        return
    if fit.options.family == "average":
        weights = [
            of_group(amount(life_of(fit, group).is_weibull.mean(), style="percent"), group) for group in groups(fit)
        ]
        yield note(
            "families",
            say(
                "Gamma and Weibull lives are averaged by how well each fits. The Weibull has {weights}.",
                weights=weights,
            ),
        )
    if alike := [group for group in lives.groups if _failed_at_one_age(fit, group)]:
        meaning = say(
            "Every failure is at one age ({ages}) and no asset is older, so the records cannot show the scatter.",
            ages=_oldest(fit, alike),
        )
        advice = say(
            "If the ages are rounded, or one event caused them all, the fitted scatter is false: give exact ages, or "
            "a prior for 'life_variance'."
        )
        yield Finding("one_age", meaning, advice=advice)
    if few := lives.few:
        meaning = say(
            "Few assets failed: {failed}. The records can show that lives are not short, but how long they are rests "
            "largely on the priors.",
            failed=[_failed_among(fit, group) for group in few],
            on_priors=True,
        )
        advice = say("State your own judgement with --prior 'mean_life=median=…, lower=…, upper=…'.")
        yield Finding("few_failures", meaning, advice=advice)
    if short := [group for group in lives.groups if group not in few and out_of_reach(fit, group)]:
        meaning = say(
            "The records end at {ages}, before most assets have failed. The mean life, and any figure for a later "
            "age, rests on the {family} shape and on the priors. Wear that has not begun by then cannot show.",
            ages=_oldest(fit, short),
            family=FAMILIES[fit.options.family],
            on_priors=True,
        )
        yield Finding("extrapolation", meaning)


def _oldest(fit: LifetimeFit, chosen: list[str]) -> list[Text]:
    return [years_of(fit.prepared.of(group)["time"].max(), group) for group in chosen]


def _failed_at_one_age(fit: LifetimeFit, group: str) -> bool:
    rows = fit.prepared.of(group)
    return failures(rows) > 1 and bool((rows["time"][rows["failed"]] == rows["time"].max()).all())


def _failed_among(fit: LifetimeFit, group: str) -> Text:
    rows = fit.prepared.of(group)
    among = of_group(assets(rows["count"].sum()), group)
    return (
        say("{failures} of {among}", failures=failures(rows), among=among)
        if failures(rows)
        else say("none of {among}", among=among)
    )
