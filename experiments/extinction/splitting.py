"""Multilevel splitting with weights (a weighted ensemble, after Huber & Kim 1996).

A *tree* starts as one run of weight 1. At short intervals each run is given a target weight: a
fixed fraction of the chance of being at least as near extinction as it is, by whichever margin
makes that smallest. A heavier run splits into copies that share its weight, and a lighter one is
dropped or raised to the target at fair odds. Neither changes any expected weight, so the weight
that dies out is an unbiased estimate of the risk whatever the targets are.

Pilot trees learn the targets, which are then frozen as `Levels`. Every other tree starts from a
copy of those and refines it alone, so the trees are independent, and can grow on any worker.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.stepwise import Run
from mimicry_abm.abm.randomness import Stream, generator
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.splitting import CURVE_POINTS, Tree
from mimicry_abm.experiments.extinction.importance import TroughForecast
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.environment import Event
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.system import Floats

LEVELS = 1024  # of the margin, evenly spaced in its square root
MOST_COPIES = 20
MOST_RUNS = 1000
MOST_LOOKS = 20_000
_CULL_STEP = 0.9  # the share that survives each step of a cull, at least
_MOST_CULL_STEPS = 50


class Levels(NamedTuple):
    """What the targets are set from, summed over all the looks so far."""

    visits: Floats  # [margin, level]: the weight seen
    looks: int
    lost: float  # the weight that died out


def reweigh(
    weights: Sequence[float], targets: Sequence[float], draws: Sequence[float]
) -> Iterator[tuple[int, int, float]]:
    """For each run that goes on: its position, its number of copies, and the weight of each.

    Weight that a light run gains or loses is taken from or given to the next, to keep the total.
    """
    carried = 0.0
    for position, (own, target, draw) in enumerate(zip(weights, targets, draws, strict=True)):
        weight, carried = own + carried, 0.0
        if weight < target / 2 and position + 1 < len(weights):
            raised = min(target, weight + weights[position + 1])
            kept = raised if draw * raised < weight else 0.0
            weight, carried = kept, weight - kept
        if weight > 1e-12 * own:  # less is what rounding leaves of a run that gave up its weight
            copies = min(round(weight / target), 2 * MOST_COPIES) if weight > 2 * target else 1
            yield position, copies, weight / copies


def culls_in_steps(parameters: Parameters, horizon: float) -> tuple[Parameters, list[float]]:
    """The same process with each cull as several milder ones an instant apart, and their times.

    Runs are copied only between events, so a rare outcome of one large cull would be missed. A
    species that is added at the same time keeps its one step, since it must not be lost in between.
    """
    due: dict[float, dict[str, Event]] = {}
    for name, event in parameters.event.items():
        for time in event.times_until(horizon).tolist():
            due.setdefault(time, {})[name] = event
    events, times = dict[str, Event](), list[float]()
    most = min(_MOST_CULL_STEPS, 1 + MOST_LOOKS // max(1, len(due)))
    for time, together in due.items():
        added = {species for event in together.values() for species in event.add}
        instant = 1e-12 * horizon * (-1 if time > horizon / 2 else 1)
        for _, event in sorted(together.items()):
            culled = {x: p for x, p in event.survive.items() if p > 0 and x not in added}
            steps = min(most, math.ceil(math.log(min([1, *culled.values()]), _CULL_STEP))) or 1
            mild = {species: share ** (1 / steps) for species, share in culled.items()}
            others = [time + instant * step for step in range(1, steps)]
            first = event.model_copy(
                update={"at": time, "every": None, "survive": event.survive | mild}
            )
            for own in (first, Event(at=others, survive=mild)):
                events[f"{len(events):09}"] = own  # those at one time happen in order of name
            times += [time, *others] if others else []
    return parameters.model_copy(update={"event": events}), times


class Splitter:
    """Grows trees for one point, for the risk of `outcome`."""

    def __init__(
        self,
        point: Point,
        outcome: Outcome,
        smallest: float,
        stop: NDArray[np.uint8],
        levels: Levels | None = None,
    ) -> None:
        assert isinstance(point.parameters, Parameters)
        settings = point.settings
        size, horizon = settings.size, settings.horizon
        parameters, culls = culls_in_steps(point.parameters, horizon)
        self._start = lambda stream: Run(
            parameters, size, stream, settings.threshold, stop, horizon
        )
        self._outcome, self._threshold = outcome, settings.threshold
        self._forecast = TroughForecast(parameters, size, outcome.groups, horizon)
        looks = self.looks = min(MOST_LOOKS, math.ceil(5 * horizon / self._forecast.quickest))
        self._looks = np.union1d(np.linspace(0, horizon, looks + 1)[1:], culls)
        self._curve_times = np.linspace(0, horizon, CURVE_POINTS + 1)[1:]
        self._smallest = smallest
        # Runs kept for each e-fold of rarity. A short tree has few chances, and so needs more.
        self._per_fold = float(np.clip(math.sqrt(4000 / looks), 2, 8))
        unseen = Levels(np.zeros((len(self._forecast.ample), LEVELS)), 0, 0.0)
        visits, self._looked, self._lost = levels or unseen
        self._visits = visits.copy()

    @property
    def levels(self) -> Levels:
        return Levels(self._visits, self._looked, self._lost)

    def _targets(self, margins: Floats, weights: Floats) -> Floats:
        """Learn from where the weight now is, and give each run its target."""
        height = np.sqrt(np.minimum(margins / self._forecast.ample, 1))
        levels = (height * (LEVELS - 1)).astype(int)
        self._looked += 1
        rarity = np.ones(len(weights))
        for visits, level in zip(self._visits, levels.T, strict=True):
            visits += np.bincount(level, weights, LEVELS)
            rarity = np.minimum(rarity, visits.cumsum()[level] / self._looked)
        # A state rarer than the extinctions of a few looks adds little to the risk.
        rarest = 5 * max(self._lost / self._looked, self._smallest / len(self._looks))
        targets = np.maximum(np.maximum(rarity, rarest) / self._per_fold, weights / MOST_COPIES)
        return targets * max(1, (weights / targets).sum() / MOST_RUNS)

    def grow(self, stream: Stream) -> Tree:
        """One estimate of the risk, which is unbiased whatever earlier trees found."""
        rng = generator(stream)

        def fresh() -> Stream:
            return rng.bit_generator.random_raw(4)

        runs, weights = [self._start(fresh())], np.ones(1)
        lost, lowest = np.zeros(CURVE_POINTS), runs[0].counts
        extinctions, events, plain_events = 0, 0, 0.0
        for time in self._looks:
            spent = np.array([run.advance(time) for run in runs])
            events += int(spent.sum())
            plain_events += float(spent @ weights)
            counts = np.array([run.counts for run in runs])
            extinct = np.array([run.extinct for run in runs])
            lowest = np.minimum(lowest, counts.min(axis=0))
            ends = self._outcome.times(extinct)
            over = ~np.isnan(ends)
            if over.any():
                np.add.at(lost, np.searchsorted(self._curve_times, ends[over]), weights[over])
                extinctions += int(over.sum())
                self._lost += weights[over].sum()
            alive = np.flatnonzero(~over)
            if alive.size == 0 or time == self._looks[-1]:
                break
            gone = ~np.isnan(extinct[alive])
            awaited = ~gone & (counts[alive] <= self._threshold)
            k = self._forecast.similarities(np.array([runs[i].class_counts for i in alive]))
            margins = self._forecast.margins(counts[alive], gone, time, awaited, k)
            targets = self._targets(margins, weights[alive])
            order = np.argsort(targets, kind="stable")
            parents, shares = [runs[i] for i in alive[order]], []
            runs = []
            for position, copies, share in reweigh(
                weights[alive[order]].tolist(),
                targets[order].tolist(),
                rng.random(len(order)).tolist(),
            ):
                parent = parents[position]
                runs += [parent, *(parent.branch(fresh()) for _ in range(copies - 1))]
                shares += [share] * copies
            weights = np.array(shares)
        return Tree(np.minimum(lost.cumsum(), 1), extinctions, events, plain_events, lowest)
