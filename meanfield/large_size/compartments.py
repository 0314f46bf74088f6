"""The community's events between compartments, for predators that do not learn.

A *state* holds the prey densities, then the density of predators in each compartment: one for
each activity (searching, or handling for a given mean time) and image. Holling predators have a
single compartment. Summing rate × jump over the events gives the process's limit as size grows,
and summing rate × jump × jump gives its noise (Kurtz 1970, 1971).
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.jit.kernels import Records, inline, kernel, subroutine
from mimicry_abm.meanfield.rates import search_image
from mimicry_abm.meanfield.rates.events import attack_outcomes, demographic_events, handling_times
from mimicry_abm.meanfield.system import Floats

NOTHING = -1
ALL_PREDATORS = -2

_EVENT = np.dtype(
    [
        ("rate", "f8"),  # per unit of size, before the two factors and the attack probability
        ("first", "i8"),  # the factors, as places in the state
        ("second", "i8"),
        ("attacked", "i8"),
        ("source", "i8"),  # the compartments that a predator leaves and joins
        ("target", "i8"),
        ("litter", "f8"),
        ("flux", "f8"),  # the whole rate, at the state last evaluated
    ]
)

# One prey's change of count at one event.
_PREY_CHANGE = np.dtype([("event", "i8"), ("prey", "i8"), ("change", "f8")])

Transition = dict[str, Any]


class Process(NamedTuple):
    """The events, and working space that threads cannot share."""

    forager: Forager
    events: Records
    prey_changes: Records
    newborns: Floats  # the chance that a newborn joins each place in the state
    gain: Floats  # one value: the foraging rule's last answer
    images: int  # compartments for each activity; the first holds no image
    pace: float
    holling: bool


def _durations(parameters: Community) -> list[float]:
    """The mean handling time of each activity. The first, 0, is searching."""
    return [0.0] if parameters.predator.kind == "holling" else [0.0, *handling_times(parameters)]


def _transitions(parameters: Community) -> Iterator[Transition]:
    """The community's events, with the predator's repeated for each compartment."""
    predator, durations, prey = parameters.predator, _durations(parameters), len(parameters.prey)
    attention, forgetting = search_image.attention(parameters), search_image.forgetting(parameters)

    def place(duration: float, image: int) -> int:
        activity = 0 if predator.kind == "holling" else durations.index(duration)
        return prey + activity * len(attention) + image

    deaths: list[Transition] = []
    for event in demographic_events(parameters):
        places = (ALL_PREDATORS if factor == prey else factor for factor in event.factors)
        factors = dict(zip(("first", "second"), places, strict=False))
        if prey not in event.changes:
            yield {"rate": event.rate, **factors, "changes": event.changes}
        elif event.changes == {prey: +1}:
            yield {"rate": event.rate / predator.pace, **factors, "target": place(0, 0)}
        elif event.changes == {prey: -1} and factors.get("first") == ALL_PREDATORS:
            deaths.append({"rate": event.rate / predator.pace, **factors})
        else:
            raise ValueError(f"{event.name} is not the arrival or the death of one predator")
    for image, forget in enumerate(forgetting):
        for duration in durations:
            own = {"first": place(duration, image), "source": place(duration, image)}
            yield from (death | own for death in deaths)
            yield {"rate": forget / predator.pace, "target": place(duration, 0), **own}
            if duration:
                yield {"rate": 1 / duration, "target": place(0, image), **own}
        for outcome in attack_outcomes(parameters):
            i, searcher = outcome.prey, place(0, image)
            after = i + 1 if predator.forms_images and i < len(parameters.members) else image
            attack = {"first": i, "second": searcher, "source": searcher, "attacked": i}
            for litter, chance in outcome.litters:
                rate = predator.search_rate * attention[image, i] * outcome.chance * chance
                result: Transition = {"changes": {i: -1}} if outcome.kills else {}
                if litter >= 0:  # otherwise the meal kills the predator
                    result |= {"target": place(outcome.handling, after), "litter": litter}
                yield {"rate": rate, **attack, **result}


def make_process(parameters: Community) -> Process:
    """The process of these predators. Learning is left out: they know the true densities."""
    listed = [one for one in _transitions(parameters) if one["rate"]]
    events = np.zeros(len(listed), _EVENT)
    for name in ("first", "second", "attacked", "source", "target"):
        events[name] = NOTHING
    changes = []
    for index, event in enumerate(listed):
        changes += [(index, prey, change) for prey, change in event.pop("changes", {}).items()]
        for name, value in event.items():
            events[name][index] = value
    images = len(search_image.forgetting(parameters))
    newborns = np.zeros(len(parameters.prey) + images * len(_durations(parameters)))
    return Process(
        forager=make_forager(parameters),
        events=events,
        prey_changes=np.array(changes, _PREY_CHANGE),
        newborns=newborns,
        gain=np.zeros(1),
        images=images,
        pace=float(parameters.predator.pace),
        holling=parameters.predator.kind == "holling",
    )


def founders(parameters: Community, densities: Floats) -> Floats:
    """The state at the start of a run: no images, and search to handling as 1 to s N p h."""
    durations, forager = _durations(parameters), make_forager(parameters)
    odds = np.zeros((len(durations), len(search_image.forgetting(parameters))))
    odds[0, 0] = 1
    attacks = (
        forager.search_rate * densities[:-1] * rule.best_policy(forager, densities[:-1]).attack
    )
    for outcome in attack_outcomes(parameters):
        if outcome.handling in durations:
            busy = attacks[outcome.prey] * outcome.chance * outcome.handling
            odds[durations.index(outcome.handling), 0] += busy
    return np.append(densities[:-1], densities[-1] * odds / odds.sum())


@inline
def _factor(state: Floats, place: int, predators: float) -> float:
    if place >= 0:
        return state[place]
    return predators if place == ALL_PREDATORS else 1.0


@subroutine
def drift(process: Process, state: Floats, change: Floats) -> None:
    """Fill `change` with the state's rates of change, and set each event's `flux`."""
    forager, prey = process.forager, len(process.forager.prey)
    predators = 0.0
    for i in range(len(state)):
        change[i] = process.newborns[i] = 0.0
        if i < prey:
            forager.prey[i].density = state[i]
        else:
            predators += state[i]
    # A newborn does what a uniformly chosen predator does, with no image.
    for i in range(prey, len(state)):
        if predators > 0:
            image = (i - prey) % process.images
            process.newborns[i - image] += state[i] / predators
    process.gain[0] = rule.optimise(forager, process.gain[0])
    searching = 1 / rule.budget(forager)[1] if process.holling else 1.0
    births = 0.0
    for index in range(len(process.events)):
        event = process.events[index]
        flux = event.rate * _factor(state, event.first, predators)
        flux *= _factor(state, event.second, predators)
        if event.attacked != NOTHING:
            flux *= searching * forager.prey[event.attacked].attack
        if event.source != NOTHING:
            change[event.source] -= flux * process.pace
        if event.target != NOTHING:
            change[event.target] += flux * process.pace
        event.flux = flux
        births += flux * event.litter
    for index in range(len(process.prey_changes)):
        entry = process.prey_changes[index]
        change[entry.prey] += process.events[entry.event].flux * entry.change
    for i in range(prey, len(state)):
        change[i] += births * process.pace * process.newborns[i]
    if not math.isfinite(process.gain[0]):
        process.gain[0] = 0.0


@kernel
def _drift_from_python(process: Process, state: Floats, change: Floats) -> None:
    drift(process, state, change)


def rates(process: Process, state: Floats) -> Floats:
    """The state's rates of change."""
    change = np.empty(len(state))
    _drift_from_python(process, np.array(state, float), change)
    return change


def diffusion(process: Process, state: Floats) -> Floats:
    """The rate at which events add covariance to the state, at size 1."""
    rates(process, state)
    events, newborns = process.events, process.pace * process.newborns
    jumps = np.zeros((len(events), len(state) + 1))  # NOTHING falls in the spare column
    rows = np.arange(len(events))
    changes = process.prey_changes
    jumps[changes["event"], changes["prey"]] = changes["change"]
    jumps[rows, events["source"]] -= process.pace
    jumps[rows, events["target"]] += process.pace
    jumps = jumps[:, :-1] + np.outer(events["litter"], newborns)
    # Each newborn draws its own activity, which adds a multinomial's covariance.
    scatter = process.pace * np.diag(newborns) - np.outer(newborns, newborns)
    return (jumps.T * events["flux"]) @ jumps + (events["flux"] @ events["litter"]) * scatter
