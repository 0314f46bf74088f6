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

_PREY = np.dtype(
    [
        ("influx", "f8"),
        ("growth", "f8"),
        ("killed", "f8"),  # the share of attacks that kill
        ("births", "f8"),  # the mean `Outcome.worth` of an attack
    ]
)
_PREDATOR = np.dtype(
    [(name, "f8") for name in ("mortality", "crowding", "immigration", "search_rate")]
)
# A term in the rate of change of `species`: `rate` × the density of `first` × that of `second`.
_COUPLING = np.dtype([("species", "i8"), ("first", "i8"), ("second", "i8"), ("rate", "f8")])
_NO_FACTOR = -1


class Demography(NamedTuple):
    """The table of events, summed into the coefficients of the ODE.

    Before predation, prey i changes by influx_i + N_i (growth_i - sum of crowding_ij N_j), and the
    predator by immigration - P (mortality + predator_crowding P). Any term of another form, such
    as a birth into another class, is one of the `couplings`.
    """

    prey: Records
    crowding: Floats
    couplings: Records
    mortality: float
    predator_crowding: float
    immigration: float  # of the predator


class Spans(NamedTuple):
    """The `Demography` and the search rate in each of some spans of time."""

    prey: Records
    crowding: Floats
    couplings: Records
    predator: Records


def make_spans(parameters: Community, count: int = 1) -> Spans:
    """Sum the events into the coefficients of the ODE. A value may be an array of `count` spans."""
    last = len(parameters.prey)
    prey, predator = np.zeros((count, last), _PREY), np.zeros(count, _PREDATOR)
    crowding = np.zeros((count, last, last))
    others = []
    for event in demographic_events(parameters):
        for species, change in event.changes.items():
            rate, factors = change * event.rate, event.factors
            if species == last and factors == ():
                predator["immigration"] += rate
            elif species == last and factors == (last,):
                predator["mortality"] -= rate
            elif species == last and factors == (last, last):
                predator["crowding"] -= rate
            elif factors == ():
                prey["influx"][:, species] += rate
            elif factors == (species,):
                prey["growth"][:, species] += rate
            elif len(factors) == 2 and factors[0] == species and last not in factors:
                crowding[:, species, factors[1]] -= rate
            else:
                first, second = factors if len(factors) > 1 else (*factors, _NO_FACTOR)
                others.append({"species": species, "first": first, "second": second, "rate": rate})
    couplings = np.zeros((count, len(others)), _COUPLING)
    for column, term in enumerate(others):
        for field, value in term.items():
            couplings[field][:, column] = value
    for outcome in attack_outcomes(parameters):
        if outcome.kills:
            prey["killed"][:, outcome.prey] += outcome.chance
        prey["births"][:, outcome.prey] += outcome.chance * outcome.worth
    predator["search_rate"] = parameters.predator.search_rate
    return Spans(prey, crowding, couplings, predator)


@inline
def demography_in(spans: Spans, span: int) -> Demography:
    predator = spans.predator[span]
    return Demography(
        spans.prey[span],
        spans.crowding[span],
        spans.couplings[span],
        predator["mortality"],
        predator["crowding"],
        predator["immigration"],
    )


@inline
def forager_in(spans: Spans, span: int, forager: Forager) -> Forager:
    return with_search_rate(forager, spans.predator[span]["search_rate"])


def make_demography(parameters: Community) -> Demography:
    """The coefficients before any change."""
    return demography_in(make_spans(parameters), 0)


@inline
def observe(forager: Forager, state: Floats) -> None:
    """Show the foraging rule the state's prey densities."""
    for i in range(len(forager.prey)):
        forager.prey[i].density = state[i]


@inline
def coupled_change(demography: Demography, state: Floats, species: int) -> float:
    """What the `couplings` add to a species' rate of change."""
    change = 0.0
    for index in range(len(demography.couplings)):
        term = demography.couplings[index]
        if term.species == species:
            second = 1.0 if term.second == _NO_FACTOR else state[term.second]
            change += term.rate * state[term.first] * second
    return change


@inline
def recruitment(demography: Demography, state: Floats, i: int) -> float:
    """The rate of change of prey i apart from predation."""
    growth = demography.prey[i].growth
    for j in range(len(demography.prey)):
        growth -= demography.crowding[i, j] * state[j]
    return demography.prey[i].influx + state[i] * growth + coupled_change(demography, state, i)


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
    searching, worth = predators / budget(forager)[1], 0.0
    for i in range(last):
        prey, attack = demography.prey[i], forager.prey[i].attack
        hunted = forager.search_rate * attack * prey.killed * state[i]
        change[i] = recruitment(demography, state, i) - searching * hunted
        worth += state[i] * attack * prey.births
    births = searching * (forager.search_rate * worth) + coupled_change(demography, state, last)
    change[last] = predator_change(demography, predators, births)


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
