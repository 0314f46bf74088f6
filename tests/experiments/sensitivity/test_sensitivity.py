import importlib
import re

import numpy as np
import pandas as pd
import pytest
from known_indices import CULL, cull_indices, errors
from typer.testing import CliRunner

import mimicry_abm as mimicry
from mimicry_abm.abm.batch import Status
from mimicry_abm.experiments.cli.main import make_app
from mimicry_abm.experiments.study.point import Point

pytestmark = pytest.mark.filterwarnings("ignore:Very few individuals")
module = importlib.import_module("mimicry_abm.experiments.sensitivity.sensitivity")
STUDY = mimicry.Study(CULL, size=2, replicates=2)


def rows_of(table, output):
    return table[table["output"] == output].set_index("key")


def test_the_command_finds_known_indices_at_a_noisy_size(tmp_path):
    (file := tmp_path / "cull.toml").write_text(STUDY.to_toml())
    command = ["sensitivity", str(file), "--samples=32", "--workers=1", f"--out={tmp_path / 'o'}"]
    assert (
        "Runs to do: 320, and 160" in CliRunner().invoke(make_app(), [*command, "--dry-run"]).output
    )
    assert not (tmp_path / "o").exists()
    assert CliRunner().invoke(make_app(), command).exit_code == 0
    assert "Runs to do: 0," in CliRunner().invoke(make_app(), [*command, "--dry-run"]).output
    table = pd.read_csv(tmp_path / "o" / "sensitivity.csv")
    rows = rows_of(table, "mean_mimic")
    for name, exact in cull_indices(2, 2).items():
        own = rows.loc[list(exact), [name, f"{name}_low", f"{name}_high"]].to_numpy().T
        assert errors(*own, np.array(list(exact.values()))).max() < 3.5
    assert rows.at["predator.memory", "total"] < rows.at["chance", "total_low"]
    assert rows.at["event.cull.survive.mimic", "clear"] and not rows.at["predator.memory", "clear"]
    assert rows_of(table, "gap_mimic").at["chance", "total"] > 0.7
    absent = rows_of(table, "risk_predator")
    assert absent["total"].isna().all() and (absent["note"] == "does not vary").all()
    assert "risk_alternative" not in set(table["output"])
    page = (tmp_path / "o" / "report.html").read_text(encoding="utf-8")
    cells = re.search(r"<tr>((?!<tr>).)*>prey\.mimic\.initial</td>\s*</tr>", page, re.S)[0]
    assert "2 to 6" in cells


def test_random_events_are_chance_and_not_a_key():
    study = mimicry.Study(
        CULL | {"event": {"cull": {"rate": 1, "survive": {"mimic": 0.3}}}},
        size=100,
        replicates=2,
        ranges={"predator.memory": {"from": 1, "to": 2}},
    )
    rows = rows_of(mimicry.sensitivity(study, samples=16, workers=1).table, "mean_mimic")
    three = rows[["total", "total_low", "total_high"]].to_numpy().T
    assert errors(*three, np.array([0, 1])).max() < 3.5


def test_it_resumes_to_the_same_answer(tmp_path, monkeypatch):
    options, done, run_point = {"samples": 4, "workers": 1}, [], module.run_point
    whole = mimicry.sensitivity(STUDY, **options)

    def counted(point, stop):
        done.append(point)
        if len(done) == 12:
            raise OSError("The disk is full")
        return run_point(point, stop)

    monkeypatch.setattr(module, "run_point", counted)
    with pytest.raises(OSError):
        mimicry.sensitivity(STUDY, out=tmp_path, **options)
    before, left = len(done), module.cost(STUDY, 4, "sobol", tmp_path, 1)["deterministic_runs"]
    resumed = mimicry.sensitivity(STUDY, out=tmp_path, **options)
    assert 0 < len(done) - before == left < 20
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(resumed.tables[name], table)


def test_a_species_lost_before_the_start_is_a_loss():
    ranges = {"predator.mortality": {"from": 0.75, "to": 6}}
    study = mimicry.Study(replicates=2, size=30, horizon=1, ranges=ranges)
    answer = mimicry.sensitivity(study, samples=4, method="morris", workers=1)
    lost = answer.tables["samples"].query("lost_before_start == 'predator'")
    assert len(lost) and (lost[["risk_predator", "risk_any"]] == 1).all(axis=None)
    assert answer.findings[0].facts["counts"] == {"predator": len(lost)}


def test_failed_and_exploded_runs_are_reported(monkeypatch):
    simulate = Point.simulate

    def unreliable(point, indices, stop):
        if point.label["predator.memory"] > 5 / 25 ** (1 / 8):
            raise ArithmeticError("too stiff")
        batch = simulate(point, indices, stop)
        if point.label["predator.memory"] < 0.2 * 25 ** (1 / 8):
            batch.status[0] = Status.EXPLODED
        return batch

    monkeypatch.setattr(Point, "simulate", unreliable)
    with pytest.warns(UserWarning, match=r"failed and \d+ exploded.*too stiff"):
        answer = mimicry.sensitivity(STUDY, samples=8, workers=1)
    bad = answer.tables["samples"].query("failed + exploded > 0")
    assert bad["mean_mimic"].isna().all() and answer.findings[0].facts["points"] == len(bad)
    assert set(answer.table["samples"]) == {8 - bad["sample"].nunique()}


def test_failed_runs_are_done_again_on_resuming(tmp_path, monkeypatch):
    monkeypatch.setattr("mimicry_abm.analysis.presentation.page.write_page", lambda *_: None)
    options = {"samples": 4, "out": tmp_path, "workers": 1}
    with monkeypatch.context() as broken, pytest.warns(UserWarning, match="did not finish"):
        broken.setattr(Point, "simulate", lambda *_: 1 / 0)
        assert mimicry.sensitivity(STUDY, **options).tables["samples"]["failed"].all()
    assert not mimicry.sensitivity(STUDY, **options).tables["samples"]["failed"].any()


@pytest.mark.parametrize(
    ("events", "lost"),
    [
        ({"flood": {"rate": 1, "add": {"mimic": 1}}}, 0),
        ({"in": {"at": 0.2, "add": {"mimic": 1}}, "out": {"at": 0.4, "survive": {"mimic": 0}}}, 1),
    ],
)
def test_the_equations_lose_only_a_species_that_they_have_held(events, lost):
    study = mimicry.Study(
        CULL | {"event": events, "ranges": {"prey.model.initial": {"from": 1, "to": 2}}},
        replicates=0,
        prey={"mimic": {"initial": 0}},
    )
    samples = mimicry.sensitivity(study, samples=4, workers=1).tables["samples"]
    assert (samples["risk_mimic"] == lost).all() and not samples["risk_any"].any()


def test_the_equations_alone_at_each_point_of_a_sweep():
    study = STUDY.set(replicates=0, sweep={"prey.model.initial": [1, 2]})
    table = mimicry.sensitivity(study, samples=4, method="morris", workers=1).table
    assert not table["output"].str.startswith("gap_").any()
    for _, own in table.groupby("prey.model.initial"):
        rows = rows_of(own, "mean_mimic")
        assert list(rows.index[2:]) == ["predator.memory", "chance"]
        assert rows.at["predator.memory", "mu_star"] == rows.at["chance", "total"] == 0
        assert 0.8 <= rows.at["prey.mimic.initial", "mu_star"] <= 3.2  # 4 × the share that stays


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"ranges": {}}, {}, r"no \[ranges\]"),
        ({"replicates": 1}, {}, "Use 2 or more"),
        ({}, {"method": "fast"}, "sobol or morris"),
        ({}, {"samples": 2.5}, "whole number"),
        ({}, {"samples": 10**9}, "fewer samples"),
    ],
)
def test_bad_input_is_refused_by_name(keys, options, message):
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.sensitivity(STUDY.set(keys), **options)
