"""The paper's own regressions by least squares, and the figures that it prints for them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.results import Table
from bayesinfra.findings.text import said
from bayesinfra.records.table import Records
from bayesinfra.wind.gomes_vickery import PAPER
from bayesinfra.wind.typhoon_factor import table, terms
from bayesinfra.wind.typhoon_factor.options import TyphoonOptions
from bayesinfra.wind.typhoon_factor.terms import TERMS

ENTER, LEAVE = 0.05, 0.10
"""The customary p-values of stepwise selection; the paper does not give its own."""


def least_squares(rows: pd.DataFrame, response: np.ndarray, names: list[str]) -> tuple[np.ndarray, float]:
    """The intercept and slopes, and the sum of squared errors. A predictor that never varies gets a slope of 0."""
    values = rows[names].to_numpy(dtype=float)
    centred, level = values - values.mean(axis=0), response.mean()
    slopes = np.linalg.lstsq(centred, response - level, rcond=None)[0]
    return np.append(level - values.mean(axis=0) @ slopes, slopes), float(
        np.sum((response - level - centred @ slopes) ** 2)
    )


def stepwise(rows: pd.DataFrame, response: np.ndarray, candidates: list[str]) -> list[str]:
    """Add the most telling predictor and drop the least, by partial F tests, until neither can be done."""
    from scipy.special import fdtrc

    def chance(name: str, others: list[str]) -> float:
        without, within = (least_squares(rows, response, names)[1] for names in (others, [*others, name]))
        freedom = len(rows) - len(others) - 2
        return float(fdtrc(1, freedom, max(without - within, 0) * freedom / within)) if freedom > 0 < within else 1.0

    chosen: list[str] = []
    for _ in range(4 * len(candidates)):
        staying = {name: chance(name, [other for other in chosen if other != name]) for name in chosen}
        entering = {name: chance(name, chosen) for name in candidates if name not in chosen}
        if staying and max(staying.values()) > LEAVE:
            chosen.remove(max(staying, key=staying.__getitem__))
        elif entering and min(entering.values()) < ENTER:
            chosen.append(min(entering, key=entering.__getitem__))
        else:
            break
    return [name for name in candidates if name in chosen]


def reference(setup: Setup[TyphoonOptions], records: Records, priors: Priors) -> Iterator[Table]:
    rows, options = records.frame, setup.options
    if len(records):
        table.require_rows(records, options)
    published = {"intercept": terms.PUBLISHED_INTERCEPT} | {TERMS[k].label: v for k, v in terms.PUBLISHED.items()}
    frame = pd.DataFrame(published.items(), columns=["term", "coefficient"])
    yield Table(said("The published equation for V100 (eq. 14)"), frame, said("The paper prints x6 where it means x9."))
    if rows.empty:
        return
    if options.has_equation:
        frame = rows[[name for name in ("station", "sector", "v100", "u100") if name in rows]]
        factors = {"factor": rows["v100"] / rows["u100"], "by eq. 14": terms.published_speed(rows) / rows["u100"]}
        yield Table(said("Each row's typhoon factor"), frame.assign(**factors))
    candidates = [name for name in TERMS if name in rows and rows[name].notna().all()]
    responses = {"V": rows["v100"].to_numpy(), "factor": (rows["v100"] / rows["u100"]).to_numpy()}
    fits = {}
    for title, response in responses.items():
        choices = {title: list(options.predictors), f"{title}, stepwise": stepwise(rows, response, candidates)}
        for column, names in choices.items():
            if len(rows) > len(names) + 1 and np.ptp(response) > 0:
                coefficients, squares = least_squares(rows, response, names)
                fits[column] = dict(zip(["intercept", *(TERMS[n].label for n in names)], coefficients, strict=True))
                fits[column]["R"] = np.sqrt(max(1 - squares / (len(rows) * response.var()), 0))
                fits[column]["residual sd"] = np.sqrt(squares / (len(rows) - len(names) - 1))
    if fits:
        order = ["intercept", *(term.label for term in TERMS.values()), "R", "residual sd"]
        frame = pd.DataFrame(fits).reindex(order).dropna(how="all").rename_axis("term").reset_index()
        note = said(
            "Stepwise selection among the table's predictors enters at p < {enter} and removes at p > {leave}.",
            enter=ENTER,
            leave=LEAVE,
        )
        yield Table(said("Least squares, in the paper's two forms"), frame, note)


def printed() -> Iterator[Printed]:
    """Tables 5 and 6 are reproduced with the directional model, whose results they are."""
    note = said("The table of 23 stations behind the regression is not printed.")
    for form, value in (("the factor", 0.580), ("V100", terms.CORRELATION)):
        yield Printed(PAPER, f"Table 2: R of the regression of {form}", value, None, 0.0005, note, reproducible=False)
    for name, value in (terms.PUBLISHED | {"intercept": terms.PUBLISHED_INTERCEPT}).items():
        label = f"coefficient of {TERMS[name].symbol}" if name in TERMS else name
        yield Printed(PAPER, f"Eq. 14: {label}", value, None, 0.0005, note, reproducible=False)
