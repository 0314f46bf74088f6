"""Where runs begin if `start` is "attractor": where the ODE has settled, from `initial`."""

from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import PAPER_STEP, Community
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.ode.attractors import find_attractor
from mimicry_abm.meanfield.ode.solver import fixed_steps, integrate
from mimicry_abm.meanfield.ode.system import Flag
from mimicry_abm.meanfield.rates.dynamics import make_spans
from mimicry_abm.meanfield.system import Floats

# These times are in units of the community's time scale.
_LEAST_WAIT, _LONGEST_FIRST_WAIT, _LONGEST_WAIT = 3e3, 3e4, 3e6
_PEAK_SEARCHES = (20, 100, 1000, 10_000)
_PEAK_GRID = 0.02

# These are in units of 1 / the slowest of the species' own rates.
_SLOW_FIRST_WAIT, _SLOW_LAST_WAIT = 300, 3000


class Start(NamedTuple):
    densities: Floats
    settled: bool  # whether the orbit had come to rest or closed a cycle


_found: dict[bytes, Start | ArithmeticError] = {}


def _paper_step(parameters: Community) -> float:
    """The paper's, unless the rates are so slow that it would take very many to settle."""
    return max(PAPER_STEP, parameters.time_scale / 1000)


def _orbit(parameters: Community, state: Floats, times: Floats, stop: Flag) -> Floats:
    if parameters.scheme == "paper":
        rows = fixed_steps(parameters, state, times, _paper_step(parameters), stop=stop)
    else:
        rows = integrate(parameters, state, times, stop)
    return rows[:, : len(state)]


def _wait_to_settle(parameters: Community, stop: Flag) -> tuple[float, Floats, bool]:
    """How long the exact orbit is followed, its state then, and whether it has settled.

    The wait grows tenfold while the orbit's range is still changing, as far as it can be solved.
    """
    exact, unit = parameters.model_copy(update={"scheme": "exact"}), parameters.time_scale
    slowest = parameters.own_rates[0] * unit
    wait = min(max(_LEAST_WAIT, _SLOW_FIRST_WAIT / slowest), _LONGEST_FIRST_WAIT)
    longest = min(max(10 * _LEAST_WAIT, _SLOW_LAST_WAIT / slowest), _LONGEST_WAIT)
    state = _orbit(exact, parameters.initial, np.array([wait * unit]), stop)[0]
    try:
        while True:
            kind = find_attractor(exact, state, stop, waits=(0, 0, 0, 0, 0)).kind
            if kind != "unsettled" or wait >= longest:
                return wait * unit, state, kind in ("equilibrium", "cycle")
            state = _orbit(exact, state, np.array([9 * wait * unit]), stop)[0]
            wait *= 10
    except ArithmeticError:
        return wait * unit, state, False


def _next_peak(parameters: Community, state: Floats, stop: Flag) -> Floats:
    """The state at the next peak of the complex's total density, or `state` if there is none."""
    members, grid = len(parameters.members), _PEAK_GRID * parameters.time_scale
    if parameters.scheme == "paper":  # records must not cut its steps
        grid = max(1, round(grid / _paper_step(parameters))) * _paper_step(parameters)
    for span in _PEAK_SEARCHES:
        times = np.arange(round(span / _PEAK_GRID), dtype=np.float64) * grid
        path = _orbit(parameters, state, times, stop)
        total = path[:, :members].sum(axis=1)
        if np.ptp(total) <= 1e-7 * total.max():
            break
        # While the orbit slides the total can be level, and its rounding errors are no peaks.
        risen = total - np.minimum.accumulate(total) > 1e-6 * np.ptp(total)
        highest = (total[1:-1] > total[:-2]) & (total[1:-1] >= total[2:])
        peaks = np.flatnonzero(risen[1:-1] & highest)
        if peaks.size and parameters.scheme == "paper":
            return path[peaks[0] + 1]
        if peaks.size:
            close = _orbit(parameters, path[peaks[0]], np.linspace(0, 2 * grid, 2001), stop)
            return close[close[:, :members].sum(axis=1).argmax()]
    return state


def _on_selective_side(parameters: Community, state: Floats) -> Floats:
    """On a switch, rounding must not decide the founders' policy.

    They take the more selective one, which is the rule's at a tie and at slightly more prey.
    """
    forager, richer = make_forager(parameters), np.append(state[:-1] * (1 + 1e-7), state[-1])
    here, there = (best_policy(forager, each[:-1]).attack.copy() for each in (state, richer))
    return state if np.allclose(here, there, rtol=0, atol=1e-3) else richer


def _find_start(parameters: Community, stop: Flag) -> Start:
    try:
        wait, state, settled = _wait_to_settle(parameters, stop)
    except ArithmeticError:
        if parameters.scheme == "exact":
            raise
        wait, settled = _LEAST_WAIT * parameters.time_scale, False
    if parameters.scheme == "paper":
        state = _orbit(parameters, parameters.initial, np.array([wait]), stop)[0]
    state = _next_peak(parameters, state, stop)
    state = np.where(state < parameters.extinct_density, 0.0, state)
    return Start(_on_selective_side(parameters, state), settled)


def settle(parameters: Community, stop: Flag = None) -> Start:
    """The equilibrium or, on a cycle, a peak of the mimicry complex.

    The answer is remembered, and so is a failure, which takes seconds to reach.
    """
    scales = [*parameters.own_rates, parameters.extinct_density]
    parts = (*make_forager(parameters), *make_spans(parameters), parameters.initial, scales)
    key = parameters.scheme.encode() + b"".join(np.asarray(part).tobytes() for part in parts)
    found = _found.get(key)
    if found is None:
        try:
            found = _find_start(parameters, stop)
        except ArithmeticError as failure:
            found = failure
        if len(_found) > 10_000:
            _found.clear()
        _found[key] = found
    if isinstance(found, ArithmeticError):
        raise ArithmeticError(*found.args)
    return found
