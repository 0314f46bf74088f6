"""A real Dask scheduler and two worker processes on loopback."""

import os
import socket
import threading
import time

import pytest
from commands import start

import mimicry_abm as mimicry
from mimicry_abm.experiments.running import cluster, tasks
from mimicry_abm.experiments.running.workers import WorkerError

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
    monkeypatch.setattr(tasks, "LONGEST", 0.03)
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
    evolving = small.set({"sweep.prey.mimic.mutation": [0, 0.1]}, horizon=5)
    assert mimicry.run(evolving, scheduler=client).classes.equals(mimicry.run(evolving).classes)

    tiny, options = small.set(size=3, horizon=10), {"width": 0.3, "out": tmp_path / "search"}
    searched = mimicry.run_until(tiny, scheduler=client.scheduler.address, **options)
    assert searched.tables["looks"].equals(mimicry.run_until(tiny, width=0.3).tables["looks"])

    class Fixed(mimicry.Predator):
        chance = 0.25

        def attack_probability(self, prey):
            return getattr(self, "chance", 0.5)

    def attack():
        tiny = mimicry.Study(size=3, horizon=1, replicates=1)
        return mimicry.run(tiny, scheduler=client, predator_class=Fixed).runs.mean_attack_mimic[0]

    assert attack() == 0.25
    del Fixed.chance
    assert attack() == 0.5

    def downgrade():
        import mimicry_abm

        mimicry_abm.__version__ = "0.0.1"

    client.run(downgrade)
    with pytest.raises(mimicry.InputError, match=r"has mimicry-abm 0\.0\.1"):
        mimicry.run(STUDY, tmp_path / "refused", scheduler=client)
    assert not (tmp_path / "refused").exists()
    monkeypatch.setattr(cluster.Cluster, "_check_workers", lambda self: None)  # as if it came late
    with pytest.raises(mimicry.InputError, match=r"has mimicry-abm 0\.0\.1"):
        mimicry.run(small, scheduler=client)


def test_a_study_says_that_it_waits_for_workers_and_that_the_scheduler_died(tmp_path):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as scheduler:

        def close_once_it_has_tasks():
            while not scheduler.scheduler.tasks:
                time.sleep(0.01)
            scheduler.close()

        closing = threading.Thread(target=close_once_it_has_tasks, daemon=True)
        closing.start()
        with (
            pytest.warns(UserWarning, match="has no workers"),
            pytest.raises(WorkerError, match=r"scheduler has stopped.*again to resume"),
        ):
            mimicry.run(STUDY, tmp_path, scheduler=scheduler.scheduler_address)
        closing.join()


def test_a_task_that_kills_its_workers_is_explained(client_and_workers, tmp_path):
    client, _ = client_and_workers
    client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 1))

    class Fatal(mimicry.Predator):
        def __init__(self, model):
            os._exit(1)

    study = mimicry.Study(size=3, horizon=1, replicates=1, start="initial")
    with pytest.raises(WorkerError, match=r"2 Dask workers died.*again to resume"):
        mimicry.run(study, tmp_path / "out", scheduler=client, predator_class=Fatal)


def test_an_unreachable_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(mimicry.InputError, match="Cannot reach"):
            mimicry.run(STUDY, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
