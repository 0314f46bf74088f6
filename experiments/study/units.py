"""The units of a study's keys and columns, and the defaults that must not slip in beside them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mimicry_abm.experiments.study.design import Source
from mimicry_abm.experiments.study.keys import Path, dotted, folded, leaves
from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.quantities import (
    AREA,
    DENSITY,
    NUMBER,
    TIME,
    Dimension,
    Quantity,
    quantities_of,
)

#: The words for a study that has no ``[units]``.
ABSTRACT = {"time": "unit of time", "area": "unit of area"}

_COLUMNS = {
    TIME: "time",
    AREA: "safe_size unsafe_size",
    DENSITY: (
        "density mean ode_mean ode_min ode_max abm_mean abm_low abm_high abm_mean_all "
        "expected_minimum expected_minimum_low expected_minimum_high environment_mean "
        "environment_mean_low environment_mean_high"
    ),
}
# These are followed by a species, as in mean_mimic.
_COLUMNS_OF_SPECIES = {
    TIME: "extinct environment_extinct",
    DENSITY: "density mean final min max initial lowest environment_mean belief mean_belief",
}


class Default(NamedTuple):
    """A number that some point uses, although the study does not give it."""

    path: Path
    value: float
    quantity: Quantity


def dimensions_of_columns(species: Sequence[str]) -> dict[str, Dimension]:
    found = {name: dimension for dimension, names in _COLUMNS.items() for name in names.split()}
    for dimension, statistics in _COLUMNS_OF_SPECIES.items():
        found |= {f"{one}_{name}": dimension for one in statistics.split() for name in species}
    return found


def quantities(points: Sequence[Point]) -> dict[str, Quantity]:
    """By dotted key, for every scenario. Points of one scenario have the same keys."""
    found = quantities_of(Settings)
    for point in {point.scenario[:1]: point for point in points}.values():
        found |= point.parameters.quantities()
    return found


def numbers(point: Point) -> Iterator[tuple[Path, Any, Quantity]]:
    """Each key of a point that holds numbers, with its value and what it measures."""
    known = quantities([point])
    tables = point.settings.model_dump() | point.parameters.model_dump(exclude_none=True)
    for path, value in leaves(tables):
        if dotted(path) in known:
            yield path, value, known[dotted(path)]


def depends_on_units(path: Path, quantity: Quantity) -> bool:
    """`pace` and `value` are pure numbers, but their defaults suit only the papers' units."""
    is_value = path[0] == "prey" and path[2:] == ("value",)
    return quantity.dimension != NUMBER or is_value or path == ("predator", "pace")


def _unused_keys(point: Point) -> list[str]:
    """Those that have no effect, and those for which a user's `Rule` has a default of its own."""
    parameters = point.parameters
    rule = parameters.predator.own_rule if isinstance(parameters, Community) else None
    replaced = [f"predator.{folded(name)}" for name in rule.values] if rule else []
    return [*parameters.idle_keys(), *parameters.dormant_keys(), *replaced]


def defaults_in_use(
    layers: Layers, points: Sequence[Point], sources: Sequence[Source]
) -> list[Default]:
    """Those that are not zero."""
    found: dict[Path, Default] = {}
    seen = set()
    for point, source in zip(points, sources, strict=True):
        unused = frozenset(_unused_keys(point))
        if (source.scenario.name, unused) in seen:
            continue
        seen.add((source.scenario.name, unused))
        for path, value, quantity in numbers(point):
            if value and dotted(path) not in unused and not layers.gives(path, source.scenario):
                found.setdefault(path, Default(path, value, quantity))
    return list(found.values())


def check_given(
    units: Mapping[str, str], layers: Layers, points: Sequence[Point], sources: Sequence[Source]
) -> None:
    """Refuse a study with ``[units]`` that leaves any key to a default in the papers' units."""
    if not points[0].parameters.quantities():
        raise InputError(
            f"{layers.system} has no [units], as it keeps those of its paper. Remove the table."
        )
    defaults = defaults_in_use(layers, points, sources)
    missing = [one for one in defaults if depends_on_units(one.path, one.quantity)]
    if not missing:
        return
    lines = [
        "The study has [units], and our defaults are in abstract ones. Give each of these keys a "
        "value:"
    ]
    for path, _, quantity in missing:
        unit = quantity.dimension.unit(**units) or "no unit"
        lines.append(f"  {dotted(path)} ({unit}): {quantity.meaning}")
    if any(one.path == ("predator", "pace") for one in missing):
        lines.append("With pace = 1, each simulated predator is one real animal.")
    for name in dict.fromkeys(one.path[1] for one in missing if one.path[0] == "prey"):
        if not any(path[:2] == ("prey", name) and layers.gives(path) for path in layers.values):
            lines.append(f"If you have no prey called {name}, write {name} = false under [prey].")
    raise InputError("\n".join(lines))
