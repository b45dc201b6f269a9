"""What a form is for: a first fit, an update, a refit, a forecast or a study. One screen serves them all."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from bayesinfra import api
from bayesinfra.catalog import find_model
from bayesinfra.decisions import studyfile
from bayesinfra.decisions.study import find_study
from bayesinfra.engine.model import Spec
from bayesinfra.engine.options import validate
from bayesinfra.engine.outlook import Outlook
from bayesinfra.findings.errors import InputError, unknown
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, said, say
from bayesinfra.job import plan
from bayesinfra.modelfile import ReadingKeys, Steps
from bayesinfra.page import folder, forms, priors, tasks
from bayesinfra.page.forms import Field, Form, Section
from bayesinfra.page.labels import Labels
from bayesinfra.page.preview import Table
from bayesinfra.page.priors import PriorField
from bayesinfra.page.studies import StudyForm
from bayesinfra.records.glance import glance
from bayesinfra.records.maps.mapped import takes_a_map
from bayesinfra.records.schema import Schema
from bayesinfra.report.history import step_name
from bayesinfra.store import changes, fitting, forecasts, surveyed


@dataclass(frozen=True)
class Purpose:
    title: Text
    button: str
    task: Callable[[], tasks.Done]
    sections: list[Section]
    table: Table | None = None
    error: Finding | None = None
    priors: list[PriorField] = field(default_factory=list)
    units: Mapping[str, str] = field(default_factory=dict)
    """Those that priors are in, where no table says."""

    @property
    def is_ready(self) -> bool:
        return not self.error and not any(each.mistake for each in self.priors)

    @cached_property
    def field_names(self) -> set[str]:
        own = {each.name for section in self.sections for each in section.fields}
        return own | {"read.sheet"} if self.table else own


def _reading(form: Form) -> ReadingKeys:
    return validate(ReadingKeys, forms.reading(form), what=say("field"))


def _configured(make: Callable[[dict[str, Any]], Spec], options: dict[str, Any]) -> tuple[Spec, Finding | None]:
    """The form stays on the screen while an option is wrong."""
    try:
        return make(options), None
    except InputError as error:
        return make({}), error.finding


def _sections(fields: list[Field], schema: Schema | None = None, *, is_open: bool = True) -> list[Section]:
    """`schema` is that of the file, if there is one."""
    options = Section("options", said("Options"), fields, is_open)
    if schema is None:
        return [options]
    maps = Section("map", said("Take the intensity from a map"), [forms.map_field()] if takes_a_map(schema) else [])
    return [maps, forms.reading_section(), options]


def _again() -> Field:
    return forms.switch("option.again", said("Count these records although they seem to repeat others."))


def _draws(usual: int | None = None) -> Field:
    meaning = said("Posterior draws in each chain, such as 4000. Raise it if a warning asks for more.")
    return Field("run.draws", meaning, str(usual or ""))


def _fit(form: Form) -> Purpose:
    model, paths = find_model(form["model"]), folder.named(form.get("file", ""))
    fields = list(forms.option_fields(model, model.options.kind().model_dump(mode="json")))
    options = forms.chosen(form, fields)
    spec, error = _configured(model.configure, options)
    keys = forms.reading(form) | {"options": {} if error else options, "again": bool(form.get("option.again"))}
    table = Table(paths, spec.schema(), _reading(form).reading(), lambda: plan(model.name, paths, **keys).records())
    if not paths and not error and spec.needs_records and model.table.needless_with and form.get("tried"):
        told = say("With no records, published curves are needed.", key=model.table.needless_with)
        error = Finding("no_records", told, severity="error")

    name = form.get("saved.name") or (paths[0].stem if paths else model.name)
    every = keys | {"priors": priors.stated(form, spec), "title": form.get("saved.title", "")}
    every |= forms.chosen(form, [_draws()])
    task = partial(tasks.fit, model.name, paths or None, name, every)
    first = [each for each in fields if each.key == model.table.needless_with and not paths]
    others = [each for each in fields if each not in first] + [_draws()] + ([_again()] if len(paths) > 1 else [])
    naming = [
        Field("saved.title", said("The heading of the report.")),
        Field("saved.name", said("The name of the fit's file."), name),
    ]
    sections = [
        Section("start", said("Published curves"), first),
        *_sections(others, spec.schema() if paths else None, is_open=not paths and not first),
        Section("naming", said("Title and name"), naming),
    ]
    title, stated = say("{title:term}", title=model.title), list(priors.fields(form, spec, {}))
    return Purpose(title, said("Fit"), task, sections, table if paths else None, error, stated)


def _update(form: Form) -> Purpose:
    saved, paths, keys = folder.fit(form["fit"]), folder.some(form["file"]), _reading(form)
    fit = api.opened(saved)
    steps = {str(each.number): f"{each.number}: {step_name(fit, each)}" for each in fit.ledger.standing if each.sources}
    grown = said("If this is an earlier sheet that has grown or been corrected, choose the step that brought it.")
    fields = [
        Field("option.instead_of", grown, said("none: only add"), steps),
        forms.switch("option.replace", said("Where the fit has the same record with other values, take these.")),
        _again(),
    ]
    chosen = forms.chosen(form, fields)
    outgoing = chosen["instead_of"].split(",") if "instead_of" in chosen else None
    switches: dict[str, Any] = {name: name in chosen for name in ("again", "replace")}
    switches["instead_of"] = validate(Steps, {"instead_of": outgoing}, what=say("field")).instead_of
    read = partial(api.dry_run, fit, paths, keys, **switches)
    table = Table(paths, fit.spec.schema(), fitting.as_usual(fit, keys.reading()), read)
    task = partial(tasks.change, saved, "update", paths, **forms.reading(form), **switches)
    title = say("Add records to {fit}", fit=saved)
    return Purpose(title, said("Update"), task, _sections(fields, fit.spec.schema()), table)


def _refit(form: Form) -> Purpose:
    fit = api.opened(saved := folder.fit(form["fit"]))
    fields = list(forms.option_fields(fit.spec.model, changes.todays(fit).options.model_dump(mode="json")))
    options = forms.chosen(form, fields)
    spec, error = _configured(partial(fit.spec.reconfigured, fit), options)
    stated = list(priors.fields(form, spec, changes.chosen_priors(fit, spec)))
    draws = _draws(fit.settings.draws)
    keys = forms.chosen(form, [draws]) | {"options": options, "priors": priors.stated(form, spec)}
    task = partial(tasks.change, saved, "refit", **keys)
    title = say("Other options or priors for {fit}", fit=saved)
    return Purpose(title, said("Fit again"), task, _sections([*fields, draws]), None, error, stated, fit.units)


def _forecast_fields(outlook: Outlook, headers: list[str]) -> list[Field]:
    fields = []
    if events := surveyed.known_events(outlook):
        known = forms.listed(events) | {surveyed.NEW: said("a new event")}
        fields.append(Field("at.event", said("The event that the rows belong to."), said("as the list says"), known))
    if outlook.additive:
        meaning = said("A subtotal for each name in this column, such as each district.")
        fields.append(Field("at.by", meaning, said("not used"), forms.listed(filter(None, headers))))
        fields.append(Field("at.survey", said("How many sites to propose for the next survey."), "0"))
    if takes_a_map(outlook.schema()):
        fields.append(forms.switch("at.geojson", said("Also make a GeoJSON file. The list needs lon and lat.")))
    return fields + forms.input_fields(forecasts.known_inputs(outlook))


def _forecast(form: Form) -> Purpose:
    saved, paths, reading = folder.fit(form["fit"]), folder.some(form["file"]), _reading(form).reading()
    if len(paths) > 1:
        raise InputError("one_list", say("A forecast takes one list. Put the rows in one file."))
    outlook = api.opened(saved).outlook()
    expected = forecasts.expected(outlook, reading)
    fields = _forecast_fields(outlook, glance(paths[0], *expected).headers)
    at, error = forms.chosen(form, fields), None
    if not (visits := at.pop("survey", "0")).isdecimal() or len(visits) > 9:
        visits, error = "0", Finding("visits", say("Give a whole number, such as 10.", key="survey"), severity="error")
    read = partial(forecasts.read_rows, outlook, paths[0], reading, at.get("event"), at.get("by"))
    task = partial(tasks.forecast, saved, paths[0], forms.reading(form) | at | {"survey": int(visits)})
    title = say("Forecast from {fit}", fit=saved)
    return Purpose(
        title, said("Forecast"), task, _sections(fields, outlook.schema()), Table(paths, *expected, read), error
    )


def _study(form: Form) -> Purpose:
    """Its mistakes are shown from the first try on: an empty form is no mistake."""
    study = find_study(form["study"])
    filled, content, error = StudyForm(study, form), {}, None
    try:
        studyfile.read(content := filled.content(), {})
    except InputError as refusal:
        error = refusal.finding if form.get("tried") else None
    sections = list(filled.sections())
    task = partial(tasks.study, content, study.name, Labels.of(sections))
    return Purpose(study.title, said("Run the study"), task, sections, error=error)


PURPOSES = {"fit": _fit, "update": _update, "refit": _refit, "forecast": _forecast, "study": _study}


def purpose(name: str, form: Form) -> Purpose:
    if name not in PURPOSES:
        raise unknown(say("page"), name, PURPOSES)
    return PURPOSES[name](form)
