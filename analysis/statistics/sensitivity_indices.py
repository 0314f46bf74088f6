"""Sobol indices and Morris's elementary effects of an output that is a mean over replicates.

An output is `values[sample, point, replicate]`, where a sample is one group of SALib's design. All
runs must be independent. A single replicate stands for a deterministic output.

The mean at a point is f + e, where e is chance. Its variance v is estimated without bias by the
variance between replicates, divided by their number. With points A and B, and AB for A with one
key taken from B (Saltelli et al. 2010), and V for the variance of the means:

    first  = E[B (AB - A)] / V                        e cancels, so this needs no correction
    total  = E[(A - AB)² - v(A) - v(AB)] / (2 V)      without v, every key would gain all of chance
    chance = E[v] / V

A key that changes only the spread of the runs therefore scores zero, and counts towards chance.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from mimicry_abm.meanfield.system import Floats

RESAMPLES = 1000
_FEWEST_UNUSUAL = 10  # samples; with fewer, a bootstrap's intervals are too narrow
_SOLVER_ERROR = 1e-6
_DEALS, _HIGHEST_SCORE = 64, 64  # of the permutation test


def _differ(first: Floats, second: Any, negligible: float) -> NDArray[np.bool_]:
    return np.abs(first - second) > _SOLVER_ERROR * np.abs(first) + negligible


def why_no_index(values: Floats, negligible: float = 0) -> str:
    """The reason that an output can have no indices, or an empty text."""
    means = values.mean(axis=2)
    unusual = _differ(means, np.median(means), negligible)
    if not unusual.any():
        return "does not vary"
    if unusual.any(axis=1).sum() < min(_FEWEST_UNUSUAL, len(values) / 2):
        return "varies in too few samples"
    return ""


def _distribution_of_sum(parts: list[Floats]) -> Floats:
    """That of a sum of independent whole numbers, from the chance of 0, 1, 2, ... for each."""
    if len(parts) == 1:
        return parts[0]
    return signal.convolve(_distribution_of_sum(parts[::2]), _distribution_of_sum(parts[1::2]))


def permutation_test(before: Floats, after: Floats, seed: int, negligible: float = 0) -> float:
    """The p-value for no effect, from the runs [sample, replicate] before and after a key moves.

    If the key does nothing, a sample's runs might as well have been dealt to its two points in any
    other way. Each deal is scored by the squared difference of the two means. The p-value is the
    chance that one deal drawn from each sample scores as much in all as the true ones. It is
    exact for any number of samples and however rare a loss is, which the bootstrap is not.
    """
    if not _differ(before, after, negligible).any():
        return 1.0
    if before.shape[1] == 1:  # nothing is left to chance
        return 0.0
    runs, rng = np.hstack([before, after]), np.random.default_rng(seed)
    signs = np.repeat([1, -1], before.shape[1])
    deals = [runs @ signs, *(rng.permuted(runs, axis=1) @ signs for _ in range(_DEALS - 1))]
    squares = np.square(deals)
    squares -= squares.min(axis=0)
    if squares.max() <= (1e-9 * np.abs(runs).max()) ** 2:
        return 1.0
    scores = np.rint(_HIGHEST_SCORE * squares / squares.max()).astype(int)
    totals = _distribution_of_sum([np.bincount(own) / _DEALS for own in scores.T])
    return float(np.clip(totals[scores[0].sum() :].sum(), 0, 1))


def pairs(values: Floats, design: Floats, method: str) -> list[tuple[Floats, Floats]]:
    """For each key, the runs [sample, replicate] at two points that differ in that key alone."""
    if method == "sobol":
        return [(values[:, 0], values[:, 1 + key]) for key in range(design.shape[2])]
    samples = np.arange(len(values))
    steps = np.abs(np.diff(design, axis=1)).argmax(axis=1)  # [sample, key]: when the key moves
    return [(values[samples, step], values[samples, step + 1]) for step in steps.T]


def _means_and_noise(values: Floats) -> tuple[Floats, Floats]:
    """The mean at each point, and the variance that chance gives to it."""
    replicates = values.shape[2]
    return values.mean(axis=2), values.var(axis=2, ddof=int(replicates > 1)) / replicates


def _bootstrap(statistic: Callable[..., Floats], *arrays: Floats, seed: int) -> Floats:
    """The value, low and high limit (first axis) of a statistic of arrays[sample, resample, ...].

    Whole samples are resampled, so that the error of the correction for chance is included. Each
    limit is the wider of the percentile and Student's t, as percentiles alone cover too seldom.
    """
    count, rng = len(arrays[0]), np.random.default_rng(seed)
    value = statistic(*(array[:, None] for array in arrays))[0]
    drawn = (rng.integers(count, size=(count, 50)) for _ in range(RESAMPLES // 50))
    resampled = np.concatenate([statistic(*(array[rows] for array in arrays)) for rows in drawn])
    margin = special.stdtrit(count - 1, 0.975) * resampled.std(axis=0) / np.sqrt(1 - 1 / count)
    low, high = np.quantile(resampled, [0.025, 0.975], axis=0)
    return np.array([value, np.minimum(low, value - margin), np.maximum(high, value + margin)])


def _share(part: Floats, variance: Floats) -> Floats:
    return np.divide(part, variance, out=np.zeros_like(part), where=variance > 0)


def _chance(means: Floats, noise: Floats) -> Floats:
    return _share(noise.mean(axis=(0, 2)), means.var(axis=(0, 2)))


def _sobol(means: Floats, noise: Floats) -> Floats:
    """[resample, first or total, key]. Chance comes last."""
    from SALib.analyze.sobol import first_order, total_order

    ends = means[:, :, [0, -1]]
    variance, chance = ends.var(axis=(0, 2)), _chance(means, noise)
    a, *mixed, b = np.moveaxis(means - ends.mean(axis=(0, 2))[:, None], 2, 0)
    added = _share((noise[:, :, :1] + noise[:, :, 1:-1]).mean(axis=0).T / 2, variance)
    # SALib divides by the variance of A and B alone. That of all the points is more precise.
    scale = _share(variance, means.var(axis=(0, 2)))
    first = [scale * first_order(a, ab, b) for ab in mixed]
    total = [scale * (total_order(a, ab, b) - v) for ab, v in zip(mixed, added, strict=True)]
    return np.array([[*first, chance], [*total, chance]]).transpose(2, 0, 1)


def sobol(values: Floats, seed: int = 0) -> dict[str, Floats]:
    """`first` and `total`, each as [value or low or high, key]. The last key is chance."""
    with warnings.catch_warnings():  # SALib warns of a resample in which the output is constant
        warnings.filterwarnings("ignore", "Constant values")
        found = _bootstrap(_sobol, *_means_and_noise(values / values.std()), seed=seed)
    if np.isin(values, (0, 1)).all():
        # Rare losses show a key's effect only where two coincide, and a bootstrap cannot draw what
        # was never seen. So allow for three more such pairs, as in the rule of three.
        count, points, replicates = values.shape
        margin = 3 / max(2, replicates * (replicates - 1)) / count / values.mean(axis=2).var()
        found[2, :, :-1] = np.maximum(found[2], found[0] + margin)[:, :-1]
        margin *= (replicates > 1) * 2 / points  # chance is estimated from every point
        found[1, :, -1] = np.minimum(found[1], found[0] - margin)[:, -1]
        found[2, :, -1] = np.maximum(found[2], found[0] + margin)[:, -1]
    return {"first": found[:, 0], "total": found[:, 1]}


def morris(values: Floats, design: Floats, seed: int = 0) -> dict[str, Floats]:
    """The mean elementary effect `mu` and the mean of its size, `mu_star`, laid out as by `sobol`.

    `design[sample, point, key]` runs from 0 to 1, so an effect is per whole range of its key.
    Chance inflates the usual mu*, which therefore gives only the upper limit. In the estimate and
    the lower limit, each replicate's effect takes the sign of the others' mean. That has mean zero
    for a key that does nothing, and is the usual mu* where effects are large beside chance.

    `first` and `total` hold only chance's share of the variance.
    """
    steps = np.diff(design, axis=1)
    place = np.abs(steps).argmax(axis=1)  # [sample, key]: the step at which the key moves
    effects = np.take_along_axis(np.diff(values, axis=1), place[:, :, None], axis=1)
    effects = effects / steps.sum(axis=1)[:, :, None]
    others = effects.sum(axis=2, keepdims=True) - effects if values.shape[2] > 1 else effects
    parts = [effects.mean(2), (np.sign(others) * effects).mean(2), np.abs(effects.mean(2))]
    mean: Any = partial(np.mean, axis=0)
    mu, mu_star, usual = np.moveaxis(_bootstrap(mean, np.stack(parts, axis=1), seed=seed), 1, 0)
    # For a risk, allow for three more losses than were seen, as in the rule of three.
    unseen = 3 * np.isin(values, (0, 1)).all() / values[:, 0].size / np.abs(steps).max()
    mu_star[2] = np.max([mu_star[2], usual[2], usual[0] + unseen], axis=0)
    chance = _bootstrap(_chance, *_means_and_noise(values), seed=seed)
    shares, empty = np.c_[np.full_like(mu, np.nan), chance], np.full(3, np.nan)
    return {
        "first": shares,
        "total": shares,
        "mu_star": np.c_[mu_star, empty],
        "mu": np.c_[mu, empty],
    }
