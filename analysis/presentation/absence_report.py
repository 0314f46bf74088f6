"""Say in findings, tables and figures which species are missing when the runs begin."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import Series, described
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN, Absence
from mimicry_abm.analysis.statistics.tables import SITE, Tables

_MOST_PLACES = 4
say = Wording("presentation/absences.jinja")


class Absences:
    """The `Absence` at each of some points, which `labels` name by their swept keys."""

    def __init__(self, labels: Sequence[Mapping[str, Any]], each: Sequence[Absence]) -> None:
        self._labels, self._each = pd.DataFrame(list(labels), range(len(labels))), list(each)

    @classmethod
    def of(cls, tables: Tables, with_removals: bool = True) -> "Absences":
        labels = tables.points[tables.keys + [SITE] * tables.sites].to_dict("index")
        each = [one if with_removals else one._replace(removed=()) for one in tables.absences]
        return cls(list(labels.values()), each)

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

    def _places(self, cause: str) -> dict[str, list[str]]:
        """The species that are missing for this cause, by the words for where."""
        places: dict[str, list[str]] = {}
        for name in dict.fromkeys(name for each in self._each for name in getattr(each, cause)):
            chosen = pd.Series([name in getattr(each, cause) for each in self._each])
            places.setdefault(self._where(chosen), []).append(name)
        return places

    def _losses(self, kind: str) -> str:
        places = self._places("lost")
        return say(kind, theory=self._each[0].theory, places=places) if places else ""

    def around(self, findings: Iterable[str]) -> list[str]:
        """The findings, after any on lost species or an unsettled start, and before the rest."""
        others = {cause: self._places(cause) for cause in ("left_out", "late", "removed")}
        unsettled = pd.Series([each.unsettled for each in self._each])
        start = say("unsettled", where=self._where(unsettled)) if unsettled.any() else ""
        return list(filter(None, [self._losses("lost"), start, *findings, say("others", **others)]))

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
            captioned.note = self._losses("lost_note")

    def announce(self, section: Section, tables: Iterable[pd.DataFrame]) -> None:
        """Put the absences in a section's findings and figures, and in these tables."""
        section.findings = self.around(section.findings)
        self.add_column(tables)
        self.label_figures(section)
