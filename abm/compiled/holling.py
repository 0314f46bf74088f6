"""Identical, counted predators with Holling's functional response."""

from mimicry_abm.abm.compiled.driver import Plan, drive
from mimicry_abm.abm.compiled.thinning import channel_at, shift, thin
from mimicry_abm.abm.compiled.world import (
    ATTACKS,
    World,
    add_policy,
    check_run,
    close_box,
    open_box,
    predator_counter,
    see_true_densities,
)
from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.attack_bounds import bound_attacks, response_exceeds
from mimicry_abm.meanfield.jit.kernels import Index, Records, inline, kernel, subroutine
from mimicry_abm.meanfield.jit.status import DONE
from mimicry_abm.meanfield.system import Floats

_BOX_COST = 14  # in uses of the foraging rule


@inline
def _rule_cost(world: World) -> int:
    """Roughly the work of a draw between the bounds, in rejected candidates."""
    return 10 if world.forager.members <= 2 else 10 * world.forager.members


@inline
def _bound_responses(world: World, ranges: Records) -> None:
    """Bound p_i / (1 + s Σ N p h), and so each attack channel's rate, over the box."""
    forager, sampler, clock = world.forager, world.sampler, world.clock[0]
    for i in range(len(ranges)):
        ranges[i].low = sampler.counters[i].low / world.size
        ranges[i].high = sampler.counters[i].high / world.size
    clock.gain = bound_attacks(forager, ranges, clock.gain)
    shortest = longest = 1.0
    for i in range(len(ranges)):
        row, cost = ranges[i], forager.search_rate * forager.prey[i].handling
        shortest += cost * row.low * row.attack_low
        longest += cost * row.high * row.attack_high
    for c in range(len(sampler.channels)):
        channel = sampler.channels[c]
        if channel.action == ATTACKS:
            row, prey = ranges[channel.prey], forager.prey[channel.prey]
            # The prey's own p is the same above and below the line.
            own = forager.search_rate * prey.handling * (row.attack_high - row.attack_low)
            most = row.attack_high / (shortest + own * row.low)
            least = row.attack_low / (longest - own * row.high)
            channel.rate = channel.base * most
            channel.certain = least / most if 0 < least <= most else 0.0


@subroutine
def _new_box(world: World, ranges: Records) -> int:
    outcome = check_run(world)
    if outcome == DONE:
        open_box(world, _BOX_COST * _rule_cost(world))
        if predator_counter(world).count > 0:
            _bound_responses(world, ranges)
        close_box(world)
    return outcome


@inline
def _fire(world: World, ranges: Records, position: Index) -> bool:
    """The foraging rule is used only for an attack whose level lies between the box's bounds."""
    clock, counters = world.clock[0], world.sampler.counters
    channel = channel_at(world.sampler, position)
    _, kept = thin(world.sampler, position, channel)
    level, second = world.sampler.queue[0].levels[position], counters[channel.second].count
    if (channel.certain_levels_each * second - 1 - level) & kept < 0:  # kept, but not certain
        clock.work += _rule_cost(world)
        see_true_densities(world)
        response = level / (channel.levels_each * second) * channel.rate / channel.base
        kept *= response_exceeds(world.forager, ranges, channel.prey, response)
    clock.events -= kept
    outside = shift(counters[channel.prey], channel.change & kept)
    return shift(predator_counter(world), channel.offspring & kept) | outside


@inline
def _start(world: World, ranges: Records) -> None:
    """Forget the last replicate's policy."""
    for i in range(len(ranges)):
        ranges[i].last_attack = 0.0


@inline
def _nothing(world: World, ranges: Records) -> None:
    """Counted predators have no memories to fetch, or to bring up to date."""


@inline
def _describe(world: World, ranges: Records, row: Floats) -> None:
    see_true_densities(world)
    rule.optimise(world.forager, world.clock[0].gain)
    add_policy(world.forager, row)


@kernel
def run_holling(world: World, ranges: Records, plan: Plan) -> int:
    """See `drive`. `ranges` is working space with a row for each prey."""
    return drive(world, ranges, plan, _start, _new_box, _nothing, _fire, _nothing, _describe)
