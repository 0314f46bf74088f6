"""How near a state is to an extinction: the importance function of splitting.

A species' present count is a poor guide. With many predators about it will fall, and with few it
will recover, however low it is. So the ODE is run forward from the state. Two troughs of that
forecast are its *margins*: the plain one, and one in which near times count for less, as noise has
had less time to act. The second sees a crash coming sooner, and is blind to a dip with a quick
recovery. The forecast follows any events and seasons, and holds an evolving mimic at the class
nearest to the run's present mean k. Margins only steer effort: a poor forecast costs precision and
brings no bias.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mimicry_abm.meanfield import ladder
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.rule import optimise
from mimicry_abm.meanfield.jit.kernels import kernel, subroutine
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.dynamics import (
    Demography,
    make_demography,
    observe,
    rates_of_change,
)
from mimicry_abm.meanfield.rates.timeline import stages
from mimicry_abm.meanfield.system import Floats

_MOST_STEPS = 64


@subroutine
def _grow(
    forager: Forager, demography: Demography, start: Floats, at: Floats, end: Floats, step: float
) -> None:
    """Step from `start` at the per-capita rates of the state `at`, which keeps densities >= 0."""
    observe(forager, at)
    optimise(forager, demography.mortality)
    rates_of_change(forager, demography, at, end)
    for i in range(len(start)):
        influx = demography.prey[i].influx if i < len(demography.prey) else demography.immigration
        power = step * (end[i] - influx) / at[i] if at[i] > 0 else 0.0
        factor = math.exp(power)
        staying = (factor - 1) / power if abs(power) > 1e-6 else 1.0
        end[i] = start[i] * factor + influx * step * staying


@kernel
def _forecast(
    forager: Forager, demography: Demography, paths: Floats, half: Floats, step: float
) -> None:
    """Continue each of paths[run, time, species] from its first row, by the midpoint rule."""
    for run in range(len(paths)):
        for row in range(paths.shape[1] - 1):
            state = paths[run, row]
            _grow(forager, demography, state, state, half, step / 2)
            _grow(forager, demography, state, half, paths[run, row + 1], step)


class TroughForecast:
    """The margins of some groups of species. A group is lost when all its species are."""

    def __init__(
        self, parameters: Parameters, size: float, groups: Sequence[Sequence[int]], horizon: float
    ) -> None:
        self._species = parameters.species
        self._evolving = {name: parameters.prey[name].ladder for name in parameters.evolving}
        self._places = ladder.places(ladder.in_classes(parameters))
        timeline = list(stages(parameters, horizon))
        self._spans = [(stage, i) for stage in timeline for i in range(len(stage.edges) - 1)]
        self._starts = np.concatenate([stage.edges[:-1] for stage in timeline])
        self._rates: dict[tuple[float, ...], tuple[Forager, Demography]] = {}  # by span and k
        self._scale = parameters.scale(size)
        self._horizon = horizon
        self._membership = np.zeros((len(parameters.species), len(groups)))
        for column, group in enumerate(groups):
            self._membership[list(group), column] = 1
        prey = parameters.prey.values()
        rates = [p.growth + p.turnover + p.mortality if p.logistic else p.flux for p in prey]
        rates = [max(rate, 1 / horizon) for rate in (*rates, parameters.predator.mortality)]
        #: The community's shortest time scale.
        self.quickest = min(1 / max(rates), horizon / 4)
        self._step = self.quickest / 2
        self._slowest = min(1 / min(rates), _MOST_STEPS * self._step / 5)
        usual = np.array([*(p.unhunted for p in prey), 0]) * self._scale
        start = parameters.starting_densities() * self._scale
        #: For each margin, a value that is beyond any danger.
        self.ample = np.tile(3 * np.maximum(usual, start) @ self._membership + 10, 2)

    def similarities(self, class_counts: Floats) -> Floats:
        """[run, evolving mimic]: the k of the class nearest to its mean, from [run, class]."""
        found = np.zeros((len(class_counts), len(self._evolving)))
        for column, (name, values) in enumerate(self._evolving.items()):
            counts = class_counts[:, self._places[name]]
            mean_rank = counts @ np.arange(len(values)) / np.maximum(counts.sum(axis=1), 1)
            found[:, column] = values[np.rint(mean_rank).astype(int)]
        return found

    def _follow(self, paths: Floats, times: Floats, similarities: Sequence[float]) -> None:
        """Fill paths[run, time, species]. A change takes effect at the next of `times`."""
        spans = self._starts.searchsorted(times, "right") - 1
        cuts = sorted({0, *(np.flatnonzero(np.diff(spans)) + 1).tolist(), len(times) - 1})
        for first, last in pairwise(cuts):
            span = spans[first]
            if (case := (span, *similarities)) not in self._rates:
                stage, own = self._spans[span]
                keys = [f"prey.{name}.k" for name in self._evolving]
                values = stage.varied(own).with_values(dict(zip(keys, similarities, strict=True)))
                self._rates[case] = make_forager(values), make_demography(values)
            part = np.ascontiguousarray(paths[:, first : last + 1])
            _forecast(*self._rates[case], part, np.empty(paths.shape[2]), self._step)
            for stage, own in self._spans[span + 1 : spans[last] + 1]:
                for event in () if own else stage.events:
                    part[:, -1] *= [event.survive.get(name, 1.0) for name in self._species]
                    part[:, -1] += [event.add.get(name, 0.0) for name in self._species]
            paths[:, first : last + 1] = part

    def margins(
        self, counts: Floats, lost: Floats, time: float, awaited: Floats, similarities: Floats
    ) -> Floats:
        """[run, margin], from counts[run, species] and whether each species is already lost.

        One that is `awaited` has yet to arrive, and so is in no danger however low its count.
        """
        span = min(5 * self._slowest, self._horizon - time)
        ahead = self._step * np.arange(1, max(1, round(span / self._step)) + 1)
        paths = np.empty((len(counts), len(ahead) + 1, counts.shape[1]))
        paths[:, 0] = counts / self._scale
        for own in set(map(tuple, similarities.tolist())):
            alike = (similarities == own).all(axis=1)
            self._follow(part := paths[alike], time + np.append(0, ahead), own)
            paths[alike] = part
        coming = paths * self._scale
        coming = np.where(coming < 1e30, coming, counts[:, None])  # where the steps were too long
        totals = np.where(awaited[:, None], 1e30, coming * (1 - lost[:, None])) @ self._membership
        distant = (totals[:, 1:] / -np.expm1(-ahead / self._slowest)[:, None]).min(axis=1)
        return np.hstack([totals.min(axis=1), distant])
