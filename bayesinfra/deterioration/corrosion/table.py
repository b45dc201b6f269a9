"""The tables that the decay model takes."""

from __future__ import annotations

import numpy as np

from bayesinfra.deterioration.corrosion.options import CorrosionOptions
from bayesinfra.deterioration.corrosion.wide import read_wide
from bayesinfra.deterioration.populations import COUNTS
from bayesinfra.engine.options import Setup
from bayesinfra.findings.text import say
from bayesinfra.records.columns import numbers
from bayesinfra.records.identity import Identity
from bayesinfra.records.layout.own import Freeform
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records

OLDEST = 250
BAND = ("age_from", "age_to", "depth_from", "depth_to")
EXAMPLE = (
    "group,age_from,age_to,depth_from,depth_to,count\n"
    "made-up,0,5,0,10,40\nmade-up,0,5,10,20,6\nmade-up,0,5,20,40,4\n"
    "made-up,5,10,0,10,27\nmade-up,5,10,10,20,10\nmade-up,5,10,20,40,9\nmade-up,5,10,40,,4\n"
)
IDENTITY = Identity(key=("asset", "age", "age_from", "age_to", "group"), labelled_by=("asset",))


def _years(name: str, description: str, *aliases: str) -> Column:
    hints = ("exposure", "period", "duration", "期間", "周期", "年数") if name == "age" else ()
    return Column(name, "number", description, aliases, "years", minimum=0, maximum=OLDEST, hints=hints)


SCHEMA = Schema(
    columns=(
        Column(
            "group",
            "text",
            "poles that decay alike, such as one treatment",
            ("treatment", "preservative", "species", "種別", "種類", "処理", "防腐処理", "材種", "グループ"),
        ),
        Column(
            "asset",
            "text",
            "the pole's own name, so that a second survey of it is not counted as another pole",
            ("pole", "pole_id", "pole_no", "asset_id", "電柱番号", "柱番号", "管理番号"),
        ),
        _years("age_from", "start of the age band", "age_min", "min_age", "経年下限", "経過年数下限"),
        _years("age_to", "end of the age band", "age_max", "max_age", "経年上限", "経過年数上限"),
        _years("age", "age at the survey", "years_in_service", "service_years", "経年", "経過年数", "使用年数"),
        Column(
            "depth_from",
            "number",
            "start of the depth class",
            ("depth_min", "min_depth", "深さ下限", "腐蝕量下限", "腐食量下限"),
            "mm",
            minimum=0,
        ),
        Column(
            "depth_to",
            "number",
            "end of the depth class; blank for the deepest, if it has no end",
            ("depth_max", "max_depth", "深さ上限", "腐蝕量上限", "腐食量上限"),
            "mm",
            minimum=0,
            missing="keep",
        ),
        Column(
            "depth",
            "number",
            "depth of decay; 0 for a sound pole",
            (
                *("decay", "decay_depth", "corrosion_depth", "rot_depth"),
                *("深さ", "腐蝕量", "腐食量", "腐蝕深さ", "腐食深さ", "腐朽深さ"),
            ),
            "mm",
            minimum=0,
            maximum=2000,
            hints=("loss", "penetration", "腐食", "腐蝕", "腐蚀", "減肉"),
        ),
        Column("count", "count", "how many poles; 1 if there is no such column", ("poles", *COUNTS)),
    ),
    forms=(
        (*BAND, "count"),
        ("age", "depth_from", "depth_to", "count"),
        ("age", "depth"),
        ("age_from", "age_to", "depth"),
    ),
    layouts=(Freeform(read_wide),),
)


def schema(setup: Setup[CorrosionOptions]) -> Schema:
    return SCHEMA


def bands(records: Records) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each row's `BAND`. An exact age or depth is a band of no width; a depth class without an end has no limit."""
    rows = records.frame
    age, depth = numbers(rows, "age"), numbers(rows, "depth")
    ages = [np.where(np.isnan(age), numbers(rows, name), age) for name in BAND[:2]]
    depth_from = np.where(np.isnan(depth), numbers(rows, "depth_from"), depth)
    depth_to = np.where(np.isnan(depth), numbers(rows, "depth_to", np.inf), depth)
    return ages[0], ages[1], depth_from, depth_to


def clean(setup: Setup[CorrosionOptions], records: Records) -> Records:
    if "count" in records:
        records = records.skip(records.frame["count"].isna(), say("no value for the count"))
    age_from, age_to, depth_from, depth_to = bands(records)
    records.refuse(age_to < age_from, "age_to", say("an age band cannot end before it starts"), code="backwards")
    records.refuse(
        depth_to < depth_from, "depth_to", say("a depth class cannot end before it starts"), code="backwards"
    )
    rule = say("needs a value; only the deepest class may be without an end")
    records.refuse(np.isinf(depth_to) & (depth_from == 0), "depth_to", rule, code="no_end")
    if "asset" in records:
        several = (records.frame["asset"] != "").to_numpy() & (numbers(records.frame, "count", 1) > 1)
        rule = say("a row that names a pole is one pole; if it names a line, use --column asset=")
        records.refuse(several, "count", rule, code="named_count")
    return records
