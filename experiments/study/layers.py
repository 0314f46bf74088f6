"""Merge a system's defaults, a study file and later changes into one set of values.

Each of them is a layer: a table laid out like a study file, which overrides those before it.
"""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from mimicry_abm.experiments.study import catalog, ranges, report_keys, scenarios, sweep
from mimicry_abm.experiments.study.keys import Path, dotted, folded, leaves, nested, split
from mimicry_abm.experiments.study.point_table import PointTable, Row, load_points
from mimicry_abm.experiments.study.scenarios import Scenario
from mimicry_abm.experiments.study.schema import ENVIRONMENT, REPORT_KEYS, STRUCTURE, Schema, noun
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.meanfield.errors import InputError

_NOT_VARIED = {
    "replicates": "a larger number only adds runs to those of a smaller one",
    "role": "it changes the columns of the results",
    "keep_trajectories": "it changes no result",
    "individuals": "it changes no result",
}
#: The keys of a variation that hold a list.
LISTS = ("keys", "factors", "lengths")


def _section(key: Any) -> str:
    return folded(split(key)[0])


def _snapshot(table: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that no later change to a file or to the caller's objects can reach."""
    kept: dict[str, Any] = {}
    for key, value in table.items():
        if folded(key) == "points":
            kept[key] = load_points(value)
        elif folded(key) == "sweep":
            kept[key] = dict(sweep.entries({} if value is None else value))
        else:
            kept[key] = copy.deepcopy(value)
    return kept


class Layers:
    """The fixed values, scenarios, sweep, table of points and ranges that some layers give."""

    def __init__(
        self, tables: Sequence[Mapping[str, Any]], declared: Mapping[str, Any] | None = None
    ) -> None:
        self.tables: list[Mapping[str, Any]] = [_snapshot(table) for table in tables if table]
        named = [v for table in self.tables for k, v in table.items() if folded(k) == "system"]
        self.system = catalog.system_name(named[-1] if named else catalog.DEFAULT_SYSTEM)
        self.parameter_class = catalog.parameter_class(self.system)
        self.schema = Schema(self.system, Settings, self.parameter_class)
        self.schema.declared = declared or {}
        self.values: dict[Path, Any] = {}
        self.removed: list[Path] = []  # species of the preset that the study takes out
        self.sweep: dict[Path, list[Any]] = {}
        self.rows = [Row("", {})]
        self.ranges: dict[Path, ranges.Range] = {}
        self.labels: dict[Path, str] = {}  # what the results call each varied key
        self.report_keys: dict[Path, Any] = {}  # unchecked
        self._scenarios: scenarios.Written = {}
        self._given: set[Path] = set()
        self._apply(catalog.preset(self.system))
        for name in self.schema.declared:  # our default is not that of the class's parameter
            self.values.pop(("predator", name), None)
        self._defaults, self._given = dict(self.values), set()
        for table in self.tables:
            self._apply(table)
        for path in self.sweep:
            if path in self.rows[0].values:
                raise InputError(f"{dotted(path)} is in both sweep and points. Remove one.")
        self.scenarios = self._all_scenarios() or [Scenario("", self.values)]
        if not self._scenarios:
            self.rows = [row._replace(name=row.name or row.scenario) for row in self.rows]

    @property
    def varied(self) -> list[Path]:
        return [*self.rows[0].values, *self.sweep]

    def gives(self, path: Path, scenario: Scenario | None = None) -> bool:
        """Whether the study itself gives this key a value, even if that is the default."""
        if path in self.varied:
            return True
        if scenario is None:
            return path in self._given and path in self.values
        return path in scenario.values and (path in self._given or path in scenario.changes)

    def key_to_label(self, written: str) -> str | None:
        """The full key that an entry of ``[labels]`` names, or None if its event was removed."""
        if folded(written) in (scenarios.KEY, scenarios.CLASS, "site"):
            return folded(written)
        path = self._resolve([written])
        if not self.schema.is_named_table(path[:2]):
            return dotted(path)
        known = [*self.varied, *self.values, *(p for one in self.scenarios for p in one.values)]
        if any(other[:2] == path[:2] for other in known):
            return dotted(path)
        if path[0] in ENVIRONMENT and path[1] in self.schema.names[path[0]]:
            return None
        raise InputError(f"It has no {noun(path[0])} {path[1]}.")

    def changed(self) -> list[Path]:
        """The keys whose values are not their defaults."""
        return [
            path
            for path, value in self.values.items()
            if value not in (self._defaults.get(path), self.schema.default(path))
        ]

    def _apply(self, table: Mapping[str, Any]) -> None:
        plain = list(leaves({k: v for k, v in table.items() if _section(k) not in STRUCTURE}))
        given: set[Path] = set()
        # Events, and short keys such as k, refer to the species, so the species are read first.
        for written, value in sorted(plain, key=lambda leaf: self._refers_to_species(leaf[0])):
            path = self._resolve(written)
            if path in given:
                raise InputError(f"{dotted(path)} is given twice. Remove one.")
            given.add(path)
            self._set(path, value)
        self._given |= given
        for key, value in sorted(table.items(), key=lambda item: _section(item[0]) == "ranges"):
            section, whole = _section(key), folded(key) in STRUCTURE
            if section in ("sweep", "ranges") and not whole:
                value = {key.partition(".")[2]: value}
            if section == "sweep":
                self.sweep = {} if whole else self.sweep
                self._add_to_sweep(value)
            elif section == "ranges":
                self.ranges = {} if whole else self.ranges
                self._add_to_ranges({} if value is None else value)
            elif section == "scenario":
                had_some = bool(self._scenarios)
                scenarios.add_layer(self._scenarios, key, value)
                if had_some and not self._scenarios and "control" not in map(folded, table):
                    self.report_keys.pop(("control",), None)  # it named one of them
            elif section in REPORT_KEYS:
                report_keys.add_layer(self.report_keys, key, value)
            elif section in STRUCTURE and not whole:
                raise InputError(f"{key} is not a key. Did you mean {section}?")
            elif section == "points":
                self._set_points(value)

    def _all_scenarios(self) -> list[Scenario]:
        """They come after every layer, so that they differ from the study as it ends up."""
        found = []
        for name, tables in self._scenarios.items():
            try:
                found.append(self._scenario(name, tables))
            except InputError as error:
                raise InputError(f"scenario.{name}: {error}") from None
        every = scenarios.environment_of([*self.values, *(p for one in found for p in one.values)])
        found = [
            replace(one, lacks=frozenset(every - scenarios.environment_of(one.values)))
            for one in found
        ]
        if found:
            places = {"points": self.rows[0].values, "sweep": self.sweep, "ranges": self.ranges}
            scenarios.check_varied(found, {p: where for where in places for p in places[where]})
        return found

    def _scenario(self, name: str, written: Sequence[Mapping[str, Any]]) -> Scenario:
        tables, predator_class = scenarios.without_class(written)
        own = copy.copy(self)
        own.values, own.removed, own._given = dict(self.values), [], set()
        own.sweep, own.rows, own.ranges = {}, [Row("", {})], {}
        for table in tables:
            for section in map(_section, table):
                if section in STRUCTURE:
                    raise InputError(
                        f"{section} belongs to the whole study. Move it out of the scenario; in a "
                        "study file, a single key goes above the first [table]."
                    )
            own._apply(table)
        scenarios.check_species(self.values, own.values)
        for path in own._given:
            if path in own.values and own.values[path] != self.values.get(path):
                self._check_can_vary(path)
        changes = dict.fromkeys(scenarios.removals(self.values, own.values), False)
        changes |= {path: value for path, value in own.values.items() if path in own._given}
        return Scenario(name, own.values, changes, predator_class)

    def _refers_to_species(self, written: Sequence[str]) -> bool:
        return not self.schema.is_top_level(written[0]) or _section(written[0]) in ENVIRONMENT

    def _resolve(self, written: Sequence[str]) -> Path:
        if not self.schema.is_top_level(written[0]):
            self._find_short_keys()
        path = self.schema.resolve(written)
        if self.schema.holds_keys(path[:-1]) and "." not in path[-1]:
            try:
                return (*path[:-1], dotted(self._resolve(path[-1:])))
            except InputError as error:
                raise InputError(f"{dotted(path[:-1])}: {error}") from None
        return path

    def _find_short_keys(self) -> None:
        """Mutation is left out, since k may yet be set to one of the classes that it needs."""
        others = (*Settings.model_fields, *ENVIRONMENT)
        own = {
            path: value
            for path, value in self.values.items()
            if path[0] not in others
            and not self.schema.is_declared(path)
            and (path[0], *path[2:]) != ("prey", "mutation")
        }
        try:
            short = self.parameter_class.model_validate(nested(own)).short_keys()
        except ValidationError as error:
            raise InputError(self.schema.explain(error)) from None
        self.schema.short = {key: self.schema.resolve([full]) for key, full in short.items()}

    def _set(self, path: Path, value: Any) -> None:
        if value is False and self.schema.is_named_table(path):
            self._remove(path)
            return
        if self.schema.is_table(path) and not (isinstance(value, Mapping) and not value):
            if path[0] in ENVIRONMENT and len(path) < 3:
                raise InputError(
                    f"{dotted(path)} is a table. Each {path[0]} has a name of your choice, and its "
                    f"keys go under [{path[0]}.NAME]."
                )
            raise InputError(f"{dotted(path)} is a table. Set one of its keys instead.")
        self.schema.learn(path)
        self.values[path] = self.schema.clean(path, value)
        if value is False and path[0] in ENVIRONMENT:
            del self.values[path]  # so that rate can replace at, or lengths replace every
        self._stop_varying([path])

    def _stop_varying(self, paths: Collection[Path]) -> None:
        for path in paths:
            self.sweep.pop(path, None)
            self.ranges.pop(path, None)
            if path in self.rows[0].values:
                for row in self.rows:
                    del row.values[path]
        if not self.rows[0].values:
            self.rows = [Row("", {})]

    def _remove(self, table: Path) -> None:
        """Take out a species, an event or a variation."""
        varied = [*self.varied, *self.ranges] if table[0] in ENVIRONMENT else []
        inside = [path for path in (*self.values, *varied) if path[: len(table)] == table]
        if not inside:
            names = self.schema.names[table[0]]
            advice = catalog.suggestion(table[-1], names) if names else "The study has none."
            raise InputError(f"{dotted(table)} = false removes no {noun(table[0])}. {advice}")
        if any(path[: len(table)] == table for path in self._defaults):
            self.removed.append(table)
        self.values = {path: value for path, value in self.values.items() if path not in inside}
        self._stop_varying([path for path in inside if path in varied])

    def _check_can_vary(self, path: Path) -> None:
        if path[-1] in _NOT_VARIED and not self.schema.ends_in_name(path):
            raise InputError(
                f"{dotted(path)} cannot be varied within a study, as {_NOT_VARIED[path[-1]]}. "
                "Give it one value."
            )

    def _varied_path(self, written: str) -> Path:
        if folded(written) == "system":
            raise InputError("system cannot be varied within a study. Run one study for each.")
        path = self._resolve([written])
        self._check_can_vary(path)
        if path[0] == "variation" and len(path) == 3 and path[2] in LISTS:
            raise InputError(
                f"{dotted(path)} cannot be varied in this way, as it holds a list. Make a "
                "[scenario.NAME] for each list."
            )
        if self.schema.is_table(path):
            raise InputError(f"{dotted(path)} is a table. Vary one of its keys instead.")
        self.labels[path] = dotted(path) if self.schema.is_top_level(written) else folded(written)
        if self.schema.holds_keys(path[:-1]) and folded(split(written)[-2]) == "set":
            short = folded(split(written)[-1])
            self.labels[path] = dotted((*path[:-1], short if "." not in short else path[-1]))
        return path

    def _varied_value(self, path: Path, value: Any) -> Any:
        value = self.schema.clean(path, value)
        if isinstance(value, list) and self.schema.allows(path, list):
            raise InputError(
                f"{dotted(path)} takes one time at each point when varied, not {value!s:.60}. "
                "Make an event for each time."
            )
        return value

    def _distinct(self, entries: Iterator[tuple[str, Any]], verb: str) -> dict[Path, Any]:
        found = {}
        for written, value in entries:
            if (path := self._varied_path(written)) in found:
                raise InputError(f"{dotted(path)} is {verb} twice. Remove one.")
            found[path] = value
        return found

    def _add_to_sweep(self, table: Mapping[str, Any]) -> None:
        for path, values in self._distinct(sweep.entries(table), "swept").items():
            self.sweep[path] = [self._varied_value(path, value) for value in values]
            self.ranges.pop(path, None)

    def _add_to_ranges(self, table: Any) -> None:
        if not isinstance(table, Mapping):
            raise InputError("ranges must be a table, such as k = { from = 0.2, to = 0.8 }.")
        entries = sweep.flattened(table, ranges.PARTS)
        for path, given in self._distinct(entries, "in ranges").items():
            key = f"ranges.{self.labels[path]}"
            if not self.schema.allows(path, float) or path in (("horizon",), ("record_every",)):
                raise InputError(
                    f"{key}: this key cannot take every number between two ends. Put it under "
                    "[sweep] instead."
                )
            if path in self.varied:
                where = "sweep" if path in self.sweep else "points"
                raise InputError(f"{self.labels[path]} is in both ranges and {where}. Remove one.")
            self.ranges[path] = ranges.read_range(key, given)

    def _set_points(self, table: PointTable | None) -> None:
        rows = table.rows(self._varied_path) if table else [Row("", {})]
        self.rows = [
            row._replace(
                values={path: self._varied_value(path, v) for path, v in row.values.items()}
            )
            for row in rows
        ]
        for path in self.rows[0].values:
            self.ranges.pop(path, None)
