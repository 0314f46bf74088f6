"""Roughly the seconds that a run takes, with any changes of its environment."""

import numpy as np

from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.rates.timeline import stages
from mimicry_abm.meanfield.system import System

_PER_FACTOR, _PER_EVENT = 2e-5, 3e-4  # seconds for each change, in the engine or in the ODE


def of_equations(parameters: System, horizon: float) -> float:
    """The seconds that the solver's steps take. Their length follows the community's rates."""
    time_scale = parameters.time_scale if isinstance(parameters, Community) else 1.0
    return 1e-5 * horizon / time_scale


def of_changes(parameters: System, horizon: float) -> float:
    """The seconds that a run spends in stopping at changes and starting again."""
    if not isinstance(parameters, Community):
        return 0.0
    events = sum(event.changes(horizon) for event in parameters.event.values())
    factors = sum(variation.changes(horizon) for variation in parameters.variation.values())
    return _PER_EVENT * events + _PER_FACTOR * factors


def of_events(parameters: System, size: float, horizon: float) -> float:
    """`System.cost`, with the prey that arrive later, and averaged over the values in force."""
    if not isinstance(parameters, Community):
        return parameters.cost(size, horizon)
    added = {name for event in parameters.event.values() for name in event.add}
    arriving = [name for name, prey in parameters.prey.items() if prey.immigration or name in added]
    if parameters.constant and not arriving:
        return parameters.cost(size, horizon)
    values = {f"prey.{name}.initial": 1.0 for name in arriving}
    for variation in parameters.variation.values():
        for key in variation.keys if variation.factors else ():
            mean = float(np.average(variation.factors or (), weights=variation.lengths))
            values[key] = values.get(key, parameters.value_of(key)) * mean
    setting = {name: event for name, event in parameters.event.items() if event.set}
    usual = parameters.with_values(values).model_copy(update={"event": setting, "variation": {}})
    return sum(
        stage.parameters.cost(size, min(stage.edges[-1], horizon) - stage.edges[0])
        for stage in stages(usual, horizon)
    )
