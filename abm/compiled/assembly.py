"""Turn validated parameters into the arrays that the compiled engine works on."""

import math

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import starting_counts
from mimicry_abm.abm.compiled import pools
from mimicry_abm.abm.compiled.channels import make_channels
from mimicry_abm.abm.compiled.pools import Predators
from mimicry_abm.abm.compiled.rules import make_rule
from mimicry_abm.abm.compiled.thinning import COUNTER, UNBOUNDED, make_sampler
from mimicry_abm.abm.compiled.world import CLOCK, START, TOO_MANY, SpanRates, World
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates import search_image
from mimicry_abm.meanfield.rates.events import attack_outcomes, handling_times

# Half-widths of the box, in square roots of the count. They affect speed, never the process.
_SPECIES_WIDTH = 1.0
_ALTERNATIVE_WIDTH = 1.6  # times that: they sway the foraging rule less than the complex does
_POOL_WIDTH = 2.5
_POOL_PADDING = 3.0


def make_founders(
    parameters: Parameters, size: float, threshold: int, stop: NDArray[np.uint8]
) -> Records:
    founders = np.zeros(len(parameters.species), START)
    founders["density"] = parameters.starting_densities(stop)
    counts = starting_counts(founders["density"], parameters.scale(size))
    founders["count"] = np.minimum(counts, TOO_MANY)
    mortal = [name not in parameters.immigrants for name in parameters.species]
    founders["threshold"] = np.where(mortal, threshold, -1)
    return founders


def make_predators(parameters: Parameters, innate: Parameters, founders: Records) -> Predators:
    """The predators' traits, with no room yet for individuals: see `with_room`.

    `innate` holds the values that the run began with.
    """
    predator, prey = parameters.predator, list(parameters.prey.values())
    attention = search_image.attention(parameters)
    durations = handling_times(parameters)
    pool_of = {time: len(attention) + index for index, time in enumerate(durations)}

    table = np.zeros(len(attention) + len(durations), pools.POOL)
    table["forget"][: len(attention)] = search_image.forgetting(parameters)
    table["handling"][len(attention) :] = durations

    meals = np.zeros(len(prey), pools.MEAL)
    meals["eaten_pool"] = meals["survived_pool"] = pools.NO_HANDLING
    for outcome in attack_outcomes(parameters):
        meal, pool = meals[outcome.prey], pool_of.get(outcome.handling, pools.NO_HANDLING)
        if outcome.kills:
            meal["offspring"], meal["eaten_pool"] = outcome.offspring, pool
        else:
            meal["survival"], meal["survived_pool"] = outcome.chance, pool

    traits = np.zeros(1, pools.TRAITS)
    traits["litter"] = max(1, math.ceil(meals["offspring"].max()))
    traits["forms_images"], traits["taught"] = predator.forms_images, predator.newborn == "taught"
    rule, naive, founder = make_rule(parameters, innate, founders["density"][:-1])
    return Predators(
        traits=traits,
        meals=meals,
        pools=table,
        attention=attention,
        places=np.zeros((len(table) + 1, 0), np.uint32),
        individuals=np.zeros(0, pools.INDIVIDUAL),
        rule=rule,
        knowledge=np.zeros((0, len(naive)), naive.dtype),
        standard=np.stack([naive, founder, naive]),
    )


def with_room(predators: Predators, count: float) -> Predators:
    """The same predators, in arrays with room for `count` to grow by half."""
    room = int(1.5 * count + predators.traits["litter"][0]) + 64
    used = int(predators.traits["issued"][0])
    room = max(room, used)
    places = np.zeros((len(predators.places), room), np.uint32)
    individuals = np.zeros(room, pools.INDIVIDUAL)
    knowledge = np.zeros((room, *predators.knowledge.shape[1:]), predators.knowledge.dtype)
    places[:, :used] = predators.places[:, :used]
    individuals[:used] = predators.individuals[:used]
    knowledge[:used] = predators.knowledge[:used]
    return predators._replace(places=places, individuals=individuals, knowledge=knowledge)


def make_world(
    parameters: Parameters,
    size: float,
    founders: Records,
    predators: Predators | None,
    stop: NDArray[np.uint8],
) -> World:
    species = len(founders)
    counters = np.zeros(species + 1 + (0 if predators is None else len(predators.pools)), COUNTER)
    counters["most"] = UNBOUNDED
    counters["width"][:species] = _SPECIES_WIDTH
    counters["width"][len(parameters.members) : species - 1] *= _ALTERNATIVE_WIDTH
    counters["width"][species + 1 :] = _POOL_WIDTH
    counters["padding"][species + 1 :] = _POOL_PADDING
    channels, rates = make_channels(parameters, size, predators, 1)
    sampler = make_sampler(counters, channels, np.zeros(4, np.uint64))
    clock = np.zeros(1, CLOCK)
    clock["row"] = -1
    spans = SpanRates(np.array([np.inf]), rates, np.array([parameters.predator.search_rate]))
    return World(clock, sampler, make_forager(parameters), spans, founders, float(size), stop)
