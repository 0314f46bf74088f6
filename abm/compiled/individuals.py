"""The event loop for predators that search, handle, learn and form images one by one."""

import numpy as np

from mimicry_abm.abm.compiled import rules
from mimicry_abm.abm.compiled.behaviour import (
    die,
    fade,
    immigrate,
    lost_image_while_handling,
    meet_prey,
    resume_search,
    update_knowledge,
)
from mimicry_abm.abm.compiled.demography import bound_crowding, settle_doubt
from mimicry_abm.abm.compiled.driver import Plan, drive
from mimicry_abm.abm.compiled.pools import (
    FOUNDER,
    NO_HANDLING,
    NO_IMAGE,
    SCRATCH,
    Predators,
    copy_knowledge,
    is_searching,
    join,
    new_individual,
    pool_counter,
    predator_at,
)
from mimicry_abm.abm.compiled.thinning import (
    BLOCK,
    channel_at,
    if_kept,
    rate_needed,
    shift,
    thin,
)
from mimicry_abm.abm.compiled.world import (
    CHANGES_COUNTS,
    IMMIGRATES,
    MEETS_PREY,
    RESUMES_SEARCH,
    SEARCH_IMAGE,
    World,
    add_policy,
    check_run,
    close_box,
    note_shares,
    open_box,
    predator_counter,
    see_true_densities,
)
from mimicry_abm.abm.randomness import uniform
from mimicry_abm.meanfield.community import MAX_PREDATORS
from mimicry_abm.meanfield.foraging.rule import budget, optimise
from mimicry_abm.meanfield.jit.kernels import Index, Records, inline, kernel, subroutine
from mimicry_abm.meanfield.jit.prefetch import prefetch
from mimicry_abm.meanfield.jit.status import DONE, EXPLODED, NEEDS_ROOM
from mimicry_abm.meanfield.system import Floats

_BOX_COST = 2.5  # for each channel, in rejected candidates
_CROWD = 10_000  # more predators than this outgrow the processor's nearer caches


@subroutine
def _new_box(world: World, predators: Predators) -> int:
    living = predator_counter(world)
    outcome = check_run(world)
    if outcome != DONE:
        return outcome
    if living.count > MAX_PREDATORS:
        return EXPLODED
    open_box(world, _BOX_COST * len(world.sampler.channels))
    bound_crowding(world)
    room = living.high + world.spans.largest_litter
    for pool in range(len(predators.pools)):
        counter = pool_counter(world, pool)
        counter.high = min(counter.high, living.high)
    if room >= 2 * MAX_PREDATORS:
        return EXPLODED
    # The box is finished first, so that a run is the same however large the arrays were.
    close_box(world)
    return NEEDS_ROOM if room > len(predators.individuals) else DONE


@inline
def _look_ahead(world: World, predators: Predators) -> None:
    """In a crowd, start to fetch the predators that the queue names, so that the waits overlap."""
    if predator_counter(world).count > _CROWD:
        width = predators.knowledge.shape[1]
        for position in range(np.uint64(BLOCK)):
            channel = channel_at(world.sampler, position)
            if channel.action >= MEETS_PREY:
                place = thin(world.sampler, position, channel).place
                who = np.int64(predator_at(predators, channel.pool, place))
                prefetch(predators.individuals, who)
                prefetch(predators.knowledge, who * width)
                prefetch(predators.knowledge, who * width + width - 1)


@inline
def _fire(world: World, predators: Predators, position: Index) -> bool:
    channel = channel_at(world.sampler, position)
    place, verdict, in_doubt = thin(world.sampler, position, channel)
    if in_doubt:
        if channel.depends_on != SEARCH_IMAGE:
            return settle_doubt(world, position, channel)
        image = predators.individuals[predator_at(predators, channel.pool, place)].image
        needed = rate_needed(world.sampler, position, channel)
        if predators.relative_attention[image, channel.prey] <= needed:
            return False
    world.clock[0].events += if_kept(verdict, 1)
    if if_kept(verdict, channel.action) == CHANGES_COUNTS:  # a rejection is a change of zero
        return shift(world.sampler.counters[channel.prey], if_kept(verdict, channel.change))
    pool: Index = np.int64(channel.pool)
    time = world.sampler.queue[0].times[position]
    if channel.action == MEETS_PREY:
        return meet_prey(world, predators, pool, place, channel.prey, time)
    if channel.action == RESUMES_SEARCH:
        return resume_search(world, predators, pool, place, time)
    if channel.action == IMMIGRATES:
        outside = False
        for _ in range(channel.offspring):
            outside |= immigrate(world, predators, time)
        return outside
    return die(world, predators, pool, place, time)


@inline
def _founder_activity(world: World, predators: Predators, rank: float) -> int:
    """Searching or handling prey i with odds 1 : s N_i p_i h_i; `rank` is uniform on their sum."""
    for i in range(len(predators.meals)):
        prey, meal = world.forager.prey[i], predators.meals[i]
        attacks = world.forager.search_rate * prey.density * prey.attack
        for pool, chance in (
            (meal.eaten_pool, 1 - meal.survival),
            (meal.survived_pool, meal.survival),
        ):
            if pool != NO_HANDLING:
                rank -= attacks * chance * predators.pools[pool].handling
                if rank < 0:
                    return pool
    return NO_IMAGE


@subroutine
def _start(world: World, predators: Predators) -> None:
    forager, stream, traits = world.forager, world.sampler.stream, predators.traits[0]
    traits.births = traits.issued = traits.spare = 0
    for i in range(len(forager.prey)):
        forager.prey[i].density = world.founders[i].density
    optimise(forager, 0.0)
    odds = budget(forager)[1]
    for _ in range(predator_counter(world).count):
        pool = _founder_activity(world, predators, uniform(stream) * odds)
        join(world, predators, pool, new_individual(predators, predators.standard[FOUNDER], 0.0))


@subroutine
def _end_span(world: World, predators: Predators) -> None:
    """Bring all knowledge up to date, if the effort of searching may be about to change."""
    clock, spans = world.clock[0], world.spans
    following = clock.span + 1
    if following == len(spans.ends) or spans.search_rates[following] != world.forager.search_rate:
        for pool in range(len(predators.pools)):
            for place in range(pool_counter(world, pool).count):
                who = predator_at(predators, pool, place)
                update_knowledge(world, predators, who, pool, clock.time)


@inline
def _image_now(predators: Predators, who: int, pool: int, time: float) -> int:
    individual = predators.individuals[who]
    held = is_searching(predators, pool) or individual.image_ends > time
    return individual.image if held else NO_IMAGE


@inline
def _own_policy(world: World, predators: Predators, who: int, pool: int) -> None:
    """Put a predator's policy in the forager. Its knowledge is copied, so the run is unchanged."""
    knowledge = predators.standard[SCRATCH]
    copy_knowledge(predators.knowledge[who], knowledge)
    fade(world, predators, knowledge, who, pool, world.clock[0].time)
    rules.policy(predators.rule, knowledge, world.forager)


@subroutine
def _describe(world: World, predators: Predators, row: Floats) -> None:
    """Means over all living predators."""
    forager, traits, living = world.forager, predators.traits[0], predator_counter(world).count
    see_true_densities(world)
    note_shares(world)
    optimise(forager, 0.0)
    if not predators.rule.learns:
        add_policy(world, row)
    if not (predators.rule.learns or traits.forms_images):
        return
    clock, columns = world.clock[0], world.columns
    for pool in range(len(predators.pools)):
        for place in range(pool_counter(world, pool).count):
            who = predator_at(predators, pool, place)
            image = _image_now(predators, who, pool, clock.time)
            clock.uncounted += lost_image_while_handling(predators, who, pool, clock.time)
            if image != NO_IMAGE:
                row[columns.image + image - 1] += 1
            if predators.rule.learns:
                _own_policy(world, predators, who, pool)
                add_policy(world, row)
    for column in range(columns.attack if predators.rule.learns else columns.image, len(row)):
        row[column] /= living


@kernel
def run_individuals(world: World, predators: Predators, plan: Plan) -> int:
    """See `drive`."""
    return drive(world, predators, plan, _start, _new_box, _look_ahead, _fire, _end_span, _describe)


LISTED = np.dtype([("who", "i8"), ("image", "i8"), ("handling", "?")], align=True)


@kernel
def list_predators(
    world: World, predators: Predators, listed: Records, rows: Floats, knowledge: Records
) -> None:
    """For each living predator, fill a row of each array. `rows` are as in the records."""
    forager, row = world.forager, 0
    see_true_densities(world)
    note_shares(world)
    optimise(forager, 0.0)
    for pool in range(len(predators.pools)):
        for place in range(pool_counter(world, pool).count):
            who, entry = predator_at(predators, pool, place), listed[row]
            entry.who, entry.handling = who, not is_searching(predators, pool)
            entry.image = _image_now(predators, who, pool, world.clock[0].time)
            _own_policy(world, predators, who, pool)
            add_policy(world, rows[row])
            copy_knowledge(predators.standard[SCRATCH], knowledge[row])
            row += 1
