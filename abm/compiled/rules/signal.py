"""Predators that see only a noisy signal, and learn by taste where to set their threshold.

The threshold climbs the gradient of the gain, so it tends to a local optimum of the foraging rule.
"""

import math
from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.rules.fading import share_lost
from mimicry_abm.abm.compiled.world import World
from mimicry_abm.abm.randomness import exponential, uniform
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.foraging.signal_detection import chance_at_signal, chance_over_signals
from mimicry_abm.meanfield.jit.kernels import Records, inline
from mimicry_abm.meanfield.system import Floats

KNOWLEDGE = np.dtype([("threshold", "f8"), ("eaten", "f8"), ("spent", "f8")])  # one record
_TASTE = np.dtype([("value", "f8"), ("handling", "f8"), ("handling_survived", "f8")])


@inline
def _own_gain(knowledge: Records) -> float:
    return knowledge[0].eaten / knowledge[0].spent if knowledge[0].spent > 0 else 0.0


@inline
def _takes_alternative(knowledge: Records, forager: Forager, prey: int) -> bool:
    return forager.prey[prey].value > _own_gain(knowledge) * forager.prey[prey].handling


class Signal(NamedTuple):
    search_time: float  # M × memory: what `spent` tends to in a predator that only searches
    fading: float  # 1 / memory
    forgetting: float
    step: float  # learning_rate / V
    blur: float
    tastes: Records  # a row for each prey
    learns: bool = True

    def chance(self, knowledge: Records, prey: int, forager: Forager) -> float:
        """For a member, the mean over its signals. Alternative prey are known at sight."""
        if forager.prey[prey].share == 0:  # an empty class has no weight in the records
            return 0.0
        if prey < forager.members:
            return chance_over_signals(forager.prey[prey].k, knowledge[0].threshold, self.blur)
        return 1.0 if _takes_alternative(knowledge, forager, prey) else 0.0

    def fade(
        self,
        knowledge: Records,
        elapsed: float,
        searching: bool,
        attention: Floats,
        forager: Forager,
    ) -> None:
        own, lost = knowledge[0], share_lost(elapsed * self.fading)
        own.eaten *= 1 - lost
        own.spent = own.spent * (1 - lost) + (self.search_time * lost if searching else 0.0)
        own.threshold *= 1 - share_lost(elapsed * self.forgetting)

    def decide(self, knowledge: Records, prey: int, world: World) -> tuple[bool, float]:
        forager, stream = world.forager, world.sampler.stream
        if prey >= forager.members:
            return _takes_alternative(knowledge, forager, prey), 1.0
        signal = exponential(stream) / forager.prey[prey].k
        chance = chance_at_signal(signal, knowledge[0].threshold, self.blur)
        return uniform(stream) < chance, chance

    def learn(
        self, knowledge: Records, prey: int, attacked: bool, killed: bool, chance: float
    ) -> None:
        if attacked:
            own, taste = knowledge[0], self.tastes[prey]
            value = taste.value if killed else 0.0
            handling = taste.handling if killed else taste.handling_survived
            # Alternative prey are attacked with a chance of 1, and so leave the threshold alone.
            own.threshold -= self.step * (1 - chance) * (value - _own_gain(knowledge) * handling)
            own.eaten += value
            own.spent += handling

    def educate(
        self, knowledge: Records, prey: int, chance: float, innate: Community, densities: Floats
    ) -> None:
        if prey == len(innate.mimics):  # the model
            gain = best_policy(make_forager(innate), densities).gain
            knowledge["threshold"] = -math.log(max(chance, 1e-9))
            knowledge["eaten"], knowledge["spent"] = gain * self.search_time, self.search_time


def make(parameters: Community, innate: Community) -> tuple[Signal, Records]:
    predator = parameters.predator
    largest_value = max(abs(prey.value) for prey in innate.prey.values()) or 1.0
    tastes = [(p.value, p.handling, p.handling_survived) for p in parameters.prey.values()]
    rule = Signal(
        search_time=predator.pace * predator.memory,
        fading=1 / predator.memory,
        forgetting=predator.forgetting,
        step=predator.learning_rate / largest_value,
        blur=predator.blur,
        tastes=np.array(tastes, _TASTE),
    )
    return rule, np.zeros(1, KNOWLEDGE)
