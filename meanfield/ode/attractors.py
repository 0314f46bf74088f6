"""Where an orbit of the community's ODE ends up: at rest, or on a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.ode.system import Flag
from mimicry_abm.meanfield.system import Floats

_WAITS = (100, 200, 400, 800, 1500, 3000)  # before each window, in units of `time_scale`
_SAMPLES = 20_000
_AT_REST = 1e-6  # relative range
_CLOSED = 1e-3  # drift of the returns over a whole window, relative to the range
_DISTINCT = 0.05  # the same drift, relative to the difference between the loops of one period
_LONGEST_PATTERN = 8  # loops in one period


@dataclass(frozen=True, eq=False)
class Attractor:
    """An orbit's long-run behaviour. The arrays are in the order of `species`.

    `kind` is "equilibrium", "cycle", "irregular" (it keeps its range but never repeats),
    "unsettled" (its range is still changing) or, in a survey, "failed" (the ODE was too stiff).
    Only a cycle has a `period`; otherwise it is NaN.
    """

    kind: str
    period: float
    mean: Floats
    lowest: Floats
    highest: Floats
    state: Floats  # where the orbit was left

    @property
    def oscillates(self) -> bool:
        return self.kind in ("cycle", "irregular")


def _returns(times: Floats, path: Floats, lead: int) -> tuple[Floats, Floats]:
    """The times and states at which species `lead` rises through the middle of its range."""
    height = path[:, lead] - (path[:, lead].min() + path[:, lead].max()) / 2
    before = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    share = height[before] / (height[before] - height[before + 1])
    states = path[before] + share[:, None] * (path[before + 1] - path[before])
    return times[before] + share * (times[1] - times[0]), states


def _repeats(returns: Floats, loops: int) -> bool:
    """Whether the returns, in units of the drift allowed, repeat after `loops` and no sooner.

    An orbit that is still closing in on a shorter cycle also comes back near its start. So the
    loops of one period must differ by far more than any of them drifts over the whole window.
    """
    drift = max(np.ptp(returns[first::loops], axis=0).max() for first in range(loops))
    gaps = [np.abs(returns[fewer:] - returns[:-fewer]).max() for fewer in range(1, loops)]
    return bool(drift <= min([1, *(_DISTINCT * gap for gap in gaps)]))


def _classify(times: Floats, path: Floats, parameters: Community) -> tuple[Attractor, int]:
    """What one window of an orbit shows, and how many loops it holds.

    In a window too short for the slowest rate to act, less movement counts as rest.
    """
    lowest, highest, state = path.min(axis=0), path.max(axis=0), path[-1]
    # A species that is dying out, or is still to recover from a trough, is judged by its trend.
    gone = (highest < parameters.extinct_density) & (state <= path[0])
    spread = np.where(gone, 0, (highest - lowest) / np.maximum(highest, 1e-300))
    if spread.max() < _AT_REST * min(1, parameters.own_rates[0] * (times[-1] - times[0])):
        rest = np.where(gone, 0, state)
        return Attractor("equilibrium", np.nan, rest, rest, rest, state), 0
    path, lowest, highest = (np.where(gone, 0, part) for part in (path, lowest, highest))
    when, states = _returns(times, path, int((spread * highest).argmax()))
    allowed = _CLOSED * (highest - lowest) + 1e-8 * highest + 1e-300
    for loops in range(1, min(_LONGEST_PATTERN, (len(when) - 1) // 2) + 1):
        if _repeats(states / allowed, loops):
            turns = when[::loops]
            mean = path[(times >= turns[0]) & (times < turns[-1])].mean(axis=0)
            period = (turns[-1] - turns[0]) / (len(turns) - 1)
            return Attractor("cycle", period, mean, lowest, highest, state), len(when)
    return Attractor("unsettled", np.nan, path.mean(axis=0), lowest, highest, state), len(when)


def _irregular(path: Floats) -> bool:
    """Whether an orbit that does not repeat has peaks that rise and fall, with no trend.

    If the widest range is only rounding error, a rarer species is still slowly changing.
    """
    density = path[:, np.ptp(path, axis=0).argmax()]
    if np.ptp(density) < _AT_REST * density.max():
        return False
    tops = np.array([part.max() for part in np.array_split(density, 12)])
    steps = np.diff(tops)
    rises, falls = steps[steps > 0].sum(), -steps[steps < 0].sum()
    return bool(min(rises, falls) > 0.3 * max(rises, falls))


def find_attractor(
    parameters: Community,
    state: Floats | None = None,
    stop: Flag = None,
    waits: Sequence[float] = _WAITS,
) -> Attractor:
    """Follow the unchanging ODE from `state`, or from `initial`, until it rests or repeats.

    It is watched in a window after each of `waits`, which are in units of the time scale.
    """
    parameters = parameters.model_copy(update={"scheme": "exact"})
    state = parameters.initial if state is None else state
    unit, species, window = parameters.time_scale, len(state), 100
    for wait in waits:
        times = unit * (wait + np.linspace(0, window, _SAMPLES * (1 + window // 400)))
        path = integrate(parameters, state, times, stop)[:, :species]
        found, loops = _classify(times, path, parameters)
        if found.kind != "unsettled":
            return found
        state = found.state
        if loops < 2 * _LONGEST_PATTERN:
            window = min(2 * window, 1600)
    if loops >= 12 and _irregular(path):
        return Attractor("irregular", np.nan, found.mean, found.lowest, found.highest, state)
    return found
