"""bayesinfra fit typhoon_regression.py sectors.csv

The regression of Matsumoto, Shiraishi, Shirato and Tsukiyama (eq. 14) in its plain form, under vague priors. Its table
is one that `bayesinfra typhoon-table` writes. The built-in `typhoon-factor` can start from the published equation.
"""

import pymc as pm
from pytensor.tensor import TensorVariable as Column

import bayesinfra as bi

SPEEDS = {"v100": "m/s", "gumbel_scale": "m/s", "gumbel_mode": "m/s"}
OTHERS = {"typhoons": "number", "moderate_of_sector": "%", "strong_of_sector": "%"}


@bi.model(columns=SPEEDS | OTHERS, key=("station", "sector"))
def typhoon_regression(v100: Column, **predictors: Column) -> None:
    """A sector's 100-year wind, from its everyday winds and the typhoons that pass."""
    mean = pm.Normal("intercept", 0, 30)
    for name, values in predictors.items():
        mean += pm.Normal(f"per_{name}", 0, 5) * values
    pm.Normal("v100", mean, pm.HalfNormal("residual_sd", 10), observed=v100)
