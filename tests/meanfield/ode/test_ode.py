"""Both schemes against values from separate implementations of the papers' equations."""

import numpy as np
import pytest
from communities import community, random_food_web

from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.ode import solver


def run(parameters, times):
    return solver.integrate(parameters, parameters.initial, np.asarray(times, float))


def kikuchi(flux, k=0.5):
    return community("kikuchi", k=k, prey={"alternative": {"flux": flux}})


@pytest.mark.parametrize(
    ("k", "means"),
    [
        (0.1, [1.112922, 9.892689, 5.352537, 19.737872]),
        (0.4, [3.455194, 8.840312, 3.884270, 26.837749]),
        (0.7, [6.007325, 7.523646, 6.115082, 24.778467]),
        (0.9, [6.424702, 6.483198, 11.990404, 14.177886]),
        (1.0, [6.295916, 6.295916, 12.869029, 13.545898]),
    ],
)
def test_paper_scheme_means(k, means):
    rows = community(k=k, scheme="paper", start="initial").solve(np.arange(12_001) * 0.02)
    assert rows[2400:, :4].mean(axis=0) == pytest.approx(means, abs=1e-5)


@pytest.mark.parametrize(
    ("recognition", "k", "expected"),  # densities, p_c, p_m, p_n, k_real
    [
        ("fixed", 0.3, [2.566673, 9.302693, 3.922311, 25.289873, 0.362687, 0.034023, 1, 0.3]),
        ("fixed", 0.5, [4.335300, 8.329219, 4.131226, 27.404846, 0.294946, 0.086993, 1, 0.5]),
        ("fixed", 0.8, [5.982358, 6.791170, 6.723382, 24.416648, 0.406913, 0.324995, 1, 0.8]),
        ("abundance", 0, [3.953077, 8.556794, 3.987323, 27.279208, 0.301149, 0.071875, 1, 0.45584]),
        (
            "abundance",
            0.6,
            [5.422199, 7.620465, 5.000504, 26.590075, 0.305228, 0.158657, 1, 0.64459],
        ),
    ],
)
def test_equilibria(recognition, k, expected):
    rows = community(k=k, recognition=recognition).solve(np.array([0.0, 100]))
    assert rows[:, :8] == pytest.approx(np.array([expected] * 2), abs=5.1e-7)


@pytest.mark.parametrize("scheme", ["paper", "exact"])
@pytest.mark.parametrize(
    ("k", "expected"),
    [
        ((0.2, 0.6), [4.8825, 6.1045, 7.0346, 4.1780, 33.5342]),
        ((0.5, 0.6), [4.6167, 4.9212, 5.9764, 5.3055, 32.2429]),
        ((0.6, 0.8), [4.6847, 5.2410, 5.7391, 5.3826, 32.1923]),
    ],
)
def test_two_mimic_equilibria(scheme, k, expected):
    found = community("sun-ke-ring", k=k, scheme=scheme).starting_densities()
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("scheme", ["paper", "exact"])
@pytest.mark.parametrize("k", [(0.6, 0.6), (0.6, 0.2), (0.8, 1.0)])
def test_two_mimic_cycles_drop_the_alternative_prey_at_times(scheme, k):
    rows = run(community("sun-ke-ring", k=k, scheme=scheme), 1000 + np.arange(2000) * 0.1)
    assert rows[:, 4].var() > 10
    assert 0.5 < rows[:, 8].mean() < 0.99


@pytest.mark.parametrize(
    ("flux", "expected"),  # densities, p_c
    [
        (0.2, [6.1212, 7.2835, 3.0589, 9.4938, 0.7004]),
        (0.6, [5.0519, 7.0418, 5.3209, 14.8863, 0.5979]),
        (2.0, [3.6900, 7.3657, 7.9634, 28.6773, 0.4175]),
    ],
)
def test_kikuchi_equilibria(flux, expected):
    assert run(kikuchi(flux), [3000])[0, :5] == pytest.approx(expected, abs=5.1e-5)


def test_kikuchi_model_is_scarcest_near_an_influx_of_0_6():
    fluxes = np.arange(1, 21) / 10
    models = [kikuchi(flux).starting_densities()[1] for flux in fluxes]
    assert fluxes[np.argmin(models)] == 0.6


@pytest.mark.parametrize(
    ("flux", "cycles"), [(0.2, False), (0.4, True), (1, True), (1.5, True), (2, False)]
)
def test_kikuchi_good_mimicry_cycles_at_middling_influx(flux, cycles):
    swing = np.ptp(run(kikuchi(flux, k=0.7), 3000 + np.arange(200))[:, 3])
    assert swing > 0.1 if cycles else swing < 1e-6


def test_kikuchi_perfect_mimicry_is_wiped_out_by_a_high_influx():
    state = kikuchi(3, k=1).starting_densities()
    assert state[:2].tolist() == [0, 0]
    assert state[2] == pytest.approx(0.75 / (0.7 - 0.75 * 0.84))


def test_the_paper_scheme_takes_the_best_grid_point_at_every_step():
    rng = np.random.default_rng(2)
    for _ in range(60):
        parameters, points = random_food_web(rng), int(rng.choice([10, 300]))
        forager, prey = make_forager(parameters), len(parameters.prey)
        rows = solver.fixed_steps(
            parameters, parameters.initial, np.arange(300) * 0.005, step=0.005, grid=points
        )
        met, attack = forager.search_rate * rows[:, :prey], rows[:, prey + 1 : 2 * prey + 1]
        value, time = met * forager.prey["value"], met * forager.prey["handling"]
        gain = (value * attack).sum(axis=1) / (1 + (time * attack).sum(axis=1))
        k = np.column_stack([rows[:, 2 * prey + 1 :], np.ones(len(rows))])
        options = (np.arange(points + 1) / points)[:, None, None] ** k
        net, members = value - gain[:, None] * time, forager.members
        # No policy gains more than G exactly when none has a surplus above G.
        best = (options * net[:, :members]).sum(axis=2).max(axis=0)
        assert np.all(best + net[:, members:].clip(0).sum(axis=1) <= gain + 1e-11)
        places = attack[:, members - 1] * points
        assert places == pytest.approx(places.round(), abs=1e-9)
        assert attack[:, :members] == pytest.approx(attack[:, [members - 1]] ** k, abs=1e-12)


@pytest.mark.parametrize("scheme", ["paper", "exact"])
def test_rates_are_kikuchis_equations(scheme):
    parameters = community(
        "kikuchi",
        scheme=scheme,
        predator={"crowding": 0.02, "search_rate": 0.8},
        prey={
            "mimic": {"competition": {"model": 0.2}},
            "model": {"competition": {"mimic": 0.3}, "survival": 0.4, "handling_survived": 0.1}
            | {"value": -0.5},
        },
    )
    c, m, n, predators = state = np.array([4.0, 7, 6, 9])
    p_c, p_m, x = best_policy(make_forager(parameters), state[:3]).attack
    time = 1 + 0.8 * (x * n * 0.84 + c * p_c + m * p_m * (0.4 * 0.1 + 0.6 * 0.2))
    gain = 0.8 * (x * n * 0.7 + c * p_c - 0.6 * m * p_m * 0.5) / time
    expected = [
        2 * c * (10 - c - 0.2 * m) / 10 - 0.8 * predators * c * p_c / time,
        2 * m * (10 - m - 0.3 * c) / 10 - 0.6 * 0.8 * predators * m * p_m / time,
        20 - n - 0.8 * predators * x * n / time,
        predators * (gain - 0.75 - 0.02 * predators),
    ]
    times = np.array([1e-7])
    if scheme == "paper":
        later = solver.fixed_steps(parameters, state, times, step=1e-7, grid=0)
    else:
        later = solver.integrate(parameters, state, times)
    assert (later[0, :4] - state) / 1e-7 == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("scheme", ["paper", "exact"])
def test_without_predators_prey_follow_their_closed_forms(scheme):
    prey = {"alternative": {"initial": 0}}
    times = np.arange(41.0)
    rows = run(community(scheme=scheme, predator={"initial": 0}, prey=prey), times)
    assert rows[:, 0] == pytest.approx(10 / (1 + 9 * np.exp(-2 * times)), rel=1e-7)
    assert rows[:, 2] == pytest.approx(20 * (1 - np.exp(-times)), rel=1e-7)
    assert not rows[:, 3].any()


@pytest.mark.parametrize("scheme", ["paper", "exact"])
def test_on_a_cycle_runs_start_at_a_peak_of_the_complex(scheme):
    parameters = community(k=0.95, scheme=scheme)
    total = parameters.solve(np.arange(5000) * 0.02)[:, :2].sum(axis=1)
    assert np.ptp(total) > 1
    assert total[0] == pytest.approx(total.max(), rel=1e-5)


def test_rates_too_fast_for_the_paper_scheme_name_the_fix():
    with pytest.raises(ArithmeticError, match='scheme = "exact"'):
        run(community(scheme="paper", prey={"mimic": {"growth": 1000}}), [10])


@pytest.mark.parametrize("scheme", ["paper", "exact"])
def test_a_run_can_be_stopped(scheme):
    parameters = community(scheme=scheme)
    with pytest.raises(InterruptedError):
        solver.integrate(parameters, parameters.initial, np.array([1e9]), np.ones(1, np.uint8))
