"""A model that keeps what the app draws."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mimicry_abm.abm.readable.model import MimicryModel
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.rates.timeline import stages
from mimicry_abm.meanfield.system import Floats, multiples

STEP = 0.5  # of time, between frames
WINDOW = 50.0  # the time on show
_ODE_STEP = 0.2


class Frame(NamedTuple):
    """One moment, which can be drawn while another thread steps the model."""

    start: float  # of the window
    rows: list[dict[str, Any]]  # recorded within it
    ode: Floats  # time, then the densities, then the mean k of each evolving mimic
    events: list[float]  # their times within the window, random ones too
    # For each living predator: each mimic's k_real or, if it learns by taste, its chance of
    # attacking each member of the complex.
    spread: dict[str, list[float]]
    extinct: dict[str, float]


class LiveModel(MimicryModel):
    """SolaraViz's Reset button calls this with the arguments of the first model, so `settings`
    is a function that gives the study as the controls now have it.
    """

    def __init__(self, settings: Callable[[], Study], seed: int) -> None:
        self.study = settings().set(seed=seed)
        super().__init__(self.study, seed=seed, record_every=STEP)
        self._window = self._window_from(0.0)
        self.frame = self._next_frame([])

    def step(self) -> None:
        super().step()
        self.frame = self._next_frame(self.frame.rows)

    def _next_frame(self, rows: list[dict[str, Any]]) -> Frame:
        start = max(0.0, WINDOW / 2 * math.ceil(2 * self.now / WINDOW - 2))
        if start != self._window.start:
            self._window = self._window_from(start)
        return self._window._replace(
            rows=[row for row in (*rows, self.datacollector.model_row) if row["time"] >= start],
            spread=self._spread(),
            extinct=dict(self.extinct),
        )

    def _spread(self) -> dict[str, list[float]]:
        if self.parameters.predator.learns_by_taste:
            chances = [list(map(agent.attack_probability, self.classes)) for agent in self.agents]
            return {
                name: [self.prey[name].mean(own) for own in chances]
                for name in self.parameters.members
            }
        k_reals = self.agents.get("k_real")
        return {name: [k_real[name] for k_real in k_reals] for name in self.mimics}

    def _window_from(self, start: float) -> Frame:
        """What is known of a window before the model runs through it."""
        self.parameters.check_horizon(WINDOW)
        times = start + multiples(_ODE_STEP, round(WINDOW / _ODE_STEP) + 1)
        path = self.parameters.solve(np.union1d(0, times))[-len(times) :]
        columns = self.parameters.columns
        mean_k = [columns.index(f"k_{name}") for name in self.parameters.evolving]
        ode = np.column_stack([times, path[:, : len(self.parameters.species)], path[:, mean_k]])
        timeline = stages(self.parameters, start + WINDOW, self._environment.weather)
        events = [float(one.edges[0]) for one in timeline if one.events and one.edges[0] >= start]
        return Frame(start, [], ode, events, {}, {})
