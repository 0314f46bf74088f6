"""Over which range of k is a population of a given size safe?"""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.extinction import safe_size_and_range
from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.statistics.sequential_tests import (
    SAFE,
    UNDECIDED,
    UNSAFE,
    Crossing,
)
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.extinction.dry_run import cost_of
from mimicry_abm.experiments.extinction.trials import (
    ERROR,
    Trials,
    interleaved,
    trial_table,
    usual_runs,
    warn_of_too_few_runs,
)
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler, Search
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import Study, warn_of_cautions
from mimicry_abm.meanfield.errors import InputError

_FEWEST_GAPS = 10  # between the values that are tested on their own, unless the tolerance is wider


def _on_allowed_values(study: Study, key: str, values: list[float]) -> Study:
    """The study swept over `values`, or the nearest whole numbers or classes if it needs those."""
    if classes := inputs.classes_along(study, key):
        swept = inputs.swept_values(study, key)
        # A swept value may differ from its class in the last digits, and must keep its own.
        as_swept = {inputs.nearest_classes(classes, [value])[0]: value for value in swept}
        values = [as_swept.get(one, one) for one in inputs.nearest_classes(classes, values)]
    with contextlib.suppress(InputError):
        return study.set({f"sweep.{key}": list(dict.fromkeys(values))})
    swept, allowed = inputs.swept_values(study, key), []
    for value in dict.fromkeys(value if value in swept else round(value) for value in values):
        if min(values) <= value <= max(values):
            with contextlib.suppress(InputError):
                study.set({f"sweep.{key}": [value]})
                allowed.append(value)
    return study.set({f"sweep.{key}": allowed})


def _without_wide_gaps(study: Study, key: str, widest: float) -> Study:
    """The study with values added to its sweep, so that no long stretch is safe by assumption."""
    swept = sorted(inputs.swept_values(study, key))
    values = swept[:1]
    for low, high in itertools.pairwise(swept):
        inner = np.linspace(low, high, math.ceil((high - low) / widest - 1e-6) + 1)[1:-1]
        values += [*(float(f"{value:.10g}") for value in inner), high]
    return study if values == swept else _on_allowed_values(study, key, values)


@dataclass
class _RangeSearch:
    """The search for safe stretches along one key, with every other key fixed."""

    study: Study
    key: str
    label: dict[str, Any]
    points: list[Point]
    trials: Trials
    tolerance: float

    @property
    def scan_error(self) -> float:
        """Half of the error rate is shared by the swept values, and half by the edges."""
        return ERROR / 2 / len(self.points)

    @property
    def usual(self) -> int:
        """The runs at a swept value, unless it needs more."""
        return usual_runs(self.trials.level, self.scan_error)

    def _between(self, outer: float, inner: float) -> dict[float, Point]:
        """Points in steps well within the tolerance, in order from `outer` to `inner`."""
        steps = min(200, math.ceil(5 * abs(inner - outer) / self.tolerance - 1e-9))
        values = [float(f"{value:.10g}") for value in np.linspace(outer, inner, steps + 1)]
        swept = (point.label[self.key] for point in self.points)
        inside = {*(v for v in swept if (v - outer) * (v - inner) < 0), *values[1:-1]}
        values = [outer, *sorted(inside, reverse=inner < outer), inner]
        finer = _on_allowed_values(self.study, self.key, values)
        return {p.label[self.key]: p for p in finer.points if self.label.items() <= p.label.items()}

    def _edge(self, inner: int, outer: int, known: bool, error: float) -> Search[Any]:
        """The last safe value from a safe point outwards, the first unsafe one, and any note."""
        points = self._between(*(self.points[i].label[self.key] for i in (outer, inner)))
        values = list(points)
        distances = np.abs(np.array(values, float) - values[0])
        crossing = Crossing(distances, self.trials.level, self.tolerance, error)
        crossing.assume(starts_unsafe=known, ends_safe=True)
        most = self.trials.most
        unsafe, safe, note = yield from self.trials.locate(
            crossing, values, points.__getitem__, most
        )
        # The search may have added enough runs at a swept value to give it a verdict of its own.
        swept = [point.label[self.key] for point in self.points]
        for index, value in enumerate(values):
            if unsafe < index < safe and value in swept and self.trials.looks_decided(value):
                found = yield from self.trials.judge(value, points[value], self.scan_error, 0, most)
                unsafe = index if found == UNSAFE else unsafe
                safe = index if found == SAFE else safe
        self.trials.record(values, unsafe, safe)
        beyond = values[max(unsafe, 0)] if known or unsafe >= 0 else np.nan
        return values[min(safe, len(values) - 1)], beyond, note

    def _scan(self) -> Search[list[str]]:
        """A verdict at each swept value. Those near the level are left to the edges, if any."""
        trials, error = self.trials, self.scan_error
        for point in self.points:
            present = inputs.at_risk(point, trials.outcome)[0].species
            trials.expected |= {point.parameters.species[i] for i in present}
        for usual in (self.usual, trials.most):
            verdicts = yield from interleaved(
                [
                    trials.judge(point.label[self.key], point, error, usual, trials.most)
                    for point in self.points
                ]
            )
            if SAFE in verdicts:
                break
        # No edge is sought between two safe values, so those between them get all their runs here.
        decided = [i for i, found in enumerate(verdicts) if found != UNDECIDED]
        for first, last in itertools.pairwise(decided):
            for i in range(first + 1, last) if verdicts[first] == verdicts[last] == SAFE else ():
                point = self.points[i]
                verdicts[i] = yield from trials.judge(
                    point.label[self.key], point, error, trials.most, trials.most
                )
        return verdicts

    def find(self) -> Search[list[dict[str, Any]]]:
        """A row for each safe stretch, or one that says why there is none."""
        verdicts = yield from self._scan()
        values = [point.label[self.key] for point in self.points]
        groups = itertools.groupby(range(len(values)), lambda i: verdicts[i] == SAFE)
        stretches = [list(indices) for safe, indices in groups if safe]
        ends, searched = {}, {}
        for stretch in stretches:
            for inner, way in ((stretch[0], -1), (stretch[-1], 1)):
                ends[inner, way], outer = (values[inner], np.nan, ""), inner
                while 0 <= outer + way < len(values) and (
                    outer == inner or verdicts[outer] == UNDECIDED
                ):
                    outer += way
                if outer != inner and verdicts[outer] == SAFE:
                    ends[inner, way] = (values[inner], np.nan, "not enough data between stretches")
                elif outer != inner:
                    searched[inner, way] = (inner, outer, verdicts[outer] == UNSAFE)
        edges = [self._edge(*edge, ERROR / 2 / len(searched)) for edge in searched.values()]
        ends |= dict(zip(searched, (yield from interleaved(edges)), strict=True))
        rows = []
        for stretch in stretches:
            (low, below, first), (high, above, second) = ends[stretch[0], -1], ends[stretch[-1], 1]
            notes = dict.fromkeys([first, second])
            if np.isnan(below + above) and not any(notes):
                notes = {"safe to the end of the sweep": None}
            limits = {
                "safe_from": low,
                "safe_to": high,
                "unsafe_below": below,
                "unsafe_above": above,
            }
            rows.append({**limits, "note": "; ".join(filter(None, notes))})
        nothing = "not enough data" if UNDECIDED in verdicts else "no swept value is safe"
        rows = rows or [{"note": nothing}]
        lost = dict.fromkeys(name for each in self.trials.absences.values() for name in each.lost)
        if lost:
            note = f"outside any safe stretch, lost before the runs began: {', '.join(lost)}"
            rows = [row | {"note": "; ".join(filter(None, [row["note"], note]))} for row in rows]
        return rows


def safe_range(
    study: StudyLike,
    *,
    species: str | None = None,
    along: str | None = None,
    risk: float = 0.05,
    tolerance: float | None = None,
    max_replicates: int = 5000,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """The stretches of k over which the risk by the horizon is under `risk`, at the study's size.

    Each swept value (by default 0 to 1 in tenths) is tested on its own, since risk is not monotone
    in k, and so are values that fill any gap of over a tenth of the sweep. Each edge is then
    located. All of it is right with 95% confidence if risk crosses the level at most once between
    neighbouring verdicts. For an evolving mimic this is the starting k, and only its classes are
    tried.

    Args:
        species: Whose loss counts: a species' name, "complex" or "any". By default it is the
            study's one focal species, or else "any".
        along: A swept key to use in place of k.
        risk: The highest acceptable risk.
        tolerance: How closely to locate an edge; by default, a twentieth of the sweep.
        max_replicates: The most runs for one value or one edge.
        study, out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``safe_range`` and ``trials``.

    Example:
        >>> mimicry.safe_range(mimicry.Study(size=30), species="mimic").table
    """
    level = inputs.number("risk", risk, 0, 1)
    most = inputs.whole("max_replicates", max_replicates, 1)
    study, key = inputs.along_key(with_predator(study, predator_class), along)
    values = inputs.swept_values(study, key)
    if key not in study.to_dict()["sweep"]:
        raise InputError(f"{key} is in points, and safe_range adds values to it. Move it to sweep.")
    span = max(values) - min(values)
    tolerance = inputs.number("tolerance", span / 20 if tolerance is None else tolerance, 0)
    outcome = inputs.chosen_outcome(study, species)
    warn_of_cautions(study)
    scanned = _without_wide_gaps(study, key, max(span / _FEWEST_GAPS, tolerance))
    returning = inputs.returning(study, outcome)
    lines = [
        _RangeSearch(
            scanned, key, label, points, Trials(outcome, level, most, returning), tolerance
        )
        for label, points in inputs.lines_along(scanned, key)
    ]
    warn_of_too_few_runs(most, level, lines[0].scan_error)
    options = {"species": outcome.name, "along": key, "risk": level, "tolerance": tolerance}
    options["max_replicates"] = most
    title = "The safe range"
    if dry_run:
        points = [inputs.for_losses(point) for point in scanned.points]
        first = [(point, min(lines[0].usual // 2, most)) for point in points]
        # Each value may need all its runs, and so may an edge beside it.
        return cost_of(title, study, first, [(point, 2 * most) for point in points], workers)
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        results = question.search(interleaved([line.find() for line in lines]))
        keys = list(lines[0].label)
        rows = [
            {**line.label, "loss_of": outcome.name, **row}
            for line, stretches in zip(lines, results, strict=True)
            for row in stretches
        ]
        limits = ["safe_from", "safe_to", "unsafe_below", "unsafe_above"]
        table = pd.DataFrame(rows, columns=[*keys, "loss_of", *limits, "note"])
        tried = trial_table([line.label for line in lines], key, [line.trials for line in lines])
        at_values = [
            (line.label | {key: value}, absence)
            for line in lines
            for value, absence in line.trials.absences.items()
        ]
        absences = Absences(*zip(*at_values, strict=True))
        absences.add_column([tried])
        section = safe_size_and_range.range_section(table, tried, keys, key, outcome, level)
        absences.announce(section, [])
        return question.answer(
            {"safe_range": table, "trials": tried},
            section,
            safe_size_and_range.statistics_section(),
        )
