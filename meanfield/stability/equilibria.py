"""The community's equilibria and their eigenvalues.

Only equilibria that no absent species can invade are found, since all others are unstable. A
species that starts at zero and has no supply is left out altogether.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from mimicry_abm.meanfield.ode.solver import fixed_steps, integrate
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.stability.equilibrium_conditions import (
    FREE,
    LOG_P_MODEL,
    LOW,
    MIX,
    RIVAL,
    Conditions,
    Sides,
    derivatives,
)
from mimicry_abm.meanfield.system import Floats

#: An eigenvalue is neutral if it changes a disturbance by less than this in a typical time.
NEUTRAL = 1e-7
#: The largest residual allowed for a free unknown.
TOLERANCE = 1e-11
# Guesses at ln p_m, each with the share of its unhunted density that the complex keeps.
_STARTS = ((0, 0.6), (-0.1, 0.3), (-0.4, 0.6), (-1.5, 0.6), (-4, 0.6), (-1e9, 1))


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which no density changes.

    `eigenvalues` fall by real part. An absent species contributes its invasion rate. At a sliding
    equilibrium they are those of the motion along the switch, with +inf if the switch repels.
    """

    densities: Floats  # in the order of `species`
    attack: Floats  # for each prey
    k_real: Floats  # for each mimic
    eigenvalues: NDArray[np.complex128]
    sliding: bool  # whether it lies on a switch of the foraging rule, with a mixed policy
    unit: float  # a typical time of the community

    @property
    def neutral(self) -> float:
        """A rate nearer to zero than this cannot be told from it."""
        return NEUTRAL / self.unit

    @property
    def growth(self) -> float:
        """The rate at which the least damped disturbance grows."""
        return float(self.eigenvalues.real.max(initial=-np.inf))

    @property
    def stable(self) -> bool:
        return self.growth < -self.neutral

    @property
    def period(self) -> float:
        """The period of the least damped oscillation about it; NaN if there is none."""
        turning = self.eigenvalues.imag[self.eigenvalues.imag > self.neutral]
        return float(2 * np.pi / turning[0]) if turning.size else np.nan

    def same_as(self, other: "Equilibrium") -> bool:
        return np.allclose(self.densities, other.densities, 1e-5, 1e-7 * self.densities.max())


def _policy_unknowns(
    conditions: Conditions, point: Floats, sides: Sides
) -> tuple[list[int], list[int]]:
    """The free parts of the policy: those that follow the state smoothly, and those that slide."""
    members, present = conditions.forager.members, point[: conditions.species - 1] > 0
    exponents = conditions.forager.prey["k_real"][:members][present[:members]]
    exponents = exponents[exponents > 0]
    smooth: list[int] = []
    sliding = [
        int(index)
        for index in conditions.diet
        if sides[index] == FREE and present[members:][conditions.tied_to == index].any()
    ]
    for index in (LOG_P_MODEL, RIVAL):
        matters = exponents.size and exponents.min() * conditions.values(point)[index] > -25
        if sides[index] == FREE and matters:
            # With equal exponents the choice is all or nothing, and a p_m between is a mix.
            if np.ptp(exponents) > 1e-6:
                smooth.append(index)
            else:
                sliding.append(index)
    if sides[MIX] == FREE:
        sliding.append(MIX)
    return smooth, sliding


def _along_switches(slopes: Floats, species: int) -> NDArray[np.complex128]:
    """The eigenvalues of Filippov's sliding motion; the rows and columns past `species` slide."""
    motion, push = slopes[:species, :species], slopes[:species, species:]
    normals = slopes[species:, :species]
    response = normals @ push
    held = motion - push @ np.linalg.pinv(response) @ normals @ motion
    basis = null_space(normals)
    repelling = np.linalg.eigvals(response).real > 0
    return np.append(np.linalg.eigvals(basis.T @ held @ basis), [np.inf] * repelling.sum())


def describe(conditions: Conditions, point: Floats, sides: Sides) -> Equilibrium:
    """The equilibrium at a point that meets the conditions."""
    species, residual = conditions.species, conditions.residual(point)
    densities = np.maximum(conditions.values(point)[:species], 0)
    attack = np.clip(conditions.forager.prey["attack"], 0, 1)
    k_real = conditions.forager.prey["k_real"][: conditions.forager.members - 1].copy()
    smooth, sliding = _policy_unknowns(conditions, point, sides)

    present = np.flatnonzero(sides[:species] == FREE)
    unknowns = np.array([*present, *sliding, *smooth], int)
    steps = np.full(len(unknowns), 2e-6)
    steps[: len(present)] = np.clip(1e-3 * point[present], 1e-10, 2e-6)
    slopes = derivatives(conditions.residual, point, unknowns, steps)[unknowns]
    # From residuals to the rates of change of the point's own coordinates.
    scale = conditions.scale[:species]
    speed = np.where(conditions.supplied, scale, densities) / np.hypot(scale, densities)
    slopes[: len(present)] *= (speed / conditions.stretch[:species])[present, None]
    if smooth:
        kept = len(unknowns) - len(smooth)
        follows = np.linalg.pinv(slopes[kept:, kept:]) @ slopes[kept:, :kept]
        slopes = slopes[:kept, :kept] - slopes[:kept, kept:] @ follows
    inner = _along_switches(slopes, len(present)) if sliding else np.linalg.eigvals(slopes)
    eigenvalues = np.append(inner, residual[:species][sides[:species] == LOW]).astype(complex)
    eigenvalues.real /= conditions.unit  # each part alone, as one may be infinite
    eigenvalues.imag /= conditions.unit
    falling = np.sort(eigenvalues)[::-1]
    return Equilibrium(densities, attack, k_real, falling, bool(sliding), conditions.unit)


def _newton(conditions: Conditions, point: Floats, sides: Sides) -> tuple[Floats, Sides] | None:
    """Newton's method with an active set: solve for the free unknowns, and fix any that keeps
    leaving its bounds."""
    point, violations = point.copy(), np.zeros(len(point), int)
    for _ in range(40):
        free = np.flatnonzero(sides == FREE)
        residual = conditions.residual(point)[free]
        if np.abs(residual).max(initial=0) < TOLERANCE:
            return point, sides
        slopes = derivatives(conditions.residual, point, free, np.full(len(free), 1e-7))[free]
        if not np.isfinite(slopes).all():
            break
        step = -np.linalg.lstsq(slopes, residual, rcond=1e-10)[0]
        if np.abs(step).max() < 1e-14:
            break
        target = point[free] + step * min(1, 0.25 / np.abs(step).max())
        inside = np.clip(target, conditions.low[free], conditions.high[free])
        point[free] = np.where(inside == target, target, 0.2 * point[free] + 0.8 * inside)
        violations[free] += inside != target
        if violations.max() >= 3:
            point, sides = conditions.change_side(point, sides, int(violations.argmax()))
            violations[:] = 0
    return None


def _restarts(
    conditions: Conditions, point: Floats, sides: Sides, index: int
) -> Iterator[tuple[Floats, Sides]]:
    """Fresh starts for a solution whose unknown `index` is on the wrong side."""
    values, best = conditions.values(point), conditions.best
    if index < conditions.species:
        changes = [{index: conditions.scale[index]}]
    elif index in conditions.diet:
        changes = [{index: 1.0 - round(values[index])}, {index: 0.5}]
    else:
        changes = [{LOG_P_MODEL: best, MIX: 0}, {LOG_P_MODEL: -1, MIX: 0}, {RIVAL: best, MIX: 0.5}]
    for change in changes:
        changed = values.copy()
        changed[list(change)] = list(change.values())
        yield conditions.point_and_sides(changed)


def solve_from(conditions: Conditions, point: Floats, sides: Sides) -> tuple[Floats, Sides] | None:
    """A point that meets every condition. Newton's method restarts where one is violated."""
    queue, tried = [(point, sides)], set()
    for _ in range(12):
        if not queue:
            break
        solution = _newton(conditions, *queue.pop(0))
        if solution is None:
            continue
        margins = conditions.margins(*solution)
        if margins.min() >= 0:
            return solution
        if solution[1].tobytes() not in tried:
            tried.add(solution[1].tobytes())
            queue += _restarts(conditions, *solution, int(margins.argmin()))
    return None


def _guess_from(conditions: Conditions, row: Floats) -> Floats:
    """The unknowns at one recorded row of an orbit."""
    species, members = conditions.species, conditions.forager.members
    densities, attack = row[:species], row[species : 2 * species - 1]
    log_p_model = np.log(attack[members - 1]) if attack[members - 1] > 0 else -np.inf
    state = np.where(densities > 10 * conditions.parameters.extinct_density, densities, 0)
    return np.array([*state, *attack[members:], log_p_model, 0, 0])


def _exact_guess(conditions: Conditions, start: Floats | None) -> Floats:
    """The end of the exact orbit. On a switch it has the mixed policy, as fixed steps do not."""
    exact = conditions.parameters.model_copy(update={"scheme": "exact"})
    late = np.array([3000 * exact.time_scale])
    return _guess_from(
        conditions, integrate(exact, exact.initial if start is None else start, late)[0]
    )


def _guesses(conditions: Conditions, start: Floats | None) -> Iterator[Floats]:
    """The end and the mean of an orbit, then states with the complex attacked more or less."""
    parameters, species = conditions.parameters, conditions.species
    members = conditions.forager.members
    unhunted = np.array([prey.unhunted for prey in parameters.prey.values()])
    predators = unhunted.mean()
    try:
        # Fixed steps are good enough for a guess, and their cost is known.
        unit, start = parameters.time_scale, parameters.initial if start is None else start
        times = unit * np.append(np.linspace(40, 120, 161), 400)
        orbit = fixed_steps(parameters, start, times, step=unit / 50, grid=10**9)
    except ArithmeticError:
        pass
    else:
        predators = max(orbit[:, species - 1].mean(), 1e-3 * predators)
        yield _guess_from(conditions, orbit[-1])
        yield _guess_from(conditions, orbit.mean(axis=0))
    for log_p_model, left in _STARTS:
        state = np.append(unhunted * 0.4, predators)
        state[:members] = left * unhunted[:members]
        yield np.array([*state, *np.ones(len(conditions.diet)), log_p_model, 0, 0])


def search(
    conditions: Conditions, start: Floats | None = None
) -> list[tuple[Floats, Sides, Equilibrium]]:
    """The distinct equilibria reached from several guesses, each with its point and sides.

    Two of the guesses come from the orbit that begins at `start`, or at `initial`. If none leads
    to a stable equilibrium, that orbit is solved exactly for one more.
    """
    found: list[tuple[Floats, Sides, Equilibrium]] = []

    def try_guess(guess: Floats) -> None:
        solution = solve_from(conditions, *conditions.point_and_sides(guess))
        if solution is not None:
            equilibrium = describe(conditions, *solution)
            if not any(equilibrium.same_as(other) for *_, other in found):
                found.append((*solution, equilibrium))

    with np.errstate(all="ignore"):
        for guess in _guesses(conditions, start):
            try_guess(guess)
        if not any(equilibrium.stable for *_, equilibrium in found):
            with suppress(ArithmeticError):
                try_guess(_exact_guess(conditions, start))
    return found


def equilibria(parameters: Parameters, start: Floats | None = None) -> list[Equilibrium]:
    """The equilibria that a search from several guesses finds, the most stable first."""
    found = [equilibrium for *_, equilibrium in search(Conditions(parameters), start)]
    return sorted(found, key=lambda equilibrium: equilibrium.growth)
