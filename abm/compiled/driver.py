"""Take a batch of replicates through their spans and recorded times, for any kind of predator."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.ladders import total_count
from mimicry_abm.abm.compiled.thinning import BLOCK, draw_candidates
from mimicry_abm.abm.compiled.world import (
    FORAGING_RULE,
    RIVALS,
    World,
    note_extinctions,
    predator_counter,
)
from mimicry_abm.meanfield.foraging.forager import with_search_rate
from mimicry_abm.meanfield.jit.kernels import Index, inline, subroutine
from mimicry_abm.meanfield.jit.status import DONE, EXPLODED, PAUSED, STAGE_ENDED
from mimicry_abm.meanfield.system import Floats

#: The box is replaced after this many blocks of candidates at most, which is when `stop` is read.
_MOST_BLOCKS = 1 << 13

NewBox = Callable[[World, Any], int]
#: Keeps or rejects the candidate at a position in the queue. True if a counter has left the box.
Fire = Callable[[World, Any, Index], bool]
Step = Callable[[World, Any], None]
Describe = Callable[[World, Any, Floats], None]


class Plan(NamedTuple):
    """What to run and where its results go. See `Job` and `Batch`."""

    streams: NDArray[np.uint64]
    times: Floats
    pause: bool  # return after each recorded time
    records: Floats  # by class. With no columns, nothing is recorded
    extinct: Floats
    time_lost: Floats
    events: NDArray[np.int64]
    status: NDArray[np.int64]


@inline
def _reset(world: World, stream: NDArray[np.uint64]) -> None:
    clock, counters = world.clock[0], world.sampler.counters
    clock.time = clock.noted = clock.span_end = 0.0
    clock.events = clock.events_before = clock.uncounted = clock.work_on_doubts = clock.row = 0
    clock.box_scale, clock.blocks, clock.position, clock.span = 1.0, 0, BLOCK, -1
    for word in range(len(stream)):
        world.sampler.stream[word] = stream[word]
    for i in range(len(counters)):
        counter = counters[i]
        counter.count = world.founders[i].count if i < len(world.founders) else 0
        counter.extinct, counter.time_lost = math.nan, 0.0
    for species in range(len(world.species)):
        classes = world.species[species]
        counter = counters[classes.first]
        counter.arrived, counter.lost = total_count(counters, classes) > 0, False
    for i in range(len(world.forager.prey)):
        world.forager.prey[i].share = world.founders[i].share
    counters[world.counters.one].count = 1


@inline
def _next_span(world: World) -> None:
    """Waiting times have no memory, so the pending candidate is dropped without bias."""
    clock = world.clock[0]
    clock.span += 1
    clock.span_end, clock.needs_box = world.spans.ends[clock.span], True
    for c in range(len(world.sampler.channels)):
        channel = world.sampler.channels[c]
        channel.base = world.spans.rates[clock.span, c]
        awaits_bounds = channel.depends_on in (FORAGING_RULE, RIVALS)
        channel.rate = 0.0 if awaits_bounds else channel.base


@inline
def _during_span(world: World) -> World:
    """The world with the present search rate."""
    return World(
        clock=world.clock,
        sampler=world.sampler,
        forager=with_search_rate(world.forager, world.spans.search_rates[world.clock[0].span]),
        spans=world.spans,
        founders=world.founders,
        species=world.species,
        ladders=world.ladders,
        counters=world.counters,
        columns=world.columns,
        size=world.size,
        stop=world.stop,
    )


@subroutine
def _advance(
    world: World, predators: Any, until: float, new_box: NewBox, look_ahead: Step, fire: Fire
) -> int:
    """The event loop."""
    clock, times = world.clock[0], world.sampler.queue[0].times
    while True:
        if clock.needs_box:
            outcome = new_box(world, predators)
            if outcome != DONE:
                return outcome
        if clock.position == BLOCK:
            draw_candidates(world.sampler, clock.cells, clock.rate, clock.queued_until)
            clock.queued_until, clock.position = times[BLOCK - 1], 0
            clock.blocks += 1
            look_ahead(world, predators)
        due = BLOCK  # the candidates before this one come by `until`
        while due > clock.position and times[due - 1] > until:
            due -= 1
        for position in range(np.uint64(clock.position), np.uint64(due)):
            if fire(world, predators, position):
                clock.time, clock.position, clock.needs_box = times[position], position + 1, True
                break
        else:
            clock.position = due
            if due < BLOCK:
                clock.time = until
                return DONE
            if clock.blocks > _MOST_BLOCKS:
                clock.time, clock.needs_box = clock.queued_until, True


@inline
def _record(world: World, predators: Any, row: Floats, describe: Describe) -> None:
    """The counts, and then what `describe` says of the predators, or NaN if there are none."""
    alive, species = predator_counter(world).count > 0, len(world.founders)
    for i in range(species):
        row[i] = world.sampler.counters[i].count
    for column in range(species, len(row)):
        row[column] = 0.0 if alive else math.nan
    if alive:
        describe(world, predators, row)


@inline
def drive(
    world: World,
    predators: Any,
    plan: Plan,
    start: Step,
    new_box: NewBox,
    look_ahead: Step,
    fire: Fire,
    end_span: Step,
    describe: Describe,
) -> int:
    """Run the plan's replicates in turn. After an early return, call again to carry on.

    Recording draws nothing and changes nothing, so a run does not depend on when it is recorded.
    A record at the time of a change follows it. Rows hold counts, and not yet densities.
    """
    clock, counters = world.clock[0], world.sampler.counters
    while clock.replicate < len(plan.streams):
        run = clock.replicate
        if clock.row < 0:
            _reset(world, plan.streams[run])
            start(world, predators)
        while clock.row < len(plan.times):
            if clock.time >= clock.span_end:
                if clock.span + 1 == len(world.spans.ends):
                    return STAGE_ENDED
                _next_span(world)
            now, until = _during_span(world), min(plan.times[clock.row], clock.span_end)
            outcome = _advance(now, predators, until, new_box, look_ahead, fire)
            if outcome == EXPLODED:
                plan.status[run] = EXPLODED
                break
            if outcome != DONE:
                return outcome
            if until == clock.span_end:
                end_span(now, predators)
                continue
            row = plan.records[run, clock.row]
            clock.row, clock.uncounted = clock.row + 1, 0
            if len(row) > 0:
                _record(now, predators, row, describe)
            if plan.pause:
                return PAUSED
        note_extinctions(world)
        for species in range(len(world.species)):
            counter = counters[world.species[species].first]
            plan.extinct[run, species] = counter.extinct
            plan.time_lost[run, species] = counter.time_lost
        plan.events[run] = clock.events + clock.uncounted
        clock.replicate, clock.row = run + 1, -1
    return DONE
