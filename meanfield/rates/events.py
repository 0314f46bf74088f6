"""The community's events: the one statement of its rates.

The ODE (`dynamics`), the extended ODE and linear noise (`large_size.compartments`) and the compiled
engine (``abm.compiled.channels``) are all derived from this table. The Mesa model states the rates
again, because it is the check on them.

Species are numbered as in `Community.species`: the prey, and then the predator. A value that varies
may be an array with an entry for each span of time (`timeline`), and its rates are then arrays.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import Community, Prey
from mimicry_abm.meanfield.ladder import PreyClass
from mimicry_abm.meanfield.system import Floats


class Event(NamedTuple):
    """A change of counts, other than by predation.

    It changes the density of each species in `changes` at that whole number × `rate` × the
    densities of the species in `factors`, of which there are at most two. So a birth from class i
    into class j is ``Event("birth", {j: +1}, rate, (i,))``, and growing from one into the other is
    ``Event("growth", {i: -1, j: +1}, rate, (i,))``.
    """

    name: str
    changes: dict[int, int]
    rate: float
    factors: tuple[int, ...] = ()

    def rate_in_counts(self, scale: Sequence[float]) -> float:
        """How often it happens, before multiplying by the counts of `factors`.

        `scale` is each species' individuals per unit of density, as in `Community.scale`.
        """
        scales = {scale[species] for species in self.changes}
        if len(scales) != 1:
            raise ValueError(f"{self.name} changes prey and predators, whose scales differ")
        return self.rate * (scales.pop() / math.prod(scale[factor] for factor in self.factors))


class Outcome(NamedTuple):
    """One way in which an attack on `prey` ends.

    A searching predator attacks prey i at the rate M s w_i N_i p_i, where w is the effect of its
    search image and p comes from the foraging rule.
    """

    name: str
    prey: int
    chance: float
    kills: bool
    handling: float  # the mean time, before dividing by pace
    worth: float  # in offspring, before dividing by pace
    pace: float

    @property
    def offspring(self) -> float:
        """On average. A negative number is the chance that the predator dies."""
        return self.worth / self.pace

    @property
    def litters(self) -> list[tuple[int, Any]]:
        """The whole numbers on either side of `offspring` in any span, each with its chance."""
        fewer = np.floor(self.offspring)
        extra = self.offspring - fewer
        litters = []
        for litter in np.union1d(fewer, fewer + 1):
            chance = np.where(litter == fewer, 1 - extra, np.where(litter == fewer + 1, extra, 0.0))
            litters.append((int(litter), chance if chance.ndim else float(chance)))
        return litters


def _inheritance(prey: Prey) -> dict[int, float]:
    """The chance that a newborn is so many classes above its parent. None steps off the ladder."""
    if not isinstance(prey, PreyClass):
        return {0: 1.0}
    moves = {steps: prey.mutation / 2 for steps in (-1, 1) if 0 <= prey.rank + steps < prey.classes}
    return {0: 1 - sum(moves.values()), **moves}


def demographic_events(parameters: Community) -> Iterator[Event]:
    """A mimic mutates only in a community that is `ladder.in_classes`. Otherwise it keeps its k."""
    names = list(parameters.prey)
    for i, (name, prey) in enumerate(parameters.prey.items()):
        if prey.logistic:
            for steps, chance in _inheritance(prey).items():
                yield Event("birth", {i + steps: +1}, chance * (prey.growth + prey.turnover), (i,))
            yield Event("death", {i: -1}, prey.turnover + prey.mortality + prey.cost_rate, (i,))
            for rival, effect in sorted({name: 1, **prey.competition}.items()):
                rate = prey.growth * effect / prey.capacity
                yield Event("death by crowding", {i: -1}, rate, (i, names.index(rival)))
            yield Event("immigration", {i: +1}, prey.immigration)
        else:
            yield Event("arrival", {i: +1}, prey.flux * prey.supply)
            yield Event("departure or death", {i: -1}, prey.flux + prey.cost_rate, (i,))
    predator, last = parameters.predator, len(names)
    yield Event("immigration", {last: +1}, predator.immigration)
    yield Event("death", {last: -1}, predator.mortality, (last,))
    yield Event("death by crowding", {last: -1}, predator.crowding, (last, last))


def attack_outcomes(parameters: Community) -> Iterator[Outcome]:
    """Those that can happen."""
    breeding, pace = parameters.predator.breeding, parameters.predator.pace
    for i, prey in enumerate(parameters.prey.values()):
        if prey.survival > 0:
            yield Outcome("survives", i, prey.survival, False, prey.handling_survived, 0.0, pace)
        if prey.survival < 1:
            worth = prey.value * breeding if prey.value > 0 else prey.value
            yield Outcome("is eaten", i, 1 - prey.survival, True, prey.handling, worth, pace)


def offspring_of_meals(parameters: Community, spans: int) -> Floats:
    """[span, prey]: the mean offspring from eating one."""
    offspring = np.zeros((spans, len(parameters.prey)))
    for outcome in attack_outcomes(parameters):
        if outcome.kills:
            offspring[:, outcome.prey] = outcome.offspring
    return offspring


def handling_times(parameters: Community) -> list[float]:
    """The distinct mean handling times above zero, in order."""
    return sorted({outcome.handling for outcome in attack_outcomes(parameters)} - {0})
