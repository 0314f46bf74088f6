"""Turn validated parameters into the arrays that the compiled engine works on."""

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import starting_counts
from mimicry_abm.abm.compiled import pools
from mimicry_abm.abm.compiled.channels import make_channels
from mimicry_abm.abm.compiled.ladders import make_ladders, make_species
from mimicry_abm.abm.compiled.pools import Predators
from mimicry_abm.abm.compiled.rules import make_rule
from mimicry_abm.abm.compiled.thinning import COUNTER, UNBOUNDED, make_sampler
from mimicry_abm.abm.compiled.world import CLOCK, FOUNDERS, TOO_MANY, Columns, Counters, World
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.ladder import starting_shares
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates import search_image
from mimicry_abm.meanfield.rates.events import attack_outcomes, handling_times
from mimicry_abm.meanfield.system import Floats

# Half-widths of the box, in square roots of the count. They affect speed, never the process.
_SPECIES_WIDTH = 1.0
_ALTERNATIVE_WIDTH = 1.6  # times that: they sway the foraging rule less than the complex does
_POOL_WIDTH = 2.5
_POOL_PADDING = 3.0


def make_founders(
    parameters: Parameters, densities: Floats, size: float, threshold: int
) -> Records:
    founders = np.zeros(len(parameters.species), FOUNDERS)
    founders["density"], founders["share"] = densities, starting_shares(parameters)
    counts = starting_counts(founders["density"], parameters.scale(size))
    founders["count"] = np.minimum(counts, TOO_MANY)
    mortal = [name not in parameters.immigrants for name in parameters.species]
    founders["threshold"] = np.where(mortal, threshold, -1)
    return founders


def _make_images(parameters: Parameters) -> Records:
    forgetting = search_image.forgetting(parameters)
    images = np.zeros(len(forgetting), pools.IMAGE)
    images["forget"] = forgetting
    if parameters.predator.forms_images:
        profitable = [parameters.prey[name].value > 0 for name in parameters.members]
        images["pool"][1:] = np.where(profitable, pools.ATTRACTED, pools.AVERSE)
    return images


def make_predators(parameters: Parameters, innate: Parameters, founders: Records) -> Predators:
    """The predators' traits, with no room yet for individuals: see `with_room`.

    `innate` holds the values that the run began with.
    """
    predator, prey = parameters.predator, list(parameters.prey.values())
    images, attention = _make_images(parameters), search_image.attention(parameters)
    searching = 1 + (pools.AVERSE if predator.forms_images else pools.NO_IMAGE)
    durations = handling_times(parameters)
    pool_of = {time: searching + index for index, time in enumerate(durations)}

    table = np.zeros(searching + len(durations), pools.POOL)
    table["searching"][:searching], table["handling"][searching:] = True, durations
    highest = np.array([attention[images["pool"] == pool].max(axis=0) for pool in images["pool"]])

    meals = np.zeros(len(prey), pools.MEAL)
    meals["eaten_pool"] = meals["survived_pool"] = pools.NO_HANDLING
    for outcome in attack_outcomes(parameters):
        meal, pool = meals[outcome.prey], pool_of.get(outcome.handling, pools.NO_HANDLING)
        if outcome.kills:
            meal["eaten_pool"] = pool
        else:
            meal["survival"], meal["survived_pool"] = outcome.chance, pool

    traits = np.zeros(1, pools.TRAITS)
    traits["forms_images"], traits["taught"] = predator.forms_images, predator.newborn == "taught"
    rule, naive, founder = make_rule(parameters, innate, founders["density"][:-1])
    return Predators(
        traits=traits,
        meals=meals,
        pools=table,
        images=images,
        attention=attention,
        relative_attention=np.divide(attention, highest, where=highest > 0, out=0 * highest),
        places=np.zeros((len(table) + 1, 0), np.uint32),
        individuals=np.zeros(0, pools.INDIVIDUAL),
        rule=rule,
        knowledge=np.zeros((0, len(naive)), naive.dtype),
        standard=np.stack([naive, founder, naive]),
    )


def with_room(predators: Predators, count: float, litter: float) -> Predators:
    """The same predators, in arrays with room for `count` to grow by half and by a litter."""
    room = int(1.5 * count + litter) + 64
    used = int(predators.traits["issued"][0])
    room = max(room, used)
    places = np.zeros((len(predators.places), room), np.uint32)
    individuals = np.zeros(room, pools.INDIVIDUAL)
    knowledge = np.zeros((room, *predators.knowledge.shape[1:]), predators.knowledge.dtype)
    places[:, :used] = predators.places[:, :used]
    individuals[:used] = predators.individuals[:used]
    knowledge[:used] = predators.knowledge[:used]
    return predators._replace(places=places, individuals=individuals, knowledge=knowledge)


def _locate_columns(parameters: Parameters) -> Columns:
    """A group with no columns is never read."""
    names = parameters.columns
    return Columns(
        *(
            next((i for i, name in enumerate(names) if name.startswith(f"{group}_")), len(names))
            for group in Columns._fields
        )
    )


def make_world(
    parameters: Parameters,
    size: float,
    founders: Records,
    predators: Predators | None,
    stop: NDArray[np.uint8],
) -> World:
    species = len(founders)
    named = Counters(predators=species - 1, one=species, first_pool=species + 1)
    pool_count = 0 if predators is None else len(predators.pools)
    counters = np.zeros(named.first_pool + pool_count, COUNTER)
    counters["most"] = UNBOUNDED
    counters["width"][:species] = _SPECIES_WIDTH
    counters["width"][len(parameters.members) : named.predators] *= _ALTERNATIVE_WIDTH
    counters["width"][named.first_pool :] = _POOL_WIDTH
    counters["padding"][named.first_pool :] = _POOL_PADDING
    channels, spans = make_channels(parameters, size, named, predators, 1)
    clock = np.zeros(1, CLOCK)
    clock["row"] = -1
    return World(
        clock=clock,
        sampler=make_sampler(counters, channels, np.zeros(4, np.uint64)),
        forager=make_forager(parameters),
        spans=spans,
        founders=founders,
        species=make_species(parameters),
        ladders=make_ladders(parameters),
        counters=named,
        columns=_locate_columns(parameters),
        size=float(size),
        stop=stop,
    )
