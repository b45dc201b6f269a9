"""From a place's Weibull to the Gumbel of its annual maximum, for the statement and for predictions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bayesinfra.engine.maths import Maths
from bayesinfra.wind import gomes_vickery
from bayesinfra.wind.directional.options import DirectionalOptions
from bayesinfra.wind.gomes_vickery import Gumbel


def everyday(
    scale: Any, shape: Any, frequency: Any, sd_ratio: Any, options: DirectionalOptions, maths: Maths | None = None
) -> Gumbel:
    """Eq. 4. `sd_ratio` is a published standard deviation over the Weibull's own."""
    sd = sd_ratio * gomes_vickery.weibull_sd(scale, shape, maths)
    return gomes_vickery.annual_gumbel(
        scale, shape, frequency=frequency, sd=sd, nu=options.nu, beta=options.beta, maths=maths
    )


def with_error(line: Gumbel, unknown: Callable[[str], Any]) -> Gumbel:
    """Real annual maxima are higher or lower than eq. 4 says, and scatter more or less: at the site, and by sector."""
    level, spread = (unknown(f"method_{name}") * unknown(f"sector_{name}") for name in ("level", "spread"))
    return Gumbel(line.mode * level, line.scale * level * spread)


def corrected_span(options: DirectionalOptions, period: float) -> float:
    """The years to whose maximum eq. 15 is applied."""
    return period if options.correction == "paper" else 1.0


def with_factor(unweighted: Gumbel, factor: Any, options: DirectionalOptions, period: float) -> Gumbel:
    """Eq. 15. No frequency here: the factor was measured on the sectors' own annual maxima, which already hold it."""
    years = corrected_span(options, period)
    corrected = gomes_vickery.corrected(gomes_vickery.period_maximum(unweighted, years), factor, period)
    return gomes_vickery.period_maximum(corrected, 1 / years)
