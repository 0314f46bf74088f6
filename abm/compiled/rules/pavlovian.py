"""A linear-operator rule: each attack moves attack probabilities towards a palatability.

It does not optimise, and so has no limit in the ODE. This is the file to copy for a new rule.
"""

from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.rules.fading import share_lost
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.rates.search_image import resemblance
from mimicry_abm.meanfield.system import Floats


class Pavlovian(NamedTuple):
    """A predator's knowledge is its chance of attacking each prey."""

    naive_attack: float
    forgetting: float
    steps: Floats  # [attacked, other]: learning_rate × g
    palatability: Floats
    learns: bool = True

    def chance(self, attack: Floats, prey: int) -> float:
        return attack[prey]

    def learn(self, attack: Floats, prey: int, attacked: bool, killed: bool) -> None:
        if attacked:
            for other in range(len(attack)):
                attack[other] += self.steps[prey, other] * (self.palatability[prey] - attack[other])

    def fade(self, attack: Floats, elapsed: float) -> None:
        lost = share_lost(elapsed * self.forgetting)
        for prey in range(len(attack)):
            attack[prey] += lost * (self.naive_attack - attack[prey])

    def educate(self, attack: Floats, prey: int, chance: float) -> None:
        attack[prey] = chance


def make(parameters: Community, innate: Community) -> tuple[Pavlovian, Floats]:
    """The rule, and a naive predator's knowledge."""
    predator = parameters.predator
    rule = Pavlovian(
        naive_attack=predator.naive_attack,
        forgetting=predator.forgetting,
        steps=predator.learning_rate * resemblance(parameters),
        palatability=np.array([prey.effective_palatability for prey in innate.prey.values()]),
    )
    return rule, np.full(len(parameters.prey), predator.naive_attack)
