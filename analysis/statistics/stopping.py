"""The rule that adds replicates until an interval is narrow enough.

Stopping as soon as an interval is narrow favours samples that happen to look tidy: 95% intervals
would then hold a risk less than 94% of the time at worst. So each look uses a 97% interval, which
leaves at least 95%. `exact_coverage` is the check.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mimicry_abm.analysis.statistics import intervals
from mimicry_abm.analysis.statistics.intervals import Estimate, share_limits
from mimicry_abm.analysis.statistics.sequential_tests import LossCount
from mimicry_abm.meanfield.system import Floats

LOOK_LEVEL = 0.97
FEWEST = 32


def next_look(runs: int, most: int) -> int:
    """The number of runs at which to look again."""
    return min(most, max(FEWEST, math.ceil(1.15 * runs)))


def risk_interval(losses: LossCount, level: float = LOOK_LEVEL) -> Estimate:
    """The limits allow for runs of unknown fate to have gone either way."""
    low = share_limits(losses.lost, losses.runs, level)[0]
    high = share_limits(losses.lost + losses.unknown, losses.runs, level)[1]
    known = losses.runs - losses.unknown
    return Estimate(losses.lost / known if known else np.nan, float(low), float(high))


def enough_runs(width: float, most: int) -> int:
    """The runs after which a risk's interval is narrow enough even at one half, its widest."""
    runs = next_look(0, most)
    while runs < most and np.ptp(share_limits(runs / 2, runs, LOOK_LEVEL)) > width:
        runs = next_look(runs, most)
    return runs


def mean_interval(values: Floats) -> Estimate:
    """A t interval, or no limits for too few values to trust it.

    Skewed values need more: 25 for each unit of squared skewness, which is Cochran's (1977) rule.
    """
    estimate = intervals.mean(values, LOOK_LEVEL)
    if len(values) >= FEWEST:
        spread = values.std()
        varies = spread > 1e-12 * abs(estimate.value)  # by more than rounding
        skewness = np.mean(((values - estimate.value) / spread) ** 3) if varies else 0
        if len(values) >= 25 * skewness**2:
            return estimate
    return Estimate(estimate.value, np.nan, np.nan)


def exact_coverage(risks: ArrayLike, width: float, most: int, level: float = LOOK_LEVEL) -> Floats:
    """The chance that the final interval holds each true risk, summed over every course of runs."""
    from scipy import signal, stats

    truth = np.asarray(risks, float)[:, None]
    going, covered, runs = np.ones_like(truth), np.zeros(len(truth)), 0
    while going.any():
        added = next_look(runs, most) - runs
        runs += added
        going = signal.fftconvolve(going, stats.binom.pmf(range(added + 1), added, truth), axes=1)
        low, high = share_limits(np.arange(runs + 1), runs, level)
        stops = (high - low <= width) | (runs == most)
        covered += (going * (stops & (low <= truth) & (truth <= high))).sum(axis=1)
        going[:, stops] = 0
    return covered
