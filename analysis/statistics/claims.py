"""Test claims that are picked from many, so that a whole report errs at most 5% of the time.

A report splits one `Budget` between its kinds of finding, and each kind splits its part between all
the claims that it could have made (Bonferroni's inequality). The intervals then hold together, so
any claim read from them may be picked after looking. The points need not be independent.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mimicry_abm.analysis.statistics.intervals import Estimate, share_limits


class Budget(NamedTuple):
    """The chance of a false claim that is allowed. Its estimates hold numbers or arrays."""

    error: float = 0.05

    @property
    def level(self) -> float:
        return 1 - self.error

    def split(self, claims: float) -> "Budget":
        """The part for each of so many claims."""
        return Budget(self.error / max(claims, 1))

    def pairs(self, count: int) -> "Budget":
        """The part for each `difference` between two of so many estimates."""
        return self.split(count * (count - 1) / 2)

    def shares(self, hits: ArrayLike, runs: ArrayLike) -> Estimate:
        """Proportions with Clopper-Pearson limits. They are NaN where there are no runs."""
        value: Any = np.asarray(hits, float) / np.where(np.asarray(runs) > 0, runs, np.nan)
        limits: Any = share_limits(hits, runs, self.level)
        return Estimate(value, *limits)

    def widened(self, value: Any, low: Any, high: Any, freedom: Any = np.inf) -> Estimate:
        """An interval at this level, from a 95% t interval with these degrees of freedom."""
        factor = special.stdtrit(freedom, self.error / 2) / special.stdtrit(freedom, 0.025)
        return Estimate(value, value - factor * (value - low), value + factor * (high - value))


def difference(first: Estimate, second: Estimate, correlation: Any = 0) -> Estimate:
    """`first` less `second`, with limits recovered from theirs (Newcombe 1998).

    Leaving out a positive `correlation`, as that from shared random years, only widens them.
    """

    def margin(one: Any, other: Any) -> Any:
        return np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0))

    value = first.value - second.value
    below = margin(first.value - first.low, second.high - second.value)
    above = margin(first.high - first.value, second.value - second.low)
    return Estimate(value, value - below, value + above)


def direction(estimate: Estimate, null: Any = 0) -> Any:
    """1 where the whole interval is above `null`, -1 where it is below, and otherwise 0."""
    return np.greater(estimate.low, null).astype(int) - np.less(estimate.high, null)


def could_miss(estimate: Estimate, null: Any = 0) -> float:
    """The largest distance from `null` that the intervals do not rule out. NaN if none is known."""
    ends = np.abs([np.subtract(estimate.low, null), np.subtract(estimate.high, null)])
    return float(np.fmax.reduce(ends, axis=None, initial=np.nan))


class Spread(NamedTuple):
    """The clearest gap between two of several estimates, which are given by position."""

    lowest: int
    highest: int
    gap: Estimate
    at_most: float  # no two of them differ by more than this

    @property
    def clear(self) -> bool:
        return bool(self.gap.low > 0)


def spread(estimates: Estimate) -> Spread:
    """Give it intervals at the level of `Budget.pairs`, of which at least one is known."""
    table = np.column_stack(estimates)
    lowest, highest = int(np.nanargmin(estimates.high)), int(np.nanargmax(estimates.low))
    gap = difference(Estimate(*table[highest]), Estimate(*table[lowest]))
    distinct = np.unique(table[~np.isnan(estimates.low)], axis=0)
    widest = max(could_miss(difference(Estimate(*distinct.T), Estimate(*row))) for row in distinct)
    return Spread(lowest, highest, gap, widest)
