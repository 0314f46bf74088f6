"""A rule's likelihood as a function of its free keys, and the search for its maximum.

The search works on *positions*: each key's place in its range, from 0 to 1.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from mimicry_abm.abm.compiled.trials import Design, Experiment, Truths, Whole
from mimicry_abm.experiments.fitting.candidates import Candidate
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.meanfield.system import Floats

_NUDGE = 1e-7  # the change of position that measures a slope
_SCREENED = 8  # positions that are tried for each one that a search starts from


class Optimum(NamedTuple):
    position: Floats
    log_likelihood: float


def values_at(candidate: Candidate, position: Floats) -> list[float]:
    values = []
    for share, free in zip(position.tolist(), candidate.free, strict=True):
        low, high, log = free.range
        value = low * (high / low) ** share if log else low + (high - low) * share
        values.append(min(max(value, low), high))
    return values


class Likelihood:
    """Of these attacks. `weights` say how often each predator counts, as in a bootstrap."""

    def __init__(self, candidate: Candidate, design: Design, attacked: Truths, stop: Stop) -> None:
        self._candidate, self._stop = candidate, stop
        self._experiment = Experiment(candidate.parameters, design)
        self._trials = len(design.elapsed)
        self.attacked = attacked
        self.weights: Whole = np.ones(len(design.first_trial) - 1, np.int64)

    def at(self, position: Floats) -> Experiment:
        """The experiment, with the free keys at this position."""
        if self._stop[0]:
            raise InterruptedError("stopped")
        keys = (free.key for free in self._candidate.free)
        self._experiment.set(dict(zip(keys, values_at(self._candidate, position), strict=True)))
        return self._experiment

    def _of_each_predator(self, position: Floats) -> Floats:
        return self.at(position).replay(self.attacked, self.weights.nonzero()[0]).log_likelihoods

    def __call__(self, position: Floats) -> float:
        """The log likelihood."""
        return float((self._of_each_predator(position) * self.weights).sum())

    def _climb(self, start: Floats, units: Floats, tolerance: float) -> Optimum:
        """Each key moves in its own `units`, or not at all if that is 0."""
        moving, position = units > 0, start.copy()

        def cost(moved: Floats) -> float:
            position[moving] = np.clip(moved * units[moving], 0, 1)
            return -self(position)

        if not moving.any():
            return Optimum(position, self(position))
        found = optimize.minimize(
            cost,
            start[moving] / units[moving],
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, 1 / units[moving]),
            options={"eps": _NUDGE / units[moving], "ftol": 1e-4 / self._trials, "gtol": tolerance},
        )
        position[moving] = np.clip(found.x * units[moving], 0, 1)
        return Optimum(position, -float(found.fun))

    def climb(self, start: Floats, held: int | None = None) -> Optimum:
        """The local maximum from `start`, with perhaps one key `held` where it is."""
        unit = 1 / math.sqrt(self._trials)
        units = np.array([0.0 if key == held else unit for key in range(len(start))])
        return self._climb(start, units, 1e-3 * unit)

    def refine(self, near: Floats) -> Optimum:
        """As `climb`, from near a maximum. It takes fewer steps in units of standard errors, which
        come from the slopes of the predators' log likelihoods."""
        here, errors = self._of_each_predator(near), []
        for key in range(len(near)):
            nudged = near.copy()
            nudged[key] += _NUDGE if near[key] < 0.5 else -_NUDGE
            slopes = (self._of_each_predator(nudged) - here) / _NUDGE
            errors.append(1 / math.sqrt(1 + (self.weights * slopes**2).sum()))
        return self._climb(near, np.array(errors), 0.01)

    def search(self, number: int, rng: np.random.Generator) -> Optimum:
        """Climb from the likeliest of a few positions spread over the ranges.

        Every other search looks mostly near the lower bounds, where a small rate has a narrow peak.
        """
        if not self._candidate.free:
            return self.climb(np.zeros(0))
        spread = qmc.LatinHypercube(len(self._candidate.free), seed=rng).random(_SCREENED)
        return self.climb(max(spread**4 if number % 2 else spread, key=self))


def best(optima: list[Optimum]) -> Optimum:
    return max(optima, key=lambda optimum: optimum.log_likelihood)
