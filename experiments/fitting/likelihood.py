"""A rule's likelihood as a function of its free keys, and the search for its maximum.

The search works on *positions*: each key's place in its range, from 0 to 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from mimicry_abm.abm.compiled.trials import Design, Experiment, Truths, Whole
from mimicry_abm.experiments.fitting.candidates import Candidate
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.meanfield.system import Floats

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
        self.attacked = attacked
        self.weights: Whole = np.ones(len(design.first_trial) - 1, np.int64)

    def at(self, position: Floats) -> Experiment:
        """The experiment, with the free keys at this position."""
        if self._stop[0]:
            raise InterruptedError("stopped")
        keys = (free.key for free in self._candidate.free)
        self._experiment.set(dict(zip(keys, values_at(self._candidate, position), strict=True)))
        return self._experiment

    def __call__(self, position: Floats) -> float:
        """The log likelihood."""
        outcome = self.at(position).replay(self.attacked, self.weights.nonzero()[0])
        return float((outcome.log_likelihoods * self.weights).sum())

    def climb(self, start: Floats, held: int | None = None) -> Optimum:
        """The local maximum from `start`, with perhaps one key `held` where it is."""
        moving = np.array([key for key in range(len(start)) if key != held], int)
        position, trials = start.copy(), len(self._experiment.design.elapsed)

        def cost(moved: Floats) -> float:
            position[moving] = moved
            return -self(position) / trials

        if len(moving):
            position[moving] = optimize.minimize(
                cost,
                start[moving],
                method="L-BFGS-B",
                bounds=[(0, 1)] * len(moving),
                options={"eps": 1e-7, "ftol": 1e-4 / trials, "gtol": 1e-3 / trials},
            ).x
        return Optimum(position, self(position))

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
