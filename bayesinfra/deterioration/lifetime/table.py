"""The table and options that the life model takes."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from bayesinfra.core.columns import numbers
from bayesinfra.core.options import Options, measured
from bayesinfra.deterioration.bogdanoff import LONGEST
from bayesinfra.records.errors import Note
from bayesinfra.records.schema import Column, Schema
from bayesinfra.records.table import Records

Positive = Annotated[float, Field(gt=0)]


class LifetimeOptions(Options):
    family: Literal["gamma", "weibull"] = Field(
        default="gamma", description="the distribution of life: gamma (Bogdanoff's chain in continuous time) or weibull"
    )
    chain_mean: Annotated[float, measured("years"), Field(ge=1, le=LONGEST)] | None = Field(
        default=None, description="for `reference` only: the mean life; by default the records', else the prior's"
    )
    chain_variance: tuple[Positive, ...] = Field(
        default=(),
        description="for `reference` only: one or more variances of life; by default the records', else the prior's",
    )
    chain_stages: tuple[Positive, ...] = Field(
        default=(1.0,),
        min_length=1,
        description="for `reference` only: relative time in each equal part of the damage; 3,2,1 speeds up",
    )
    chain_damage: float = Field(
        default=0.0, ge=0, lt=1, description="for `reference` only: the inspected damage to start from; 0 is new"
    )

    @field_validator("family", mode="before")
    @classmethod
    def _any_case(cls, given: Any) -> Any:
        return given.lower() if isinstance(given, str) else given

    @field_validator("chain_variance", "chain_stages", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, int | float) else given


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
        ),
        Column(
            "failed",
            "flag",
            "1 if it failed at that age, 0 if it was still standing; 1 if there is no such column",
            ("event", "failure", "status", "observed", "故障", "破壊", "破損", "故障有無"),
        ),
        Column(
            "censored",
            "flag",
            "the opposite of `failed`, in its place",
            ("survived", "suspended", "打ち切り", "打切り"),
        ),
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
            "count", "count", "how many assets the row stands for; 1 by default", ("assets", "件数", "台数", "基数")
        ),
    ),
    forms=(("time",),),
)


def check_rows(records: Records) -> Records:
    """The rows with `failed` filled in, whichever way the file gives it."""
    if "censored" in records:
        censored, failed = numbers(records.frame, "censored"), numbers(records.frame, "failed")
        records.refuse(censored == failed, "censored", "it must be the opposite of the column for `failed`")
        records = records.assign(failed=np.where(np.isnan(failed), 1 - censored, failed))
        records.frame.pop("censored")
    elif "failed" not in records:
        message = (
            f"{records.name}: there is no `failed` column, so every row is taken as a failure. Add the assets that "
            "still stand, with failed = 0: without them, lives come out too short."
        )
        # A column that was not understood may well be the flag, under a name of the user's own.
        doubtful = any(note.code == "unused" for note in records.notes)
        advice = " If another column holds the flag, name it with --column failed=HEADER." if doubtful else ""
        records = records.assign(failed=1.0).noting(Note("all_failed", message + advice, doubtful))
    records = records.skip(records.frame["failed"].isna(), "no word on whether the asset failed", warning=True)
    if "count" in records:
        records = records.skip(records.frame["count"].isna(), "no value for the count")
    rows = records.frame
    records.refuse((rows["time"] == 0) & (rows["failed"] == 1), "time", "the age at a failure must be above 0")
    records.refuse(numbers(rows, "entry", 0) > rows["time"], "entry", "the age at entry cannot be above the last age")
    if "asset" in records:
        several = (rows["asset"] != "") & (numbers(rows, "count", 1) > 1)
        records.refuse(several, "count", "a row that names an asset is one asset; else use --column asset=")
    return records
