"""The arena: naive predators, one at a time, among prey that are held at fixed densities.

A predator searches, handles, learns and forgets as in the community, but never breeds or dies.
Its rates depend only on its own state, so Gillespie's direct method gives the exact process.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled import assembly, rules
from mimicry_abm.abm.compiled.pools import NAIVE, NO_HANDLING, NO_IMAGE, Predators
from mimicry_abm.abm.compiled.world import FOUNDERS, World, see_true_densities
from mimicry_abm.abm.randomness import Stream, exponential, uniform
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import Policy, best_policy
from mimicry_abm.meanfield.jit.kernels import Records, inline, kernel
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.search_image import attention
from mimicry_abm.meanfield.system import Floats

#: What is recorded of each prey: three running totals, and the chance of an attack on it.
MEASURES = ("met", "attacked", "killed", "attack")
MET, ATTACKED, KILLED, ATTACK = range(len(MEASURES))


class Arena(NamedTuple):
    meetings: Floats  # [image, prey]: a searcher's rates of encounter, summed along the prey
    pace: float
    optimal: Floats  # the foraging rule's attack probabilities
    recorded: NDArray[np.int64]  # after how many encounters to record


@inline
def _search(
    world: World, predators: Predators, arena: Arena, knowledge: Records, image: int
) -> tuple[int, int]:
    """Search until a prey is met. Returns it, and the image that is then held."""
    stream, last = world.sampler.stream, len(arena.optimal) - 1
    while True:
        total = arena.meetings[image, last] + predators.images[image].forget
        wait, rank = exponential(stream) / total, uniform(stream) * total
        rules.fade(predators.rule, knowledge, wait, True, predators.attention[image], world.forager)
        for prey in range(last + 1):
            if rank < arena.meetings[image, prey]:
                return prey, image
        image = NO_IMAGE


@inline
def _encounter(
    world: World, predators: Predators, arena: Arena, knowledge: Records, image: int, totals: Floats
) -> int:
    """Meet one prey, and handle it if it is attacked. Returns the image that is then held."""
    prey, image = _search(world, predators, arena, knowledge, image)
    stream, meal = world.sampler.stream, predators.meals[prey]
    attacks, chance = rules.decide(predators.rule, knowledge, prey, world)
    killed = attacks and uniform(stream) >= meal.survival
    rules.learn(predators.rule, knowledge, prey, attacks, killed, chance)
    totals[prey, MET] += 1
    totals[prey, ATTACKED] += attacks
    totals[prey, KILLED] += killed
    if not attacks:
        return image
    if predators.traits[0].forms_images and prey < world.forager.members:
        image = prey + 1
    pool = meal.eaten_pool if killed else meal.survived_pool
    if pool == NO_HANDLING:
        return image
    time = exponential(stream) * predators.pools[pool].handling / arena.pace
    rules.fade(predators.rule, knowledge, time, False, predators.attention[image], world.forager)
    return NO_IMAGE if exponential(stream) < predators.images[image].forget * time else image


@kernel
def _run_predator(
    world: World, predators: Predators, arena: Arena, knowledge: Records, records: Floats
) -> None:
    image, done, prey = NO_IMAGE, 0, world.forager.prey
    for row in range(len(arena.recorded)):
        for i in range(len(prey)):
            for measure in range(ATTACK):
                records[row, i, measure] = records[max(row - 1, 0), i, measure]
        while done < arena.recorded[row] and not world.stop[0]:
            image = _encounter(world, predators, arena, knowledge, image, records[row])
            done += 1
        see_true_densities(world)
        for i in range(len(prey)):
            prey[i].attack = arena.optimal[i]
        rules.policy(predators.rule, knowledge, world.forager)
        for i in range(len(prey)):
            records[row, i, ATTACK] = prey[i].attack


def optimal_policy(parameters: Parameters, densities: Floats) -> Policy:
    """The foraging rule at the prey's densities, with the innate k if the predators use that."""
    if parameters.predator.learns_by_taste:
        parameters = parameters.model_copy(update={"recognition": "fixed"})
    return best_policy(make_forager(parameters), densities)


def encounter_rates(parameters: Parameters, densities: Floats) -> Floats:
    """M s w N for a searching predator, [image, prey]."""
    predator = parameters.predator
    return predator.pace * predator.search_rate * attention(parameters) * densities


def simulate(
    parameters: Parameters,
    densities: Floats,
    recorded: NDArray[np.int64],
    streams: Iterable[Stream],
    stop: NDArray[np.uint8],
) -> Floats:
    """One predator for each stream: [predator, recorded number of encounters, prey, measure].

    A searcher must always be able to meet a prey, or else to lose its image.
    """
    founders = np.zeros(len(parameters.species), FOUNDERS)
    founders["density"][:-1] = densities
    predators = assembly.make_predators(parameters, parameters, founders)
    size = 2.0 ** (60 - math.frexp(densities.max())[1])  # so large that counts lose no digits
    world = assembly.make_world(parameters, size, founders, predators, stop)
    world.sampler.counters["count"][: len(densities)] = densities * size
    optimum = optimal_policy(parameters, densities).attack
    meetings = encounter_rates(parameters, densities).cumsum(axis=1)
    arena = Arena(meetings, float(parameters.predator.pace), optimum, recorded)
    records = []
    for stream in streams:
        world.sampler.stream[:] = stream
        records.append(np.zeros((len(recorded), len(densities), len(MEASURES))))
        with rules.explaining_failures(predators.rule, parameters):
            _run_predator(world, predators, arena, predators.standard[NAIVE].copy(), records[-1])
        if stop[0]:
            raise InterruptedError("stopped")
    return np.array(records)
