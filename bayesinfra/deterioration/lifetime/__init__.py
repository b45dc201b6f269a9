"""Service life, from failures and survivors or from judgement alone."""

from bayesinfra.deterioration.lifetime.life import Life, life_of

__all__ = ["Life", "life_of"]
