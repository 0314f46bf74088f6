"""Where an orbit of the community's ODE ends up: at rest, or on a cycle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.community import Parameters
from mimicry_abm.meanfield.ode import EXTINCT, integrate
from mimicry_abm.meanfield.system import Floats

_WAITS = (100, 200, 400, 800, 1500, 3000)  # between looks, in units of `time_scale`
_SAMPLES = 20_000
_AT_REST = 1e-6  # relative range
_CLOSED = 1e-3  # drift of the returns over a whole window, relative to the range
_LONGEST_PATTERN = 8  # loops in one period


@dataclass(frozen=True, eq=False)
class Fate:
    """An orbit's long-run behaviour. The arrays are in the order of `species`.

    `kind` is "equilibrium", "cycle", "irregular" (it keeps its range but never repeats) or
    "unsettled" (its range is still changing). Only a cycle has a `period`; otherwise it is NaN.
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


def time_scale(parameters: Parameters) -> float:
    """The time in which the fastest of the prey's and predator's own rates comes to 2."""
    rates = [prey.growth if prey.logistic else prey.flux for prey in parameters.prey.values()]
    return 2 / (max(*rates, parameters.predator.mortality) or 2)


def _returns(times: Floats, path: Floats, lead: int) -> tuple[Floats, Floats]:
    """The times and states at which species `lead` rises through the middle of its range."""
    height = path[:, lead] - (path[:, lead].min() + path[:, lead].max()) / 2
    before = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    share = height[before] / (height[before] - height[before + 1])
    states = path[before] + share[:, None] * (path[before + 1] - path[before])
    return times[before] + share * (times[1] - times[0]), states


def _judge(times: Floats, path: Floats) -> tuple[Fate, int]:
    """What one window of an orbit shows, and how many loops it holds."""
    lowest, highest, state = path.min(axis=0), path.max(axis=0), path[-1]
    # A species that is dying out, or is still to recover from a trough, is judged by its trend.
    gone = (highest < EXTINCT) & (state <= path[0])
    spread = np.where(gone, 0, (highest - lowest) / np.maximum(highest, 1e-300))
    if spread.max() < _AT_REST:
        rest = np.where(gone, 0, state)
        return Fate("equilibrium", np.nan, rest, rest, rest, state), 0
    path, lowest, highest = (np.where(gone, 0, part) for part in (path, lowest, highest))
    when, states = _returns(times, path, int((spread * highest).argmax()))
    allowed = _CLOSED * (highest - lowest) + 1e-8 * highest
    for loops in range(1, min(_LONGEST_PATTERN, (len(when) - 1) // 2) + 1):
        if (np.ptp(states[::loops], axis=0) <= allowed).all():
            turns = when[::loops]
            mean = path[(times >= turns[0]) & (times < turns[-1])].mean(axis=0)
            period = (turns[-1] - turns[0]) / (len(turns) - 1)
            return Fate("cycle", period, mean, lowest, highest, state), len(when)
    return Fate("unsettled", np.nan, path.mean(axis=0), lowest, highest, state), len(when)


def _wanders(path: Floats) -> bool:
    """Whether an orbit that does not repeat has peaks that rise and fall, with no trend."""
    density = path[:, np.ptp(path, axis=0).argmax()]
    tops = np.array([part.max() for part in np.array_split(density, 12)])
    steps = np.diff(tops)
    rises, falls = steps[steps > 0].sum(), -steps[steps < 0].sum()
    return bool(min(rises, falls) > 0.3 * max(rises, falls))


def fate(
    parameters: Parameters, state: Floats | None = None, stop: NDArray[np.uint8] | None = None
) -> Fate:
    """Follow the exact scheme from `state`, or from `initial`, until it rests or repeats."""
    parameters = parameters.model_copy(update={"scheme": "exact"})
    state = parameters.initial if state is None else state
    unit, species, window = time_scale(parameters), len(state), 100
    for wait in _WAITS:
        times = unit * (wait + np.linspace(0, window, _SAMPLES * (1 + window // 400)))
        path = integrate(parameters, state, times, stop)[:, :species]
        found, loops = _judge(times, path)
        if found.kind != "unsettled":
            return found
        state = found.state
        if loops < 2 * _LONGEST_PATTERN:
            window = min(2 * window, 1600)
    if loops >= 12 and _wanders(path):
        return Fate("irregular", np.nan, found.mean, found.lowest, found.highest, state)
    return found
