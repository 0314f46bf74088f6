"""How well the trials fix each key: a bootstrap over predators, and fits to simulated trials."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mimicry_abm.abm.compiled.trials import Outcome
from mimicry_abm.experiments.fitting.curves import Cells
from mimicry_abm.experiments.fitting.likelihood import Likelihood, Optimum, best
from mimicry_abm.meanfield.system import Floats

_PLAUSIBLE = special.chdtri(1, 0.05) / 2  # the fall in log likelihood at a 95% limit
_AT_BOUND, _LEAST_STEP = 1e-6, 0.025  # in shares of the range
NOT_FIXED = "not fixed by the data"


class Interval(NamedTuple):
    """Its ends are positions in the range."""

    low: float
    high: float
    note: str


def resampled(
    likelihood: Likelihood, peaks: list[Floats], searches: int, rng: np.random.Generator
) -> Floats:
    """The estimate from predators drawn with replacement, sought from `peaks` and from afresh."""
    count = len(likelihood.weights)
    likelihood.weights = np.bincount(rng.integers(count, size=count), minlength=count)
    afresh = [likelihood.search(int(rng.integers(2)), rng) for _ in range(searches)]
    return best([*map(likelihood.refine, peaks), *afresh]).position


def percentile_limits(estimates: Floats, predators: int) -> Floats:
    """[low or high, key]. Plain percentiles are too narrow for few predators, so these are the
    expanded ones of Hesterberg (2015)."""
    reach = math.sqrt(predators / (predators - 1)) * special.stdtrit(predators - 1, 0.025)
    tail = special.ndtr(reach)
    return np.quantile(estimates, [tail, 1 - tail], axis=0, method="weibull")


def _furthest_plausible(
    likelihood: Likelihood, fitted: Optimum, key: int, end: float, step: float
) -> float:
    """Step out from an interval's end for as long as the profile likelihood stays high."""
    position = fitted.position
    while (further := min(max(end + step, 0.0), 1.0)) != end:
        start = position.copy()
        start[key] = further
        position, height = likelihood.climb(start, held=key)
        if fitted.log_likelihood - height > _PLAUSIBLE:
            break
        end = further
    return end


def interval(likelihood: Likelihood, fitted: Optimum, key: int, limits: Floats) -> Interval:
    """The bootstrap's interval, unless values far outside it fit as well.

    Where the likelihood is flat, every resample's search stays where it began, and the bootstrap
    would call the key well known.
    """
    estimate = float(fitted.position[key])
    low, high = min(limits[0], estimate), max(limits[1], estimate)
    step = max((high - low) / 2, _LEAST_STEP)
    lowest = _furthest_plausible(likelihood, fitted, key, low, -step)
    highest = _furthest_plausible(likelihood, fitted, key, high, step)
    notes = []
    if at_bound := estimate < _AT_BOUND or estimate > 1 - _AT_BOUND:
        notes.append(f"at the {'lower' if estimate < 0.5 else 'upper'} bound")
    # At a bound the resamples may all agree, and yet the key be fixed well enough.
    if highest - lowest > min(0.9, max(6 * step, 0.5 if at_bound else 0)):
        notes.append(NOT_FIXED)
    return Interval(lowest, highest, "; ".join(notes))


def misfit(outcome: Outcome, cells: Cells) -> float:
    """Pearson's statistic for attacks against the chances that the rule gave them.

    The rows are grouped once by prey and stage of the experiment, and once by that chance.
    """
    expected, total = outcome.expected, 0.0
    for group in (cells.of_row, (expected * 10).astype(int)):
        excess = np.bincount(group, outcome.attacked - expected)
        variance = np.bincount(group, expected * (1 - expected))
        total += float(np.sum(excess**2 / (variance + 1)))  # the 1 keeps a tiny group from ruling
    return total


def recovered(
    likelihood: Likelihood, fitted: Floats, cells: Cells, searches: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The estimate and the misfit for trials simulated from `fitted`, sought afresh."""
    likelihood.attacked = likelihood.at(fitted).simulate(rng).attacked
    found = best([likelihood.search(number, rng) for number in range(searches)]).position
    return found, misfit(likelihood.at(found).replay(likelihood.attacked), cells)
