"""A batch from records to summary table and index page."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayesinfra import progress
from bayesinfra.engine.results import STATISTICS, Row, to_frame
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import said, say, say_n
from bayesinfra.job import Job, Named, plan
from bayesinfra.portfolio import workers as pools
from bayesinfra.portfolio.folder import Folder
from bayesinfra.portfolio.task import FITTED, REFUSED, Task, failure
from bayesinfra.records.cells.labels import folded
from bayesinfra.records.files.writing import to_csv
from bayesinfra.records.groups import read_groups
from bayesinfra.records.reader import expand
from bayesinfra.records.table import Records
from bayesinfra.report.pages import check_page_target, render, write_page
from bayesinfra.report.tables import Cells, estimate_cells
from bayesinfra.store import fitfile, fitting, storage
from bayesinfra.store.intake import take_in

SUMMARY, INDEX = "summary.csv", "index.html"
EXTRAS = ["records", "status", "warnings", "error", "file", "caution"]


@dataclass(frozen=True, repr=False)
class Batch:
    """`groups` has an entry a group: its `label`, `status`, `message`, `caution`, `rows`, `warnings` and `file`."""

    model: str
    title: str
    by: str
    interval: float
    folder: Path
    groups: list[dict[str, Any]]
    reused: int
    notes: list[Finding]

    @property
    def failed(self) -> list[dict[str, Any]]:
        return [group for group in self.groups if group["status"] != FITTED]

    @cached_property
    def place(self) -> str:
        """What the label is called in rows and tables: `by`, unless that name already means something else there."""
        others = {
            name
            for group in self.groups
            for row in group["rows"]
            for name, value in row["at"].items()
            if value != group["label"]
        }
        return f"batch_{self.by}" if self.by in {*others, "name", "unit", *STATISTICS, *EXTRAS} else self.by

    def _rows_of(self, group: dict[str, Any]) -> list[Row]:
        return [row | {"at": row["at"] | {self.place: group["label"]}} for row in group["rows"]]

    @property
    def rows(self) -> list[Row]:
        return [row for group in self.groups for row in self._rows_of(group)]

    def summary(self) -> pd.DataFrame:
        """Every group's parameters and answer; a group that has no fit has one row, with the reason."""
        rows, extras = [], []
        for group in self.groups:
            own = self._rows_of(group) or [{"name": "", "at": {self.place: group["label"]}, "unit": ""}]
            error = "" if group["rows"] else group["message"]
            rows += own
            told = group["records"], group["status"], _codes(group), error, group["file"] or "", _caution(group)
            extras += [told] * len(own)
        table = pd.concat([to_frame(rows).reset_index(drop=True), pd.DataFrame(extras, columns=EXTRAS)], axis=1)
        return table[[self.place, *table.columns.drop(self.place)]]

    @property
    def sentence(self) -> str:
        fitted = len(self.groups) - len(self.failed)
        return str(
            say_n(
                "{fitted:,} of {count:,} group fitted.",
                "{fitted:,} of {count:,} groups fitted.",
                len(self.groups),
                fitted=fitted,
            )
        )

    def overview(self, most: int | None = None) -> Cells:
        """The main number of each group's answer, with its warning codes and caution, to be read down the page."""
        groups = [group for group in self.groups if group["rows"]]
        # An answer may have no number, and an older journal keeps none apart.
        firsts = [(group["label"], group.get("headline") or group["rows"][0]) for group in groups]
        rows = [row | {"at": {self.place: label} | row["at"]} for label, row in firsts]
        cells = estimate_cells(rows, self.interval, most)
        more = {"warnings": _codes} | ({"caution": _caution} if any(map(_caution, groups)) else {})
        body = [
            [*row, *(told(group) for told in more.values())] for row, group in zip(cells.rows, groups, strict=False)
        ]
        return replace(cells, header=[*cells.header, *more], rows=body, numeric=[*cells.numeric, *[False] * len(more)])

    def __repr__(self) -> str:
        return f"<Batch {self.model} by {self.by}: {len(self.groups)} groups, {len(self.failed)} failed>"


def _codes(group: dict[str, Any]) -> str:
    return " ".join(dict.fromkeys(note["code"] for note in group["warnings"]))


def _caution(group: dict[str, Any]) -> str:
    return str(group.get("caution", ""))


def batch(
    model: Named,
    records: Any = None,
    *,
    by: str,
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = False,
    overwrite: bool = False,
    **keywords: Any,
) -> Batch:
    """Fit each value of the column `by` on its own, into the folder `out`; `keywords` are those of `fit`.

    Each fit is the one that `fit` would give for that group alone. A group whose fit is already in `out`, from
    the same records and settings, is not fitted again. `scheduler` is the address of a Dask scheduler.
    """
    if workers is not None and workers < 1:
        raise InputError("bad_input", say("workers must be at least 1 (given {given}).", given=workers))
    job = plan(model, records, **keywords)
    parts, notes = _split(job, by)
    folder = Folder(Path(out), parts)
    suffixes = [".nc", ".html"] if reports else [".nc"]
    entries, tasks = {}, {}
    with storage.locked(folder.path):
        if folder.path.is_dir():
            check_page_target(folder.path / INDEX, overwrite=overwrite)
            storage.check_replaceable(folder.path / SUMMARY, _is_summary, say("a batch's summary"), overwrite=overwrite)
        for label, files in parts.items():
            try:
                task = _task(job, label, files, reports)
                if finished := folder.finished(label, task.fingerprint(), suffixes):
                    entries[label] = finished
                    continue
                if not overwrite:
                    _protect(folder, task)
                tasks[label] = task
            except InputError as error:
                entries[label] = failure(label, REFUSED, str(error)).entry
        reused = sum(bool(entry["rows"]) for entry in entries.values())
        entries |= _perform(tasks, folder, workers, scheduler)
        if not any(entry["rows"] for entry in entries.values()):
            label, entry = next(iter(entries.items()))
            first = say("For {by} {label}: {problem}", by=by, label=label, problem=entry["message"])
            raise InputError("no_group", say("No group could be fitted."), evidence=first)

        def names(label: str) -> dict[str, str | None]:
            made = suffixes if entries[label]["rows"] else []
            keys = {"file": ".nc", "report": ".html"}
            return {key: folder.file(label, end).name if end in made else None for key, end in keys.items()}

        groups = [{"label": label, **entries[label], **names(label)} for label in parts]
        title = job.settings.title or job.spec.model.title
        result = Batch(job.spec.name, title, by, job.settings.interval, folder.path, groups, reused, notes)
        # The byte-order mark is what makes Excel read Japanese names as UTF-8.
        storage.write(folder.path / SUMMARY, to_csv(result.summary()).encode("utf-8-sig"))
        write_page(folder.path / INDEX, render("batch.html", batch=result, summary=SUMMARY), overwrite=overwrite)
    return result


def _is_summary(path: Path) -> bool:
    with path.open("rb") as file:
        return b",records,status,warnings,error,file" in file.readline(2**16)


def _protect(folder: Folder, task: Task) -> None:
    """Refuse a group whose fit or report would take the place of anything but the batch's own earlier one."""
    path = folder.file(task.label, ".nc")
    if task.report and folder.path.is_dir():
        check_page_target(folder.file(task.label, ".html"))
    if not path.exists() or (folder.once_wrote(task.label) and not fitfile.opens(path)):
        return
    fitfile.check_target(path)
    # Correcting a file and running the batch again is how it is meant to be used.
    is_rerun = folder.is_as_written(task.label, ".nc") and fitfile.file_names(path) <= {
        each.name for each in task.files
    }
    if not is_rerun:
        ledger = take_in(task.spec, task.cleaned_files(), again=task.again).ledger
        fitfile.check_records_kept(path, ledger, task.spec.model.table.identity)


def _split(job: Job, by: str) -> tuple[dict[str, list[Records | InputError]], list[Finding]]:
    """Each group's part of each file, and what there is to say of the files as wholes."""
    if job.sources is None:
        raise fitting.no_records(job.spec)
    parts: dict[str, list[Records | InputError]] = {}
    notes: list[Finding] = []
    units: dict[str, str] | None = None
    spellings: dict[str, str] = {}
    with progress.stage(said("Reading the records")):
        for source in expand(job.sources):
            groups = read_groups(source, job.spec.schema(), job.reading, by, units)
            notes.extend(groups.notes)
            for label, part in groups.parts.items():
                parts.setdefault(spellings.setdefault(folded(label), label), []).append(part)
                units = part.units_to_join(units) if isinstance(part, Records) else units
    if not parts:
        raise InputError("no_group", say("No row has a value in the column '{by}'.", by=by))
    return parts, notes


def _task(job: Job, label: str, parts: list[Records | InputError], reports: bool) -> Task:
    files = []
    for part in parts:
        if isinstance(part, InputError):
            raise part
        files.append(part)
    settings = fitting.adjusted(job.settings, title=f"{job.settings.title or job.spec.model.title}: {label}")
    return Task(label, job.spec, job.priors, settings, files, reports, job.again)


def _perform(
    tasks: dict[str, Task], folder: Folder, workers: int | None, scheduler: str | None
) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    if not tasks:
        return entries
    storage.make_folder(folder.path)
    queue = list(tasks.values())
    outcomes = pools.on_cluster(queue, scheduler) if scheduler else pools.locally(queue, workers)
    with progress.counter(said("Fitting"), len(tasks)) as advance, closing(outcomes):
        for outcome in outcomes:
            if outcome.files:
                folder.keep(outcome, tasks[outcome.label].fingerprint())
            entries[outcome.label] = outcome.entry
            advance()
    return entries
