"""Several classes of predator in one study, and the parameters that they declare."""

import pickle

import pandas as pd
import pytest

import mimicry_abm as mimicry

TINY = {"size": 5, "horizon": 1, "replicates": 2, "predator": {"kind": "informed", "pace": 1}}
QUIET = {"workers": 1, "report": False}
pytestmark = pytest.mark.filterwarnings("ignore:Very few")


class Steady(mimicry.Predator):
    parameters = {"Chance": 0.5}

    def attack_probability(self, prey):
        return self.Chance


class Unchanged(mimicry.Predator):
    pass


def test_classes_share_a_study_that_opens_without_them(tmp_path):
    classes = {"built-in": None, "same": Unchanged, "steady": Steady}
    study = TINY | {"sweep": {"predator.chance": [0.25, 1]}}
    results = mimicry.run(study, tmp_path, predator_class=classes, **QUIET)
    runs = dict(list(results.runs.groupby("predator_class")))
    assert runs["steady"]["mean_attack_model"].tolist() == [0.25, 0.25, 1, 1]
    assert runs["built-in"]["events"].tolist() == runs["same"]["events"].tolist()
    assert set(results.trajectories["predator_class"]) == set(classes)

    loaded = pickle.loads(pickle.dumps(mimicry.load(tmp_path)))
    pd.testing.assert_frame_equal(loaded.summary, results.summary)
    assert set(mimicry.survival(loaded).table["predator_class"]) == set(classes)
    with pytest.raises(mimicry.InputError, match="Give them again"):
        mimicry.run(loaded.study)
    again = mimicry.run(loaded.study.set(replicates=3), tmp_path, predator_class=classes, **QUIET)
    assert len(again.runs) == 18
    with pytest.raises(mimicry.InputError, match="its predator class is"):
        mimicry.run(study, tmp_path, predator_class=classes | {"same": Steady}, **QUIET)


def test_a_study_keeps_its_class_and_values():
    study = mimicry.Study(TINY, predator_class=Steady, predator={"chance": 0.125}).set(k=0.3)
    assert study.to_dict()["predator"]["chance"] == 0.125
    assert mimicry.MimicryModel(study).observe()["attack_mimic"] == 0.125
    assert set(mimicry.run(study, **QUIET).runs["mean_attack_mimic"]) == {0.125}
    with pytest.raises(mimicry.InputError, match="only the built-in predator"):
        mimicry.gap(study.set(replicates=4))


def test_a_search_compares_classes():
    classes = {"built-in": None, "steady": Steady}
    answer = mimicry.run_until(TINY, predator_class=classes, max_replicates=2, workers=1)
    assert answer.table["predator_class"].tolist() == list(classes)


@pytest.mark.parametrize(
    ("keys", "classes", "message"),
    [
        ({"predator.chance": 1}, None, "declare it in the class's `parameters`"),
        ({"predator.chanse": 1}, Steady, "Did you mean predator.chance"),
        ({"predator.chance": "high"}, Steady, "must be a finite number"),
        ({"predator.chance": [0, 1]}, Steady, r"use \[sweep\]"),
        ({"predator_class": "os.system"}, None, "never runs code"),
        ({}, {}, "a different name for each class"),
        ({}, {"mine": int}, "must be a subclass"),
    ],
)
def test_bad_classes_and_keys_are_refused(keys, classes, message):
    with pytest.raises(mimicry.InputError, match=message):
        mimicry.Study(keys, predator_class=classes)
