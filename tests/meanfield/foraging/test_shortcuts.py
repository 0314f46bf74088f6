"""The engines' short cuts never contradict the foraging rule."""

import numpy as np
import pytest
from communities import community, random_community, random_densities
from scipy.optimize import brentq

from mimicry_abm.meanfield.foraging import encounter, estimates, rule, trial
from mimicry_abm.meanfield.foraging.attack_bounds import (
    bound_responses,
    make_bounds,
    response_exceeds,
)
from mimicry_abm.meanfield.foraging.estimates import make_tables
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.one_mimic import UNSURE
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.jit.kernels import kernel
from mimicry_abm.meanfield.ode.system import Parameters


def random_ring(rng):
    """Up to 20 mimics. In most, the poorer the mimic the more it is worth, which gives one peak."""
    count = rng.choice([1, 2, 3, 20])
    k = np.sort(rng.choice([0, 1, *rng.random(30)], count))
    worth = np.sort(rng.uniform(-1, 3, count))[::-1]
    if rng.random() < 0.3:
        worth = rng.permutation(worth)
    prey = {"model": {"role": "model", "value": rng.choice([0, -1.0])}}
    for j, handling in enumerate(rng.uniform(0.5, 1.5, count)):
        prey[f"m{j}"] = {"role": "mimic", "k": k[j], "value": worth[j] * handling}
        prey[f"m{j}"]["handling"] = handling
    for i in range(rng.integers(0, 4)):
        prey[f"a{i}"] = {"role": "alternative", "value": rng.uniform(-0.2, 1.5)}
    keys = {"recognition": str(rng.choice(["fixed", "abundance"])), "sigma": rng.uniform(0.2, 2)}
    predator = {"search_rate": 10 ** rng.uniform(-1, 1)}
    return Parameters.model_validate({"prey": prey, "predator": predator, **keys})


def foragers(seed, count):
    """Random communities of three sorts, each with densities that are scattered or alike."""
    rng = np.random.default_rng(seed)
    for turn in range(count):
        k = float(rng.choice([rng.random(), 1e-3, 0.999], p=[0.8, 0.1, 0.1]))
        if turn % 5 == 0:
            parameters = community(k=k, recognition=str(rng.choice(["fixed", "abundance"])))
        else:
            parameters = random_community(rng) if turn % 5 < 3 else random_ring(rng)
        forager = make_forager(parameters)
        densities = random_densities(rng, len(forager.prey))
        if rng.random() < 0.5:
            densities = rng.uniform(1, 10, len(densities))
            densities[: forager.members - 1] /= forager.members - 1 or 1
        yield rng, forager, densities


def responses(forager, densities):
    attack = best_policy(forager, densities).attack
    return attack / (1 + forager.search_rate * (densities * attack) @ forager.prey["handling"])


@kernel
def _decide(forager, tables, prey, draw):
    if prey >= forager.members:
        return encounter.attacks_alternative(forager, tables, prey)
    if len(tables.policies) > 0:
        return encounter.attacks_one_of_two(forager, tables, prey, draw)
    return encounter.attacks_member(forager, tables, prey, -np.log(draw))


@kernel
def _estimate(forager, tables, prey, draw):
    return estimates.attacks_member(forager, tables, prey, -np.log(draw))


def test_a_decision_is_a_draw_against_the_rules_probability():
    """Draws close to the probability test the margins of the tables, and the rest their use."""
    estimated = 0
    for rng, forager, densities in foragers(1, 1500):
        tables, attack = make_tables(forager), best_policy(forager, densities).attack
        for prey in rng.permutation(np.flatnonzero(densities))[:4]:
            chance = attack[prey]
            for draw in chance * np.exp(rng.normal(size=6) * np.geomspace(1e-5, 1, 6)):
                if 1e-300 < draw < 1:
                    assert _decide(forager, tables, prey, draw) == (draw < chance)
            draw = rng.random()
            assert _decide(forager, tables, prey, draw) == (draw < chance)
            estimated += prey < forager.members and _estimate(forager, tables, prey, draw) != UNSURE
    assert estimated > 1500


def test_the_diet_switches_where_the_rule_says():
    """An alternative prey whose v / h is close to the best gain without it."""
    for rng, forager, densities in foragers(4, 1500):
        if len(densities) > forager.members:
            last, densities[-1] = forager.prey[-1], 0
            gain, tables = best_policy(forager, densities).gain, make_tables(forager)
            forager.prey["density"][-1] = 5
            for margin in rng.normal(size=6) * np.geomspace(1e-6, 1, 6):
                last["value"] = (gain + margin * max(abs(gain), 1e-3)) * last["handling"]
                assert _decide(forager, tables, len(densities) - 1, 0.5) == (margin > 0)


@pytest.mark.parametrize("k", [0.05, 0.5, 0.95])
def test_with_one_mimic_it_does_so_even_within_a_step_of_the_table(k):
    forager = make_forager(community(k=k))
    tables = make_tables(forager)
    assert len(tables.policies)
    for models in np.geomspace(0.5, 50, 20):

        def gain_over_alternative(mimics, models=models):
            return best_policy(forager, [mimics, models, 0]).gain - 0.8

        switch = brentq(gain_over_alternative, 1e-3, 1e3)
        for factor in (0.9, 1 - 1e-6, 1 + 1e-6, 1.1):
            forager.prey["density"] = [switch * factor, models, 5]
            assert _decide(forager, tables, 2, 0.5) == (factor < 1)


@kernel
def _try(forager, log_p_model):
    """A trial's gain, bound on the gain and error. The forager is left with the optimum."""
    rule.recognise(forager)
    trial.rank(forager)
    tried = trial.try_policy(forager, log_p_model)
    trial.optimise(forager)
    return tried.gain, tried.most_gain, tried.error


def test_the_best_policy_is_as_near_to_a_trial_as_it_says():
    bounded = 0
    for rng, forager, densities in foragers(5, 1500):
        best = best_policy(forager, densities)
        on_model = best.attack[forager.members - 1]
        tried = min(np.log(max(on_model, 1e-9)) + rng.normal() * 10 ** rng.uniform(-3, 0.5), 0)
        gain, most_gain, error = _try(forager, tried)
        assert gain <= best.gain + 1e-12
        if error < 1:
            assert best.gain <= most_gain + 1e-12
            assert abs(np.log(on_model) - tried) <= 1e-7 - np.log1p(-error)
            bounded += error > 0
        assert forager.prey["attack"] == pytest.approx(best.attack, abs=1e-7)
    assert bounded > 200


@kernel
def _bound(forager, bounds):
    bound_responses(forager, bounds)


def test_bounds_hold_everywhere_in_their_box():
    narrow = 0
    for rng, forager, centre in foragers(2, 1000):
        bounds, width = make_bounds(len(centre)), 10 ** rng.uniform(-3, 0)
        ranges = bounds.ranges
        ranges["low"], ranges["high"] = centre * (1 - width), centre * (1 + width)
        bounds.guess[0] = rng.uniform(0, 1), -rng.exponential(2)
        for _ in range(rng.integers(1, 4)):  # each starts from the one before
            _bound(forager, bounds)
        least, most = ranges["least_response"][centre > 0], ranges["most_response"][centre > 0]
        narrow += np.all(most - least <= 0.1 * most)
        for _ in range(8):
            mix = rng.choice([0, 1, rng.random()], len(ranges))
            found = responses(forager, ranges["low"] * (1 - mix) + ranges["high"] * mix)[centre > 0]
            assert np.all((least <= found * (1 + 1e-7)) & (found <= most * (1 + 1e-7)))
    assert narrow > 300  # bounds of 0 and 1 would hold too


@kernel
def _exceeds(forager, bounds, prey, level):
    return response_exceeds(forager, bounds, prey, level)


def test_an_early_answer_on_the_functional_response_is_the_rules():
    for rng, forager, densities in foragers(3, 600):
        bounds = make_bounds(len(densities))
        for _ in range(10):
            densities = densities * rng.lognormal(0, 0.05, len(densities))
            prey = rng.integers(len(densities))
            response = responses(forager, densities)[prey]
            level = max(response * np.exp(rng.normal() * 10 ** rng.uniform(-5, 0)), 1e-200)
            if densities[prey] > 0:
                assert _exceeds(forager, bounds, prey, level) == (response > level)
