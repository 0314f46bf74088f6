"""A checked study as the tables of a study file, from which the same study can be made."""

import textwrap
from typing import TYPE_CHECKING, Any

from mimicry_abm.abm.own.declarations import RESERVED_TRAITS
from mimicry_abm.experiments.study import predator_classes, scenarios, units
from mimicry_abm.experiments.study.keys import Path, leaves, nested
from mimicry_abm.meanfield.community import PredatorTraits

if TYPE_CHECKING:
    from mimicry_abm.experiments.study.study import Study


def as_dict(study: "Study") -> dict[str, Any]:
    layers = study._layers
    fixed = _fixed_values(study)
    removed = [gone for gone in layers.removed if all(p[: len(gone)] != gone for p in fixed)]
    named: dict[str, Any] = {"title": study.title, "focus": list(study.focus)}
    named |= {"control": study.control, "units": dict(study.units), "labels": dict(study.labels)}
    tables: dict[str, Any] = {"system": study.system}
    tables |= {key: value for key, value in named.items() if value}
    tables |= nested(fixed | dict.fromkeys(removed, False))
    if study.scenarios:
        tables[scenarios.KEY] = {one.name: nested(one.stated()) for one in layers.scenarios}
    tables["sweep"] = {
        key: list(dict.fromkeys(point.label[key] for point in study.points))
        for key in (layers.labels[path] for path in layers.sweep)
    }
    if rows := _rows(study):
        tables["points"] = rows
    if study.ranges:
        tables["ranges"] = {key: ends.as_table() for key, ends in study.ranges.items()}
    return tables


def classes_comment(study: "Study") -> str:
    """A study file cannot hold a user's classes, and without them it is another model."""
    lines = []
    for name, own in study._classes.items():
        if not own.built_in:
            known = getattr(own.rule, "name", None) or getattr(own.code, "__name__", None)
            stored = (own.description or "").removeprefix(f"{name}: ").partition(" (")[0]
            words = ": ".join(filter(None, [name, known or stored or "a subclass of Predator"]))
            if own.rule:
                words += ", which replaces predator.rule and the keys of learning that it lacks"
            values = own.rule.values if own.rule else own.parameters
            if own.stored and not own.rule:  # it has a list of the values that each parameter took
                values = {key: taken[0] for key, taken in values.items() if len(taken) == 1}
            stated = "; ".join(f"{key} = {value!r:.60}" for key, value in values.items())
            lines.append(f"{words}." + (f" Unless set below: {stated}." if stated else ""))
    if lines:
        lines.insert(0, "This is another model unless you give predator_class, in Python:")
    return "".join(f"# {part}\n" for line in lines for part in textwrap.wrap(line, 96))


def _fixed_values(study: "Study") -> dict[Path, Any]:
    """The first point's values with their defaults, less whatever its scenario changes."""
    layers, first, scenario = study._layers, study.points[0], study._sources[0].scenario
    whole = first.settings.model_dump() | first.parameters.model_dump(exclude_none=True)
    if "predator" in whole:
        # A class may declare the name of a later key, and would take our default for its own value.
        for key in PredatorTraits.model_fields.keys() - RESERVED_TRAITS:
            if not layers.gives(("predator", key)):
                whole["predator"].pop(key, None)
        predator_classes.put_values(whole["predator"], study._classes, first.predator_values)
    values = dict(leaves(whole))
    if study.units:  # an unused default would pass for the user's own value once it was used
        for path, value, quantity in units.numbers(first):
            if value and units.depends_on_units(path, quantity) and not layers.gives(path):
                values.pop(path, None)
    changed = {*scenario.changes, *scenarios.environment_of(scenario.changes)}

    def is_changed(path: Path) -> bool:
        return path in changed or path[:2] in changed

    values = {path: value for path, value in values.items() if not is_changed(path)}
    values |= {path: value for path, value in layers.values.items() if is_changed(path)}
    return {path: value for path, value in values.items() if path not in layers.varied}


def _rows(study: "Study") -> list[dict[str, Any]]:
    """The table of points, with each value as the results have it."""
    layers = study._layers
    keys = [layers.labels[path] for path in layers.rows[0].values]
    if not keys:
        return []
    if study.scenarios and layers.rows[0].scenario is not None:
        keys.insert(0, scenarios.KEY)
    rows = {}
    for point, source in zip(study.points, study._sources, strict=True):
        name = {"name": source.row.name} if source.row.name else {}
        rows[source.row.origin] = name | {key: point.label[key] for key in keys}
    return list(rows.values())
