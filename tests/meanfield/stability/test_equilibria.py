"""Equilibria, continuation and cycles, against closed forms and against the ODE's own solver."""

import numpy as np
import pytest
from communities import community, random_community
from hypothesis import given, settings
from hypothesis import strategies as st

from mimicry_abm import Study
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.ode.attractors import find_attractor
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.stability.bistability import coexistence, survey_along
from mimicry_abm.meanfield.stability.continuation import Diagram, varying
from mimicry_abm.meanfield.stability.equilibria import equilibria


@pytest.fixture(scope="module")
def along_k():
    return Diagram(varying(community(), "k"), 0, 1)


def flow_multipliers(parameters, state, time):
    """The eigenvalues of the solver's own map over `time`, by central differences."""
    columns = [
        np.subtract(
            *(integrate(parameters, state + s * step, np.array([time]))[0] for s in (1, -1))
        )[: len(state)]
        for step in 1e-4 * np.eye(len(state))
    ]
    return np.sort(np.linalg.eigvals(np.transpose(columns) / 2e-4).astype(complex))


@pytest.mark.parametrize(
    ("recognition", "k", "densities", "attack"),
    [
        ("fixed", 0.3, [2.566673, 9.302693, 3.922311, 25.289873], [0.362687, 0.034023]),
        ("fixed", 0.8, [5.982358, 6.791170, 6.723382, 24.416648], [0.406913, 0.324995]),
        ("abundance", 0.0, [3.953077, 8.556794, 3.987323, 27.279208], [0.301149, 0.071875]),
        ("abundance", 0.6, [5.422199, 7.620465, 5.000504, 26.590075], [0.305228, 0.158657]),
    ],
)
def test_equilibria_match_a_separate_implementation(recognition, k, densities, attack):
    parameters = community(k=k, recognition=recognition)
    (found,) = equilibria(parameters)
    np.testing.assert_allclose(found.densities, densities, atol=2e-6)
    np.testing.assert_allclose(found.attack[:2], attack, atol=2e-6)
    multipliers = flow_multipliers(parameters, found.densities, 1.0)
    np.testing.assert_allclose(np.sort(np.exp(found.eigenvalues)), multipliers, atol=1e-4)


def test_a_sliding_equilibrium_has_a_fractional_diet_and_one_eigenvalue_fewer():
    parameters = community(predator={"mortality": 0.62, "crowding": 0.01})
    (found,) = equilibria(parameters)
    assert found.sliding and found.stable and 0 < found.attack[2] < 1
    assert found.densities[-1] == pytest.approx((0.8 - 0.62) / 0.01)  # G = v / h = μ + f P
    multipliers = flow_multipliers(parameters, found.densities, 1.0)
    np.testing.assert_allclose(np.sort([0, *np.exp(found.eigenvalues)]), multipliers, atol=2e-3)


def test_boundaries_along_k(along_k):
    kinds = [(one.kind, one.changes_stability) for one in along_k.boundaries]
    assert kinds == [("Hopf", True), ("switch", False), ("Hopf", True), ("fold", False)]
    lower, kink, upper, fold = (one.value for one in along_k.boundaries)
    assert lower == pytest.approx(0.2039, abs=1e-4)
    assert kink == pytest.approx(0.75 / 0.85, abs=1e-7)  # k (v - G h) = G h, with G = μ
    np.testing.assert_allclose(along_k.stable_ranges, [(lower, upper)], atol=1e-5)
    counts = [len(along_k.at(k)) for k in (kink - 1e-4, kink + 1e-4, fold - 1e-5, fold + 1e-5)]
    assert counts == [1, 3, 3, 1]
    for shift in (-1e-4, 1e-4):
        state = along_k.at(upper + shift)[0].densities
        growth = np.abs(flow_multipliers(community(k=upper + shift), state, 5.0)).max()
        assert (growth > 1) == (shift > 0)


def test_the_rosenzweig_macarthur_boundaries_are_exact():
    prey = {"model": {"role": "model", "value": 1.5, "initial": 1}}
    parameters = Parameters.model_validate({"prey": prey})
    diagram = Diagram(varying(parameters, "prey.model.capacity"), 0.1, 10)
    # The prey settles at μ / (s (v - μ h)) = 1, and the Hopf point is at K = 2 N + 1 / (s h).
    assert [one.kind for one in diagram.boundaries] == ["invasion", "Hopf"]
    np.testing.assert_allclose([one.value for one in diagram.boundaries], [1, 3], rtol=1e-5)
    np.testing.assert_allclose(diagram.stable_ranges, [(0.1, 3)], rtol=1e-5)


def test_a_branch_passes_through_a_diet_switch():
    diagram = Diagram(
        varying(community(predator={"crowding": 0.01}), "predator.mortality"), 0.5, 0.8
    )
    enters, leaves = diagram.boundaries
    assert (enters.equilibrium.attack[2], leaves.equilibrium.attack[2]) == pytest.approx(
        (1, 0), abs=1e-7
    )
    for boundary in diagram.boundaries:
        assert boundary.value + 0.01 * boundary.equilibrium.densities[-1] == pytest.approx(0.8)


def test_a_cycle_returns_after_its_period():
    parameters = community(k=0.1)
    cycle = find_attractor(parameters)
    orbit = integrate(parameters, cycle.state, np.linspace(0, cycle.period, 2001))[:, :4]
    assert cycle.kind == "cycle"
    np.testing.assert_allclose(orbit[-1], orbit[0], rtol=1e-4)
    np.testing.assert_allclose(orbit.min(axis=0), cycle.lowest, rtol=1e-3)
    np.testing.assert_allclose(orbit[1:].mean(axis=0), cycle.mean, rtol=1e-3)


def test_coexistence_is_found_at_the_upper_hopf_point_alone(along_k):
    ((low, high),) = coexistence(along_k, survey_along(along_k, np.array([0.1, 0.5, 0.95])))
    assert 0.887 < low < 0.888 < high == along_k.stable_ranges[0][1]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_every_equilibrium_is_at_rest_under_the_best_policy(seed):
    parameters = random_community(np.random.default_rng(seed))
    for found in equilibria(parameters):
        forager, prey = make_forager(parameters), found.densities[:-1]
        eaten = forager.search_rate * prey * found.attack
        gain = eaten @ forager.prey["value"] / (1 + eaten @ forager.prey["handling"])
        assert gain == pytest.approx(best_policy(forager, prey).gain, abs=1e-6)
        if found.stable:
            later = integrate(parameters, found.densities, np.array([2.0]))[0, : len(prey) + 1]
            np.testing.assert_allclose(later, found.densities, rtol=1e-4, atol=1e-6)


def test_a_branch_turns_the_corner_into_a_mixed_policy_and_is_traced_once():
    prey = {
        "model": {"value": -0.2},
        "mimic": {"value": 2.5},
        "co_mimic": {"role": "mimic", "value": -0.1, "k": 0.4},
    }
    parameters = Study(prey=prey).points[0].parameters
    (branch,) = Diagram(varying(parameters, "prey.mimic.k"), 0, 1).branches
    kinds = [boundary.kind for boundary in branch.boundaries]
    assert "end" not in kinds and kinds.count("switch") == 2
    assert [round(node.value, 3) for node in (branch.nodes[0], branch.nodes[-1])] == [0, 1]


@pytest.mark.parametrize("name", ["a", "z"])
def test_an_equilibrium_on_a_switch_is_found_whatever_the_order_of_the_prey(name):
    prey = {
        "batesian": {"role": "mimic", "k": 0.5},
        "second": {"role": "mimic", "k": 0.8, "handling": 0.4},
        "model": {"role": "model", "growth": 1.2},
        "other": {"role": "alternative"},
        name: {"role": "alternative", "recruitment": "logistic", "growth": 3},
    }
    parameters = type(community())(
        prey={key: table | {"initial": 4} for key, table in prey.items()},
        predator={"initial": 6, "mortality": 0.5, "breeding": 0.8, "crowding": 0.02},
    )
    rest = equilibria(parameters)[0]
    assert rest.stable and rest.sliding
    assert rest.densities[-1] == pytest.approx((0.8 * 0.8 - 0.5) / 0.02)  # b G = μ + f P
