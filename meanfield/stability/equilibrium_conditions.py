"""The conditions for an equilibrium of the community, with the predator's policy as unknowns.

The foraging rule has kinks and jumps, so its optimality conditions are solved beside the rates of
change. Each unknown has bounds and a residual, as in a mixed complementarity problem. It is
either free, with a residual of zero, or fixed at the upper bound by a positive residual or at the
lower by a negative one:

    unknown                            bounds        residual
    a density                          0 or more     its growth rate
    an alternative prey's p_n          0 to 1        v - G h
    ln p_m, and a rival value of it    -∞ to 0       the slope of the surplus
    the share of the rival             0 to 1        the rival's extra surplus

A free p_n or share is a sliding mode. For fixed `sides` the equations are smooth, also a little
past the bounds. The foraging rule itself says whether a better p_m exists.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager, make_forager
from mimicry_abm.meanfield.foraging.selectivity import attack_chance, best_log_p_model
from mimicry_abm.meanfield.jit.kernels import inline, kernel
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.dynamics import (
    Demography,
    make_demography,
    observe,
    rates_of_change,
)
from mimicry_abm.meanfield.system import EXTINCT_DENSITY, Floats

#: For each unknown, whether it is fixed low, free or fixed high, or plays no part.
Sides = NDArray[np.int64]
LOW, FREE, HIGH, UNUSED = -1, 0, 1, 2
#: The last three unknowns.
LOG_P_MODEL, RIVAL, MIX = -3, -2, -1

_INVADER = 1e-100  # an absent species' density, at which its growth rate is its invasion rate
_LEAST_LOG_P = -1e7  # the value of ln p_m that stands for never attacking
_SLACK = 1e-9
_RIVAL_SLACK = 1e-7


@inline
def _net_value(forager: Forager, i: int, gain: float) -> tuple[float, float]:
    """v - G h, and a positive number of the same magnitude."""
    prey = forager.prey[i]
    return prey.value - gain * prey.handling, abs(prey.value) + abs(gain) * prey.handling + 1e-12


@inline
def _slope_and_rise(
    forager: Forager, gain: float, log_p_model: float, other: float
) -> tuple[float, float]:
    """The surplus's slope at `log_p_model`, and its rise from there to `other`, both rescaled."""
    magnitude, lowest = 1e-300, 1.0
    for j in range(forager.members):
        magnitude += abs(forager.prey[j].density) * _net_value(forager, j, gain)[1]
    for j in range(forager.members):
        if forager.prey[j].k_real > 0 and abs(forager.prey[j].density) > 1e-30 * magnitude:
            lowest = min(lowest, forager.prey[j].k_real)
    slope = rise = 0.0
    for j in range(forager.members):
        k, weight = forager.prey[j].k_real, forager.prey[j].weight
        if k >= lowest:
            slope += k * weight * math.exp((k - lowest) * log_p_model)
            rise += weight * (attack_chance(k, other) - attack_chance(k, log_p_model))
    return slope / magnitude, rise / magnitude


@kernel
def _residuals(
    forager: Forager, demography: Demography, values: Floats, residual: Floats
) -> tuple[float, float]:
    """Fill `residual`, with plain rates of change for the densities.

    Returns the ln p_m that the foraging rule prefers, and by how much.
    """
    prey, members = forager.prey, forager.members
    observe(forager, values)
    rule.recognise(forager)
    for j in range(members):
        usual = attack_chance(prey[j].k_real, values[LOG_P_MODEL])
        rival = attack_chance(prey[j].k_real, values[RIVAL])
        prey[j].attack = usual + values[MIX] * (rival - usual)
    diet = len(prey) + 1 - members
    for i in range(members, len(prey)):
        prey[i].attack = values[diet + i]
    rates_of_change(forager, demography, values, residual)
    gain = rule.current_gain(forager)
    for i in range(members, len(prey)):
        net, magnitude = _net_value(forager, i, gain)
        residual[diet + i] = net / magnitude
    rule.weigh(forager, gain)
    residual[LOG_P_MODEL], residual[MIX] = _slope_and_rise(
        forager, gain, values[LOG_P_MODEL], values[RIVAL]
    )
    residual[RIVAL] = _slope_and_rise(forager, gain, values[RIVAL], values[RIVAL])[0]
    best = max(best_log_p_model(forager), _LEAST_LOG_P)
    return best, _slope_and_rise(forager, gain, values[LOG_P_MODEL], best)[1]


class Conditions:
    """The conditions at one set of parameters.

    A *point* holds the unknowns on an inverse hyperbolic sine scale, so that a step of a given
    length means much the same for each. Along a branch, all take the scales of `like`.
    """

    def __init__(self, parameters: Parameters, like: "Conditions | None" = None) -> None:
        self.parameters = parameters
        self.forager, demography = make_forager(parameters), make_demography(parameters)
        self.species, members = len(parameters.species), self.forager.members
        if len(demography.couplings):
            raise ValueError("the invasion rates take each species to give birth to its own kind")
        self.demography = demography
        self.supplied = np.append(demography.prey["influx"], demography.immigration) > 0
        #: Whether each species can ever be present.
        self.possible = self.supplied | (parameters.initial > 0)
        self._invaders = np.where(self.possible, _INVADER, 0.0)
        # An empty complex is tested against the model alone, which is its best invader.
        self._invaders[members - 1] *= 1e40
        self.diet = np.arange(self.species, 2 * self.species - 1 - members)
        if like is None:
            self._set_scales()
        else:
            for name in ("unit", "scale", "stretch", "low", "high", "tied_to"):
                setattr(self, name, getattr(like, name))

    def _set_scales(self) -> None:
        self.unit = self.parameters.typical_time  # a density's residual is its change in this time
        unhunted = np.array([prey.unhunted for prey in self.parameters.prey.values()])
        unhunted[unhunted == 0] = self.parameters.extinct_density / EXTINCT_DENSITY
        shares = len(self.diet)
        self.scale = np.array([*unhunted / 4, unhunted.mean() / 4, *np.ones(shares + 3)])
        self.stretch = np.array([*[3.0] * self.species, *[2.0] * shares, 5.0, 5.0, 2.0])
        self.low = self.point(
            np.array([*np.zeros(self.species + shares), _LEAST_LOG_P, _LEAST_LOG_P, 0])
        )
        self.high = self.point(np.array([*[np.inf] * self.species, *np.ones(shares), 0, 0, 1]))
        # Alternative prey with the same v / h share one p_n, as they do in the solver.
        others = self.forager.prey[self.forager.members :]
        cross = np.outer(others["value"], others["handling"])
        tied = np.isclose(cross, cross.T, rtol=1e-12, atol=0) & (cross > 0)
        np.fill_diagonal(tied, True)
        self.tied_to = self.diet[[row.argmax() for row in tied]]  # the first that each is tied to

    def point(self, values: Floats) -> Floats:
        return np.arcsinh(values / self.scale) / self.stretch

    def values(self, point: Floats) -> Floats:
        values = self.scale * np.sinh(self.stretch * point)
        values[self.diet] = values[self.tied_to]
        return values

    def residual(self, point: Floats) -> Floats:
        """The residual of each unknown. It leaves the policy in `forager`."""
        values, residual = self.values(point), np.empty(len(point))
        state = values[: self.species]
        np.copyto(state, self._invaders, where=state == 0)
        self.best, self.shortfall = _residuals(self.forager, self.demography, values, residual)
        divisor = np.where(self.supplied | (state == 0), self.scale[: self.species], state)
        residual[: self.species] *= self.unit / divisor
        return residual

    def point_and_sides(self, values: Floats) -> tuple[Floats, Sides]:
        """The point for some values, with each unknown that is on a bound fixed there."""
        point = np.clip(self.point(values), self.low, self.high)
        sides = np.where(point <= self.low, LOW, np.where(point >= self.high, HIGH, FREE))
        impossible = np.flatnonzero(~self.possible)
        point[impossible], sides[impossible] = 0, UNUSED
        sides[self.diet[self.tied_to != self.diet]] = UNUSED
        if sides[MIX] == LOW:
            sides[[RIVAL, MIX]] = UNUSED
        return point, sides

    def margins(self, point: Floats, sides: Sides) -> Floats:
        """How far each unknown is from having to change sides; negative if it must.

        With no rival in play, the margin of `MIX` is negative when the rule prefers one.
        """
        residual = self.residual(point)
        inside = np.minimum(point - self.low, self.high - point)
        pushed_to_bound = np.where(sides == LOW, -residual, residual)
        margins = np.where(sides == FREE, inside, pushed_to_bound) + _SLACK
        margins[sides == UNUSED] = np.inf
        margins[RIVAL if sides[MIX] == FREE else MIX] = min(
            margins[RIVAL], _RIVAL_SLACK - self.shortfall
        )
        return margins

    def change_side(self, point: Floats, sides: Sides, index: int) -> tuple[Floats, Sides]:
        """Fix a free unknown to its nearer bound, or free a fixed one."""
        point, sides = point.copy(), sides.copy()
        if sides[index] == UNUSED:
            self.residual(point)
            values = self.values(point)
            values[RIVAL], values[MIX] = self.best, 0.5
            placed, placed_sides = self.point_and_sides(values)
            point[RIVAL], sides[RIVAL], sides[MIX] = placed[RIVAL], placed_sides[RIVAL], FREE
        elif sides[index] != FREE:
            sides[index] = FREE
        elif point[index] - self.low[index] < self.high[index] - point[index]:
            point[index], sides[index] = self.low[index], LOW
        else:
            point[index], sides[index] = self.high[index], HIGH
        if sides[MIX] == HIGH:
            point[LOG_P_MODEL], sides[LOG_P_MODEL] = point[RIVAL], sides[RIVAL]
        if sides[MIX] != FREE:
            point[MIX], sides[[RIVAL, MIX]] = 0, UNUSED
        return point, sides


def derivatives(
    function: Callable[[Floats], Floats], point: Floats, among: NDArray[np.int64], steps: Floats
) -> Floats:
    """Central differences: a column for each of the coordinates `among`, with its own step."""
    found = []
    for index, step in zip(among, steps, strict=True):
        shift = np.zeros(len(point))
        shift[index] = step
        found.append((function(point + shift) - function(point - shift)) / (2 * step))
    return np.transpose(found) if found else np.zeros((len(function(point)), 0))
