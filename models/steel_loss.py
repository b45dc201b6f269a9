"""bayesinfra fit steel_loss.py specimens.csv

Rust shields the steel beneath it, so loss slows with age. The built-in `corrosion`, for timber, does not.
"""

import pymc as pm
from pytensor.tensor import TensorVariable as Column

import bayesinfra as bi


@bi.model(columns={"site": "label", "age": "years", "depth": "mm"}, key="specimen")
def steel_loss(site: Column, age: Column, depth: Column) -> None:
    """Steel loses thickness as a power of its age, at a pace that differs by site."""
    first_year = pm.LogNormal("first_year", -3.5, 1)  # mm, at a typical site
    power = pm.Normal("power", 0.6, 0.3)
    level = pm.HalfNormal("site_sd", 0.7) * pm.Normal("site_level", 0, 1, dims="site")
    bend = pm.HalfNormal("power_sd", 0.2) * pm.Normal("site_power", 0, 1, dims="site")
    log_depth = pm.math.log(first_year) + level[site] + (power + bend[site]) * pm.math.log(age)
    pm.LogNormal("depth", log_depth, pm.HalfNormal("scatter", 0.5), observed=depth)
