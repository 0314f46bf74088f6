"""What an individual predator does at each event.

Each function returns whether a counter has left the sampler's box.
"""

import math

import numpy as np

from mimicry_abm.abm.compiled import rules
from mimicry_abm.abm.compiled.pools import (
    NAIVE,
    NO_HANDLING,
    NO_IMAGE,
    Predators,
    discard,
    is_searching,
    join,
    leave,
    new_individual,
    pool_counter,
    predator_at,
)
from mimicry_abm.abm.compiled.thinning import shift
from mimicry_abm.abm.compiled.world import World, predator_counter
from mimicry_abm.abm.randomness import exponential, uniform
from mimicry_abm.meanfield.jit.kernels import Index, Records, inline


@inline
def _activity_of_anyone(world: World, predators: Predators) -> int:
    """The pool for a newborn: it does what a uniformly chosen predator does, with no image."""
    rank = uniform(world.sampler.stream) * predator_counter(world).count
    for pool in range(len(predators.pools)):
        if not is_searching(predators, pool):
            rank -= pool_counter(world, pool).count
            if rank < 0:
                return pool
    return NO_IMAGE


@inline
def fade(
    world: World, predators: Predators, knowledge: Records, who: Index, pool: int, time: float
) -> None:
    """Bring a predator's knowledge, or a copy of it, up to `time`. It has stayed in `pool`."""
    individual, searching = predators.individuals[who], is_searching(predators, pool)
    elapsed, attention = time - individual.updated, predators.attention[individual.image]
    rules.fade(predators.rule, knowledge, elapsed, searching, attention, world.forager)


@inline
def update_knowledge(world: World, predators: Predators, who: int, pool: int, time: float) -> None:
    fade(world, predators, predators.knowledge[who], who, pool, time)
    predators.individuals[who].updated = time


@inline
def _give_birth(world: World, predators: Predators, parent: int, time: float) -> bool:
    taught = predators.traits[0].taught
    knowledge = predators.knowledge[parent] if taught else predators.standard[NAIVE]
    child = new_individual(predators, knowledge, time)
    outside = join(world, predators, _activity_of_anyone(world, predators), child)
    return shift(predator_counter(world), 1) | outside


@inline
def immigrate(world: World, predators: Predators, time: float) -> bool:
    """A naive predator arrives, and starts to search."""
    who = new_individual(predators, predators.standard[NAIVE], time)
    return join(world, predators, NO_IMAGE, who) | shift(predator_counter(world), 1)


@inline
def lost_image_while_handling(predators: Predators, who: int, pool: int, time: float) -> bool:
    """Whether a handler's image has ended. That event is counted when it stops handling."""
    individual = predators.individuals[who]
    ended = (individual.image != NO_IMAGE) & (individual.image_ends <= time)
    return ended & (not is_searching(predators, pool))


@inline
def die(world: World, predators: Predators, pool: int, place: int, time: float) -> bool:
    who = predator_at(predators, pool, place)
    world.clock[0].events += lost_image_while_handling(predators, who, pool, time)
    discard(predators, who)
    return leave(world, predators, pool, place) | shift(predator_counter(world), -1)


@inline
def _attack(
    world: World, predators: Predators, pool: int, place: int, i: int, killed: bool, time: float
) -> bool:
    stream, meal = world.sampler.stream, predators.meals[i]
    who = predator_at(predators, pool, place)
    individual = predators.individuals[who]
    offspring, handling, outside = 0, meal.survived_pool, False
    if killed:
        # Rounding at random gives floor(x), plus one with probability x - floor(x).
        mean = world.spans.offspring[np.uint64(world.clock[0].span), i]
        offspring, handling = math.floor(mean + uniform(stream)), meal.eaten_pool
        individual.meals += 1
        outside = shift(world.sampler.counters[i], -1)
    if offspring < 0:
        return die(world, predators, pool, place, time) | outside

    if predators.traits[0].forms_images and i < world.forager.members:
        individual.image = i + 1
    image = predators.images[individual.image]
    if individual.image != NO_IMAGE:
        individual.image_ends = time + exponential(stream) / image.forget
    outside |= leave(world, predators, pool, place)
    outside |= join(world, predators, image.pool if handling == NO_HANDLING else handling, who)
    for _ in range(offspring):
        outside |= _give_birth(world, predators, who, time)
    return outside


@inline
def meet_prey(
    world: World, predators: Predators, pool: int, place: int, prey: int, time: float
) -> bool:
    """A searcher decides, then learns from the prey in front of it, and perhaps attacks."""
    who = predator_at(predators, pool, place)
    update_knowledge(world, predators, who, pool, time)
    i: Index = np.int64(prey)
    knowledge, survival = predators.knowledge[who], predators.meals[i].survival
    attacks, chance = rules.decide(predators.rule, knowledge, i, world)
    killed = attacks and (survival == 0 or uniform(world.sampler.stream) >= survival)
    rules.learn(predators.rule, knowledge, i, attacks, killed, chance)
    return attacks and _attack(world, predators, pool, place, i, killed, time)


@inline
def resume_search(world: World, predators: Predators, pool: int, place: int, time: float) -> bool:
    """A handler finishes its prey, or a searcher loses its image."""
    who = predator_at(predators, pool, place)
    individual = predators.individuals[who]
    update_knowledge(world, predators, who, pool, time)
    world.clock[0].events += lost_image_while_handling(predators, who, pool, time)
    keeps_image = (individual.image_ends > time) & (not is_searching(predators, pool))
    individual.image *= keeps_image  # NO_IMAGE is 0
    outside = leave(world, predators, pool, place)
    return join(world, predators, predators.images[individual.image].pool, who) | outside
