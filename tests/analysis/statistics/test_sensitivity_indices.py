import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_indices import errors, ishigami, ishigami_indices
from SALib.analyze import morris as salib_morris

from mimicry_abm.analysis.statistics.sensitivity_indices import (
    morris,
    permutation_test,
    sobol,
    why_no_index,
)
from mimicry_abm.experiments.sensitivity.design import unit_design


@pytest.mark.parametrize(("noise", "replicates"), [(0, 1), (4, 2)])
def test_sobol_indices_match_ishigami(noise, replicates):
    unit = unit_design("sobol", 4, 1024, 1)
    found = sobol(ishigami(unit, noise, replicates, np.random.default_rng(1)))
    for name, exact in ishigami_indices(noise, replicates).items():
        assert errors(*found[name], exact).max() < 3.5
        assert (found[name][2] - found[name][1]).max() < 0.2


@settings(max_examples=5)
@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e3))
def test_sobol_indices_have_no_units(shift, scale):
    values = np.random.default_rng(1).normal(size=(16, 3, 2))
    assert sobol(shift + scale * values)["total"] == pytest.approx(sobol(values)["total"], abs=1e-6)


def test_a_rare_loss_leaves_room_for_an_effect():
    values = np.zeros((64, 3, 4))
    values[np.arange(12), np.arange(12) % 3, 0] = 1  # no two losses coincide
    total = sobol(values)["total"]
    assert total[0, 0] == pytest.approx(0) and total[2, 0] > 0.5


def test_morris_without_chance_is_the_usual_method():
    unit = unit_design("morris", 4, 20, 1)
    values = ishigami(unit, 0, 1, np.random.default_rng(1))
    problem = {"num_vars": 4, "names": list("abcd"), "bounds": [[0, 1]] * 4}
    usual = salib_morris.analyze(problem, unit.reshape(-1, 4), values.ravel())
    for name in ("mu", "mu_star"):
        assert morris(values, unit)[name][0, :4] == pytest.approx(np.array(usual[name]))


def test_morris_credits_chance_to_no_key():
    unit = unit_design("morris", 2, 400, 1)
    values = 10 * unit[..., :1] + np.random.default_rng(1).normal(size=(400, 3, 4))
    found = morris(values, unit)
    assert errors(*found["mu_star"][:, :2], np.array([10, 0])).max() < 3.5
    assert abs(found["mu_star"][0, 1]) < 0.2  # the usual mu* is 0.85
    assert np.isnan(found["total"][0, :2]).all()
    assert errors(*found["total"][:, 2], 0.25 / (0.25 + 100 * unit[..., 0].var())) < 3.5


def test_the_permutation_test_has_its_level_and_finds_an_effect():
    rng = np.random.default_rng(1)
    scales = rng.exponential(size=(16, 1))
    idle = [permutation_test(*(scales * rng.normal(size=(2, 16, 2))), seed) for seed in range(300)]
    assert abs(np.mean(np.array(idle) < 0.2) - 0.2) < 3.5 * np.sqrt(0.2 * 0.8 / 300)
    before, after = rng.normal(size=(2, 16, 2))
    assert permutation_test(before, after + 4, 0) < 1e-4


def test_an_output_that_hardly_varies_has_no_index():
    values = 5 + 1e-9 * np.random.default_rng(1).normal(size=(64, 3, 2))
    assert why_no_index(values) == "does not vary"
    values[:3] = 6
    assert why_no_index(values) == "varies in too few samples"
    values[:20] = 6
    assert why_no_index(values) == ""
