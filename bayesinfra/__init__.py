"""Fit, update and report Bayesian models of breakwaters, bridges, poles and seawalls."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesinfra.engine.sampling.toolchain import find_room
from bayesinfra.version import VERSION as __version__

if TYPE_CHECKING:
    from bayesinfra.api import Fit, compare, fit, language, load, models, read, reference
    from bayesinfra.assessing import Assessment, assess
    from bayesinfra.custom.declaration import model
    from bayesinfra.findings.errors import FitWarning, InputError, SamplingError
    from bayesinfra.portfolio.run import batch
    from bayesinfra.reproduction import reproduce

find_room()

# Found on first use, so that `bayesinfra --help` does not wait for pandas.
_HOMES = {
    **dict.fromkeys(("Fit", "compare", "fit", "language", "load", "models", "read", "reference"), "api"),
    **dict.fromkeys(("FitWarning", "InputError", "SamplingError"), "findings.errors"),
    **dict.fromkeys(("Assessment", "assess"), "assessing"),
    "model": "custom.declaration",
    "batch": "portfolio.run",
    "reproduce": "reproduction",
}

__all__ = [
    "Assessment",
    "Fit",
    "FitWarning",
    "InputError",
    "SamplingError",
    "__version__",
    "assess",
    "batch",
    "compare",
    "fit",
    "language",
    "load",
    "model",
    "models",
    "read",
    "reference",
    "reproduce",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesinfra' has no attribute '{name}'")
    return getattr(import_module(f"bayesinfra.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
