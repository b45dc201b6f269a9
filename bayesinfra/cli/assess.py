"""`assess`: fits, with costs or strengths, to a recommendation."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings.text import said

if TYPE_CHECKING:
    from bayesinfra.assessing import Assessment


def assess(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml", help="A study file, or the name of a bundled one.")],
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="REPORT.html", help="Write the report.")] = None,
    values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Replace a key, as in costs.failure=20; none takes it out."),
    ] = None,
    force: flags.Force = False,
    seed: flags.Seed = None,
    interval: flags.Interval = None,
    json: flags.Json = False,
) -> None:
    """Carry fits through to a decision: yearly risk, a bridge's safety, when to replace or repair."""
    from bayesinfra.assessing import Assessment
    from bayesinfra.progress import stage
    from bayesinfra.report.pages import check_page_target

    overrides: dict[str, Any] = dict(flags.pairs("--set", values))
    overrides |= {key: value for key, value in (("seed", seed), ("interval", interval)) if value is not None}
    if out:
        check_page_target(out, overwrite=force)
    result = Assessment.run(study, overrides)
    if out:
        with stage("Drawing the report"):
            result.report(out, overwrite=force)
    if json:
        terminal.emit(result.to_json() | ({"file": str(out)} if out else {}))
    else:
        _show(result)
        if out:
            show(said("Wrote {file}.", file=out))
    if not result.diagnostics.ok:
        raise typer.Exit(terminal.SAMPLING_FAILED)


def _show(result: Assessment) -> None:
    from bayesinfra.cli import views
    from bayesinfra.report.assessment import provenance
    from bayesinfra.store.prediction import note_rows

    show(f"{result.title} ({result.file.study.name})", "bold")
    for used in result.used:
        show(provenance(used), "dim")
    show()
    show(result.sentence, "bold")
    show()
    views.titled(result.findings.tables)
    for note in result.remarks:
        show(note.message)
    terminal.warnings(note_rows(result.warnings))
