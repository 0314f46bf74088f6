"""Estimates with 95% intervals. Replicates are the independent units; NaN is too little data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mimicry_abm.analysis.statistics import intervals
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.meanfield.system import Floats

#: Fewer replicates than this give no estimate.
FEWEST = 4
UNKNOWN = Estimate(np.nan, np.nan, np.nan)
NOT_ENOUGH = "not enough data"

_SLOPES = np.linspace(-4, 3, 7001)
_WIDEST_SLOPE = 1.5  # an interval wider than this says nothing useful


def columns(name: str, estimate: Estimate) -> dict[str, float]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def mean(values: ArrayLike) -> Estimate:
    return intervals.mean(values) if np.size(values) >= FEWEST else UNKNOWN


def positive_mean(values: ArrayLike) -> Estimate:
    """The mean of skewed, positive values such as squares, with a t interval on its logarithm."""
    centre, _, high = mean(values)
    factor = np.exp(high / centre - 1) if centre > 0 else 1.0
    return Estimate(centre, centre / factor, centre * factor)


def root_mean(squares: ArrayLike) -> Estimate:
    return Estimate(*np.sqrt(positive_mean(squares)))


def contrast(
    samples: Sequence[Floats], weights: Sequence[float], offset: float = 0, level: float = 0.95
) -> Estimate:
    """A weighted sum of the means of independent samples, with Welch's interval."""
    counts = np.array([len(sample) for sample in samples])
    if counts.min() < FEWEST:
        return UNKNOWN
    value = offset + float(np.dot(weights, [sample.mean() for sample in samples]))
    parts = np.square(weights) * [sample.var(ddof=1) for sample in samples] / counts
    if not parts.any():
        return Estimate(value, value, value)
    freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum()
    margin = float(special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(parts.sum()))
    return Estimate(value, value - margin, value + margin)


def contrast_of_shares(
    outcomes: Sequence[Floats], weights: Sequence[float], offset: float = 0, level: float = 0.95
) -> Estimate:
    """A weighted sum of proportions, its interval recovered from their Clopper-Pearson limits.

    The method is Zou, Huang & Zhang's (2009). It stays wide at 0 of n and n of n.
    """
    if min(map(len, outcomes)) < FEWEST:
        return UNKNOWN
    shares = np.array([intervals.share(int(hits.sum()), len(hits), level) for hits in outcomes])
    terms = shares * np.array(weights)[:, None]
    value = offset + float(terms[:, 0].sum())
    below, above = terms[:, 0] - terms.min(axis=1), terms.max(axis=1) - terms[:, 0]
    return Estimate(value, value - np.hypot.reduce(below), value + np.hypot.reduce(above))


def power_law(sizes: ArrayLike, estimates: ArrayLike, freedom: float) -> tuple[Estimate, float]:
    """The slope b of y = c x^b with its profile-likelihood interval, and c.

    `estimates` has a row of value, low and high for each x in `sizes`. Values may have either
    sign, so one that cannot be told from zero still counts, and none is picked for being large.
    The interval widens when the points scatter more than their own intervals allow. `freedom` is
    the fewest degrees of freedom behind any of those.
    """
    table, quantile = np.asarray(estimates, float), special.stdtrit(max(freedom, 1), 0.975)
    known = np.isfinite(table).all(axis=1) & (table[:, 2] > table[:, 1])
    x, (y, low, high) = np.asarray(sizes, float)[known], table[known].T
    if len(set(x)) < 3:
        return UNKNOWN, np.nan
    error, middle = (high - low) / (2 * quantile), np.exp(np.log(x).mean())
    shapes = (x / middle) ** _SLOPES[:, None] / error
    factors = shapes @ (y / error) / (shapes**2).sum(axis=1)
    misfit = ((y / error - factors[:, None] * shapes) ** 2).sum(axis=1)
    best = misfit.argmin()
    inside = _SLOPES[misfit <= misfit[best] + quantile**2 * max(1, misfit[best] / (len(x) - 2))]
    if np.ptp(inside) > _WIDEST_SLOPE or inside[0] == _SLOPES[0] or inside[-1] == _SLOPES[-1]:
        return UNKNOWN, np.nan
    return Estimate(_SLOPES[best], inside[0], inside[-1]), factors[best] / middle ** _SLOPES[best]
