"""Where selection takes a mimic's k if mutations are rare. Nothing is simulated."""

from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit.invasion import FAILED, LOST, UNSETTLED, section
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit.points import community, constant_study, distinct, shapes_ode
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.stability.invasion import (
    MUTANTS,
    RESIDENTS,
    Singular,
    resident_at,
    sign_changes,
    singular_between,
)
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]

_NAME = "The invasion analysis"
MOST_POINTS = 500  # each has 9,999 rows in the table of fitness


def _check(point: Point) -> None:
    parameters = community(point)
    if len(parameters.mimics) != 1:
        raise InputError(
            f"{_NAME} takes one mimic, and this study has {len(parameters.mimics)}. Keep one, or "
            "give mimics a mutation above 0 and use run."
        )
    (name,) = parameters.mimics
    mimic = parameters.prey[name]
    if not mimic.logistic:
        raise InputError(
            f"{_NAME} needs a mimic that breeds, and {name} arrives from outside. Use "
            f'prey.{name}.recruitment = "logistic".'
        )
    if mimic.immigration:
        raise InputError(
            f"{_NAME} needs a closed population, as immigrants would keep their own k. Set "
            f"prey.{name}.immigration to 0, or give it a mutation above 0 and use run."
        )
    if not mimic.initial:
        raise InputError(f"{_NAME} needs a resident. Set prey.{name}.initial above 0.")


def _resident(case: tuple[Point, float], stop: Stop) -> tuple[Row, Floats]:
    """A resident's row of the table of gradients, and the fitness of each mutant."""
    point, k = case
    unknown = np.full(len(MUTANTS), np.nan)
    try:
        resident = resident_at(community(point), k, stop)
    except ArithmeticError:
        return {"note": FAILED}, unknown
    if resident.lost:
        return {"note": LOST}, unknown
    attractor = resident.attractor
    row = {"gradient": resident.gradient, "cycles": resident.cycles}
    for i, name in enumerate(point.parameters.species):
        row |= {f"mean_{name}": attractor.mean[i], f"min_{name}": attractor.lowest[i]}
    note = UNSETTLED if attractor.kind == "unsettled" else ""
    return row | {"note": note}, np.array([resident.fitness(mutant) for mutant in MUTANTS])


def _singular(case: tuple[Point, float, float], stop: Stop) -> Singular | None:
    point, low, high = case
    return singular_between(community(point), low, high, stop)


def _tables(points: list[Point], question: Question) -> dict[str, pd.DataFrame]:
    cases = [(point, float(k)) for point in points for k in RESIDENTS]
    rows, fitness = zip(*question.map("Residents", _resident, cases), strict=True)
    keys, species = list(points[0].label), points[0].parameters.species
    densities = [f"{statistic}_{name}" for statistic in ("mean", "min") for name in species]
    gradient = pd.DataFrame(
        [point.label | {"resident": k} | row for (point, k), row in zip(cases, rows, strict=True)],
        columns=[*keys, "resident", "gradient", "cycles", *densities, "note"],
    ).astype({"gradient": float, "cycles": "boolean", **dict.fromkeys(densities, float)})
    pairs = gradient[[*keys, "resident"]].merge(pd.Series(MUTANTS, name="mutant"), how="cross")

    gradients = gradient["gradient"].to_numpy().reshape(len(points), -1)
    changes = [
        (point, *ends)
        for point, own in zip(points, gradients, strict=True)
        for ends in sign_changes(own)
    ]
    found = question.map("Singular points", _singular, changes)
    singular = [
        (*point.label.values(), *one)
        for (point, _, _), one in zip(changes, found, strict=True)
        if one is not None
    ]
    return {
        "invasion": pairs.assign(fitness=np.concatenate(fitness)),
        "gradient": gradient,
        "singular": pd.DataFrame(singular, columns=[*keys, *Singular._fields]),
    }


def invasion(
    study: StudyLike = "sun-ke",
    *,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """The growth rate of a rare mutant of each k among residents of each k, in the ODE.

    It takes one mimic without immigration, in a constant world, and uses its ``cost``. The study's
    own k, ``mutation`` and ``classes`` play no part, and the scheme is always the exact one.

    Args:
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``invasion``, ``gradient`` and ``singular``, and the pairwise
        invasibility plot. A resident that the ODE loses has empty cells.

    Example:
        >>> mimicry.invasion(mimicry.Study(prey={"mimic": {"cost": 0.5}})).tables["singular"]
    """
    study = constant_study(study, _NAME)
    for point in study.points:
        _check(point)
    (name,) = community(study.points[0]).mimics
    ignored = [key for key in study.keys if key in ("k", f"prey.{name}.k") or not shapes_ode(key)]
    points = distinct(study.points, ignored)
    if len(points) > MOST_POINTS:
        raise InputError(
            f"{_NAME} takes up to {MOST_POINTS} points, and this study has {len(points):,}. Use "
            "fewer values."
        )
    title = "Which mutants of the mimic can invade"
    with Question(title, study, {}, out, workers, scheduler, progress) as question:
        tables = _tables(points, question)
        return question.answer(tables, section(tables, list(points[0].label), name))
