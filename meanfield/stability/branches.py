"""One branch of equilibria along a parameter, and the points where it changes.

Pseudo-arclength continuation (Keller 1977) of `equilibrium_conditions`. Where an unknown meets
or leaves a bound the branch has a corner, which is located and left along the new equations.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.stability.equilibria import TOLERANCE, Equilibrium, describe
from mimicry_abm.meanfield.stability.equilibrium_conditions import (
    FREE,
    HIGH,
    LOG_P_MODEL,
    LOW,
    Conditions,
    Sides,
    derivatives,
)
from mimicry_abm.meanfield.system import Floats

# Branches stop this share of the range short of its ends, where k = 0 and k = 1 are singular.
EDGE = 1e-6
CORNER = 1e-5  # the length of the steps into and out of a corner
_LONGEST, _SHORTEST = 0.02, 1e-8
_MAX_STEPS = 3000


class Node(NamedTuple):
    """An equilibrium on a branch."""

    value: float  # of the parameter
    equilibrium: Equilibrium
    place: Floats  # the unknowns, then the share of the way along the parameter's range
    sides: Sides


@dataclass(frozen=True)
class Boundary:
    """A located change in a branch.

    `kind` is "Hopf", "fold", "branch point", "invasion" (a species enters or leaves), "switch"
    (the policy meets a kink or a jump), or "end" (the branch could not be followed further).
    """

    value: float
    kind: str
    detail: str
    changes_stability: bool  # whether the branch is stable on just one side
    equilibrium: Equilibrium


@dataclass
class Branch:
    """A connected curve of equilibria, in order along the curve."""

    nodes: list[Node] = field(default_factory=list)
    boundaries: list[Boundary] = field(default_factory=list)

    def mark(self, at: Node, kind: str, detail: str, changes_stability: bool) -> None:
        self.boundaries.append(Boundary(at.value, kind, detail, changes_stability, at.equilibrium))


def _growing(node: Node) -> int:
    """How many disturbances grow."""
    return int((node.equilibrium.eigenvalues.real > node.equilibrium.neutral).sum())


def _unstable(node: Node) -> tuple[int, bool]:
    """How many disturbances grow, and whether all fade. One that is neutral does neither."""
    return _growing(node), node.equilibrium.stable


def _corner(conditions: Conditions, index: int, bound: int) -> tuple[str, str]:
    """The kind and detail of the boundary at which unknown `index` meets a bound."""
    parameters = conditions.parameters
    if index < conditions.species:
        return "invasion", f"the density of {parameters.species[index]} reaches 0"
    if index in conditions.diet:
        name = parameters.species[index - conditions.species + conditions.forager.members]
    elif index == len(conditions.scale) + LOG_P_MODEL and bound in (LOW, HIGH):
        name = parameters.members[-1]
    else:
        return "switch", "two ways of treating the mimicry complex pay equally"
    return "switch", f"the attack probability on {name} reaches {int(bound == HIGH)}"


def _crossing(before: Node, after: Node) -> tuple[str, str]:
    """The kind and detail of the boundary between two close nodes of one smooth piece."""
    unit = after.equilibrium.unit
    if abs(before.equilibrium.growth - after.equilibrium.growth) * unit > 1:
        return "switch", "the switch that holds the equilibrium turns from attracting to repelling"
    eigenvalues = after.equilibrium.eigenvalues
    turning = abs(eigenvalues[np.abs(eigenvalues.real).argmin()].imag)
    if turning * unit > 1e-4:
        return "Hopf", f"an oscillation of period {2 * np.pi / turning:.4g} is undamped"
    return "fold", "two equilibria meet"


class Continuation:
    """Follows branches of ``vary(value)``. It measures the parameter as a share of its range."""

    def __init__(self, vary: Callable[[float], Parameters], low: float, high: float) -> None:
        self.low, self.high = low, high
        self.logarithmic = low > 0 and high >= 50 * low
        middle = Conditions(vary(self.value(0.503)))
        self.conditions = lru_cache(8)(lambda share: Conditions(vary(self.value(share)), middle))

    def value(self, share: float) -> float:
        """The parameter's value a `share` of the way along its range."""
        if self.logarithmic:
            return float(min(self.low * (self.high / self.low) ** share, self.high))
        return float(min(self.low + share * (self.high - self.low), self.high))

    def share(self, value: float) -> float:
        if self.logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def _node(self, place: Floats, sides: Sides) -> Node:
        equilibrium = describe(self.conditions(place[-1]), place[:-1], sides)
        return Node(self.value(place[-1]), equilibrium, place, sides)

    def _residual(self, place: Floats) -> Floats:
        return self.conditions(place[-1]).residual(place[:-1])

    def _margins(self, place: Floats, sides: Sides) -> Floats:
        return self.conditions(place[-1]).margins(place[:-1], sides)

    def _valid(self, place: Floats, sides: Sides) -> bool:
        return bool(self._margins(place, sides).min() >= 0)

    def _instability(self, place: Floats, sides: Sides) -> tuple[int, bool]:
        return _unstable(self._node(place, sides))

    def _slopes(self, place: Floats, sides: Sides) -> Floats:
        moving = np.flatnonzero(np.append(sides == FREE, True))
        return derivatives(self._residual, place, moving, np.full(len(moving), 1e-7))[moving[:-1]]

    def _tangent(self, place: Floats, sides: Sides) -> Floats:
        tangent, slopes = np.zeros(len(place)), np.nan_to_num(self._slopes(place, sides))
        tangent[np.append(sides == FREE, True)] = np.linalg.svd(slopes)[2][-1]
        return tangent

    def _correct(self, guess: Floats, sides: Sides, normal: Floats) -> Floats | None:
        """The corrector: Newton's method in the plane through `guess` with this `normal`."""
        moving, place = np.append(sides == FREE, True), guess.copy()
        for iteration in range(12):
            if not EDGE / 2 <= place[-1] <= 1 - EDGE / 2:
                break
            residual = self._residual(place)[sides == FREE]
            if np.abs(residual).max(initial=0) < TOLERANCE:
                return place
            if iteration % 4 == 0:
                system = np.vstack([self._slopes(place, sides), normal[moving]])
                if not np.isfinite(system).all():
                    break
                inverse = np.linalg.pinv(system)[:, :-1]
            place[moving] -= inverse @ residual
        return None

    def _step(self, place: Floats, sides: Sides, tangent: Floats, length: float) -> Floats | None:
        guess, normal = place + length * tangent, tangent
        edge = min(max(guess[-1], EDGE), 1 - EDGE)
        if edge != guess[-1]:
            guess = place + (edge - place[-1]) / tangent[-1] * tangent
            guess[-1], normal = edge, np.eye(len(place))[-1]
        found = self._correct(guess, sides, normal)
        strayed = found is None or np.linalg.norm(found - guess) > 0.2 * length + 1e-6
        return None if strayed else found

    def _bisect(
        self, start: Floats, end: Floats, sides: Sides, test: Callable[[Floats, Sides], object]
    ) -> tuple[Floats, Floats]:
        """Two places, very close, between which the `test` on `start` stops holding."""
        first = test(start, sides)
        chord = (end - start) / np.linalg.norm(end - start)
        while (end - start) @ chord > 1e-10:
            middle = self._correct((start + end) / 2, sides, chord)
            if middle is None:
                break
            start, end = (middle, end) if test(middle, sides) == first else (start, middle)
        return start, end

    def _extend(self, branch: Branch, place: Floats) -> None:
        """Add a node of the last node's smooth piece, and any crossing of eigenvalues between."""
        sides = branch.nodes[-1].sides
        node = self._node(place, sides)
        for _ in range(4):
            last = branch.nodes[-1]
            if _unstable(last) == _unstable(node) or np.array_equal(last.place, place):
                break
            ends = self._bisect(last.place, place, sides, self._instability)
            before, after = (self._node(end, sides) for end in ends)
            branch.nodes += [before, after]
            # An eigenvalue enters and then leaves the neutral band. Only one of the two is counted.
            if _growing(before) != _growing(after):
                kind, detail = _crossing(before, after)
                heading = [self._tangent(end, sides) for end in (last.place, place)]
                onward = heading[0][-1] * heading[1][-1] * (heading[0] @ heading[1]) > 0
                if kind == "fold" and onward:
                    kind, detail = "branch point", "a real eigenvalue passes through 0"
                changes = min(_growing(before), _growing(after)) == 0
                branch.mark(after, kind, detail, changes)
        branch.nodes.append(node)

    def _turn_corner(self, branch: Branch, outside: Floats) -> Floats | None:
        """Leave the last node by the equations that hold next. Returns the new heading."""
        last = branch.nodes[-1]
        conditions = self.conditions(outside[-1])
        index = int(self._margins(outside, last.sides).argmin())
        point, sides = conditions.change_side(outside[:-1], last.sides, index)
        corner = np.append(point, outside[-1])
        tangent = self._tangent(corner, sides)
        # The corner is known only to the slack of `margins`, which can exceed the shortest step.
        for length in (CORNER, 10 * CORNER, 100 * CORNER):
            exits = [self._step(corner, sides, sign * tangent, length) for sign in (1, -1)]
            if valid := [at for at in exits if at is not None and self._valid(at, sides)]:
                break
        else:
            return None
        place = max(valid, key=lambda at: self._margins(at, sides)[index])
        node = self._node(place, sides)
        bound = sides[index] if last.sides[index] == FREE else last.sides[index]
        changes = (_growing(last) == 0) != (_growing(node) == 0)
        branch.mark(self._node(last.place, last.sides), *_corner(conditions, index, bound), changes)
        branch.nodes += [node._replace(value=last.value, place=corner), node]
        return place - corner

    def _follow(self, seed: Node, heading: Floats) -> tuple[Branch, bool]:
        """The branch on one side of `seed`, and whether it is a closed loop."""
        branch, length = Branch([seed]), _LONGEST / 4
        for _ in range(_MAX_STEPS):
            place, sides = branch.nodes[-1].place, branch.nodes[-1].sides
            if min(place[-1], 1 - place[-1]) <= EDGE * 1.001:
                return branch, False
            tangent = self._tangent(place, sides)
            tangent *= np.copysign(1, tangent @ heading)
            gap = seed.place - place
            distance, same_sides = np.linalg.norm(gap), np.array_equal(sides, seed.sides)
            if same_sides and gap @ tangent > 0.98 * distance and distance <= length:
                self._extend(branch, seed.place)
                return branch, True
            while (reached := self._step(place, sides, tangent, length)) is None:
                if (length := length / 2) < _SHORTEST:
                    break
            if reached is None:
                break
            heading, length = tangent, min(2 * length, _LONGEST)
            if self._valid(reached, sides):
                self._extend(branch, reached)
                continue
            inside, outside = self._bisect(place, reached, sides, self._valid)
            # The eigenvalues are taken just short of the corner, where one of them may be zero.
            short = self._step(inside, sides, -tangent, CORNER)
            if short is not None and (short - place) @ tangent > 0:
                self._extend(branch, short)
            last = branch.nodes[-1]
            branch.nodes.append(last._replace(value=self.value(inside[-1]), place=inside))
            turned = self._turn_corner(branch, outside)
            if turned is None:
                break
            heading, length = turned, _LONGEST / 16
        last = branch.nodes[-1]
        detail = "the branch cannot be followed further"
        if last.place[: self.conditions(last.place[-1]).forager.members].max() < 1e-3:
            detail = "the density of the whole mimicry complex reaches 0"
        branch.mark(last, "end", detail, last.equilibrium.stable)
        return branch, False

    def through(self, place: Floats, sides: Sides) -> Branch:
        """The whole branch through an equilibrium."""
        seed = self._node(place, sides)
        tangent = self._tangent(place, sides)
        tangent *= np.copysign(1, tangent[-1])
        first, closed = self._follow(seed, -tangent)
        second = Branch([seed]) if closed else self._follow(seed, tangent)[0]
        return Branch(first.nodes[::-1] + second.nodes[1:], first.boundaries + second.boundaries)
