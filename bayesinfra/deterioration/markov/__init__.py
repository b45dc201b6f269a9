"""Condition grades as a continuous-time Markov chain."""

from bayesinfra.deterioration.markov.chain import Chain, transition_matrix
from bayesinfra.deterioration.markov.posterior import Rates, generators, stock

__all__ = ["Chain", "Rates", "generators", "stock", "transition_matrix"]
