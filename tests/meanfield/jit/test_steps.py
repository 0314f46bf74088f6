"""Kernels give the same answers whether or not numba's internals are as expected."""

import gc
import os
import shutil
import signal
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from changed_numba import CHANGES
from commands import ENVIRONMENT, finish, start
from numba.core import event

import mimicry_abm
from mimicry_abm.meanfield.jit import cache, kernels, linking, prefetch, steps
from mimicry_abm.meanfield.jit.kernels import inline, kernel, subroutine

COMPILING = "numba:compile"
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
if not total.stats.cache_hits or steps.can_link.cache_info().currsize:
    print(steps.linking(), bool(steps.NO_RUNTIME), prefetch.implementation() != prefetch.prefetch)
"""


def test_kernels_compile_and_are_cached_when_the_internals_have_changed(tmp_path):
    package, copy = Path(mimicry_abm.__file__).parent, tmp_path / "site/mimicry_abm"
    shutil.copytree(package, copy)
    (copy / "abm/probe.py").write_text(KERNEL)

    def printed(change, **switches):
        folders = {"PYTHONPATH": str(copy.parent), "NUMBA_CACHE_DIR": str(tmp_path / change)}
        status, out, error = finish(
            start("-c", CHANGES[change] + SCRIPT, env=ENVIRONMENT | folders | switches)
        )
        assert (status, error) == (0, "")
        return out.split()

    assert printed("nothing") == ["1.25", "0", "True", "True", "True"]
    assert printed("a function does something else") == ["1.25", "0", "False", "True", "True"]
    assert printed("everything") == ["1.25", "0", "False", "False", "False"]
    assert printed("everything") == ["1.25", "1"]  # and with a full cache nothing is tried
    assert printed("nothing", MIMICRY_PUBLIC_NUMBA="1") == ["1.25", "0", "False", "True", "False"]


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


def _first_count(position=0):
    """A new kernel of new steps, which reads one position of an array."""

    @inline
    def density(habitat):
        return habitat.densities[position]

    @subroutine
    def count(region):
        return density(region.habitat) * region.area

    return kernel(lambda densities: count(Region(Habitat(densities, True), 10.0)))


@pytest.mark.parametrize(
    ("part", "error"), [("_target_context", numba.TypingError), ("loaded", AttributeError)]
)
def test_a_kernel_that_fails_through_the_internals_takes_the_public_path(part, error, monkeypatch):
    def broken(*_):
        raise error("numba has changed")

    assert steps.can_link()
    with monkeypatch.context() as changed, pytest.warns(UserWarning, match="public interface"):
        changed.setattr(linking, part, broken)
        assert _first_count()(np.array([1.5])) == 15
    assert steps.linking()
    assert _first_count()(np.array([2.5])) == 25


def test_a_kernel_that_is_wrong_on_both_paths_raises_numba_s_error():
    with pytest.raises(numba.TypingError, match="no_such_field"):
        kernel(lambda densities: densities.no_such_field)(np.zeros(1))
    assert steps.linking()


def test_bounds_are_checked_within_steps_if_numba_is_asked_to(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    count = _first_count(position=1)
    assert count(np.array([1.0, 2.0])) == 20
    with pytest.raises(IndexError):
        count(np.array([1.0]))


def test_with_numba_s_compiler_off_work_is_refused_before_a_folder_is_made(monkeypatch, tmp_path):
    study = mimicry_abm.Study(size=3, horizon=1)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    for attempt in (lambda: mimicry_abm.run(study, tmp_path / "out"), kernel(lambda: 1)):
        with pytest.raises(mimicry_abm.InputError, match=r"NUMBA_DISABLE_JIT is set.*Unset it"):
            attempt()
    assert not list(tmp_path.iterdir())


def test_compiling_leaves_the_process_as_it_was(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder_of", lambda module: tmp_path)

    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        settings = {name: value for name, value in vars(numba.config).items() if name.isupper()}
        collector = gc.isenabled(), gc.get_threshold(), any(o is frozen for o in gc.get_objects())
        return dict(os.environ), handlers, settings, collector, list(event._registered[COMPILING])

    frozen = []
    gc.freeze()
    try:
        before = state()
        kernel(_counts.py_func)(np.ones(2), np.ones(2))
        assert list(tmp_path.iterdir())
        assert state() == before
        assert before[-1] == []
    finally:
        gc.unfreeze()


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
