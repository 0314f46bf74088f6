"""Refuse a study whose values are each valid, but which is too large or has no effect."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mimicry_abm.experiments.study import catalog, limits
from mimicry_abm.experiments.study.keys import Path, dotted
from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.point_table import Row
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.meanfield.errors import InputError


def check_engine(system: str, settings: Settings, parameters: Any) -> None:
    if not catalog.has_engine(system, settings.engine):
        raise InputError(f'engine = "{settings.engine}" cannot run {system}. Use engine = "numba".')
    if not settings.individuals:
        return
    rows = parameters.recorded_individuals(settings.size) * (settings.steps + 1)
    if rows > limits.INDIVIDUAL_ROWS_PER_RUN:
        raise InputError(
            f"individuals = true would record about {rows:.2g} rows in a run, and the limit "
            f"is {limits.INDIVIDUAL_ROWS_PER_RUN:,}. Raise record_every or lower size."
        )


def check_totals(point: Point, count: int) -> None:
    runs = count * point.settings.replicates
    if runs > limits.RUNS:
        raise InputError(
            f"replicates = {point.settings.replicates:,} makes {runs:,} runs, and the limit is "
            f"{limits.RUNS:,}. Lower replicates, or split the study."
        )
    check_column_names(point)


def check_column_names(point: Point) -> None:
    names = [*point.parameters.species, *point.observables]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"prey.{name}: rename this species, as a column has its name.")


def check_stored_rows(points: list[Point]) -> None:
    rows = sum(point.kept_rows() * (1 + point.stored_classes) for point in points)
    if rows > limits.ROWS:
        raise InputError(
            f"The study would store {rows:.2g} rows of trajectories, and the limit is "
            f"{limits.ROWS:,}. Raise record_every, or set keep_trajectories = 10."
        )


def check_ranges(layers: Layers, points: list[Point]) -> None:
    """Refuse to sample the starting k of a mimic that evolves, or may at some sampled point."""
    for name in getattr(points[0].parameters, "mimics", ()):
        evolves = name in points[0].evolving_in_study or ("prey", name, "mutation") in layers.ranges
        if evolves and (path := ("prey", name, "k")) in layers.ranges:
            raise InputError(
                f"ranges.{layers.labels[path]} cannot be sampled, as {name} evolves and must start "
                "in one of its classes. Move this k to [sweep], or set its mutation to 0."
            )


def check_idle_keys(layers: Layers, points: list[Point]) -> None:
    """Refuse a key that the user changed or swept, if it has no effect wherever it is changed."""
    _check_idle([*layers.changed(), *layers.varied, *layers.ranges], points, "")
    for scenario in layers.scenarios:
        if scenario.changes:
            own = [point for point in points if point.scenario[0] == scenario.name]
            _check_idle(scenario.changes, own, f"{scenario.origin}: ")


def _check_idle(paths: Iterable[Path], points: list[Point], where: str) -> None:
    idle = {dotted(path[:length]): path for path in paths for length in range(1, len(path) + 1)}
    reasons = {}
    for point in points:
        if idle:
            reasons = point.parameters.idle_keys()
            idle = {key: path for key, path in idle.items() if key in reasons}
    for key, why in reasons.items():
        if key in idle:
            raise InputError(f"{where}{dotted(idle[key])} has no effect, because {why}. Remove it.")


def check_scenarios_differ(points: Mapping[str, Point], classes: Mapping[str, str]) -> None:
    """`points` and `classes` hold the first point and any class of each scenario, by its name."""
    if len(points) < 2:
        return
    seen: dict[tuple[Any, ...], str] = {}
    for name, point in points.items():
        values = replace(point, scenario=()).name, classes.get(name)
        if (other := seen.setdefault(values, name)) != name:
            raise InputError(
                f"The scenarios {other!r} and {name!r} have the same values, and would give the "
                "same runs twice. Remove one, or state how it differs from the study."
            )


def repeated(point: Point, first: Row, second: Row) -> InputError:
    where = f" ({first.origin} and {second.origin})" if first is not second else ""
    if first.name != second.name:
        return InputError(
            f"The sites {first.name} and {second.name} have the same values{where}, and would give "
            "the same runs twice. Keep one row with both names, or add a column seed with a "
            "different number for each site."
        )
    return InputError(
        f"The point {point.describe()} is in the study twice{where}, and would give the same runs "
        "twice. Remove one, and raise replicates for more runs."
    )
