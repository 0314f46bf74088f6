"""Predators that apply the foraging rule to the true densities, and have nothing to learn."""

from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.world import World, see_true_densities
from mimicry_abm.abm.randomness import Stream, uniform
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.encounter import (
    attacks_alternative,
    attacks_member,
    tabulate_policies,
)
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.jit.kernels import Records, inline
from mimicry_abm.meanfield.system import Floats


@inline
def attacks_optimally(forager: Forager, table: Floats, prey: int, stream: Stream) -> bool:
    """The foraging rule's decision, at the densities that `forager` holds."""
    if prey < forager.members:
        return attacks_member(forager, table, prey, uniform(stream))
    return attacks_alternative(forager, table, prey)


class Informed(NamedTuple):
    policies: Floats  # see `tabulate_policies`
    learns: bool = False

    def chance(self, knowledge: Records, prey: int, forager: Forager) -> float:
        return forager.prey[prey].attack

    def decide(self, knowledge: Records, prey: int, world: World) -> tuple[bool, float]:
        see_true_densities(world)
        return attacks_optimally(world.forager, self.policies, prey, world.sampler.stream), 0.0

    def learn(self, knowledge: Records, prey: int, attacked: bool, killed: bool) -> None:
        pass

    def fade(self, knowledge: Records, elapsed: float) -> None:
        pass


def make(parameters: Community, innate: Community) -> tuple[Informed, Records]:
    return Informed(tabulate_policies(make_forager(parameters))), np.zeros(0)
