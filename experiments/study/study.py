"""A validated study: a system, its parameter values, and the points at which to run it."""

import copy
import difflib
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from mimicry_abm.experiments.files import user_path
from mimicry_abm.experiments.study import (
    catalog,
    cautions,
    checks,
    design,
    display,
    predator_classes,
    report_keys,
    scenarios,
    units,
    written_out,
)
from mimicry_abm.experiments.study.keys import dotted
from mimicry_abm.experiments.study.layers import Layers
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import KEY, Classes, PredatorClass
from mimicry_abm.experiments.study.ranges import Range
from mimicry_abm.experiments.study.study_file import read_study
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.quantities import NUMBER, Quantity


def _read(source: Any) -> list[Mapping[str, Any]]:
    if isinstance(source, Study):
        return source._tables
    if isinstance(source, Mapping):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is a file, a preset's name or a dict, not {source!r:.60}.")
    name = str(source).strip().casefold()
    path = user_path(source)
    if os.path.isfile(path) or (os.path.exists(path) and name not in catalog.presets()):
        return [read_study(path)]
    if name in catalog.systems():
        return [{"system": name}]
    if name in catalog.presets():
        return [catalog.preset(name)]
    near = difflib.get_close_matches(name, catalog.presets(), n=1)
    advice = f"Did you mean {near[0]}?" if near else f"Presets: {', '.join(catalog.presets())}."
    raise InputError(f"{source} is neither a file nor a preset. {advice}")


def _classes_of(source: Any, given: PredatorClass = None) -> Classes:
    if given is not None:
        return predator_classes.read_classes(given)
    return source._classes if isinstance(source, Study) else {}


class Study:
    """What to run: a system, its values, and the points at which some of them differ.

    Args:
        source: A study file, the name of a preset, a dict laid out like a study file, or a study.
        predator_class: A subclass of `Rule` or of `Predator`, or a dict of them by name, as for
            `run`. The parameters that a class declares become keys, such as ``"predator.n"``.
        **keys: Keys and tables of a study file, which replace those of `source`.

    Attributes:
        system: The name of the system, such as ``"sun-ke"``.
        points: Every combination of the scenarios, the table of points and the sweep.
        keys: The columns of the results that tell the points apart: ``scenario``, and each key of
            the table of points or the sweep.
        names: The site of each point if the table of points names its rows, and otherwise None.
        ranges: For each key of ``[ranges]``, a named tuple of `low`, `high` and `log`.
        scenarios: For each scenario, the dotted keys that it states, with their values.
        control: The scenario, or the named row, with which the others are compared, or None.
        compared: The scenario or the named row of each point, if there is a control.
        crossed: Those of `keys` that are crossed with the scenarios, or with the named rows.
        title, focus, labels, units: As the study gives them, and otherwise None or empty.

    Raises:
        InputError: If a key or a value is wrong at any point. The message names it.

    Example:
        >>> Study("sun-ke", size=30, predator={"kind": "holling"}, sweep={"k": [0.3, 0.8]})
        <Study of sun-ke: 2 points × 32 replicates>
    """

    def __init__(
        self,
        source: Any = catalog.DEFAULT_SYSTEM,
        /,
        *,
        predator_class: PredatorClass = None,
        **keys: Any,
    ) -> None:
        self._build([*_read(source), keys], _classes_of(source, predator_class))

    def set(self, keys: Mapping[str, Any] | None = None, /, **more: Any) -> "Study":
        """Make a copy with other values. A key that is given one value is no longer varied.

        Args:
            keys: Keys and their values. A key may be dotted, as ``"predator.memory"`` is.
            **more: Further keys and tables, as for `Study`.

        Returns:
            The new study. This one is unchanged.

        Example:
            >>> Study("demo").set({"predator.memory": 2, "sweep.k": [0.3, 0.8]}, size=50).keys
            ['recognition', 'k']
        """
        classes = _classes_of(self, more.pop(KEY, None))
        return with_changes(self, [keys or {}, more], classes)

    def _build(self, tables: list[Mapping[str, Any]], classes: Classes) -> None:
        tables = [*tables, {"engine": "mesa"}] if predator_classes.need_mesa(classes) else tables
        layers = self._layers = Layers(tables, predator_classes.declared_keys(classes))
        self._tables, self._classes = layers.tables, classes
        self.system: str = layers.system
        self.points: list[Point]
        self.points, self._sources = design.all_points(layers, classes)
        self.scenarios: dict[str, dict[str, Any]] = {
            one.name: {dotted(path): value for path, value in one.stated().items()}
            for one in layers.scenarios
            if one.name
        }
        self.keys: list[str] = list(self.points[0].label)
        self.names: list[str] | None = [s.row.name for s in self._sources if s.row.name] or None
        self.ranges: dict[str, Range] = {layers.labels[p]: r for p, r in layers.ranges.items()}
        checks.check_ranges(layers, self.points)
        self._ends_of_ranges = design.ends_of_ranges(layers, classes)
        checks.check_idle_keys(layers, self.points)
        checks.check_stored_rows(self.points)
        self._read_report_keys()
        if self.units:
            units.check_given(self.units, layers, self.points, self._sources)

    def _read_report_keys(self) -> None:
        layers, species = self._layers, self.points[0].parameters.species
        given, rows = layers.report_keys, [row.name for row in layers.rows if row.name]
        self.title: str | None = report_keys.title(given)
        self.focus: list[str] = report_keys.focus(given, species)
        self.labels: dict[str, str] = report_keys.labels(given, species, layers.key_to_label)
        self.units: dict[str, str] = report_keys.units(given)
        self.control: str | None = report_keys.control(given, list(self.scenarios), rows)
        self.compared: list[str] | None = self.names if self.control else None
        apart = [layers.labels[path] for path in layers.rows[0].values] if rows else []
        if self.scenarios:
            self.compared = [point.label[scenarios.KEY] for point in self.points]
            apart = [scenarios.KEY]
        self.crossed: list[str] = [key for key in self.keys if key not in apart]

    def _with_classes(self, classes: Classes) -> "Study":
        """A copy, unchecked, in which the same classes have other descriptions or no code."""
        if not self._classes:
            return self
        study = copy.copy(self)
        study._classes, study.points = classes, []
        for point, source in zip(self.points, self._sources, strict=True):
            study.points.append(predator_classes.with_class(point, classes[source.predator_class]))
        return study

    def _full_key(self, key: str) -> str:
        """A key with its short form, such as ``k``, spelt out. Any other name is kept."""
        varied = {label: dotted(path) for path, label in self._layers.labels.items()}
        return varied.get(key) or self.points[0].parameters.short_keys().get(key, key)

    def varies(self, key: str) -> bool:
        """Tell whether a key is swept, is in the table of points, or is set by a scenario.

        Example:
            >>> Study(scenario={"small": {"size": 20}, "large": {}}).varies("size")
            True
        """
        stated = (one for changes in self.scenarios.values() for one in changes)
        return self._full_key(key) in {*map(self._full_key, self.keys), *stated}

    def label(self, name: str) -> str | None:
        """Give the words of ``[labels]`` for a species or a key, or None if it has none.

        Example:
            >>> Study(labels={"predator": "hawk"}).label("predator")
            'hawk'
        """
        if name in self.points[0].parameters.species:
            return self.labels.get(name)
        return self.labels.get(self._full_key(name))

    @cached_property
    def _quantities(self) -> dict[str, Quantity]:
        return units.quantities(self.points)

    def meaning(self, key: str) -> str:
        """Say in a few words what a numeric key of the community means. Others give no words.

        Example:
            >>> Study("sun-ke").meaning("prey.model.capacity")
            'carrying capacity'
        """
        quantity = self._quantities.get(self._full_key(key))
        return quantity.meaning if quantity else ""

    def unit(self, name: str, *, abstract: bool = False) -> str:
        """Give the unit of a key or a column, in the words of ``[units]``.

        Args:
            name: A dotted key, or a column such as ``time``, ``abm_mean`` or ``density_mimic``.
            abstract: Whether to say "unit of time" and "unit of area" if there is no ``[units]``.

        Returns:
            The words, which are empty for a pure number, and for a name that is not known.

        Example:
            >>> Study("hoverflies").unit("predator.search_rate")
            'ha per day'
        """
        if not (self.units or abstract):
            return ""
        if quantity := self._quantities.get(self._full_key(name)):
            dimension = quantity.dimension
        else:
            columns = units.dimensions_of_columns(self.points[0].parameters.species)
            dimension = columns.get(name, NUMBER)
        return dimension.unit(**(self.units or units.ABSTRACT))

    def _defaults_in_use(self) -> list[units.Default]:
        return units.defaults_in_use(self._layers, self.points, self._sources)

    def cautions(self) -> list[str]:
        """Find settings that are valid but easily misread. Every run issues them as warnings.

        Returns:
            A message for each, with its remedy.

        Example:
            >>> Study(start="initial", size=40).cautions()[0][:45]
            'Very few individuals: predator starts with 2,'
        """
        unused = (
            "Only `mimicry sensitivity` and `fit` use [ranges]. Here each key keeps its one value."
        )
        found = (text for point in self.points for text in point.parameters.cautions())
        return [
            *dict.fromkeys(found),
            *cautions.switched_off(self.points, list(map(dotted, self._layers.varied))),
            *cautions.switched_off_in_scenarios(self.points, self.scenarios),
            *cautions.varied_zeros([*self.points, *self._ends_of_ranges]),
            *cautions.few_individuals(self.points, self.units.get("area", "")),
            *cautions.drifting_seasons(self.points),
            *cautions.late_events(self.points, self.units.get("time", "")),
            *cautions.shadowed_parameters(self._classes, self._layers),
            *([unused] if self.ranges else []),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Write out the whole study, with its defaults filled in.

        Returns:
            A dict laid out like a study file, from which `Study` makes the same study. It
            holds no classes and, with ``[units]``, no default that is in other units.

        Example:
            >>> Study("sun-ke").to_dict()["predator"]["kind"]
            'full'
        """
        return written_out.as_dict(self)

    def to_toml(self) -> str:
        """Write out the whole study, as `to_dict` does.

        Returns:
            The text of a study file. A comment at its top names any `predator_class`.

        Example:
            >>> Study("kikuchi").to_toml().splitlines()[0]
            'system = "kikuchi"'
        """
        import tomli_w

        return written_out.classes_comment(self) + tomli_w.dumps(self.to_dict())

    def __repr__(self) -> str:
        replicates = self.points[0].settings.replicates
        points = "1 point" if len(self.points) == 1 else f"{len(self.points)} points"
        return f"<Study of {self.system}: {points} × {replicates} replicates>"

    def _repr_html_(self) -> str:
        return display.as_html(self)


def with_changes(source: Any, changes: list[Any], classes: Classes | None = None) -> Study:
    """A study with several tables of changes, checked only once all are applied."""
    study = object.__new__(Study)
    study._build([*_read(source), *changes], _classes_of(source) if classes is None else classes)
    return study


def warn_of_cautions(study: Study) -> None:
    """Issue the study's cautions as warnings, attributed to the caller's own caller."""
    for caution in study.cautions():
        warnings.warn(caution, stacklevel=3)


def as_study(study: Any, predator_class: PredatorClass = None) -> Study:
    """`study` itself, or the study that a file, a preset's name or a dict gives."""
    if isinstance(study, Study) and predator_class is None:
        return study
    return Study(study, predator_class=predator_class)
