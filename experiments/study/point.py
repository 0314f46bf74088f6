"""One combination of parameter values in a study."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.own.declarations import declared_parameters
from mimicry_abm.experiments.study import catalog, cost
from mimicry_abm.experiments.study.identity import counted_values
from mimicry_abm.experiments.study.keys import folded
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.meanfield.system import Floats, System, stop_flag

if TYPE_CHECKING:
    from mimicry_abm.abm.batch import Batch


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True)
class Point:
    """A system with every value fixed. `label` holds the values of the swept keys."""

    system: str
    label: dict[str, Any]
    parameters: System
    settings: Settings
    predator_class: type | None = None  # a user's own
    predator_name: str | None = None  # with a digest; `own_predator.with_predator` sets it
    # For the parameters that any of the study's classes declares.
    predator_values: dict[str, Any] = field(default_factory=dict)
    # Its scenario's name, then any varied values that do nothing there. They seed nothing.
    scenario: tuple[Any, ...] = ()
    # The mimics that evolve at any point of its study. Their k is stored, even if it is fixed here.
    evolving_in_study: tuple[str, ...] = ()

    @property
    def times(self) -> Floats:
        return self.settings.times

    @property
    def on_mesa(self) -> bool:
        return self.settings.engine == "mesa" or self.predator_class is not None

    @property
    def random(self) -> bool:
        """Whether each replicate has an environment of its own."""
        return self.parameters.random

    @property
    def observables(self) -> tuple[str, ...]:
        """Those of its parameters, ending with the k of each of `evolving_in_study`."""
        of_k = [f"{group}_{name}" for name in self.evolving_in_study for group in ("k", "k_sd")]
        return (*(name for name in self.parameters.observables if name not in of_k), *of_k)

    @property
    def trajectory_columns(self) -> tuple[str, ...]:
        return (*(f"density_{name}" for name in self.parameters.species), *self.observables)

    @property
    def stored_classes(self) -> int:
        """The rows of ``classes/`` for each row of its trajectories."""
        parameters: Any = self.parameters
        return sum(len(parameters.class_names(name)) for name in self.evolving_in_study)

    @cached_property
    def identity(self) -> str:
        """What the random streams depend on: not the horizon, the records or the predator class."""
        parameters = counted_values(self.system, self.parameters)
        return _digest(self.system, self.settings.seed, float(self.settings.size), parameters)

    @cached_property
    def name(self) -> str:
        """Names the point's stored results. It changes with any value but `replicates`."""
        settings = counted_values(self.system, self.settings)
        settings.pop("replicates", None)
        others = filter(None, [self.predator_name, self.predator_values, self.scenario])
        return _digest(self.identity, settings, *others)[:20]

    def values_for(self, predator_class: type | None) -> dict[str, Any]:
        """Those of `predator_values` that a class declares, under its own spelling."""
        if not self.predator_values:
            return {}
        names, given = declared_parameters(predator_class), self.predator_values
        return {name: given[folded(name)] for name in names if folded(name) in given}

    def describe(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.label.items())

    def streams(self, indices: Iterable[int]) -> NDArray[np.uint64]:
        from mimicry_abm.abm.randomness import streams

        return streams(self.identity, indices)

    def simulate(self, indices: Iterable[int], stop: NDArray[np.uint8] | None = None) -> "Batch":
        """Run these replicates and return their `Batch`. Raise InterruptedError if stopped."""
        from mimicry_abm.abm.batch import Job, Status

        settings, indices = self.settings, list(indices)
        job = Job(
            size=float(settings.size),
            times=self.times,
            threshold=settings.threshold,
            streams=self.streams(indices),
            stop=stop_flag(stop),
            individuals=settings.individuals,
            predator_class=self.predator_class,
            seed=settings.seed,
            replicates=indices,
            predator_values=self.values_for(self.predator_class),
        )
        engine = "mesa" if self.on_mesa else settings.engine
        batch = catalog.simulator(self.system, engine)(self.parameters, job)
        if job.stop[0] or (batch.status == Status.STOPPED).any():
            raise InterruptedError("stopped")
        return batch

    def kept_rows(self) -> int:
        """The rows of trajectories that are stored, those of the equations included."""
        settings = self.settings
        kept = min(settings.replicates, settings.keep_trajectories) * (1 + self.random)
        return (kept + bool(settings.keep_trajectories)) * (settings.steps + 1)

    def replicate_cost(self) -> float:
        """Roughly the seconds that one replicate takes."""
        settings = self.settings
        slowdown = 200 if self.on_mesa else 1
        simulating = slowdown * cost.of_events(self.parameters, settings.size, settings.horizon)
        changes = cost.of_changes(self.parameters, settings.horizon)
        own_ode = self.random * (changes + cost.of_equations(self.parameters, settings.horizon))
        return simulating + changes + own_ode + 2e-6 * (settings.steps + 10)

    def theory_cost(self) -> float:
        """Roughly the seconds that the deterministic run takes."""
        horizon, steps = self.settings.horizon, self.settings.steps
        solving = cost.of_equations(self.parameters, horizon)
        return 0.01 + solving + 2e-6 * steps + cost.of_changes(self.parameters, horizon)
