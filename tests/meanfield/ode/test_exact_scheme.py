"""The exact scheme is the limit of small fixed steps, at switches and in boundary layers too."""

import numpy as np
import pytest
from communities import community, harsh_community, random_food_web

from mimicry_abm.meanfield.ode import solver


def distance(parameters, state, times, step):
    """The largest relative difference in a density between the two methods."""
    exact = solver.integrate(parameters, state, times)[:, : len(state)]
    fixed = solver.fixed_steps(parameters, state, times, step=step, grid=0)[:, : len(state)]
    return np.abs(np.log((exact + 1e-9) / (fixed + 1e-9))).max()


def food_web(seed):
    return random_food_web(np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("system", "k"),
    [("sun-ke", 0), ("sun-ke", 0.1), ("sun-ke", 0.5), ("sun-ke", 1), ("sun-ke-ring", (0.6, 0.6))],
)
def test_fixed_steps_converge_to_it_through_sliding(system, k):
    parameters, times = community(system, k=k), np.arange(1201) * 0.1
    coarse, fine = (distance(parameters, parameters.initial, times, h) for h in (2e-3, 1e-4))
    assert fine < min(5e-3, coarse / 10)  # holding the policy is an error of first order
    attack = solver.integrate(parameters, parameters.initial, times)[:, len(parameters.prey) * 2]
    assert k == 1 or ((attack > 0) & (attack < 1)).any()


def test_sliding_holds_the_gain_and_matches_the_flicker_of_fixed_steps():
    parameters, times = community(k=0.1), 200 + np.arange(100_000) * 0.002
    mimic, model, other, _, p_c, p_m, p_n, _ = solver.integrate(
        parameters, parameters.initial, times
    ).T
    sliding, time = (p_n > 0) & (p_n < 1), 1 + mimic * p_c + model * p_m
    assert (1.6 * mimic * p_c / time)[sliding] == pytest.approx(0.8, abs=1e-7)
    assert sliding.mean() == pytest.approx(0.212, abs=0.001)
    assert p_n.mean() == pytest.approx(0.9616, abs=1e-4)
    # p_n is a share of encounters. Fixed steps give a share of time, which counts handling too.
    share_of_time = p_n * (time + other) / (time + p_n * other)
    flicker = solver.fixed_steps(parameters, parameters.initial, times, step=0.002, grid=0)[:, 6]
    assert share_of_time.mean() == pytest.approx(0.9885, abs=1e-4)
    assert flicker.mean() == pytest.approx(0.9885, abs=1e-4)


def check_along_the_orbit(parameters, starts):
    """Short stretches, each begun on the exact orbit, so that chaos cannot excuse a gap."""
    path = solver.integrate(parameters, parameters.initial, np.array(starts, float))
    span = np.array([0.05, 0.25])
    later = solver.integrate(parameters, parameters.initial, np.add.outer(starts, span).ravel())
    species = len(parameters.species)
    for state, expected in zip(path, later.reshape(len(starts), 2, -1), strict=True):
        for step in (2e-4, 1e-5, 1e-6):
            fixed = solver.fixed_steps(parameters, state[:species], span, step=step, grid=0)
            if np.allclose(fixed[:, :species], expected[:, :species], rtol=5e-4, atol=1e-9):
                break
        else:
            pytest.fail(f"from {state[:species]}: {expected[:, :species]} != {fixed[:, :species]}")


@pytest.mark.parametrize("seed", range(3000, 3040))
def test_random_communities_agree_with_small_steps(seed):
    check_along_the_orbit(food_web(seed), [0, 0.5, 1, 2, 4, 8, 16])


@pytest.mark.parametrize(
    ("seed", "time"),
    [
        (
            71,
            184.1,
        ),  # a boundary layer: a perfect mimic and the model cancel, and a rare mimic decides
        (405, 11.5),  # a boundary layer: k_real is 0.99999
        (169, 8.3),  # a boundary layer: a mimic with a small k_real is worth just its handling time
        (638, 0),  # the gain rests at 0, where a worthless alternative prey is dropped
        (656, 3.4),  # sliding between two peaks at very low p_m ends
        (804, 5),  # sliding while the prey that decide it fall by many orders
        (1152, 0),  # the followed peak is overtaken just before it vanishes
        (1742, 65.7),  # sliding between always and all but never
        (3011, 0),  # a boundary layer thin enough for one step to leap over
    ],
)
def test_hard_passages(seed, time):
    check_along_the_orbit(food_web(seed), [time])


@pytest.mark.parametrize(("system", "k"), [("sun-ke", 0.1), ("sun-ke-ring", (0.8, 1))])
def test_repeating_a_closed_cycle_equals_integrating_on(system, k):
    parameters, species = community(system, k=k), 4 + (system != "sun-ke")
    state, laps = parameters.initial, []
    for _ in range(400):  # each too short to close
        state = solver.integrate(parameters, state, np.array([5.0]))[0, :species]
        laps.append(state)
    at_once = solver.integrate(parameters, parameters.initial, np.arange(1, 401) * 5.0)
    assert at_once[:, :species] == pytest.approx(np.array(laps), rel=2e-4)


def test_a_slow_invader_is_not_lost_on_a_cycle():
    newcomer = {"role": "alternative", "recruitment": "logistic", "value": -1, "growth": 0.01}
    parameters = community(k=0.95, prey={"newcomer": newcomer | {"initial": 1e-150}})
    late = solver.integrate(parameters, parameters.initial, np.array([3000.0]))[0]
    assert late[parameters.species.index("newcomer")] / 1e-150 == pytest.approx(np.exp(30), 1e-4)


@pytest.mark.parametrize(
    ("seed", "time"), [(0, 11), (19, 6), (21, 4), (28, 4), (58, 15), (131, 39), (228, 67)]
)
def test_palatable_mimics_near_k_1_are_solved_correctly(seed, time):
    parameters = harsh_community(np.random.default_rng(seed))
    check_along_the_orbit(parameters, [time, time + 0.5, time + 1])
    assert np.isfinite(parameters.starting_densities()).all()


def test_a_stiff_community_fails_after_a_bounded_amount_of_work():
    parameters = community(prey={"mimic": {"growth": 1e9}})
    with pytest.raises(ArithmeticError, match="too stiff"):
        parameters.solve(np.arange(101.0))
