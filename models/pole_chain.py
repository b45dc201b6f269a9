"""bayesinfra fit pole_chain.py pole-decay-pf1

Motoori and Enomoto's decay chain in its plain form, for ages up to 31 years. The built-in `corrosion` takes any bands,
smooths the long steps, and can allow for poles that resist decay or were removed.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Column

import bayesinfra as bi

CLASSES, YEARS = np.arange(20), np.arange(32)
MOVES = 1.0 * (np.minimum(CLASSES[:, None, None] + CLASSES, 19) == CLASSES[:, None])
"""From, to, step: whether a step of so many 10 mm classes makes that move. The last class holds all deeper decay."""


@bi.model(columns={"age_from": "years", "age_to": "years", "depth_class": "count", "poles": "count", "count": "count"})
def pole_chain(age_from: Column, age_to: Column, depth_class: Column, poles: Column, count: Column) -> None:
    """Each year a pole's decay advances by so many classes, whatever its depth."""
    matrix = (MOVES * pm.Dirichlet("step", np.ones(20))).sum(axis=2)
    shares = pt.as_tensor(np.eye(1, 20))  # by age and class; a new pole is sound
    for _ in range(5):  # each pass doubles the ages
        shares, matrix = pt.concatenate([shares, shares @ matrix]), matrix @ matrix
    band = (age_from[:, None] < YEARS) & (age_to[:, None] >= YEARS)
    chance = (band * shares.T[depth_class]).sum(axis=1) / band.sum(axis=1)
    # With a row for every class, empty ones too, Poisson counts have the multinomial's likelihood.
    pm.Poisson("count", poles * chance, observed=count)
