"""The three ways to state a storm's load on a caisson, in a table or a prediction, brought to one."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesinfra.damage.friction.goda import HEIGHT_RATIO, Goda, highest_wave
from bayesinfra.damage.friction.options import FrictionOptions
from bayesinfra.damage.friction.sliding import limit_friction
from bayesinfra.findings.text import Text, say
from bayesinfra.records.columns import numbers
from bayesinfra.records.schema import Column


class Refuse(Protocol):
    def __call__(self, bad: ArrayLike, column: str, rule: Text, /, *, code: str) -> None:
        """Raise for the rows that are marked, given a column and the rule that they break."""


def _load(name: str, description: str, aliases: str, unit: str = "", **limits: Any) -> Column:
    # Rows of one file may use different forms, so a blank is judged with the rest of its row.
    return Column(name, "number", description, tuple(aliases.split()), unit, missing="keep", **limits)


COLUMNS = (
    _load("limit_friction", "friction that would just hold", "Ma 滑動限界摩擦係数 限界摩擦係数", above=0, maximum=20),
    _load("horizontal_force", "wave force per metre", "wave_force force P PH 水平波力 波力", "kN/m", above=0),
    _load("uplift", "uplift per metre", "uplift_force U PU 揚圧力", "kN/m", minimum=0),
    _load("weight", "submerged weight per metre", "submerged_weight W WB 水中重量 ケーソン水中重量", "kN/m", above=0),
    _load("wave_height", "highest wave at the wall, Hmax", "Hmax max_wave_height 最高波高 最大波高 波高", "m", above=0),
    _load("significant_height", "significant wave, H1/3", "Hs H1/3 H13 significant_wave_height 有義波高", "m", above=0),
    _load("wave_period", "wave period", "period T T1/3 周期 有義波周期", "s", above=0),
    _load("wave_angle", "from the normal; 0 if not given", "angle beta 入射角", "degrees", minimum=-90, maximum=90),
    _load("depth", "water depth in front, h", "water_depth 水深 前面水深", "m", above=0),
    _load("mound_depth", "depth over the mound's armour, d", "berm_depth マウンド水深 マウンド上水深", "m", above=0),
    _load("base_depth", "depth of the caisson's base, h′", "h_prime caisson_depth 設置水深 底面水深", "m", above=0),
    _load("crest_height", "crest above the storm's water level", "crest freeboard hc 天端高", "m", minimum=0),
    _load("width", "caisson width, front to back", "caisson_width B 堤体幅 堤幅", "m", above=0),
    _load("slope", "of the sea bed, as 0.01; 0 if not given", "seabed_slope bed_slope 海底勾配", minimum=0, maximum=1),
    _load("berm_width", "of the mound in front, for impulsive=true", "berm BM マウンド肩幅 前肩幅", "m", minimum=0),
)
FORCES = ("horizontal_force", "uplift")
HEIGHTS = ("wave_height", "significant_height")
SECTION = ("wave_period", "depth", "mound_depth", "base_depth", "crest_height", "width")
FORMS = (("limit_friction",), (*FORCES, "weight"), *((height, *SECTION, "weight") for height in HEIGHTS))
NO_SLOPE = say("the depth limits the highest wave, on a bed taken as level, so the force may be too small; give slope")


def _all_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.reindex(columns=[column.name for column in COLUMNS]).astype(float)


def waves(rows: pd.DataFrame, options: FrictionOptions) -> Goda:
    """Goda's formula for rows that give wave and section. Either height stands in for the other."""
    table = _all_columns(rows)
    table = table.fillna({"significant_height": table["wave_height"] / HEIGHT_RATIO, "wave_angle": 0.0, "slope": 0.0})
    arrays = {name: table[name].to_numpy() for name in (*HEIGHTS, *SECTION, "wave_angle", "slope", "berm_width")}
    highest = highest_wave(*(arrays[name] for name in ("significant_height", "wave_period", "depth", "slope")))
    arrays["wave_height"] = np.where(table["wave_height"].isna(), highest, arrays["wave_height"])
    return Goda(
        **arrays, impulsive=options.impulsive, angle_shift=options.angle_shift, water_density=options.water_density
    )


def with_forces(
    rows: pd.DataFrame, options: FrictionOptions, refuse: Refuse, *, weighed: bool = True
) -> tuple[pd.DataFrame, list[tuple[np.ndarray, Text]]]:
    """The rows with Goda's forces where they give only waves, and which of those leave the formula's range.

    Each row uses the first form that it starts: limit friction, forces, waves. `weighed` asks for the weight too.
    """
    table = _all_columns(rows)
    blank = table.isna()
    loaded = blank["limit_friction"]
    by_waves = loaded & blank["horizontal_force"] & ~blank[list(HEIGHTS)].all(axis=1)
    by_forces = loaded & ~by_waves
    first = next((name for name in ("limit_friction", *FORCES, *HEIGHTS) if name in rows), "horizontal_force")
    forms = say("a load is needed: horizontal_force and uplift; or wave and section")
    if weighed:
        forms = say("a load is needed: limit_friction; or horizontal_force, uplift and weight; or wave and section")
    refuse(by_forces & blank[list(FORCES)].all(axis=1), first, forms, code="no_load")
    for name in FORCES:
        refuse(by_forces & blank[name], name, say("horizontal_force and uplift are needed together"), code="no_load")
    refuse(
        loaded & blank["weight"] & weighed,
        "weight",
        say("the submerged weight is needed with forces or waves"),
        code="no_load",
    )

    doubts = []
    if by_waves.any():
        _check_section(table[by_waves].reindex(table.index), by_waves, options, refuse)
        goda = waves(table[by_waves], options)
        table.loc[by_waves, list(FORCES)] = np.column_stack([goda.horizontal_force, goda.uplift])
        rows = rows.assign(**{name: table[name] for name in FORCES})
        capped = goda.wave_height < HEIGHT_RATIO * goda.significant_height
        level = capped & blank.loc[by_waves, ["wave_height", "slope"]].all(axis=1).to_numpy()
        for marked, reason in (*goda.doubts(), (level, NO_SLOPE)):
            if marked.any():
                doubts.append((table.index.isin(table.index[by_waves][marked]), reason))
    lifted = table["uplift"] >= table["weight"]
    refuse(
        lifted & by_waves,
        "weight",
        say("the submerged weight must be above the uplift by Goda's formula"),
        code="impossible_load",
    )
    refuse(lifted, "uplift", say("uplift must be below the submerged weight"), code="impossible_load")
    return rows, doubts


def _check_section(table: pd.DataFrame, by_waves: pd.Series, options: FrictionOptions, refuse: Refuse) -> None:
    for name in SECTION:
        refuse(by_waves & table[name].isna(), name, say("Goda's formula needs a value"), code="no_load")
    refuse(
        by_waves & table["berm_width"].isna() & options.impulsive,
        "berm_width",
        say("impulsive=true needs a value"),
        code="no_load",
    )
    refuse(
        table["uplift"].notna(),
        "uplift",
        say("give it with horizontal_force, or leave both to Goda's formula"),
        code="impossible_load",
    )
    refuse(
        table["base_depth"] > table["depth"],
        "base_depth",
        say("the base cannot be deeper than the sea bed (depth)"),
        code="impossible_load",
    )
    refuse(
        table["mound_depth"] > table["base_depth"],
        "mound_depth",
        say("the mound cannot be deeper than base_depth"),
        code="impossible_load",
    )
    refuse(
        table["significant_height"] > table["wave_height"],
        "significant_height",
        say("it cannot pass wave_height"),
        code="impossible_load",
    )


def from_forces(rows: pd.DataFrame, options: FrictionOptions) -> np.ndarray:
    """Eq. 6 for each row; NaN where it has no forces."""
    force, uplift, weight = rows.reindex(columns=[*FORCES, "weight"]).to_numpy(dtype=float).T
    return limit_friction(force, uplift, weight, options)


def limits(rows: pd.DataFrame, options: FrictionOptions) -> np.ndarray:
    """Each row's limit friction: as stated, or else from its forces."""
    stated = numbers(rows, "limit_friction")
    return np.where(np.isnan(stated), from_forces(rows, options), stated)
