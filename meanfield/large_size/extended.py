"""The ODE extended with handling and search-image states: the drift of `compartments`.

It is solved by Bogacki & Shampine's 3(2) pair, whose step has a floor. At a switch of the foraging
rule the step falls to that floor, and the orbit crosses or chatters along the switch. The pair's
weights are positive, so the chatter follows Filippov's solution to first order in the floor.
The exact scheme cannot serve here: its sliding rule is derived for the plain ODE, and Dormand &
Prince's pair has a negative weight.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.jit.kernels import inline, kernel
from mimicry_abm.meanfield.jit.status import DONE, FAILED, STOPPED
from mimicry_abm.meanfield.large_size.compartments import (
    ALL_PREDATORS,
    Process,
    drift,
    founders,
    make_process,
)
from mimicry_abm.meanfield.ode.solver import check_status, through_stages
from mimicry_abm.meanfield.ode.system import Flag, Parameters
from mimicry_abm.meanfield.rates.dynamics import VANISHED
from mimicry_abm.meanfield.rates.timeline import Stage
from mimicry_abm.meanfield.system import Floats, stop_flag

TOLERANCE = 1e-8  # per step, relative
_FLOOR = 1e-4  # the shortest step, in units of `time_scale`
_MOST_WORK = 3e10  # evaluations of one event's rate: a few minutes
# The solver gives up after this many steps, and more for each typical time that it has covered.
_MOST_STEPS, _STEPS_PER_TIME = 1e7, 2e4


class Trajectory(NamedTuple):
    """An orbit, with a row for each time. Shares are NaN when there are no predators."""

    densities: Floats  # in the order of `species`
    handling: Floats  # the share of predators that are handling
    images: Floats  # the share with an image of each member of the complex


@inline
def _try_step(process: Process, state: Floats, trial: Floats, slopes: Floats, step: float) -> float:
    """Leave the step's end in `trial`, and its slope last in `slopes`. Returns the error."""
    predators = 0.0
    for stage in range(1, 3):
        for i in range(len(state)):
            trial[i] = max(0.0, state[i] + step * 0.25 * (stage + 1) * slopes[stage - 1, i])
        drift(process, trial, slopes[stage])
    for i in range(len(state)):
        slope = (2 * slopes[0, i] + 3 * slopes[1, i] + 4 * slopes[2, i]) / 9
        trial[i] = state[i] + step * slope
        if trial[i] < VANISHED:
            trial[i] = 0.0
        if i >= len(process.forager.prey):
            predators += state[i]
    drift(process, trial, slopes[3])
    error = 0.0
    for i in range(len(state)):
        slope = (-5 * slopes[0, i] + 6 * slopes[1, i] + 8 * slopes[2, i] - 9 * slopes[3, i]) / 72
        scale = max(state[i], trial[i]) if i < len(process.forager.prey) else predators
        error += (step * slope / (TOLERANCE * max(scale, 1e-100))) ** 2
    return math.sqrt(error)


@kernel
def _integrate(
    process: Process,
    state: Floats,
    times: Floats,
    floor: float,
    steps_per_time: float,
    rows: Floats,
    trial: Floats,
    slopes: Floats,
    stop: NDArray[np.uint8],
) -> int:
    time, step, tries = 0.0, floor, 0
    drift(process, state, slopes[0])
    for row in range(len(times)):
        while time < times[row]:
            taken = min(step, times[row] - time)
            error = _try_step(process, state, trial, slopes, taken)
            tries += 1
            if stop[0]:
                return STOPPED
            exhausted = tries > _MOST_STEPS + steps_per_time * time
            if exhausted or (taken <= floor and not math.isfinite(error)):
                return FAILED
            if error <= 1 or taken <= floor:
                time = times[row] if taken == times[row] - time else time + taken
                for i in range(len(state)):
                    state[i], slopes[0, i] = trial[i], slopes[3, i]
            factor = min(4.0, max(0.2, 0.9 * error ** (-1 / 3))) if error < math.inf else 0.2
            step = max(floor, taken * factor)
        for i in range(len(state)):
            rows[row, i] = state[i]
    return DONE


def _fastest_rate(parameters: Parameters, process: Process, state: Floats) -> float:
    """Roughly the highest rate at which predators leave a compartment."""
    events = process.events[process.events["source"] >= 0]
    highest = np.array([max(prey.unhunted, prey.initial) for prey in parameters.prey.values()])
    highest = np.maximum(highest, state[: len(highest)])
    leaving = events["rate"] * np.where(events["attacked"] >= 0, highest[events["attacked"]], 1)
    leaving[events["second"] == ALL_PREDATORS] *= state[len(highest) :].sum()  # by crowding
    fastest = process.pace * np.bincount(events["source"], leaving, 1).max()
    return max(0.0 if process.holling else fastest, 2 / parameters.time_scale)


def check_span(parameters: Parameters, span: float) -> None:
    """Refuse predators so quick that an explicit solver could not cover `span` in minutes."""
    process = make_process(parameters)
    fastest = _fastest_rate(parameters, process, parameters.initial)
    if fastest * span * len(process.events) > _MOST_WORK:
        raise InputError(
            "Predators switch between searching and handling too fast for the extended ODE to be "
            f"solved over {span:g} units of time. Lower predator.pace or horizon, or set very "
            "short handling times to 0."
        )


def advance(parameters: Parameters, state: Floats, times: Floats, stop: Flag = None) -> Floats:
    """The states of `compartments` at `times`, from `state` at time 0, if nothing changes."""
    check_span(parameters, times[-1])
    process = make_process(parameters)
    fastest = _fastest_rate(parameters, process, state)
    floor = min(_FLOOR * parameters.time_scale, 0.2 / fastest)
    rows = np.empty((len(times), len(state)))
    trial, slopes = np.empty(len(state)), np.empty((4, len(state)))
    flag = stop_flag(stop)
    state, times = np.array(state, float), np.array(times, float)
    steps_per_time = _STEPS_PER_TIME / parameters.typical_time + 10 * fastest
    check_status(
        _integrate(process, state, times, floor, steps_per_time, rows, trial, slopes, flag)
    )
    return rows


def summarise(parameters: Parameters, states: Floats) -> Trajectory:
    """Add up the compartments of each row of `states`."""
    prey, members = len(parameters.prey), len(parameters.members)
    images = 1 + members if parameters.predator.forms_images else 1
    compartments = states[:, prey:].reshape(len(states), -1, images)
    predators = compartments.sum(axis=(1, 2))
    shares = compartments / np.where(predators > 0, predators, np.nan)[:, None, None]
    held = shares.sum(axis=1)[:, 1:] if images > 1 else np.zeros((len(states), members))
    return Trajectory(
        np.column_stack([states[:, :prey], predators]), 1 - shares[:, 0].sum(axis=1), held
    )


def solve_extended(
    parameters: Parameters, densities: Floats, times: Floats, stop: Flag = None
) -> Trajectory:
    """The orbit of a run whose founders have these `densities`, under the fixed changes."""
    check_span(parameters, times[-1])

    def solve_stage(stage: Stage[Parameters], state: Floats, due: Floats) -> Floats:
        parts = []
        for span, own in enumerate(np.split(due, due.searchsorted(stage.edges[1:-1]))):
            end = min(stage.edges[span + 1], due[-1])
            rows = advance(stage.varied(span), state, np.append(own, end) - stage.edges[span], stop)
            parts.append(rows[:-1])
            state = rows[-1]
        return np.concatenate(parts)

    start = founders(parameters, densities)
    return summarise(parameters, through_stages(parameters, start, times, solve_stage))
