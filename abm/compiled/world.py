"""The state that every compiled run of the community has."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import MAX_COUNT
from mimicry_abm.abm.compiled.ladders import limit_classes, total_count
from mimicry_abm.abm.compiled.thinning import (
    BLOCK,
    UNBOUNDED,
    Sampler,
    adjusted_scale,
    centre_box,
    share_cells,
)
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.kernels import Record, Records, inline
from mimicry_abm.meanfield.jit.status import DONE, EXPLODED, STOPPED
from mimicry_abm.meanfield.system import Floats

TOO_MANY = 2 * MAX_COUNT  # stands for any larger count, which a counter might not hold

# A channel's action. All but the first are those of individual predators.
CHANGES_COUNTS, IMMIGRATES, MEETS_PREY, RESUMES_SEARCH, DIES = range(5)

# What a channel's coefficient depends on within a box, and so what settles a doubt.
NOTHING = 0
FORAGING_RULE = 1  # an attack by a Holling predator
SEARCH_IMAGE = 2  # an encounter by an individual
RIVALS = 3  # crowding by several species
ENOUGH_LEFT = 4  # several changes at once, which must take no count below zero

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("events", "i8"),
        (
            "uncounted",
            "i8",
        ),  # images that had ended by the last record, in predators still handling
        ("noted", "f8"),  # when extinctions were last noted
        # Progress through the batch
        ("replicate", "i8"),
        ("row", "i8"),  # the next time to record; -1 before a replicate is founded
        ("span", "i8"),
        ("span_end", "f8"),
        # The present box
        ("box_scale", "f8"),
        ("cells", "i8"),  # how many of the sampler's cells it uses, and their total rate
        ("rate", "f8"),
        ("blocks", "i8"),  # how many blocks of candidates it has had
        ("queued_until", "f8"),  # the time of the last of them
        ("position", "i8"),  # the next candidate in the queue
        ("events_before", "i8"),
        ("work_on_doubts", "i8"),  # in units of one candidate's
        ("needs_box", "?"),  # whether it must be replaced before the run goes on
    ],
    align=True,
)

FOUNDERS = np.dtype(
    [
        ("count", "i8"),
        ("density", "f8"),
        ("share", "f8"),  # of its species: 0 for a class at any but the starting k
        ("threshold", "i8"),  # -1 for a species that cannot die out
    ]
)


class Counters(NamedTuple):
    """Positions among the sampler's counters. Each class is at its place in `species`."""

    predators: int
    one: int  # a constant, for a rate with fewer than two factors
    first_pool: int


class Columns(NamedTuple):
    """Where each group of `Community.columns` begins. The densities come first."""

    attack: int
    k_real: int
    belief: int
    image: int


class Spans(NamedTuple):
    """The rates in each span of the present stage. A constant environment has one endless span."""

    ends: Floats
    rates: Floats  # [span, channel]: its `base`
    crowding: Floats  # [span, row, species]: each rival's effect
    changes: NDArray[np.int64]  # [row, species], the same in every span
    search_rates: Floats
    offspring: Floats  # [span, prey]: the mean from one meal
    largest_litter: float  # the most predators that one event can add


class World(NamedTuple):
    """One running replicate."""

    clock: Records  # one row
    sampler: Sampler
    forager: Forager
    spans: Spans
    founders: Records  # a row for each class, of which most species have one
    species: Records  # see `ladders.CLASSES`
    ladders: Records  # the species that have several classes
    counters: Counters
    columns: Columns
    size: float
    stop: NDArray[np.uint8]


@inline
def predator_counter(world: World) -> Record:
    return world.sampler.counters[np.uint64(world.counters.predators)]


@inline
def see_true_densities(world: World) -> None:
    per_individual = 1 / world.size
    for i in range(len(world.forager.prey)):
        world.forager.prey[i].density = world.sampler.counters[i].count * per_individual


@inline
def note_shares(world: World) -> None:
    """Show the forager each class's share of its species. With none alive, the last shares hold."""
    counters = world.sampler.counters
    for ladder in range(len(world.ladders)):
        classes = world.ladders[ladder]
        total = total_count(counters, classes)
        if total > 0:
            each = 1 / total
            for i in range(classes.first, classes.end):
                world.forager.prey[i].share = counters[i].count * each


@inline
def note_extinctions(world: World) -> None:
    """Note the losses (`rates.presence`), and keep the next box on one side of the threshold.

    A species' losses are kept in the counter of its first class.
    """
    clock, counters = world.clock[0], world.sampler.counters
    for species in range(len(world.species)):
        classes = world.species[species]
        counter, threshold = counters[classes.first], world.founders[classes.first].threshold
        if counter.lost:
            counter.time_lost += clock.time - clock.noted
        if total_count(counters, classes) > threshold:
            counter.arrived, counter.lost = True, False
            counter.least, counter.most = threshold + 1, UNBOUNDED
        else:
            counter.lost = counter.arrived
            counter.least, counter.most = 0, threshold
            if counter.lost and math.isnan(counter.extinct):
                counter.extinct = clock.time
        if classes.end - classes.first > 1:
            limit_classes(counters, classes, counter.least, counter.most)
    clock.noted = clock.time


@inline
def check_run(world: World) -> int:
    """Before each new box: note extinctions, and return DONE unless the run must end."""
    note_extinctions(world)
    note_shares(world)
    for i in range(len(world.founders)):
        if world.sampler.counters[i].count > MAX_COUNT:
            return EXPLODED
    return STOPPED if world.stop[0] else DONE


@inline
def open_box(world: World, box_cost: float) -> None:
    """Centre a new box. `box_cost` is the work of making one, in units of one candidate's."""
    clock = world.clock[0]
    judged = BLOCK * (clock.blocks - 1) + clock.position
    rejected = judged - (clock.events - clock.events_before)
    clock.box_scale = adjusted_scale(clock.box_scale, rejected + clock.work_on_doubts, box_cost)
    clock.events_before, clock.work_on_doubts = clock.events, 0
    centre_box(world.sampler.counters, world.sampler.channels, clock.box_scale)


@inline
def close_box(world: World) -> None:
    """Fix the ceilings, and empty the queue."""
    clock = world.clock[0]
    clock.cells, clock.rate = share_cells(world.sampler)
    clock.queued_until, clock.position, clock.blocks = clock.time, BLOCK, 0
    clock.needs_box = False


@inline
def add_policy(world: World, row: Floats) -> None:
    """Add the forager's attack probabilities, k_real and beliefs to a recorded row."""
    prey, columns = world.forager.prey, world.columns
    for i in range(len(prey)):
        row[columns.attack + i] += prey[i].attack
        row[columns.belief + i] += prey[i].density
    for j in range(world.forager.members - 1):
        row[columns.k_real + j] += prey[j].k_real
