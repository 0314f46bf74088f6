"""Events, variation, the keys of learning and ranges, in every way that a study takes keys."""

import json
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mimicry_abm import InputError, Study
from mimicry_abm.experiments.cli.options import read_study
from mimicry_abm.experiments.study import catalog

FILE = """
[event.model]
at = [20, 50]
survive = { "H. erato" = 0.5, Predator = 0.9 }
set = { "prey.model.capacity" = 2, prey."h. erato".growth = 1, k = 0.2 }

[variation."wet.years"]
keys = ['prey."H. erato".growth', "Predator.Mortality"]
cv = 0.3

[prey]
mimic = false
"H. erato" = { role = "mimic" }
"""
CULL = {"event.cull.at": 5, "event.cull.survive.model": 0.5}
RAIN = {"variation.rain.keys": ["prey.mimic.growth"], "variation.rain.cv": 0.3}
K = {"from": 0.2, "to": 0.8}


@pytest.fixture
def study():
    return Study(tomllib.loads(FILE))


def assert_round_trips(study):
    for written in (tomllib.loads(study.to_toml()), json.loads(json.dumps(study.to_dict()))):
        again = Study(written)
        assert [(p.name, p.label) for p in again.points] == [
            (p.name, p.label) for p in study.points
        ]
        assert again.ranges == study.ranges


def test_the_tables_are_read_however_keys_are_spelt(study):
    (point,) = study.points
    event = point.parameters.event["model"]
    assert event.times == [20, 50]
    assert event.survive == {"H. erato": 0.5, "predator": 0.9}
    assert event.set == {
        "prey.model.capacity": 2,
        "prey.H. erato.growth": 1,
        "prey.H. erato.k": 0.2,
    }
    keys = point.parameters.variation["wet.years"].keys
    assert keys == ["prey.H. erato.growth", "predator.mortality"]
    assert study.set({"event.model.at": np.array([20, 50])}).points[0].name == point.name
    assert_round_trips(study)


@pytest.mark.parametrize(
    "key",
    [
        "event.model.at",
        "event.model.survive.H. erato",
        "event.model.add.predator",
        "event.model.set.prey.H. erato.growth",
        "event.model.set.k",
        "variation.wet.years.cv",
        "predator.learning_rate",
        "prey.model.palatability",
    ],
)
def test_a_key_is_the_same_fixed_swept_or_in_a_table(study, key):
    fixed = [study.set({key: value}).points[0].name for value in (0.25, 0.75)]
    assert fixed[0] != fixed[1]
    for varied in (
        study.set(sweep={key: [0.25, 0.75]}),
        study.set(points=[{key: 0.25}, {key: 0.75}]),
        read_study(study, [f"{key}=[0.25, 0.75]"]),
    ):
        assert varied.keys == [key]
        assert [point.name for point in varied.points] == fixed
        assert_round_trips(varied)


def test_the_command_line_sets_lists_of_keys_and_factors():
    changes = ["variation.rain.keys=[prey.mimic.growth]", "variation.rain.factors=[1.5, 0.5]"]
    (point,) = read_study(Study(RAIN), [*changes, "variation.rain.cv=false"]).points
    assert point.parameters.variation["rain"].factors == [1.5, 0.5]


def test_false_removes_an_event_with_its_sweep():
    study = Study(event={"step": {"add": {"mimic": 1}}}, sweep={"event": {"step": {"at": [1, 2]}}})
    assert [p.name for p in study.set({"event.step": False}).points] == [Study().points[0].name]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (CULL | {"event.cull.add.modle": 1}, "event.cull.add: modle is not a species"),
        (CULL | {"event.cull.add.cull": 1}, "cull is not a species"),
        (CULL | {"event.cull.set.predator.pace": 1}, "predator.pace is not a key that an event"),
        (CULL | {"event.cull.set.capacity": 1}, "event.cull.set: capacity is not a key"),
        (CULL | {"event.cull.set.k": 2}, "prey.mimic.k = 2 is not allowed"),
        (CULL | {"event.cull.at": -1}, "event.cull.at = -1 is not allowed: it must be greater"),
        (CULL | {"event.cull.at": [1, "x"]}, "event.cull.at holds 'x', but each entry must be"),
        (CULL | {"event.cull.survive.model": 2}, "event.cull.survive.model = 2"),
        (CULL | {"sweep": {"event.cull.at": [[1, 2], [3]]}}, "one time at each point"),
        ({"event.cull": False}, "removes no event"),
        ({"event": {"at": 5}}, "[event.NAME]"),
        (RAIN | {"variation.rain.keys": "size"}, "size is not a key that can vary"),
        (RAIN | {"variation.rain.every": 1e-6}, "variation.rain makes too many changes"),
        (RAIN | {"variation.rian.cv": 1}, "did you mean variation.rain?"),
        (RAIN | {"sweep": {"variation.rain.factors": [1, 2]}}, "holds a list"),
        (CULL | {"system": "kumazawa"}, "Only sun-ke, sun-ke-ring and kikuchi"),
        ({"predator.rule": "pavlov"}, "Did you mean pavlovian?"),
        ({"predator.blur": 0}, "predator.blur = 0"),
        ({"predator.learning_rate": 2, "sweep.predator.rule": ["signal", "pavlovian"]}, "too high"),
        ({"ranges.predator.kind": K}, "ranges.predator.kind: this key cannot take every number"),
        ({"ranges.threshold": {"from": 0, "to": 5}}, "cannot take every number"),
        ({"ranges.k": {"from": 0, "to": 2}}, "ranges.k: prey.mimic.k = 2"),
        ({"ranges.k": {"from": 1, "to": 0}}, "must be less than"),
        ({"ranges.k": {"from": 0, "to": 1, "log": True}}, "needs ends above 0"),
        ({"ranges.k": K | {"step": 0.1}}, "needs from and to"),
        ({"ranges.k": [0, 1]}, "needs from and to"),
        ({"ranges.k": K, "sweep.prey.mimic.k": [0.5]}, "both ranges and sweep"),
        ({"ranges.prey.model.k": K}, "model is not a mimic"),
    ],
)
def test_bad_input_is_refused_by_name_in_one_line(keys, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        Study(keys)
    assert "\n" not in str(refusal.value)


def test_a_variation_on_a_key_that_is_always_zero_gets_a_caution():
    keys = RAIN | {"variation.rain.keys": "predator.immigration"}
    (caution,) = Study(keys).cautions()
    assert "no effect on predator.immigration, which is 0" in caution
    assert Study(keys, sweep={"predator.immigration": [0, 1]}).cautions() == []


def test_a_late_event_and_an_unused_key_of_learning_get_cautions():
    (caution,) = Study(CULL, sweep={"event.cull.at": [100, 150, 200]}).cautions()
    assert "event.cull.at = 150 is after horizon = 100" in caution
    study = Study(sweep={"predator.blur": [1, 2], "predator.rule": ["Signal", "pavlovian"]})
    assert study.cautions() == []
    assert "blur has no effect" in study.set({"predator.rule": "pavlovian"}).cautions()[0]


def test_ranges_are_kept_until_their_key_gets_values():
    study = read_study(
        "sun-ke", ["ranges.k={from=0.2, to=0.8}", "ranges.size={from=50, to=500, log=true}"]
    )
    assert study.set(seed=2).ranges == {"k": (0.2, 0.8, False), "size": (50, 500, True)}
    assert Study(ranges=study.ranges).ranges == study.ranges
    assert [point.name for point in study.points] == [Study().points[0].name]
    assert "mimicry sensitivity" in study.cautions()[0]
    assert_round_trips(study)
    assert list(study.set(k=0.3).ranges) == list(study.set(sweep={"k": [0.3]}).ranges) == ["size"]
    assert study.set(points=[{"k": 0.3, "size": 60}]).cautions() == []


@pytest.mark.parametrize("system", ["sun-ke", "sun-ke-ring", "kikuchi"])
def test_the_commented_tables_of_a_preset_work(system):
    text = catalog.presets()[system].read_text(encoding="utf-8")
    tables = text[text.index("# [event") : text.index("[sweep]")]
    study = Study(tomllib.loads(text.replace(tables, re.sub(r"(?m)^# ", "", tables))))
    assert study.points[0].parameters.random
    assert study.ranges


_WORDS = "at rate set survive add keys factors cv k model prey predator.mortality from to"
_KEYS = st.sampled_from(_WORDS.split())
_VALUES = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), _KEYS),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_KEYS, inner, max_size=2),
    max_leaves=3,
)


@given(
    st.sampled_from(["event.cull", "variation.rain", "ranges", "sweep.event.cull"]), _KEYS, _VALUES
)
def test_nonsense_is_a_study_or_an_input_error(table, key, value):
    try:
        study = Study(CULL | RAIN).set({f"{table}.{key}": value})
    except InputError as refusal:
        assert str(refusal)
    else:
        assert_round_trips(study)
