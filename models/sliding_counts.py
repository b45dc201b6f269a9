"""bayesinfra fit sliding_counts.py kuji

Nakamura and Mizutani's model in its plain form. The built-in `friction` adds sites, ages and shared errors.
"""

import pymc as pm
from pytensor.tensor import TensorVariable as Column

import bayesinfra as bi

FORCES = {"horizontal_force": "kN/m", "uplift": "kN/m", "weight": "kN/m"}


@bi.model(columns={"caissons": "count", "slid": "count", **FORCES}, key=("event", "site"))
def sliding_counts(caissons: Column, slid: Column, horizontal_force: Column, uplift: Column, weight: Column) -> None:
    """Friction under caissons, from how many slid."""
    friction = pm.Beta("friction_mean", 3, 2)
    load = horizontal_force / (weight - uplift)
    # The true force is 0.91 ± 0.17 of the formula's, and friction differs by 0.096 between caissons (eqs. 6 to 10).
    scatter = pm.math.sqrt((0.17 * load) ** 2 + 0.096**2)
    pm.Binomial("slid", caissons, pm.math.invprobit((0.91 * load - friction) / scatter), observed=slid)
