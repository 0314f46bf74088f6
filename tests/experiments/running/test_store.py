"""Stored studies: resuming, extending, refusing, and opening old folders."""

import errno
import json
import os
import random
import shutil
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from commands import finish, start

import mimicry_abm as mimicry
from mimicry_abm.experiments.running import manifest, store, tasks
from mimicry_abm.experiments.study import identity
from mimicry_abm.experiments.study.point import Point

STUDY = mimicry.Study(size=8, horizon=10, replicates=6, sweep={"k": [0.3, 0.8]})
FORMAT_1 = Path(__file__).parents[2] / "data" / "format-1"

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def run(study, folder):
    return mimicry.run(study, folder, report=False)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}


def assert_same_results(folder, other):
    assert (folder / "runs.csv").read_bytes() == (other / "runs.csv").read_bytes()
    first, second = (
        pd.read_parquet(each / "trajectories").sort_values(["k", "replicate", "time"]).to_numpy()
        for each in (folder, other)
    )
    pd.testing.assert_frame_equal(pd.DataFrame(first), pd.DataFrame(second))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(STUDY, folder)
    return folder


@pytest.fixture
def simulated(monkeypatch):
    """Make each run a task of its own, and list the replicates as they are simulated."""
    done, simulate = [], Point.simulate

    def noting(point, indices, *rest):
        done.extend((point.label["k"], index) for index in indices)
        return simulate(point, indices, *rest)

    monkeypatch.setattr(Point, "simulate", noting)
    monkeypatch.setattr(tasks, "LONGEST", 0)
    return done


def test_extending_computes_only_what_is_missing(tmp_path, unbroken, simulated):
    run(STUDY.set(replicates=4, sweep={"k": [0.8]}), tmp_path)
    simulated.clear()
    run(STUDY, tmp_path)
    assert sorted(simulated) == [*((0.3, index) for index in range(6)), (0.8, 4), (0.8, 5)]
    assert_same_results(tmp_path, unbroken)


def test_extending_in_another_order_leaves_no_stale_report(tmp_path):
    run(STUDY.set(replicates=1, sweep={"k": [0.5], "size": [8]}), tmp_path)
    (tmp_path / "report.html").write_text("of one replicate")
    run(STUDY.set(replicates=2, sweep={"size": [8], "k": [0.5]}), tmp_path)
    assert "replicates = 2" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["chunks", "trajectories"])
@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[::-1]])
def test_a_damaged_chunk_is_recomputed(tmp_path, unbroken, simulated, kind, damage):
    run(STUDY, tmp_path)
    simulated.clear()
    victim = min((tmp_path / kind).iterdir())
    victim.write_bytes(damage(victim.read_bytes()))
    with pytest.warns(UserWarning, match="Damaged chunks"):
        run(STUDY, tmp_path)
    assert len(simulated) <= 1
    assert_same_results(tmp_path, unbroken)


@pytest.mark.parametrize("room", [0, 4, 9, 29])
def test_a_full_disk_loses_nothing(tmp_path, unbroken, simulated, monkeypatch, room):
    writes, fsync = iter(range(room)), os.fsync

    def filling(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        with pytest.raises(OSError, match="No space"):
            run(STUDY, tmp_path)
    assert len(list(tmp_path.glob("chunks/*"))) == max(room - 1, 0) // 2
    run(STUDY, tmp_path)
    assert_same_results(tmp_path, unbroken)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"predator.memory": 3}, "predator.memory is 1.0 there and 3.0 here"),
        ({"horizon": 20}, "horizon is 10.0 there and 20.0 here"),
        ({"sweep": {"k": [0.3, 0.4]}}, "it has k = 0.8"),
        ({"sweep.size": [8, 9]}, "size is 8.0 there"),
        ({"replicates": 5}, "already holds 6 replicates"),
    ],
)
def test_a_different_study_is_refused_and_changes_nothing(unbroken, change, reason):
    before = contents(unbroken)
    with pytest.raises(mimicry.InputError, match=reason):
        run(STUDY.set(change), unbroken)
    assert contents(unbroken) == before


def test_files_of_unknown_origin_are_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(mimicry.InputError, match=r"already holds runs\.csv"):
        run(STUDY, tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("version", "rows", "keys"),
    [
        (1, 2 * 4 * 4, ["k"]),
        (2, 4 * 5 * 4, ["k", "predator.rule"]),
        (3, 4 * 7 * 4, ["scenario", "k"]),
    ],
)
def test_a_stored_folder_of_each_format_opens_whole(tmp_path, version, rows, keys):
    folder = FORMAT_1.with_name(f"format-{version}")
    results = mimicry.load(shutil.copytree(folder, tmp_path / "old"))
    for name in ("runs", "summary", "contrasts") if version >= 3 else ("runs", "summary"):
        stored = (
            pd.read_csv(folder / f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        )
        found = getattr(results, name)[stored.columns]
        if (version, name) == (2, "summary"):
            # Its t limits were too narrow for the species that can return, and are corrected.
            returns = results.summary["species"].isin(results._tables.returning)
            limits = ["share_lost_low", "share_lost_high"]
            assert 0 < returns.sum() < len(returns)
            stored = stored.astype(dict.fromkeys(limits, float))
            stored.loc[returns, limits] = found.loc[returns, limits]
        pd.testing.assert_frame_equal(found, stored, check_dtype=False)
    assert len(results.trajectories) == rows
    assert len(results.individuals) == len(pd.read_parquet(folder / "individuals"))
    assert mimicry.Study(folder / "study.toml").keys == results.study.keys == keys


def test_format_3_keeps_its_scenarios_units_and_classes(tmp_path):
    results = mimicry.load(shutil.copytree(FORMAT_1.with_name("format-3"), tmp_path / "old"))
    assert results.study.control == "fixed" and results.study.unit("density") == "per km²"
    classes = results.classes
    assert classes.groupby("scenario").size().to_dict() == {"fixed": 56, "evolving": 5 * 56}
    where = ["scenario", "prey.kingsnake.k", "source", "replicate", "time"]
    totals = classes.groupby(where, sort=False)["density"].sum()
    assert totals.tolist() == pytest.approx(results.trajectories["density_kingsnake"].tolist())
    assert results.findings[0].kind == "moved_at_points"


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": manifest.FORMAT + 1}))
    for attempt in (mimicry.load, lambda folder: run(STUDY, folder)):
        with pytest.raises(mimicry.InputError, match="Upgrade mimicry-abm"):
            attempt(tmp_path)


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


LONGER = {"size": 10, "horizon": 50, "replicates": 150, "sweep": {"k": [0.4, 0.5]}}
SCRIPT = f"""
import sys, mimicry_abm
from mimicry_abm.experiments.running import tasks
tasks.LONGEST = 0.01  # so that much of the time goes on writing
mimicry_abm.run({LONGER}, sys.argv[1], workers=1, report=False)
"""


@posix
def test_kills_at_random_moments_lose_nothing(tmp_path):
    run(LONGER, tmp_path / "unbroken")
    folder, rng = tmp_path / "killed", random.Random(1)
    for sent in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        before = set(folder.glob("chunks/[!.]*"))
        process = start("-c", SCRIPT, folder)
        wait_for(lambda old=before: set(folder.glob("chunks/[!.]*")) - old, process)
        time.sleep(rng.uniform(0, 0.1))
        process.send_signal(sent)
        assert finish(process)[0] != 0
        assert before < set(folder.glob("chunks/*"))
    with pytest.warns(UserWarning, match="incomplete"):
        assert len(mimicry.load(folder).runs) < 300
    run(LONGER, folder)
    assert_same_results(folder, tmp_path / "unbroken")


@posix
def test_ctrl_c_ends_a_run_that_would_take_days_and_frees_the_folder(tmp_path):
    endless = ["--set", "size=1e4", "--set", "horizon=1e6", "--set", "record_every=1e6"]
    process = start("-m", "mimicry_abm", "run", "sun-ke", *endless, "--out", tmp_path)
    wait_for((tmp_path / "manifest.json").exists, process)
    with pytest.raises(mimicry.InputError, match="Another process"):
        run(STUDY, tmp_path)
    time.sleep(1.5)
    process.send_signal(signal.SIGINT)
    status, _, error = finish(process)
    assert (status, "Stopped" in error, "Traceback" in error) == (130, True, False)
    with manifest.locked(tmp_path):
        assert not (tmp_path / "runs.csv").exists()


def test_other_simulation_code_is_refused(unbroken, monkeypatch):
    monkeypatch.setattr(store, "simulation_code", lambda: "edited")
    with pytest.raises(mimicry.InputError, match="other simulation code"):
        run(STUDY, unbroken)


def test_the_digest_follows_a_package_to_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("mimicry_abm.abm.__path__", [str(tmp_path)])
    digests = set()
    for rate in (1, 2, 2):
        (tmp_path / "engine.py").write_text(f"rate = {rate}")
        digests.add(identity.source_digest.__wrapped__("abm"))
    assert len(digests) == 2


def test_a_format_1_folder_keeps_its_reading_of_merilaita_and_kaitala(tmp_path):
    for version, system, reading in [
        (1, "merilaita-kaitala", "inside"),
        (2, "merilaita-kaitala", None),
        (1, "sun-ke", None),
    ]:
        stored = {"format_version": version, "study": {"system": system}}
        (tmp_path / "manifest.json").write_text(json.dumps(stored))
        assert manifest.read(tmp_path)["study"].get("extra_predation") == reading


def test_an_older_folder_s_classes_are_read_as_having_no_recorded_values(tmp_path):
    wary = {"description": "Wary", "parameters": ["breeding"]}
    for version, more, values in [
        (1, {}, {}),
        (2, {"predator_classes": {"": wary}}, {"breeding": []}),
    ]:
        stored = {"format_version": version, "predator_class": "Wary", **more}
        (tmp_path / "manifest.json").write_text(json.dumps(stored))
        assert manifest.read(tmp_path)["predator_classes"][""]["values"] == values


def copy_runs(source, target):
    for kind in ("chunks", "trajectories"):
        shutil.copytree(source / kind, target / kind, dirs_exist_ok=True)


def test_runs_copied_from_another_job_count_once(tmp_path, unbroken, simulated):
    run(STUDY.set(sweep={"k": [0.3]}), tmp_path)
    copy_runs(unbroken, tmp_path)
    with pytest.raises(mimicry.InputError, match="a point that is not in this study"):
        mimicry.load(tmp_path)
    simulated.clear()
    run(STUDY, tmp_path)
    assert not simulated
    assert_same_results(tmp_path, unbroken)


def test_runs_copied_from_other_code_are_refused_and_kept(tmp_path, unbroken, monkeypatch):
    monkeypatch.setattr(store, "simulation_code", lambda: "edited")
    run(STUDY, tmp_path)
    copy_runs(unbroken, tmp_path)
    before = contents(tmp_path)
    for attempt in (mimicry.load, lambda folder: run(STUDY, folder)):
        with pytest.raises(mimicry.InputError, match="made with other code"):
            attempt(tmp_path)
    assert contents(tmp_path) == before


def test_quick_runs_share_files_however_slow_they_were_expected_to_be(
    tmp_path, unbroken, monkeypatch
):
    monkeypatch.setattr(Point, "replicate_cost", lambda point: 1e6)
    run(STUDY, tmp_path)
    assert len(list(tmp_path.glob("chunks/*"))) < 7  # of 14 tasks
    assert_same_results(tmp_path, unbroken)


def test_paths_may_start_at_home_and_stay_put_after_a_change_of_directory(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    run(STUDY, "~/results")
    assert mimicry.forecast(STUDY, "~/results").runs[0] == 0
    opened = [mimicry.load("results"), mimicry.load("~/results")]
    monkeypatch.chdir(tmp_path / "results")
    assert [len(results.trajectories) for results in opened] == [2 * 7 * 11] * 2
    with pytest.raises(mimicry.InputError, match="is not a path"):
        run(STUDY, "")


@posix
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_works_with_a_warning(tmp_path, unbroken, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.warns(UserWarning, match="has no locks"):
        run(STUDY, tmp_path)
    assert_same_results(tmp_path, unbroken)


def test_python_does_not_wait_at_exit_for_a_task_that_cannot_be_stopped():
    script = """
import time
from mimicry_abm.experiments.running.runner import Runner
with Runner({}, workers=2) as runner:
    runner.map("", lambda wait, stop: time.sleep(wait) or 1 / 0, [1000, 0])
"""
    assert "ZeroDivisionError" in finish(start("-c", script))[2]
