"""bayesinfra fit group_gumbel.py chubu-wind

Motoori and Enomoto's wind model in its plain form: every value is independent. The built-in `maxima` allows for
stations that share storms, and offers heavier tails.
"""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable as Column

import bayesinfra as bi


@bi.model(columns={"group": "label", "value": "m/s"}, key=("year", "station"))
def group_gumbel(group: Column, value: Column) -> None:
    """A Gumbel distribution of the annual maximum wind for each group of stations."""
    location = pm.Normal("location", 20, 10, dims="group")
    scale = pm.LogNormal("scale", 1, 1, dims="group")
    pm.Deterministic("level_50_years", location - scale * np.log(-np.log(1 - 1 / 50)), dims="group")
    pm.Gumbel("value", location[group], scale[group], observed=value)
