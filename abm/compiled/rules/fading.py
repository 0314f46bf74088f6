"""Exponential forgetting."""

import math

from mimicry_abm.meanfield.jit.kernels import inline


@inline
def share_lost(age: float) -> float:
    """1 - exp(-age). The Taylor series is quicker, and exact to rounding at small ages."""
    if age > 1 / 32:
        return 1 - math.exp(-age)
    square = age * age
    cube = square * age
    low = (age - 0.5 * square) + cube * (1 / 6 - age * (1 / 24))
    high = (1 / 120 - age * (1 / 720)) + square * (1 / 5040 - age * (1 / 40320))
    return low + cube * square * high
