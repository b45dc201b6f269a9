"""The commands that sample: `fit`, `update`, `refit` and `retract`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.engine import checks
from bayesinfra.findings.errors import FitWarning, InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import said, say

if TYPE_CHECKING:
    from bayesinfra.api import Fit

Output = Annotated[Path | None, typer.Option("--out", "-o", metavar="NEW.nc", help="Save here, not in place.")]


@flags.taking(flags.MODEL, flags.READING, flags.SAMPLING, flags.AGAIN)
def fit(
    model: flags.Model,
    files: flags.Files = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FIT.nc", help="Where to save; MODEL.nc by default.")
    ] = None,
    report: flags.Report = None,
    force: flags.Force = False,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """Fit a model to records, print the summary, and save the fit."""
    from bayesinfra import api
    from bayesinfra.cli import views
    from bayesinfra.job import plan
    from bayesinfra.store import prediction

    job = plan(model, files or None, **keys)
    out = out or Path(f"{job.name}.nc")
    _check_report(report, out, force)
    fitted = api.fitted(job, out, overwrite=force)
    result = prediction.summary(fitted)
    if not json:
        views.summary(fitted, result, brief=True)
    _finish(fitted, result, out, report, force, json)


@flags.taking(flags.READING)
def update(
    fit_file: flags.FitFile,
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="The new records.", show_default=False)],
    out: Output = None,
    replace: Annotated[bool, typer.Option("--replace", help="Let new values replace those of the same key.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Count records that seem to repeat the fit's.")] = False,
    instead_of: Annotated[
        list[int] | None, typer.Option(metavar="STEP", help="Put the file in that step's place: a grown sheet, say.")
    ] = None,
    model: flags.OwnModel = None,
    report: flags.Report = None,
    force: flags.Force = False,
    seed: flags.Seed = None,
    interval: flags.Interval = None,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """Add records to a fit, and show before and after."""
    from bayesinfra.engine.options import FLAG, validate
    from bayesinfra.modelfile import ReadingKeys

    validate(ReadingKeys, keys, what=FLAG)
    verb = methodcaller("update", files, replace=replace, again=again, instead_of=instead_of, seed=seed, **keys)
    _change(fit_file, model, verb, out, report, force, interval, json)


@flags.taking(flags.MODEL, flags.SAMPLING)
def refit(
    fit_file: flags.FitFile,
    as_advised: Annotated[bool, typer.Option("--as-advised", help="Apply the options that warnings advise.")] = False,
    out: Output = None,
    model: flags.OwnModel = None,
    report: flags.Report = None,
    force: flags.Force = False,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """Fit the same records under other options or priors, and show before and after. The history keeps the change."""
    interval = keys.pop("interval", None)
    _change(fit_file, model, methodcaller("refit", as_advised=as_advised, **keys), out, report, force, interval, json)


def retract(
    fit_file: flags.FitFile,
    step: Annotated[int, typer.Argument(metavar="STEP", help="Its number in `history`.", show_default=False)],
    out: Output = None,
    model: flags.OwnModel = None,
    report: flags.Report = None,
    force: flags.Force = False,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Take a step back, as if it had never been made. The history keeps a line about it."""

    _change(fit_file, model, methodcaller("retract", step), out, report, force, interval, json)


def _change(
    path: Path,
    model: Path | None,
    change: Callable[[Fit], Fit],
    out: Path | None,
    report: Path | None,
    force: bool,
    interval: float | None,
    json: bool,
) -> None:
    from dataclasses import asdict

    from bayesinfra import api
    from bayesinfra.cli import views
    from bayesinfra.engine.fitted import amended
    from bayesinfra.store import prediction

    _check_report(report, out or path, force)
    prediction.check_interval(interval)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are shown below
        done = api.changed(path, change, out=out, model=model, overwrite=force, keep_failed=True)
    shown_old, step, changed = prediction.at_interval(done.old, interval), done.step, done.is_news
    edited = [note for note in done.old.warnings if note.code == "model_changed"]
    shown = amended(prediction.at_interval(done.new, interval), news=(*done.new.news, *edited))
    result = prediction.summary(shown) | {
        "changed": changed,
        "before": shown_old.parameter_rows(),
        "surprise": checks.as_row(step.surprise) if step and step.surprise else None,
        "changes": [asdict(change) for change in step.all_changes] if step else [],
    }
    if changed and not json:
        views.change(shown_old, shown, result)
    elif not json:
        views.summary(shown, result, brief=True)
        terminal.show(said("Nothing new: the fit is unchanged."), "bold")
    _finish(shown, result, out or (path if changed else None), report, force, json)


def _check_report(report: Path | None, fit_file: Path, force: bool) -> None:
    if report:
        from bayesinfra.report.pages import check_page_target

        check_page_target(report, overwrite=force)
        if report.resolve() == fit_file.resolve():
            raise InputError("same_name", say("the report and the fit need different names."), place=Place(str(report)))


def _finish(
    fitted: Fit, result: dict[str, Any], saved: Path | None, report: Path | None, force: bool, json: bool
) -> None:
    if report:
        from bayesinfra.report.pages import write_report

        write_report(report, fitted, overwrite=force)
    if json:
        terminal.emit(result | {"file": saved and str(saved)})
    else:
        if saved and fitted.diagnostics.ok:
            terminal.show(said("Saved {file}.", file=saved))
        elif saved:
            terminal.show(said("Saved {file}, marked as failed.", file=saved))
        terminal.wrote(report)
    if not fitted.diagnostics.ok:
        raise typer.Exit(terminal.SAMPLING_FAILED)
