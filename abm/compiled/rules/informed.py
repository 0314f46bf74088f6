"""Predators that apply the foraging rule to the true densities, and have nothing to learn."""

from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.world import World, see_true_densities
from mimicry_abm.abm.randomness import Stream, exponential, uniform
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.encounter import (
    attacks_alternative,
    attacks_member,
    attacks_one_of_two,
)
from mimicry_abm.meanfield.foraging.estimates import Tables, make_tables
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.jit.kernels import Records, inline


@inline
def attacks_optimally(forager: Forager, tables: Tables, prey: int, stream: Stream) -> bool:
    """The foraging rule's decision, at the densities that `forager` holds."""
    if prey >= forager.members:
        return attacks_alternative(forager, tables, prey)
    if len(tables.policies) > 0:
        return attacks_one_of_two(forager, tables, prey, uniform(stream))
    return attacks_member(forager, tables, prey, exponential(stream))


class Informed(NamedTuple):
    tables: Tables
    learns: bool = False

    def chance(self, knowledge: Records, prey: int, forager: Forager) -> float:
        return forager.prey[prey].attack

    def decide(self, knowledge: Records, prey: int, world: World) -> tuple[bool, float]:
        see_true_densities(world)
        return attacks_optimally(world.forager, self.tables, prey, world.sampler.stream), 0.0

    def learn(self, knowledge: Records, prey: int, attacked: bool, killed: bool) -> None:
        pass

    def fade(self, knowledge: Records, elapsed: float) -> None:
        pass


def make(parameters: Community, innate: Community) -> tuple[Informed, Records]:
    return Informed(make_tables(make_forager(parameters))), np.zeros(0)
