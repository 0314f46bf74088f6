"""A study's points: its scenarios, crossed with its table of points, its sweep and its classes."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from pydantic import ValidationError

from mimicry_abm.experiments.study import checks, limits, predator_classes, scenarios
from mimicry_abm.experiments.study.catalog import suggestion
from mimicry_abm.experiments.study.keys import Path, nested, spelt
from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.point_table import Row
from mimicry_abm.experiments.study.predator_classes import Classes
from mimicry_abm.experiments.study.scenarios import Scenario
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.meanfield.errors import InputError


class Source(NamedTuple):
    """The scenario, the row of the table of points and the class from which a point comes."""

    scenario: Scenario
    row: Row
    predator_class: str


def all_points(layers: Layers, classes: Classes) -> tuple[list[Point], list[Source]]:
    chosen = scenarios.class_names(layers.scenarios, classes)
    crossed = {} if chosen else classes
    rows = list(_rows_of_scenarios(layers))
    count = len(rows) * math.prod(map(len, layers.sweep.values())) * (len(crossed) or 1)
    if count > limits.POINTS:
        raise InputError(
            f"The study has {count:,} points, and the limit is {limits.POINTS:,}. Use fewer "
            "values, or split the study."
        )
    points: list[Point] = []
    sources: list[Source] = []
    seen: dict[tuple[Any, ...], Row] = {}
    first_of_scenario: dict[str, Point] = {}
    combinations = itertools.product(rows, itertools.product(*layers.sweep.values()))
    for (scenario, row), values in combinations:
        swept = dict(zip(layers.sweep, values, strict=True))
        point = _point(layers, classes, scenario, row.values | swept, row.origin)
        if not points:
            checks.check_totals(point, count)
        if (label := tuple(point.label.values())) in seen:
            raise checks.repeated(point, seen[label], row)
        seen[label] = row
        first_of_scenario.setdefault(scenario.name, point)
        own = {chosen[scenario.name]: classes[chosen[scenario.name]]} if chosen else crossed
        for name, each in zip(own or [""], _with_classes(point, own, scenario), strict=True):
            points.append(replace(each, label=point.label) if chosen else each)
            sources.append(Source(scenario, row, name))
    checks.check_scenarios_differ(first_of_scenario, chosen)
    return _with_evolving(points), sources


def _with_evolving(points: list[Point]) -> list[Point]:
    """The points, each told which mimics evolve at any of them."""
    evolving = {name for point in points for name in getattr(point.parameters, "evolving", ())}
    if not evolving:
        return points
    names = tuple(name for name in points[0].parameters.species if name in evolving)
    points = [replace(point, evolving_in_study=names) for point in points]
    checks.check_column_names(points[0])
    return points


def _with_classes(point: Point, classes: Classes, scenario: Scenario) -> list[Point]:
    try:
        return list(predator_classes.for_each_class(point, classes))
    except InputError as error:
        if not scenario.origin:
            raise
        raise InputError(f"{scenario.origin}: {error}") from None


def _rows_of_scenarios(layers: Layers) -> Iterator[tuple[Scenario, Row]]:
    """Every scenario with every row, unless the table of points gives each row its scenario."""
    by_name = {scenario.name: scenario for scenario in layers.scenarios}
    if "" in by_name or layers.rows[0].scenario is None:
        if len(by_name) * len(layers.rows) > limits.POINTS:
            raise InputError(f"The study has over {limits.POINTS:,} points. Split it.")
        yield from itertools.product(layers.scenarios, layers.rows)
        return
    for row in layers.rows:
        if (name := spelt(row.scenario, by_name)) is None:
            advice = suggestion(str(row.scenario), by_name)
            raise InputError(f"{row.origin}: {row.scenario!r} is no scenario. {advice}")
        yield by_name[name], row


def ends_of_ranges(layers: Layers, classes: Classes) -> list[Point]:
    """Each scenario's first point, with each key of ``[ranges]`` in turn at each of its ends."""
    first = layers.rows[0].values | {path: values[0] for path, values in layers.sweep.items()}
    return [
        _point(layers, classes, scenario, first | {path: end}, f"ranges.{layers.labels[path]}")
        for scenario in layers.scenarios
        for path, (low, high, _) in layers.ranges.items()
        for end in (low, high)
    ]


def _point(
    layers: Layers, classes: Classes, scenario: Scenario, varied: dict[Path, Any], origin: str
) -> Point:
    keys = nested(scenario.values | {p: value for p, value in varied.items() if scenario.has(p)})
    shared = {key: keys.pop(key) for key in Settings.model_fields if key in keys}
    try:
        own = predator_classes.take_values(keys.get("predator", {}), classes)
        settings = Settings.model_validate(shared)
        parameters = layers.parameter_class.model_validate(keys)
        parameters.check_scale(settings.size, settings.record_every)
        parameters.check_horizon(settings.horizon)
        checks.check_engine(layers.system, settings, parameters)
    except (ValidationError, InputError) as error:
        text = layers.schema.explain(error) if isinstance(error, ValidationError) else str(error)
        raise InputError(": ".join(filter(None, [scenario.origin, origin, text]))) from None
    label: dict[str, Any] = {scenarios.KEY: scenario.name} if scenario.name else {}
    ignored = []
    for path in layers.varied:
        value: Any = varied[path]
        if scenario.has(path):
            value = settings if path[0] in shared else parameters
            value = {"predator": own} if layers.schema.is_declared(path) else value
            for key in path:
                value = value[key] if isinstance(value, dict) else getattr(value, key)
        else:
            with suppress(TypeError, ValueError):  # a scenario that has the key refuses these
                value = float(value)
            ignored.append(value)
        whole = isinstance(value, float) and value.is_integer()
        label[layers.labels[path]] = int(value) if whole else value
    named = (scenario.name, *ignored) if scenario.name else ()
    return Point(layers.system, label, parameters, settings, predator_values=own, scenario=named)
