"""The paper's method on a survey's mean headway: a single value, with no uncertainty."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bayesinfra.engine.graph import Priors
from bayesinfra.engine.options import Setup
from bayesinfra.engine.results import Table
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.records.table import Records
from bayesinfra.traffic import nakagawa as paper
from bayesinfra.traffic import table
from bayesinfra.traffic.nakagawa import LENGTHS, THETA
from bayesinfra.traffic.options import FULL_LOAD_SPACING, ILLUSTRATIVE_SPEED, JAMS, TrafficOptions
from bayesinfra.traffic.prepare import streams_of
from bayesinfra.traffic.streams import HOUR, KMH, Stream

WEIGHT_PARAMETER = 4.0
"""The paper gives no value for its Poisson weights. This one, a scatter of half the mean, only illustrates them."""


def reference(setup: Setup[TrafficOptions], records: Records, priors: Priors) -> Iterator[Table]:
    options, unit = setup.options, table.freeze(setup, records)["unit"]
    stated = float(priors["mean_headway"].quantile(0.5))  # of a study without records
    for stream in streams_of(setup, records, priors)[0]:
        speed = stream.speed or options.speed
        if unit == "s" and speed is None:
            told = say(
                "The paper works in metres, and {headways} are in seconds: add --set speed=KM/H.",
                headways=stream.of(say("the headways")),
            )
            raise InputError("no_speed", told)
        scale = speed / KMH if speed and unit == "s" else 1.0
        mean = scale * (float(stream.values.mean()) if len(stream.values) else stated)
        full = options.full_load_ratio or mean / FULL_LOAD_SPACING
        source = f"of {len(stream.values):,} records" if len(stream.values) else "as stated in the prior; no records"
        random = stream.of(say("Exponential headways"))
        basis = f"Mean headway {mean:.4g} m ({source}), probability {THETA:g}, full load {full:.3g} times the mean."
        yield Table(said("{law}: upper load", law=random), _upper(mean, full), f"{basis} {JAMS}")
        note = said("For the relieving parts of an influence line. Where eq. 4.2 goes below zero the factor is 0.")
        yield Table(said("{law}: lower load", law=random), _lower(mean, full), note)
        step = scale * options.step_in(unit)
        note = said("Steps of {step:.3g} m (option 'step'). Factors before the cap; counts by eq. 2.4.", step=step)
        yield Table(str(stream.of(say("Poisson headways"))), _poisson(mean, full, step), note)
        yield _weight_effect(stream, mean, full)
        yield _time_effect(stream, speed, step)


def _upper(mean: float, full: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "length (m)": length,
            "count": paper.counts_exact(length / mean, THETA)[0],
            "exact, before the cap": (exact := paper.beta_exact(length / mean, THETA)[0]) / full,
            "exact": paper.factor(exact, full),
            "eq. 4.2, before the cap": (practical := paper.beta_practical(length / mean, THETA)[0]) / full,
            "eq. 4.2": paper.factor(practical, full),
            "Tokyo survey": float(paper.tokyo_survey(length)),
            "specification": float(paper.specification(length)),
        }
        for length in LENGTHS
    )


def _lower(mean: float, full: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "length (m)": length,
            "count": paper.counts_exact(length / mean, THETA)[1],
            "exact": paper.factor(paper.beta_exact(length / mean, THETA)[1], full),
            "eq. 3.6": paper.factor(paper.beta_implicit(length / mean, THETA)[1], full),
            "eq. 4.2": paper.factor(paper.beta_practical(length / mean, THETA)[1], full),
        }
        for length in LENGTHS
    )


def _poisson(mean: float, full: float, step: float) -> pd.DataFrame:
    rows = []
    for length in LENGTHS:
        n = max(int(length / step + 1e-9), 1)
        counts = paper.counts_poisson_law(n, mean / step, THETA)
        ratios = (paper.alpha_exact(n, THETA), paper.alpha_fitted(n, THETA), paper.alpha_practical(n, THETA))
        row: dict[str, float] = {"length (m)": length, "n": n}
        sides = (("upper", ("2.17", "2.27", "4.1")), ("lower", ("2.16", "2.29", "4.1")))
        for i, (side, equations) in enumerate(sides):
            row[f"{side} count"] = counts[i]
            row |= {f"{side} {name}": max(ratio[i], 0) / full for name, ratio in zip(equations, ratios, strict=True)}
        rows.append(row)
    return pd.DataFrame(rows)


def _weight_effect(stream: Stream, mean: float, full: float) -> Table:
    weights = stream.weights
    measured = len(weights) > 1 and weights.std() > weights.mean() / 30
    # A Poisson weight of parameter t has a coefficient of variation of 1 / √t.
    parameter = float((weights.mean() / weights.std()) ** 2) if measured else WEIGHT_PARAMETER
    rows = []
    for length in LENGTHS:
        mu = length / mean
        count = paper.counts_exact(mu, THETA)[0]
        heavier = paper.weight_ratio(max(count, 1), parameter, THETA)
        rows.append(
            {
                "length (m)": length,
                "equal weights": count / mu / full,
                "weight ratio, eq. 4.2": heavier,
                "their product": count / mu / full * heavier,
                "exact compound sum": paper.compound_ratio(mu, parameter, THETA) / full,
            }
        )
    source = "to match the scatter of the recorded weights" if measured else "an illustration, as no weights vary"
    note = said(
        "Factors before the cap, with Poisson weights of parameter {parameter:.3g} ({source}). The weight "
        "ratio falls with length, but weights that vary raise the load above that of equal vehicles of the "
        "mean weight.",
        parameter=parameter,
        source=source,
    )
    return Table(said("{effect} (section 4)", effect=stream.of(say("The effect of weights"))), pd.DataFrame(rows), note)


def _time_effect(stream: Stream, speed: float | None, step: float) -> Table:
    pace = (speed or ILLUSTRATIVE_SPEED) / KMH
    frame = pd.DataFrame(
        {
            "length (m)": length,
            "t1 (s)": step / pace,
            "times an hour by t1": HOUR * paper.occurrences(THETA, step, pace),
            "t2 (s)": length / pace,
            "times an hour by t2": HOUR * paper.occurrences(THETA, length, pace),
            "seconds an hour": HOUR * THETA,
        }
        for length in LENGTHS
    )
    source = f"At {pace * KMH:.3g} km/h" + ("" if speed else " (an illustration: give --set speed=KM/H)")
    note = said(
        "{source}, how often a load of probability {theta:g} comes, if it lasts while the traffic moves one "
        "step (t1) or the whole length (t2). Its total duration is the same at any speed.",
        source=source,
        theta=THETA,
    )
    return Table(said("{effect} (section 5)", effect=stream.of(say("The effect of time"))), frame, note)
