"""A user's `Rule` gives the same process in both engines, and runs in every question."""

from pathlib import Path

import own_rules
import pandas as pd
import pytest
from agreement import by_taste, disagreements, job, statistics, with_changes
from commands import finish, start
from own_rules import Copy, Toxin

import mimicry_abm as mimicry
from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.own.checks import with_rule
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.abm.readable import engine as readable

RUN = {"size": 4, "times": [0, 0.4, 1.5], "threshold": 2, "individuals": True}
pytestmark = pytest.mark.filterwarnings("ignore:Very few")


class Informed(mimicry.Rule):
    """It records all that it is told of the last prey, so that the engines must agree on each."""

    state = dict.fromkeys(("k", "member", "value", "handling", "taste", "density", "g"), 0)
    state |= {"killed": 0, "time": 0, "taught": mimicry.per_prey(0)}

    def chance(self, prey):
        return 1 / (1 + prey.density)

    def learn(self, prey, attacked, killed):
        self.k, self.member, self.value = prey.k, prey.in_complex, prey.value
        self.handling, self.taste, self.density = prey.handling, prey.palatability, prey.density
        self.g, self.killed = prey.resemblance[0], killed

    def fade(self, elapsed):
        self.time += elapsed

    def educate(self, prey, chance):
        self.taught[prey.index] = chance * prey.density


def ring(rule, changing=False, **values):
    """With two mimics, search images and prey that survive attacks."""
    parameters = by_taste("pavlovian", naive_attack=0.7)
    parameters = with_changes(parameters) if changing else parameters
    return parameters if rule is None else with_rule(parameters, OwnRule.of(rule, values))


@pytest.mark.parametrize("engine", [compiled, readable], ids=["compiled", "mesa"])
@pytest.mark.parametrize("changing", [False, True])
def test_a_copy_of_pavlovian_gives_the_very_same_runs(engine, changing):
    copy = ring(Copy, changing, learning_rate=0.7, forgetting=0.4, naive_attack=0.7)
    ours, theirs = (statistics(engine, p, job(10, 1, **RUN)) for p in (ring(None, changing), copy))
    pd.testing.assert_frame_equal(theirs[ours.columns], ours, rtol=1e-6)


@pytest.mark.parametrize(("rule", "changing"), [(Toxin, False), (Toxin, True), (Informed, True)])
def test_a_rule_agrees_between_the_engines(rule, changing):
    sample = statistics(readable, ring(rule, changing), job(100, 1, **RUN))
    reference = statistics(compiled, ring(rule, changing), job(600, 2, **RUN))
    assert disagreements(sample, reference) == {}
    if rule is Toxin:
        wrong = statistics(compiled, ring(rule, changing, clearance=2.0), job(600, 2, **RUN))
        assert disagreements(sample, wrong)


class Fussy(mimicry.Rule):
    """With `appetite` 0 it starves, which no built-in predator does here."""

    parameters = {"appetite": 0.0}

    def chance(self, prey):
        return self.appetite * (prey.index == 2)

    def learn(self, prey, attacked, killed):
        pass


STARVING = {"size": 20, "horizon": 30, "replicates": 8, "sweep": {"k": [0.5, 0.6]}}
PREDATOR = {"species": "predator", "predator_class": Fussy, "workers": 1}


def test_every_question_runs_the_rule_and_not_the_built_in_predator():
    assert (mimicry.run_until(STARVING, max_replicates=8, **PREDATOR).table["estimate"] == 1).all()
    assert mimicry.rare_extinction(STARVING, trees=10, **PREDATOR).table["risk"].min() > 0.99
    for question in (mimicry.risk_map, mimicry.safe_range, mimicry.safe_size):
        options = {"largest": 40} if question is mimicry.safe_size else {}
        study = STARVING | ({"sweep.size": [20, 30]} if question is mimicry.risk_map else {})
        answer = question(study, **PREDATOR, **options)
        risks = pd.concat(table["risk"] for table in answer.tables.values() if "risk" in table)
        assert (risks.dropna() == 1).all() and risks.notna().any()
    curves = mimicry.survival(STARVING, predator_class=Fussy, workers=1).table
    assert (curves.query("loss_of == 'predator'")["risk"] == 1).all()
    fed = mimicry.Study("arena", predator_class=Fussy, sweep={"predator.appetite": [0, 0.25]})
    outcomes = mimicry.arena(fed, predators=5, encounters=20, workers=1).tables["predators"]
    assert set(outcomes["attack"]) == {0, 0.25}
    ranges = {"predator.appetite": {"from": 0, "to": 1}, "k": {"from": 0.3, "to": 0.7}}
    study = {"size": 20, "horizon": 10, "replicates": 2, "ranges": ranges}
    points = mimicry.sensitivity(study, samples=16, predator_class=Fussy, workers=1).tables[
        "samples"
    ]
    assert points["predator.appetite"].corr(points["mean_predator"]) > 0.5


SCRIPT = """
import distributed, mimicry_abm as mimicry
from simulated_trials import study_of, trials

SHARE = 0.25
def share():
    return SHARE

class Mine(mimicry.Rule):
    parameters = {"scale": 1.0}
    def chance(self, prey):
        return self.scale * share()
    def learn(self, prey, attacked, killed):
        pass

def chances(engine, **where):
    study = {"size": 10, "horizon": 0.2, "record_every": 0.1, "replicates": 2, "engine": engine}
    runs = mimicry.run(study, predator_class=Mine, report=False, **where).runs
    return set(runs["mean_attack_model"].round(9))

if __name__ == "__main__":
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        for SHARE in (0.25, 0.75):
            assert chances("numba", workers=2) == chances("numba", scheduler=client) == {SHARE}
        assert chances("mesa", workers=2) == {0.75}
        study = study_of(["predator.scale"], predator_class=Mine)
        here, there = (
            mimicry.fit(study, trials(5, 10, 1)[0], resamples=50, **where).table
            for where in ({"workers": 2}, {"scheduler": client})
        )
        assert here.equals(there)
"""


def test_a_scripts_rule_runs_as_it_now_is_on_threads_processes_and_dask(tmp_path):
    pytest.importorskip("distributed")
    support = f"import sys; sys.path.append({str(Path(own_rules.__file__).parent)!r})"
    (script := tmp_path / "script.py").write_text(support + SCRIPT)
    status, _, error = finish(start(script, cwd=tmp_path))
    assert status == 0, error
