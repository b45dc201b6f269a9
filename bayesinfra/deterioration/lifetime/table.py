"""The table that the life model takes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.deterioration.lifetime import layouts
from bayesinfra.deterioration.lifetime.options import LifetimeOptions
from bayesinfra.deterioration.populations import COUNTS
from bayesinfra.engine.options import Setup
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.finding import Place
from bayesinfra.findings.text import say
from bayesinfra.records.columns import numbers
from bayesinfra.records.identity import Identity
from bayesinfra.records.layout.own import Converted
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import FILE, Records

EXAMPLE = (
    "asset,time,failed,entry\n"
    "made-up 1,34,1,0\nmade-up 2,41,1,10\nmade-up 3,38,0,0\nmade-up 4,47,1,20\nmade-up 5,25,0,0\n"
)
IDENTITY = Identity(key=("asset", "time", "group"), labelled_by=("asset",), lasting="failed")
INSTALLED = (
    "built year_installed installation_year install_year year_built date_installed installation_date install_date "
    "year_of_installation date_of_installation commissioned "
    "設置年 設置年度 設置年月 設置日 設置年月日 建設年 建設年度 架設年 架設年度 竣工年 布設年度 供用開始年"
)
ENDED = (
    "year_failed failure_year failed_year year_of_failure date_failed failure_date failed_date date_of_failure "
    "故障年 故障年度 故障年月 故障日 故障年月日 破損年 破損年度"
)
ENDINGS = (
    "removed retired replaced removal retirement replacement decommissioned demolished break burst leak "
    "撤去 更新 廃止 取替 漏水 事故"
)


def _date(name: str, description: str, aliases: str, **more: Any) -> Column:
    return Column(
        name, "moment", description, tuple(aliases.split()), "years", missing="keep", beside="installed", **more
    )


SCHEMA = Schema(
    columns=(
        Column(
            "group",
            "text",
            "assets that age alike",
            ("type", "make", "material", "種別", "種類", "形式", "型式", "グループ"),
        ),
        Column(
            "asset",
            "text",
            "the asset's own name, so that a later report of it is not counted as another asset",
            ("asset_id", "serial", "serial_number", "structure", "施設名", "施設番号", "設備番号", "管理番号"),
        ),
        Column(
            "time",
            "number",
            "age at failure, or when last seen standing",
            (
                *("age", "life", "lifetime", "service_life", "duration", "years_in_service", "exit_age"),
                *("寿命", "経年", "経過年数", "供用年数", "使用年数"),
            ),
            "years",
            minimum=0,
            maximum=LONGEST,
            plausible=(0.1, 150),
            missing="keep",
            spare_aliases=("upper", "upper_bound", "right", "上限"),
            parse=layouts.read_ages,
        ),
        Column(
            "failed",
            "flag",
            "1 or F if it failed at that age; 0 or C if it was still standing",
            ("event", "failure", "status", "observed", "故障", "破壊", "破損", "故障有無"),
            missing="keep",
            parse=layouts.read_failed,
        ),
        Column(
            "censored",
            "flag",
            "the opposite of `failed`, in its place",
            ("survived", "suspended", "打ち切り", "打切り"),
        ),
        Column("category", "text", "F for failed, and C or S for standing, in the place of `failed`", beside="time"),
        Column(
            "entry",
            "number",
            "age from which a failure would have been recorded; 0 if blank",
            (
                "entry_age",
                "age_at_entry",
                "start_age",
                "truncation",
                "観測開始年齢",
                "観測開始時経年",
                "観測開始時の経過年数",
            ),
            "years",
            minimum=0,
            maximum=LONGEST,
        ),
        Column(
            layouts.SOUND,
            "number",
            "for a failure that was only found at `time`: the last age at which it was sound, or 0; blank if exact",
            ("last_sound", "last_good", "last_seen_working", "最終健全確認時経年"),
            "years",
            minimum=0,
            maximum=LONGEST,
            spare_aliases=("lower", "lower_bound", "left", "下限"),
        ),
        _date("installed", "for a register: the year or date when it was installed", INSTALLED, hints=("install",)),
        _date(
            "ended", "when it failed; blank if it stands", ENDED, hints=tuple(ENDINGS.split()), parse=layouts.read_dates
        ),
        _date("as_of", "when it was last known to stand, in place of the option", "survey_year survey_date 調査年度"),
        Column("count", "count", "how many assets the row stands for; 1 by default", ("assets", *COUNTS)),
    ),
    forms=(("time", "failed"), ("time", "censored"), ("installed", "ended"), ("time",), ("installed", "failed")),
)


def schema(setup: Setup[LifetimeOptions]) -> Schema:
    options = setup.options
    dated = (("time", "installed"),) if options.recorded_from else ()
    return replace(
        SCHEMA,
        forms=(*dated, *SCHEMA.forms),
        layouts=(Converted(lambda records, _: layouts.as_ages(records, options.as_of, options.recorded_from)),),
    )


def stock_schema(options: LifetimeOptions) -> Schema:
    """For a forecast: the assets' present ages, or a register. Unless the table says otherwise, they stand."""

    def arrange(records: Records, _: object) -> Records:
        for name in filter(records.__contains__, ("time", "installed")):
            records.refuse(
                records.frame[name].isna(), name, say("needs a value, as the total would be too low"), code="no_value"
            )
        flags = {} if {"failed", "censored", "ended"} & {*records.frame} else {"failed": 0.0}
        return layouts.as_ages(records.assign(**flags), options.as_of, None)

    return replace(SCHEMA, forms=(*SCHEMA.forms, ("installed",)), layouts=(Converted(arrange),))


def clean(setup: Setup[LifetimeOptions], records: Records) -> Records:
    """The rows with `failed`, whichever way the file gives it. A list of failures alone has none."""
    if "censored" in records:
        censored, failed = numbers(records.frame, "censored"), numbers(records.frame, "failed")
        records.refuse(
            censored == failed,
            "censored",
            say("it must be the opposite of the column for `failed`"),
            code="flags_clash",
        )
        records = records.assign(failed=np.where(np.isnan(failed), 1 - censored, failed))
        records.frame.pop("censored")
    if "failed" in records:
        advice = say("Give 1 or 0: leaving the row out would bias the lives, if it is failures whose records are lost.")
        records.refuse(
            records.frame["failed"].isna(),
            "failed",
            say("needs to say whether the asset failed"),
            advice,
            code="no_flag",
        )
    if "count" in records:
        records = records.skip(records.frame["count"].isna(), say("no value for the count"))
    rows = records.frame
    failed = numbers(rows, "failed", 1) == 1
    rule = say("the age at a failure must be above 0")
    records.refuse((rows["time"] == 0) & failed, "time", rule, layouts.GIVE_INTERVAL, code="failed_when_new")
    records.refuse(
        numbers(rows, "entry", 0) > rows["time"],
        "entry",
        say("the age at entry cannot be above the last age"),
        code="backwards",
    )
    if "asset" in records:
        several = (rows["asset"] != "") & (numbers(rows, "count", 1) > 1)
        records.refuse(
            several,
            "count",
            say("a row that names an asset is one asset; else use --column asset="),
            code="named_count",
        )
    return records


def require_survivors(rows: pd.DataFrame) -> None:
    """A log of failures leaves out the assets that lasted. Only a table of ages that flags each row is believed."""
    flags = numbers(rows, "failed")
    if (flags == 0).any() or not (np.isnan(flags).any() or layouts.INSTALLED in rows):
        return
    meaning = say("every asset in the records has failed, and failures alone make lives far too short.")
    advice = say(
        "Add the assets that still stand: with 0 in a column `failed`, or in a register with a blank year of failure. "
        "If a column already says which stand, name it with --column failed=HEADER. If none is left standing, say so "
        "with --set all_failed=true."
    )
    raise InputError("no_survivors", meaning, advice=advice, place=Place(rows[FILE].iloc[0]))
