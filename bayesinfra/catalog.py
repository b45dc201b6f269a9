"""The models, one line each. A model's module is imported only when it is asked for."""

from __future__ import annotations

from importlib import import_module

from bayesinfra.core.model import Model
from bayesinfra.records.errors import unknown

MODELS = {
    "friction": "damage.friction.Friction",
    "fragility": "damage.fragility.Fragility",
    "maxima": "wind.maxima.Maxima",
    "directional": "wind.directional.Directional",
    "typhoon-factor": "wind.typhoon_factor.TyphoonFactor",
    "corrosion": "deterioration.corrosion.Corrosion",
    "markov": "deterioration.markov.Markov",
    "lifetime": "deterioration.lifetime.Lifetime",
    "traffic": "traffic.Traffic",
}


def find_model(name: str) -> type[Model]:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    module, _, kind = MODELS[name].rpartition(".")
    found: type[Model] = getattr(import_module(f"bayesinfra.{module}"), kind)
    return found
