"""Evidence that a risk is above or below a level, which may be looked at after every run.

Each claim is tested with an e-value: a mixture of likelihood ratios against it (Shafer 2021). If
the claim is true, Ville's inequality says that the e-value ever reaches 1/α with chance at most α.
That holds however the next runs, the mixture and the moment to stop depend on earlier runs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mimicry_abm.meanfield.system import Floats

SAFE, UNSAFE, UNDECIDED = "safe", "unsafe", "not enough data"


class LossCount(NamedTuple):
    """Runs at one setting. An `unknown` run exploded before it was either lost or finished."""

    runs: int = 0
    lost: int = 0
    unknown: int = 0

    def plus(self, other: "LossCount") -> "LossCount":
        return LossCount(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


def _log_sum(logs: Floats) -> float:
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if top > -math.inf else top


def _log_likelihood(lost: int, runs: int, risk: ArrayLike) -> Floats:
    return special.xlogy(lost, risk) + special.xlog1py(runs - lost, -np.asarray(risk))


def log_e_values(
    losses: LossCount, level: float, guesses: Floats, log_weights: Floats
) -> tuple[float, float]:
    """The log e-values for a risk below the level, and for one above it.

    The alternatives are `guesses`, with weights that sum to 1. An unknown run counts against both.
    """

    def log_ratio(lost: int, risks: Floats) -> float:
        mixture = _log_sum(log_weights + _log_likelihood(lost, losses.runs, risks))
        return float(mixture - _log_likelihood(lost, losses.runs, level))

    below = log_ratio(losses.lost + losses.unknown, np.minimum(guesses, level))
    return below, log_ratio(losses.lost, np.maximum(guesses, level))


def verdict(losses: LossCount, level: float, error: float) -> str:
    """Whether one risk is shown to be below the level or above it; wrong with chance `error`."""
    fractions = np.array([0.0, 0.1, 0.3, 0.6])
    weights = np.log(np.full(len(fractions), 1 / len(fractions)))
    if log_e_values(losses, level, level * fractions, weights)[0] >= -math.log(error):
        return SAFE
    higher = special.expit(special.logit(level) + np.array([0.5, 1.0, 2.0, 5.0]))
    if log_e_values(losses, level, higher, weights)[1] >= -math.log(error):
        return UNSAFE
    return UNDECIDED


def _relative_entropy(risk: Floats, level: float) -> Floats:
    """The expected gain in log e-value from one run at this risk: the relative entropy."""
    return special.rel_entr(risk, level) + special.rel_entr(1 - risk, 1 - level)


class Crossing:
    """Where a risk that starts above a level falls below it, and stays below.

    Every position is a candidate for the first safe one, as is "none of them". A candidate claims
    that all earlier positions are unsafe and all others safe, so every run tests it. A smooth
    curve fitted to the runs so far chooses the alternatives and the next position. If it fits
    badly the search is slower, and no more often wrong.
    """

    def __init__(self, positions: Floats, level: float, tolerance: float, error: float) -> None:
        self.positions, self.level, self.tolerance = positions, level, tolerance
        self._needed = -math.log(error)
        self._log_e_values = np.zeros(len(positions) + 1)
        self._open = np.ones(len(positions) + 1, bool)
        # For each last unsafe position, from -1, the furthest safe one that would end the search.
        within = np.searchsorted(positions, positions + tolerance * (1 + 1e-9), "right") - 1
        self._partner = np.maximum(np.append(0, within), np.arange(len(positions) + 1))
        # The candidate risk curves: log hazard is linear, and meets the level at some centre.
        reach = max(tolerance, np.ptp(positions) / 50)
        first, last = positions[0] - 3 * reach, positions[-1] + 3 * reach
        self._centres = np.linspace(first, last, round(12 * (last - first) / reach))
        self._slopes = np.geomspace(0.1, 12, 20)[:, None] / reach
        self._fit = np.zeros((len(self._slopes), len(self._centres)))
        self._fit -= math.log(self._fit.size)

    def assume(self, starts_unsafe: bool, ends_safe: bool) -> None:
        """Record verdicts that other runs have reached on the first and last positions."""
        self._open[0] &= not starts_unsafe
        self._open[-1] &= not ends_safe

    def hint(self, index: int, losses: LossCount) -> None:
        """Use runs to fit the risk curve that guides the search, but not in any test."""
        guesses = self._guesses(self._slopes * (self._centres - self.positions[index]))
        self._fit += _log_likelihood(losses.lost + losses.unknown, losses.runs, guesses)
        self._fit -= _log_sum(self._fit)

    def _guesses(self, ahead: Floats) -> Floats:
        hazard = -math.log1p(-self.level) * np.exp(np.clip(ahead, -5, 20))
        return np.minimum(-np.expm1(-hazard), 1 - (1 - self.level) / 10)

    def add(self, index: int, losses: LossCount) -> None:
        """Count new runs at a position. Their number must be fixed before they are seen."""
        guesses = self._guesses(self._slopes * (self._centres - self.positions[index]))
        safe, unsafe = log_e_values(losses, self.level, guesses, self._fit)
        self._log_e_values += np.where(np.arange(len(self._log_e_values)) <= index, unsafe, safe)
        self._open &= self._log_e_values < self._needed
        self.hint(index, losses)

    @property
    def bracket(self) -> tuple[int, int]:
        """The last position shown unsafe (or -1) and the first shown safe (or one past the end)."""
        remaining = np.flatnonzero(self._open)
        if remaining.size == 0:
            return -1, len(self.positions)
        return int(remaining[0]) - 1, int(remaining[-1])

    @property
    def contradicted(self) -> bool:
        """Whether the runs rule out every single crossing."""
        return not self._open.any()

    @property
    def settled(self) -> bool:
        """Whether the bracket is within the tolerance."""
        unsafe, safe = self.bracket
        return bool(safe <= self._partner[unsafe + 1])

    @property
    def best(self) -> int:
        """The likeliest first safe position, among those not ruled out."""
        unsafe, safe = self.bracket
        centre = self._centres[np.searchsorted(np.exp(self._fit).sum(axis=0).cumsum(), 0.5)]
        return int(np.clip(np.searchsorted(self.positions, centre), unsafe + 1, safe))

    def past_best(self) -> int:
        """The first position a tolerance beyond `best`, or else the last position."""
        last = len(self.positions) - 1
        target = self.positions[min(self.best, last)] + self.tolerance
        return min(int(np.searchsorted(self.positions, target)), last)

    def next_position(self) -> int:
        """Where to run next: an end of the final bracket that should take the fewest more runs."""
        draws = np.searchsorted(np.exp(self._fit).cumsum(), (np.arange(200) + 0.5) / 200)
        slope, centre = np.unravel_index(draws, self._fit.shape)
        ahead = self._slopes[slope] * (self._centres[centre, None] - self.positions)
        risk = self._guesses(ahead).mean(axis=0)
        # The log e-value still needed against the candidates up to each position, and past it.
        missing = np.where(self._open, self._needed - self._log_e_values, 0.0)
        before = np.maximum.accumulate(missing)[:-1]
        after = np.maximum.accumulate(missing[::-1])[::-1][1:]
        lower = np.append(
            0, before / (_relative_entropy(np.maximum(risk, self.level), self.level) + 1e-9)
        )
        upper = np.append(
            after / (_relative_entropy(np.minimum(risk, self.level), self.level) + 1e-9), 0
        )
        choice = int(np.argmin(lower + upper[self._partner]))
        partner = int(self._partner[choice])
        # A loss is more evidence than a survival, so the unsafe end gets the larger share.
        wanted = choice - 1 if 3 * lower[choice] > upper[partner] else partner
        unsafe, safe = self.bracket
        return int(np.clip(wanted, unsafe + 1, safe - 1))
