"""Did the sampler work?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesinfra.engine.compat import convergence
from bayesinfra.findings.finding import Finding
from bayesinfra.findings.text import amount, say, say_n

FAILED = "sampling_failed"
MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and the least bulk or tail effective sample size over all variables."""

    ok: bool
    max_r_hat: float | None
    min_ess: float | None
    divergences: int

    @property
    def finding(self) -> Finding:
        found = say(
            "R-hat {r_hat} (limit {limit}), {draws:count} effective draws (at least {needed} needed), {divergences}",
            r_hat=say("undefined") if self.max_r_hat is None else amount(self.max_r_hat, style=".3f"),
            limit=MAX_R_HAT,
            draws=self.min_ess or 0,
            needed=MIN_ESS,
            divergences=say_n("{count:,} divergence", "{count:,} divergences", self.divergences),
        )
        if self.ok:
            return Finding(FAILED, say("The sampler worked: {found}.", found=found), severity="passed")
        return Finding(
            FAILED,
            say("The sampler failed, so do not use these numbers."),
            evidence=say("It failed its checks also on a second, harder try: {found}.", found=found),
            advice=say("Try more draws (--draws), a simpler option, or a prior that rules out what cannot be."),
            severity="grave",
        )

    @property
    def sentence(self) -> str:
        return self.finding.message


def diagnose(posterior: xr.Dataset, divergences: int) -> Diagnostics:
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    columns = np.concatenate([each.values.reshape(chains, draws, -1) for each in posterior.values()], axis=2)
    # A variable that the model fixes has no R-hat; chains that are stuck apart still do.
    columns = columns[:, :, np.ptp(columns, axis=(0, 1)) != 0]
    if not columns.size or np.isnan(columns).any():
        return Diagnostics(False, None, None, divergences)
    r_hat, bulk, tail = convergence(columns)
    worst, least = float(np.max(r_hat)), float(np.min([bulk, tail]))
    ok = worst <= MAX_R_HAT and least >= MIN_ESS and divergences == 0
    return Diagnostics(ok, worst if np.isfinite(worst) else None, least if np.isfinite(least) else None, divergences)
