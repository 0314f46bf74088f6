"""The linear noise approximation (van Kampen) about a stable equilibrium of `compartments`.

Deviations from the equilibrium follow dx = J x dt + noise, with J the Jacobian of the drift and
the noise's covariance D / size. Their covariance solves J C + C Jᵀ + D / size = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.large_size import compartments, extended
from mimicry_abm.meanfield.ode.system import Flag, Parameters
from mimicry_abm.meanfield.stability.equilibria import NEUTRAL, equilibria
from mimicry_abm.meanfield.system import Floats

#: The time for which an orbit is followed to find the equilibrium, in units of `time_scale`.
APPROACH = 200


class NoLinearisation(Exception):
    """There is no stable, smooth equilibrium. The message says why, as a clause."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The process near its equilibrium, over the part of the state that is present.

    Covariances and spectra are of the densities of `species` at size 1: divide by the size.
    """

    parameters: Parameters
    state: Floats
    jacobian: Floats
    diffusion: Floats
    totals: Floats  # sums that part of the state into species

    @property
    def densities(self) -> Floats:
        return extended.summarise(self.parameters, self.state[None]).densities[0]

    @property
    def relaxation(self) -> float:
        """The time in which the slowest disturbance shrinks by a factor e."""
        return float(-1 / np.linalg.eigvals(self.jacobian).real.max())

    def _stationary(self) -> Floats:
        return linalg.solve_continuous_lyapunov(self.jacobian, -self.diffusion)

    @property
    def covariance(self) -> Floats:
        return self.totals @ self._stationary() @ self.totals.T

    def autocovariance(self, interval: float, lags: int) -> Floats:
        """Each species' covariance with itself, [lag, species], at multiples of `interval`."""
        decay, lagged = linalg.expm(self.jacobian * interval), self._stationary() @ self.totals.T
        rows = []
        for _ in range(lags):
            rows.append(np.diag(self.totals @ lagged))
            lagged = decay @ lagged
        return np.array(rows)

    def spectrum(self, frequencies: Floats) -> Floats:
        """One-sided power, [frequency, species]. Frequencies are in cycles per unit of time."""
        turning = 2j * np.pi * frequencies[:, None, None] * np.eye(len(self.jacobian))
        response = self.totals @ np.linalg.inv(turning - self.jacobian)
        return 2 * ((response @ self.diffusion) * response.conj()).sum(axis=2).real

    def peaks(self) -> tuple[Floats, Floats]:
        """Each spectrum's peak: its period, and its power over that at frequency 0.

        Both are NaN for a species whose power is highest at frequency 0.
        """
        eigenvalues = np.linalg.eigvals(self.jacobian)
        slowest = np.abs(eigenvalues).min()
        grid = np.geomspace(slowest / 100, slowest * 1000, 2500)
        frequencies = np.unique([0, *grid, *np.abs(eigenvalues.imag)]) / (2 * np.pi)
        power = self.spectrum(frequencies)
        peaked = power.max(axis=0) > 1.001 * power[0]
        periods, heights = np.full((2, len(self.totals)), np.nan)
        periods[peaked] = 1 / frequencies[power.argmax(axis=0)[peaked]]
        with np.errstate(divide="ignore"):
            heights[peaked] = power.max(axis=0)[peaked] / power[0, peaked]
        return periods, heights

    def beyond_switch(self, size: float) -> float:
        """The share of fluctuations that pass a kink or a jump of the foraging rule."""
        forager, centre = make_forager(self.parameters), self.densities[:-1]
        draws = np.random.default_rng(0).multivariate_normal(
            centre, self.covariance[:-1, :-1] / size, 2000, method="eigh", check_valid="ignore"
        )
        present = centre > 0
        attack = np.array(
            [best_policy(forager, prey * present).attack for prey in (centre, *draws.clip(0))]
        )[:, present]
        piece = (attack > 0).astype(int) + (attack == 1)
        return float((piece[1:] != piece[0]).any(axis=1).mean())


def _guesses(parameters: Parameters, stop: Flag) -> Iterator[Floats]:
    """The end and the mean of the orbit that runs follow, then the plain ODE's equilibria."""
    start = compartments.founders(parameters, parameters.starting_densities(stop))
    times = parameters.time_scale * np.linspace(APPROACH / 2, APPROACH, 101)
    orbit = extended.advance(parameters, start, times, stop)
    trace = 100 * parameters.extinct_density
    yield from (np.where(state > trace, state, 0) for state in (orbit[-1], orbit.mean(axis=0)))
    for equilibrium in equilibria(parameters):
        yield compartments.founders(parameters, equilibrium.densities)


def _linearise_near(parameters: Parameters, guess: Floats) -> Linearisation | None:
    process, prey = compartments.make_process(parameters), len(parameters.prey)
    species = np.minimum(np.arange(len(guess)), prey)
    scale = np.bincount(species, guess)[species]
    present, unit = scale > 0, parameters.typical_time
    if not present.any():
        return None

    def whole(part: Floats) -> Floats:
        state = np.zeros(len(guess))
        state[present] = part * scale[present]
        return state

    def change(part: Floats) -> Floats:
        """Relative to each species' density, in a typical time."""
        return unit * compartments.rates(process, whole(part))[present] / scale[present]

    part = optimize.root(change, guess[present] / scale[present], tol=1e-12).x
    state = whole(part)
    shrunk = np.bincount(species, state)[species][present] < 1e-4 * scale[present]
    if not np.abs(change(part)).max() < 1e-8 or part.min() < -1e-9 or shrunk.any():
        return None
    steps = 1e-6 * np.eye(len(part))
    ahead = np.transpose([change(part + step) - change(part) for step in steps]) / 1e-6
    behind = np.transpose([change(part) - change(part - step) for step in steps]) / 1e-6
    if np.abs(ahead - behind).max() > 1e-3 * np.abs(ahead).max():
        raise NoLinearisation("the equilibrium lies on a kink of the foraging rule")
    jacobian = scale[present, None] * (ahead + behind) / 2 / scale[present] / unit
    arriving = np.bincount(species, compartments.rates(process, state)) > 0
    possible = np.flatnonzero(arriving | (parameters.initial > 0))
    for absent in np.setdiff1d(possible, species[present]):
        densities = np.bincount(species, state).astype(float)
        densities[absent] = parameters.extinct_density / 100
        trace = np.where(species == absent, compartments.founders(parameters, densities), state)
        if compartments.rates(process, trace)[species == absent].sum() > 0:
            return None
    if np.linalg.eigvals(jacobian).real.max() >= -NEUTRAL / unit:
        return None
    state = state.clip(0)
    noise = compartments.diffusion(process, state)[np.ix_(present, present)]
    totals = (np.arange(prey + 1)[:, None] == species[present]).astype(float)
    return Linearisation(parameters, state, jacobian, noise, totals)


def linearise(parameters: Parameters, stop: Flag = None) -> Linearisation:
    """The approximation for predators that do not learn. Raises `NoLinearisation`."""
    with np.errstate(all="ignore"):
        for guess in _guesses(parameters, stop):
            if found := _linearise_near(parameters, guess):
                return found
    if any(one.stable and one.sliding for one in equilibria(parameters)):
        raise NoLinearisation("the equilibrium lies on a switch, where the foraging rule jumps")
    raise NoLinearisation("the equations have no stable equilibrium")
