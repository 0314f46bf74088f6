"""A user's `Rule` in studies, and classes that declare the name of a later key."""

import pytest
from own_rules import Copy, Toxin

import mimicry_abm as mimicry

TINY = {"size": 10, "horizon": 1, "replicates": 2, "start": "initial"}
QUIET = {"workers": 1, "report": False}
pytestmark = pytest.mark.filterwarnings("ignore:Very few")


def test_a_copy_of_pavlovian_gives_its_runs_and_the_folder_opens_without_it(tmp_path):
    study = TINY | {"system": "sun-ke-ring", "individuals": True, "predator.rule": "pavlovian"}
    study |= {"predator.naive_attack": 0.9, "sweep.predator.learning_rate": [0.2, 0.6]}
    results = mimicry.run(study, tmp_path, predator_class={"ours": None, "copy": Copy}, **QUIET)
    runs = dict(list(results.runs.groupby("predator_class")))
    assert runs["copy"]["events"].tolist() == runs["ours"]["events"].tolist()
    assert runs["copy"]["events"].nunique() == 4
    each = results.individuals.query("predator_class == 'copy'")
    assert each["state_p_model"].tolist() == each["attack_model"].tolist()

    point = mimicry.load(tmp_path).study.points[-1]
    values = {"learning_rate": 0.6, "forgetting": 0.02, "naive_attack": 0.9}
    assert point.parameters.predator.own_rule == ("Copy", None, values)
    with pytest.raises(mimicry.InputError, match="its predator class is"):
        mimicry.run(study, tmp_path, predator_class={"ours": None, "copy": Toxin}, **QUIET)


class Subclass(mimicry.Predator):
    parameters = {"naive_attack": 7, "breeding": "never"}


@pytest.mark.parametrize(
    ("classes", "on_mesa"),
    [
        ({"a": None}, [True]),
        ({"a": None, "b": Toxin}, [False, False]),
        ({"a": None, "b": Toxin, "c": Subclass}, [True, True, True]),
    ],
)
def test_the_engine_decides_unless_there_is_a_subclass_or_no_rule(classes, on_mesa):
    assert [point.on_mesa for point in mimicry.Study(predator_class=classes).points] == on_mesa


def test_a_rules_default_is_its_own_even_where_the_name_is_built_in():
    slow = type("Slow", (Copy,), {"parameters": {"learning_rate": 0.01, "prior": -1.0}})
    study = mimicry.Study(predator_class=slow, predator={"prior": -2})
    for same in (study, mimicry.Study(study.to_dict(), predator_class=slow)):
        values = mimicry.MimicryModel(same, size=1).parameters.predator.own_rule.values
        assert (values["learning_rate"], values["prior"]) == (0.01, -2)


def test_a_rule_needs_predators_that_learn():
    with pytest.raises(mimicry.InputError, match="do not learn"):
        mimicry.Study(predator={"kind": "informed"}, predator_class=Toxin)


@pytest.mark.parametrize("keys", [{}, {"naive_attack": 30, "breeding": "always"}])
def test_a_subclass_keeps_a_name_that_became_a_key(tmp_path, keys):
    study = mimicry.Study(
        TINY, size=3, horizon=0.1, record_every=0.1, predator={"rule": "pavlovian"}
    )
    study = mimicry.Study(study.to_dict(), predator=keys, predator_class=Subclass)
    expected = Subclass.parameters | keys
    direct = mimicry.MimicryModel(predator_class=Subclass, size=3, **keys)
    for model in (mimicry.MimicryModel(study), direct):
        predator = next(iter(model.agents))
        assert {name: getattr(predator, name) for name in expected} == expected
        assert (predator.traits.naive_attack, predator.traits.breeding) == (0.5, 1)
    mimicry.run(study, tmp_path, **QUIET)
    point = mimicry.load(tmp_path).study.points[0]
    assert point.predator_values == keys and point.parameters.predator.breeding == 1
    with pytest.raises(mimicry.InputError, match="cannot change with time"):
        study.set({"variation.year": {"keys": ["predator.breeding"], "factors": [1, 0]}})


@pytest.mark.parametrize(("own", "value"), [(Toxin, "alpha = 0.3"), (Subclass, "naive_attack = 7")])
def test_a_study_file_names_the_class_that_it_cannot_hold(own, value):
    text = mimicry.Study(predator_class=own).to_toml()
    comment = " ".join(line[2:] for line in text.splitlines() if line.startswith("#"))
    assert text.startswith("#") and own.__name__ in comment and value in comment


def test_failed_runs_are_counted_among_the_simulations():
    certain = type("Certain", (Toxin,), {"chance": lambda self, prey: 2})
    with pytest.warns(UserWarning, match="2 of 2 runs failed.*returned 2 for"):
        mimicry.run(TINY | {"engine": "mesa"}, predator_class=certain, **QUIET)
