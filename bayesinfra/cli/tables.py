"""The commands about the tables that models take: `models` and `read`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesinfra.cli import flags, terminal
from bayesinfra.cli.terminal import show
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say, say_n

if TYPE_CHECKING:
    from bayesinfra.engine.model import Spec


@flags.taking({"options": flags.MODEL["options"]})
def models(
    model: Annotated[str | None, typer.Argument(metavar="MODEL", help="Describe this one.")] = None,
    json: flags.Json = False,
    *,
    keys: dict[str, Any],
) -> None:
    """List the models, or show one's columns, options, priors and an example table."""
    import pandas as pd

    from bayesinfra import api
    from bayesinfra.job import plan
    from bayesinfra.records.files import bundled
    from bayesinfra.records.phrases import alternatives_of
    from bayesinfra.report.tables import frame_cells

    if model is None:
        found: dict[str, Any] = {
            "models": [{"name": name, "title": translated(title)} for name, title in api.models().items()],
            "model_files": bundled.names("models"),
            "datasets": bundled.names("datasets"),
        }
    else:
        found = _describe(plan(model, **keys).spec)
    if json:
        terminal.emit(found)
    elif model is None:
        terminal.table(frame_cells(pd.DataFrame(found["models"])))
        show(said("Model files and studies, usable by name: {names:commas}.", names=found["model_files"]))
        show(said("Data sets, usable by name: {names:commas}.", names=found["datasets"]))
        show(said("`bayesinfra models MODEL` shows what a model takes."))
    else:
        show(f"{found['name']}: {found['title']}", "bold")
        show(f"{found['source']}.\n")
        show(
            said("A table needs {forms}.", forms=alternatives_of([*map(", ".join, found["forms"]), *found["layouts"]]))
        )
        show()
        for part in ("columns", "options", "priors", "parameters", "predictions"):
            show(translated(part).capitalize(), "bold")
            terminal.table(frame_cells(pd.DataFrame(found[part], dtype=object).map(_joined)))
        show(said("Example"), "bold")
        print(found["example"].strip())


def _joined(value: Any) -> str:
    from bayesinfra.findings import words

    return "" if value == [] else words.setting(value)


def _describe(spec: Spec) -> dict[str, Any]:
    schema, defaults = spec.schema(), spec.options.model_dump(mode="json")
    return {
        "name": spec.name,
        "title": translated(spec.model.title),
        "source": translated(spec.model.source),
        "forms": schema.forms,
        "layouts": schema.other_layouts,
        "columns": [
            {
                "name": c.name,
                "unit": c.unit,
                "description": translated(c.description),
                "aliases": [*c.aliases, *c.spare_aliases],
            }
            for c in schema.columns
        ],
        "options": [
            {"name": name, "default": defaults[name], "description": translated(field.description or "")}
            for name, field in spec.model.options.kind.model_fields.items()
        ],
        "priors": [
            {"name": name, "default": slot.default, "description": translated(slot.description)}
            for name, slot in spec.priors().items()
        ],
        "parameters": [
            {"name": name, "description": translated(p.description)}
            for name, p in spec.model.quantities.parameters(spec, {}).items()
        ],
        "predictions": [
            {
                "name": name,
                "at": [each.name for each in quantity.inputs],
                "description": translated(quantity.description),
            }
            for name, quantity in spec.model.quantities.predicted(spec).items()
        ],
        "example": spec.model.table.example,
    }


@flags.taking({"options": flags.MODEL["options"]}, flags.READING, flags.AGAIN)
def read(model: flags.Model, files: flags.Files = None, json: flags.Json = False, *, keys: dict[str, Any]) -> None:
    """Print records as the model understands them, as CSV. What was skipped or assumed goes to standard error."""
    from bayesinfra.engine.results import Table
    from bayesinfra.job import plan
    from bayesinfra.records.files.writing import to_csv
    from bayesinfra.report.tables import table_json
    from bayesinfra.store.prediction import parted_notes

    job = plan(model, files or None, **keys)
    if job.sources is None:
        raise InputError("no_records", say("Name a file to read, or - for standard input."))
    records = job.records()
    told = parted_notes(records.notes)
    if json:
        frame = records.frame[[name for name in records.frame if not name.startswith("_")]]
        result = {"model": job.spec.name, "records": len(records), "units": records.units}
        result["encoding"] = records.encoding or None
        terminal.emit(result | {"rows": table_json(Table("", frame))["rows"]} | told)
        return
    terminal.csv(to_csv(records.frame))
    about = [say_n("{count:,} row read", "{count:,} rows read", len(records))]
    if units := [
        say("{role} in {unit}", role=name, unit=unit)
        for name, unit in records.units.items()
        if unit and name in records
    ]:
        about.append(say("{units:commas}", units=units))
    if records.encoding:
        about.append(say("text in {encoding}", encoding=records.encoding))
    told["notes"].append({"message": said("{about:clauses}.", about=about)})
    terminal.asides(told, stderr=True)
