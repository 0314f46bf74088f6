"""Solve the community's ODE by either scheme."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.community import PAPER_STEP, Community
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.paper_grid import make_grid
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.jit.status import CYCLING, DONE, FAILED
from mimicry_abm.meanfield.ode.allowance import Allowance, allowance_for
from mimicry_abm.meanfield.ode.exact_scheme import (
    STAGES,
    TOLERANCE,
    WEATHER_TOLERANCE,
    integrate_adaptive,
)
from mimicry_abm.meanfield.ode.losses import NO_LOSSES, note_losses
from mimicry_abm.meanfield.ode.paper_scheme import GRID, WORK, integrate_fixed
from mimicry_abm.meanfield.ode.poincare import make_section
from mimicry_abm.meanfield.ode.regime import make_regime
from mimicry_abm.meanfield.ode.step_doubling import TOO_STIFF
from mimicry_abm.meanfield.ode.system import Flag
from mimicry_abm.meanfield.rates.dynamics import Spans, make_spans
from mimicry_abm.meanfield.rates.timeline import Stage, Weather, stages
from mimicry_abm.meanfield.system import Floats, stop_flag

_GAVE_UP = (
    "the ODE is too stiff to solve, or the foraging rule switches too often. Bring the fastest "
    'rates nearer the others, or use scheme = "paper".'
)


class _Problem(NamedTuple):
    """What either scheme needs to know, apart from the state and the recorded times."""

    forager: Forager
    spans: Spans
    starts: Floats  # of the spans
    unit: float  # the community's time scale
    losses: Records
    stop: NDArray[np.uint8]
    allowance: Allowance

    def empty_rows(self, times: Floats) -> Floats:
        return np.full((len(times), 2 * len(self.forager.prey) + self.forager.members), np.nan)

    @property
    def arguments(self) -> tuple[Forager, Spans, Floats, float, Records, NDArray[np.uint8]]:
        """The first arguments of either scheme's kernel."""
        return self.forager, self.spans, self.starts, self.unit, self.losses, self.stop


def _problem(parameters: Community, stop: Flag = None, losses: Records = NO_LOSSES) -> _Problem:
    """One span, from time 0."""
    return _Problem(
        forager=make_forager(parameters),
        spans=make_spans(parameters),
        starts=np.zeros(1),
        unit=parameters.time_scale,
        losses=losses,
        stop=stop_flag(stop),
        allowance=allowance_for(parameters),
    )


def check_status(status: int, failure: str = TOO_STIFF) -> None:
    if status != DONE:
        raise ArithmeticError(failure) if status == FAILED else InterruptedError("stopped")


def _in_steps(times: Floats, step: float) -> Floats:
    """Times as numbers of steps, which are whole where they differ from that only by rounding."""
    steps = np.asarray(times) / step
    whole = np.rint(steps)
    return np.where(np.abs(steps - whole) <= 2e-9 * whole, whole, steps)


def _paper(problem: _Problem, state: Floats, times: Floats, step: float, points: int) -> Floats:
    record_at, rows = _in_steps(times, step), problem.empty_rows(times)
    if record_at[0] < 0 or (record_at[1:] < record_at[:-1]).any():
        raise ValueError("times must rise from 0")
    problem = problem._replace(starts=_in_steps(problem.starts, step))
    grid, work = make_grid(points, problem.forager.members), np.zeros(len(state) - 1, WORK)
    state, stage = np.array(state, float), np.zeros(len(state))
    status = integrate_fixed(*problem.arguments, grid, work, state, stage, step, record_at, rows)
    check_status(status, f'steps of {step} are too long for these rates. Use scheme = "exact".')
    return rows


def _exact(problem: _Problem, state: Floats, times: Floats, tolerance: float) -> Floats:
    regime, section = make_regime(len(state) - 1), make_section(len(state))
    states, slopes = np.zeros((STAGES, len(state))), np.zeros((STAGES + 1, len(state)))
    probe, rows = np.zeros(len(state)), problem.empty_rows(times)
    states[:], times = state, np.array(times, float)
    work = regime, section, states, slopes, probe
    status = integrate_adaptive(
        *problem.arguments, *work, tolerance, problem.allowance, times, rows
    )
    if status == CYCLING:  # one whole period has been followed, so no first loss is still to come
        clock, last = section.clock[0], Spans(*(part[-1:] for part in problem.spans))
        later = np.flatnonzero(times > clock["closed_at"])
        phases: Floats = np.mod(times[later] - clock["closed_at"], clock["period"])
        cycle = problem._replace(spans=last, starts=np.zeros(1), losses=NO_LOSSES)
        rows[later[np.argsort(phases)]] = _exact(cycle, probe, np.sort(phases), tolerance)
        return rows
    check_status(status, _GAVE_UP)
    return rows


def _solve(
    scheme: str, problem: _Problem, state: Floats, times: Floats, tolerance: float = TOLERANCE
) -> Floats:
    if scheme == "paper":
        return _paper(problem, state, times, PAPER_STEP, GRID)
    return _exact(problem, state, times, tolerance)


def fixed_steps(
    parameters: Community,
    state: Floats,
    times: Floats,
    step: float,
    grid: int = GRID,
    stop: Flag = None,
) -> Floats:
    """`integrate` by the paper's method, at any step and any grid of p_m (0 for no grid)."""
    return _paper(_problem(parameters, stop), state, times, float(step), grid)


def integrate(parameters: Community, state: Floats, times: Floats, stop: Flag = None) -> Floats:
    """The orbit from `state` at time 0 if nothing changes, with a row for each of `times`.

    A row holds the densities of `species`, each prey's attack probability, and each mimic's
    k_real: the first of ``parameters.columns``.
    """
    return _solve(parameters.scheme, _problem(parameters, stop), state, times)


def through_stages(
    parameters: Community,
    state: Floats,
    times: Floats,
    solve_stage: Callable[[Stage[Any], Floats, Floats], Floats],
    weather: Weather | None = None,
    losses: Records = NO_LOSSES,
) -> Floats:
    """Join the rows of ``solve_stage(stage, state, times)``, with the events between the stages.

    A row begins with the state. That may split the predators into compartments, and those that
    are added then join the first.
    """
    names, times, parts = parameters.species, np.asarray(times, float), []
    species = np.minimum(np.arange(len(state)), len(names) - 1)
    for stage in stages(parameters, times, weather):
        start, end = stage.edges[0], stage.edges[-1]
        for event in stage.events:
            if start > 0:  # densities are first judged after all the events at time 0
                note_losses(losses, start, state)
            state = state * np.array([event.survive.get(name, 1.0) for name in names])[species]
            state[: len(names)] += [event.add.get(name, 0.0) for name in names]
        note_losses(losses, start, state)
        own = times[times.searchsorted(start) : times.searchsorted(end)]
        rows = solve_stage(stage, state, np.append(own, min(end, times[-1])))
        parts.append(rows[:-1])
        state = rows[-1, : len(state)]
    return np.concatenate(parts)


def integrate_changing(
    parameters: Community,
    state: Floats,
    times: Floats,
    stop: Flag = None,
    weather: Weather | None = None,
    losses: Records = NO_LOSSES,
) -> Floats:
    """`integrate` through the events and variations; without `weather`, those that are fixed."""
    if parameters.constant:
        note_losses(losses, 0.0, state)
        return _solve(parameters.scheme, _problem(parameters, stop, losses), state, times)
    tolerance = WEATHER_TOLERANCE if weather and parameters.random else TOLERANCE

    in_force, problem = parameters, _problem(parameters, stop, losses)

    def solve_stage(stage: Stage[Community], state: Floats, due: Floats) -> Floats:
        nonlocal in_force, problem
        starts = stage.edges[:-1]
        if stage.parameters is not in_force:
            in_force, problem = stage.parameters, _problem(stage.parameters, stop, losses)
        if stage.factors:
            problem = problem._replace(spans=make_spans(stage.varied(), len(starts)))
        return _solve(parameters.scheme, problem._replace(starts=starts), state, due, tolerance)

    return through_stages(parameters, state, times, solve_stage, weather, losses)
