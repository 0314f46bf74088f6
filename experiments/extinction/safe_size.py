"""How large must a population be?"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.extinction import safe_size_and_range
from mimicry_abm.analysis.statistics.sequential_tests import (
    SAFE,
    UNDECIDED,
    UNSAFE,
    Crossing,
    LossCount,
)
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.extinction.dry_run import cost_of
from mimicry_abm.experiments.extinction.trials import (
    ERROR,
    TOO_WIDE,
    Trials,
    interleaved,
    trial_table,
    usual_runs,
    warn_of_too_few_runs,
)
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.absences import absence_at, absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler, Search
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import warn_of_cautions

_STEP = 3  # the greatest ratio of neighbouring sizes that are tested on their own


def _spaced(smallest: float, largest: float, ratio: float) -> list[float]:
    """Round sizes from end to end, each about `ratio` times the last or less."""
    count = min(1000, math.ceil(math.log(largest / smallest) / math.log(ratio)) + 1)
    digits = max(2, math.ceil(-math.log10(ratio - 1)))
    inner = {float(f"{size:.{digits}g}") for size in np.geomspace(smallest, largest, count)[1:-1]}
    return [smallest, *sorted(size for size in inner if smallest < size < largest), largest]


@dataclass
class _SizeSearch:
    """The search at one point. Half of the error rate is shared by `steps`, and half is the edge's.

    A larger reserve can be the riskier one, as when a small one loses its predators first. So a
    size counts as safe only if every step above it is shown to be safe too.
    """

    point: Point
    steps: list[float]  # from the largest down
    trials: Trials
    tolerance: float

    @property
    def scan_error(self) -> float:
        return ERROR / 2 / len(self.steps)

    @property
    def usual(self) -> int:
        """The runs at a step, unless it needs more."""
        return min(
            usual_runs(self.trials.level, self.scan_error), self.trials.most // len(self.steps)
        )

    def _judge(self, size: float, usual: int) -> Search[str]:
        trials = self.trials
        most = trials.most - trials.runs + trials.losses_at.get(size, LossCount()).runs
        return trials.judge(size, inputs.resized(self.point, size), self.scan_error, usual, most)

    def _scan(self) -> Search[list[str]]:
        """A verdict at each step. One near the level is left to the edge, if that can lie there."""
        verdicts = []
        for size in self.steps:
            verdicts.append((yield from self._judge(size, self.usual)))
        for i, size in enumerate(self.steps):
            if verdicts[i] == UNDECIDED and (i == 0 or _first_decided(verdicts[i:]) == SAFE):
                verdicts[i] = yield from self._judge(size, self.trials.most)
            if verdicts[i] != SAFE:
                break
        return verdicts

    def _edge(self, outer: float, inner: float, known: bool) -> Search[dict[str, Any]]:
        """The threshold between a safe size and a smaller one, which may be `known` as unsafe."""
        trials, width = self.trials, math.log1p(self.tolerance)
        finer = _spaced(outer, inner, math.exp(width / 10))
        sizes = sorted({*finer, *(size for size in self.steps if outer < size < inner)})
        crossing = Crossing(np.log(sizes), trials.level, width, ERROR / 2)
        crossing.assume(starts_unsafe=known, ends_safe=True)
        unsafe, safe, note = yield from trials.locate(
            crossing, sizes, partial(inputs.resized, self.point), trials.most - trials.runs
        )
        trials.record(sizes, unsafe, safe)
        found = {"safe_size": sizes[min(safe, len(sizes) - 1)], "note": note}
        if unsafe >= 0:
            found |= {"unsafe_size": sizes[unsafe], "estimate": sizes[crossing.best]}
        return found

    def find(self) -> Search[dict[str, Any]]:
        present, absent = inputs.at_risk(self.point, self.trials.outcome)
        if not present.groups or absence_at(self.point).lost:
            return {"replicates": 0, "note": absent}
        verdicts = yield from self._scan()
        safe = list(takewhile(lambda size: self.trials.verdicts.get(size) == SAFE, self.steps))
        below = verdicts[len(safe) :]
        unsafe = self.steps[verdicts.index(UNSAFE)] if UNSAFE in verdicts else np.nan
        row: dict[str, Any] = {"safe_size": min(safe, default=np.nan), "unsafe_size": unsafe}
        if verdicts[0] == UNSAFE:
            row["note"] = "unsafe at the largest size"
        elif not safe or _first_decided(below) == SAFE:
            row["note"] = TOO_WIDE
        elif below:
            known = UNSAFE in below
            row |= yield from self._edge(unsafe if known else self.steps[-1], safe[-1], known)
        notes = [row.get("note"), absent]
        if row["safe_size"] == self.steps[-1]:
            notes.insert(0, "safe at the smallest size")
        if UNSAFE in verdicts and SAFE in verdicts[verdicts.index(UNSAFE) :]:
            row["safe_when_smaller"] = self.steps[verdicts.index(SAFE, verdicts.index(UNSAFE))]
        return row | {"replicates": self.trials.runs, "note": "; ".join(filter(None, notes))}


def _first_decided(verdicts: list[str]) -> str:
    return next((found for found in verdicts if found != UNDECIDED), UNDECIDED)


def safe_size(
    study: StudyLike,
    *,
    species: str | None = None,
    risk: float = 0.05,
    tolerance: float = 0.25,
    smallest: float | None = None,
    largest: float | None = None,
    max_replicates: int = 5000,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """For each point of the study, the smallest size whose risk by the horizon is under `risk`.

    Sizes up to three times apart are each tested on their own, since a larger reserve can be the
    riskier one. The result is a size from which all of those are safe, and one just below it that
    is not. It is right with 95% confidence if risk crosses the level at most once between
    neighbouring verdicts.

    Args:
        species: Whose loss counts: a species' name, "complex" or "any". By default it is the
            study's one focal species, or else "any".
        risk: The highest acceptable risk.
        tolerance: How far the safe size may be above the unsafe one, as a share of it.
        smallest, largest: The sizes to search between; by default from a hundredth of the study's
            to ten times it.
        max_replicates: The most runs for one point.
        study, out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``safe_size`` and ``trials``.

    Example:
        >>> mimicry.safe_size("safe-size", risk=0.01).table
    """
    level = inputs.number("risk", risk, 0, 1)
    most = inputs.whole("max_replicates", max_replicates, 1)
    tolerance = inputs.number("tolerance", tolerance, 0, 10)
    study = with_predator(study, predator_class)
    top = max(point.settings.size for point in study.points)
    study = study.set(size=top) if "size" in study.keys else study
    largest = inputs.number("largest", 10 * top if largest is None else largest, 0, 1e12)
    if smallest is None:
        smallest = min(top, largest) / 100
    smallest = inputs.number("smallest", smallest, 0, 1e12)
    inputs.number("largest", largest, smallest, 1e12)
    outcome = inputs.chosen_outcome(study, species)
    for point in study.points:
        inputs.resized(point, largest)
    warn_of_cautions(study)
    steps = _spaced(smallest, largest, _STEP)[::-1]
    returning = inputs.returning(study, outcome)
    trials = [Trials(outcome, level, most, returning) for _ in study.points]
    searches = [
        _SizeSearch(point, steps, own, tolerance)
        for point, own in zip(study.points, trials, strict=True)
    ]
    warn_of_too_few_runs(most, level, searches[0].scan_error, len(steps))
    options = {"species": outcome.name, "risk": level, "tolerance": tolerance}
    options |= {"smallest": smallest, "largest": largest, "max_replicates": most}
    title, labels = "The smallest safe size", [point.label for point in study.points]
    columns = [*study.keys, "loss_of", "safe_size", "unsafe_size", "estimate", "replicates", "note"]
    columns.append("safe_when_smaller")
    if dry_run:
        sizes = [
            [inputs.for_losses(inputs.resized(p, size)) for size in steps] for p in study.points
        ]
        first = [(point, searches[0].usual // 2) for own in sizes for point in own]
        return cost_of(title, study, first, [(own[0], most) for own in sizes], workers)
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        found = zip(
            labels, question.search(interleaved([one.find() for one in searches])), strict=True
        )
        rows = [{**label, "loss_of": outcome.name, **row} for label, row in found]
        table = pd.DataFrame(rows, columns=columns)
        tried = trial_table(labels, "size", trials)
        absences = absences_at(study.points)
        absences.add_column([table, tried])
        section = safe_size_and_range.size_section(
            table, tried, study.keys, outcome, level, largest
        )
        absences.announce(section, [])
        return question.answer(
            {"safe_size": table, "trials": tried}, section, safe_size_and_range.statistics_section()
        )
