"""The models, one line each. A model's module is imported only when it is asked for."""

from __future__ import annotations

from importlib import import_module

from bayesinfra.engine.model import Model
from bayesinfra.findings.errors import unknown

MODELS = {
    "friction": "damage.friction.Friction",
    "fragility": "damage.fragility.Fragility",
    "maxima": "wind.maxima.Maxima",
    "peaks": "wind.peaks.Peaks",
    "directional": "wind.directional.Directional",
    "typhoon-factor": "wind.typhoon_factor.TyphoonFactor",
    "corrosion": "deterioration.corrosion.Corrosion",
    "markov": "deterioration.markov.Markov",
    "lifetime": "deterioration.lifetime.Lifetime",
    "traffic": "traffic.Traffic",
}


def find_saved(kind: str) -> type[Model]:
    """The class for a fit file, which may be of a user's own model."""
    if kind == "own":
        from bayesinfra.custom.model import Custom

        return Custom
    return find_model(kind)


def find_model(name: str) -> type[Model]:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    module, _, kind = MODELS[name].rpartition(".")
    found: type[Model] = getattr(import_module(f"bayesinfra.{module}"), kind)
    return found
