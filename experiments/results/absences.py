"""Find the species that are missing when a point's runs begin, from its equations."""

from collections.abc import Sequence

from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.experiments.study.point import Point


def absence_at(point: Point) -> Absence:
    parameters = point.parameters
    start = parameters.solve(point.times[:2])[0, : len(parameters.species)]
    return Absence.of(parameters, start, point.settings.horizon, parameters.start_settled())


def absences_at(points: Sequence[Point]) -> Absences:
    return Absences([point.label for point in points], [absence_at(point) for point in points])
