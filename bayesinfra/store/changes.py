"""A fit's model under other options or priors: what a refit changes, and how to take that back."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from bayesinfra.engine.model import Spec
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import following, resolve, with_chosen
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import note
from bayesinfra.findings.text import Text, say
from bayesinfra.records.table import Records
from bayesinfra.store.fit import Fit, Settings
from bayesinfra.store.ledger import Change, Ledger, Step

Chosen = tuple[Spec, Mapping[str, Prior]]
NEW_DEFAULTS = "new_defaults"


def advised(fit: Fit) -> dict[str, Any]:
    """The options that the fit's warnings advise. Where two disagree, the first has its way."""
    options: dict[str, Any] = {}
    for warning in fit.warnings:
        options = dict(warning.remedy) | options
    if not options:
        raise InputError(
            "no_advice", say("No warning of this fit advises an option, so --as-advised has nothing to apply.")
        )
    return options


def todays(fit: Fit) -> Spec:
    """The fit's model, with today's default for each option that the user did not choose."""
    return fit.spec.reconfigured(fit, {}) if fit.spec.is_outdated else fit.spec


def applied(fit: Fit, options: Mapping[str, Any], priors: Mapping[str, Any]) -> Chosen:
    spec = fit.spec.reconfigured(fit, options).suited(_records(fit))
    return spec, resolve(spec.priors(), chosen_priors(fit, spec) | dict(priors))


def _records(fit: Fit) -> Records:
    return Records(fit.records, dict(fit.units), measure=fit.measure)


def chosen_priors(fit: Fit, spec: Spec) -> dict[str, str]:
    """The priors that the user chose for the fit, as far as `spec` takes them."""
    slots = spec.priors()
    return {name: prior.text for name, prior in fit.priors.items() if prior.chosen and name in slots}


def choices(spec: Spec, priors: Mapping[str, Prior]) -> set[str]:
    return {*spec.options.model_fields_set, *(name for name, prior in priors.items() if prior.chosen)}


def between(before: Chosen, after: Chosen) -> tuple[Change, ...]:
    options = [spec.options.model_dump(mode="json") for spec, _ in (before, after)]
    texts = [{name: prior.text for name, prior in priors.items()} for _, priors in (before, after)]
    return *_differences("option", *options), *_differences("prior", *texts)


def _differences(kind: Any, before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    names = [name for name in {**before, **after} if before.get(name) != after.get(name)]
    return [Change(kind, name, before.get(name), after.get(name)) for name in names]


def of_refit(step: Step, fit: Fit, new: Chosen, settings: Settings, asked: Collection[str]) -> Step:
    """The step with what it changes: what was `asked` for and what follows from that, apart from moved defaults."""
    standing = fit.spec, fit.priors
    spec = todays(fit).suited(_records(fit))
    unasked = spec, following(spec.priors(), fit.priors)
    outdated = {(each.kind, each.name) for each in between(standing, unasked)}
    found = between(standing, new)
    moved = tuple(each for each in found if (each.kind, each.name) in outdated and each.name not in asked)
    own = [each for each in found if each not in moved]
    # To keep an old default changes no number, but is a choice against today's, which later steps must know of.
    kept = outdated - {(each.kind, each.name) for each in found}
    own += [each for each in between(unasked, new) if (each.kind, each.name) in kept and each.name in asked]
    own += _differences("setting", fit.settings.model_dump(), settings.model_dump())
    if any(note.code == "model_changed" for note in fit.warnings):
        own.append(Change("model", fit.spec.name, None, None))
    first_chosen = tuple(sorted(choices(*new) - choices(*standing)))
    return with_defaults(replace(step, changes=tuple(own), first_chosen=first_chosen), moved)


def with_defaults(step: Step, moved: tuple[Change, ...]) -> Step:
    """The step, saying which defaults it moved and how to have the old ones back."""
    if not (what := told(moved)):
        return step
    meaning = say("Today's defaults now apply where the fit's file shows no choice: {moved}.", moved=what)
    advice = say(
        "A value that was the default when the fit was saved is taken as no choice; `refit` with it to keep it."
    )
    return replace(step, defaults=moved, notes=(*step.notes, note(NEW_DEFAULTS, meaning, advice=advice)))


def undone(fit: Fit, ledger: Ledger, number: int) -> Chosen:
    """The model without the changes of step `number`, which `ledger` has retracted.

    Later refits keep theirs, and no default goes back to that of an earlier release.
    """
    restored: dict[str, dict[str, Any]] = {"option": {}, "prior": {}}
    unchosen = set()
    for change in ledger.steps[number].changes:
        if change.kind == "model":
            meaning = say("Step {step} took an edited model file.", step=number)
            raise InputError("model_changed", meaning, advice=say("To go back, `refit` with the earlier file."))
        alike = [
            (step, each)
            for step in ledger.steps
            for each in step.changes
            if (each.kind, each.name) == (change.kind, change.name)
        ]
        (earliest, first), standing = alike[0], [each.after for step, each in alike if not step.retracted]
        restored.setdefault(change.kind, {})[change.name] = standing[-1] if standing else first.before
        if not standing and change.name in earliest.first_chosen:
            unchosen.add(change.name)
    if not restored["option"] and not restored["prior"]:
        return fit.spec, fit.priors
    chosen = choices(fit.spec, fit.priors) - unchosen
    spec = fit.spec.reconfigured(fit, fit.spec.options.model_dump() | restored["option"])
    spec = replace(spec, options=spec.options.with_chosen(chosen & fit.options.model_fields_set))
    slots = spec.priors()
    texts = {name: prior.text for name, prior in fit.priors.items()} | restored["prior"]
    return spec, with_chosen(resolve(slots, {name: texts[name] for name in slots if texts.get(name)}), chosen)


def told(changes: tuple[Change, ...]) -> Text | None:
    """'family from gumbel to gev', for the history."""

    def one(change: Change) -> Text:
        if change.kind == "model":
            return say("the edited model {model}", model=change.name)
        name = say("the prior {prior}", prior=change.name) if change.kind == "prior" else change.name
        return say(
            "{name} from {before:setting} to {after:setting}", name=name, before=change.before, after=change.after
        )

    # A prior that only came or went with an option is no news.
    news = [one(each) for each in changes if each.kind != "prior" or None not in (each.before, each.after)]
    return say("{changes}", changes=news) if news else None
