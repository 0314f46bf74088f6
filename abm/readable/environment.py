"""Events, seasons and random years, for a model that has no horizon."""

import math
from collections import deque
from typing import TYPE_CHECKING

from mimicry_abm.abm.batch import MAX_COUNT
from mimicry_abm.abm.readable.prey import whole
from mimicry_abm.meanfield.environment import Event
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.rates.timeline import Stage, Weather, stages
from mimicry_abm.meanfield.system import same_time

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.model import MimicryModel

_FIRST_CHANGES = 32  # about how many are listed at the start


class Environment:
    """The changes that are still to come, and `current`, the parameters as they now stand.

    The timeline is listed up to a horizon, which doubles whenever the model reaches it. A longer
    horizon only adds changes, so a run does not depend on where these horizons fall.
    """

    def __init__(self, parameters: Parameters, weather: Weather | None) -> None:
        self.start = self.current = parameters
        self.weather = weather
        #: When `advance` is next due.
        self.due = math.inf if parameters.constant else 0.0
        self._spans: deque[tuple[float, Stage[Parameters], int]] = deque()
        self._horizon = -1.0

    def advance(self) -> list[Event]:
        """Take up the values that hold from `due`, and return the events at that time."""
        events: list[Event] = []
        if not self._spans:
            self._extend()
        if self._spans and same_time(self._spans[0][0], self.due):
            _, stage, span = self._spans.popleft()
            self.current = stage.varied(span) if stage.factors else stage.parameters
            events = stage.events if span == 0 else []
        self.due = self._spans[0][0] if self._spans else self._horizon
        return events

    def _extend(self) -> None:
        listed = self._horizon
        frequency = sum(event.frequency for event in self.start.event.values())
        frequency += sum(variation.frequency for variation in self.start.variation.values())
        self._horizon = max(2 * listed, _FIRST_CHANGES / frequency) if frequency else math.inf
        for stage in stages(self.start, self._horizon, self.weather):
            for span, time in enumerate(stage.edges[:-1].tolist()):
                if time > listed and not same_time(time, listed):
                    self._spans.append((time, stage, span))


def carry_out(event: Event, model: "MimicryModel") -> None:
    """Each individual stays with the chance `survive`, and then the density `add` arrives."""
    for name, species in model.prey.items():
        if name in event.survive:
            species.note_shares()
            for prey in species.classes:
                prey.count = int(model.rng.binomial(prey.count, event.survive[name]))
        species.starting.count += whole(event.add.get(name, 0), model.size)
        if species.count > MAX_COUNT:
            model.exploded, model.running = True, False
    if "predator" in event.survive:
        for predator in list(model.agents):
            if model.random.random() >= event.survive["predator"]:
                predator.remove()
    scale = model.size / model.parameters.predator.pace
    model.add_predators(whole(event.add.get("predator", 0), scale))
