"""The first compilation: its notice, and the second process."""

import pickle
import subprocess
import sys
from types import SimpleNamespace

import pytest
from numba.core import event

import mimicry_abm as mimicry
from mimicry_abm.experiments.running import compiling, workers
from mimicry_abm.experiments.running.tasks import every_run
from mimicry_abm.meanfield.jit import cache, kernels
from mimicry_abm.meanfield.ode.system import Parameters

STUDY = mimicry.Study(size=10, horizon=2, replicates=2)


def announce():
    """What numba does when the cache lacks a kernel."""
    kernel = SimpleNamespace(
        py_func=mimicry.run,
        targetoptions={"nogil": True},
        stats=SimpleNamespace(cache_path="cache"),
    )
    with event.trigger_event("numba:compile", {"dispatcher": kernel, "args": ()}):
        pass


@pytest.fixture
def processes(monkeypatch):
    """The processes that are started, with the ODE made to seem absent from the cache."""
    started, popen, solve = [], subprocess.Popen, Parameters.solve
    STUDY.points[0].simulate([])

    def start(command, **options):
        process = popen(command, **options)
        started.extend([process] * (compiling._PROGRAM in command))
        return process

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(Parameters, "solve", lambda *arguments: announce() or solve(*arguments))
    return started


@pytest.mark.parametrize(("shown", "times"), [(None, 1), (True, 1), (False, 0)])
def test_without_a_terminal_one_line_says_so(shown, times, capsys):
    workers._print_once.cache_clear()
    with workers.progress_bar("Runs", 1, shown):
        announce()
        announce()
    assert capsys.readouterr().err.count(compiling.ONCE) == times


def test_the_bar_says_so_only_while_compiling(monkeypatch):
    from rich.progress import Progress

    labels = []
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setattr(Progress, "update", lambda *_, **new: labels.append(new.get("description")))
    with workers.progress_bar("Runs", 1, None):
        announce()
    assert labels[:2] == [compiling.ONCE, "Runs"]


def test_without_a_cache_the_wait_is_not_called_a_single_one(monkeypatch):
    def rate():
        return 3

    rate.__module__, told = kernels.__name__, []
    monkeypatch.setattr(cache, "folder_of", lambda module: None)
    with compiling.notices(told.append):
        kernels.kernel(rate)()
    assert told == [compiling.EVERY_TIME, None]


def test_a_second_process_needs_a_second_worker_and_changes_nothing(processes):
    alone = mimicry.run(STUDY, workers=1).runs
    assert not processes
    assert mimicry.run(STUDY, workers=2).runs.equals(alone)
    assert [process.returncode for process in processes] == [0]


def test_runs_go_on_if_it_cannot_start(processes, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert (mimicry.run(STUDY, workers=2).runs["status"] == "ok").all()


def test_none_starts_if_the_cache_is_full(processes, monkeypatch):
    monkeypatch.setattr(Parameters, "solve", lambda *_: None)
    with compiling.HeadStart(every_run(STUDY.points)) as head_start:
        assert head_start.then(abs, -1) == 1
    assert not processes


def test_it_is_ended_with_the_work(processes):
    with compiling.HeadStart([]) as head_start:
        head_start._start_process(STUDY.points[0])
    assert processes[0].returncode not in (None, 0)


def test_it_is_sent_none_of_a_user_s_own_rule():
    class Timid(mimicry.Rule):
        def chance(self, prey):
            return 0.25

        def learn(self, prey, attacked, killed):
            pass

    point = compiling._sample(every_run(STUDY.set(predator_class=Timid).points))
    assert pickle.loads(pickle.dumps(point)).parameters.predator.own_rule.name == "Pavlovian"
