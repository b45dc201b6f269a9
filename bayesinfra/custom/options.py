"""The priors of a user's model, which has no options."""

from __future__ import annotations

from bayesinfra.engine.options import Options, Setup
from bayesinfra.engine.priors.families import FAMILIES
from bayesinfra.engine.priors.slots import POSITIVE, REAL, PriorSlot


def priors(setup: Setup[Options]) -> dict[str, PriorSlot]:
    """Those of a label's effects are not watched: a group with few records is meant to rest on its prior."""
    facts = setup.frozen
    return {
        name: PriorSlot(text, f"as in {facts['file']}", _support(text), watch=name in facts["single"])
        for name, text in facts["priors"].items()
    }


def _support(text: str) -> tuple[float, float]:
    family, _, values = text.removesuffix(")").partition("(")
    ends = FAMILIES[family].support(*map(float, values.split(",")))
    return ends if family != "Uniform" else POSITIVE if ends[0] >= 0 else REAL
