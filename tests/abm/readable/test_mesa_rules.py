"""The Mesa model's rules of learning by taste, and parameters that a class declares."""

import math

import mesa
import numpy as np
import pytest
from agreement import by_taste, job
from communities import community
from hypothesis import given, settings
from hypothesis import strategies as st

from mimicry_abm import InputError, MimicryModel, Predator
from mimicry_abm.abm.readable.engine import simulate

RULES = ["signal", "pavlovian"]


def lone(rule, predator_class=Predator, **keys):
    """A model in which nothing is ever met, and one naive predator."""
    keys = {"size": 2, "seed": 1, "search_rate": 0, "mortality": 0, "crowding": 0, **keys}
    model = MimicryModel(by_taste(rule, "learning", initial=0), **keys)
    return model, predator_class(model)


def chances(predator):
    return [predator.attack_probability(prey) for prey in predator.model.prey.values()]


def recalled(rule):
    now = rule.as_now()
    return now.threshold, now.eaten, now.spent


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0, 1), st.integers(0, 8), st.floats(0, 2))
def test_pavlovian_follows_its_closed_form(rate, attacks, wait):
    model, predator = lone("pavlovian", learning_rate=rate)
    for _ in range(attacks):
        predator.learn(model.prey["mullerian"], attacked=True)
        predator.learn(model.prey["model"], attacked=False)
    model.advance_to(wait)
    learned = (0.3 - 0.5) * (1 - (1 - rate * np.array([0.24, 1, 0.4, 0])) ** attacks)
    assert chances(predator) == pytest.approx(0.5 + learned * math.exp(-0.4 * wait))


@pytest.mark.parametrize(("survival", "value", "handling"), [(0, -0.8, 1), (1, 0, 0.3)])
def test_signal_learns_from_the_outcome_and_fades(monkeypatch, survival, value, handling):
    model, predator = lone("signal", **{"prey.model.survival": survival})
    rule = predator._rule
    rule.threshold, rule.eaten, rule.spent = 1, 3, 2
    monkeypatch.setattr(model.random, "expovariate", lambda rate: 1 + 0.3 * math.log(3))
    monkeypatch.setattr(model.random, "random", lambda: 0.74)  # the chance at that signal is 0.75
    predator.meet(model.prey["model"])
    threshold = 1 - 0.7 * 0.25 * (value - 1.5 * handling) / 2.6
    assert recalled(rule) == pytest.approx((threshold, 3 + value, 2 + handling))
    rule.search(True)
    model.schedule.now, kept = 0.7, math.exp(-1)
    spent = (2 + handling) * kept + 2 * 0.7 * (1 - kept)
    assert recalled(rule) == pytest.approx((threshold * math.exp(-0.28), (3 + value) * kept, spent))


@pytest.mark.parametrize("probability", [None, 0, 0.1, 0.9, 1])
def test_attack_probability_governs_attacks_on_signals(probability):
    class Own(Predator):
        def attack_probability(self, prey):
            return super().attack_probability(prey) if probability is None else probability

    model, predator = lone("signal", Own)
    predator._rule.threshold, prey, trials = 1.5, model.prey["batesian"], 4000
    chance = predator.attack_probability(prey)
    share = sum(predator.decide(prey) for _ in range(trials)) / trials
    assert abs(share - chance) <= 4 * math.sqrt(chance * (1 - chance) / trials)


@pytest.mark.parametrize("rule", RULES)
def test_overriding_learn_switches_learning_off_and_overriding_decide_does_not(rule):
    class Rash(Predator):
        def decide(self, prey):
            return True

    class Stubborn(Rash):
        def learn(self, prey, attacked):
            pass

    for own, learns in ((Rash, True), (Stubborn, False)):
        model, predator = lone(rule, own, **{"prey.model.survival": 0})
        before = chances(predator)
        predator.meet(model.prey["model"])
        assert (chances(predator) != before) == learns
        assert predator.memory.seen == [0, 0, learns, 0]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("newborn", ["taught", "naive"])
def test_a_taught_newborn_knows_of_the_meal_that_made_it(rule, newborn):
    model, parent = lone(rule, newborn=newborn)
    naive, prey = chances(parent), model.prey["batesian"]
    parent.learn(prey, attacked=True)
    parent.attack(prey)
    assert chances(parent) != naive
    assert chances(list(model.agents)[1]) == (chances(parent) if newborn == "taught" else naive)


class Wary(Predator):
    parameters = {"n": 5, "daring": 1}

    def attack_probability(self, prey):
        return self.daring * super().attack_probability(prey)


def test_declared_parameters_have_defaults_and_can_be_set():
    class Warier(Wary):
        parameters = {"n": 9}

    for own, keys, n in [(Wary, {}, 5), (Wary, {"predator.n": 3}, 3), (Warier, {"daring": 1}, 9)]:
        model = MimicryModel(predator_class=own, size=3, seed=1, record_every=0.5, **keys)
        model.step()
        assert min(model.agents.get("age")) < 0.5 and set(model.agents.get("n")) == {n}


def test_declared_parameters_reach_batch_run_and_the_engine():
    keys = {"predator_class": [Wary], "daring": np.arange(2), "size": 2, "record_every": 0.01}
    rows = mesa.batch_run(MimicryModel, {**keys, "seed": 1}, max_steps=1, display_progress=False)
    assert [row["attack_mimic"] > 0 for row in rows] == [False, True]
    work = job(1, 1, 2, [0], predator_class=Wary, predator_values={"daring": 0})
    assert simulate(community(), work).records[0, 0, community().columns.index("attack_mimic")] == 0


@pytest.mark.parametrize("name", ["pace", "k", "size", "age", "meals", "learn", "unique_id"])
def test_a_name_that_clashes_is_refused(name):
    own = type("Own", (Predator,), {"parameters": {name: 1, "n": 1}})
    for key in (name, "n"):
        with pytest.raises(InputError, match=f"Own.parameters declares {name}"):
            MimicryModel(predator_class=own, **{key: 2})


@pytest.mark.parametrize("table", [["n"], "notes", {1: 2}, {"memory": 3, "age": 1, "n": "a note"}])
def test_an_unrelated_attribute_called_parameters_does_no_harm(table):
    own = type("Own", (Predator,), {"parameters": table, "n": 4})
    ours, plain = (MimicryModel(predator_class=c, size=2, seed=1) for c in (own, None))
    ours.advance_to(0.2)
    plain.advance_to(0.2)
    assert ours.observe() == plain.observe() and set(ours.agents.get("n")) == {4}
