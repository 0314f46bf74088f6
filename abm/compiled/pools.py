"""Individual predators, filed in pools so that each event costs O(1) in their number.

Searchers are filed by their search image: none, attractive or aversive. Then comes one pool of
handlers for each distinct handling time. Image 0 is none, and image j + 1 is of member j.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.thinning import shift
from mimicry_abm.abm.compiled.world import World
from mimicry_abm.meanfield.jit.kernels import Index, Record, Records, inline
from mimicry_abm.meanfield.system import Floats

NO_IMAGE = 0  # both an image, and the pool of the searchers that hold it
ATTRACTED, AVERSE = 1, 2
NO_HANDLING = -1
NAIVE, FOUNDER, SCRATCH = range(3)

INDIVIDUAL = np.dtype(
    [
        ("updated", "f8"),  # when its memory was last brought up to date
        ("image_ends", "f8"),  # drawn when it starts handling, and read when it stops
        ("image", "u4"),
        ("meals", "i4"),
        ("born", "f8"),
        ("serial", "i8"),
    ]
)
MEAL = np.dtype(
    [
        ("survival", "f8"),
        ("eaten_pool", "i8"),  # where the predator goes to handle it, or NO_HANDLING
        ("survived_pool", "i8"),
    ]
)
IMAGE = np.dtype([("forget", "f8"), ("pool", "i8")])  # the pool of a searcher that holds it
POOL = np.dtype([("handling", "f8"), ("searching", "?")], align=True)
TRAITS = np.dtype(
    [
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
    images: Records
    attention: Floats  # [image, prey]: w
    relative_attention: Floats  # w over the highest that any image in its pool gives
    places: NDArray[np.uint32]  # [pool, place]: rows of `individuals`; the last lists spare rows
    individuals: Records
    rule: Any  # see `rules`
    knowledge: Records  # a row for each of `individuals`
    standard: Records  # the rows NAIVE, FOUNDER and SCRATCH


@inline
def pool_counter(world: World, pool: int) -> Record:
    return world.sampler.counters[np.uint64(world.counters.first_pool + pool)]


@inline
def is_searching(predators: Predators, pool: int) -> bool:
    return predators.pools[np.uint64(pool)].searching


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
    individual = predators.individuals[who]
    individual.updated = individual.born = individual.image_ends = time
    individual.image, individual.meals, individual.serial = NO_IMAGE, 0, traits.births
    copy_knowledge(knowledge, predators.knowledge[who])
    traits.births += 1
    return who


@inline
def discard(predators: Predators, who: int) -> None:
    """Free a dead predator's row."""
    traits = predators.traits[0]
    predators.places[len(predators.pools), traits.spare] = who
    traits.spare += 1
