"""Every ODE reads any change of counts that the table of events states."""

import numpy as np
import pytest
from communities import community
from scipy.integrate import solve_ivp

from mimicry_abm.meanfield.large_size import compartments
from mimicry_abm.meanfield.large_size.extended import solve_extended
from mimicry_abm.meanfield.rates import dynamics
from mimicry_abm.meanfield.rates.events import Event
from mimicry_abm.meanfield.stability.equilibria import equilibria

YOUNG, ADULT, FOOD, PREDATOR = range(4)
TABLE = [
    Event("birth into another class", {YOUNG: +2}, 0.4, (ADULT,)),
    Event("growing up", {YOUNG: -1, ADULT: +1}, 0.7, (YOUNG,)),
    Event("cannibalism, with the victim second", {YOUNG: -1}, 0.05, (ADULT, YOUNG)),
    Event("two become one", {ADULT: -2, FOOD: +1}, 0.02, (ADULT, ADULT)),
    Event("fright", {FOOD: -1}, 0.1, (FOOD, PREDATOR)),
    Event("predators are drawn in", {PREDATOR: +1}, 0.03, (FOOD,)),
    Event("death", {PREDATOR: -1}, 0.5, (PREDATOR,)),
]
TIMES = np.linspace(0, 2, 5)


def by_hand(_, state):
    young, adults, food, predators = state
    return [
        0.8 * adults - 0.7 * young - 0.05 * adults * young,
        0.7 * young - 0.04 * adults**2,
        0.02 * adults**2 - 0.1 * food * predators,
        0.03 * food - 0.5 * predators,
    ]


@pytest.fixture(autouse=True)
def own_table(monkeypatch):
    for reader in (dynamics, compartments):
        monkeypatch.setattr(reader, "demographic_events", lambda _: TABLE)


def unhunted(**keys):
    return community(start="initial", predator={"search_rate": 0, "kind": "holling"}, **keys)


@pytest.mark.parametrize("method", ["exact", "paper", "extended"])
def test_the_orbit_is_that_of_the_equations_written_by_hand(method):
    start = unhunted().initial
    expected = solve_ivp(by_hand, (0, 2), start, t_eval=TIMES, rtol=1e-10, atol=1e-12).y.T
    if method == "extended":
        found = solve_extended(unhunted(), start, TIMES).densities
    else:
        found = unhunted(scheme=method).solve(TIMES)[:, :4]
    assert found == pytest.approx(expected, rel=1e-6)


def test_an_event_that_changes_two_counts_makes_their_noise_covary():
    state = np.array([3.0, 5, 2, 1])
    noise = compartments.diffusion(compartments.make_process(unhunted()), state)
    assert noise[YOUNG, ADULT] == pytest.approx(-0.7 * 3)
    assert noise[ADULT, FOOD] == pytest.approx(-2 * 0.02 * 25)
    assert noise[YOUNG, YOUNG] == pytest.approx(4 * 0.4 * 5 + 0.7 * 3 + 0.05 * 15)


def test_what_cannot_be_read_is_refused():
    with pytest.raises(ValueError, match="its own kind"):
        equilibria(unhunted())
    with pytest.raises(ValueError, match="scales differ"):
        Event("mixed", {FOOD: -1, PREDATOR: +1}, 1).rate_in_counts([100, 100, 100, 10])
