"""What a form is for: a first fit, an update, a refit or a forecast. One screen serves them all."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from bayesinfra import api
from bayesinfra.catalog import find_model
from bayesinfra.engine.model import Spec
from bayesinfra.engine.options import validate
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.text import said, say, verbatim
from bayesinfra.job import plan
from bayesinfra.modelfile import ReadingKeys, Steps
from bayesinfra.page import folder, forms, tasks
from bayesinfra.page.forms import Field, Form, PriorField
from bayesinfra.page.preview import Preview, preview
from bayesinfra.records.schema import Reading
from bayesinfra.records.table import Records
from bayesinfra.report.history import step_name
from bayesinfra.store import changes, fitting, forecasts, intake, surveyed

LISTED_STEPS = 8


@dataclass(frozen=True)
class Purpose:
    title: str
    button: str
    task: Callable[[], tasks.Done]
    table: Callable[[], Preview] | None = None
    """Reads the file, which only the screen needs."""
    kind: str = "option"
    fields: list[Field] = field(default_factory=list)
    priors: list[PriorField] = field(default_factory=list)
    error: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    """Those that priors are in, where no table says."""

    def check(self) -> None:
        """Refuse to start what the screen already shows to be wrong."""
        wrong = [
            said("Prior on {what}: {problem}", what=each.slot.description, problem=each.error)
            for each in self.priors
            if each.error
        ]
        for problem in filter(None, [self.error, *wrong]):
            raise InputError("form", verbatim(problem))


def _reading(form: Form) -> tuple[dict[str, Any], Reading]:
    keys = forms.reading(form)
    return keys, validate(ReadingKeys, keys, what=say("field")).reading()


def _configured(make: Callable[[dict[str, Any]], Spec], options: dict[str, Any]) -> tuple[Spec, str]:
    """The form stays on the screen while an option is wrong."""
    try:
        return make(options), ""
    except InputError as error:
        return make({}), str(error)


def _fit(form: Form) -> Purpose:
    model, (keys, reading) = find_model(form["model"]), _reading(form)
    fields = list(forms.option_fields(model, model.options.kind().model_dump(mode="json")))
    options = folder.confined(model, forms.chosen(form, "option", fields))
    spec, error = _configured(model.configure, options)
    path = folder.existing(form["file"]) if form.get("file") else None
    priors = list(forms.prior_fields(form, spec, {}))
    stated = {name: text for name, text in forms.priors(form).items() if name in spec.priors()}
    every = keys | {"options": options, "priors": stated, "title": form.get("title", "")}
    task = partial(tasks.fit, model.name, path, form.get("name") or (path.stem if path else model.name), every)

    def table(file: Path) -> Preview:
        return preview(file, spec.schema(), reading, lambda: plan(model.name, file, **keys, options=options).records())

    return Purpose(model.title, "Fit", task, partial(table, path) if path else None, "option", fields, priors, error)


def _update(form: Form) -> Purpose:
    saved, path, (keys, reading) = folder.existing(form["fit"]), folder.existing(form["file"]), _reading(form)
    fit = api.opened(saved)
    steps = {str(step.number): step_name(fit, step) for step in fit.ledger.standing if step.sources}
    listed = "; ".join(f"{number} is {name}" for number, name in list(steps.items())[-LISTED_STEPS:])
    fields = [
        Field(
            "instead_of",
            f"the step whose place this file takes, as when a sheet has grown: {listed}",
            "none",
            (*steps,),
        ),
        Field("replace", "let these values replace those that the fit holds for the same record", "false", ("true",)),
        Field("again", "count these records although they seem to repeat the fit's", "false", ("true",)),
    ]
    said = forms.chosen(form, "option", fields)
    outgoing = validate(Steps, {"instead_of": said.get("instead_of")}, what=say("field")).instead_of
    flags: dict[str, Any] = {"again": "again" in said, "instead_of": outgoing}

    def read() -> Records:
        files = fitting.joining(fit, path, reading, outgoing)
        taken = intake.take_in(changes.todays(fit), files, fit, replacing="replace" in said, **flags)
        return replace(files[0], notes=taken.told)

    table = partial(preview, path, fit.spec.schema(), fitting.as_usual(fit, reading), read)
    task = partial(tasks.change, saved, "update", path, **keys, **flags, replace="replace" in said)
    return Purpose(f"Add records to {saved}", "Update", task, table, fields=fields)


def _refit(form: Form) -> Purpose:
    fit = api.opened(saved := folder.existing(form["fit"]))
    model = fit.spec.model
    fields = list(forms.option_fields(model, changes.todays(fit).options.model_dump(mode="json")))
    options = folder.confined(model, forms.chosen(form, "option", fields))
    spec, error = _configured(partial(fit.spec.reconfigured, fit), options)
    priors = list(forms.prior_fields(form, spec, changes.chosen_priors(fit, spec)))
    stated = {name: text for name, text in forms.priors(form).items() if name in spec.priors()}
    task = partial(tasks.change, saved, "refit", options=options, priors=stated)
    title = f"Other options or priors for {saved}"
    return Purpose(title, "Fit again", task, None, "option", fields, priors, error, fit.units)


def _forecast(form: Form) -> Purpose:
    saved, path, (keys, reading) = folder.existing(form["fit"]), folder.existing(form["file"]), _reading(form)
    fit = api.opened(saved)
    outlook = fit.outlook()
    fields = forms.input_fields(forecasts.known_inputs(outlook))
    if events := surveyed.known_events(outlook):
        meaning = "which event the rows belong to, if the list does not say; new is one that is still to come"
        fields.insert(0, Field("event", meaning, "as the list says", (*events, surveyed.NEW)))
    read = partial(forecasts.read_rows, outlook, path, reading, forms.chosen(form, "at", fields).get("event"))
    table = partial(preview, path, *forecasts.expected(outlook, reading), read)
    task = partial(tasks.forecast, saved, path, keys | forms.chosen(form, "at", fields))
    return Purpose(f"Forecast from {saved}", "Forecast", task, table, "at", fields)


PURPOSES = {"fit": _fit, "update": _update, "refit": _refit, "forecast": _forecast}


def purpose(name: str, form: Form) -> Purpose:
    if name not in PURPOSES:
        raise unknown(say("page"), name, PURPOSES)
    return PURPOSES[name](form)
