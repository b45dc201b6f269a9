"""A fit as the terminal shows it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bayesinfra import api
from bayesinfra.cli import terminal
from bayesinfra.cli.terminal import show
from bayesinfra.engine.priors import sensitivity
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said, say_n
from bayesinfra.report import tables
from bayesinfra.store import changes, prediction, tested
from bayesinfra.store.fit import Fit

SHOWN, FEW = 60, 24


def opened(path: Path, interval: float | None = None, model: Path | None = None) -> Fit:
    return prediction.at_interval(api.opened(path, model), interval)


def heading(fit: Fit) -> None:
    updates = sum(step.number > 0 and not step.is_refit for step in fit.ledger.standing)
    counts = [
        tables.record_count(fit.count),
        *([say_n("{count} update", "{count} updates", updates)] if updates else []),
    ]
    show(said("{title} ({about:commas})", title=fit.title, about=[fit.spec.name, *counts]), "bold")
    show()


def summary(fit: Fit, result: dict[str, Any], *, brief: bool = False) -> None:
    """`brief` leaves a long table of parameters to the `summary` command, so that the answer stays on the screen."""
    heading(fit)
    answer(result)
    parameters = result["rows"]
    if answers := [row for row in result["answer"]["rows"] if row not in parameters]:
        terminal.table(tables.estimate_cells(answers, fit.interval, SHOWN, fit.input_units))
    if brief and len(parameters) > FEW:
        show(said("`bayesinfra summary` lists the {count} parameters.", count=len(parameters)), "dim")
        show()
    else:
        terminal.table(tables.estimate_cells(parameters, fit.interval, 4 * SHOWN))
    closing(fit)


def change(old: Fit, new: Fit, result: dict[str, Any]) -> None:
    """Before and after an update, a refit or a retraction."""
    heading(new)
    if result["changes"]:
        show(said("Changed: {changes}.", changes=changes.told(new.ledger.steps[-1].all_changes)))
        show()
    before, after = old.answer_rows(), result["answer"]["rows"]
    if len(result["rows"]) <= FEW:
        before, after = [*before, *result["before"]], [*after, *result["rows"]]
    terminal.table(tables.change_cells(before, after, new.interval, SHOWN, new.answer.centre))
    if result.get("surprise") and result["surprise"]["passed"]:
        show(result["surprise"]["sentence"])
        show()
    answer(result)
    closing(new)


def headline(told: Mapping[str, Any]) -> None:
    show(told["sentence"], "bold")
    if told["detail"]:
        show(told["detail"])


def answer(result: dict[str, Any]) -> None:
    headline(result["answer"])
    for remark in result["remarks"]:
        show(remark["message"])
    show()


def closing(fit: Fit) -> None:
    """The two questions in words, then what was assumed, then the warnings."""
    if fit.diagnostics.ok:
        show(fit.diagnostics.sentence)
    if fit.count:
        show(tables.checks_verdict(fit.checks))
    if fit.sensitivity:
        show(str(sensitivity.verdict(fit.sensitivity)))
    news = [note for note in fit.news if note.is_warning]
    notes = [note for note in fit.notes if note.message not in {each.message for each in news}]
    terminal.asides(prediction.parted_notes(tables.merged_notes([*notes, *fit.warnings, *news])))
    if backtest := tested.shown(fit):
        show(backtest["sentence"])
    if any(note.remedy for note in fit.warnings):
        advised = changes.advised(fit)
        show(said("`bayesinfra refit` with --as-advised takes that advice: {advised:flags}.", advised=advised), "dim")


def titled(found: Iterable[Table]) -> None:
    for table in found:
        show(table.title, "bold")
        terminal.table(tables.frame_cells(table.frame, 4 * SHOWN))
        if table.note:
            show(table.note)
            show()
