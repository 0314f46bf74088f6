"""The community's events, as a table of channels for the sampler."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.pools import Predators
from mimicry_abm.abm.compiled.thinning import CHANNEL, FASTEST
from mimicry_abm.abm.compiled.world import (
    CHANGES_COUNTS,
    DIES,
    ENOUGH_LEFT,
    FORAGING_RULE,
    IMMIGRATES,
    MEETS_PREY,
    NOTHING,
    RESUMES_SEARCH,
    RIVALS,
    SEARCH_IMAGE,
    TOO_MANY,
    Counters,
    Spans,
)
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.rates.events import (
    Event,
    attack_outcomes,
    demographic_events,
    offspring_of_meals,
)
from mimicry_abm.meanfield.system import Floats

_FEWEST_SUMMED = 4  # with fewer rivals than this, a channel for each is quicker


class _Channel(NamedTuple):
    """See `thinning.CHANNEL`. A `base` that varies is an array, with an entry for each span."""

    action: int
    base: float | Floats
    first: int
    second: int
    depends_on: int = NOTHING
    certain: float = 1.0
    prey: int = 0
    change: int = 0
    offspring: int = 0
    pool: int = 0
    rivals: int = 0
    changes: int = 0


def _finite(rates: Floats) -> Floats:
    return np.minimum(np.nan_to_num(rates), FASTEST)  # NaN is a rate of zero times an overflow


class _Listing:
    """Lists the channels, and collects the rows of `Spans.crowding` and `Spans.changes`."""

    def __init__(self, parameters: Community, size: float, counters: Counters, spans: int) -> None:
        self.parameters, self.counters, self.spans = parameters, counters, spans
        self.scale = parameters.scale(size).tolist()
        self.encounters = parameters.predator.pace * parameters.predator.search_rate / size
        self.crowding: list[Floats] = []
        self.changes: list[list[int]] = []

    def _of_event(self, event: Event) -> _Channel:
        """An event's channel. A species that loses one individual is its first factor."""
        factors = sorted(event.factors, key=lambda species: event.changes.get(species) != -1)
        first, second, *_ = *factors, self.counters.one, self.counters.one
        channel = _Channel(CHANGES_COUNTS, event.rate_in_counts(self.scale), first, second)
        (species, change), *others = event.changes.items()
        could_overdraw = change < 0 and (species, change) != (first, -1)
        if others or could_overdraw:
            self.changes.append([event.changes.get(i, 0) for i in range(len(self.scale))])
            row = len(self.changes) - 1
            return channel._replace(depends_on=ENOUGH_LEFT, certain=0.0, changes=row)
        if species == self.counters.predators:
            return channel._replace(offspring=change)
        return channel._replace(prey=species, change=change)

    def _summed(self, pairs: list[_Channel]) -> _Channel:
        """One channel for those that differ only in their second factor."""
        effects = np.zeros((self.spans, len(self.scale)))
        for pair in pairs:
            effects[:, pair.second] += pair.base
        if not (self.crowding and np.array_equal(effects, self.crowding[-1])):
            self.crowding.append(effects)
        row = len(self.crowding) - 1
        return pairs[0]._replace(depends_on=RIVALS, base=1.0, second=self.counters.one, rivals=row)

    def demography(self) -> Iterator[_Channel]:
        alike = defaultdict(list)
        for event in demographic_events(self.parameters):
            channel = self._of_event(event)
            if channel.change and len(event.factors) == 2:
                alike[channel.first, channel.prey, channel.change].append(channel)
            else:
                yield channel
        for pairs in alike.values():
            yield from pairs if len(pairs) < _FEWEST_SUMMED else [self._summed(pairs)]

    def with_holling_predators(self) -> Iterator[_Channel]:
        yield from self.demography()
        for outcome in attack_outcomes(self.parameters):
            for litter, chance in outcome.litters:
                yield _Channel(
                    CHANGES_COUNTS,
                    self.encounters * outcome.chance * chance,
                    first=outcome.prey,
                    second=self.counters.predators,
                    depends_on=FORAGING_RULE,
                    prey=outcome.prey,
                    change=-1 if outcome.kills else 0,
                    offspring=int(min(litter, TOO_MANY)),
                )

    def with_individuals(self, predators: Predators) -> Iterator[_Channel]:
        deaths = []
        for channel in self.demography():
            if channel.offspring > 0:
                yield channel._replace(action=IMMIGRATES)
            elif channel.offspring < 0:
                deaths.append(channel)
            else:
                yield channel
        if any(changes[self.counters.predators] for changes in self.changes):
            raise ValueError(
                "an event can add individual predators, or remove one that is among its factors, "
                "and then cannot change the prey too"
            )
        pace, one = self.parameters.predator.pace, self.counters.one
        for index, pool in enumerate(predators.pools):
            own = self.counters.first_pool + index
            for death in deaths:
                yield death._replace(action=DIES, first=own, pool=index)
            if not pool["searching"]:
                yield _Channel(RESUMES_SEARCH, pace / float(pool["handling"]), own, one, pool=index)
            elif (held := predators.images["pool"] == index).any():
                forget = predators.images["forget"][held][0]
                yield _Channel(RESUMES_SEARCH, forget, own, one, pool=index)
                most = predators.attention[held].max(axis=0).tolist()
                for i, share in enumerate(predators.relative_attention[held].min(axis=0).tolist()):
                    base = self.encounters * most[i]
                    yield _Channel(
                        MEETS_PREY, base, own, i, SEARCH_IMAGE, certain=share, prey=i, pool=index
                    )


def make_channels(
    parameters: Community, size: float, counters: Counters, predators: Predators | None, spans: int
) -> tuple[Records, Spans]:
    """Every event that can happen, and its rate in each span. Holling `predators` are None.

    A value of `parameters` that varies is an array, with an entry for each span. The spans' `ends`
    are left for the caller to set.
    """
    listing, species = _Listing(parameters, size, counters, spans), len(parameters.species)
    if predators is None:
        listed = list(listing.with_holling_predators())
    else:
        listed = list(listing.with_individuals(predators))
    rates = np.zeros((spans, len(listed)))
    for column, channel in enumerate(listed):
        rates[:, column] = channel.base
    rates = _finite(rates)
    possible = np.flatnonzero(rates.any(axis=0)).tolist() or [0]  # the sampler needs one
    table = np.zeros(len(possible), CHANNEL)
    for field, values in zip(_Channel._fields, zip(*listed, strict=True), strict=True):
        if field != "base":
            table[field] = np.take(values, possible)
    crowding = np.reshape(listing.crowding, (-1, spans, species)).swapaxes(0, 1)
    offspring = offspring_of_meals(parameters, spans)
    return table, Spans(
        ends=np.array([np.inf]),
        rates=np.ascontiguousarray(rates[:, possible]),
        crowding=np.ascontiguousarray(_finite(crowding)),
        changes=np.array(listing.changes, np.int64).reshape(-1, species),
        search_rates=np.full(spans, parameters.predator.search_rate, float),
        offspring=offspring,
        largest_litter=float(max(1, np.ceil(offspring.max()), table["offspring"].max())),
    )
