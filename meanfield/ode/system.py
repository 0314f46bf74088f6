"""The mimicry community as a `System`: its parameters, with the ODE that they define."""

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield import ladder
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.rates.timeline import Weather
from mimicry_abm.meanfield.system import Floats

#: Another thread sets ``stop[0]`` to interrupt a solver.
Flag = NDArray[np.uint8] | None


class Parameters(Community):
    """The solvers are imported on first use, so that a study is checked without loading numba."""

    def starting_densities(self, stop: Flag = None) -> Floats:
        """Where runs begin: `initial`, or the attractor from there with no change or mutation."""
        from mimicry_abm.meanfield.ode.start import settle

        return settle(self, stop).densities.copy() if self.start == "attractor" else self.initial

    def start_settled(self, stop: Flag = None) -> bool:
        from mimicry_abm.meanfield.ode.start import settle

        return self.start == "initial" or settle(self, stop).settled

    def solve(self, times: Floats, stop: Flag = None, weather: Weather | None = None) -> Floats:
        """The ODE in one random environment or, without `weather`, under the fixed changes."""
        from mimicry_abm.meanfield.ode.solver import integrate_changing

        classed, start = ladder.in_classes(self), ladder.spread(self, self.starting_densities(stop))
        return self._all_columns(classed, integrate_changing(classed, start, times, stop, weather))

    def solve_with_losses(
        self,
        times: Floats,
        size: float,
        threshold: int,
        stop: Flag = None,
        weather: Weather | None = None,
    ) -> tuple[Floats, Floats]:
        """`solve`, and when each species first fell below `threshold` + 1 individuals, or NaN."""
        # Exactly that many individuals must not count as fewer through rounding.
        floors = (threshold + 1) * (1 - 1e-12) / self.scale(size)
        return self._solve_with_floors(times, floors, stop, weather)

    def loss_times(self, times: Floats, stop: Flag = None) -> Floats:
        floors = np.full(len(self.species), self.extinct_density)
        return self._solve_with_floors(times, floors, stop, None)[1]

    def _solve_with_floors(
        self, times: Floats, floors: Floats, stop: Flag, weather: Weather | None
    ) -> tuple[Floats, Floats]:
        from mimicry_abm.meanfield.ode.losses import make_losses
        from mimicry_abm.meanfield.ode.solver import integrate_changing

        classed, start = ladder.in_classes(self), self.starting_densities(stop)
        floors = np.where(np.isin(self.species, self.immigrants), 0.0, floors)
        losses = make_losses(floors, start, ladder.places(classed).values())
        path = integrate_changing(classed, ladder.spread(self, start), times, stop, weather, losses)
        return self._all_columns(classed, path), losses["lost_at"].copy()

    def _all_columns(self, classed: Community, path: Floats) -> Floats:
        """The ODE's predator believes the true densities and holds no image."""
        images = np.zeros((len(path), len(classed.members)))
        records = np.hstack([path, path[:, : len(classed.prey)], images])
        return ladder.by_species(self, classed, records)
