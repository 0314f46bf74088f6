"""Individual predators, filed in pools so that each event costs O(1) in their number.

There is one pool of searchers for each search image (pool 0 has none, pool j + 1 has an image of
member j), and then one pool of handlers for each distinct handling time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.thinning import shift
from mimicry_abm.abm.compiled.world import World
from mimicry_abm.meanfield.jit.kernels import Index, Record, Records, inline, subroutine
from mimicry_abm.meanfield.system import Floats

NO_IMAGE = 0
NO_HANDLING = -1
NAIVE, FOUNDER, SCRATCH = range(3)

INDIVIDUAL = np.dtype(
    [
        ("updated", "f8"),  # when its memory was last brought up to date
        ("image_ends", "f8"),  # drawn when it starts handling, and read when it stops
        ("image", "i4"),
        ("meals", "i4"),
        ("born", "f8"),
        ("serial", "i8"),
    ]
)
MEAL = np.dtype(
    [
        ("offspring", "f8"),  # v / M
        ("survival", "f8"),
        ("eaten_pool", "i8"),  # where the predator goes to handle it, or NO_HANDLING
        ("survived_pool", "i8"),
    ]
)
POOL = np.dtype([("forget", "f8"), ("handling", "f8")])
TRAITS = np.dtype(
    [
        ("litter", "f8"),  # the most offspring one meal can give
        ("births", "i8"),
        ("issued", "i8"),  # rows of `individuals` ever used, and how many of them are spare
        ("spare", "i8"),
        ("taught", "?"),
        ("forms_images", "?"),
    ],
    align=True,
)


class Predators(NamedTuple):
    """All the individuals of one run."""

    traits: Records  # one row
    meals: Records  # a row for each prey
    pools: Records
    attention: Floats  # [image, prey]: w
    places: NDArray[np.uint32]  # [pool, place]: rows of `individuals`; the last lists spare rows
    individuals: Records
    rule: Any  # see `rules`
    knowledge: Records  # a row for each of `individuals`
    standard: Records  # the rows NAIVE, FOUNDER and SCRATCH


@inline
def pool_counter(world: World, pool: int) -> Record:
    return world.sampler.counters[np.uint64(len(world.founders) + 1 + pool)]


@inline
def predator_at(predators: Predators, pool: int, place: int) -> Index:
    return predators.places[np.uint64(pool), np.uint64(place)]


@inline
def join(world: World, predators: Predators, pool: int, who: int) -> bool:
    """Like all that move predators, this returns whether a counter has left the box."""
    counter = pool_counter(world, pool)
    predators.places[np.uint64(pool), np.uint64(counter.count)] = who
    return shift(counter, 1)


@inline
def leave(world: World, predators: Predators, pool: int, place: int) -> bool:
    counter = pool_counter(world, pool)
    last = predator_at(predators, pool, counter.count - 1)
    predators.places[np.uint64(pool), np.uint64(place)] = last
    return shift(counter, -1)


@inline
def copy_knowledge(source: Records, target: Records) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@subroutine
def _reset(individual: Record, serial: int, time: float) -> None:
    individual.updated = individual.born = individual.image_ends = time
    individual.image, individual.meals, individual.serial = NO_IMAGE, 0, serial


@inline
def new_individual(predators: Predators, knowledge: Records, time: float) -> Index:
    """A predator with a copy of this knowledge and no image, as yet in no pool."""
    traits = predators.traits[0]
    if traits.spare > 0:
        traits.spare -= 1
        who = np.int64(predator_at(predators, len(predators.pools), traits.spare))
    else:
        who = traits.issued
        traits.issued += 1
    _reset(predators.individuals[who], traits.births, time)
    copy_knowledge(knowledge, predators.knowledge[who])
    traits.births += 1
    return who


@inline
def discard(predators: Predators, who: int) -> None:
    """Free a dead predator's row."""
    traits = predators.traits[0]
    predators.places[len(predators.pools), traits.spare] = who
    traits.spare += 1
