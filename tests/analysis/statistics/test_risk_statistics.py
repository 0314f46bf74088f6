"""Survival curves, sequential tests and the weights of splitting, on numbers alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mimicry_abm.analysis.statistics import gaffke, intervals, stopping, survival_curves
from mimicry_abm.analysis.statistics.intervals import share_limits
from mimicry_abm.analysis.statistics.outcomes import Outcomes
from mimicry_abm.analysis.statistics.sequential_tests import (
    SAFE,
    UNDECIDED,
    UNSAFE,
    Crossing,
    LossCount,
    verdict,
)
from mimicry_abm.analysis.statistics.splitting import tree_interval
from mimicry_abm.experiments.extinction.splitting import reweigh

quick = settings(derandomize=True, max_examples=40, deadline=None)
lives = st.lists(st.tuples(st.integers(0, 10), st.booleans()), min_size=1, max_size=30)


@quick
@given(lives)
def test_the_curve_is_kaplan_meiers_and_lies_within_its_limits(runs):
    times, died = map(np.array, zip(*runs, strict=True))
    curve = survival_curves.survival_curve(times, died)
    reference = stats.ecdf(stats.CensoredData.right_censored(times, ~died)).sf
    assert curve.survival == pytest.approx(reference.evaluate(curve.time))
    assert (curve.low <= curve.survival + 1e-12).all()
    assert (curve.survival <= curve.high + 1e-12).all()
    mean = survival_curves.restricted_mean(curve, 10, int((died | (times == 10)).sum()))
    assert np.isnan(mean.value) or 0 <= mean.low <= mean.value <= mean.high <= 10 + 1e-9


@pytest.mark.parametrize("lost", [0, 1, 7, 20])
def test_limits_are_clopper_pearsons_until_a_run_is_censored(lost):
    died = np.arange(20) < lost
    curve = survival_curves.survival_curve(np.where(died, np.arange(1, 21), 50), died)
    low, high = share_limits(np.round(20 * curve.survival), 20)
    assert (curve.low, curve.high) == (pytest.approx(low), pytest.approx(high))


def test_median_and_restricted_mean_respect_censoring():
    curve = survival_curves.survival_curve([1, 2, 3, 4, 10], [True, False, True, True, False])
    assert survival_curves.median_time(curve).value == 4
    assert survival_curves.restricted_mean(curve, 10, 4).value == pytest.approx(
        1 + 1.6 + 8 / 15 + 1.6
    )


def test_runs_without_a_loss_give_limits_and_no_median():
    curve = survival_curves.survival_curve([10] * 5, [False] * 5)
    np.testing.assert_array_equal(survival_curves.median_time(curve), [np.nan, 0, np.nan])
    assert survival_curves.restricted_mean(curve, 10, 5) == pytest.approx((10, 10 * 0.025**0.2, 10))
    assert np.isnan(survival_curves.survival_at_end(curve, 20).value)


def test_the_restricted_mean_of_equal_lifetimes_has_gaffkes_limits():
    curve = survival_curves.survival_curve([0.9] * 8, [True] * 8)
    assert survival_curves.restricted_mean(curve, 1, 8) == pytest.approx(
        (0.9, 0.5675, 0.9369), abs=1e-4
    )


@pytest.mark.parametrize(("runs", "scale"), [(1, 0.3), (3, 1), (24, 1e-4), (40, 3), (600, 0.2)])
def test_the_restricted_means_limits_are_quantiles_of_dirichlet_means(runs, scale):
    rng, draws = np.random.default_rng(runs), 20_000
    times = np.minimum(rng.exponential(scale, runs), 1)
    _, low, high = survival_curves.restricted_mean(
        survival_curves.survival_curve(times, times < 1), 1, runs
    )
    weights = rng.dirichlet(np.ones(runs + 1), draws)
    means = weights[:, 1:] @ times
    tails = [np.mean(means < low), np.mean(means + weights[:, 0] > high)]
    assert tails == pytest.approx([0.025] * 2, abs=4 * np.sqrt(0.025 * 0.975 / draws))


def test_outcomes_combine_species():
    outcomes = Outcomes.of(("mimic", "model", "any species"), ())
    extinct = np.array([[1, 3, np.nan], [2, np.nan, 1], [np.nan] * 3])
    np.testing.assert_array_equal(outcomes.named(None).times(extinct), [1, 1, np.nan])
    np.testing.assert_array_equal(outcomes.named("complex").times(extinct), [3, np.nan, np.nan])
    np.testing.assert_array_equal(
        outcomes.named("complex").among([1], []).times(extinct)[:2], [1, 2]
    )
    assert not outcomes.named("complex").among([], [1]).groups
    assert len({outcome.name for outcome in outcomes.every}) == 5


@pytest.mark.parametrize("wrong", [SAFE, UNSAFE])
def test_a_verdict_keeps_its_error_rate_when_looked_at_after_every_run(wrong):
    going, erred = np.ones(1), 0.0
    for runs in range(1, 71):
        going = np.convolve(going, [0.7, 0.3])
        ends = np.array(
            [verdict(LossCount(runs, lost), 0.3, 0.05) == wrong for lost in range(runs + 1)]
        )
        erred += going[ends].sum()
        going[ends] = 0
    assert 0.01 < erred <= 0.05


def test_exploded_runs_support_no_verdict():
    assert verdict(LossCount(300, 0), 0.05, 0.01) == SAFE
    assert verdict(LossCount(300, 0, 100), 0.05, 0.01) == UNDECIDED
    assert stopping.risk_interval(LossCount(300, 0, 100)).high > 1 / 3


@quick
@given(st.integers(0, 12), st.integers(2, 12))
def test_a_search_finds_a_sharp_crossing(first_safe, count):
    crossing = Crossing(np.arange(float(count)), 0.2, 0.5, 0.05)
    for _ in range(100):
        if not crossing.settled:
            index = crossing.next_position()
            crossing.add(index, LossCount(8, 8 * (index < first_safe)))
    assert crossing.bracket == (min(first_safe, count) - 1, min(first_safe, count))


def test_a_search_notices_a_risk_that_rises():
    crossing = Crossing(np.arange(5.0), 0.2, 0.5, 0.05)
    crossing.add(4, LossCount(50, 50))
    crossing.add(0, LossCount(500, 0))
    crossing.add(0, LossCount(5000, 0))
    crossing.add(0, LossCount(50_000, 0))
    assert crossing.contradicted
    assert not crossing.settled


def test_the_stopping_rule_covers_where_plain_intervals_would_not():
    risks = np.linspace(0.002, 0.5, 250)
    assert stopping.exact_coverage(risks, 0.2, 10_000).min() >= 0.95
    assert stopping.exact_coverage(risks, 0.2, 10_000, level=0.95).min() < 0.95


powers = st.floats(-8, 0).map(lambda power: 10**power)


@quick
@given(st.lists(st.tuples(powers, powers, st.floats(0, 0.999)), min_size=1, max_size=12))
def test_reweighing_keeps_the_total_weight(runs):
    weights, targets, draws = zip(*runs, strict=True)
    kept = list(reweigh(weights, targets, draws))
    assert all(copies >= 1 and weight > 0 for _, copies, weight in kept)
    assert sum(copies * weight for _, copies, weight in kept) == pytest.approx(sum(weights))


def test_reweighing_keeps_each_expected_weight():
    weights, targets = [0.01, 0.002, 0.03, 0.4, 0.05, 0.1], [0.05, 0.05, 0.1, 0.1, 0.3, 0.5]
    draws = np.random.default_rng(1).random((20_000, 6))
    after = np.zeros_like(draws)
    for row, own in zip(after, draws.tolist(), strict=True):
        for position, copies, weight in reweigh(weights, targets, own):
            row[position] = copies * weight
    assert (after == 0).any()
    assert (np.abs(after.mean(axis=0) - weights) <= 4 * stats.sem(after) + 1e-12).all()


def test_a_few_trees_give_no_estimate():
    assert np.isnan(tree_interval(np.array([1e-6, 2e-6, *[1e-9] * 18]))).all()
    assert np.isnan(tree_interval(np.zeros(20))).all()
    assert tree_interval(np.ones(20)).low < 0.9
    value, low, high = tree_interval(np.linspace(1e-90, 3e-90, 20))
    assert 1.5e-90 < low < value < high < 2.5e-90


@pytest.mark.parametrize("tail", [0.025, 1e-3, 1e-6])
def test_gaffkes_limits_hold_far_into_the_tail(tail):
    """Values that hardly differ from 0 and 1 have nearly the limits of Clopper and Pearson."""
    values, counts = np.array([0, 1 - 1e-7, 1]), np.array([800.0, 100, 100])
    exact = intervals.share(200, 1000, 1 - 2 * tail)[1:]
    assert gaffke.mean_limits(values, counts, tail) == pytest.approx(exact, rel=1e-4)
