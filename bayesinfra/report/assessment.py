"""A decision study as a report, and as the cells that the terminal shows too."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from bayesinfra.decisions.assessment import Assessment
from bayesinfra.decisions.sources import Used
from bayesinfra.findings import words
from bayesinfra.findings.language import translated
from bayesinfra.findings.text import said, say
from bayesinfra.records.files.text import readable
from bayesinfra.report import tables
from bayesinfra.report.pages import render
from bayesinfra.version import VERSION


def assessment_page(result: Assessment) -> str:
    cells = tables.frame_cells(input_frame(result))
    return render("assessment.html", result=result, inputs=cells, provenance=provenance, version=VERSION)


def input_frame(result: Assessment) -> pd.DataFrame:
    given = result.file.given
    inputs = [(each.key, _shown(each.key, each.value), *map(translated, (each.meaning, each.basis))) for each in given]
    return pd.DataFrame(inputs, columns=[said("key"), said("value"), said("meaning"), said("basis")])


def assessment_card(result: Assessment) -> str:
    """An assessment as Jupyter shows it."""
    return render("assessment_card.html", result=result, provenance=provenance)


def provenance(used: Used) -> str:
    """Which state of a fit the study stands on."""
    row = used.row()
    return said(
        "{table:opening}: {origin}, a {model} fit at step {step} ({state}, {day}), with {records}.",
        table=used.table,
        origin=used.origin,
        model=row["model"],
        step=row["step"],
        state=say("the first fit") if row["step"] == 0 else say("its latest update"),
        day=row["time"][:10],
        records=tables.records_from(used.fit),
    )


def _shown(key: str, value: Any) -> str:
    """A file is named without its folder, which is nobody else's business."""
    is_path = isinstance(value, os.PathLike) or (isinstance(value, str) and key.endswith(".fit"))
    return tables.base_name(readable(os.fspath(value))) if is_path else _value_text(value)


def _value_text(value: Any) -> str:
    """Rows of a table, and tables in a list, are set apart by brackets."""
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_nested(each)}" for key, each in value.items())
    return ", ".join(map(_nested, value)) if isinstance(value, tuple) else words.setting(value)


def _nested(value: Any) -> str:
    return f"({_value_text(value)})" if isinstance(value, dict | tuple) else words.setting(value)
