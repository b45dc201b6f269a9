"""What the reader of a life must be told."""

from __future__ import annotations

from collections.abc import Iterator

from bayesinfra.deterioration.lifetime.life import FAMILIES, life_of
from bayesinfra.deterioration.lifetime.lives import Lives, failures
from bayesinfra.deterioration.lifetime.predictions import out_of_reach
from bayesinfra.deterioration.populations import groups, named
from bayesinfra.findings import words
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.interim import Note
from bayesinfra.store.fit import Fit


def remarks(fit: Fit) -> Iterator[Finding]:
    lives: Lives = fit.data.detail
    alike, few, short, thin = [], [], [], lives.few
    for group in lives.groups if lives.size else ():
        rows = lives.of(group)
        count, oldest = failures(rows), rows["time"].max()
        if count > 1 and (rows["time"][rows["failed"]] == oldest).all():
            alike.append(f"{oldest:.3g} years{named(group)}")
        if group in thin:
            few.append(f"{count or 'none'} of {words.counted(int(rows['count'].sum()), 'asset')}{named(group)}")
        elif out_of_reach(fit, group):
            short.append(f"{oldest:.3g} years{named(group)}")
    if lives.size and fit.spec.options.family == "average":
        weights = (words.percent(life_of(fit, group).is_weibull.mean()) + named(group) for group in groups(fit))
        message = (
            f"Gamma and Weibull lives are averaged by how well each fits. The Weibull has {words.listing(weights)}."
        )
        yield Note("families", message, False)
    if alike:
        yield Note(
            "one_age",
            f"Every failure is at one age ({words.listing(alike)}) and no asset is older, so the records cannot show "
            "the scatter. If the ages are rounded, or one event caused them all, the fitted scatter is false: give "
            "exact ages, or a prior for 'life_variance'.",
        )
    if few:
        yield Note(
            "few_failures",
            f"Few assets failed: {words.listing(few)}. The records can show that lives are not short, but how long "
            "they are rests largely on the priors. State your own judgement with --prior 'mean_life=median=…, "
            "lower=…, upper=…'.",
        )
    if short:
        yield Note(
            "extrapolation",
            f"The records end at {words.listing(short)}, before most assets have failed. The mean life, and any "
            f"figure for a later age, rests on the {FAMILIES[fit.spec.options.family]} shape and on the priors. "
            "Wear that has not begun by then cannot show.",
        )


def assumptions(fit: Fit) -> Iterator[str]:
    lives: Lives = fit.data.detail
    if not lives.size:
        yield "No asset has been observed. The mean life and its variance are the stated priors, nothing more."
    if fit.spec.options.family == "average":
        yield "Life is gamma or Weibull distributed. The doubt about which is inside every interval."
    elif fit.spec.options.family == "gamma":
        yield "Life is gamma distributed: damage builds up in many small steps, as in Bogdanoff's chain."
    else:
        yield "Life is Weibull distributed: the yearly risk of failure is a power of age."
    yield "Assets fail independently. One storm that destroys many at once is outside the model."
    yield "Assets built in different years are alike, and none is repaired before it fails."
    if not lives.rows["failed"].all():
        yield "An asset's record did not end because it was about to fail. One retired as worn out is a failure."
    elif lives.size:
        yield "No asset is left standing. If survivors are missing from the records, lives come out far too short."
    if lives.size:
        yield "Every failure after an asset's entry age was recorded; with no entry age, every failure from new."
    if lives.rows["failed"].any():
        yield "A failure came at its stated age, unless `last_seen_sound` says that it was only found then."
    if len(lives.groups) > 1:
        yield "Each group is fitted on its own, under the same priors."
