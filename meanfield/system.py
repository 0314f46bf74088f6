"""What the runner needs to know about a published system.

A system's module in this package defines ``Parameters``, a subclass of `System` whose fields are
the keys that the system adds to a study file.
"""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.quantities import Quantity, quantities_of

Floats = NDArray[np.float64]


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


#: Sun & Ke's threshold of extinction, in their units. See `System.extinct_density`.
EXTINCT_DENSITY = 1e-10
#: No parameter is larger than this, which keeps every product of rates finite.
LARGEST = 1e12
#: Times that differ by less than this share are one time, as 0.1 + 0.2 and 0.3 are.
TIME_ROUNDING = 1e-13

_NUMERIC = BeforeValidator(_refuse_boolean)
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), _NUMERIC]
Positive = Annotated[float, Field(gt=0, le=LARGEST), _NUMERIC]
Share = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Whole = Annotated[int, Field(ge=0), _NUMERIC]


class Table(BaseModel):
    """A table of a study file: immutable, with finite numbers and no unknown keys.

    A validator that raises ValueError should name the dotted key and the fix.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True
    )


class System(Table, ABC):
    """The parameters of one deterministic system and its stochastic counterpart."""

    #: What the report calls the deterministic system, and one unit of time.
    theory: ClassVar[str] = "ODE"
    time_unit: ClassVar[str] = "time"

    @property
    @abstractmethod
    def species(self) -> tuple[str, ...]:
        """The populations, in the order of every array. Each has a column ``density_X``."""

    @property
    def immigrants(self) -> tuple[str, ...]:
        """The species that are resupplied from outside, and so never count as extinct."""
        return ()

    @property
    def constant(self) -> bool:
        """Whether nothing changes with time."""
        return True

    @property
    def random(self) -> bool:
        """Whether the environment differs between replicates."""
        return False

    @property
    def observables(self) -> tuple[str, ...]:
        """The recorded columns that follow the densities, such as ``attack_mimic``."""
        return ()

    @property
    def columns(self) -> tuple[str, ...]:
        """Everything recorded at each time, by the equations and by the engines alike."""
        return (*(f"density_{name}" for name in self.species), *self.observables)

    @abstractmethod
    def solve(self, times: Floats, stop: NDArray[np.uint8] | None = None) -> Floats:
        """The deterministic run: a row for each of `times` (from 0), a column for each column.

        Another thread may set ``stop[0]``; a long run then returns early with unusable values.
        """

    @property
    def extinct_density(self) -> float:
        """The equations, which have no individuals, have lost a species below this density."""
        return EXTINCT_DENSITY

    def start_settled(self, stop: NDArray[np.uint8] | None = None) -> bool:
        """False if runs are to start on an attractor, and the equations reach none."""
        return True

    def loss_times(self, times: Floats, stop: NDArray[np.uint8] | None = None) -> Floats:
        """When the deterministic run first loses each species, or NaN. See `rates.presence`."""
        path = self.solve(times, stop)[:, : len(self.species)]
        above = path >= self.extinct_density
        present = (path[0] > 0) | np.logical_or.accumulate(above)
        lost = present & ~above & ~np.isin(self.species, self.immigrants)
        return np.where(lost.any(axis=0), times[lost.argmax(axis=0)], np.nan)

    def quantities(self) -> dict[str, Quantity]:
        """The dimension and the meaning of each dotted key for which the system states them."""
        return quantities_of(type(self))

    def short_keys(self) -> dict[str, str]:
        """Abbreviations of dotted keys, such as ``k`` for ``prey.mimic.k``."""
        return {}

    def idle_keys(self) -> dict[str, str]:
        """Dotted keys that have no effect with these settings, each with the reason."""
        return {}

    def dormant_keys(self) -> dict[str, str]:
        """Dotted keys that another setting switches off, with the reason. Sweeping one warns."""
        return {}

    def cautions(self) -> list[str]:
        """Warnings about settings that are valid but easily misread."""
        return []

    def check_scale(self, size: float, record_every: float) -> None:
        """Raise InputError if the system cannot run at this size or recording interval."""

    def check_horizon(self, horizon: float) -> None:
        """Raise InputError if the system cannot run for this long."""

    def recorded_individuals(self, size: float) -> float:
        """Roughly how many predators ``individuals = true`` records at one time."""
        raise InputError("individuals = true has nothing to record in this system. Remove it.")

    @abstractmethod
    def cost(self, size: float, horizon: float) -> float:
        """Roughly the seconds one compiled replicate takes. Sizes tasks and the dry run."""


def multiples(step: float | Fraction, count: int) -> Floats:
    """The first `count` multiples of `step` from 0. Three steps of 0.1 give exactly 0.3."""
    ratio = Fraction(str(step))
    if ratio.denominator > 2**53:
        return np.arange(count, dtype=np.float64) * float(step)
    return np.arange(count, dtype=np.float64) * ratio.numerator / ratio.denominator


def same_time(first: Any, second: Any) -> Any:
    """Whether two times, or arrays of times, differ only by rounding."""
    return abs(first - second) <= TIME_ROUNDING * np.minimum(first, second)


def stop_flag(given: NDArray[np.uint8] | None) -> NDArray[np.uint8]:
    """The flag by which another thread interrupts a kernel, or else one that is never set."""
    return np.zeros(1, np.uint8) if given is None else given
