"""A linear-operator rule: each attack moves attack probabilities towards a palatability.

It does not optimise, and so has no limit in the ODE.
"""

from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.rules.fading import share_lost
from mimicry_abm.abm.compiled.world import World
from mimicry_abm.abm.randomness import uniform
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.rates.search_image import resemblance
from mimicry_abm.meanfield.system import Floats

NAIVE_CHANCE = 0.5  # a predator's knowledge is its attack probability for each prey


class Pavlovian(NamedTuple):
    forgetting: float
    steps: Floats  # [attacked, other]: learning_rate × g
    palatability: Floats
    learns: bool = True

    def fade(
        self,
        knowledge: Floats,
        elapsed: float,
        searching: bool,
        attention: Floats,
        forager: Forager,
    ) -> None:
        lost = share_lost(elapsed * self.forgetting)
        for i in range(len(knowledge)):
            knowledge[i] += lost * (NAIVE_CHANCE - knowledge[i])

    def decide(self, knowledge: Floats, world: World, prey: int) -> tuple[bool, float]:
        return uniform(world.sampler.stream) < knowledge[prey], knowledge[prey]

    def learn(
        self, knowledge: Floats, prey: int, attacked: bool, killed: bool, chance: float
    ) -> None:
        if attacked:
            for i in range(len(knowledge)):
                knowledge[i] += self.steps[prey, i] * (self.palatability[prey] - knowledge[i])

    def policy(self, knowledge: Floats, forager: Forager) -> None:
        for i in range(len(knowledge)):
            forager.prey[i].attack = knowledge[i]


def make(
    parameters: Community, innate: Community, densities: Floats
) -> tuple[Pavlovian, Records, Records]:
    predator = parameters.predator
    rule = Pavlovian(
        forgetting=predator.forgetting,
        steps=predator.learning_rate * resemblance(parameters),
        palatability=np.array([prey.effective_palatability for prey in innate.prey.values()]),
    )
    educated = best_policy(make_forager(innate), densities).attack
    return rule, np.full(len(parameters.prey), NAIVE_CHANCE), educated
