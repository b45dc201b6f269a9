"""Traffic live load on long spans."""

from bayesinfra.traffic.model import Traffic

__all__ = ["Traffic"]
