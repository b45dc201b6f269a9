"""Reading a table that the study file names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from pydantic import Field

from bayesinfra.decisions.keys import Labels
from bayesinfra.decisions.refusals import under_key
from bayesinfra.engine.options import Options
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.language import marked
from bayesinfra.findings.text import Text, sentences
from bayesinfra.records.schema import Reading

AS_KEYS = {
    "--column": "columns.ROLE",
    "--unit": "unit",
    "--where": "where",
    "--missing": "missing",
    "--sheet": "sheet",
    "--encoding": "encoding",
    "--decimal": "decimal",
}
IN_A_STUDY = marked("In a study, {flag} is '{table}.{name}'.")


class Listed(Options):
    """How to read a table's file, where its content does not settle it."""

    columns: dict[str, str] = Field(default_factory=dict, description="the header that fills each role")
    where: Labels = Field(default=(), description="conditions that a row must meet")
    missing: Labels = Field(default=(), description="codes for a missing value")
    sheet: str | None = Field(default=None, description="the workbook's sheet")
    encoding: str | None = Field(default=None, description="the file's encoding")
    decimal: Literal["point", "comma"] | None = Field(default=None, description="the file's decimal mark")


def reading_of(keys: Listed) -> Reading:
    return Reading(**{name: getattr(keys, name) for name in Listed.model_fields})


@contextmanager
def under_table(table: str, key: str) -> Iterator[None]:
    """A refusal names the key of the file, and the keys that stand for any flags in its advice."""
    try:
        with under_key(f"{table}.{key}"):
            yield
    except InputError as error:
        raise error.changed(advice=_with_keys(error.finding, table)) from None


def in_study(finding: Finding, table: str) -> Finding:
    return replace(finding, advice=_with_keys(finding, table))


def _with_keys(finding: Finding, table: str) -> Text | None:
    flags = dict.fromkeys(flag for part in finding.text.all_parts() for flag in part.flags if flag in AS_KEYS)
    if table != "hazard":  # a list's units go in its headers
        flags.pop("--unit", None)
    keys = [Text(IN_A_STUDY, {"flag": flag, "table": table, "name": AS_KEYS[flag]}) for flag in flags]
    return sentences(finding.advice, *keys) if keys else finding.advice
