"""A fit's model under other options or priors: what a refit changes, and how to take that back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesinfra.core import words
from bayesinfra.core.distributions import Prior
from bayesinfra.core.fit import Fit, Settings
from bayesinfra.core.ledger import Change, Ledger
from bayesinfra.core.model import Model
from bayesinfra.core.priors import resolve
from bayesinfra.records.errors import InputError

Chosen = tuple[Model, Mapping[str, Prior]]


def advised(fit: Fit) -> dict[str, Any]:
    """The options that the fit's warnings advise. Where two disagree, the first has its way."""
    options: dict[str, Any] = {}
    for note in fit.warnings:
        options = dict(note.remedy) | options
    if not options:
        raise InputError("No warning of this fit advises an option, so --as-advised has nothing to apply.")
    return options


def old_behaviour(fit: Fit) -> dict[str, Any]:
    """The options that the fit was saved without, as they stand. Unless they are given, a refit moves them on."""
    return {name: getattr(fit.spec.options, name) for name in fit.spec.predates}


def applied(fit: Fit, options: Mapping[str, Any], priors: Mapping[str, Any]) -> Chosen:
    spec = fit.spec.reconfigured(fit, options)
    return spec, resolve(spec.priors(), chosen_priors(fit, spec) | dict(priors))


def chosen_priors(fit: Fit, spec: Model) -> dict[str, str]:
    """The fit's priors that are no default, as far as `spec` takes them. The rest follow `spec`'s defaults."""
    defaults, slots = resolve(fit.spec.priors(), {}), spec.priors()
    return {name: prior.text for name, prior in fit.priors.items() if name in slots and prior != defaults[name]}


def between(fit: Fit, spec: Model, priors: Mapping[str, Prior], settings: Settings) -> tuple[Change, ...]:
    sides: dict[Any, list[Mapping[str, Any]]] = {
        "option": [each.options.model_dump(mode="json") for each in (fit.spec, spec)],
        "prior": [{name: prior.text for name, prior in each.items()} for each in (fit.priors, priors)],
        "setting": [each.model_dump() for each in (fit.settings, settings)],
    }
    found = [
        Change(kind, name, before.get(name), after.get(name))
        for kind, (before, after) in sides.items()
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    ]
    edited = any(note.code == "model_changed" for note in fit.warnings)
    return (*found, Change("model", spec.name, None, None)) if edited else tuple(found)


def undone(fit: Fit, ledger: Ledger, number: int) -> Chosen:
    """The model without the changes of step `number`, which `ledger` has retracted. Later refits keep theirs."""
    restored: dict[str, dict[str, Any]] = {"option": {}, "prior": {}}
    for change in ledger.steps[number].changes:
        if change.kind == "model":
            raise InputError(f"Step {number} took an edited model file. To go back, `refit` with the earlier file.")
        alike = [
            (step, each)
            for step in ledger.steps
            for each in step.changes
            if (each.kind, each.name) == (change.kind, change.name)
        ]
        values = [alike[0][1].before, *(each.after for step, each in alike if not step.retracted)]
        restored.setdefault(change.kind, {})[change.name] = values[-1]
    if not restored["option"] and not restored["prior"]:
        return fit.spec, fit.priors
    spec = fit.spec.reconfigured(fit, old_behaviour(fit) | restored["option"])
    slots = spec.priors()
    priors = {name: text for name, text in restored["prior"].items() if text and name in slots}
    return spec, resolve(slots, chosen_priors(fit, spec) | priors)


def told(changes: tuple[Change, ...]) -> str:
    """'family from gumbel to gev', for the history."""

    def one(change: Change) -> str:
        if change.kind == "model":
            return f"the edited model {change.name}"
        name = f"the prior {change.name}" if change.kind == "prior" else change.name
        return f"{name} from {words.setting(change.before)} to {words.setting(change.after)}"

    # A prior that only came or went with an option is no news.
    return words.listing(one(each) for each in changes if each.kind != "prior" or None not in (each.before, each.after))
