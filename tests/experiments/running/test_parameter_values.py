"""The values of a user's own parameters are recorded with the results."""

import json

import mimicry_abm
from mimicry_abm import Study, load, run
from mimicry_abm.experiments.running import own_predator


class Fussy(mimicry_abm.Predator):
    parameters = {"Fuss": 0.375, "patience": 2, "diet": "mixed", "curve": lambda x: x}


def test_defaults_and_given_values_reach_the_manifest_and_a_later_report(tmp_path):
    study = Study(size=3, horizon=1, replicates=1, predator_class=Fussy)
    study = study.set({"predator.diet": "moths"}, sweep={"predator.patience": [4, 6]})
    run(study, tmp_path, workers=1, report=False)
    stored = json.loads((tmp_path / "manifest.json").read_bytes())["predator_classes"][""]
    assert stored["values"] == {
        "Fuss": [0.375],
        "patience": [4, 6],
        "diet": ["moths"],
        "curve": ["<function Fussy.<lambda>>"],
    }
    (note,) = own_predator.note(load(tmp_path)._described)
    assert "Fuss = 0.375; patience = 4, 6; diet = moths" in note


def test_each_class_has_its_own_values_and_an_attribute_comes_before_a_default():
    class Fussier(Fussy):
        Fuss = 0.875

    classes = {"fussy": Fussy, "fussier": Fussier, "built-in": None}
    study = own_predator.with_predator(Study(), classes)
    fuss = [own_predator.parameter_values(study, name).get("Fuss") for name in classes]
    assert fuss == [[0.375], [0.875], None]
