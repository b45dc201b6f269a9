"""The models, one line each. A model's module is imported only when it is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from bayesinfra.engine.interim import adapted
from bayesinfra.engine.model import Model
from bayesinfra.findings.errors import unknown
from bayesinfra.findings.text import say

MODELS = {
    "friction": "damage.friction.model.MODEL",
    "fragility": "damage.fragility.model.MODEL",
    "maxima": "wind.maxima.model.MODEL",
    "peaks": "wind.peaks.model.MODEL",
    "directional": "wind.directional.model.MODEL",
    "typhoon-factor": "wind.typhoon_factor.model.MODEL",
    "corrosion": "deterioration.corrosion.model.MODEL",
    "markov": "deterioration.markov.model.MODEL",
    "lifetime": "deterioration.lifetime.model.MODEL",
    "traffic": "traffic.model.MODEL",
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
    module, _, kind = MODELS[name].rpartition(".")
    found: Model = adapted(getattr(import_module(f"bayesinfra.{module}"), kind))
    return found
