"""Sun & Ke's numerical method: RK4 at a fixed step, with the policy held through each step."""

import math

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield import foraging
from mimicry_abm.meanfield.compiled import inline, kernel
from mimicry_abm.meanfield.dynamics import (
    DONE,
    FAILED,
    STOPPED,
    VANISHED,
    Demography,
    observe,
    rates_of_change,
    repeat_row,
    write_row,
)
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.selectivity import best_boldness_on_grid
from mimicry_abm.meanfield.system import Floats

GRID = 10_000  # p_m is a multiple of 1 / GRID


@inline
def _optimise_on_grid(menu: Menu, grid: int, gain: float) -> float:
    """The foraging rule with p_m confined to the grid."""
    foraging.recognise(menu)
    for _ in range(foraging.MAX_ROUNDS):
        trial = gain
        foraging.weigh(menu, trial)
        foraging.adopt(menu, best_boldness_on_grid(menu, grid))
        foraging.choose_diet(menu, trial)
        gain = foraging.current_gain(menu)
        if foraging.converged(gain, trial):
            break
    return gain


@inline
def _runge_kutta(
    menu: Menu, demography: Demography, state: Floats, step: float, work: Floats
) -> int:
    """Advance one step. Returns how many densities changed, or -1 if one became impossible."""
    trial, change, total = work[0], work[1], work[2]
    for i in range(len(state)):
        trial[i], total[i] = state[i], 0.0
    for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
        observe(menu, trial)
        rates_of_change(menu, demography, trial, change)
        for i in range(len(state)):
            total[i] += weight * change[i]
            trial[i] = state[i] + reach * step * change[i]
    changed = 0
    for i in range(len(state)):
        density = state[i] + step / 6 * total[i]
        if not 0 <= density < math.inf:
            return -1
        changed += density != state[i]
        state[i] = density if density > VANISHED else 0.0
    return changed


@kernel
def integrate_fixed(
    menu: Menu,
    demography: Demography,
    state: Floats,
    step: float,
    grid: int,
    record_at: NDArray[np.int64],
    rows: Floats,
    work: Floats,
    stop: NDArray[np.uint8],
) -> int:
    """Fill a row of `rows` after each number of steps in `record_at`. `work` has three rows."""
    gain, steps, row = 0.0, 0, 0
    while not stop[0]:
        observe(menu, state)
        gain = _optimise_on_grid(menu, grid, gain)
        if steps == record_at[row]:
            write_row(menu, state, rows[row])
            row += 1
            if row == len(rows):
                return DONE
        changed = _runge_kutta(menu, demography, state, step, work)
        if changed < 0:
            return FAILED
        if changed == 0:  # every later step would be this one again
            write_row(menu, state, rows[row])
            repeat_row(rows, row)
            return DONE
        steps += 1
    return STOPPED
