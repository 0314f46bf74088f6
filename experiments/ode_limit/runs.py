"""Simulate points, and solve the equations that they tend to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.analysis.statistics.estimates import FEWEST
from mimicry_abm.analysis.statistics.intervals import too_few
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Runner, Runs
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.large_size.extended import solve_extended
from mimicry_abm.meanfield.ode.solver import integrate_changing
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.system import Floats

MOST_VALUES = 200_000_000  # recorded values held in memory


def intact(point: Point, runs: Runs, limit: Floats) -> NDArray[np.bool_]:
    """Whether each run finished and, removals apart, kept every species that `limit` keeps."""
    extinct = absence_at(point).unplanned(runs.extinct)
    persists = limit[-1] >= point.parameters.extinct_density
    return runs.finished & np.isnan(extinct[:, persists]).all(axis=1)


def survivors(point: Point, runs: Runs, limit: Floats) -> Floats:
    """The records of the `intact` runs."""
    return runs.records[intact(point, runs, limit)]


def representative(kept: Floats, point: Point) -> Floats:
    """The runs in `kept`, or none if they are too few of the point's to stand for them all."""
    return kept[:0] if too_few(len(kept), point.settings.replicates) else kept


def need_replicates(points: Sequence[Point], question: str) -> None:
    fewest = min(point.settings.replicates for point in points)
    if fewest < FEWEST:
        raise InputError(
            f"replicates = {fewest} is too few: {question} compares simulations. Use {FEWEST} or "
            "more."
        )


def check_memory(points: Sequence[Point]) -> None:
    values = sum(
        point.settings.replicates * len(point.times) * len(point.parameters.columns)
        for point in points
    )
    if values > MOST_VALUES:
        raise InputError(
            f"The runs would hold {values:.2g} recorded values, and the limit is {MOST_VALUES:,}. "
            "Raise record_every, or use fewer replicates or points."
        )


def simulate(points: Sequence[Point], runner: Runner) -> list[Runs]:
    """Every replicate of each point, with its records."""
    check_memory(points)
    requests = [(point, np.arange(point.settings.replicates)) for point in points]
    return runner.replicates(requests, records=True)


def plain_path(point: Point, stop: Stop) -> Floats:
    """The densities of the system's own equations, [time, species]."""
    return point.parameters.solve(point.times, stop)[:, : len(point.parameters.species)]


def limit_path(point: Point, stop: Stop) -> Floats:
    """The densities that runs tend to as size grows, if their predators do not learn."""
    parameters = point.parameters
    if not isinstance(parameters, Parameters):
        return plain_path(point, stop)
    start = parameters.starting_densities(stop)
    if parameters.predator.kind != "holling":
        return solve_extended(parameters, start, point.times, stop).densities
    if parameters.evolving:  # whose scheme is the exact one already
        return plain_path(point, stop)
    exact = parameters.model_copy(update={"scheme": "exact"})
    return integrate_changing(exact, start, point.times, stop)[:, : len(start)]
