"""The models, each with its folder, whose `model.py` has its `MODEL`. That is imported only when it is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from bayesinfra.engine.model import Model
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import say

MODELS = {
    "friction": "damage.friction",
    "fragility": "damage.fragility",
    "maxima": "wind.maxima",
    "peaks": "wind.peaks",
    "directional": "wind.directional",
    "typhoon-factor": "wind.typhoon_factor",
    "corrosion": "deterioration.corrosion",
    "markov": "deterioration.markov",
    "lifetime": "deterioration.lifetime",
    "traffic": "traffic",
}


def find_saved(kind: str, frozen: Mapping[str, Any]) -> Model:
    """The model of a fit file, which may be a user's own."""
    if kind == "own":
        from bayesinfra.custom.model import without_code

        return without_code(frozen)
    return find_model(kind)


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise unknown(say("model"), name, MODELS)
    found: Model = import_module(f"bayesinfra.{MODELS[name]}.model").MODEL
    return found
