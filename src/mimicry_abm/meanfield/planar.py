"""A compiled, error-controlled integrator for smooth systems of two variables.

SciPy's solvers call back into Python at every step and hold the GIL, which is too slow for the
thousands of short integrations in one sweep.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.compiled import inline, subroutine

Pair = tuple[float, float]

TOLERANCE = 1e-11


def integrator(slope: Callable[[Any, float, float], Pair]) -> Callable[..., Pair]:
    """Make ``advance(system, x, y, span, step, stop)`` for ``slope(system, x, y)``.

    It takes fourth-order Runge-Kutta steps, the first of length `step`, and judges each against
    two half steps.
    """

    @inline
    def runge_kutta(system: Any, x: float, y: float, step: float) -> Pair:
        x1, y1 = slope(system, x, y)
        x2, y2 = slope(system, x + step / 2 * x1, y + step / 2 * y1)
        x3, y3 = slope(system, x + step / 2 * x2, y + step / 2 * y2)
        x4, y4 = slope(system, x + step * x3, y + step * y3)
        return x + step / 6 * (x1 + 2 * (x2 + x3) + x4), y + step / 6 * (y1 + 2 * (y2 + y3) + y4)

    @subroutine
    def advance(
        system: Any, x: float, y: float, span: float, step: float, stop: NDArray[np.uint8]
    ) -> Pair:
        while span > 0 and not stop[0]:
            step = min(step, span)
            rough_x, rough_y = runge_kutta(system, x, y, step)
            half_x, half_y = runge_kutta(system, x, y, step / 2)
            fine_x, fine_y = runge_kutta(system, half_x, half_y, step / 2)
            slip_x, slip_y = (fine_x - rough_x) / 15, (fine_y - rough_y) / 15
            error = (abs(slip_x) / (1 + abs(x)) + abs(slip_y) / (1 + abs(y))) / TOLERANCE
            if error <= 1:
                x, y, span = fine_x + slip_x, fine_y + slip_y, span - step
            # A step that overflowed has an error of NaN, and shrinks like any other bad step.
            step *= min(2.0, 0.8 * error**-0.2) if error < 1e3 else 0.2
        return x, y

    return advance
