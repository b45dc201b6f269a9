"""Depth of decay in timber by age, as a chain that advances by the same yearly increments from any depth."""

from bayesinfra.deterioration.corrosion.decay import Decay, decay_of

__all__ = ["Decay", "decay_of"]
