"""Arrange a study's points along one key, so that they can be drawn and described as series."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.presentation import subject
from mimicry_abm.analysis.statistics.tables import SCENARIO, SITE, Tables

MOST_SERIES = 12
_NAMED = (SITE, SCENARIO)  # keys whose values speak for themselves


def shown(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def with_site(label: Mapping[str, Any]) -> Mapping[str, Any]:
    """The label with its site's name in place of that site's keys, if it has them all."""
    keys, sites = subject.current().site_keys, subject.current().sites
    name = sites.get(tuple(label.get(key) for key in keys))
    return label if name is None else {SITE: name} | {k: label[k] for k in label if k not in keys}


def with_sites(table: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """As `with_site`, for a table and the keys that tell its rows apart."""
    labels = [with_site(label) for label in table[list(keys)].to_dict("records")]
    if not labels or not all(SITE in label for label in labels):
        return table, list(keys)
    return table.assign(**{SITE: [label[SITE] for label in labels]}), list(labels[0])


def described(label: Mapping[str, Any], written: Callable[[str], str] = subject.label) -> str:
    """Words such as "k = 0.5", with each key as `written`. A site or scenario is only named."""
    return ", ".join(
        shown(value)
        if key in _NAMED
        else f"{written(key)} = {subject.with_unit(shown(value), key)}"
        for key, value in with_site(label).items()
    )


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


@dataclass(frozen=True)
class Series:
    """Points that differ only in the key along the axis, in order along it."""

    label: dict[str, Any]  # the other keys
    key: str  # empty if the study has one point
    values: pd.Series  # by point

    @property
    def points(self) -> pd.Index:
        return self.values.index

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "if"

    def where(self, chosen: pd.Series) -> str:
        """Words such as " at k = 0 to 0.2 and 0.9" for the chosen points."""
        if not self.key:
            return ""
        positions = np.flatnonzero(chosen.loc[self.points])
        stretches = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
        words = []
        for stretch in stretches:
            names = [shown(value) for value in self.values.iloc[stretch].tolist()]
            words += [f"{names[0]} to {names[-1]}"] if len(names) > 2 and self.numeric else names
        if len(words) > 8:
            what = "points" if self.key in _NAMED else f"values of {subject.label(self.key)}"
            return f" at {len(positions)} of {len(self.points)} {what}"
        if self.key in _NAMED:
            return f" {'at' if self.key == SITE else 'under'} {listed(words)}"
        return f" at {described({self.key: listed(words)})}"


def short_key(key: str) -> str:
    """A key as an axis's label: ``prey.mimic.capacity`` becomes "mimic capacity"."""
    if key in _NAMED:
        return ""
    return subject.axis_label(key)


def by_label(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[dict[str, Any], Any]]:
    """The rows for each combination of the keys, in the table's order."""
    if not keys:
        return [({}, table)]
    groups = table.groupby(list(keys), sort=False)
    return [(dict(zip(keys, values, strict=True)), rows) for values, rows in groups]


def axis_key(points: pd.DataFrame, keys: Sequence[str]) -> str:
    """A similarity if one is swept, or else the numeric key with the most values, or scenarios."""

    def rank(key: str) -> tuple[bool, bool, bool, bool, int]:
        count, numeric = points[key].nunique(), points[key].dtype.kind in "if"
        similarity = key.rpartition(".")[2] == "k" and count > 2
        return count > 1, similarity, numeric and count > 2, key == SCENARIO, count * (1 + numeric)

    return max(keys, key=rank, default="")


def crossed_keys(tables: Tables) -> list[str]:
    """The keys that take each of their values with every combination of the other keys."""
    points, keys = tables.points, tables.keys
    if tables.sites:
        keys = [key for key in keys if points.groupby(SITE)[key].nunique().max() > 1]
    rest = {key: [other for other in tables.keys if other != key] for key in keys}
    cases = {key: (~points.duplicated(own)).sum() if own else 1 for key, own in rest.items()}
    return [key for key in keys if 1 < points[key].nunique() == len(points) / cases[key]]


def is_table(tables: Tables) -> bool:
    """Whether the points are separate cases, such as field sites, and not a sweep."""
    return (tables.sites or len(tables.keys) > 1) and not crossed_keys(tables)


def all_series(tables: Tables) -> list[Series]:
    """A table of points is one series, along its sites or its row numbers."""
    points = tables.points
    if len(points) > 1 and is_table(tables):
        names = points[SITE] if tables.sites else points.index.to_series().add(1).astype(str)
        return [Series({}, SITE if tables.sites else "point", names)]
    crossed = crossed_keys(tables)
    if not (key := axis_key(points, crossed or tables.keys)):
        return [Series({}, "", pd.Series("", points.index))]
    others = [SITE] * tables.sites + (crossed if tables.sites else tables.keys)
    ordered = points[key].dtype.kind in "if"
    return [
        Series(label, key, rows[key].sort_values(kind="stable") if ordered else rows[key])
        for label, rows in by_label(points, [other for other in others if other != key])
    ]


def point_label(tables: Tables, point: int) -> str:
    """A point's site, if it has one, and the keys that tell it from the others there."""
    keys = crossed_keys(tables) if tables.sites else tables.keys
    words = described({key: tables.points.at[point, key] for key in keys})
    return ", ".join(filter(None, [tables.points.at[point, SITE] if tables.sites else "", words]))


def at_point(tables: Tables, point: int) -> str:
    """Words such as " at k = 0.5", or none if the study has one point."""
    word = "under" if SCENARIO in tables.keys else "at"
    return f" {word} {point_label(tables, point)}" if len(tables.points) > 1 else ""


def add_sites(study: Any, tables: Iterable[pd.DataFrame]) -> None:
    """Add a column of the `Study`'s site names to each table whose keys tell the sites apart."""
    labels = pd.DataFrame([point.label for point in study.points]).assign(**{SITE: study.names})
    for table in tables:
        keys = [key for key in study.keys if key in table]
        sites = labels[[*keys, SITE]].drop_duplicates()
        if keys and SITE not in table and not sites.duplicated(keys).any():
            known = {tuple(row[:-1]): row[-1] for row in sites.to_numpy(object)}
            names = [known.get(tuple(row), "") for row in table[keys].to_numpy(object)]
            table.insert(1 + max(list(table).index(key) for key in keys), SITE, names)
