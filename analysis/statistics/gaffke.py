"""Gaffke's (2005) confidence limits for the mean of a variable that lies between 0 and 1.

Each limit is a quantile of the sample's mean under uniform Dirichlet weights, after adding one
observation: a 0 for the lower limit, and a 1 for the upper. Nothing is drawn at random here.
"""

import math

import numpy as np
import scipy  # which loads `optimize`, a slow import, only when it is used
from scipy import special

from mimicry_abm.meanfield.system import Floats

_KNOTS = 128
_STEP = 0.1  # of the trapezoid rule, in the logarithm of the frequency
_FREQUENCIES = np.exp(np.arange(-28, 18, _STEP))[:, None]


def _chance_below(limit: float, values: Floats, counts: Floats) -> float:
    """The chance that the weighted mean is below `limit`.

    That is the chance that the sum of Gamma(count) × (value - limit) is negative, which is found
    by inverting its characteristic function (the Gil-Pelaez formula).
    """
    gaps = values - limit
    scaled = _FREQUENCIES * gaps / math.sqrt(counts @ gaps**2)
    terms = np.sin(np.arctan(scaled) @ counts) * np.exp(-np.log1p(scaled**2) @ counts / 2)
    return 0.5 - _STEP * float(terms.sum()) / math.pi


def _binned(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Share each value's count between the two nearest knots, so that the mean is unchanged."""
    even = np.linspace(0, 1, _KNOTS)
    knots = np.union1d(np.quantile(values, even), even)
    place = np.interp(values, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(int), len(knots) - 2)
    right_counts = counts * (place - left)
    binned = np.bincount(left, counts - right_counts, len(knots))
    return knots, np.add(binned, np.bincount(left + 1, right_counts, len(knots)), dtype=float)


def _lower_limit(values: Floats, counts: Floats, tail: float) -> float:
    positive = (values > 0) & (counts > 0)
    at_zero, values, counts = 1 + counts[~positive].sum(), values[positive], counts[positive]
    if values.size == 0:
        return 0.0
    if values.size == 1:
        return float(values[0] * special.betaincinv(counts[0], at_zero, tail))
    top, values, counts = values.max(), np.append(values, 0), np.append(counts, at_zero)
    values = values / top
    if values.size > 2 * _KNOTS:
        values, counts = _binned(values, counts)
    total = counts.sum()
    mean = counts @ values / total
    deviation = math.sqrt(counts @ (values - mean) ** 2 / total / (total + 1))
    # Cantelli's inequality puts the quantile below `high`. The chance is inexact far out in the
    # tail, so the lower end is found by steps.
    high = mean + deviation * math.sqrt(2 * tail)
    low = max(0, mean - 2 * deviation)
    while low > 0 and _chance_below(low, values, counts) > tail:
        low, high = max(0, low - deviation / 2), low
    root = scipy.optimize.brentq(
        lambda limit: _chance_below(limit, values, counts) - tail, low, high, xtol=1e-6 * deviation
    )
    return float(top * root)


def mean_limits(values: Floats, counts: Floats, tail: float = 0.025) -> tuple[float, float]:
    """The lower and upper limit, where each of `values` was seen `counts` times."""
    return _lower_limit(values, counts, tail), 1 - _lower_limit(1 - values, counts, tail)
