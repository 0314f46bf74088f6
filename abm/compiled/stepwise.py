"""One compiled run of the community that can be advanced and copied."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.compiled.driver import Plan
from mimicry_abm.abm.compiled.engine import Engine
from mimicry_abm.abm.randomness import Stream
from mimicry_abm.meanfield.jit.status import PAUSED, STOPPED
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.timeline import stages
from mimicry_abm.meanfield.system import stop_flag


def _copied(state: Any) -> Any:
    if isinstance(state, tuple):
        return type(state)(*map(_copied, state))
    return state.copy() if isinstance(state, np.ndarray) else state


class Run:
    """A replicate at some time. Left alone, it follows the path that `simulate` gives it."""

    def __init__(
        self,
        parameters: Parameters,
        size: float,
        stream: Stream,
        threshold: int = 0,
        stop: NDArray[np.uint8] | None = None,
        horizon: float = 0.0,
    ) -> None:
        """It meets those changes of the environment up to `horizon` that are not random."""
        flag = stop_flag(stop)
        self._engine = Engine(parameters, size, threshold, flag)
        if not self._engine.fits:
            raise OverflowError("too many predators")
        self._plan = Plan(
            streams=stream.reshape(1, -1).copy(),
            times=np.zeros(1),
            records=np.zeros((1, 1, 0)),
            extinct=np.zeros((1, len(parameters.species))),
            time_lost=np.zeros((1, len(parameters.species))),
            events=np.zeros(1, np.int64),
            status=np.zeros(1, np.int64),
            pause=True,
        )
        if not parameters.constant:
            self._engine.follow(list(stages(self._engine.parameters, horizon)))
        self._engine.drive(self._plan)

    @property
    def time(self) -> float:
        return float(self._engine.world.clock["time"][0])

    @property
    def events(self) -> int:
        return int(self._engine.world.clock["events"][0])

    @property
    def counts(self) -> NDArray[np.float64]:
        """The count of each of ``parameters.species``."""
        return np.add.reduceat(self.class_counts, self._engine.world.species["first"])

    @property
    def class_counts(self) -> NDArray[np.float64]:
        """The same with each class of an evolving mimic apart, as in `ladder.in_classes`."""
        return self._engine.counts.astype(float)

    @property
    def extinct(self) -> NDArray[np.float64]:
        """When each species first fell to the threshold, or NaN."""
        world = self._engine.world
        return world.sampler.counters["extinct"][world.species["first"]]

    def advance(self, until: float) -> int:
        """Carry on to the time `until`, unless that has passed. Returns the events it took."""
        clock = self._engine.world.clock[0]
        before = clock["events"]
        clock["row"], self._plan.times[0] = 0, max(until, clock["time"])
        outcome = self._engine.drive(self._plan)
        if outcome == STOPPED:
            raise InterruptedError("stopped")
        if outcome != PAUSED:
            raise OverflowError("a population exploded")
        return int(clock["events"] - before)

    def branch(self, stream: Stream) -> "Run":
        """A copy of the whole state, every predator's memory included, with its own future."""
        twin = copy.copy(self)
        engine = twin._engine = copy.copy(self._engine)
        twin._plan = _copied(self._plan)
        engine.world = _copied(engine.world)._replace(
            stop=engine.world.stop, spans=engine.world.spans
        )
        engine.predators, engine.bounds = _copied(engine.predators), _copied(engine.bounds)
        engine.world.sampler.stream[:] = stream
        engine.world.clock["needs_box"] = True
        return twin
