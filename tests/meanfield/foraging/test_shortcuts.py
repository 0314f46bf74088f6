"""The engines' short cuts never contradict the foraging rule."""

import numpy as np
import pytest
from communities import community, random_community, random_densities
from scipy.optimize import brentq

from mimicry_abm.meanfield.foraging.attack_bounds import RANGE, bound_attacks, response_exceeds
from mimicry_abm.meanfield.foraging.encounter import (
    attacks_alternative,
    attacks_member,
    tabulate_policies,
)
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.jit.kernels import kernel


@kernel
def _decide(forager, table, prey, draw):
    if prey < forager.members:
        return attacks_member(forager, table, prey, draw)
    return attacks_alternative(forager, table, prey)


@kernel
def _bound(forager, ranges):
    bound_attacks(forager, ranges, 0.5)


def test_a_decision_is_a_draw_against_the_rules_probability():
    """A third of the communities have one mimic of fixed k, whose policies are tabulated."""
    rng = np.random.default_rng(1)
    for turn in range(900):
        k = rng.choice([rng.random(), 1e-3, 0.999], p=[0.8, 0.1, 0.1])
        forager = make_forager(random_community(rng) if turn % 3 else community(k=float(k)))
        table = tabulate_policies(forager)
        assert turn % 3 or len(table)
        for _ in range(4):
            densities = random_densities(rng, len(forager.prey))
            attack = best_policy(forager, densities).attack
            for prey in np.flatnonzero(densities):
                chance = attack[prey]
                for draw in (rng.random(), 0.999 * chance, 1.001 * chance):
                    if 1e-300 < draw < 1:
                        assert _decide(forager, table, prey, draw) == (draw < chance)


@pytest.mark.parametrize("k", [0.05, 0.5, 0.95])
def test_the_diet_switches_where_the_rule_says_even_within_a_step_of_the_table(k):
    forager = make_forager(community(k=k))
    table = tabulate_policies(forager)
    for models in np.geomspace(0.5, 50, 20):

        def gain_over_alternative(mimics, models=models):
            return best_policy(forager, [mimics, models, 0]).gain - 0.8

        switch = brentq(gain_over_alternative, 1e-3, 1e3)
        for factor in (0.9, 1 - 1e-6, 1 + 1e-6, 1.1):
            forager.prey["density"] = [switch * factor, models, 5]
            assert _decide(forager, table, 2, 0.5) == (factor < 1)


def test_bounds_hold_everywhere_in_their_box():
    rng, narrow = np.random.default_rng(2), 0
    for _ in range(400):
        forager = make_forager(random_community(rng))
        ranges = np.zeros(len(forager.prey), RANGE)
        centre, width = random_densities(rng, len(ranges)), 10 ** rng.uniform(-3, 0)
        ranges["low"], ranges["high"] = centre * (1 - width), centre * (1 + width)
        _bound(forager, ranges)
        narrow += np.all(ranges["attack_high"] - ranges["attack_low"] < 0.1)
        for _ in range(8):
            mix = rng.choice([0, 1, rng.random()], len(ranges))
            attack = best_policy(forager, ranges["low"] * (1 - mix) + ranges["high"] * mix).attack
            present = centre > 0
            assert np.all((ranges["attack_low"] - 1e-9 <= attack)[present])
            assert np.all((attack <= ranges["attack_high"] + 1e-9)[present])
    assert narrow > 200  # bounds of 0 and 1 would hold too


@kernel
def _exceeds(forager, ranges, prey, level):
    return response_exceeds(forager, ranges, prey, level)


def test_an_early_answer_on_the_functional_response_is_the_rules():
    """Half of the communities have one mimic, for which the search can end early."""
    rng = np.random.default_rng(3)
    for turn in range(300):
        recognition = str(rng.choice(["fixed", "abundance"]))
        one_mimic = community(k=rng.random() ** 0.3, recognition=recognition)
        forager = make_forager(one_mimic if turn % 2 else random_community(rng))
        ranges, densities = (
            np.zeros(len(forager.prey), RANGE),
            rng.uniform(1, 10, len(forager.prey)),
        )
        for _ in range(10):
            densities = densities * rng.lognormal(0, 0.1, len(densities))
            attack = best_policy(forager, densities).attack
            time = 1 + forager.search_rate * (densities * attack) @ forager.prey["handling"]
            prey, factor = (
                rng.integers(len(attack)),
                np.exp(rng.normal() * 10 ** rng.uniform(-6, 0)),
            )
            level = max(factor * attack[prey] / time, 1e-200)
            assert _exceeds(forager, ranges, prey, level) == (attack[prey] / time > level)
