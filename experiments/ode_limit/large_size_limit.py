"""The ODE extended with handling and search-image states, beside the plain ODE and the runs."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit.large_size_limit import section
from mimicry_abm.analysis.statistics import estimates
from mimicry_abm.analysis.statistics.intervals import margin_of_mean
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit import runs
from mimicry_abm.experiments.ode_limit.points import (
    WITHOUT_LEARNING,
    choose_kind,
    community,
    community_study,
    refuse_evolving,
    refuse_random,
    refuse_rules,
)
from mimicry_abm.experiments.results.absences import absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.large_size.extended import Trajectory, check_span, solve_extended
from mimicry_abm.meanfield.large_size.linear_noise import NoLinearisation, linearise
from mimicry_abm.meanfield.system import Floats


class _Theory(NamedTuple):
    plain: Floats
    extended: Trajectory
    equilibrium: Floats


def _solve(point: Point, stop: Stop) -> _Theory:
    parameters = community(point)
    course = solve_extended(parameters, parameters.starting_densities(stop), point.times, stop)
    equilibrium = np.full(len(parameters.species), np.nan)
    with suppress(NoLinearisation):
        equilibrium = linearise(parameters, stop).densities if parameters.constant else equilibrium
    return _Theory(runs.plain_path(point, stop), course, equilibrium)


def _means(point: Point, theory: _Theory, records: Floats) -> Iterator[dict[str, Any]]:
    settings, kept = point.settings, slice(point.settings.first_kept, None)
    sample = runs.representative(records, point)
    for i, name in enumerate(point.parameters.species):
        yield {
            **point.label,
            "kind": community(point).predator.kind,
            "size": settings.size,
            "species": name,
            "ode_mean": theory.plain[kept, i].mean(),
            "limit_mean": theory.extended.densities[kept, i].mean(),
            "limit_equilibrium": theory.equilibrium[i],
            **estimates.columns("abm_mean", estimates.mean(sample[:, kept, i].mean(axis=1))),
            "survivors": len(records),
            "replicates": settings.replicates,
        }


def _trajectories(point: Point, theory: _Theory, records: Floats) -> pd.DataFrame:
    parameters, course = community(point), theory.extended
    mean = margin = np.full(records.shape[1:], np.nan)
    if len(records) >= estimates.FEWEST:
        mean, margin = records.mean(axis=0), margin_of_mean(records.std(0, ddof=1), len(records))
    table: dict[str, Any] = {**point.label, "time": point.times}
    for i, name in enumerate(parameters.species):
        table[f"ode_density_{name}"] = theory.plain[:, i]
        table[f"limit_density_{name}"] = course.densities[:, i]
        simulated = (mean[:, i], mean[:, i] - margin[:, i], mean[:, i] + margin[:, i])
        for ending, values in zip(("", "_low", "_high"), simulated, strict=True):
            table[f"abm_density_{name}{ending}"] = values
    table["limit_handling"] = course.handling
    for j, name in enumerate(parameters.members):
        table[f"limit_image_{name}"] = course.images[:, j]
        table[f"abm_image_{name}"] = mean[:, parameters.columns.index(f"image_{name}")]
    return pd.DataFrame(table)


def large_size_limit(
    study: StudyLike = "sun-ke",
    *,
    kind: str | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """The ODE with handling and search-image states, the plain ODE, and the study's runs.

    The extended ODE is the limit of ``informed`` and ``search-image`` predators as size grows, at
    any pace. With ``replicates = 0`` nothing is simulated.

    Args:
        kind: The kind of predator, in place of the study's. "search-image" stands in for the
            default, "full".
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``means`` and ``trajectories``.

    Example:
        >>> mimicry.large_size_limit("large-size").table
    """
    study = community_study(study, "The extended ODE")
    refuse_rules(study, "The large-size limit")
    refuse_evolving(study, "The large-size limit")
    refuse_random(study, "The large-size limit")
    study, notices = choose_kind(study, kind, "search-image")
    for point in study.points:
        own = community(point).predator.kind
        if own in WITHOUT_LEARNING:
            other = ", or measure how near learning comes with the convergence study"
            if community(point).predator.rule == "pavlovian":
                other = ""
            raise InputError(
                f'The extended ODE has no states for memory, so it is not the limit of "{own}" '
                f'predators. Use kind "{WITHOUT_LEARNING[own]}"{other}.'
            )
        check_span(community(point), point.settings.horizon)
    runs.check_memory(study.points)
    warn_of_cautions(study)
    with Question("The large-size limit", study, {}, out, workers, scheduler, progress) as question:
        theories = question.map("Equations", _solve, study.points)
        means: list[dict[str, Any]] = []
        courses = []
        simulated = runs.simulate(study.points, question)
        for point, (plain, extended, rest), own_runs in zip(
            study.points, theories, simulated, strict=True
        ):
            theory = _Theory(plain, Trajectory(*extended), rest)
            records = runs.survivors(point, own_runs, theory.extended.densities)
            means += _means(point, theory, records)
            courses.append(_trajectories(point, theory, runs.representative(records, point)))
        tables = {
            "means": pd.DataFrame(means),
            "trajectories": pd.concat(courses, ignore_index=True),
        }
        report = section(tables, study.keys)
        report.findings[:0] = notices
        absences_at(study.points).announce(report, tables.values())
        return question.answer(tables, report)
