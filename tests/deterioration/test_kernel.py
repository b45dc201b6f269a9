"""Numba loops as a PyTensor operation, and their place in the disk cache."""

import importlib
import sys
import uuid

import numpy as np
import pytensor
import pytensor.tensor as pt

from bayesinfra.deterioration.kernel import log_likelihood

SOURCE = """
# {mark}
import numba
import numpy as np

@numba.njit
def helper():
    return {factor}

@numba.njit
def loops(x, y):
    return np.full((), helper() * x[0] * y[0]), np.full(1, helper() * y[0])
"""


def test_the_disk_cache_serves_the_same_source_and_never_an_edited_one(tmp_path, monkeypatch):
    mark = uuid.uuid4()  # so that an earlier run's cache cannot serve the first compile

    def run(folder, factor):
        """The value, its slope, and whether numba had to compile the loops."""
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "made_up_loops.py").write_text(SOURCE.format(mark=mark, factor=factor))
        monkeypatch.syspath_prepend(tmp_path / folder)
        monkeypatch.delitem(sys.modules, "made_up_loops", raising=False)
        loops = importlib.import_module("made_up_loops").loops
        x, y = pt.dvector(), pt.dvector()
        total = log_likelihood(loops, [x], [y])
        value, slope = pytensor.function([x, y], [total, pt.grad(total, x)], mode="NUMBA")(np.r_[3.0], np.r_[5.0])
        return value.item(), slope.item(), bool(loops.signatures)

    assert run("first", 2.0) == (30, 10, True)
    assert run("again", 2.0) == (30, 10, False)
    assert run("edited", 7.0) == (105, 35, True)
