"""`batch`: a fit for each station or asset class."""

from __future__ import annotations

import signal
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings.text import said


@flags.taking(flags.MODEL, flags.READING, flags.SAMPLING, flags.AGAIN)
def batch(
    model: flags.Model,
    files: flags.Files = None,
    *,
    by: Annotated[str, typer.Option(metavar="COLUMN", help="Fit each value of this column on its own.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for fits and summary.")],
    workers: Annotated[int | None, typer.Option(help="Local processes; one a core by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    reports: Annotated[bool, typer.Option("--reports", help="Also write each group's report.")] = False,
    force: flags.Force = False,
    json: flags.Json = False,
    keys: dict[str, Any],
) -> None:
    """Fit each station or asset class on its own. Run it again to resume, or to refit only what changed."""
    from bayesinfra.cli import views
    from bayesinfra.portfolio import run
    from bayesinfra.store.prediction import parted_notes

    # Nothing compiles in this process, and unwinding lets the pool end its workers.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = run.batch(
            model, files or None, by=by, out=out, workers=workers, scheduler=scheduler, reports=reports,
            overwrite=force, **keys,
        )  # fmt: skip
    except KeyboardInterrupt:
        terminal.error(said("Stopped. The same command goes on from here."))
        raise typer.Exit(terminal.INTERRUPTED) from None

    failures = [{"code": g["status"], "message": f"{g['label']}: {g['message']}"} for g in done.failed if not g["rows"]]
    told = parted_notes(done.notes)
    told["warnings"] += failures
    if json:
        own = [note | {"message": f"{g['label']}: {note['message']}"} for g in done.groups for note in g["warnings"]]
        result = {"model": done.model, "records": sum(g["records"] for g in done.groups), "interval": done.interval}
        groups = [
            {key: value for key, value in group.items() if key not in ("rows", "headline")} for group in done.groups
        ]
        told["warnings"] += own
        terminal.emit(result | {"rows": done.rows, "groups": groups, "reused": done.reused} | told)
    else:
        show(f"{done.title}: {done.sentence}", "bold")
        if done.reused:
            show(said("{count:,} were kept from an earlier run.", count=done.reused))
        if (overview := done.overview(views.FEW)).rows:
            terminal.table(overview)
        terminal.asides(told)
        for code in dict.fromkeys(note["code"] for group in done.groups for note in group["warnings"]):
            labels = [g["label"] for g in done.groups if any(note["code"] == code for note in g["warnings"])]
            terminal.warnings([{"code": code, "message": said("{groups}; see {file}.", groups=labels, file=run.INDEX)}])
        terminal.wrote(out / run.SUMMARY, out / run.INDEX)
    if done.failed:
        raise typer.Exit(terminal.SAMPLING_FAILED)
