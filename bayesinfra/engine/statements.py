"""A statement as its equations, which a fit saves so that its report needs no PyMC."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from bayesinfra.engine.graph import build
from bayesinfra.engine.model import Data, Model
from bayesinfra.engine.priors.distributions import Prior
from bayesinfra.engine.sampling.compiled import KEPT, shape_of

_spelt: dict[Hashable, str] = {}


def equations(spec: Model, data: Data, priors: Mapping[str, Prior]) -> str:
    """Building the statement takes as long as a small fit, so other records of the same shape reuse the text."""
    key = shape_of(spec, data, priors), tuple(prior.text for prior in priors.values())
    if (text := _spelt.get(key)) is None:
        if len(_spelt) >= KEPT:
            _spelt.clear()
        text = _spelt[key] = build(spec, data, priors).model.str_repr()
    return text
