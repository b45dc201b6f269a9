"""The commands that run the papers' own methods: `reference` and `reproduce`."""

from __future__ import annotations

from collections import Counter
from itertools import groupby
from typing import Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show


@flags.taking(flags.MODEL, flags.READING)
def reference(model: flags.Model, files: flags.Files = None, json: flags.Json = False, *, keys: dict[str, Any]) -> None:
    """Run the paper's own method on your records, without PyMC."""
    from bayesinfra.cli import views
    from bayesinfra.job import plan
    from bayesinfra.report.tables import table_json
    from bayesinfra.store.prediction import parted_notes

    job = plan(model, files or None, **keys)
    records = job.records()
    tables = list(job.spec.reference(records, job.priors))
    told = parted_notes(records.notes)
    if json:
        result = {"model": job.spec.name, "records": len(records), "tables": list(map(table_json, tables))}
        terminal.emit(result | told)
        return
    views.titled(tables)
    terminal.asides(told)


def reproduce(
    paper: Annotated[str | None, typer.Argument(metavar="AUTHOR", help="Only this author's paper.")] = None,
    json: flags.Json = False,
) -> None:
    """Show every figure that the papers print beside ours, with the reason wherever they differ."""
    import pandas as pd

    from bayesinfra import reproduction
    from bayesinfra.report.tables import frame_cells

    rows = reproduction.rows(paper)
    if json:
        terminal.emit({"rows": rows})
        return
    for title, own in groupby(rows, key=lambda row: row["paper"]):
        frame = pd.DataFrame(own).drop(columns=["paper", "tolerance"])
        numbers = {note: str(i) for i, note in enumerate(filter(None, frame["note"].unique()), start=1)}
        printed = [None if pd.isna(value) else f"{value:g}" for value in frame["printed"]]
        show(title, "bold")
        terminal.table(frame_cells(frame.assign(printed=printed, note=frame["note"].map(numbers))))
        for note, number in numbers.items():
            show(f"{number}. {note}")
        show()
    counts = Counter(row["status"] for row in rows)
    show(", ".join(f"{status}: {count}" for status, count in counts.items()), "bold")
