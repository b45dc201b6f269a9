"""Small schemas of the tests' own, so that these tests do not change with the models."""

from types import SimpleNamespace

import pytest

from bayesinfra.records.layout.wide import Wide
from bayesinfra.records.reader import read_records
from bayesinfra.records.schema import ANY_UNIT, Column, Reading, Schema

WIND_FIELDS = {name: name for name in ("station", "time", "speed", "direction")}
TRACK_KINDS = {"storm": "text", "name": "text", "time": "time", "grade": "grade"}
TRACK_KINDS |= dict.fromkeys(("latitude", "longitude", "pressure"), "number")


@pytest.fixture(scope="session")
def schemas():
    return SimpleNamespace(
        maxima=Schema(
            (
                Column("year", "year", "", ("西暦",)),
                Column("station", "text", "", ("site", "地点")),
                Column("value", "number", "", ("gust", "speed", "風速", "最大風速"), ANY_UNIT, plausible=(8, 50)),
            ),
            forms=(("value",),),
            layouts=(Wide("year", "station", "value"),),
        ),
        winds=Schema(
            (
                Column("time", "time", "", ("date", "日時")),
                Column("speed", "number", "", ("ws", "風速"), "m/s", minimum=0, plausible=(0.3, 12)),
                Column("direction", "direction", "", ("wd", "風向"), missing="keep"),
                Column("station", "text", ""),
            ),
            forms=(("time", "speed", "direction"),),
            agencies=dict.fromkeys(("jma", "isd", "isd-lite"), WIND_FIELDS),
        ),
        caissons=Schema(
            (
                Column("site", "text", "", ("港",)),
                Column("caissons", "count", "", ("函数",), missing="refuse"),
                Column("force", "number", "", ("水平波力",), "kN/m", above=0),
                Column("repaired", "flag", ""),
            ),
            forms=(("caissons", "force"),),
        ),
        bridges=Schema(
            (
                Column("asset", "text", ""),
                Column("time", "moment", "", ("months", "inspected"), "years"),
                Column("state", "grade", ""),
                Column("year_built", "year", ""),
                Column("age", "number", "", unit="years"),
            ),
            forms=(("asset", "time", "state"),),
            agencies={"nbi": {"asset": "asset", "time": "time", "state": "deck", "year_built": "year_built"}},
        ),
        passages=Schema((Column("time", "moment", "", unit="s"),), forms=(("time",),)),
        tracks=Schema(
            tuple(Column(name, kind, "") for name, kind in TRACK_KINDS.items()),
            forms=(("storm", "time"),),
            agencies={"best-track": {name: name for name in TRACK_KINDS}},
        ),
    )


@pytest.fixture
def read(tmp_path, monkeypatch, schemas):
    """Save text or bytes as a file, and read it with the schema of that name."""
    monkeypatch.chdir(tmp_path)

    def read(content, schema="maxima", *, name="a.csv", joined=None, **reading):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(name, getattr(schemas, schema), Reading(**reading), joined)

    return read
