"""The documented predator of one's own, and ``engine = "mesa"``, through the runner."""

import copy
import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import ENVIRONMENT, finish, start

import mimicry_abm
from mimicry_abm import InputError, MimicryModel, Study, run
from mimicry_abm.experiments.running import own_code, tasks
from mimicry_abm.experiments.running.runner import Runner
from mimicry_abm.experiments.running.workers import WorkerError

PAGE = (Path(__file__).parents[3] / "docs" / "mesa.md").read_text(encoding="utf-8")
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


TINY = Study(size=3, horizon=1, replicates=2)
MODULE = """
import dataclasses, enum, functools
import numpy as np
import scipy.stats
import mimicry_abm
import my_settings

LEVEL = 1

class Mood(enum.Enum):
    CALM = 1
    WARY = 2

@dataclasses.dataclass
class Taste:
    weight: float = 1

@functools.cache
def helper(value):
    return value * LEVEL

def scaled(factor):
    def scale(self, value, default=1):
        return value * factor * default
    return scale

class Base(mimicry_abm.Predator):
    inherited = 1

class Mine(Base):
    table = {"chance": np.array([1.0])}
    words = {"a", "b", "c", Mood.CALM, Mood.WARY}
    taste = Taste()
    handling_times = scipy.stats.gamma(2)
    scale = scaled(1)

    @functools.cached_property
    def chance(self):
        own = self.table["chance"][0] * self.inherited * self.taste.weight
        return self.scale(helper(own)) * my_settings.LEVEL

    def attack_probability(self, prey):
        return self.chance
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's module, imported from its file, which imports another."""
    for name, source in {"my_settings": "LEVEL = 1", "my_predator": MODULE}.items():
        module = ModuleType(name)
        module.__file__ = str(tmp_path / f"{name}.py")
        Path(module.__file__).write_text(source)
        monkeypatch.setitem(sys.modules, name, module)
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    return module


@pytest.mark.parametrize(
    "change",
    [
        "Mine.table['chance'][0] = 0.5",
        "Mine.taste.weight = 0.5",
        "Base.inherited = 0.5",
        "LEVEL = 0.5",
        "my_settings.LEVEL = 0.5",
        "helper = lambda value: value / 2",
        "Mine.scale = scaled(0.5)",
        "Mine.scale.__defaults__ = (0.5,)",
    ],
)
def test_whatever_a_class_depends_on_is_sent_and_counts_as_a_change(mine, change):
    original, before = mine.Mine, own_code.describe(mine.Mine)
    exec(change, vars(mine))
    assert own_code.describe(original) != before
    sent = own_code.dumps(original)
    exec(MODULE, vars(mine))  # as a worker would import it
    mine.my_settings.LEVEL = 1
    assert object.__new__(pickle.loads(sent)).chance == 0.5


def test_an_unchanged_class_is_the_same_in_another_process(mine, tmp_path):
    script = "import my_predator, mimicry_abm.experiments.running.own_code as own\n"
    script += "print(own.describe(my_predator.Mine))"
    process = start("-c", script, cwd=tmp_path, env=ENVIRONMENT | {"PYTHONHASHSEED": "7"})
    assert finish(process)[1].strip() == own_code.describe(mine.Mine)


def test_a_folder_resumes_with_its_own_class_only_and_names_it(mine, tmp_path):
    options = {"out": tmp_path / "out", "predator_class": mine.Mine, "workers": 1, "report": False}
    run(TINY, **options)
    assert len(run(TINY.set(replicates=3), **options).runs) == 3
    answer = mimicry_abm.survival(mimicry_abm.load(tmp_path / "out"))
    page = pickle.loads(pickle.dumps(copy.deepcopy(answer))).save(tmp_path / "answer")
    assert "the class Mine (source" in page.read_text(encoding="utf-8")
    assert "Mine" in json.loads(page.with_name("manifest.json").read_bytes())["predator_class"]
    mine.LEVEL = 0.5
    with pytest.raises(InputError, match="its predator class is Mine"):
        run(TINY.set(replicates=3), **options)


@pytest.mark.parametrize(
    "change",
    [
        "import threading; Mine.lock = threading.Lock()",
        "Mine.level = lambda self: globals()['LEVEL']",
        "Mine.level = lambda self: np.loadtxt('level.txt')",
        "def level(self):\n    import my_settings\nMine.level = level",
    ],
)
def test_a_class_whose_changes_cannot_be_seen_is_not_resumed(mine, tmp_path, change):
    exec(change, vars(mine))
    options = {"out": tmp_path / "out", "predator_class": mine.Mine, "workers": 1, "report": False}
    run(TINY, **options)
    with pytest.raises(InputError, match="cannot be checked for changes"):
        run(TINY, **options)


def test_a_change_to_the_base_class_keeps_the_runs_in_this_process(mine, monkeypatch):
    monkeypatch.setattr(mimicry_abm.Predator, "inherited", 0.25, raising=False)
    del mine.Base.inherited
    with pytest.warns(UserWarning, match="Predator.inherited was set.*one core"):
        runs = run(TINY, predator_class=mine.Mine, workers=2).runs
    assert list(runs.mean_attack_mimic) == [0.25, 0.25]


def test_a_search_names_the_class_and_its_answer_can_be_pickled(mine):
    study = TINY.set(sweep={"k": [0.3, 0.5]})
    answer = mimicry_abm.safe_range(study, max_replicates=20, predator_class=mine.Mine, workers=1)
    twin = pickle.loads(pickle.dumps(answer))
    assert twin.figures().keys() == answer.figures().keys()
    assert twin._contents["predator_class"].startswith("Mine (source")


def test_a_killed_worker_is_explained():
    with pytest.raises(WorkerError, match="A worker process died"), Runner({}, workers=2) as runner:
        runner.map("", lambda item, stop: os._exit(1), [0], processes=True)


def test_what_a_class_records_has_one_schema(tmp_path, monkeypatch):
    class Recording(mimicry_abm.Predator):
        def describe(self):
            if self.model.size == 3:
                return {"fat": 1, "mark": 7, "last": None, "meals_by": {}}
            return {"fat": 0.5, "mark": "x", "last": 2, "meals_by": {"a": 1}, "extra": True}

    monkeypatch.setattr(tasks, "LONGEST", 0)
    study = TINY.set(individuals=True, sweep={"size": [3, 4]})
    for _ in range(2):
        rows = run(study, tmp_path, predator_class=Recording, workers=1, report=False).individuals
    schemas = [pq.read_schema(file) for file in (tmp_path / "individuals").iterdir()]
    assert schemas == schemas[:1] * 4
    assert set(zip(rows["size"], rows.fat, rows.mark, strict=True)) == {(3, 1, "7"), (4, 0.5, "x")}
    assert (rows.extra.isna() == (rows["size"] == 3)).all()
