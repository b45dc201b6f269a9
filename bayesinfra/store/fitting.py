"""Fit, update, retract and refit. Each one fits all the records that stand, from the prior."""

from __future__ import annotations

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from bayesinfra.engine import checks, graph
from bayesinfra.engine.fitted import amended
from bayesinfra.engine.model import Spec
from bayesinfra.engine.options import SETTING, Setup, validate
from bayesinfra.engine.priors import sensitivity
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import following
from bayesinfra.engine.sampling.nuts import sample
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import said, say
from bayesinfra.progress import stage
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records
from bayesinfra.store import changes
from bayesinfra.store.fit import AnyFit, Fit, Settings
from bayesinfra.store.intake import Intake, now, read_files, take_in
from bayesinfra.store.ledger import STEP, Ledger, Replay, Step
from bayesinfra.store.overlap import check_restored
from bayesinfra.store.tested import carried_over
from bayesinfra.version import VERSION

LIBRARIES = ("pymc", "arviz", "nutpie", "pytensor", "numpy", "scipy", "pandas", "xarray")
KEPT_ROWS = 40
"""How many of the answer's rows the history keeps for each step."""


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in LIBRARIES}
    return {"bayesinfra": VERSION, "python": platform.python_version(), **libraries}


def no_records(spec: Spec) -> InputError:
    advice = say("`bayesinfra models {model}` shows its form.", model=spec.name)
    return InputError("no_records", say("'{model}' needs records: name a file.", model=spec.name), advice=advice)


def first_fit(
    kind: type[AnyFit],
    spec: Spec,
    files: list[Records],
    priors: Mapping[str, Prior],
    settings: Settings,
    *,
    again: bool = False,
    approve: Callable[[Ledger], None] | None = None,
) -> AnyFit:
    """`approve` may refuse the records before the wait for the sampler."""
    if spec.needs_records and not files:
        raise no_records(spec)
    intake = take_in(spec, files, seed=settings.seed, again=again)
    if approve:
        approve(intake.ledger)
    replay = intake.replay.sorted(spec)
    spec = spec.frozen_on(replace(files[0] if files else Records(replay.kept), frame=replay.kept, units=intake.units))
    spec, priors = _suited(spec, priors, replay, intake)
    return closed(solve(kind, spec, priors, settings, intake.ledger, replay, intake.units), intake.told)


def _suited(spec: Spec, priors: Mapping[str, Prior], replay: Replay, intake: Intake) -> changes.Chosen:
    """The model and its priors, with the defaults that these records call for."""
    spec = spec.suited(Records(replay.kept, intake.units, measure=intake.ledger.measure))
    return spec, following(spec.priors(), priors)


def as_usual(fit: Fit, reading: Reading) -> Reading:
    """With what was said of the fit's first records."""
    settings = fit.settings
    reading = replace(reading, usual_columns=settings.columns, usual_units=settings.units, usual_measure=fit.measure)
    return replace(reading, usual_where=settings.where, missing=[*settings.missing, *reading.missing])


def joining(fit: Fit, sources: Any, reading: Reading, instead_of: Sequence[int] = ()) -> list[Records]:
    """An update's files, in the fit's units."""
    is_all = fit.records[STEP].isin(instead_of).all() and instead_of
    units = dict(fit.units) if is_all else Records(fit.records, dict(fit.units)).units_to_join()
    files = read_files(changes.todays(fit), sources, as_usual(fit, reading), units)
    if not files:
        raise InputError("no_records", say("An update needs records: name a file."))
    return files


def update(
    fit: AnyFit,
    sources: Any,
    reading: Reading,
    *,
    seed: int | None = None,
    replacing: bool = False,
    again: bool = False,
    instead_of: Sequence[int] = (),
) -> AnyFit:
    spec = changes.todays(fit)
    settings = fit.settings if seed is None else adjusted(fit.settings, seed=seed)
    files = joining(fit, sources, reading, instead_of)
    intake = take_in(spec, files, fit, seed=settings.seed, replacing=replacing, again=again, instead_of=instead_of)
    replay = intake.replay.sorted(spec)
    if not intake.step.added and not instead_of and replay.kept.equals(fit.records):
        return amended(fit, news=tuple(note for note in intake.told if note.code in ("duplicate", "revised")))

    spec, priors = _suited(spec, fit.priors, replay, intake)
    updated = solve(type(fit), spec, priors, settings, intake.ledger, replay, intake.units)
    surprise = _surprise(fit, intake.new)
    moved = changes.between((fit.spec, fit.priors), (spec, priors))
    step = changes.with_defaults(replace(intake.step, surprise=surprise), moved)
    if surprise and not surprise.passed:
        numbered = say("Update {step}: {verdict}", step=step.number, verdict=surprise.meaning)
        step = replace(step, notes=(*step.notes, replace(surprise, meaning=numbered)))
    updated = amended(updated, ledger=intake.ledger.with_step(step))
    return closed(carried_over(fit, updated, rows_gone=step.replaced > 0), intake.told)


def _surprise(fit: Fit, new: Records) -> Finding | None:
    return checks.surprise(list(fit.spec.model.statistics.of_new(fit, new, fit.rng("surprise")))) if len(new) else None


def retract(fit: AnyFit, number: int) -> AnyFit:
    standing = {step.number: step for step in fit.ledger.standing}
    if number not in standing:
        if number in fit.ledger.successors:
            later = fit.ledger.successors[number]
            raise InputError(
                "step_gone", say("Step {step} no longer counts: step {later} took its place.", step=number, later=later)
            )
        if 0 <= number < len(fit.ledger.steps):
            raise InputError("step_gone", say("Step {step} has already been retracted.", step=number))
        raise unknown(say("step"), number, standing)
    if len(standing) == 1 and not standing[number].instead_of:
        raise InputError(
            "last_step", say("Step {step} is all that the fit holds; to start again, make a new fit.", step=number)
        )
    ledger = fit.ledger.with_step(replace(standing[number], retracted=now()))
    try:
        replay = ledger.replay(fit.spec.model.table.identity)
    except InputError as error:
        told = say("Without step {step}, later steps clash; retract those first.", step=number)
        raise InputError("later_clash", told, evidence=error.finding.text) from None
    check_restored(ledger, replay.kept, fit.spec.model.table.identity, number)
    if replay.kept.empty and fit.spec.needs_records:
        raise InputError("last_step", say("Without step {step} the fit would have no records.", step=number))
    settings = adjusted(fit.settings, seed=ledger.standing[-1].seed)
    spec, priors = changes.undone(fit, ledger, number)
    return carried_over(fit, solve(type(fit), spec, priors, settings, ledger, replay.sorted(fit.spec), fit.units))


def revise(
    fit: AnyFit, options: Mapping[str, Any], priors: Mapping[str, Any], *, as_advised: bool = False, **sampling: Any
) -> AnyFit:
    """The `refit` command: the same records and history under other options or priors, as the history's next step."""
    options = (changes.advised(fit) if as_advised else {}) | dict(options)
    spec, resolved = changes.applied(fit, options, priors)
    settings = adjusted(fit.settings, **sampling)
    step = Step(len(fit.ledger.steps), now(), settings.seed, ())
    step = changes.of_refit(step, fit, (spec, resolved), settings, {*options, *priors})
    if not step.changes and not step.defaults:
        return fit
    revised = solve(type(fit), spec, resolved, settings, fit.ledger.with_step(step), fit.replay, fit.units)
    return closed(carried_over(fit, revised))


def refit(fit: AnyFit, **options: Any) -> AnyFit:
    """The draws alone under other options, for a model that reports what an option would change."""
    spec, priors = changes.applied(fit, fit.spec.options.model_dump() | options, {})
    return solve(type(fit), spec, priors, fit.settings, fit.ledger, fit.replay, fit.units, examine=False)


def adjusted(settings: Settings, **changes: Any) -> Settings:
    return validate(Settings, settings.model_dump() | changes, what=SETTING)


def solve(
    kind: type[AnyFit],
    spec: Spec,
    priors: Mapping[str, Prior],
    settings: Settings,
    ledger: Ledger,
    replay: Replay,
    units: Mapping[str, str],
    *,
    examine: bool = True,
) -> AnyFit:
    records, model = Records(replay.kept, dict(units)), spec.model
    data = spec.prepare(records, priors)
    if examine and model.table.require_told:
        model.table.require_told(records, data.prepared)
    guided = model.tuning.guided(data, priors)
    effort = model.tuning.effort(guided)
    effort = replace(effort, draws=settings.draws or effort.draws, tune=settings.tune or effort.tune)

    def fit_part(setup: Setup) -> AnyFit:
        part = spec.set_up_as(setup)
        own = {name: priors[name] for name in part.priors()}
        return solve(kind, part, own, settings, ledger, replay, units, examine=False)

    run = model.tuning.blend(spec, fit_part) if model.tuning.blend else None
    run = run or sample(model.statement, model.tuning.steps, guided, priors, effort, settings.seed)
    fit = kind(
        spec=spec,
        priors=priors,
        settings=settings,
        ledger=ledger,
        units=records.units,
        count=len(records) if data.count is None else data.count,
        posterior=run.posterior,
        sample_stats=run.sample_stats,
        effort=run.effort,
        diagnostics=run.diagnostics,
        versions=versions(),
        collapsed=tuple(data.notes),
        snapshot=run.snapshot,
    )
    vars(fit).update(replay=replay, data=data)
    fit = fit.with_draws(model.quantities.derived(fit)) if model.quantities.derived else fit
    if not examine:
        return fit
    with stage(said("Checking the fit")):
        return _examined(fit, run.placed)


def _examined(fit: AnyFit, placed: Mapping[str, str]) -> AnyFit:
    """With its checks and findings. `placed` names the prior of each unknown."""
    model = fit.spec.model
    asked = model.statistics.of_records(fit, fit.rng("check")) if fit.count else ()
    fit = amended(fit, checks=tuple(checks.judged(asked)), sensitivity=tuple(sensitivity.measure(fit, placed)))
    failed = [each for each in (fit.diagnostics.finding, *fit.checks) if not each.passed]
    remarks = list(model.statistics.remarks(fit))
    equations = graph.equations(model.statement, fit.data, fit.priors)
    snapshot = {**fit.snapshot, **model.report.snapshot(fit), "equations": equations}
    return amended(fit, findings=(*failed, *_of_priors(fit, remarks), *remarks), snapshot=snapshot)


def _of_priors(fit: Fit, remarks: list[Finding]) -> list[Finding]:
    """The priors that outweigh the records, less what the model's own `remarks` have said of them."""
    explained = [each.values["on_priors"] for each in remarks if "on_priors" in each.values]
    places = [place for each in explained if each is not True for place in each]
    watched = [name for name, slot in fit.spec.priors().items() if slot.watch]
    found = sensitivity.warnings(fit, fit.sensitivity, watched, places)
    is_all_told = True in explained and not changes.chosen_priors(fit, fit.spec)
    return [each.as_note() if is_all_told else each for each in found]


def closed(fit: AnyFit, news: Sequence[Finding] = ()) -> AnyFit:
    """The fit with its newest step's result written into the history."""
    step = replace(fit.ledger.steps[-1], answer=fit.answer.text, rows=fit.answer_rows()[:KEPT_ROWS])
    # That the defaults moved is news now, but casts no doubt on the fit later.
    moved = [replace(note, severity="warning") for note in step.notes if note.code == changes.NEW_DEFAULTS]
    return amended(fit, ledger=fit.ledger.with_step(step), news=(*news, *moved))
