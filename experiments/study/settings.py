"""The keys that every system's study has."""

import math
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mimicry_abm.experiments.study import limits
from mimicry_abm.meanfield.quantities import AREA, TIME, quantity
from mimicry_abm.meanfield.system import Floats, Positive, Share, Table, Whole, multiples


class Settings(Table):
    """How a system is run and recorded."""

    engine: Literal["numba", "mesa"] = "numba"
    seed: Annotated[Whole, Field(lt=2**53)] = 1
    replicates: Whole = 32
    size: Annotated[Positive, Field(ge=1e-6)] = quantity(100, AREA, "area of the habitat", "Ω")
    horizon: Positive = quantity(100, TIME, "length of a run")
    record_every: Positive = quantity(1, TIME, "time between records")
    discard: Share = 0.2
    threshold: Annotated[Whole, Field(le=10**12)] = 0
    keep_trajectories: Annotated[Whole, Field(le=limits.RUNS)] = limits.RUNS
    individuals: bool = False

    @model_validator(mode="after")
    def _records_fit(self) -> Self:
        steps = self.horizon / self.record_every
        if steps > limits.ROWS_PER_RUN:
            raise ValueError(
                f"horizon / record_every asks for {steps:.3g} recorded times in a run, and the "
                f"limit is {limits.ROWS_PER_RUN:,}. Raise record_every."
            )
        if round(steps) < 1 or abs(steps - round(steps)) > 1e-9 * steps:
            raise ValueError(
                f"horizon = {self.horizon:g} is not a whole multiple of record_every = "
                f"{self.record_every:g}. Change one of them so that it is."
            )
        return self

    @property
    def steps(self) -> int:
        return round(self.horizon / self.record_every)

    @property
    def times(self) -> Floats:
        """The recorded times, from 0 to the horizon."""
        times = multiples(Fraction(str(self.horizon)) / self.steps, self.steps + 1)
        times[-1] = self.horizon
        return times

    @property
    def first_kept(self) -> int:
        """The index of the first recorded time that counts in means and variances."""
        return math.ceil(Fraction(self.discard) * self.steps - Fraction(1, 10**6))
