"""What is stored of the k of each mimic that evolves at any point of a study.

At a point where such a mimic does not mutate it is one class, so that all points have the same
columns.
"""

from typing import Any

import numpy as np

from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.rates.timeline import stages
from mimicry_abm.meanfield.system import Floats


def _fixed_k(point: Point, name: str) -> Floats:
    """By recorded time: the k of a mimic that does not mutate, which an event may set."""
    parameters: Any = point.parameters
    timeline = list(stages(parameters, point.times))
    in_force = np.searchsorted([stage.edges[0] for stage in timeline], point.times, "right") - 1
    return np.array([stage.parameters.prey[name].k for stage in timeline])[in_force]


def trajectory_records(point: Point, records: Floats) -> Floats:
    """[run, time, column], from the parameters' columns to the point's `trajectory_columns`."""
    parameters, wanted = point.parameters, point.trajectory_columns
    if wanted == parameters.columns:
        return records
    columns = dict(zip(parameters.columns, np.moveaxis(records, -1, 0), strict=True))
    for name in point.evolving_in_study:
        if f"k_{name}" not in columns:
            alive = columns[f"density_{name}"] > 0
            columns[f"k_{name}"] = np.where(alive, _fixed_k(point, name), np.nan)
            columns[f"k_sd_{name}"] = np.where(alive, 0.0, np.nan)
    return np.stack([columns[name] for name in wanted], axis=-1)


def class_records(point: Point, records: Floats, name: str) -> tuple[Floats, Floats]:
    """The k and the density of each class of a mimic, as [run, time, class]."""
    parameters: Any = point.parameters
    if name in parameters.evolving:
        k, columns = parameters.prey[name].ladder, parameters.class_columns(name)
    else:
        k, columns = _fixed_k(point, name)[:, None], [f"density_{name}"]
    densities = records[:, :, [parameters.columns.index(column) for column in columns]]
    return np.broadcast_to(k, densities.shape), densities


def class_keys(point: Point) -> dict[str, str]:
    """What ``classes/`` calls each swept key. It has a column k, so a swept k is spelt out."""
    short = point.parameters.short_keys()
    return {key: short.get(key, key) for key in point.label}
