"""The growth of rare mutants, against a separate simulator and against mutants in the ODE."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mimicry_abm import Study
from mimicry_abm.meanfield.ode.attractors import find_attractor
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.stability import invasion
from mimicry_abm.meanfield.stability.invasion import (
    MUTANTS,
    RESIDENTS,
    resident_at,
    sign_changes,
    singular_between,
)


def community(mimic=(), **keys):
    return Study(prey={"mimic": dict(mimic)}).set(keys).points[0].parameters


@pytest.mark.parametrize(
    ("cost", "k", "gradient", "fitness", "tolerance"),
    [
        (0.5, 0.5, 1.76731, {0.4: -0.20832, 0.6: 0.15009, 1: 0.39015}, 1e-4),
        (1, 0.5, 0.77022, {0.4: -0.1031, 0.6: 0.05523, 1: -0.01319}, 1e-4),
        (0, 0.9, 0.13126, {0.5: -0.05663, 1: 0.0129}, 2e-3),
    ],
)
def test_fitness_and_gradient_match_a_separate_simulator(cost, k, gradient, fitness, tolerance):
    resident = resident_at(community({"cost": cost}), k)
    assert resident.cycles == (cost == 0) and not resident.lost
    assert resident.gradient == pytest.approx(gradient, abs=tolerance)
    assert {one: resident.fitness(one) for one in fitness} == pytest.approx(fitness, abs=tolerance)


@pytest.mark.parametrize(("cost", "k"), [(0.5, 0.77667), (1, 0.59619)])
def test_the_singular_k_matches_it_too(cost, k):
    found = singular_between(community({"cost": cost}), k - 0.004, k + 0.006)
    assert found.k == pytest.approx(k, abs=1e-4)
    assert found.attracting and found.uninvadable and np.isnan(found.distant_invader)


@pytest.mark.parametrize(
    ("k", "keys"),
    [
        (0.5, {"recognition": "abundance"}),
        (0.9, {"prey.mimic.survival": 0.2, "prey.mimic.handling_survived": 0.3}),
        (0.4, {"prey.mimic.value": -0.1, "prey.model.value": 0.9, "predator.search_rate": 0.5}),
    ],
)
def test_a_rare_second_mimic_grows_at_the_fitness(k, keys):
    """Its capacity and competition make it share the resident's crowding."""
    study = Study(prey={"mimic": {"k": k, "cost": 0.05, "cost_power": 2}}).set(keys)
    resident = resident_at(study.points[0].parameters, k)
    mutant = study.to_dict()["prey"]["mimic"] | {"k": 0.7, "competition": {"mimic": 1}}
    both = study.set({"prey.mutant": mutant}).points[0].parameters
    period = resident.attractor.period if resident.attractor.kind == "cycle" else 1
    rows = integrate(both, np.insert(resident.attractor.state, 1, 1e-9), np.array([0, period]))
    growth = np.log(rows[1, 1] / rows[0, 1]) / period
    assert resident.fitness(0.7) == pytest.approx(growth, abs=1e-4) and abs(growth) > 1e-3


@settings(max_examples=8)
@given(st.floats(0.3, 0.95), st.sampled_from([0, 0.2]), st.floats(1, 3))
def test_fitness_is_concave_and_has_the_gradient_as_its_slope(k, cost, power):
    resident = resident_at(community({"cost": cost, "cost_power": power}), k)
    below, own, above = (resident.fitness(k + step) for step in (-1e-3, 0, 1e-3))
    assert own == 0 and (cost or resident.gradient >= 0)
    assert resident.gradient == pytest.approx((above - below) / 2e-3, abs=1e-4)
    assert resident.curvature == pytest.approx((above + below) / 1e-6, rel=1e-3)
    assert (np.diff([resident.fitness(one) for one in MUTANTS[1:]], 2) < 0).all()


def test_a_flat_stretch_is_no_change_of_sign():
    assert resident_at(community(predator={"initial": 0}), 0.5).gradient == 0
    gradients = np.ones(len(RESIDENTS))
    gradients[10:20], gradients[20:30], gradients[30], gradients[50] = 0, -1, 0, np.nan
    gradients[51:] = -1
    assert sign_changes(gradients) == [(0.3, 0.32)]


def test_a_resident_that_dies_out_slowly_is_lost_and_does_not_cycle():
    """At k = 0.73 its cost is 2.002, and its growth rate is 2."""
    resident = resident_at(community({"cost": 2.2, "cost_power": 0.3}), 0.73)
    assert resident.lost and not resident.cycles
    assert not find_attractor(resident.parameters).oscillates


def test_a_jump_between_attractors_is_not_singular(monkeypatch):
    cheap, dear = community({"cost": 0.5}), community({"cost": 1})
    monkeypatch.setattr(
        invasion, "resident_at", lambda _, k, stop: resident_at(cheap if k < 0.703 else dear, k)
    )
    assert singular_between(cheap, 0.7, 0.71) is None
