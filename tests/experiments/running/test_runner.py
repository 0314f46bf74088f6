"""Studies from Python: their tables, and what those depend on."""

import copy
import gc
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import create_model
from scipy import stats

import mimicry_abm as mimicry
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.system import Table

STUDY = mimicry.Study(size=8, horizon=20, replicates=12, sweep={"k": [0.3, 0.5, 0.8]})
SPECIES = ["mimic", "model", "alternative", "predator"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    mimicry.run(STUDY, folder, workers=2, report=False)
    return folder


def read(path):
    return pd.read_csv(path, engine="pyarrow")  # which reads every digit


def test_runs_do_not_depend_on_the_workers(folder, tmp_path):
    mimicry.run(STUDY, tmp_path, workers=1, report=False)
    assert (tmp_path / "runs.csv").read_bytes() == (folder / "runs.csv").read_bytes()


def test_a_point_gives_the_same_runs_alone_and_in_any_sweep(folder):
    swept = mimicry.load(folder).runs.query("k == 0.8").drop(columns="k").reset_index(drop=True)
    pd.testing.assert_frame_equal(mimicry.run(STUDY.set(k=0.8)).runs, swept, check_exact=True)
    other = mimicry.run(STUDY.set(k=0.8).set(sweep={"seed": [2, 1]})).runs
    assert other["events"].tolist()[12:] == swept["events"].tolist()
    assert not other.duplicated(["events", "mean_alternative"]).any()


def test_runs_are_statistics_of_the_trajectories(folder):
    paths = pd.read_parquet(folder / "trajectories").query("source == 'abm' and time >= 4")
    by_run, runs = paths.sort_values("time").groupby(["k", "replicate"]), read(folder / "runs.csv")
    assert by_run.size().tolist() == [17] * 36
    for name in SPECIES:
        np.testing.assert_allclose(runs[f"mean_{name}"], by_run[f"density_{name}"].mean())
        np.testing.assert_array_equal(runs[f"final_{name}"], by_run[f"density_{name}"].last())
    np.testing.assert_allclose(runs["mean_attack_mimic"], by_run["attack_mimic"].mean())
    assert (runs["extinct_mimic"].notna() == (runs["final_mimic"] == 0)).all()


def test_the_summary_is_statistics_of_the_runs(folder):
    runs, summary = read(folder / "runs.csv"), read(folder / "summary.csv")
    assert summary["survivors"].between(2, 11).any()
    for row in summary.itertuples():
        own = runs[runs["k"] == row.k]
        means = own[f"mean_{row.species}"]
        kept = means[own.filter(like="extinct_").isna().all(axis=1)]
        losses = stats.binomtest(own[f"extinct_{row.species}"].count(), 12)
        assert (row.survivors, row.abm_mean_all) == pytest.approx((len(kept), means.mean()))
        assert (row.p_low, row.p_high) == pytest.approx(tuple(losses.proportion_ci()))
        assert row.p_extinct == losses.statistic
        if len(kept) > 1:
            limits = stats.ttest_1samp(kept, 0).confidence_interval()
            assert (row.abm_low, row.abm_high) == pytest.approx(tuple(limits))
    equilibrium = summary.query("k == 0.5")["ode_mean"]
    np.testing.assert_allclose(equilibrium, [4.335300, 8.329219, 4.131226, 27.404846], atol=1e-6)


def test_the_manifest_holds_the_whole_study(folder):
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["format_version"] == 3
    assert manifest["study"]["predator"]["boost"] == 2
    assert manifest["versions"]["numpy"] == np.__version__


def test_the_papers_means_come_through_a_study():
    keys = {"scheme": "paper", "start": "initial", "horizon": 240, "record_every": 0.02}
    summary = mimicry.run(mimicry.Study(k=0.4, replicates=0, **keys)).summary
    expected = [3.455194, 8.840312, 3.884270, 26.837749]
    np.testing.assert_allclose(summary["ode_mean"], expected, atol=1e-5)
    assert summary["note"].str.contains("no replicates").all()


@pytest.mark.parametrize("kind", ["holling", "full"])
@pytest.mark.parametrize("missing", ["predator", "mimic", "model"])
def test_an_absent_species_is_reported_and_counts_for_nothing(kind, missing):
    key = "predator.initial" if missing == "predator" else f"prey.{missing}.initial"
    study = mimicry.Study(size=50, horizon=5, replicates=3).set({key: 0, "predator.kind": kind})
    summary = mimicry.run(study).summary.set_index("species")
    assert "absent" in summary.at[missing, "note"]
    assert summary.loc[missing, ["p_extinct", "p_low", "p_high"]].isna().all()
    assert summary.at[missing, "abm_mean_all"] == summary.at[missing, "ode_mean"] == 0
    unexplained = summary[summary["note"].isin(["", "immigrant"])]
    assert unexplained.notna().all(axis=None)
    if missing == "predator":
        assert summary["survivors"].tolist() == [3] * 4
        assert summary["ode_mean"].tolist() == pytest.approx([10, 10, 20, 0])


def test_keep_trajectories_changes_what_is_stored_and_no_result(folder):
    results = mimicry.run(STUDY.set(keep_trajectories=2))
    assert sorted(results.trajectories["replicate"].unique()) == [-1, 0, 1]
    pd.testing.assert_frame_equal(results.summary, mimicry.load(folder).summary)


def test_an_exploding_population_ends_its_own_run():
    study = mimicry.Study(
        start="initial", size=1, horizon=1, replicates=2, predator={"kind": "holling"}
    ).set(sweep={"predator.initial": [5, 1e12]}, predator={"pace": 0.5})
    with pytest.warns(UserWarning, match="runs (exploded|failed)"):
        runs = mimicry.run(study).runs
    assert runs["status"].tolist() == ["ok", "ok", "exploded", "exploded"]


def test_one_failed_run_spares_the_others_and_is_tried_again(folder, tmp_path, monkeypatch):
    simulate = Point.simulate

    def faulty(point, indices, *rest):
        if point.label["k"] == 0.5 and 7 in indices:
            raise MemoryError("no room")
        return simulate(point, indices, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(Point, "simulate", faulty)
        with pytest.warns(UserWarning, match="replicate 7 at k = 0.5: MemoryError: no room"):
            results = mimicry.run(STUDY, tmp_path, report=False)
    assert results.runs["status"].value_counts().to_dict() == {"ok": 35, "failed": 1}
    assert results.summary.query("k == 0.5")["completed"].tolist() == [11] * 4
    mimicry.run(STUDY, tmp_path, report=False)
    assert (tmp_path / "runs.csv").read_bytes() == (folder / "runs.csv").read_bytes()


@pytest.mark.parametrize(
    ("system", "name"),
    [
        ("sun-ke", "ca54035038108877cc6c"),
        ("sun-ke-ring", "17bd5a2a4cbfbb112032"),
        ("kikuchi", "04af7d0d8038e299ee89"),
        ("kumazawa", "7602831ae0705c18b4c3"),
        ("seno-kohno", "168822c89f85c6af7f4d"),
        ("merilaita-kaitala", "f8200a2f78406491c63b"),
    ],
)
def test_points_keep_the_names_and_so_the_seeds_of_the_first_release(system, name):
    assert mimicry.Study(system).points[0].name == name


class Season(Table):
    length: float = 1


@pytest.mark.parametrize(
    ("kind", "default", "other"),
    [
        (float, 1, 2),
        (bool, False, True),
        (float | None, 1, None),
        (list[float], [], [0]),
        (tuple[str, ...], ("a",), ()),
        (dict[str, float], {}, {"a": 0}),
        (Season, Season(), Season(length=2)),
        (Season | None, None, Season()),
        (list[Season], [], [Season()]),
    ],
)
@pytest.mark.parametrize("table", ["settings", "parameters", "predator", "mimic"])
def test_a_new_key_counts_only_away_from_its_default(table, kind, default, other):
    point = STUDY.points[0]
    parameters = point.parameters

    def extended(old, **given):
        return create_model("Later", __base__=type(old), new=(kind, default))(**dict(old), **given)

    def with_key(**given):
        if table in ("settings", "parameters"):
            return replace(point, **{table: extended(getattr(point, table), **given)})
        if table == "predator":
            change = {"predator": extended(parameters.predator, **given)}
        else:
            change = {"prey": parameters.prey | {table: extended(parameters.prey[table], **given)}}
        return replace(point, parameters=parameters.model_copy(update=change))

    assert with_key().name == with_key(new=default).name == point.name != with_key(new=other).name


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_outlive_their_originals(duplicate):
    results = mimicry.run(STUDY.set(replicates=2, horizon=2), workers=1)
    summary, paths = results.summary, results._tables.trajectories(1, 2)
    twin = duplicate(results)
    del results
    gc.collect()
    pd.testing.assert_frame_equal(twin.summary, summary)
    pd.testing.assert_frame_equal(twin._tables.trajectories(1, 2), paths)
    assert len(twin.trajectories) == 3 * 3 * 3
    assert duplicate(STUDY).set(seed=2).to_dict() == STUDY.set(seed=2).to_dict()
