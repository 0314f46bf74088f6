"""Say in findings, tables and figures which species are missing when the runs begin."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import Series, described, listed
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN, Absence
from mimicry_abm.analysis.statistics.tables import SITE, Tables

_MOST_PLACES = 4
_CAUSES = {
    "left_out": "Absent because the study starts it at zero, and so not lost",
    "late": "Missing at the start, and at risk only once it has arrived",
    "removed": 'Removed on purpose, which does not count as "losing a species"',
}


class Absences:
    """The `Absence` at each of some points, which `labels` name by their swept keys."""

    def __init__(self, labels: Sequence[Mapping[str, Any]], each: Sequence[Absence]) -> None:
        self._labels, self._each = pd.DataFrame(list(labels), range(len(labels))), list(each)

    @classmethod
    def of(cls, tables: Tables) -> "Absences":
        labels = tables.points[tables.keys + [SITE] * tables.sites].to_dict("index")
        return cls(list(labels.values()), tables.absences)

    def _where(self, chosen: pd.Series) -> str:
        """Words such as " at k = 0 to 0.2", without the keys that make no difference."""
        if chosen.all():
            return " at every point" * (len(chosen) > 1)
        keys = list(self._labels)
        for key in list(keys):
            others = [self._labels[other] for other in keys if other != key]
            if others and (chosen.groupby(others).nunique() == 1).all():
                keys.remove(key)
        places = self._labels[keys].drop_duplicates()
        if len(keys) == 1:
            return Series({}, keys[0], places[keys[0]].sort_values()).where(chosen)
        labels = places[chosen[places.index]].to_dict("records")
        if len(labels) > _MOST_PLACES:
            return f" at {chosen.sum()} of {len(chosen)} points"
        return f" at {'; at '.join(map(described, labels))}"

    def _clauses(self, cause: str) -> list[str]:
        """For each species missing for this cause, its name and where."""
        names = dict.fromkeys(name for each in self._each for name in getattr(each, cause))
        places: dict[str, list[str]] = {}
        for name in names:
            chosen = pd.Series([name in getattr(each, cause) for each in self._each])
            places.setdefault(self._where(chosen), []).append(name)
        return [f"{listed(own)}{where}" for where, own in places.items()]

    def _losses(self) -> str:
        if not (clauses := self._clauses("lost")):
            return ""
        return f"Before the runs began, the {self._each[0].theory} lost {'; '.join(clauses)}."

    def around(self, findings: Iterable[str]) -> list[str]:
        """The findings, after one on lost species and before one on any other `_CAUSES`."""
        losses = self._losses()
        first = f"{losses} Any result there describes only the species that remain."
        last = " ".join(
            f"{words}: {'; '.join(clauses)}."
            for cause, words in _CAUSES.items()
            if (clauses := self._clauses(cause))
        )
        return [*[first] * bool(losses), *findings, *[last] * bool(last)]

    def add_column(self, tables: Iterable[pd.DataFrame]) -> None:
        """Name the lost species in each row. Rows are matched by the keys that their table has."""
        for table in tables:
            keys = [key for key in self._labels if key in table]
            lost: dict[tuple[Any, ...], dict[str, None]] = {}
            for label, each in zip(self._labels[keys].to_numpy(object), self._each, strict=True):
                lost.setdefault(tuple(label), {}).update(dict.fromkeys(each.lost))
            rows = table[keys].to_numpy(object)
            table[LOST_COLUMN] = [", ".join(lost.get(tuple(label), ())) for label in rows]

    def label_figures(self, section: Section) -> None:
        """Write the losses on each figure, so that they stay with it outside the report."""
        for captioned in section.figures:
            captioned.note = self._losses()

    def announce(self, section: Section, tables: Iterable[pd.DataFrame]) -> None:
        """Put the absences in a section's findings and figures, and in these tables."""
        section.findings = self.around(section.findings)
        self.add_column(tables)
        self.label_figures(section)
