"""The state that every compiled run of the community has.

The counters are the prey, then all predators, then the constant 1, then any pools of predators.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import MAX_COUNT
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

# A channel's action. The first two are all that Holling predators need. For the last three, the
# channel's `first` counter is the predator's pool.
COUNT_CHANGES, ATTACKS, IMMIGRATES, MEETS_PREY, RESUMES_SEARCH, DIES = range(6)

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("next", "f8"),  # the time of the last candidate drawn; NaN if a new box is needed first
        ("position", "i8"),  # the next candidate in the queue
        ("blocks", "i8"),  # how many blocks of candidates this box has had
        ("cells", "i8"),  # how many of the sampler's cells this box uses, and their total rate
        ("rate", "f8"),
        ("box_scale", "f8"),  # the scale of the box
        ("work", "i8"),  # in candidates: what exceeds `events` was lost to the box's slack
        ("events", "i8"),
        ("uncounted", "i8"),  # events up to the last record that `events` has yet to count
        ("gain", "f8"),  # where the next optimisation starts
        ("noted", "f8"),  # when extinctions were last noted
        ("span", "i8"),
        ("span_end", "f8"),
        ("replicate", "i8"),  # progress through the batch
        ("row", "i8"),  # the next time to record; -1 before a replicate is founded
    ]
)


class SpanRates(NamedTuple):
    """The rates in each span of the present stage. A constant environment has one endless span."""

    ends: Floats
    rates: Floats  # [span, channel]
    search_rates: Floats


class World(NamedTuple):
    """One running replicate."""

    clock: Records  # one row
    sampler: Sampler
    forager: Forager
    spans: SpanRates
    founders: Records  # for each species: count, density and threshold (-1 if it cannot die out)
    size: float
    stop: NDArray[np.uint8]


START = np.dtype([("count", "i8"), ("density", "f8"), ("threshold", "i8")])


@inline
def predator_counter(world: World) -> Record:
    return world.sampler.counters[len(world.forager.prey)]


@inline
def see_true_densities(world: World) -> None:
    per_individual = 1 / world.size
    for i in range(len(world.forager.prey)):
        world.forager.prey[i].density = world.sampler.counters[i].count * per_individual


@inline
def note_extinctions(world: World) -> None:
    """Note the losses (`rates.presence`), and keep the next box on one side of the threshold."""
    clock = world.clock[0]
    for i in range(len(world.founders)):
        counter, threshold = world.sampler.counters[i], world.founders[i].threshold
        above = counter.count > threshold
        counter.time_lost += counter.lost * (clock.time - clock.noted)
        counter.arrived |= above
        counter.lost = counter.arrived & (not above)
        if counter.lost and math.isnan(counter.extinct):
            counter.extinct = clock.time
        counter.least = threshold + 1 if above else 0
        counter.most = UNBOUNDED if above else threshold
    clock.noted = clock.time


@inline
def check_run(world: World) -> int:
    """Before each new box: note extinctions, and return DONE unless the run must end."""
    note_extinctions(world)
    for i in range(len(world.founders)):
        if world.sampler.counters[i].count > MAX_COUNT:
            return EXPLODED
    return STOPPED if world.stop[0] else DONE


@inline
def open_box(world: World, box_cost: float) -> None:
    """Centre a new box. `box_cost` is the work of making one, in rejected candidates."""
    clock = world.clock[0]
    clock.box_scale = adjusted_scale(clock.box_scale, clock.work - clock.events, box_cost)
    clock.work = clock.events - BLOCK // 2  # about that many are left when the box ends
    centre_box(world.sampler.counters, world.sampler.channels, clock.box_scale)


@inline
def close_box(world: World) -> None:
    """Fix the ceilings, and empty the queue."""
    clock = world.clock[0]
    clock.cells, clock.rate = share_cells(world.sampler)
    clock.next, clock.position, clock.blocks = clock.time, BLOCK, 0


@inline
def add_policy(forager: Forager, row: Floats) -> None:
    """Add a predator's attack probabilities, k_real and beliefs to a recorded row."""
    prey = len(forager.prey)
    attacks = prey + 1
    similarities = attacks + prey
    beliefs = similarities + forager.members - 1
    for i in range(prey):
        row[attacks + i] += forager.prey[i].attack
        row[beliefs + i] += forager.prey[i].density
    for j in range(forager.members - 1):
        row[similarities + j] += forager.prey[j].k_real
