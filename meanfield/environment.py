"""The tables of a study that change the community with time: events, seasons and random years."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Annotated, Any

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from mimicry_abm.meanfield.quantities import DENSITY, NUMBER, RATE, TIME, quantity
from mimicry_abm.meanfield.system import (
    Floats,
    NonNegative,
    Number,
    Positive,
    Share,
    Table,
    multiples,
    same_time,
)

MAX_CHANGES = 500_000  # in one run


def _check_names(where: str, given: Iterable[str], known: Collection[str], what: str) -> None:
    for name in given:
        if name not in known:
            near = get_close_matches(name, known, n=1, cutoff=0.85)
            advice = f"Did you mean {near[0]}?" if near else f"Choose from: {', '.join(known)}."
            raise ValueError(f"{where}: {name} is not {what}. {advice}")


def _up_to(times: Floats, horizon: float) -> Floats:
    return times[(times <= horizon) | same_time(times, horizon)]


class Event(Table):
    """Something that happens at the times `at`, repeated `every` so often, or at a random `rate`.

    Each individual stays with the chance `survive`, then the density `add` arrives, and the values
    in `set` hold from then on.
    """

    at: NonNegative | list[NonNegative] | None = quantity(None, TIME, "time of the event")
    every: Positive | None = quantity(None, TIME, "time between repeats")
    rate: NonNegative | None = quantity(None, RATE, "rate of the event")
    survive: dict[str, Share] = quantity({}, NUMBER, "chance of surviving the event")
    add: dict[str, NonNegative] = quantity({}, DENSITY, "density added")
    set: dict[str, Number] = Field(default_factory=dict)  # each is the quantity that it sets

    @property
    def times(self) -> list[float]:
        """Those listed in `at`, without any repeats."""
        return [] if self.at is None else self.at if isinstance(self.at, list) else [self.at]

    def times_until(self, horizon: float) -> Floats:
        """Its fixed times up to and at `horizon`, with the repeats."""
        times = np.array(self.times, float)
        if self.every:
            times = times[0] + multiples(self.every, int(self.changes(horizon)) + 1)
        return _up_to(times, horizon)

    @property
    def frequency(self) -> float:
        """How often it recurs in a unit of time."""
        return 1 / self.every if self.every else self.rate or 0.0

    def changes(self, horizon: float) -> float:
        """How many it makes in a run, on average."""
        return len(self.times) + self.frequency * max(0, horizon - min(self.times, default=0))

    def check(self, where: str, species: Collection[str], keys: Collection[str]) -> None:
        if self.every and (len(self.times) != 1 or self.rate is not None):
            raise ValueError(
                f"{where}.every repeats an event from one fixed time. Give at a single time, "
                "such as at = 0, and no rate."
            )
        if bool(self.times) == (self.rate is not None):
            raise ValueError(f"{where}: give either at, for fixed times, or rate, for random ones.")
        if len({*self.times}) < len(self.times):
            raise ValueError(f"{where}.at lists a time twice. Remove one.")
        if not (self.survive or self.add or self.set):
            raise ValueError(f"{where} does nothing. Give it survive, add or set.")
        if self.set and self.rate is not None:
            raise ValueError(f"{where}.set needs a fixed time. Use at in place of rate.")
        _check_names(f"{where}.survive", self.survive, species, "a species")
        _check_names(f"{where}.add", self.add, species, "a species")
        _check_names(f"{where}.set", self.set, keys, "a key that an event can set")


class Variation(Table):
    """A factor on some keys that changes `every` so often: through `factors` in turn, or at random.

    Seasons of unequal length have `lengths` in place of `every`. A random factor is lognormal with
    mean 1, and its logarithm is an AR(1) series.
    """

    keys: list[str]
    every: Positive = quantity(1, TIME, "time for which a factor holds")
    lengths: list[Positive] | None = quantity(None, TIME, "length of each season")
    factors: list[NonNegative] | None = quantity(None, NUMBER, "factor in each season")
    cv: NonNegative | None = quantity(None, NUMBER, "coefficient of variation of the factor")
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = quantity(
        0, NUMBER, "correlation between successive years"
    )

    @model_serializer(mode="wrap")
    def _every_or_lengths(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the default `every` beside `lengths`, so that the table can be read back."""
        return {key: v for key, v in usual(self).items() if key != "every" or not self.lengths}

    @property
    def frequency(self) -> float:
        """How often the factor changes in a unit of time."""
        return len(self.lengths) / sum(self.lengths) if self.lengths else 1 / self.every

    def changes(self, horizon: float) -> float:
        return horizon * self.frequency

    def times_until(self, horizon: float) -> Floats:
        """When each factor starts to hold, up to and at `horizon`."""
        lengths = self.lengths or [self.every]
        year = math.fsum(lengths)
        years = multiples(year, int(horizon / year) + 2)
        return _up_to(np.add.outer(years, np.cumsum([0, *lengths[:-1]])).ravel(), horizon)

    def check(self, where: str, keys: Collection[str]) -> None:
        if bool(self.factors) == (self.cv is not None) or self.factors == []:
            raise ValueError(f"{where}: give either factors, for seasons, or cv, for random years.")
        if self.lengths is not None:
            self._check_lengths(where, self.lengths)
        if self.factors and self.autocorrelation:
            raise ValueError(f"{where}.autocorrelation has no effect without cv. Remove it.")
        if not self.keys or len(set(self.keys)) < len(self.keys):
            raise ValueError(f"{where}.keys must list at least one key, and each only once.")
        _check_names(f"{where}.keys", self.keys, keys, "a key that can vary")
        if 0 in (self.factors or ()) and any(key.endswith(".capacity") for key in self.keys):
            raise ValueError(f"{where}.factors would make a capacity 0. Use factors above 0.")

    def _check_lengths(self, where: str, lengths: list[float]) -> None:
        if not self.factors:
            raise ValueError(f"{where}.lengths needs factors. For random years, use every.")
        if "every" in self.model_fields_set:
            raise ValueError(f"{where}: give either every, for equal seasons, or lengths.")
        if len(lengths) != len(self.factors):
            raise ValueError(
                f"{where}.lengths lists {len(lengths)} and {where}.factors lists "
                f"{len(self.factors)}. Give one length for each factor."
            )
