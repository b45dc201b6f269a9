"""The fit file: one netCDF with draws, records and a JSON description. See docs/fit-file.md."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesinfra.engine.model import Model, Spec
from bayesinfra.engine.options import validate
from bayesinfra.engine.priors.slots import resolve, with_chosen
from bayesinfra.engine.sampling.diagnostics import Diagnostics
from bayesinfra.engine.sampling.tuning import Effort
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding, Place
from bayesinfra.findings.text import Text, say, say_n, sentences
from bayesinfra.records.identity import Identity
from bayesinfra.records.table import ROW
from bayesinfra.store import checksum, migrate, storage
from bayesinfra.store.fit import AnyFit, Fit, Settings
from bayesinfra.store.ledger import SOURCE, STEP, Change, Ledger, Source, Step, is_text
from bayesinfra.store.storage import OVERWRITE

FORMAT = 3
FORMAT_KEY = "bayesinfra_format"
DESCRIPTION_KEY = "bayesinfra"
HDF5_MARK = b"\x89HDF\r\n\x1a\n"
FINDINGS = ("checks", "sensitivity", "findings", "collapsed")
KEPT = sentences(say("It was not overwritten."), OVERWRITE)
PathLike = str | os.PathLike[str]


def to_tree(fit: Fit, *, history: bool = False) -> xr.DataTree:
    """With the rows that count; for the `history`, with every row that was ever given."""
    rows = fit.ledger.rows if history else fit.records.sort_values([STEP, SOURCE, ROW], kind="stable")
    records, columns = _encode(rows)
    description = {
        "model": fit.spec.kind,
        "options": fit.spec.options.model_dump(mode="json"),
        "frozen": fit.spec.frozen,
        "priors": {name: prior.text for name, prior in fit.priors.items()},
        "chosen": {
            "options": sorted(fit.spec.options.model_fields_set),
            "priors": [name for name, prior in fit.priors.items() if prior.chosen],
        },
        "settings": fit.settings.model_dump(),
        "units": dict(fit.units),
        "count": fit.count,
        "columns": columns,
        "history": list(map(_saved_step, fit.ledger.steps)),
        "names_apart": fit.ledger.names_apart,
        "sampler": asdict(fit.effort),
        "diagnostics": asdict(fit.diagnostics),
        "findings_as_data": True,
        **{key: [each.saved() for each in getattr(fit, key)] for key in FINDINGS},
        "snapshot": fit.snapshot,
        "backtest": fit.tested,
        "versions": dict(fit.versions),
    }
    text = json.dumps(description, default=lambda value: value.item())
    root = xr.Dataset(attrs={FORMAT_KEY: FORMAT, DESCRIPTION_KEY: text})
    groups = {"/": root, "posterior": fit.posterior, "sample_stats": fit.sample_stats, "records": records}
    return xr.DataTree.from_dict(groups)


def _encode(rows: pd.DataFrame) -> tuple[xr.Dataset, list[dict[str, str]]]:
    """Text is kept as codes into a list of labels, and times as nanoseconds since 1970."""
    variables: dict[str, Any] = {}
    columns = []
    for position, name in enumerate(rows):
        plain = name.isascii() and name.isidentifier() and name != "row" and not name.endswith("_labels")
        variable = f"from{name}" if name.startswith("_") else name if plain else f"column_{position}"
        column, kind = rows[name], "number"
        if is_text(column):
            codes, labels = pd.factorize(column)
            values, kind = codes.astype(np.int32), "text"
            variables[f"{variable}_labels"] = (
                f"{variable}_label",
                np.array(labels.tolist() or [""], dtype=object),
            )
        elif pd.api.types.is_datetime64_any_dtype(column):
            values, kind = column.to_numpy(dtype="datetime64[ns]").view(np.int64), "time"
        else:
            values = column.to_numpy()
        encoding = {"zlib": True, "complevel": 1, "shuffle": True} if len(values) > 2000 else {}
        variables[variable] = xr.Variable("row", values, encoding=encoding)
        columns.append({"name": name, "variable": variable, "kind": kind})
    return xr.Dataset(variables), columns


def _decode(records: xr.Dataset, columns: list[dict[str, str]]) -> pd.DataFrame:
    frame = {}
    for column in columns:
        values = records[column["variable"]].values
        if column["kind"] == "text":
            values = pd.Index(records[f"{column['variable']}_labels"].values.tolist()).take(values)
        frame[column["name"]] = values.view("datetime64[ns]") if column["kind"] == "time" else values
    return pd.DataFrame(frame)


def to_bytes(fit: Fit) -> bytes:
    """The file is made in memory, because HDF5 does not fail cleanly on a full disk."""
    buffer = io.BytesIO()
    # Beside a Dask client, xarray would ask the cluster for a lock on this private buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        tree = to_tree(fit, history=True)
        tree.attrs = checksum.ATTRIBUTE | tree.attrs
        tree.to_netcdf(buffer, engine="h5netcdf")
    return checksum.sealed(buffer.getvalue())


def save(fit: Fit, path: PathLike, *, overwrite: bool = False) -> None:
    content = to_bytes(fit)
    with storage.locked(path):
        check_target(path, fit.ledger, overwrite=overwrite)
        if not overwrite:
            check_records_kept(path, fit.ledger, fit.spec.model.table.identity)
        storage.write(path, content)


def check_target(path: PathLike, ledger: Ledger | None = None, *, overwrite: bool = False) -> None:
    """Refuse to write over what could not be made again: updates that `ledger` lacks, or a file that is no fit."""
    storage.check_writable(path)
    if overwrite or not Path(path).exists() or not Path(path).stat().st_size:
        return
    try:
        history = _history(path)
    except InputError as error:
        raise error.advising(KEPT) from None
    _refuse_loss(path, history, ledger)


def check_records_kept(path: PathLike, ledger: Ledger, identity: Identity) -> None:
    """Refuse to write over a fit that counts records which `ledger` was never given."""
    if not Path(path).is_file() or not Path(path).stat().st_size:
        return
    try:
        history = _history(path)
        if {step["time"] for step in history} <= {step.time for step in ledger.steps}:
            return
        given = {(source.digest, source.content) for step in ledger.steps for source in step.sources}
        if {(source["digest"], source["content"]) for step in history for source in step["sources"]} <= given:
            return
        tree = _open(path)
        old = _ledger(*_saved(tree, path))
    except InputError as error:
        raise error.advising(KEPT) from None
    if lost := old.missing_from(ledger, identity):
        rows = say_n("{count:,} row", "{count:,} rows", lost)
        told = say("{file} holds {rows} of records that this fit lacks.", file=path, rows=rows)
        raise InputError("records_lost", told, advice=OVERWRITE)


def opens(path: PathLike) -> bool:
    """False for a damaged fit, and for any other file."""
    try:
        _open(path, whole=False)
    except InputError:
        return False
    return True


def file_names(path: PathLike) -> set[str]:
    """Those of a saved fit's records."""
    return {Path(source["name"]).name for step in _history(path) for source in step["sources"]}


def _history(path: PathLike) -> list[dict[str, Any]]:
    return list(_description(_open(path, whole=False), path).get("history", []))


def _refuse_loss(path: PathLike, history: list[dict[str, Any]], ledger: Ledger | None) -> None:
    """A step is known by its time. A retraction that `ledger` lacks would be lost as surely as an update."""
    ours = {step.time: step for step in (ledger.steps if ledger else ())}
    lost = [
        step
        for step in history
        if (step["time"] not in ours and step["number"] > 0)
        or (step["time"] in ours and step["retracted"] and not ours[step["time"]].retracted)
    ]
    if lost:
        updates = say_n("{count:,} update", "{count:,} updates", len(lost))
        told = say("{file} holds {updates} that would be lost.", file=path, updates=updates)
        raise InputError("updates_lost", told, advice=OVERWRITE)


def _unreadable(path: PathLike, code: str, meaning: Text) -> InputError:
    return InputError(code, meaning, place=Place(str(path)))


def _open(path: PathLike, *, whole: bool = True) -> xr.DataTree:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise _unreadable(path, "no_file", say("cannot be opened ({cause}).", cause=error.strerror)) from None
    if not content.startswith(HDF5_MARK):
        told = say("is not a bayesinfra fit file.") if content else say("is empty, not a fit file.")
        raise _unreadable(path, "not_a_fit", told)
    if not checksum.is_sound(content):
        told = say("is damaged or cut short: it does not match its checksum. Use a copy, or fit again.")
        raise _unreadable(path, "checksum", told)
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", decode_times=False) as tree:
            return tree.load() if whole else xr.DataTree(xr.Dataset(attrs=tree.attrs))
    except (OSError, ValueError, KeyError, RuntimeError):
        raise _unreadable(path, "damaged", say("is damaged or cut short, and cannot be read as a fit file.")) from None


def _description(tree: xr.DataTree, path: PathLike) -> dict[str, Any]:
    if FORMAT_KEY not in tree.attrs:
        raise _unreadable(path, "not_a_fit", say("is a netCDF file, but not a bayesinfra fit."))
    try:
        number = int(tree.attrs[FORMAT_KEY])
        if number > FORMAT:
            told = say(
                "is a fit of format {format}, and this bayesinfra reads up to format {newest}.",
                format=number,
                newest=FORMAT,
            )
            raise _unreadable(path, "newer_format", told).advising(say("Upgrade bayesinfra to open it."))
        return dict(json.loads(tree.attrs[DESCRIPTION_KEY]))
    except InputError:
        raise
    except (KeyError, ValueError, TypeError):
        raise _unreadable(path, "damaged", say("is damaged: its description cannot be read.")) from None


def load(kind: type[AnyFit], path: PathLike, find_model: Callable[[str, Mapping[str, Any]], Model]) -> AnyFit:
    """`find_model` is given the name under which the model was saved, and what it has frozen."""
    tree = _open(path)
    saved, rows = _saved(tree, path)
    try:
        model = find_model(saved["model"], saved["frozen"])
        saved = migrate.for_model(saved, model, str(path))
        options = validate(model.options.kind, saved["options"], str(path)).with_chosen(saved["chosen"]["options"])
        spec = Spec(options, saved["frozen"], model=model)
        findings: dict[str, Any] = {key: tuple(map(Finding.restored, saved[key])) for key in FINDINGS}
        fit = kind(
            spec=spec,
            priors=with_chosen(resolve(spec.priors(), saved["priors"], str(path)), saved["chosen"]["priors"]),
            settings=Settings(**saved["settings"]),
            ledger=_ledger(saved, rows),
            units=saved["units"],
            count=saved["count"],
            posterior=tree["posterior"].to_dataset(),
            sample_stats=tree["sample_stats"].to_dataset(),
            effort=Effort(**saved["sampler"]),
            diagnostics=Diagnostics(**saved["diagnostics"]),
            versions=saved["versions"],
            **findings,
            snapshot=saved["snapshot"],
            tested=saved["backtest"],
        )
        return migrate.whole(fit, int(tree.attrs[FORMAT_KEY]))
    except (KeyError, TypeError) as error:
        told = say("is damaged: a part of the fit is missing or wrong ({cause}).", cause=error)
        raise _unreadable(path, "damaged", told) from None


def _saved(tree: xr.DataTree, path: PathLike) -> tuple[dict[str, Any], pd.DataFrame]:
    """The description and the rows."""
    saved = _description(tree, path)
    try:
        rows = _decode(tree["records"].to_dataset(), saved["columns"])
        return migrate.contents(saved, rows)
    except (KeyError, TypeError, IndexError) as error:
        raise _unreadable(
            path, "damaged", say("is damaged: its records cannot be read ({cause}).", cause=error)
        ) from None


def _ledger(saved: dict[str, Any], rows: pd.DataFrame) -> Ledger:
    return Ledger(tuple(map(_step, saved["history"])), rows, saved["names_apart"])


def _saved_step(step: Step) -> dict[str, Any]:
    findings = {"notes": [each.saved() for each in step.notes], "surprise": step.surprise and step.surprise.saved()}
    return asdict(replace(step, notes=(), surprise=None)) | findings | {"answer": step.answer.saved()}


def _step(saved: dict[str, Any]) -> Step:
    nested: dict[str, Any] = {
        "sources": tuple(Source(**each) for each in saved["sources"]),
        "notes": tuple(map(Finding.restored, saved["notes"])),
        "surprise": Finding.restored(saved["surprise"]) if saved["surprise"] else None,
        "answer": Text.restored(saved["answer"]),
        "changes": tuple(Change(**each) for each in saved["changes"]),
        "first_chosen": tuple(saved["first_chosen"]),
        "instead_of": tuple(saved["instead_of"]),
        "defaults": tuple(Change(**each) for each in saved["defaults"]),
    }
    return Step(**(saved | nested))
