"""The cache of compiled code."""

import errno
import os
import shutil
import tempfile
from pathlib import Path
from zipfile import ZipFile

import numba
import numpy as np
import pytest
from commands import ENVIRONMENT, finish, start

import mimicry_abm
from mimicry_abm.meanfield.jit import cache, kernels, switches

PACKAGE = Path(mimicry_abm.__file__).parent


def test_the_cache_lies_outside_the_install_and_is_never_stale(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "site/mimicry_abm", ignore=lambda *_: ["__pycache__"]
    )
    step = "from mimicry_abm.meanfield.jit.kernels import inline\n@inline\ndef rate(): return {}\n"
    (copy / "abm/probe.py").write_text(
        "from mimicry_abm.meanfield.jit.kernels import kernel\n"
        "from mimicry_abm.meanfield.probe import rate\n"
        "@kernel\ndef total():\n    return rate()\n"
    )
    script = "from mimicry_abm.abm.probe import total; print(total(), len(total.stats.cache_hits))"
    folders = {"PYTHONPATH": str(copy.parent), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = []
    for rate in (1, 1, 2):
        (copy / "meanfield/probe.py").write_text(step.format(rate))
        printed.append(finish(start("-B", "-c", script, env=ENVIRONMENT | folders))[1].split())
    assert printed == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert not list(copy.rglob("__pycache__"))


def last(values):
    return values[len(values) - 1]


@pytest.fixture(params=["internals", "public"])
def call(request, tmp_path, monkeypatch):
    """Call a kernel as a new process would. It gives the result, and whether it was cached."""
    monkeypatch.setattr(cache, "folder_of", lambda module: tmp_path)
    monkeypatch.setattr(switches, "internals_allowed", lambda: request.param == "internals")

    def called(values=(1, 2)):
        dispatcher = kernels.kernel(last)
        return dispatcher(np.array(values)), bool(dispatcher.stats.cache_hits)

    return called


def test_any_damage_costs_only_a_compilation(call, tmp_path):
    assert [call(), call()] == [(2, False), (2, True)]
    (archive,) = tmp_path.iterdir()
    whole = archive.read_bytes()
    code = whole.index(b".text")  # within the machine code, where pickle would notice nothing
    for damaged in (b"", whole[:-40], whole[:code] + bytes(512) + whole[code + 512 :]):
        archive.write_bytes(damaged)
        assert [call(), call()] == [(2, False), (2, True)]


def test_a_whole_archive_that_cannot_be_loaded_is_replaced(call, tmp_path):
    call()
    (archive,) = tmp_path.iterdir()
    with ZipFile(archive) as opened:
        names = opened.namelist()
    cache._pack(dict.fromkeys(names, b"not a pickle"), archive)
    assert [call(), call()] == [(2, False), (2, True)]


@pytest.mark.parametrize("step", [(os, "replace"), (Path, "replace"), (tempfile, "mkdtemp")])
def test_a_full_disk_costs_only_a_compilation(call, step, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(*step, full)
    assert [call(), call()] == [(2, False), (2, False)]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("theirs", [(3, 4), (0.5, 1.5)])
def test_two_first_runs_at_once_both_leave_the_right_code(call, theirs, monkeypatch):
    """The other one starts, compiles and saves just as this one is about to save."""
    replace, found = os.replace, []

    def overtaken(*paths):
        monkeypatch.setattr(os, "replace", replace)
        found.append(call(theirs))
        replace(*paths)

    monkeypatch.setattr(os, "replace", overtaken)
    assert call() == (2, False)
    assert found == [(theirs[-1], False)]
    assert [call(), call(theirs)] == [(2, True), (theirs[-1], True)]


def test_code_that_was_compiled_under_other_switches_is_kept_apart(call, monkeypatch):
    call()
    with monkeypatch.context() as debugging:
        debugging.setattr(numba.config, "BOUNDSCHECK", 1)
        assert [call(), call()] == [(2, False), (2, True)]
        with pytest.raises(IndexError):
            call(np.zeros(0, int))
    assert call() == (2, True)
