"""Solvers end with a clear status, and a cycle's period is its least one."""

import numpy as np
import pytest
from communities import community

from mimicry_abm import Study, stability
from mimicry_abm.experiments.ode_limit import stability as boundaries
from mimicry_abm.meanfield.ode import attractors as cycles
from mimicry_abm.meanfield.stability import bistability


def classify(amplitude):
    """A window of an oscillation of period 5, whose amplitude is a function of time."""
    times = np.linspace(0, 100, 20_000)
    angle = 2 * np.pi * times / 5 + 1
    path = 3 + amplitude(times)[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return cycles._classify(times, path, community())[0]


def test_a_slowly_changing_cycle_never_gets_a_multiple_of_its_period():
    found = [classify(lambda t, d=drift: 1 + d * t / 100) for drift in np.linspace(0, 4e-3, 81)]
    assert {one.kind for one in found} == {"cycle", "unsettled"}
    periods = [one.period for one in found if one.kind == "cycle"]
    assert periods == pytest.approx([5] * len(periods), rel=1e-3)


@pytest.mark.parametrize("loops", [2, 3, 4])
@pytest.mark.parametrize("depth", [0.005, 0.2])
def test_loops_that_differ_make_one_longer_period(loops, depth):
    found = classify(lambda t: 1 + depth * np.cos(2 * np.pi * t / (5 * loops) + 0.5))
    assert (found.kind, found.period) == ("cycle", pytest.approx(5 * loops, rel=1e-3))


def test_one_very_fast_rate_does_not_make_the_others_look_at_rest():
    parameters = community(k=0.1, prey={"alternative": {"flux": 1e10}})
    assert cycles.find_attractor(parameters).kind == "unsettled"


def test_a_stiff_competition_fails_with_its_cause():
    parameters = Study("kumazawa").set({"prey.mimic.birth": 1e10}).points[0].parameters
    with pytest.raises(ArithmeticError, match="too stiff"):
        parameters.solve(np.arange(50.0))


def test_an_orbit_that_cannot_be_solved_is_marked_in_the_survey(monkeypatch):
    def find_attractor(parameters, state, stop):
        if parameters.prey["mimic"].k > 0.59:
            raise ArithmeticError("too stiff")
        return cycles.find_attractor(parameters, state, stop)

    monkeypatch.setattr(bistability, "find_attractor", find_attractor)
    monkeypatch.setattr(boundaries, "GRID", 3)
    answer = stability("sun-ke", "k", low=0.5, high=0.6, workers=1)
    kinds = answer.tables["attractors"].query("from_initial")["kind"]
    assert kinds.tolist() == ["equilibrium", "equilibrium", "failed"]
    assert "too stiff to follow an orbit at 1 of the values" in " ".join(answer.findings)


def test_continuation_can_be_stopped(monkeypatch):
    def stopped(question, label, function, points):
        return function(points[0], np.ones(1, np.uint8))

    monkeypatch.setattr(boundaries.Question, "map", stopped)
    monkeypatch.setattr(boundaries, "_rows", lambda *_: pytest.fail("continuation went on"))
    with pytest.raises(InterruptedError):
        stability("sun-ke", "k")
