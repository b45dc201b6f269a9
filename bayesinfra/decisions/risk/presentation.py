"""An annual-risk study in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesinfra.decisions.risk.alternatives import AS_IT_IS, Option, best
from bayesinfra.decisions.risk.answer import Answer
from bayesinfra.engine.results import Ranged, Share, Table, bounds, ranged
from bayesinfra.findings.text import Text, heading, said, say, say_n, sentences, span
from bayesinfra.records.columns import text
from bayesinfra.records.table import ROW

QUOTED_PERIOD = 100
TOP_ROWS = 10


def sentence(found: Answer) -> Text:
    case, whole = found.case, found.risk.whole
    if not case.assets.is_valued:
        return _chance(found)
    loss = case.assets.currency.a_year(whole.loss, case.inputs.interval)
    costly = [each for each in found.periods if found.level(each)[0] > 0]
    period = min(costly, key=lambda each: abs(np.log(each / QUOTED_PERIOD)), default=None)
    if period is None or not case.assets.is_many:
        chance = {"chance": whole.chance[-1].mean(), "damage": _damage_to_one(found), "years": _life(found)}
        return say(
            "The expected loss is {loss}, and the chance of {damage} in {years} is {chance:percent}.",
            loss=loss,
            **chance,
        )
    return say(
        "The expected loss is {loss}, and one event costs {level} or more once in {period:,g} years.",
        loss=loss,
        level=case.assets.currency.show(found.level(period)[0]),
        period=period,
    )


def _life(found: Answer) -> Text:
    return say_n("{count:g} year", "{count:g} years", found.case.inputs.life)


def _damage(found: Answer) -> Text:
    states = found.case.fragility.states
    return say("failure") if list(states) == [1] else say("damage state '{state}'", state=states[-1])


def _damage_to_one(found: Answer) -> Text:
    return say("{damage} for an average asset", damage=_damage(found)) if found.case.assets.is_many else _damage(found)


def _chance(found: Answer) -> Text:
    case, part, damage = found.case, found.risk.whole, _damage_to_one(found)
    if not case.assets.is_many and len(found.parts) > 1:
        name, part = max(found.parts.items(), key=lambda pair: pair[1].rate[-1].mean())
        damage = say("{damage} in the weakest group, {group},", damage=damage, group=name)
    chance = say("{chance:percent}", chance=part.chance[-1].mean())
    if case.size > 1:
        lower, _, upper = bounds(part.chance[-1], case.inputs.interval)
        ends = span(lower, upper, style="percent")
        chance = say(
            "{chance} ({interval:level} credible interval {ends})",
            chance=chance,
            interval=case.inputs.interval,
            ends=ends,
        )
    return say(
        "The chance of {damage} in {years} is {chance}, a yearly rate of {rate:number}.",
        damage=damage,
        years=_life(found),
        chance=chance,
        rate=part.rate[-1].mean(),
    )


def choice(found: Answer) -> Text | None:
    if not found.options:
        return None
    chosen = best(found.options)
    if chosen.name == AS_IT_IS:
        return say("No alternative is expected to save as much as it costs.", best=chosen.name)
    values = {"best": chosen.name, "ratio": chosen.ratio.mean()}
    if found.case.size == 1:
        return say("The option '{best}' pays best, and saves {ratio:rough} times its cost.", **values)
    return say(
        "The option '{best}' pays best (probability {chance:percent}), and saves {ratio:rough} times its cost.",
        chance=chosen.probability_best,
        **values,
    )


def tables(found: Answer) -> Iterator[Table]:
    if found.options:
        yield _alternatives(found)
    if found.case.assets.is_many and found.periods:
        yield from (_levels(found), _rates(found))
    else:
        yield _rates(found)
        yield from [_levels(found)] if found.periods else []
    if found.case.assets.is_valued and len(found.parts) > 1:
        yield _groups(found)
    if len(found.case.assets.rows) > 1 and found.case.assets.file:
        yield _greatest(found)


def _beneath(found: Answer, *texts: Text | None) -> str:
    ranges = say("Ranges are {interval:level} intervals.", interval=found.case.inputs.interval)
    return str(sentences(*texts, ranges if found.case.size > 1 else None))


def _money(found: Answer) -> tuple[float, str]:
    """What a table's amounts are divided by, and their unit."""
    return found.case.assets.currency.for_table(found.risk.whole.loss.mean())


def _figure(value: float) -> float:
    return float(f"{value:.3g}")


def _name(option: Option) -> str:
    return said("do nothing") if option.name == AS_IT_IS else option.name


def _alternatives(found: Answer) -> Table:
    inputs, (size, unit), rows = found.case.inputs, _money(found), []
    for each in found.options:
        row = {
            said("alternative"): _name(each),
            said("cost"): _figure(each.cost / size),
            said("yearly loss"): _figure(each.loss.mean() / size),
            said("benefit over cost"): ranged(each.ratio, inputs.interval, "mean") if each.cost else "",
            said("net benefit"): _figure(each.net.mean() / size),
        }
        if found.case.size > 1:
            row[said("probability best")] = Share(each.probability_best)
        rows.append(row | {"": said("← best") if each is best(found.options) else ""})
    benefit = say(
        "The benefit is the loss avoided in {years}, discounted at {rate:level}. "
        "The best has the greatest expected net benefit.",
        years=_life(found),
        rate=inputs.discount_rate,
    )
    return Table(heading(said("Alternatives"), unit), pd.DataFrame(rows), _beneath(found, benefit))


def _levels(found: Answer) -> Table:
    (size, unit), rows = _money(found), []
    for period in found.periods:
        design, draws = found.level(period)
        lower, _, upper = bounds(draws / size, found.case.inputs.interval)
        row = {
            said("once in"): said("{period:,g} years", period=period),
            heading(said("loss"), unit): Ranged(design / size, lower, upper),
            said("share of all value"): Share(design / found.risk.whole.worth),
        }
        rows.append(row)
    counted_in = say("The loss includes parameter uncertainty, so it is the one to plan for.")
    beneath = _beneath(found, say("Each is the loss of a single event."), counted_in if found.case.size > 1 else None)
    return Table(said("The loss that is passed once in so many years"), pd.DataFrame(rows), beneath)


def _rates(found: Answer) -> Table:
    case, level, rows = found.case, found.case.inputs.interval, []
    for name, part in found.parts.items():
        for i, state in enumerate(case.fragility.states):
            row: dict[str, Any] = {said("group"): name} if name else {}
            row[said("state")] = said("failed") if list(case.fragility.states) == [1] else str(state)
            row[said("yearly rate")] = ranged(part.rate[i], level, "mean")
            row[said("chance in {years} (%)", years=_life(found))] = ranged(100 * part.chance[i], level, "mean")
            if case.assets.is_many:
                row[said("assets a year")] = ranged(part.count * part.rate[i], level, "mean")
            rows.append(row)
    beneath = _beneath(
        found,
        say("Each state includes the worse ones.") if len(case.ratios) > 1 else None,
        say("Rates and chances are for an average asset.") if case.assets.is_many else None,
    )
    return Table(said("How often damage comes"), pd.DataFrame(rows), beneath)


def _groups(found: Answer) -> Table:
    size, unit = _money(found)
    rows = [
        {
            said("group"): name,
            said("assets"): int(part.count),
            heading(said("value"), unit): _figure(part.worth / size),
            heading(said("yearly loss"), unit): ranged(part.loss / size, found.case.inputs.interval, "mean"),
        }
        for name, part in found.parts.items()
    ]
    return Table(said("Expected loss by group"), pd.DataFrame(rows), _beneath(found))


def _names(found: Answer, rows: np.ndarray) -> list[str]:
    listed = found.case.assets.rows.iloc[rows]
    return [name or said("row {row}", row=row) for name, row in zip(text(listed, "asset"), listed[ROW], strict=True)]


def _greatest(found: Answer) -> Table:
    risk = found.risk
    rows = np.argsort(-risk.row_loss, kind="stable")[:TOP_ROWS]
    size, unit = found.case.assets.currency.for_table(risk.row_loss[rows[-1]])
    columns: dict[str, Any] = {said("asset"): _names(found, rows)}
    if found.case.assets.is_valued:
        columns[heading(said("yearly loss"), unit)] = [_figure(each / size) for each in risk.row_loss[rows]]
    columns[said("share of the risk")] = [Share(each / (risk.row_loss.sum() or 1)) for each in risk.row_loss[rows]]
    in_life = said("chance of {damage} in {years}", damage=_damage(found), years=_life(found))
    columns[in_life] = list(map(Share, risk.row_chance[-1, rows]))
    beneath = said("Posterior means. The workbook has every row of the list.")
    return Table(said("Where the risk is greatest"), pd.DataFrame(columns), beneath)


def each_asset(found: Answer) -> Table:
    case, assets, risk = found.case, found.case.assets, found.risk
    columns = {said("row"): assets.rows[ROW].to_numpy(), said("asset"): text(assets.rows, "asset")}
    if len(case.hazard.sites) > 1:
        columns[said("site")] = np.array(case.hazard.sites, dtype=object)[assets.site]
    if case.fragility.groups:
        columns[said("group")] = np.array(case.fragility.groups, dtype=object)[assets.group]
    columns[said("count")] = assets.count
    if assets.is_valued:
        columns[assets.currency.heading(said("value of one"))] = assets.value
        columns[assets.currency.heading(said("yearly loss"))] = risk.row_loss
    for state, rate, chance in zip(case.fragility.states, risk.row_rate, risk.row_chance, strict=True):
        columns[said("yearly rate, state {state}", state=state)] = rate
        columns[said("chance in {years}, state {state}", years=_life(found), state=state)] = chance
    beneath = said("Posterior means. Rates and chances are for one asset, and the loss is for the whole row.")
    return Table(said("Each asset"), pd.DataFrame(columns), beneath)
