"""Motoori and Enomoto's own calculations (sections 3.3 and 3.4), which use the youngest age band alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesinfra.deterioration.corrosion.chain import transition_matrix
from bayesinfra.deterioration.corrosion.options import CorrosionOptions
from bayesinfra.deterioration.corrosion.prepare import survey_of
from bayesinfra.deterioration.corrosion.survey import PAPER_WIDTH, Panel, Survey, collapse
from bayesinfra.deterioration.corrosion.table import SCHEMA
from bayesinfra.deterioration.populations import of_group
from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.records.reader import read_records
from bayesinfra.records.table import Records

PAPER = "Motoori and Enomoto"
PRINTED_STEPS = (0.88200, 0.03178, 0.02040, 0.01138, 0.01334, 0.01432, 0.01412, 0.00863, 0.00294, 0.00089)
"""P1 to P10 for PF-1 (section 3.4). P1 is step 0."""
STEP_TOLERANCE = 3e-4
"""What rounding the band to 0.1% can do to a step."""
PRINTED_TOTALS = {"untreated": 646, "PF-1": 1240, "creosote": 303}


def smooth(shares: np.ndarray) -> np.ndarray:
    """A moving average over three classes, from the third class on; the first class takes what is left.

    The paper says only that it left the first class out of a moving average. This rule is the one that its printed
    steps give back when they are run forward.
    """
    averaged = np.convolve(np.append(shares[1:], shares[-1]), np.full(3, 1 / 3), mode="valid")
    return np.concatenate([[1 - shares[1] - averaged.sum(), shares[1]], averaged])


def after(step: np.ndarray, count: int) -> np.ndarray:
    """The shares by class after `count` steps from new."""
    return np.linalg.matrix_power(transition_matrix(step), count)[0]


def mixed(step: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The shares by class in a band of which `years[n]` have had n steps."""
    return np.sum([weight * after(step, count) for count, weight in enumerate(years) if weight], axis=0)


def invert(shares: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The one-year step whose mix over a band's `years` is `shares`. It may hold negative values.

    Step 0 is the root of a polynomial. Each later step enters its own class linearly, once those before it are known.
    """
    from scipy.optimize import brentq

    sound = np.polynomial.Polynomial(years)
    step = np.zeros(len(shares))
    step[0] = brentq(sound - shares[0], 0, 2, xtol=1e-14)
    for index in range(1, len(shares) - 1):
        step[index] = (shares[index] - mixed(step, years)[index]) / sound.deriv()(step[0])
    step[-1] = 1 - step.sum()
    return step


def class_shares(panel: Panel) -> np.ndarray:
    """A band's poles by class, those in a wider range spread evenly over it."""
    return np.asarray(panel.counts / panel.size / np.diff(panel.edges) @ panel.ranges)


def reference(setup: Setup[CorrosionOptions], records: Records, priors: Priors) -> Iterator[Table]:
    survey = survey_of(setup, records)
    for group, panels in survey.panels.items():
        panels = [panel for panel in panels if panel.age_to > 0]
        shares = class_shares(panels[0]) if panels else np.zeros(survey.classes)
        if not panels or min(shares[0], smooth(shares)[0]) <= panels[0].years[0]:
            young = of_group(say("young poles"), group)
            raise InputError(
                "few_sound", say("The paper's method needs {young} of which a good part are sound.", young=young)
            )
        yield _step_table(survey, group, panels[0])
        yield _band_table(survey, group, panels)


def _class_labels(survey: Survey) -> list[str]:
    edges = survey.width * np.arange(survey.classes)
    return [*(f"{start:g}–{start + survey.width:g}" for start in edges[:-1]), said("over {depth:g}", depth=edges[-1])]


def _step_table(survey: Survey, group: str, youngest: Panel) -> Table:
    shares = class_shares(youngest)
    frame = pd.DataFrame(
        {
            "step": np.arange(survey.classes),
            "depth (mm)": _class_labels(survey),
            "observed": shares,
            "smoothed": smooth(shares),
            "step, unsmoothed": np.round(invert(shares, youngest.years), 6) + 0.0,
            "one-year step": np.round(invert(smooth(shares), youngest.years), 6) + 0.0,
        }
    )
    note = said(
        "From the {count:,} poles of {ages} alone (section 3.4). The paper's P1 is step 0. "
        "A negative value means that no chain gives exactly this band.",
        count=youngest.size,
        ages=youngest.label,
    )
    if np.array_equal(youngest.counts, _youngest_pf1().counts):
        frame["printed"] = pd.Series(PRINTED_STEPS)
    return Table(str(of_group(say("The youngest band and the one-year step"), group)), frame, note)


def _band_table(survey: Survey, group: str, panels: list[Panel]) -> Table:
    youngest = panels[0]
    band_step = smooth(class_shares(youngest))
    year_step = invert(band_step, youngest.years)
    columns = {}
    for panel in panels:
        columns[str(panel.label), said("observed")] = class_shares(panel)
        count = panel.age_to / youngest.age_to
        if youngest.age_from == 0 and np.isclose(count, round(count)):
            columns[str(panel.label), said("band step")] = after(band_step, round(count))
        columns[str(panel.label), said("one-year step")] = mixed(year_step, panel.years)
    cuts = [cut for cut in (1, 2, 3, 5, 10, 15) if cut < survey.classes]
    rows = [(*name, *(shares[cut:].sum() for cut in cuts)) for name, shares in columns.items()]
    note = said(
        "Shares of poles past each depth. The band step takes the smoothed youngest band as the step from one band to "
        "the next (section 3.3, Figures 6 and 7). The one-year step is mixed over each band's years."
    )
    frame = pd.DataFrame(rows, columns=["age", "from", *(f"{cut * survey.width:g} mm" for cut in cuts)])
    return Table(str(of_group(say("Older bands, observed and calculated"), group)), frame, note)


def table_five() -> Survey:
    return collapse(read_records("pole-decay", SCHEMA), PAPER_WIDTH, 20)


def _youngest_pf1() -> Panel:
    return table_five().panels["PF-1"][0]


def printed() -> Iterator[Printed]:
    survey = table_five()
    for group, total in PRINTED_TOTALS.items():
        row = Printed(
            PAPER, said("Table 5, poles of {group}", group=group), total, float(survey.of(group)["count"].sum()), 0
        )
        short = said("The creosote row for 6–9 years adds up to 96.6%, which is 30 of its 31 poles.")
        yield row if row.status == "match" else replace(row, note=short)

    youngest = survey.panels["PF-1"][0]
    shares = class_shares(youngest)
    steps = invert(smooth(shares), youngest.years)
    why = said(
        "The paper does not spell out its smoothing, and two cells of its youngest row are out of place in the table, "
        "so the band that it inverted is known only to about a pole in each class."
    )
    for index, value in enumerate(PRINTED_STEPS):
        row = Printed(
            PAPER, said("Section 3.4, P{number} of PF-1", number=index + 1), value, float(steps[index]), STEP_TOLERANCE
        )
        yield row if row.status == "match" else replace(row, note=why)
    yield Printed(
        PAPER,
        said("Section 3.4, P1 of PF-1 without the smoothing"),
        PRINTED_STEPS[0],
        float(invert(shares, youngest.years)[0]),
        STEP_TOLERANCE,
        said(
            "The smoothing adds to the decayed classes, and so lowers the sound share from {before:.1%} to "
            "{after:.1%}. The printed P1 is that of the smoothed band.",
            before=shares[0],
            after=smooth(shares)[0],
        ),
    )
    yield Printed(
        PAPER,
        said("Figures 6 and 7, depth by age band from the three-year step"),
        None,
        None,
        0,
        said("The figures print no values. `bayesinfra reference pole-decay` gives the calculation behind them."),
        reproducible=False,
    )
