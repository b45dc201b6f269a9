"""A 100-length curve of both factors over all draws, against the fit that it comes from."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import measure

LENGTHS = np.geomspace(20, 2000, 100).tolist()
FITS = {
    "exponential law": ("yokohama-traffic",),
    "exponential law with weights": ("simulated-traffic", "--set", "law=exponential"),
    "platoon law with weights": ("simulated-traffic",),
}


def main() -> None:
    import bayesinfra as bi
    from bayesinfra.store.prediction import predict

    for name, arguments in FITS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "fit.nc"
            fitting = measure.process(*measure.BAYESINFRA, "fit", *arguments, "-o", path)
            fit = bi.load(path)
        curve = measure.call(partial(predict, fit, "reduction_factor", {"length": LENGTHS, "probability": 1e-7}))
        measure.ratio(f"100-length traffic curve at 1e-7, {name}", curve, "its fit", fitting.seconds, at_most=1)


if __name__ == "__main__":
    main()
