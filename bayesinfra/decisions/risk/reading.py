"""Reading a table that the study file names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bayesinfra.decisions.refusals import under_key
from bayesinfra.decisions.risk.inputs import Listed
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import Text, say, sentences
from bayesinfra.records.schema import Column, Reading

AS_KEYS = {
    "--column": "columns.ROLE",
    "--unit": "unit",
    "--where": "where",
    "--missing": "missing",
    "--sheet": "sheet",
    "--encoding": "encoding",
    "--decimal": "decimal",
}
LON = Column("lon", "number", "longitude", ("longitude", "long", "lng", "経度"), minimum=-180, maximum=360)
LAT = Column("lat", "number", "latitude", ("latitude", "緯度"), minimum=-90, maximum=90)
SITE = Column(
    "site", "text", "the place that a hazard is for", ("site_id", "custom_site_id", "station", "地点", "観測所")
)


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
    keys = [
        say("In a study, {flag} is '{table}.{name}'.", flag=flag, table=table, name=AS_KEYS[flag]) for flag in flags
    ]
    return sentences(finding.advice, *keys) if keys else finding.advice
