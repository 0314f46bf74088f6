"""The default number of workers, and workers that cannot start or whose parent is killed."""

import multiprocessing
import socket
from contextlib import closing

import joblib
import pytest
from commands import start
from joblib.externals import loky

from mimicry_abm import Study, run
from mimicry_abm.experiments.running.workers import worker_count

MESA = Study(engine="mesa", size=3, horizon=1, replicates=2)
SLURM = ("SLURM_CPUS_PER_TASK", "SLURM_STEP_NUM_TASKS", "SLURM_CPUS_ON_NODE")


@pytest.mark.parametrize(
    ("allocation", "expected"),
    [
        (("", "", ""), 64),
        (("4", "2", "8"), 4),
        (("", "", "8"), 8),
        (("", "1", "8"), 8),
        (("", "8", "8"), 1),
        (("128", "", ""), 64),
        (("many", "", "0"), 64),
    ],
)
def test_the_default_is_what_slurm_gave_this_task(allocation, expected, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    for name, value in zip(SLURM, allocation, strict=True):
        monkeypatch.setenv(name, value)
    assert worker_count(None) == expected
    assert worker_count(70) == 70


def test_inside_another_pool_s_worker_the_runs_are_done_there(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert worker_count(None) == 1
    with pytest.warns(UserWarning, match="itself a worker.*one core"):
        runs = run(MESA, workers=2).runs
    assert runs.equals(run(MESA).runs)


def test_runs_go_on_where_the_system_refuses_processes(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("no shared memory")

    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    with pytest.warns(UserWarning, match="no shared memory.*one core"):
        assert list(run(MESA, workers=2).runs["status"]) == ["ok", "ok"]


# The child holds a connection to the test, which the system closes when the child ends.
PARENT = """
import socket, sys, time
from mimicry_abm.experiments.running import compiling, workers

class Busy:
    port = None
    def simulate(self, *_):
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.recv(1)

busy = Busy()
busy.port = int(sys.argv[1])
if sys.argv[2] == "worker":
    pool = workers.Processes(1)
    pool.submit(busy.simulate, None)
else:
    import cloudpickle
    compiling.pickle = cloudpickle
    head_start = compiling.HeadStart([])
    head_start._start_process(busy)
time.sleep(240)
"""


@pytest.mark.parametrize("child", ["worker", "compiler"])
def test_a_busy_child_ends_when_its_parent_is_killed(child):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        with start("-c", PARENT, server.getsockname()[1], child) as parent:
            try:
                connection, _ = server.accept()
            finally:
                parent.kill()
            with closing(connection):
                connection.settimeout(60)
                try:
                    assert connection.recv(1) == b""
                except ConnectionResetError:  # as Windows closes it
                    assert parent.wait()
