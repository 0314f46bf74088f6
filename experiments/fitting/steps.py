"""The steps of a fit to one rule, as pieces of work that any worker can do."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.experiments.fitting import curves, uncertainty
from mimicry_abm.experiments.fitting.candidates import Candidate
from mimicry_abm.experiments.fitting.curves import Cells
from mimicry_abm.experiments.fitting.likelihood import Likelihood, Optimum, best, values_at
from mimicry_abm.experiments.fitting.trial_table import Trials
from mimicry_abm.experiments.fitting.uncertainty import Interval
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Runner
from mimicry_abm.meanfield.system import Floats

#: Beyond this many trials the likelihood is slow to find, and has fewer false peaks.
MANY_TRIALS = 20_000
_SAME_PEAK, _RIVAL_PEAK = 0.01, 20.0  # below the highest, in log likelihood
_STARTING, _RESAMPLING, _RECOVERING, _SIMULATING = range(4)  # each has its own random numbers


class Fitting:
    """One rule, and the trials. Each public method is a step, which the runner stores."""

    def __init__(self, candidate: Candidate, trials: Trials, seed: int) -> None:
        self.candidate, self.trials, self._seed = candidate, trials, seed
        many = len(trials.design.elapsed) > MANY_TRIALS
        self.starts = (2 + len(candidate.free)) * (2 if many else 4) if candidate.free else 1
        self._searches_again = 1 if many else 2
        #: With these numbers, a Monte Carlo p of exactly 0.025 can be reached.
        self.simulations = 39 if many else 79
        values = np.array([prey.value for prey in candidate.parameters.prey.values()])
        self.each_trial, self.blocks = (
            curves.by_trial(trials, values),
            curves.by_block(trials, values),
        )

    def _likelihood(self, stop: Stop) -> Likelihood:
        return Likelihood(self.candidate, self.trials.design, self.trials.attacked, stop)

    def _rng(self, purpose: int, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, number])

    def search(self, number: int, stop: Stop) -> Optimum:
        return self._likelihood(stop).search(number, self._rng(_STARTING, number))

    def resample(self, peaks: list[Floats], number: int, stop: Stop) -> Floats:
        rng = self._rng(_RESAMPLING, number)
        return uncertainty.resampled(self._likelihood(stop), peaks, self._searches_again - 1, rng)

    def interval(self, fitted: Optimum, limits: Floats, key: int, stop: Stop) -> Interval:
        return uncertainty.interval(self._likelihood(stop), fitted, key, limits[:, key])

    def recover(self, fitted: Floats, number: int, stop: Stop) -> tuple[Floats, float]:
        likelihood, rng = self._likelihood(stop), self._rng(_RECOVERING, number)
        return uncertainty.recovered(likelihood, fitted, self.blocks, self._searches_again, rng)

    def fades(self, fitted: Floats, stop: Stop) -> bool:
        """Whether the time between trials makes any difference."""
        design = self.trials.design
        at_once = design._replace(elapsed=np.zeros_like(design.elapsed))
        without = Likelihood(self.candidate, at_once, self.trials.attacked, stop)
        return without(fitted) != self._likelihood(stop)(fitted)

    def describe(self, fitted: Floats, stop: Stop) -> list[Floats | float]:
        """Each predator's log likelihood, the misfit, the two curves, and whether it `fades`."""
        experiment = self._likelihood(stop).at(fitted)
        outcome, rng = experiment.replay(self.trials.attacked), self._rng(_SIMULATING, 0)
        simulated = curves.simulated(experiment, [self.each_trial, self.blocks], rng)
        misfit = uncertainty.misfit(outcome, self.blocks)
        return [outcome.log_likelihoods, misfit, *simulated, self.fades(fitted, stop)]


class Fitted(NamedTuple):
    """The results for one rule. Each table lacks the column `rule`."""

    estimates: pd.DataFrame
    curves: pd.DataFrame
    blocks: pd.DataFrame
    recovery: pd.DataFrame
    log_likelihoods: Floats  # for each predator
    p_misfit: float
    fades: bool
    found_once: bool  # whether only one of several starts reached the maximum


def _with_simulated(cells: Cells, shares: Floats) -> pd.DataFrame:
    return cells.table.assign(simulated=shares[0], low=shares[1], high=shares[2])


def _peaks(optima: list[Optimum]) -> list[Floats]:
    """The highest peak, and up to two that another sample of predators might make the highest."""
    peaks = [best(optima)]
    for optimum in sorted(optima, key=lambda optimum: -optimum.log_likelihood):
        distinct = peaks[-1].log_likelihood - optimum.log_likelihood > _SAME_PEAK
        if distinct and peaks[0].log_likelihood - optimum.log_likelihood < _RIVAL_PEAK:
            peaks.append(optimum)
    return [peak.position for peak in peaks[:3]]


def estimate(
    runner: Runner, fitting: Fitting, resamples: int
) -> tuple[list[Optimum], pd.DataFrame]:
    """The optimum from each start, and the table of estimates."""
    candidate, keys = fitting.candidate, range(len(fitting.candidate.free))
    found = runner.map(f"Fitting {candidate.name}", fitting.search, range(fitting.starts))
    fitted = best(optima := [Optimum(*optimum) for optimum in found])
    intervals = []
    if keys:
        resample = partial(fitting.resample, _peaks(optima))
        again = np.array(runner.map("Resampling predators", resample, range(resamples)))
        limits = uncertainty.percentile_limits(again, fitting.trials.predators)
        intervals = runner.map("Intervals", partial(fitting.interval, fitted, limits), keys)
    ends = pd.DataFrame(intervals, columns=list(Interval._fields))
    return optima, pd.DataFrame(
        {
            "key": [free.label for free in candidate.free],
            "estimate": values_at(candidate, fitted.position),
            "low": values_at(candidate, ends["low"].to_numpy()),
            "high": values_at(candidate, ends["high"].to_numpy()),
            "note": ends["note"],
        }
    )


def p_of_misfit(observed: float, simulated: list[float]) -> float:
    return (1 + sum(other >= observed for other in simulated)) / (1 + len(simulated))


def fit_one(runner: Runner, fitting: Fitting, resamples: int) -> Fitted:
    optima, estimates = estimate(runner, fitting, resamples)
    position, height = best(optima)
    ((each, misfit, by_trial, by_block, fades),) = runner.map(
        "Curves", fitting.describe, [position]
    )
    recover = partial(fitting.recover, position)
    simulated = runner.map("Fitting simulated trials", recover, range(fitting.simulations))
    recovery = [
        (key, number, true, value)
        for number, (found, _) in enumerate(simulated)
        for key, true, value in zip(
            estimates["key"],
            estimates["estimate"],
            values_at(fitting.candidate, found),
            strict=True,
        )
    ]
    at_peak = sum(height - optimum.log_likelihood < _SAME_PEAK for optimum in optima)
    return Fitted(
        estimates=estimates,
        curves=_with_simulated(fitting.each_trial, by_trial),
        blocks=_with_simulated(fitting.blocks, by_block),
        recovery=pd.DataFrame(recovery, columns=["key", "simulation", "true", "estimate"]),
        log_likelihoods=each,
        p_misfit=p_of_misfit(misfit, [other for _, other in simulated]),
        fades=fades,
        found_once=at_peak == 1 < len(optima),
    )
