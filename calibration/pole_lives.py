"""A user's own model that centres a column and censors its outcome, for the scenario `own/unlike-survivors`."""

from typing import Any

import numpy as np
import pymc as pm

import bayesinfra as bi


@bi.model(columns={"damp": "number", "age": "years", "standing": "count"})
def pole_lives(damp: Any, age: Any, standing: Any) -> None:
    """Weibull lives, shorter where the ground is damp."""
    scale = pm.LogNormal("scale", 3.5, 1) * pm.math.exp(pm.Normal("effect", 0, 2) * (damp - damp.mean()))
    life = pm.Weibull.dist(pm.LogNormal("shape", 1, 0.7), scale)
    pm.Censored("age", life, lower=None, upper=pm.math.switch(standing, age, np.inf), observed=age)
