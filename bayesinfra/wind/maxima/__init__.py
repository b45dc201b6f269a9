"""Annual maxima of wind, waves or floods, and the return levels that follow from them."""

from bayesinfra.wind.places import annual_maximum

__all__ = ["annual_maximum"]
