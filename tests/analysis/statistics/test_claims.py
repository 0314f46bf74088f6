"""Claims that are picked from many, and the intervals of contrasts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mimicry_abm.analysis.statistics.claims import Budget, could_miss, difference, spread
from mimicry_abm.analysis.statistics.contrasts import contrast
from mimicry_abm.analysis.statistics.intervals import Estimate


def losses(count, runs):
    return (np.arange(runs) < count).astype(float)


def test_the_widest_of_many_equal_risks_is_seldom_clear():
    draws = np.random.default_rng(1).binomial(100, 0.4, (200, 41))
    allowed = np.mean([spread(Budget().pairs(41).shares(hits, 100)).clear for hits in draws])
    unallowed = np.mean([spread(Budget().shares(hits, 100)).clear for hits in draws])
    assert allowed <= 0.05 < 0.5 < unallowed


@given(st.lists(st.integers(0, 30), min_size=2, max_size=8))
def test_no_difference_exceeds_what_could_be_missed(hits):
    found = spread(estimates := Budget().pairs(len(hits)).shares(hits, 30))
    assert np.ptp(estimates.value) <= found.at_most <= 1
    assert found.gap.value == pytest.approx(np.ptp(estimates.value))


def test_a_widened_interval_is_the_t_interval_at_that_level():
    found = Budget().split(20).widened(3, *stats.t.interval(0.95, 9, 3, 0.5), 9)
    assert found[1:] == pytest.approx(stats.t.interval(1 - 0.05 / 20, 9, 3, 0.5))
    assert could_miss(difference(Estimate(5, 2, 8), Estimate(4, 0, 8))) == 6


def test_a_difference_of_risks_has_newcombes_interval():
    """It squares and adds the margins of Wilson's intervals, here from SciPy."""
    for pair in (((56, 70), (48, 80)), ((0, 10), (0, 20)), ((10, 10), (0, 20))):
        limits = [stats.binomtest(*one).proportion_ci(method="wilson") for one in pair]
        (first, second), ((low, high), (other_low, other_high)) = [a / b for a, b in pair], limits
        below = np.hypot(first - low, other_high - second)
        above = np.hypot(high - first, second - other_low)
        found = contrast("risk", *(losses(*one) for one in pair), False, Budget())
        assert found == pytest.approx(first - second + np.array([0, -below, above]))


def test_a_difference_of_means_has_welchs_or_the_paired_interval():
    years, *noise = np.random.default_rng(2).normal(size=(3, 12))
    first, second = 3 * years + noise[0], 3 * years + 2 * noise[1]
    welch = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert contrast("mean", first, second, False, Budget())[1:] == pytest.approx(welch)
    paired = stats.ttest_rel(first, second).confidence_interval()
    assert contrast("mean", first, second, True, Budget())[1:] == pytest.approx(paired)


@pytest.mark.parametrize("measure", ["risk", "share_lost"])
@pytest.mark.parametrize("paired", [False, True])
def test_runs_that_are_all_alike_do_not_prove_that_nothing_differs(measure, paired):
    for runs in (np.zeros(16), np.ones(16)):
        found = contrast(measure, runs, runs, paired, Budget())
        assert found.low < -0.15 and found.high > 0.15
