"""What every question about risk starts with: a checked study, its outcome and its options."""

import math
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.analysis.statistics.outcomes import Outcome, Outcomes
from mimicry_abm.analysis.statistics.time_lost import can_return
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.errors import InputError

_SIMILARITIES = [step / 10 for step in range(11)]


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """`value`, if it is a number strictly between the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limits = f"above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
        raise InputError(f"{name} = {value!r:.40} is not allowed. Use a number {limits}.")
    return float(value)


def whole(name: str, value: Any, least: int, most: int = 10**7) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{name} = {value!r:.40} is not allowed. Use a whole number from {least} to {most:,}."
        )
    return int(value)


def with_replicates(study: Study) -> Study:
    if any(point.settings.replicates == 0 for point in study.points):
        raise InputError("replicates = 0 runs no simulation, so shows no risk. Raise replicates.")
    return study


def _immigrants(point: Point) -> list[int]:
    return [point.parameters.species.index(name) for name in point.parameters.immigrants]


def named_outcome(study: Study, species: str | None) -> Outcome:
    """By default the loss of the study's focal species, if it has just one, or else of any."""
    if species is None and len(study.focus) == 1:
        species = study.focus[0]
    parameters = study.points[0].parameters
    return Outcomes.of(parameters.species, getattr(parameters, "members", ())).named(species)


def returning(study: Study, outcome: Outcome) -> bool:
    """Whether the outcome is the loss of one species, which can return at some point."""
    return any(can_return(p.parameters, outcome.name, p.settings.horizon) for p in study.points)


def chosen_outcome(study: Study, species: str | None) -> Outcome:
    """The loss that `species` names, if it can happen."""
    outcome = named_outcome(study, species)
    if not all(outcome.among((), _immigrants(point)).groups for point in study.points):
        raise InputError(
            f"species = {outcome.name!r} is resupplied from outside, and never counts as extinct. "
            "Choose another."
        )
    return outcome


def at_risk(point: Point, outcome: Outcome, absence: Absence | None = None) -> tuple[Outcome, str]:
    """What can still be lost at a point, and a note on the species that are absent."""
    return outcome.at_risk(
        point.parameters.species, _immigrants(point), absence or absence_at(point)
    )


def resized(point: Point, size: float) -> Point:
    point.parameters.check_scale(size, point.settings.record_every)
    return replace(point, settings=point.settings.model_copy(update={"size": float(size)}))


def for_losses(point: Point) -> Point:
    """The same runs, recorded only at their ends. That is quicker, and finds the same losses."""
    if point.on_mesa:  # there a record can change the rounding of later times
        return point
    settings = point.settings.model_copy(update={"record_every": point.settings.horizon})
    return replace(point, settings=settings)


def swept_values(study: Study, key: str) -> list[Any]:
    return list(dict.fromkeys(point.label[key] for point in study.points))


def _is_numeric(study: Study, key: str) -> bool:
    return all(type(value) in (int, float) for value in swept_values(study, key))


def classes_along(study: Study, key: str) -> list[float]:
    """If a key is the k of an evolving mimic, the values that are a class wherever it mutates."""
    every: list[Any] = [point.parameters for point in study.points]
    for name in study.points[0].evolving_in_study:
        if every[0].short_keys().get(key, key) == f"prey.{name}.k":
            steps = math.gcd(*(one.prey[name].classes - 1 for one in every if name in one.evolving))
            return [step / steps for step in range(steps + 1)]
    return []


def nearest_classes(classes: list[float], values: list[float]) -> list[float]:
    """The distinct classes that are nearest to the values."""
    return list(dict.fromkeys(classes[round(value * (len(classes) - 1))] for value in values))


def along_key(study: Study, along: str | None) -> tuple[Study, str]:
    """The study with a numeric key swept, and that key's label. A similarity need not be swept."""
    short = study.points[0].parameters.short_keys()
    others = [key for key in study.keys if key != "size" and _is_numeric(study, key)]
    if along is None and "k" not in short and len(others) != 1:
        raise InputError(
            f"This study of {study.system} has no single k to vary. Sweep a numeric key "
            "(--set 'KEY=[1, 2, 3]')"
            + (f", and set along to {' or '.join(others)}." if others else ".")
        )
    key = str(along).strip() if along is not None else "k" if "k" in short else others[0]
    if key == "size":
        raise InputError("along = 'size' is not allowed. Name another key, or use safe_size.")
    same = [label for label in study.keys if short.get(label, label) == short.get(key, key)]
    if not same and key.rpartition(".")[2] == "k":
        fixed, classes = study.keys, classes_along(study, key)
        values = nearest_classes(classes, _SIMILARITIES) if classes else _SIMILARITIES
        study = study.set({f"sweep.{key}": values})
        same = [label for label in study.keys if label not in fixed]
    if not same or not _is_numeric(study, same[0]) or len(swept_values(study, same[0])) < 2:
        raise InputError(
            f"The study must sweep {key} over two or more numbers to look along it, as in "
            f"--set '{key}=[0.2, 0.4, 0.6]'."
        )
    return study, same[0]


def lines_along(study: Study, key: str) -> list[tuple[dict[str, Any], list[Point]]]:
    """The points that differ only in `key`, in its order, each with the label they share."""
    lines: dict[tuple[Any, ...], list[Point]] = {}
    for point in study.points:
        label = tuple(item for item in point.label.items() if item[0] != key)
        lines.setdefault(label, []).append(point)
    return [
        (dict(label), [points[i] for i in np.argsort([p.label[key] for p in points])])
        for label, points in lines.items()
    ]
