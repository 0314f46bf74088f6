"""The community's rates of change at given attack probabilities (Sun & Ke, eq. 4).

A state is the prey densities followed by the predator's.
"""

from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging.forager import Forager, with_search_rate
from mimicry_abm.meanfield.foraging.rule import budget
from mimicry_abm.meanfield.jit.kernels import Records, inline
from mimicry_abm.meanfield.rates.events import attack_outcomes, demographic_events
from mimicry_abm.meanfield.system import Floats

#: A density this small is set to zero, before it reaches the slow subnormal numbers.
VANISHED = 1e-200

_RATES = np.dtype([("influx", "f8"), ("growth", "f8"), ("killed", "f8")])


class Demography(NamedTuple):
    """Prey i changes by influx_i + N_i (growth_i - sum of crowding_ij N_j), before predation."""

    prey: Records  # `killed` is the share of attacks that kill
    crowding: Floats
    mortality: float
    predator_crowding: float
    immigration: float  # of the predator


class Spans(NamedTuple):
    """The `Demography` and the search rate in each of some spans of time."""

    prey: Records
    crowding: Floats
    predator: Floats  # mortality, crowding, immigration and search rate


def make_spans(parameters: Community, count: int = 1) -> Spans:
    """Sum the events into the coefficients of the ODE. A value may be an array of `count` spans."""
    prey = len(parameters.prey)
    # By the number of densities that multiply the rate: none, the species' own, and a rival's too.
    terms = np.zeros((3, prey + 1, prey + 1, count))
    for event in demographic_events(parameters):
        rival = event.factors[1] if len(event.factors) == 2 else 0
        for species, change in event.changes.items():
            terms[len(event.factors), species, rival] += change * event.rate
    influx, growth, crowding = terms[0, :, 0], terms[1, :, 0], 0 - terms[2]
    rates, predator = np.zeros((count, prey), _RATES), np.empty((count, 4))
    rates["influx"], rates["growth"] = influx[:prey].T, growth[:prey].T
    for outcome in attack_outcomes(parameters):
        rates["killed"][:, outcome.prey] += outcome.chance * outcome.kills
    predator.T[:3] = -growth[prey], crowding[prey, prey], influx[prey]
    predator[:, 3] = parameters.predator.search_rate
    return Spans(rates, crowding[:prey, :prey].transpose(2, 0, 1).copy(), predator)


@inline
def demography_in(spans: Spans, span: int) -> Demography:
    predator = spans.predator[span]
    return Demography(spans.prey[span], spans.crowding[span], predator[0], predator[1], predator[2])


@inline
def forager_in(spans: Spans, span: int, forager: Forager) -> Forager:
    return with_search_rate(forager, spans.predator[span, 3])


def make_demography(parameters: Community) -> Demography:
    """The coefficients before any change."""
    return demography_in(make_spans(parameters), 0)


@inline
def observe(forager: Forager, state: Floats) -> None:
    """Show the foraging rule the state's prey densities."""
    for i in range(len(forager.prey)):
        forager.prey[i].density = state[i]


@inline
def recruitment(demography: Demography, state: Floats, i: int) -> float:
    """The rate of change of prey i with no predators."""
    growth = demography.prey[i].growth
    for j in range(len(demography.prey)):
        growth -= demography.crowding[i, j] * state[j]
    return demography.prey[i].influx + state[i] * growth


@inline
def predator_change(demography: Demography, predators: float, births: float) -> float:
    death = demography.mortality + demography.predator_crowding * predators
    return (demography.immigration - predators * death) + births


@inline
def rates_of_change(
    forager: Forager, demography: Demography, state: Floats, change: Floats
) -> None:
    """Fill `change`. The forager holds the state's densities and the attack probabilities."""
    last = len(forager.prey)
    predators = state[last]
    value, time = budget(forager)
    searching = predators / time
    for i in range(last):
        hunted = forager.search_rate * forager.prey[i].attack * demography.prey[i].killed * state[i]
        change[i] = recruitment(demography, state, i) - searching * hunted
    change[last] = predator_change(demography, predators, searching * value)


@inline
def write_row(forager: Forager, state: Floats, row: Floats) -> None:
    """Record the densities, then each prey's attack probability, then each mimic's k_real."""
    prey = len(forager.prey)
    for i in range(prey + 1):
        row[i] = state[i]
    for i in range(prey):
        row[prey + 1 + i] = forager.prey[i].attack
    for j in range(forager.members - 1):
        row[2 * prey + 1 + j] = forager.prey[j].k_real


@inline
def record_rest(
    forager: Forager, state: Floats, times: Floats, rows: Floats, row: int, end: float
) -> int:
    """Record a state at rest in each row from `row` that is due before `end`. Returns the next."""
    while row < len(times) and times[row] < end:
        write_row(forager, state, rows[row])
        row += 1
    return row
