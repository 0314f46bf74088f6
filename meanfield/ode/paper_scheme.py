"""Sun & Ke's numerical method: RK4 at a fixed step, with the policy held through each step.

It is kept because the paper's figures come from it. The coefficients are the event table's, summed
by `dynamics.make_spans`. While the policy is held they are constant, so a Runge-Kutta stage is one
pass over the prey. Calling `dynamics.rates_of_change` at each stage takes a third longer or more.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.paper_grid import Grid, optimise_on_grid
from mimicry_abm.meanfield.jit.kernels import Records, inline, kernel
from mimicry_abm.meanfield.jit.status import DONE, FAILED, STOPPED
from mimicry_abm.meanfield.ode.losses import note_losses
from mimicry_abm.meanfield.rates.dynamics import (
    VANISHED,
    Demography,
    Spans,
    coupled_change,
    demography_in,
    forager_in,
    observe,
    predator_change,
    record_rest,
    write_row,
)
from mimicry_abm.meanfield.system import Floats

GRID = 10_000  # p_m is a multiple of 1 / GRID
_ROUNDING = 1e-13  # a relative change this small in a time scale is rounding error

#: Working space, with a row for each prey.
WORK = np.dtype(
    [
        ("start", "f8"),  # the density at the start of the step
        ("density", "f8"),  # and at this stage
        ("total", "f8"),  # the weighted sum of the rates of change so far
        ("influx", "f8"),
        ("growth", "f8"),  # net of competition from other species
        ("crowding", "f8"),  # by its own species
        ("births", "f8"),  # per searching predator and unit of this prey's density
        ("handling", "f8"),
        ("kills", "f8"),
    ]
)


@inline
def _hold_policy(forager: Forager, demography: Demography, work: Records) -> tuple[float, float]:
    """Begin a step. Returns the births per searching predator, and the denominator of eq. 1."""
    births, time = 0.0, 1.0
    for i in range(len(work)):
        prey, row = forager.prey[i], work[i]
        density, attacks = prey.density, forager.search_rate * prey.attack
        row.start, row.density, row.total = density, density, 0.0
        row.births, row.handling = attacks * demography.prey[i].births, attacks * prey.handling
        row.kills = attacks * demography.prey[i].killed
        births += row.births * density
        time += row.handling * density
    return births, time


@inline
def _begin_span(demography: Demography, work: Records) -> bool:
    """Copy the span's coefficients. Returns whether any prey compete with each other."""
    rivals = False
    for i in range(len(work)):
        row, prey = work[i], demography.prey[i]
        row.influx, row.growth, row.crowding = prey.influx, prey.growth, demography.crowding[i, i]
        for j in range(len(work)):
            rivals |= j != i and demography.crowding[i, j] != 0
    return rivals


@inline
def _compete(demography: Demography, work: Records) -> None:
    for i in range(len(work)):
        growth = demography.prey[i].growth
        for j in range(len(work)):
            if j != i:
                growth -= demography.crowding[i, j] * work[j].density
        work[i].growth = growth


@inline
def _couple(demography: Demography, work: Records, predators: float, stage: Floats) -> float:
    """Put this stage's couplings into each prey's influx. Returns those of the predator."""
    last = len(work)
    for i in range(last):
        stage[i] = work[i].density
    stage[last] = predators
    for i in range(last):
        work[i].influx = demography.prey[i].influx + coupled_change(demography, stage, i)
    return coupled_change(demography, stage, last)


@inline
def _move_prey(work: Records, searching: float, weight: float, span: float) -> tuple[float, float]:
    """Take this stage's rates, and go `span` along them. Returns as `_hold_policy` does."""
    births, time = 0.0, 1.0
    for i in range(len(work)):
        row = work[i]
        recruited = row.influx + row.density * (row.growth - row.crowding * row.density)
        change = recruited - searching * (row.kills * row.density)
        density = row.start + span * change
        row.density, row.total = density, row.total + weight * change
        births += row.births * density
        time += row.handling * density
    return births, time


@inline
def _runge_kutta(
    forager: Forager,
    demography: Demography,
    work: Records,
    state: Floats,
    stage: Floats,
    step: float,
    unit: float,
    rivals: bool,
) -> int:
    """Advance one step. Returns how many densities changed, or -1 if one became impossible."""
    last = len(work)
    births, time = _hold_policy(forager, demography, work)
    predators, total = state[last], 0.0
    for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
        if rivals:
            _compete(demography, work)
        searching = predators / time
        change = predator_change(demography, predators, searching * births)
        if len(demography.couplings):
            change += _couple(demography, work, predators, stage)
        predators, total = state[last] + reach * step * change, total + weight * change
        births, time = _move_prey(work, searching, weight, reach * step)
    changed = 0
    for i in range(last + 1):
        rate = total if i == last else work[i].total
        density = state[i] + step / 6 * rate
        if not 0 <= density < math.inf:
            return -1
        if density != state[i] and abs(rate) * unit > 6 * _ROUNDING * density:
            changed += 1
        state[i] = density if density > VANISHED else 0.0
    return changed


@kernel
def integrate_fixed(
    forager: Forager,
    spans: Spans,
    starts: Floats,
    unit: float,
    losses: Records,
    stop: NDArray[np.uint8],
    grid: Grid,
    work: Records,
    state: Floats,
    stage: Floats,
    step: float,
    record_at: Floats,
    rows: Floats,
) -> int:
    """Fill a row of `rows` for each of `record_at`. These and the spans' `starts` count steps.

    A step is cut short at either, and the next one returns to the whole numbers. `unit` is the
    community's time scale, and `stage` is working space for a state.
    """
    now, row = starts[0], 0
    for span in range(len(starts)):
        end = starts[span + 1] if span + 1 < len(starts) else math.inf
        forager, demography = forager_in(spans, span, forager), demography_in(spans, span)
        rivals = _begin_span(demography, work)
        while now < end:
            if stop[0]:
                return STOPPED
            observe(forager, state)
            optimise_on_grid(forager, grid)
            while record_at[row] <= now:
                write_row(forager, state, rows[row])
                row += 1
                if row == len(rows):
                    return DONE
            then, now = now, min(np.floor(now) + 1, end, record_at[row])
            length = step * (now - then)
            changed = _runge_kutta(forager, demography, work, state, stage, length, unit, rivals)
            if changed < 0:
                return FAILED
            if changed == 0 and now - then == 1:  # every later step of the span would be the same
                row, now = record_rest(forager, state, record_at, rows, row, end), end
                if row == len(rows):
                    return DONE
            if len(losses):
                note_losses(losses, now * step, state)
    return DONE
