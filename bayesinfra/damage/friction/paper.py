"""Nakamura and Mizutani's own method, the beta hand-over, and the figures that they print."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bayesinfra.damage.friction import grid
from bayesinfra.damage.friction.grid import Density
from bayesinfra.damage.friction.options import LEARN, FrictionOptions
from bayesinfra.damage.friction.prepare import Storms
from bayesinfra.damage.friction.sliding import margin_sd, sliding_probability
from bayesinfra.engine.options import Setup
from bayesinfra.engine.printed import Printed
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.priors.slots import POSITIVE, parse
from bayesinfra.engine.results import Table
from bayesinfra.findings import words
from bayesinfra.findings.errors import InputError
from bayesinfra.findings.text import said, say
from bayesinfra.records.table import Records

PAPER = "Nakamura and Mizutani"
RECOMMENDED = 0.636
"""The mean friction from experiments (Takayama and others), which the paper sets out to revise."""


def matched_beta(density: Density) -> tuple[float, float]:
    """The beta distribution of the same mean and variance (eqs. 18 and 19); NaN if there is none."""
    size = density.mean * (1 - density.mean) / density.sd**2 - 1
    return (density.mean * size, (1 - density.mean) * size) if size > 0 else (np.nan, np.nan)


def hand_over(storms: Storms, prior: Prior, options: FrictionOptions) -> pd.DataFrame:
    """Storm by storm: the paper's posterior, whose prior is a beta matched to the last, beside the exact one."""
    from scipy.stats import beta

    values = np.union1d(grid.span(prior, 1500), grid.one_friction(storms, prior, options).values)
    exact = handed = prior.logpdf(values)
    rows = []
    for event, likelihood in enumerate(grid.storm_log_likelihood(values[:, None], storms, options).T):
        exact = exact + likelihood
        ours, theirs = Density.of(values, exact), Density.of(values, handed + likelihood)
        q, s = matched_beta(theirs)
        own = storms.event == event
        rows.append(
            {
                "event": storms.events[event],
                "caissons": int(storms.caissons[own].sum()),
                "slid": int(storms.slid[own].sum()),
                "mean": theirs.mean,
                "sd": theirs.sd,
                "beta_q": q,
                "beta_s": s,
                "exact_mean": ours.mean,
                "exact_sd": ours.sd,
                "drift": theirs.mean - ours.mean,
            }
        )
        if np.isnan(q):
            break
        handed = beta.logpdf(values, q, s)
    return pd.DataFrame(rows)


def _row(model: str, density: Density) -> dict[str, object]:
    lower, median, upper = density.quantile([0.05, 0.5, 0.95])
    spread = {"mean": density.mean, "sd": density.sd, "median": median, "lower": lower, "upper": upper}
    return {"name": "friction_mean", "model": model, **spread}


def reference(setup: Setup[FrictionOptions], records: Records, priors: Mapping[str, Prior]) -> Iterator[Table]:
    as_in_the_paper = "shared_error" not in setup.options.model_fields_set
    options = setup.choosing(shared_error=0.0).options if as_in_the_paper else setup.options
    if options.shared_error == LEARN:
        told = say("option 'shared_error': the paper's method takes it as known; give a share from 0 to 1.")
        raise InputError("no_reference", told)
    storms, prior = Storms.of(records.frame, options), priors["friction_mean"]
    found = [_row("one friction", grid.one_friction(storms, prior, options))]
    if storms.sites and grid.has_grid(storms, options):
        found.append(_row("sites partly pooled", grid.pooled_friction(storms, prior, priors["site_sd"], options)))
    note = said(
        "Prior {text} times the likelihood, on a grid; lower and upper bound the 90% interval.", text=prior.text
    )
    if storms.sites or storms.age is not None:
        note += " " + said(
            "The paper's method has one friction for every site and age, so `fit` will differ from that row."
        )
    yield Table(said("Exact posterior"), pd.DataFrame(found), note)

    steps = hand_over(storms, prior, options)
    last = steps.iloc[-1]
    note = said(
        "After each storm the posterior is replaced by Beta(beta_q, beta_s), of the same mean and sd. It "
        "ends {drift:.4f} from the exact mean ({value:.2f} of a standard deviation), with an sd "
        "{other_value} times the exact one. Its result depends on the order of the storms; that of `update` "
        "does not.",
        drift=abs(last["drift"]),
        value=abs(last["drift"]) / last["exact_sd"],
        other_value=words.number(last["sd"] / last["exact_sd"]),
    )
    if np.isnan(last["beta_q"]):
        note = said(
            "The hand-over stops here: the prior allows a friction above 1, and no beta matches this posterior."
        )
    yield Table(said("Beta hand-over, in the order given"), steps, note)


def printed() -> Iterator[Printed]:
    options, fixed, prior = (
        FrictionOptions(shared_error=0),
        FrictionOptions(shared_error=0, sigma_z=0.15),
        parse("Beta(3, 2)", POSITIVE),
    )

    def record(**cells: float) -> Storms:
        return Storms.of(pd.DataFrame([cells]), options)

    def row(
        name: str, figure: float, computed: float | np.ndarray, tolerance: float = 0.0005, why: str = ""
    ) -> Printed:
        return Printed(PAPER, name, figure, float(computed), tolerance, why)

    before = grid.posterior(prior, np.zeros_like)
    yield row("Prior Beta(3, 2): mean", 0.6, before.mean)
    yield row("Prior Beta(3, 2): standard deviation", 0.2, before.sd)
    yield row("Fig. 3: chance of sliding at limit friction 0.636", 0.5, sliding_probability(RECOMMENDED, 0.636, fixed))
    coarse = "The last digit may come from the paper's numerical integration, whose grid it does not state."
    for slid, figure, why in ((1, 0.729, ""), (3, 0.542, f"0.0006 below the printed value, with σz = 0.15. {coarse}")):
        mean = grid.one_friction(record(caissons=4, slid=slid, limit_friction=0.636), prior, fixed).mean
        yield row(f"Fig. 3: mean friction after {slid} of 4 slid", figure, mean, 0.001, why)

    table = {"horizontal_force": (152.3, 1492.5), "uplift": (78.9, 773.2), "weight": (417.3, 4089.5)}
    for name, (tonnes, figure) in table.items():
        why = "With the paper's g = 9.8. Records are converted with standard gravity, which is 0.07% more."
        yield row(f"Table 1, Kuji: {name.replace('_', ' ')} in kN/m", figure, tonnes * 9.8, 0.05, why)
    kuji = record(caissons=75, slid=9, **{name: tonnes for name, (tonnes, _) in table.items()})
    limit = kuji.limit[0]
    yield row("Kuji: limit friction", 0.410, limit, why="Eqs. 4 and 6 are read with W − U as the divisor.")
    yield row("Kuji: scatter of the margin, σz", 0.123, margin_sd(limit, options))
    yield row("Kuji: chance of sliding at friction 0.636", 0.033, sliding_probability(RECOMMENDED, limit, options))
    yield row("Kuji: share that slid", 0.12, kuji.slid[0] / kuji.caissons[0], 0.005)
    why = f"0.0011 below the printed value, a twentieth of the posterior's standard deviation. {coarse}"
    yield row("Kuji: mean friction after the storm", 0.557, grid.one_friction(kuji, prior, options).mean, 0.001, why)
    why = "The section is given only as a drawing (Fig. 7), so the printed forces are taken as they stand."
    yield Printed(PAPER, "Table 1, Kuji: horizontal force in tf/m from the wave", 152.3, None, 0.05, why, False)
