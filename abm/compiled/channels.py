"""The community's events, as a table of channels for the sampler."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mimicry_abm.abm.compiled.pools import Predators
from mimicry_abm.abm.compiled.thinning import CHANNEL, FASTEST
from mimicry_abm.abm.compiled.world import (
    ATTACKS,
    DIES,
    IMMIGRATES,
    MEETS_PREY,
    RESUMES_SEARCH,
    TOO_MANY,
)
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.rates.events import attack_outcomes, demographic_events
from mimicry_abm.meanfield.system import Floats

Channel = dict[str, Any]


def _demography(parameters: Community, size: float) -> Iterator[Channel]:
    """Each event with its rate in counts, and not in densities."""
    scale = parameters.scale(size).tolist()
    for event in demographic_events(parameters):
        ((species, change),) = event.changes.items()
        factors = dict(zip(("first", "second"), event.factors, strict=False))
        of_prey = species < len(parameters.prey)
        result = {"prey": species, "change": change} if of_prey else {"offspring": change}
        yield {"rate": event.rate_in_counts(scale), **factors, **result}


def _holling_attacks(parameters: Community, encounters: float) -> Iterator[Channel]:
    for outcome in attack_outcomes(parameters):
        attack = {"first": outcome.prey, "second": len(parameters.prey), "prey": outcome.prey}
        for litter, chance in outcome.litters:
            born = min(litter, TOO_MANY)
            result = {"action": ATTACKS, "change": -outcome.kills, "offspring": born}
            yield {"rate": encounters * outcome.chance * chance, **attack, **result}


def _by_pool(
    parameters: Community, demography: list[Channel], encounters: float, predators: Predators
) -> Iterator[Channel]:
    """The prey's events, and then those of the predators in each pool."""
    yield from (channel for channel in demography if "prey" in channel)
    yield from (one | {"action": IMMIGRATES} for one in demography if one.get("offspring") == 1)
    deaths = [channel for channel in demography if channel.get("offspring") == -1]
    for index, pool in enumerate(predators.pools):
        own = {"first": len(parameters.species) + 1 + index}
        yield from ({**death, **own, "action": DIES} for death in deaths)
        if index >= len(predators.attention):
            rate = parameters.predator.pace / pool["handling"]
            yield {"rate": rate, **own, "action": RESUMES_SEARCH}
            continue
        yield {"rate": pool["forget"], **own, "action": RESUMES_SEARCH}
        for i, attention in enumerate(predators.attention[index]):
            rate = encounters * attention
            yield {"rate": rate, **own, "second": i, "prey": i, "action": MEETS_PREY}


def make_channels(
    parameters: Community, size: float, predators: Predators | None, spans: int
) -> tuple[Records, Floats]:
    """Every event that can happen, and its rate in each span. Holling `predators` are None.

    A value of `parameters` that varies is an array, with an entry for each span.
    """
    demography = list(_demography(parameters, size))
    encounters = parameters.predator.pace * parameters.predator.search_rate / size
    if predators is None:
        listed = [*demography, *_holling_attacks(parameters, encounters)]
    else:
        listed = list(_by_pool(parameters, demography, encounters, predators))
    rates = np.zeros((spans, len(listed)))
    for column, channel in enumerate(listed):
        rates[:, column] = channel["rate"]
    rates = np.minimum(np.nan_to_num(rates), FASTEST)  # NaN is a rate of zero times an overflow
    possible = np.flatnonzero(rates.any(axis=0)).tolist() or [0]  # the sampler needs one
    table = np.zeros(len(possible), CHANNEL)
    for field in ("first", "second", "prey", "change", "offspring", "action"):
        default = len(parameters.species) if field in ("first", "second") else 0  # the constant 1
        table[field] = [listed[column].get(field, default) for column in possible]
    return table, np.ascontiguousarray(rates[:, possible])
