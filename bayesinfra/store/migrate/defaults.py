"""The options and priors that earlier releases took unasked, by model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

LACKED: Mapping[str, Mapping[str, Any]] = {
    "fragility": {"event_scatter": False, "site_scatter": False, "listed": "all"},
    "maxima": {"between_readings": False, "named_by": "start"},
    "peaks": {"between_readings": False},
    "directional": {"method_error": False, "between_readings": False},
    "markov": {"pace": "steady", "wear": False},
    "lifetime": {"damage_states": "chain"},
}
"""For each option that a saved fit may lack, and whose default changes the answer: the value that gives the old one."""

OPTIONS: Mapping[str, Mapping[str, Any]] = {
    "friction": {"shared_error": 0.0},
    "fragility": {"pooling": "none"},
    "maxima": {"family": "gumbel", "pooling": "group", "completeness": 0.9},
    "typhoon-factor": {"station_effect": False},
    "corrosion": {"removal": False, "resistant": False, "removal_depth": 100.0},
    "markov": {"repairs": "omit"},
    "lifetime": {"family": "gamma"},
    "traffic": {"law": "exponential", "weight_cov": None},
}
"""The defaults of formats 1 and 2 that are no longer today's."""

PRIORS: Mapping[str, Mapping[str, str]] = {
    "maxima": {"shape": "Normal(0, 0.15)"},
    "peaks": {"shape": "Normal(0, 0.25)"},
}
