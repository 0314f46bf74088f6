"""The Mesa engine for the mimicry community: runs `MimicryModel` for the runner."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.batch import Batch, Job, Status
from mimicry_abm.abm.own.rule import state_columns
from mimicry_abm.abm.readable.model import MimicryModel
from mimicry_abm.abm.readable.own_class import checked_class
from mimicry_abm.abm.readable.records import snapshot
from mimicry_abm.meanfield.ode.system import Parameters

EVENTS_BETWEEN_STOP_CHECKS = 2000

Columns = dict[str, NDArray[Any]]


def simulate(parameters: Parameters, job: Job) -> Batch:
    """Run the job's replicates."""
    checked_class(job.predator_class, parameters)
    batch = Batch.empty(parameters, job)
    batch.status[:] = Status.STOPPED
    parameters.starting_densities(job.stop)  # found here, where it can be stopped, and then cached
    listings: list[Columns] = []
    for replicate, stream in enumerate(job.streams):
        if job.stop[0]:
            break
        model = MimicryModel(
            parameters,
            predator_class=job.predator_class,
            size=job.size,
            threshold=job.threshold,
            rng=np.random.default_rng(stream),
            weather=job.weather(replicate),
            **{f"predator.{name}": value for name, value in job.predator_values.items()},
        )
        batch.status[replicate] = _record(model, job, replicate, batch, listings)
        batch.extinct[replicate] = [model.extinct.get(name, np.nan) for name in parameters.species]
        batch.time_lost[replicate] = [model.time_lost(name) for name in parameters.species]
        batch.events[replicate] = model.events
    if listings:
        batch.individuals = _joined(listings)
    return batch


def _record(
    model: MimicryModel, job: Job, replicate: int, batch: Batch, listings: list[Columns]
) -> Status:
    columns = model.parameters.columns
    for moment, time in enumerate(map(float, job.times)):
        while model.now < time and not model.exploded:
            if job.stop[0]:
                return Status.STOPPED
            model.advance_to(time, EVENTS_BETWEEN_STOP_CHECKS)
        if model.exploded:
            return Status.EXPLODED
        row = model.observe()
        batch.records[replicate, moment] = [row[column] for column in columns]
        if job.individuals and model.parameters.predator.kind != "holling":
            listings.append(_individuals(model, replicate))
    return Status.OK


def _individuals(model: MimicryModel, replicate: int) -> Columns:
    """Columns with a row for each living predator, oldest first."""
    parameters, rows = model.parameters, [snapshot(agent.describe()) for agent in model.agents]
    types: dict[str, Any] = {"age": float, "meals": np.int64, "handling": bool, "image": object}
    types |= {f"belief_{name}": float for name in parameters.prey}
    types |= {f"k_real_{name}": float for name in parameters.mimics}
    types |= {f"attack_{name}": float for name in parameters.prey}
    if own_rule := parameters.predator.own_rule:
        types |= dict.fromkeys(state_columns(own_rule.code, parameters.prey_classes), float)
    described = dict.fromkeys(key for row in rows for key in row) if rows else types
    return {
        "replicate": np.full(len(rows), replicate),
        "time": np.full(len(rows), model.now),
        "predator": np.array([predator.unique_id - 1 for predator in model.agents], np.int64),
        **{key: _column([row.get(key) for row in rows], types.get(key)) for key in described},
    }


def _column(values: list[Any], dtype: Any) -> NDArray[Any]:
    """A user's own values stay as they are, where NumPy would turn 1 beside "a" into "1"."""
    return np.fromiter(values, object) if dtype is None else np.array(values, dtype)


def _joined(listings: list[Columns]) -> Columns:
    listings = [listing for listing in listings if len(listing["time"])] or listings[:1]
    names = dict.fromkeys(name for listing in listings for name in listing)
    return {
        name: np.concatenate([c.get(name, np.full(len(c["time"]), None)) for c in listings])
        for name in names
    }
