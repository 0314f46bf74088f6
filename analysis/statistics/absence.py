"""The species that are missing when the runs begin, or that the study removes, and why."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates import presence
from mimicry_abm.meanfield.system import Floats, System, same_time

#: The column of every table that names the species lost before the runs began.
LOST_COLUMN = "lost_before_start"


def _given_density(parameters: System, name: str) -> float:
    keys = parameters.model_dump()
    table = keys["prey"][name] if name in keys["prey"] else keys["predator"]
    if "initial" in table:
        return table["initial"]
    return keys["mutant_share"] * keys["prey"]["cryptic"]["initial"]  # an aposematic mutant


def _founding_density(parameters: System, name: str, recorded: float) -> float:
    """The density before any event at time 0, given the one that is recorded after them."""
    if isinstance(parameters, Parameters) and presence.changed_at_start(parameters, name):
        return parameters.starting_densities()[parameters.species.index(name)]
    return recorded


#: For some species, by position, the times at which the study removes them.
Removals = tuple[tuple[int, tuple[float, ...]], ...]


def unplanned(extinct: Floats, removals: Removals) -> Floats:
    """extinct[run, species] without the losses that are removals. An earlier loss still counts."""
    found = np.array(extinct, float)
    for species, times in removals:
        planned = same_time(found[:, species, None], np.array(times)).any(axis=1)
        found[planned, species] = np.nan
    return found


class Absence(NamedTuple):
    """At one point, the species that are not simply present from the start. None is a chemostat."""

    lost: tuple[str, ...] = ()  # by the equations, while they settled
    left_out: tuple[str, ...] = ()  # by the study, which starts them at zero
    theory: str = "ODE"
    late: tuple[str, ...] = ()  # started at zero, but can arrive, and so are not absent
    removed: tuple[str, ...] = ()  # on purpose, by an event at a fixed time
    removals: Removals = ()
    unsettled: bool = False  # the runs were to start on an attractor, and the ODE reached none
    returning: tuple[str, ...] = ()  # can come back once lost, by immigration or an event

    @classmethod
    def of(
        cls, parameters: System, start: ArrayLike, horizon: float, settled: bool = True
    ) -> "Absence":
        """`start` holds each species' density at time 0, after any event at that time."""
        lost, left_out, late, removals, returning = [], [], [], [], []
        for i, (name, density) in enumerate(zip(parameters.species, np.ravel(start), strict=True)):
            if name in parameters.immigrants:
                continue
            times: tuple[float, ...] = ()
            arrives = False
            if isinstance(parameters, Community):
                times = presence.removal_times(parameters, name, horizon)
                arrives = presence.can_arrive(parameters, name, horizon)
            if arrives:
                returning.append(name)
            founding = _founding_density(parameters, name, density)
            if founding < parameters.extinct_density:
                given = _given_density(parameters, name)
                if founding < given:
                    lost.append(name)
                elif density >= parameters.extinct_density:
                    pass  # added at time 0, and so present from the first record
                elif arrives:
                    late.append(name)
                elif given == 0:
                    left_out.append(name)
            if times and name not in lost + left_out:
                removals.append((i, times))
        removed = tuple(parameters.species[i] for i, _ in removals)
        return cls(
            lost=tuple(lost),
            left_out=tuple(left_out),
            theory=parameters.theory,
            late=tuple(late),
            removed=removed,
            removals=tuple(removals),
            unsettled=not settled,
            returning=tuple(returning),
        )

    def unplanned(self, extinct: Floats) -> Floats:
        return unplanned(extinct, self.removals)

    @property
    def species(self) -> tuple[str, ...]:
        return self.lost + self.left_out

    @property
    def loss(self) -> str:
        """A clause that names the lost species."""
        return f"the {self.theory} lost {' and '.join(self.lost)} before the runs began"
