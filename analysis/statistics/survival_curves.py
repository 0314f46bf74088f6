"""Survival curves with censoring, and the median and restricted mean of the time to extinction."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mimicry_abm.analysis.statistics.gaffke import mean_limits
from mimicry_abm.analysis.statistics.intervals import Estimate
from mimicry_abm.meanfield.system import Floats

_TAIL = 0.025


class Curve(NamedTuple):
    """Step functions: each entry holds from its time until the next. The first time is 0."""

    time: Floats
    at_risk: NDArray[np.int64]  # runs still followed just after this time
    survival: Floats
    low: Floats
    high: Floats


def _beta_quantile(mean: Floats, variance: Floats, share: float) -> Floats:
    """A quantile of the beta distribution with these moments, or the mean if nothing varies."""
    with np.errstate(all="ignore"):
        strength = mean * (1 - mean) / variance - 1
        quantile = special.betaincinv(mean * strength, (1 - mean) * strength, share)
    return np.where((variance > 0) & (strength > 0), quantile, mean)


def _beta_moments(a: Any, b: Any) -> Any:
    mean = a / (a + b)
    return np.array([mean, mean * (a + 1) / (a + b + 1)])


def survival_curve(times: ArrayLike, died: ArrayLike) -> Curve:
    """The Kaplan-Meier curve, given when each run ended and whether that was an extinction.

    The pointwise 95% limits are the beta product procedure of Fay, Brittain & Proschan (2013), by
    moments. They are Clopper-Pearson's until a run is censored, so unlike Greenwood's they keep
    their coverage before the first extinction and after the last.
    """
    times, died = np.asarray(times, float), np.asarray(died, bool)
    steps, step = np.unique(np.append(times, 0.0), return_inverse=True)
    deaths = np.bincount(step[:-1], died, len(steps))
    ending = np.bincount(step[:-1], minlength=len(steps))
    before = len(times) - np.cumsum(ending) + ending
    upper = np.cumprod(_beta_moments(before - deaths + 1, deaths), axis=1)
    # A run censored at a time is known to have survived it. Only later times lose that run.
    followed = np.append((before - ending)[:-1], before[-1] - deaths[-1])
    lower = upper * _beta_moments(followed, 1.0)
    return Curve(
        time=steps,
        at_risk=before - ending,
        survival=np.cumprod(1 - deaths / before),
        low=_beta_quantile(lower[0], lower[1] - lower[0] ** 2, _TAIL),
        high=_beta_quantile(upper[0], upper[1] - upper[0] ** 2, 1 - _TAIL),
    )


def survival_at_end(curve: Curve, horizon: float) -> Estimate:
    """The chance of lasting to the horizon. It has only limits if no run was followed there."""
    if curve.time[-1] < horizon and curve.survival[-1] > 0:
        return Estimate(np.nan, 0.0, float(curve.high[-1]))
    return Estimate(*(float(values[-1]) for values in (curve.survival, curve.low, curve.high)))


def median_time(curve: Curve) -> Estimate:
    """When the curve and its limits reach one half. NaN is later than any run was followed."""

    def crossing(values: Floats) -> float:
        reached = np.flatnonzero(values <= 0.5 + 1e-12)
        return float(curve.time[reached[0]]) if reached.size else np.nan

    low = float(np.fmin(crossing(curve.low), curve.time[-1]))
    return Estimate(crossing(curve.survival), low, crossing(curve.high))


def restricted_mean(curve: Curve, horizon: float, known: int, tail: float = _TAIL) -> Estimate:
    """The area under the curve up to the horizon, from `known` runs followed to their end.

    The limits are Gaffke's, which have some width even if no run is lost. If runs were censored,
    the Kaplan-Meier masses are shared among the `known` runs, which is an approximation.
    """
    if np.isnan(survival_at_end(curve, horizon).value):
        return Estimate(np.nan, np.nan, np.nan)
    lives = np.append(curve.time / horizon, 1.0)
    masses = -np.diff(curve.survival, prepend=1.0, append=0.0)
    low, high = mean_limits(lives, known * masses, tail)
    value = horizon * float(masses @ lives)
    return Estimate(value, min(horizon * low, value), max(horizon * high, value))
