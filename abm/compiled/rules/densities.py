"""Predators that learn how common each prey is, and apply the foraging rule to their beliefs."""

from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.ladders import make_ladders
from mimicry_abm.abm.compiled.rules.fading import share_lost
from mimicry_abm.abm.compiled.rules.informed import attacks_optimally
from mimicry_abm.abm.compiled.world import World, note_shares
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.estimates import Tables, make_tables
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.trial import optimise
from mimicry_abm.meanfield.jit.kernels import Records, inline
from mimicry_abm.meanfield.system import Floats

KNOWLEDGE = np.dtype([("seen", "f8"), ("effort", "f8")])  # one for each prey


@inline
def _believe(rule: "Densities", knowledge: Records, forager: Forager) -> None:
    for i in range(len(knowledge)):
        seen, effort = knowledge[i].seen + rule.prior_seen[i], knowledge[i].effort + rule.prior
        forager.prey[i].density = seen / effort
    for ladder in range(len(rule.ladders)):  # it learns the total, and knows each class's share
        first, end = rule.ladders[ladder].first, rule.ladders[ladder].end
        seen, effort = rule.prior_seen[first], rule.prior
        for i in range(first, end):
            seen += knowledge[i].seen
            effort += forager.prey[i].share * knowledge[i].effort
        total = seen / effort
        for i in range(first, end):
            forager.prey[i].density = forager.prey[i].share * total


class Densities(NamedTuple):
    pace: float
    memory: float
    fading: float  # 1 / memory
    prior: float
    prior_seen: Floats  # prior × N0
    counts_unattacked: bool
    tables: Tables
    ladders: Records
    learns: bool = True

    def chance(self, knowledge: Records, prey: int, forager: Forager) -> float:
        return forager.prey[prey].attack  # as `appraise` left it

    def fade(
        self,
        knowledge: Records,
        elapsed: float,
        searching: bool,
        attention: Floats,
        forager: Forager,
    ) -> None:
        lost = share_lost(elapsed * self.fading)
        effort = self.pace * forager.search_rate * self.memory * lost if searching else 0.0
        for i in range(len(knowledge)):
            knowledge[i].seen *= 1 - lost
            knowledge[i].effort = knowledge[i].effort * (1 - lost) + effort * attention[i]

    def decide(self, knowledge: Records, prey: int, world: World) -> tuple[bool, float]:
        note_shares(world)
        _believe(self, knowledge, world.forager)
        return attacks_optimally(world.forager, self.tables, prey, world.sampler.stream), 0.0

    def learn(self, knowledge: Records, prey: int, attacked: bool, killed: bool) -> None:
        knowledge[prey].seen += attacked | self.counts_unattacked

    def appraise(self, knowledge: Records, forager: Forager) -> None:
        _believe(self, knowledge, forager)
        optimise(forager)


def make(parameters: Community, innate: Community) -> tuple[Densities, Records]:
    predator = parameters.predator
    rule = Densities(
        pace=predator.pace,
        memory=predator.memory,
        fading=1 / predator.memory,
        prior=predator.prior,
        prior_seen=np.array([predator.prior * prey.unhunted for prey in innate.prey.values()]),
        counts_unattacked=predator.learn_from == "encounters",
        tables=make_tables(make_forager(parameters)),
        ladders=make_ladders(parameters),
    )
    return rule, np.zeros(len(parameters.prey), KNOWLEDGE)
