"""Kernels give the same answers whether or not numba's internals are as expected."""

import gc
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from changed_numba import CHANGES
from commands import ENVIRONMENT, finish, start

import mimicry_abm
from mimicry_abm.meanfield.jit import kernels, prefetch, steps
from mimicry_abm.meanfield.jit.kernels import inline, kernel, subroutine

KERNEL = """
from typing import NamedTuple
from mimicry_abm.meanfield.jit.kernels import inline, kernel, method, subroutine
from mimicry_abm.meanfield.jit.prefetch import prefetch

class Holling(NamedTuple):
    handling: float
    def rate(self, density):
        return density / (1 + self.handling * density)

rate = method("rate")

@inline
def eaten(response, densities, i):
    prefetch(densities, i + 1)
    return rate(response, densities[i])

@subroutine
def both(each, response, densities):
    def one(i):
        return each(response, densities, i)
    return one(0) + one(1)

@kernel
def total(densities):
    return both(eaten, Holling(1.0), densities)
"""
SCRIPT = """
import sys, numpy
from mimicry_abm.abm.probe import total
from mimicry_abm.meanfield.jit import prefetch, steps
print(total(numpy.array([1.0, 3.0])), len(total.stats.cache_hits))
if steps.can_link.cache_info().currsize:
    print(steps.can_link(), bool(steps.NO_RUNTIME), prefetch.implementation() != prefetch.prefetch)
"""


def test_kernels_compile_and_are_cached_when_the_internals_have_changed(tmp_path):
    package, copy = Path(mimicry_abm.__file__).parent, tmp_path / "site/mimicry_abm"
    shutil.copytree(package, copy)
    (copy / "abm/probe.py").write_text(KERNEL)

    def printed(change):
        folders = {"PYTHONPATH": str(copy.parent), "NUMBA_CACHE_DIR": str(tmp_path / change)}
        status, out, error = finish(
            start("-c", CHANGES[change] + SCRIPT, env=ENVIRONMENT | folders)
        )
        assert (status, error) == (0, "")
        return out.split()

    assert printed("nothing") == ["1.25", "0", "True", "True", "True"]
    assert printed("a function does something else") == ["1.25", "0", "False", "True", "True"]
    assert printed("everything") == ["1.25", "0", "False", "False", "False"]
    assert printed("everything") == ["1.25", "1"]  # and with a full cache nothing is tried


class Habitat(NamedTuple):
    densities: np.ndarray
    open: bool


class Region(NamedTuple):
    habitat: Habitat
    area: float


@inline
def _resized(region, area):
    return Region(region.habitat, area)


@subroutine
def _doubled(densities, area):
    """What it returns refers to a tuple that only this call holds."""
    return _resized(Region(Habitat(densities, True), area), 2 * area)


@subroutine
def _count(region, i):
    return region.habitat.densities[i] * region.area * region.habitat.open


@kernel
def _counts(first, second):
    one, other = _doubled(first, 1.0), _doubled(second, 10.0)
    return _count(one, 0), _count(one, -1), _count(other, 1)


def test_steps_keep_pythons_meaning_of_tuples_and_negative_positions():
    arrays = np.array([1.0, 2.0]), np.array([3.0, 4.0])
    assert _counts(*arrays) == _counts.py_func(*arrays) == (2, 4, 80)


@pytest.mark.parametrize("running", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(running):
    (gc.enable if running else gc.disable)()
    try:
        with kernels._collector_paused():
            assert not gc.isenabled()
        assert gc.isenabled() == running
    finally:
        gc.enable()


def test_the_installed_numba_has_the_internals_that_make_compiling_quick():
    """If this fails, users get the same results more slowly: bring meanfield/jit up to date."""
    assert steps._linked_kernel_is_right()
    assert steps.NO_RUNTIME
    assert prefetch.implementation() is not prefetch.prefetch
