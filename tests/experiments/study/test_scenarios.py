"""Named scenarios, their control, and the keys that shape only the report."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mimicry_abm as mimicry
from mimicry_abm import InputError, Study
from mimicry_abm.experiments.cli.options import read_study

DROUGHT = {"at": 2, "survive": {"model": 0.5}}
RELEASE = {"at": 1, "add": {"mimic": 1}}
RAIN = {"keys": ["prey.mimic.growth"], "cv": 0.3}
BASE = {
    "size": 30,
    "horizon": 4,
    "replicates": 3,
    "start": "initial",
    "predator": {"kind": "holling", "pace": 1},
    "event": {"drought": DROUGHT},
}
SCENARIOS = {
    "as it is": {},
    "St. Kilda": {"k": 0.9, "size": 40},
    "watered": {"event": {"drought": False}},
    "released": {"event": {"release": RELEASE}},
}
STUDY = BASE | {"scenario": SCENARIOS}


def values(point):
    return point.identity, point.parameters, point.settings


def test_a_scenario_is_the_study_with_its_changes():
    study = Study(STUDY)
    assert study.keys == ["scenario"]
    assert study.control == "as it is"
    assert study.compared == list(SCENARIOS)
    assert study.scenarios["St. Kilda"] == {"size": 40, "prey.mimic.k": 0.9}
    assert study.scenarios["watered"] == {"event.drought": False}
    assert study.varies("k")
    assert not study.varies("horizon")
    for point, changes in zip(study.points, SCENARIOS.values(), strict=True):
        assert values(point) == values(Study(BASE).set(changes).points[0])


CHANGES = {
    "k": st.sampled_from([0.2, 0.9]),
    "horizon": st.sampled_from([4, 6]),
    "predator.kind": st.sampled_from(["holling", "full"]),
    "event.drought": st.sampled_from(
        [False, {"at": [1, 3]}, {"at": False, "rate": 0.5}, {"set": {"k": 0.1}}]
    ),
    "event.release": st.just(RELEASE),
    "variation.rain": st.sampled_from([RAIN, {"keys": RAIN["keys"], "factors": [2, 0]}]),
}


@given(st.lists(st.fixed_dictionaries({}, optional=CHANGES), min_size=1, max_size=3))
@settings(derandomize=True, max_examples=30, deadline=None)
def test_any_scenarios_are_crossed_with_a_sweep_and_written_out(changes):
    named = {f"plan {n}.{n}": own | {"seed": n} for n, own in enumerate(changes)}
    study = Study(BASE, scenario=named, sweep={"size": [20, 30]})
    alone = [
        p for own in named.values() for p in Study(BASE, **own, sweep={"size": [20, 30]}).points
    ]
    assert list(map(values, study.points)) == list(map(values, alone))
    again = Study(tomllib.loads(study.to_toml()))
    assert again.points == study.points
    assert again.to_dict() == study.to_dict()


def test_a_swept_key_of_an_event_applies_only_where_the_event_is():
    study = Study(STUDY, sweep={"event.release.add.mimic": [2, 3]})
    assert study.crossed == ["event.release.add.mimic"]
    assert [p.parameters.event["release"].add["mimic"] for p in study.points[-2:]] == [2, 3]
    assert not any("release" in point.parameters.event for point in study.points[:-2])
    assert len({point.name for point in study.points}) == 8
    assert Study(study.to_dict()).points == study.points


def test_the_command_line_changes_the_study_under_its_scenarios(tmp_path):
    (file := tmp_path / "study.toml").write_text(Study(STUDY).to_toml())
    changes = [
        "size=50",
        "scenario.watered=false",
        'scenario."st. kilda".k=0.1',
        "control=Released",
    ]
    study = read_study(str(file), [*changes, "focus=[mimic, model]", "labels.k=likeness"])
    assert [point.settings.size for point in study.points] == [50, 40, 50]
    assert study.points[1].parameters.prey["mimic"].k == 0.1
    assert (study.control, study.focus) == ("released", ["mimic", "model"])
    assert study.label("k") == study.label("prey.mimic.k") == "likeness"
    assert read_study(str(file), ["scenario=false"]).keys == []


def test_a_table_of_points_is_crossed_with_scenarios_or_chooses_them():
    sites = [{"site": "fen", "sigma": 1}, {"site": "heath", "sigma": 2}]
    crossed = Study(STUDY, points=sites)
    assert crossed.names == ["fen", "heath"] * 4
    assert crossed.crossed == ["sigma"]
    chosen = Study(STUDY, points=[{"scenario": "watered", "seed": 5}])
    assert [point.label for point in chosen.points] == [{"scenario": "watered", "seed": 5}]
    for study in (crossed, chosen):
        assert Study(study.to_dict()).points == study.points


@pytest.mark.parametrize("column", ["site", "scenario"])
def test_a_row_of_a_table_of_points_may_be_the_control(column):
    rows = [{column: "grazed", "k": 0.2}, {column: "fenced", "k": 0.4}]
    study = Study(points=rows, sweep={"size": [20, 30]})
    assert (study.control, study.compared) == (None, None)
    study = study.set(control="Fenced")
    assert (study.control, study.crossed) == ("fenced", ["size"])
    assert study.compared == ["grazed", "grazed", "fenced", "fenced"]


class Wary(mimicry.Predator):
    parameters = {"caution": 0.5}


CLASSES = {"plain": None, "wary": Wary}


def test_a_scenario_may_choose_a_class():
    two = {"usual": {}, "bold": {"k": 0.2}}
    assert Study(scenario=two, predator_class=CLASSES).keys == ["scenario", "predator_class"]
    choosing = two | {"shy": {"predator_class": "Wary", "predator.caution": 0.9}}
    study = Study(scenario=choosing, predator_class=CLASSES)
    assert study.keys == ["scenario"]
    assert [point.predator_class for point in study.points] == [None, None, Wary]
    assert study.points[2].values_for(Wary) == {"caution": 0.9}
    assert Study(study.to_dict(), predator_class=CLASSES).points == study.points
    with pytest.raises(InputError, match=r"scenario\.shy: .* Did you mean wary"):
        study.set({"scenario.shy.predator_class": "warry"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scenario.new.sise": 3}, "scenario.new: sise is not a key of sun-ke. Did you mean size"),
        ({"scenario.new.k": 3}, "scenario.new: prey.mimic.k = 3 is not allowed"),
        ({"scenario.new.k": [0.1, 0.2]}, "scenario.new: prey.mimic.k takes one value"),
        ({"scenario.new.prey.model.k": 0.3}, "scenario.new: prey.model.k has no effect"),
        ({"scenario.new.prey.mimic": False}, "all scenarios have the same species"),
        ({"scenario.new.prey.mimc.k": 0.3}, "same species. Did you mean mimic?"),
        ({"scenario.new.replicates": 9}, "scenario.new: replicates cannot be varied"),
        ({"scenario.new.title": "Mine"}, "scenario.new: title belongs to the whole study"),
        ({"scenario.new.sweep.k": [0.1]}, "scenario.new: sweep belongs to the whole study"),
        ({"scenario.new.event.draught": False}, "removes no event. Did you mean drought?"),
        ({"scenario.new.predator_class": "wary"}, "needs named classes"),
        ({"scenario.new.size": 30}, "'as it is' and 'new' have the same values"),
        ({"scenario.new": 3}, "scenario.new must be a table"),
        ({"scenario.waterd": False}, "removes no scenario. Did you mean watered?"),
        ({"scenario": [{"size": 3}]}, "[scenario.NAME]"),
        ({"scenario": {" ": {}}}, "rename this scenario"),
        ({"scenarios.new.size": 3}, "Did you mean scenario?"),
        ({"sweep.k": [0.1, 0.2]}, "prey.mimic.k is in both sweep and scenario.St. Kilda"),
        ({"ranges.size": {"from": 1, "to": 9}}, "size is in both ranges and scenario.St. Kilda"),
        ({"sweep.title": ["a", "b"]}, "title belongs to the whole study"),
        ({"points": [{"scenario": "wet", "seed": 2}]}, "row 1: 'wet' is no scenario"),
        ({"control": "waterd"}, "control = 'waterd' names no scenario. Did you mean watered?"),
        ({"scenario": False, "control": "a"}, "control = 'a' has nothing to name"),
        ({"focus": ["mimc"]}, "focus: mimc is not a species of this study. Did you mean mimic?"),
        ({"focus": ["mimic", "Mimic"]}, "lists mimic twice"),
        ({"predator.focus": ["mimic"]}, "focus goes above the first [table]"),
        ({"title": ["a"]}, "title = ['a'] is not allowed"),
        ({"labels": "hawk"}, "labels is a table"),
        ({"labels.predater": "hawk"}, "labels.predater is neither a species nor a key"),
        ({"labels.prey.moth.k": "likeness"}, "no species moth"),
        ({"labels.mimic": "model"}, "would both be called 'model'"),
        ({"units.time": "day"}, "units.area is missing"),
        ({"units": {"time": "day", "aera": "ha"}}, "units.aera is not a key. Did you mean area?"),
    ],
)
def test_bad_input_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Study(STUDY).set(keys)


def test_a_scenario_that_sets_an_unused_key_gets_a_caution():
    (caution,) = Study(BASE, scenario={"a": {}, "b": {"predator.memory": 3}}).cautions()
    assert caution.startswith("scenario.b: predator.memory has no effect")


def test_scenarios_are_stored_resumed_and_extended(tmp_path):
    study = Study(STUDY, sweep={"event.release.add.mimic": [2, 3]})
    fewer = study.set({"scenario.watered": False})
    mimicry.run(fewer, tmp_path, workers=1, report=False)
    renamed = study.set(title="Again", control="released", focus="mimic", labels={"mimic": "fly"})
    assert mimicry.forecast(renamed, tmp_path)["runs"].item() == 6
    mimicry.run(renamed, tmp_path, workers=1, report=False)
    results = mimicry.load(tmp_path)
    assert results.study.to_dict() == renamed.to_dict()
    for table in (results.runs, results.trajectories):
        own = table[table["scenario"] == "St. Kilda"].drop(columns="scenario")
        assert set(own["event.release.add.mimic"]) == {2, 3}
    alone = mimicry.run(Study(BASE, **SCENARIOS["St. Kilda"]), workers=1).runs
    own = results.runs[results.runs["scenario"] == "St. Kilda"]
    assert own["mean_mimic"].tolist() == 2 * alone["mean_mimic"].tolist()


def test_a_question_keeps_its_runs_when_only_the_report_s_keys_change(tmp_path, monkeypatch):
    monkeypatch.setattr("mimicry_abm.analysis.presentation.page.write_page", lambda *_: None)

    def ask(study):
        answer = mimicry.run_until(study, species="mimic", width=0.5, out=tmp_path, workers=1)
        return answer.table, {path: path.stat().st_mtime_ns for path in tmp_path.glob("chunks/*")}

    study = Study(BASE, scenario={"as it is": {}, "watered": {"event.drought.at": 3}})
    table, chunks = ask(study)
    again, kept = ask(study.set(title="Flies", control="watered", labels={"mimic": "fly"}))
    assert kept == chunks
    assert again["replicates"].tolist() == table["replicates"].tolist()
    assert table["scenario"].tolist() == ["as it is", "watered"]
    with pytest.raises(InputError, match=r"scenario\.watered\.size is not set there"):
        ask(study.set({"scenario.watered.size": 20}))


class Nester(mimicry.Predator):
    parameters = {"breeding": "spring"}


def test_a_class_keeps_a_parameter_whose_name_became_a_key():
    for source in (Study(), Study().to_dict()):
        (point,) = Study(source, predator_class=Nester).points
        assert point.values_for(Nester) == {}
    study = Study(predator_class=Nester, sweep={"predator.breeding": ["autumn"]})
    assert study.points[0].values_for(Nester) == {"breeding": "autumn"}
    assert study.points[0].parameters.predator.breeding == 1
    assert study.cautions() == []


def test_species_may_have_the_names_of_the_new_keys():
    prey = {name: {"role": "mimic"} for name in ("scenario", "control", "title", "units")}
    study = Study(prey=prey, focus="control", labels={"scenario": "moth"}, scenario={"title": {}})
    assert (study.focus, study.label("scenario"), study.control) == (["control"], "moth", "title")
    assert Study(tomllib.loads(study.to_toml())).points == study.points


class Fixed(mimicry.Rule):
    parameters = {"memory": 3}

    def chance(self, prey):
        return 1 / self.memory

    def learn(self, prey, attacked, killed):
        pass


def test_a_rule_stands_beside_a_built_in_one_and_has_its_own_defaults():
    classes = {"built-in": None, "fixed": Fixed}
    study = Study("field", scenario={"mine": {"predator_class": "fixed"}}, predator_class=classes)
    rules = [point.parameters.predator.own_rule for point in study.points]
    assert [rule and rule.values for rule in rules] == [None, None, None, {"memory": 3}]
    assert not any(point.on_mesa for point in study.points)
    assert study.set(ranges={"predator.memory": {"from": 1, "to": 4.5}}).ranges


def test_a_user_s_rule_never_runs_unnoticed_under_the_name_of_a_built_in_one():
    signal = {"usual": {}, "by signal": {"predator.rule": "signal"}}
    with pytest.raises(InputError, match=r"by signal sets predator\.rule, but .* follow Fixed"):
        Study(scenario=signal, predator_class=Fixed)
    classes = {"built-in": None, "fixed": Fixed}
    for keys in ({"scenario": signal}, {"sweep.predator.rule": ["signal", "pavlovian"]}):
        (caution,) = Study(keys, predator_class=classes).cautions()
        assert "predator.rule has no effect on Fixed" in caution
    one_each = signal | {"mine": {"predator_class": "fixed"}}
    assert Study(scenario=one_each, predator_class=classes).cautions() == []
