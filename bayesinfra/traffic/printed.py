"""Nakagawa's tables and worked figures beside ours, and his approximations beside the exact values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy

from bayesinfra.engine.printed import Printed
from bayesinfra.traffic import nakagawa as paper
from bayesinfra.traffic.nakagawa import LENGTHS, THETA
from bayesinfra.traffic.options import FULL_LOAD_SPACING
from bayesinfra.traffic.paper import WEIGHT_PARAMETER

Row = partial(Printed, "Nakagawa")
HOLDS = 0.02
"""An approximation holds if it is within this share of the mean load (or of full load, for a factor)."""
FROM_A_PLOT = 0.05
"""The share by which a constant that was read off a log-log plot may be out."""
MEANS = np.geomspace(2, 100, 18)
"""The mean counts over which Table 2 is refitted; the paper does not state its own."""

Formula = Callable[[float, float], paper.Pair]


def rows() -> Iterator[Printed]:
    for section in (_identities, _table_1, _table_2, _table_3, _approximations, _weights_and_time, _yokohama):
        yield from section()


def _explained(row: Printed, note: str) -> Printed:
    return row if row.status == "match" else Row(row.name, row.printed, row.computed, row.tolerance, note)


def _identities() -> Iterator[Printed]:
    n, nu, counts = 20, 4.0, np.arange(60)
    chances = paper.count_chance(counts, n, nu)
    yield Row("Eq. 2.5: the chances of eq. 2.4 sum to 1 (n 20, ν 4)", 1, float(chances.sum()), 1e-9)
    mean = scipy.integrate.quad(lambda r: paper.above_alpha(r * nu / n, n), 0, 60)[0]
    square = scipy.integrate.quad(lambda r: 2 * r * paper.above_alpha(r * nu / n, n), 0, 60)[0]
    yield Row("Eq. 2.12: mean count (n + 1)/ν", (n + 1) / nu, mean, 1e-6)
    yield Row("Eq. 2.13: variance (n + 1)/ν²", (n + 1) / nu**2, square - mean**2, 1e-6)
    yield Row("Eq. 2.14: the exact mean is within 1 of it", (n + 1) / nu, float(counts @ chances), 1)
    yield Row("Eq. 2.27: 4.36 = 10^0.64", 4.36, 10**0.64, 0.01)
    yield Row("Eq. 2.29: 2.395 = 10^0.38", 2.395, 10**0.38, 0.005)
    yield Row("Eq. 3.6: second exponent", -0.64, 1 - 0.36, 0.005, "A misprint: eq. 3.6's first line gives +0.64.")
    yield Row("Eq. 3.7: constant", 2.390, 10**0.38, 0.005, "A misprint for eq. 2.29's 2.395.")
    note = "The exponent is garbled in the paper. It is read here as 2/3, the round value next to eq. 3.6's 0.64."
    yield Row("Eq. 3.8: exponent of βmin", None, 2 / 3, 0, note, False)


def _table_1() -> Iterator[Printed]:
    """At n = 10, eqs. 2.27 and 2.29 reduce to 1 + A and 1 − B."""
    note = "The paper read this constant off a straight line through a log-log plot; ours is the exact value at n = 10."
    for theta, (a, b) in paper.TABLE_1.items():
        upper, lower = paper.alpha_exact(10, theta)
        for name, printed, exact in (("A", a, upper - 1), ("B", b, 1 - lower)):
            if not math.isnan(printed):
                yield _explained(Row(f"Table 1: {name}, θ {theta:g}", printed, exact, FROM_A_PLOT * printed), note)


def _table_2() -> Iterator[Printed]:
    line = "The paper read C off a log-log plot; ours is the least-squares fit of eq. 3.11 for μ from 2 to 100."
    wrong = (
        "D and E do not describe the root of eq. 3.10. Ours are fitted to it for μ up to 100, "
        "from twice the μ at which it first exists."
    )
    for theta, (c, d, e) in paper.TABLE_2.items():
        upper = np.array([paper.zeta_exact(mu, theta)[0] for mu in MEANS])
        fitted = float(np.exp(np.mean(np.log((upper - 1) * MEANS**0.616))))
        yield _explained(Row(f"Table 2: C, θ {theta:g}", c, fitted, FROM_A_PLOT * c), line)
        means = MEANS[-2 * math.log(theta) < MEANS]
        slope, level = np.polyfit(np.log(means), [math.log(1 - paper.zeta_exact(mu, theta)[1]) for mu in means], 1)
        yield _explained(Row(f"Table 2: D, θ {theta:g}", d, math.exp(level), FROM_A_PLOT * d), wrong)
        yield _explained(Row(f"Table 2: E, θ {theta:g}", e, -float(slope), FROM_A_PLOT * e), wrong)


def _table_3() -> Iterator[Printed]:
    slip = "The table's B1 is 4.36·B, although eq. 2.29 has 2.395·B. The slip lowers the lower load, which is safe."
    garbled = (
        "B2 follows from eq. 3.8, whose exponent is garbled. The column equals √3 × 4.36·A, as shown, "
        "but the paper does not derive that factor."
    )
    for theta, (a1, b1, a2, b2) in paper.TABLE_3.items():
        a, b = paper.TABLE_1[theta]
        if not math.isnan(a):
            yield Row(f"Table 3: A1 = 4.36·A, θ {theta:g}", a1, 4.36 * a, 0.001)
        yield Row(f"Table 3: B1 = 2.395·B, θ {theta:g}", b1, 2.395 * b, 0.001, slip)
        yield Row(f"Table 3: A2 = 3 × 2.395·B, θ {theta:g}", a2, 3 * 2.395 * b, 0.001)
        if not math.isnan(a):
            yield Row(f"Table 3: B2, θ {theta:g}", b2, math.sqrt(3) * 4.36 * a, 0.001, garbled, False)


def _judged(name: str, approximate: float, exact: float, upper: bool) -> Printed:
    """An approximation is unsafe if its upper load is too low or its lower load too high."""
    safe = approximate >= exact if upper else approximate <= exact
    if abs(approximate - exact) <= HOLDS:
        note = "The approximation holds" + ("." if safe else ", though it errs a little on the unsafe side.")
    elif safe:
        note = "The approximation (printed) is off the exact value (computed), on the safe side."
    else:
        which = "upper load is below" if upper else "lower load is above"
        note = f"The approximation is unsafe: its {which} the exact one."
    return Row(name, round(approximate, 3), exact, HOLDS, note)


def _approximations() -> Iterator[Printed]:
    steps, means = (10, 100, 1000), (3, 30, 300)
    cases: list[tuple[str, str, str, Formula, Formula, str, tuple[int, ...], float]] = [
        ("α", "2.27", "2.29", paper.alpha_fitted, paper.alpha_exact, "n", steps, THETA),
        ("α", "4.1", "4.1", paper.alpha_practical, paper.alpha_exact, "n", steps, THETA),
        ("β", "3.7", "3.6", paper.beta_implicit, paper.beta_exact, "μ", means, THETA),
        ("β", "3.9", "3.8", paper.beta_explicit, paper.beta_exact, "μ", means, THETA),
        ("β", "4.2", "4.2", paper.beta_practical, paper.beta_exact, "μ", means, THETA),
        ("ζ", "3.11", "3.12", paper.zeta_fitted, paper.zeta_exact, "μ", means, 1e-4),
        ("ζ", "4.3", "", paper.zeta_practical, paper.zeta_exact, "μ", means, 1e-4),
    ]
    for letter, above, below, approximate, exact, size, sizes, theta in cases:
        for side, (end, equation) in enumerate((("max", above), ("min", below))):
            for value in sizes if equation else ():
                name = f"Eq. {equation} against exact: {letter}{end}, {size} {value:,}, θ {theta:g}"
                yield _judged(name, max(approximate(value, theta)[side], 0), exact(value, theta)[side], side == 0)


def _weights_and_time() -> Iterator[Printed]:
    mu, t = 400 * paper.YOKOHAMA_RATE, WEIGHT_PARAMETER
    for count in (5, 50):
        name = f"Section 4: upper weight of {count} vehicles over its mean, Poisson weights t {t:g}"
        yield _judged(name, paper.weight_ratio(count, t, THETA), paper.beta_exact(count * t, THETA)[0], True)
    note = (
        "The paper calls it safe to leave weights out. Against a full load of vehicles of mean weight it is unsafe: "
        "the printed value is for equal weights, and ours the exact compound sum. The value of t is an illustration."
    )
    equal, compound = paper.beta_exact(mu, THETA)[0], paper.compound_ratio(mu, t, THETA)
    yield Row(f"Section 4: βmax on 400 m without and with weights, t {t:g}", round(equal, 3), compound, HOLDS, note)

    # An upper load of r vehicles is passed whenever a vehicle enters while r are on the length.
    count = paper.counts_exact(mu, THETA)[0]
    above = paper.below_alpha(mu / count, count)
    entries = mu * math.exp(count * math.log(mu) - mu - math.lgamma(count + 1))
    note = (
        "Counting by t2 is unsafe for a return period: a heavy load ends as soon as one vehicle leaves, so it is "
        "briefer and comes more often. Its total duration is as the paper says."
    )
    name = "Section 5: times the upper load on 400 m is passed in 1,000 t2"
    yield Row(name, round(1000 * paper.occurrences(above, 1, 1), 3), 1000 * entries, 0.05, note)


def _yokohama() -> Iterator[Printed]:
    rate, full = paper.YOKOHAMA_RATE, paper.YOKOHAMA_FULL_LOAD_RATIO
    yield Row(
        "Section 6: mean headway, m", 60.2, scipy.integrate.quad(lambda x: math.exp(-rate * x), 0, np.inf)[0], 0.05
    )
    note = "Eq. 6.1 is the share of headways longer than x. The paper calls it a density, which lacks a factor 0.0166."
    as_density = scipy.integrate.quad(lambda x: x * math.exp(-rate * x), 0, np.inf)[0]
    yield Row("Eq. 6.1 taken as a density: mean headway, m", 60.2, as_density, 0.05, note)
    yield Row("Section 6: observed mean headway, m", 59.7, None, 0.05, "The headways are not printed.", False)
    yield Row("Section 6: βc, one vehicle in 14 m", 4, 1 / rate / FULL_LOAD_SPACING, 0.5)
    for length in LENGTHS:
        practical, exact = paper.beta_practical(rate * length, THETA), paper.beta_exact(rate * length, THETA)
        name = f"Yokohama, {length:,} m, θ 0.001: eq. 4.2 against exact"
        yield _judged(f"{name} upper factor, before the cap", practical[0] / full, exact[0] / full, True)
        if exact[1]:
            yield _judged(f"{name} lower factor", paper.factor(practical[1], full), exact[1] / full, False)
    for length in (400, 2000):
        practical, exact = paper.beta_practical(rate * length, 1e-4), paper.beta_exact(rate * length, 1e-4)
        name = f"Yokohama, {length:,} m, θ 0.0001 (the value named for fig. 8): eq. 4.2 against exact upper factor"
        yield _judged(name, practical[0] / full, exact[0] / full, True)
    yield from _comparison(rate, full)


def _comparison(rate: float, full: float) -> Iterator[Printed]:
    for length in LENGTHS:
        survey = round(float(paper.tokyo_survey(length)), 3)
        for kind, formula in (("eq. 4.2", paper.beta_practical), ("the exact factor", paper.beta_exact)):
            factor = paper.factor(formula(rate * length, THETA)[0], full)
            note = f"The paper finds its factor near the Tokyo survey (printed). Here {kind} is over 0.05 from it."
            yield _explained(Row(f"Tokyo survey against {kind}, {length:,} m", survey, factor, 0.05), note)
    for length, printed in ((80, 1.0), (120, 300 / 350)):
        yield Row(f"Specification: its sloping part at {length} m", printed, float(paper.specification(length)), 1e-9)
    lengths = np.arange(50.0, 2001)
    for kind, formula in (("eq. 4.2", paper.beta_practical), ("the exact factor", paper.beta_exact)):
        ours = np.array([paper.factor(formula(rate * length, THETA)[0], full) for length in lengths])
        above = lengths[ours > paper.specification(lengths)]
        note = (
            f"The paper calls the specification the safest curve, but {kind} is above it in places "
            f"between {above.min(initial=math.inf):.0f} and {above.max(initial=0):.0f} m."
        )
        excess = float(np.max(ours - paper.specification(lengths)))
        yield _explained(Row(f"Section 6(c): most that {kind} exceeds the specification", 0, excess, 0.005), note)
    note = "Freudenthal's values appear only as curves in the paper's fig. 8."
    yield Row("Section 6(3): Freudenthal's factors for two and four lanes", None, None, 0, note, False)
