"""The events of the table that are more than one change at a constant times two counts.

Crowding by several rivals is one channel, and not one for each rival, so that the channels do not
grow as the square of the species. Its coefficient is the sum of the rivals' effects.
"""

from mimicry_abm.abm.compiled.thinning import rate_needed, set_bounds, shift
from mimicry_abm.abm.compiled.world import ENOUGH_LEFT, RIVALS, World
from mimicry_abm.meanfield.jit.kernels import Index, Record, inline, subroutine


@subroutine
def bound_crowding(world: World) -> None:
    """Bound each sum over the box. Species with the same rivals share the work."""
    if world.spans.crowding.size == 0:
        return
    crowding, counters = world.spans.crowding[world.clock[0].span], world.sampler.counters
    summed, least, most = -1, 0.0, 0.0
    for c in range(len(world.sampler.channels)):
        channel = world.sampler.channels[c]
        if channel.depends_on == RIVALS:
            if channel.rivals != summed:
                summed, least, most = channel.rivals, 0.0, 0.0
                for rival in range(crowding.shape[1]):
                    least += crowding[channel.rivals, rival] * counters[rival].low
                    most += crowding[channel.rivals, rival] * counters[rival].high
            set_bounds(channel, least, most)


@inline
def _crowding_now(world: World, channel: Record) -> float:
    effects, total = world.spans.crowding[world.clock[0].span, channel.rivals], 0.0
    for rival in range(len(effects)):
        total += effects[rival] * world.sampler.counters[rival].count
    return total


@inline
def _make_changes(world: World, channel: Record) -> bool:
    """An event that would take a count below zero does not happen."""
    changes, counters = world.spans.changes[channel.changes], world.sampler.counters
    for species in range(len(changes)):
        if counters[species].count + changes[species] < 0:
            return False
    world.clock[0].events += 1
    outside = False
    for species in range(len(changes)):
        outside |= shift(counters[species], changes[species])
    return outside


@subroutine
def settle_doubt(world: World, position: Index, channel: Record) -> bool:
    """Carry out or reject a candidate in doubt, and say whether a counter has left the box.

    Every candidate for several changes is in doubt, which keeps them out of the common path.
    """
    if channel.depends_on == ENOUGH_LEFT:
        return _make_changes(world, channel)
    clock = world.clock[0]
    clock.work_on_doubts += 3 + len(world.founders) // 8
    if _crowding_now(world, channel) <= rate_needed(world.sampler, position, channel):
        return False
    clock.events += 1
    return shift(world.sampler.counters[channel.prey], channel.change)
