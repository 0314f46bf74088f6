"""Given the same encounters, the two engines' rules learn the same."""

import numba
import numpy as np
import pytest
from agreement import by_taste, changed
from own_rules import Copy, Toxin

from mimicry_abm import MimicryModel, Predator
from mimicry_abm.abm.compiled import rules
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.jit.steps import known_to_numba

LOOK = 0.6  # under `signal`, the chance of an attack at the signal that each member shows


class Spectator(Predator):
    """It learns from its attacks, which have no other effect."""

    def eat(self, prey):
        pass

    def handle(self, catch):
        pass


@numba.njit(error_model="numpy")
def compiled_encounter(rule, knowledge, forager, attention, times, prey, attacked, killed, look):
    rules.fade(rule, knowledge, times[0], True, attention, forager)
    rules.learn(rule, knowledge, prey, attacked, killed, look)
    rules.fade(rule, knowledge, times[1], False, attention, forager)
    rules.policy(rule, knowledge, forager)


def encounters(count=60):
    """Each with its times of search and of handling. Only prey that can survive ever do."""
    rng = np.random.default_rng(1)
    for prey in rng.integers(4, size=count).tolist():
        attacked = bool(rng.random() < 0.7)
        killed = attacked and (prey < 2 or bool(rng.random() < 0.5))
        yield rng.exponential(0.1, 2), prey, attacked, killed, rng.uniform(0.2, 2, 4)


def in_mesa(model):
    predator, every_prey = Spectator(model), list(model.prey.values())
    if predator.traits.learns_by_taste and predator.traits.founders == "educated":
        predator._educate(model.parameters.initial[:-1].tolist())
    for times, index, attacked, killed, attention in encounters():
        predator._search(attention.tolist())
        model.schedule.now += times[0]
        predator._rule._seen = model.now, LOOK
        predator.learn(every_prey[index], attacked)
        if attacked:
            model.random.random = lambda killed=killed: 0.999 if killed else 0.0
            predator.attack(every_prey[index])
        predator._search(None)
        model.schedule.now += times[1]
        row = predator.describe()
        state = [value for key, value in row.items() if key.startswith("state_")]
        if predator.traits.rule == "signal":
            now = predator._rule.as_now()
            state = [now.threshold, now.eaten, now.spent]
        elif not predator.traits.learns_by_taste:
            state = predator.beliefs()
        yield [*(row[f"attack_{name}"] for name in model.prey), *state]


def in_compiled_code(parameters):
    rule, _, knowledge = rules.make_rule(parameters, parameters, parameters.initial[:-1])
    forager, predator = make_forager(parameters), parameters.predator
    for times, prey, attacked, killed, attention in encounters():
        look = LOOK if prey < len(parameters.members) else 1.0
        with known_to_numba():
            compiled_encounter(
                rule, knowledge, forager, attention, times, prey, attacked, killed, look
            )
        state = knowledge.tolist() if predator.own_rule else []
        if predator.rule == "signal":
            state = knowledge[["threshold", "eaten", "spent"]][0].tolist()
        elif not predator.learns_by_taste:
            state = forager.prey["density"].tolist()
        yield [*forager.prey["attack"].tolist(), *state]


def model_of(rule, own=None, **keys):
    parameters = by_taste(rule, "learning", initial=0, naive_attack=0.8, **keys)
    values = {"learning_rate": 0.7, "forgetting": 0.4, "naive_attack": 0.8} if own is Copy else {}
    return MimicryModel(parameters, predator_class=own, size=1, seed=1, **values)


def differ(model, parameters):
    ours, theirs = list(in_mesa(model)), list(in_compiled_code(parameters))
    assert np.ptp(ours, axis=0).max() > 0.2
    return not np.allclose(ours, theirs, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("rule", "own", "keys"),
    [
        ("densities", None, {}),
        ("densities", None, {"learn_from": "attacks"}),
        ("signal", None, {}),
        ("signal", None, {"founders": "naive"}),
        ("pavlovian", None, {}),
        ("pavlovian", None, {"founders": "naive"}),
        ("pavlovian", Toxin, {}),
        ("pavlovian", Copy, {}),
    ],
)
def test_both_engines_learn_the_same(rule, own, keys):
    model = model_of(rule, own, **keys)
    assert not differ(model, model.parameters)


@pytest.mark.parametrize(
    ("rule", "key"),
    [
        ("signal", "prey.model.handling_survived"),
        ("signal", "predator.forgetting"),
        ("pavlovian", "predator.naive_attack"),
        ("pavlovian", "prey.mullerian.palatability"),
        ("densities", "predator.memory"),
    ],
)
def test_a_rule_that_misread_one_key_would_be_noticed(rule, key):
    model = model_of(rule)
    assert differ(model, changed(model.parameters, {key: 0.9 * model.parameters.value_of(key)}))


@pytest.mark.parametrize("founders", ["educated", "naive"])
def test_a_users_copy_of_pavlovian_learns_as_it_does(founders):
    copy = np.array(list(in_mesa(model_of("pavlovian", Copy, founders=founders))))
    built_in = list(in_compiled_code(model_of("pavlovian", founders=founders).parameters))
    assert copy[:, :4] == pytest.approx(np.array(built_in))
