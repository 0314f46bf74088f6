"""What an event of the environment does to a running replicate."""

import numpy as np

from mimicry_abm.abm.batch import starting_counts
from mimicry_abm.abm.compiled.behaviour import die, immigrate
from mimicry_abm.abm.compiled.pools import (
    NO_IMAGE,
    Predators,
    is_searching,
    join,
    leave,
    pool_counter,
    predator_at,
)
from mimicry_abm.abm.compiled.world import World, note_extinctions, note_shares
from mimicry_abm.abm.randomness import exponential, generator, uniform
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.environment import Event
from mimicry_abm.meanfield.jit.kernels import inline, kernel
from mimicry_abm.meanfield.system import Floats


def arrivals(event: Event, parameters: Community, size: float) -> Floats:
    """The whole individuals of each species that the event adds."""
    densities = np.array([event.add.get(name, 0.0) for name in parameters.species])
    return starting_counts(densities, parameters.scale(size))


def change_counts(world: World, survival: list[float], added: Floats) -> None:
    """Thin and add to the first species, which are only counted."""
    counts, stream = world.sampler.counters["count"][: len(survival)], world.sampler.stream
    if len(world.ladders):
        _note_shares(world)
    rng = generator(stream)
    counts[:] = rng.binomial(counts, survival) + added
    stream[:] = rng.bit_generator.state["state"]["state"]
    if world.clock["time"][0] > 0:  # counts are first judged after all the events at time 0
        _note_extinctions(world)


@kernel
def _note_shares(world: World) -> None:
    note_shares(world)


@kernel
def _note_extinctions(world: World) -> None:
    note_extinctions(world)


@inline
def _refile_searchers(world: World, predators: Predators) -> None:
    """If a prey's value has changed sign, its image has changed between attractive and aversive."""
    for pool in range(len(predators.pools)):
        if is_searching(predators, pool):
            for place in range(pool_counter(world, pool).count - 1, -1, -1):
                who = predator_at(predators, pool, place)
                proper = predators.images[predators.individuals[who].image].pool
                if proper != pool:
                    leave(world, predators, pool, place)
                    join(world, predators, proper, who)


@kernel
def change_individuals(world: World, predators: Predators, survival: float, added: int) -> None:
    """Thin and add to the predators. A handler's image then ends at the rate now in force."""
    time, stream = world.clock[0].time, world.sampler.stream
    for pool in range(len(predators.pools)):
        for place in range(pool_counter(world, pool).count - 1, -1, -1):
            individual = predators.individuals[predator_at(predators, pool, place)]
            if uniform(stream) >= survival:
                die(world, predators, pool, place, time)
            elif individual.image != NO_IMAGE and individual.image_ends > time:
                forget = predators.images[individual.image].forget
                individual.image_ends = time + exponential(stream) / forget
    _refile_searchers(world, predators)
    for _ in range(added):
        immigrate(world, predators, time)
