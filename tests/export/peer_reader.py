"""`python peer_reader.py PROGRAM FILE INTENSITY…` prints that program's chances by curve, state and intensity.

It runs in an environment that has the program, and nothing of bayesinfra.
"""

import json
import sys

import numpy as np


def pelicun(path, intensities):
    """Its own damage calculation, on many simulated assets at each ground acceleration in g."""
    import pandas as pd
    from pelicun.assessment import Assessment

    names, found = list(pd.read_csv(path)["ID"]), {}
    for intensity in intensities:
        study = Assessment({"PrintLog": False, "Seed": 1})
        study.stories = 1
        study.demand.load_sample(pd.DataFrame({"PGA-0-1": ["g", *[intensity] * 20_000]}, ["Units", *range(20_000)]))
        placed = {"Units": "ea", "Location": "0", "Direction": "1", "Theta_0": 1}
        study.asset.load_cmp_model({"marginals": pd.DataFrame(placed, names)})
        study.asset.generate_cmp_sample()
        study.damage.load_model_parameters([path], set(names))
        study.damage.calculate()
        shares = study.damage.ds_model.sample.mean().groupby(["cmp", "ds"]).sum().unstack(fill_value=0)
        for name, row in shares.iterrows():
            found.setdefault(name, []).append([row[row.index.astype(int) >= state].sum() for state in (1, 2, 3)])
    return {name: np.transpose(rows).tolist() for name, rows in found.items()}


def openquake(path, intensities):
    from openquake.hazardlib import nrml
    from openquake.risklib import read_nrml  # noqa: F401  # it registers the reader

    model = nrml.to_python(path)
    return {
        name: [curve(np.array(intensities)).tolist() for curve in functions.build(model.limitStates, 20, 1)]
        for (_, name), functions in model.items()
    }


if __name__ == "__main__":
    program, file, *given = sys.argv[1:]
    print(json.dumps(globals()[program](file, list(map(float, given)))))
