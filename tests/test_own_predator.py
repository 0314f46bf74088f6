"""The documented predator of one's own, and ``engine = "mesa"``, through the runner."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mimicry_abm
from mimicry_abm import InputError, MimicryModel, Study, run

PAGE = (Path(__file__).parent.parent / "docs" / "mesa.md").read_text(encoding="utf-8")
EXAMPLE = next(code for code in re.findall(r"```python\n(.*?)```", PAGE, re.S) if "Wary" in code)


@pytest.fixture(scope="module")
def example():
    names = {"__name__": "example"}
    exec(EXAMPLE, names)
    return names


def test_a_wary_predator_lets_the_complex_go_for_n_encounters(example):
    histories = {}

    class Watched(example["Wary"]):
        def learn(self, prey, attacked):
            histories.setdefault(self, []).append((prey.role, attacked))
            super().learn(prey, attacked)

    MimicryModel(k=0.9, size=10, kind="informed", predator_class=Watched, seed=1).advance_to(3)
    at_lag = dict.fromkeys(range(1, 7), 0)
    for history in histories.values():
        for i, encounter in enumerate(history):
            if encounter == ("model", True):
                for lag, (role, attacked) in enumerate(history[i + 1 : i + 7], 1):
                    at_lag[lag] += attacked and role != "alternative"
    assert [at_lag[lag] for lag in range(1, 6)] == [0] * 5
    assert at_lag[6] > 0


def test_the_runner_uses_the_class(example):
    results, study = example["results"], example["study"]
    plain = run(study.set(engine="mesa"), workers=1)
    assert (results.runs.status == "ok").all()
    assert list(results.summary.ode_mean) == list(plain.summary.ode_mean)
    assert not (results.runs.mean_attack_model == plain.runs.mean_attack_model).any()


def test_a_class_in_a_script_runs_in_worker_processes(example, tmp_path):
    assert "workers=1" in EXAMPLE
    script = EXAMPLE.replace("workers=1", "workers=2") + "results.runs.to_pickle('runs.pickle')\n"
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    environment = {**os.environ, "PYTHONPATH": str(Path(mimicry_abm.__file__).parent.parent)}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, check=True)
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "runs.pickle"), example["results"].runs)


@pytest.mark.parametrize("system", ["sun-ke-ring", "kikuchi"])
def test_both_engines_give_the_same_tables(system):
    study = Study(system, size=3, horizon=1, replicates=2, individuals=True)
    ours, theirs = (run(study.set(engine=engine), workers=1) for engine in ("mesa", "numba"))
    for name in ("runs", "summary", "trajectories", "individuals"):
        pd.testing.assert_series_equal(getattr(ours, name).dtypes, getattr(theirs, name).dtypes)
    assert (ours.runs.status == "ok").all()
    assert set(ours.individuals.replicate) == set(theirs.individuals.replicate) == {0, 1}


def test_a_model_takes_a_study():
    study = Study("kikuchi", size=4, record_every=0.5, threshold=1)
    model = MimicryModel(study, kind="informed")
    assert model.parameters == study.set({"predator.kind": "informed"}).points[0].parameters
    assert (model.size, model.settings.record_every, model.settings.threshold) == (4, 0.5, 1)
    with pytest.raises(InputError, match="sweeps 2 points"):
        MimicryModel(Study(sweep={"k": [0.1, 0.2]}))
