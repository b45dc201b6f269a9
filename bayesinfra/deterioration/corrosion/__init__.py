"""Depth of decay in timber by age, as a chain that advances by the same yearly increments from any depth."""

from bayesinfra.deterioration.corrosion.chain import Decay, decay_of
from bayesinfra.deterioration.corrosion.model import Corrosion

__all__ = ["Corrosion", "Decay", "decay_of"]
