"""Can a rare mutant of another k invade? The ODE's limit of rare mutation (Geritz et al. 1998).

A predator that attacks the model with probability p attacks a mimic with p ** k_real, and k_real is
linear in k under either kind of recognition. So the logarithm of a mutant's attack probability lies
on the straight line through the resident's, at k, and the model's, at 1. That also holds where the
orbit slides between attacking the whole complex and none of it, as the line is then level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.ode.attractors import Attractor, find_attractor
from mimicry_abm.meanfield.ode.solver import integrate
from mimicry_abm.meanfield.ode.start import settle
from mimicry_abm.meanfield.ode.system import Flag
from mimicry_abm.meanfield.system import Floats

RESIDENTS, MUTANTS = np.arange(1, 100) / 100, np.arange(101) / 100

_SAMPLES = 10_000  # of one period, or of the window
_WINDOW = 400  # over which an orbit with no period is averaged, in units of 1 / the slowest rate
_NEGLIGIBLE = 1e-9  # a rate below this, in units of 1 / the time scale, is rounding error
_HALVINGS = 12  # of the interval that holds a change of sign
_CONTINUOUS = 0.05  # the most that may then be left of the difference in gradient between its ends


@dataclass(frozen=True, eq=False)
class Resident:
    """A community with one mimic, on its attractor. The arrays sample the attractor evenly."""

    parameters: Community
    attractor: Attractor
    density: Floats  # the resident's
    hunting: Floats  # the death rate of a mimic that is attacked at every encounter
    attack: Floats  # the resident's attack probability
    slope: Floats  # of the logarithm of a mutant's attack probability, against its k

    @property
    def cycles(self) -> bool:
        """An orbit with no period may be oscillating, or may only be drifting slowly."""
        crossings = np.count_nonzero(np.diff(self.density > self.density.mean()))
        return self.attractor.kind == "cycle" or bool(crossings > 2)

    @property
    def lost(self) -> bool:
        level = self.density.max() if self.cycles else self.density[-1]
        return bool(level < self.parameters.extinct_density)

    @property
    def _traits(self) -> tuple[float, float, float]:
        mimic = self.parameters.prey[self.parameters.mimics[0]]
        return mimic.k, mimic.cost, mimic.cost_power

    def _rounded(self, rate: float | np.floating) -> float:
        return float(rate) if abs(float(rate)) * self.parameters.time_scale > _NEGLIGIBLE else 0.0

    def fitness(self, mutant: float) -> float:
        """The rate at which a rare mutant grows."""
        k, cost, power = self._traits
        attack = self.attack * np.exp(self.slope * (mutant - k))
        if mutant == 0 and self.parameters.recognition == "fixed":  # 0 ** 0 = 1
            attack = np.ones_like(attack)
        spared = self._rounded(np.mean(self.hunting * (self.attack - attack)))
        return spared - cost * (mutant**power - k**power)

    @property
    def gradient(self) -> float:
        """The slope of `fitness` at the resident's own k."""
        k, cost, power = self._traits
        spared = self._rounded(-np.mean(self.hunting * self.attack * self.slope))
        return spared - cost * power * k ** (power - 1)

    @property
    def curvature(self) -> float:
        """The second derivative of `fitness` at the resident's own k."""
        k, cost, power = self._traits
        spared = -np.mean(self.hunting * self.attack * self.slope**2)
        return float(spared - cost * power * (power - 1) * k ** (power - 2))


def resident_at(parameters: Community, k: float, stop: Flag = None) -> Resident:
    """The attractor that is reached from `initial` if the one mimic has this k, and no mutation."""
    (name,) = parameters.mimics
    parameters = parameters.with_values({"k": float(k), f"prey.{name}.mutation": 0.0})
    parameters = parameters.model_copy(update={"scheme": "exact"})
    attractor = find_attractor(parameters, stop=stop)
    if attractor.kind in ("unsettled", "irregular"):  # `settle` waits far longer
        attractor = find_attractor(parameters, settle(parameters, stop).densities, stop, (0, 0, 0))
    span = attractor.period if attractor.kind == "cycle" else _WINDOW / parameters.own_rates[0]
    count = 1 if attractor.kind == "equilibrium" else _SAMPLES
    state = np.where(attractor.highest > 0, attractor.state, 0.0)
    rows = integrate(parameters, state, span * (np.arange(count) + 0.5) / count, stop)

    prey, search_rate = list(parameters.prey.values()), parameters.predator.search_rate
    densities, predators = rows[:, : len(prey)], rows[:, len(prey)]
    attacks = rows[:, len(prey) + 1 : 2 * len(prey) + 1]
    time_budget = 1 + search_rate * (densities * attacks) @ [one.expected_handling for one in prey]
    hunting = (1 - prey[0].survival) * search_rate * predators / time_budget
    on_mimic, on_model = attacks[:, 0], attacks[:, 1]
    ratio = np.divide(on_model, on_mimic, out=np.ones(count), where=on_model > 1e-300)
    return Resident(
        parameters, attractor, densities[:, 0], hunting, on_mimic, np.log(ratio) / (1 - k)
    )


class Singular(NamedTuple):
    """A k at which the selection gradient passes through zero."""

    k: float
    attracting: bool  # whether selection leads nearby residents towards it
    uninvadable: bool  # by nearby mutants
    distant_invader: float  # the mutant that grows fastest there, or NaN if none grows


def sign_changes(gradients: Floats) -> list[tuple[float, float]]:
    """The pairs of `RESIDENTS` between which the gradient changes sign, with no flat stretch."""
    pairs = []
    for i in range(len(RESIDENTS) - 1):
        after = i + 2 if gradients[i + 1] == 0 and i + 2 < len(RESIDENTS) else i + 1
        if np.sign(gradients[i]) * np.sign(gradients[after]) < 0:
            pairs.append((float(RESIDENTS[i]), float(RESIDENTS[after])))
    return pairs


def singular_between(
    parameters: Community, low: float, high: float, stop: Flag = None
) -> Singular | None:
    """Locate a change of sign by bisection. None if it is a jump between two attractors."""
    below, above = (resident_at(parameters, k, stop) for k in (low, high))
    attracting, whole = below.gradient > 0, abs(below.gradient - above.gradient)
    for _ in range(_HALVINGS):
        middle = resident_at(parameters, k := (low + high) / 2, stop)
        if middle.lost:
            return None
        if (middle.gradient > 0) == attracting:
            low, below = k, middle
        else:
            high, above = k, middle
    if abs(below.gradient - above.gradient) > _CONTINUOUS * whole:
        return None
    distant = MUTANTS[np.abs(MUTANTS - low) > 0.01]
    fitness = np.array([below.fitness(mutant) for mutant in distant])
    invader = distant[fitness.argmax()] if fitness.max() > 0 else np.nan
    return Singular((low + high) / 2, attracting, below.curvature < 0, float(invader))
