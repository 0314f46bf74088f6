"""A run as a series of spans, each with constant parameters.

Every engine and every ODE scheme stops at the end of a span and carries on. Spans are grouped into
*stages*. A stage begins with any events, and within it only the variations' factors change.
"""

import hashlib
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.environment import Event, Variation
from mimicry_abm.meanfield.system import Floats, same_time

Parameters = TypeVar("Parameters", bound=Community)

_MOST_SPANS = 1024  # in one stage, which bounds the memory that its rates take


class Weather(NamedTuple):
    """Names one random environment. It is the same at every point of a study."""

    seed: int
    replicate: int

    def generator(self, table: str) -> np.random.Generator:
        digest = hashlib.sha256(f"{self.seed} {self.replicate} {table}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest, "little"))


class Stage(NamedTuple, Generic[Parameters]):
    events: list[Event]  # those at its start, in order
    parameters: Parameters  # with every value that has been set; the same object until one is
    edges: Floats  # the start of each span, and the end of the last
    factors: dict[str, Floats]  # by dotted key, with an entry for each span

    def varied(self, span: int | slice = slice(None)) -> Parameters:
        """The parameters during one span. By default each varying key holds an array of spans."""
        value = self.parameters.value_of
        return self.parameters.with_values(
            {key: value(key) * factors[span] for key, factors in self.factors.items()}
        )


def _event_times(name: str, event: Event, horizon: float, weather: Weather | None) -> Floats:
    if not event.rate or weather is None:
        return event.times_until(horizon)
    rng, times = weather.generator(f"event.{name}"), [0.0]
    while times[-1] <= horizon:
        times.append(times[-1] + rng.standard_exponential() / event.rate)
    return np.array(times[1:-1])


def _aligned(times: Floats, recorded: Floats) -> Floats:
    """Move each time that differs from a recorded one only by rounding to that one."""
    after = recorded.searchsorted(times)
    for neighbour in (recorded.take(after - 1, mode="clip"), recorded.take(after, mode="clip")):
        times = np.where(same_time(times, neighbour), neighbour, times)
    return times


def _factors(name: str, variation: Variation, count: int, weather: Weather | None) -> Floats:
    if variation.factors is not None:
        return np.resize(np.array(variation.factors, float), count)
    assert weather is not None and variation.cv is not None
    series = weather.generator(f"variation.{name}").standard_normal(count)
    if kept := variation.autocorrelation:
        fresh = math.sqrt(1 - kept**2)
        series[:] = [*accumulate(series.tolist(), lambda last, shock: kept * last + fresh * shock)]
    variance = math.log1p(variation.cv**2)
    return np.exp(math.sqrt(variance) * series - variance / 2)


def stages(
    parameters: Parameters, times: Floats | float, weather: Weather | None = None
) -> Iterator[Stage[Parameters]]:
    """Every change up to and at the horizon; without `weather`, only those that are not random.

    `times` are the recorded times, which end at the horizon, or else the horizon alone. The first
    stage starts at 0, and the last ends at infinity. A longer horizon only adds changes.
    """
    recorded = np.atleast_1d(np.asarray(times, float))
    horizon = float(recorded[-1])
    event_times = {
        name: _aligned(_event_times(name, event, horizon, weather), recorded)
        for name, event in sorted(parameters.event.items())
    }
    factor_times = {
        name: _aligned(variation.times_until(horizon), recorded)
        for name, variation in sorted(parameters.variation.items())
        if variation.factors or (variation.cv and weather is not None)
    }
    starts = np.unique(np.concatenate([[0.0], *event_times.values(), *factor_times.values()]))
    starts = starts[np.append(True, ~same_time(starts[1:], starts[:-1]))]

    def spans_of(moments: Floats) -> NDArray[np.intp]:
        return starts.searchsorted(moments, "right") - 1

    due: dict[int, list[Event]] = {}  # by span
    for name, moments in event_times.items():
        for span in spans_of(moments).tolist():
            due.setdefault(span, []).append(parameters.event[name])
    factors: dict[str, Floats] = {}
    for name, moments in factor_times.items():
        variation = parameters.variation[name]
        in_force = spans_of(moments).searchsorted(np.arange(len(starts)), "right") - 1
        series = _factors(name, variation, len(moments), weather)[in_force]
        for key in variation.keys:
            factors[key] = factors.get(key, 1) * series

    edges = np.append(starts, math.inf)
    firsts = sorted({*due, *range(0, len(starts), _MOST_SPANS)})
    for first, end in zip(firsts, [*firsts[1:], len(starts)], strict=True):
        events = due.get(first, [])
        values_set = {key: value for event in events for key, value in event.set.items()}
        if any(parameters.value_of(key) != value for key, value in values_set.items()):
            parameters = parameters.with_values(values_set)
        own = {key: values[first:end] for key, values in factors.items()}
        yield Stage(events, parameters, edges[first : end + 1], own)
