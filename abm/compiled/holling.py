"""Identical, counted predators with Holling's functional response."""

from mimicry_abm.abm.compiled.demography import bound_crowding, settle_doubt
from mimicry_abm.abm.compiled.driver import Plan, drive
from mimicry_abm.abm.compiled.thinning import (
    channel_at,
    if_kept,
    rate_needed,
    set_bounds,
    shift,
    thin,
)
from mimicry_abm.abm.compiled.world import (
    FORAGING_RULE,
    World,
    add_policy,
    check_run,
    close_box,
    open_box,
    predator_counter,
    see_true_densities,
)
from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.attack_bounds import Bounds, bound_responses, response_exceeds
from mimicry_abm.meanfield.jit.kernels import Index, inline, kernel, subroutine
from mimicry_abm.meanfield.jit.status import DONE
from mimicry_abm.meanfield.system import Floats

_BOX_COST = 5  # in uses of the foraging rule


@inline
def _rule_cost(world: World) -> int:
    """Roughly the work of settling one doubt, in units of one candidate's."""
    return 12 + 8 * world.forager.members


@inline
def _bound_responses(world: World, bounds: Bounds) -> None:
    """Bound p_i / (1 + s Σ N p h), and so each attack channel's rate, over the box."""
    sampler, ranges = world.sampler, bounds.ranges
    for i in range(len(ranges)):
        ranges[i].low = sampler.counters[i].low / world.size
        ranges[i].high = sampler.counters[i].high / world.size
    bound_responses(world.forager, bounds)
    for c in range(len(sampler.channels)):
        channel = sampler.channels[c]
        if channel.depends_on == FORAGING_RULE:
            row = ranges[channel.prey]
            set_bounds(channel, row.least_response, row.most_response)


@subroutine
def _new_box(world: World, bounds: Bounds) -> int:
    outcome = check_run(world)
    if outcome == DONE:
        open_box(world, _BOX_COST * _rule_cost(world))
        bound_crowding(world)
        if predator_counter(world).count > 0:
            _bound_responses(world, bounds)
        close_box(world)
    return outcome


@inline
def _fire(world: World, bounds: Bounds, position: Index) -> bool:
    """The foraging rule is used only for an attack that the box's bounds leave in doubt."""
    clock, counters = world.clock[0], world.sampler.counters
    channel = channel_at(world.sampler, position)
    _, verdict, in_doubt = thin(world.sampler, position, channel)
    if in_doubt:
        if channel.depends_on != FORAGING_RULE:
            return settle_doubt(world, position, channel)
        clock.work_on_doubts += _rule_cost(world)
        see_true_densities(world)
        needed = rate_needed(world.sampler, position, channel)
        if not response_exceeds(world.forager, bounds, channel.prey, needed):
            return False
    clock.events += if_kept(verdict, 1)
    outside = shift(counters[channel.prey], if_kept(verdict, channel.change))
    return shift(predator_counter(world), if_kept(verdict, channel.offspring)) | outside


@inline
def _start(world: World, bounds: Bounds) -> None:
    """Forget the last replicate's policy."""
    bounds.guess[0].gain = bounds.guess[0].log_p_model = 0.0


@inline
def _nothing(world: World, bounds: Bounds) -> None:
    """Counted predators have no memories to fetch, or to bring up to date."""


@inline
def _describe(world: World, bounds: Bounds, row: Floats) -> None:
    see_true_densities(world)
    rule.optimise(world.forager, bounds.guess[0].gain)
    add_policy(world, row)


@kernel
def run_holling(world: World, bounds: Bounds, plan: Plan) -> int:
    """See `drive`."""
    return drive(world, bounds, plan, _start, _new_box, _nothing, _fire, _nothing, _describe)
