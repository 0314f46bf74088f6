"""Runs start where the ODE has settled, on the community's own time scale."""

import numpy as np
import pytest
from communities import community

import mimicry_abm as mimicry
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.meanfield.ode import solver


def in_days(k, **keys):
    prey = {"growth": 2 / 365, "handling": 365}
    return community(
        k=k,
        predator={"search_rate": 1 / 365, "mortality": 0.75 / 365},
        prey={"mimic": prey, "model": prey, "alternative": {"flux": 1 / 365, "handling": 365}},
        **keys,
    )


@pytest.mark.parametrize("scheme", ["exact", "paper"])
def test_a_community_in_days_starts_at_its_equilibrium(scheme):
    expected = [5.982358, 6.791170, 6.723382, 24.416648]
    assert in_days(0.8, scheme=scheme).starting_densities() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("k", [0.1, 0.95])
def test_a_community_in_days_starts_at_the_same_peak_of_its_cycle(k):
    expected = community(k=k).starting_densities()
    assert in_days(k).starting_densities() == pytest.approx(expected, rel=1e-4)


def test_a_slow_species_is_given_time_to_reach_its_capacity():
    slow = {"role": "alternative", "recruitment": "logistic", "value": -1, "growth": 1e-4}
    parameters = community(prey={"slow": slow | {"initial": 1e-3, "capacity": 7}})
    assert parameters.starting_densities()[parameters.species.index("slow")] == pytest.approx(7)
    assert parameters.start_settled()


def test_an_orbit_that_never_settles_is_flagged_in_the_runs_and_for_the_questions():
    # With no deaths, predators multiply for as long as prey keep arriving.
    study = mimicry.Study(size=0.01, replicates=1, horizon=1, predator={"kind": "holling"})
    study = study.set({"predator.search_rate": 1e-5, "sweep": {"predator.mortality": [0, 0.75]}})
    assert [absence_at(point).unsettled for point in study.points] == [True, False]
    assert not absence_at(study.set(start="initial").points[0]).unsettled
    with pytest.warns(UserWarning, match="Very few"):
        results = mimicry.run(study, workers=1, report=False)
    assert results.runs["unsettled_start"].tolist() == [True, False]


def test_a_stalled_orbit_is_given_up_long_before_the_whole_allowance(monkeypatch):
    regimes = []

    def make_regime(prey, make=solver.make_regime):
        regimes.append(make(prey))
        return regimes[-1]

    monkeypatch.setattr(solver, "make_regime", make_regime)
    parameters = community(start="initial", prey={"mimic": {"growth": 1e9}})
    with pytest.raises(ArithmeticError, match="too stiff"):
        parameters.solve(np.arange(101.0))
    assert regimes[-1].choice["evaluations"] < 2e6
