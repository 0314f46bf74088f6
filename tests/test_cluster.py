"""A real Dask scheduler and two worker processes on loopback."""

import socket
import threading
import time

import pytest
from commands import start

import mimicry_abm as mimicry
from mimicry_abm.experiments import cluster, tasks

distributed = pytest.importorskip("distributed")

STUDY = mimicry.Study(size=10, horizon=50, replicates=100, sweep={"k": [0.4, 0.5]})


@pytest.fixture
def client_and_workers(tmp_path):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with (
        distributed.LocalCluster(**options) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        flags = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = ["-m", "distributed.cli.dask_worker", scheduler.scheduler_address, *flags]
        workers = [start(*command, cwd=tmp_path, stdout=None, stderr=None) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_runs_and_refuses_another_version(
    client_and_workers, tmp_path, monkeypatch
):
    client, workers = client_and_workers
    mimicry.run(STUDY, tmp_path / "here", report=False)
    monkeypatch.setattr(tasks, "_LONGEST", 0.03)
    stored_at_kill = []

    def kill_one_midway():
        while len(stored := list(tmp_path.glob("there/chunks/[!.]*"))) < 3:
            time.sleep(0.005)
        workers[0].kill()
        stored_at_kill.append(len(stored))

    threading.Thread(target=kill_one_midway, daemon=True).start()
    mimicry.run(STUDY, tmp_path / "there", scheduler=client.scheduler.address, report=False)
    assert stored_at_kill[0] < len(list(tmp_path.glob("there/chunks/*"))) / 2
    assert (tmp_path / "there/runs.csv").read_bytes() == (tmp_path / "here/runs.csv").read_bytes()
    small = STUDY.set(replicates=2)
    assert mimicry.run(small, scheduler=client).runs.equals(mimicry.run(small).runs)

    def downgrade():
        import mimicry_abm
        from mimicry_abm.experiments.cluster import build

        mimicry_abm.__version__ = "0.0.1"
        build.cache_clear()

    client.run(downgrade)
    with pytest.raises(mimicry.InputError, match=r"has mimicry-abm 0\.0\.1"):
        mimicry.run(STUDY, tmp_path / "refused", scheduler=client)
    assert not (tmp_path / "refused").exists()
    monkeypatch.setattr(cluster.Cluster, "_check_workers", lambda self: None)  # as if it came late
    with pytest.raises(mimicry.InputError, match=r"has mimicry-abm 0\.0\.1"):
        mimicry.run(small, scheduler=client)


def test_an_unreachable_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(mimicry.InputError, match="Cannot reach"):
            mimicry.run(STUDY, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
