"""Run replicates until an interval is as narrow as asked."""

from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.extinction.single_risks import precision_section
from mimicry_abm.analysis.statistics import stopping
from mimicry_abm.analysis.statistics.intervals import Estimate, share, too_few
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.sequential_tests import LossCount
from mimicry_abm.analysis.statistics.summary import FEW_NOTE
from mimicry_abm.analysis.statistics.time_lost import share_lost
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.extinction.dry_run import cost_of
from mimicry_abm.experiments.extinction.trials import count_losses, interleaved
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.absences import absence_at, absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler, Search
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError

Rows = list[dict[str, Any]]


def _row(name: str, runs: int, counted: int, found: Estimate, width: float) -> dict[str, Any]:
    reached = bool(found.high - found.low <= width)
    return {
        "species": name,
        "replicates": runs,
        "counted": counted,
        **dict(zip(("estimate", "low", "high"), found, strict=True)),
        "reached": reached,
        "note": "" if reached else "not enough data",
    }


def _risk(point: Point, outcome: Outcome, returning: bool, width: float, most: int) -> Search[Rows]:
    """A row for each look. If the species can return, the last has its share of time lost."""
    present, absent = inputs.at_risk(point, outcome)
    if not present.groups:
        return [_row(outcome.name, 0, 0, Estimate(*[np.nan] * 3), width) | {"note": absent}]
    point, losses, looks = inputs.for_losses(point), LossCount(), []
    shares = np.empty(0)
    while True:
        (sample,) = yield [(point, stopping.next_look(losses.runs, most) - losses.runs)]
        losses = losses.plus(count_losses(sample, present))
        shares = np.append(shares, sample.share_lost[:, present.species[0]])
        estimate = stopping.risk_interval(losses)
        row = _row(outcome.name, losses.runs, losses.runs - losses.unknown, estimate, width)
        notes = [row["note"], f"{losses.unknown} runs exploded" if losses.unknown else "", absent]
        looks.append(row | {"note": "; ".join(filter(None, notes))})
        if row["reached"] or losses.runs == most or share(losses.unknown, losses.runs).low > width:
            if returning:
                looks[-1] |= share_lost(shares)
            return looks


def _means(point: Point, wanted: list[int], width: float, most: int) -> Search[Rows]:
    """A row for each look and species."""
    species, absence = point.parameters.species, absence_at(point)
    runs, means, looks = 0, np.empty((0, len(species))), []
    while True:
        (sample,) = yield [(point, stopping.next_look(runs, most) - runs)]
        runs += len(sample.means)
        intact = sample.finished & np.isnan(absence.unplanned(sample.extinct)).all(axis=1)
        means = np.concatenate([means, sample.means[intact]])
        estimates = {species[i]: stopping.mean_interval(means[:, i]) for i in wanted}
        rows = [_row(name, runs, len(means), found, width) for name, found in estimates.items()]
        for row in rows:
            if too_few(len(means), runs):
                row |= {"estimate": np.nan, "low": np.nan, "high": np.nan, "reached": False}
                row["note"] = f"not enough data; {FEW_NOTE}"
            if row["species"] in absence.lost:
                row["note"] = "; ".join(filter(None, [row["note"], f"absent, as {absence.loss}"]))
        looks += rows
        clearly_few = too_few(share(len(means), runs, 0.999).high, 1)
        if all(row["reached"] for row in rows) or runs == most or clearly_few:
            return looks


def run_until(
    study: StudyLike,
    *,
    width: float = 0.1,
    of: str = "risk",
    species: str | None = None,
    max_replicates: int = 20_000,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """Add replicates at each point until its 95% interval is narrow enough.

    The intervals are widened to keep their coverage despite the stopping rule.

    Args:
        width: The widest acceptable interval, from end to end.
        of: "risk", for the chance of losing `species` by the horizon, or "mean", for its mean
            density in the runs with no extinction.
        species: A species' name, "complex" or "any". By default it is the study's one focal
            species, or else "any". A mean is given for each of them.
        max_replicates: The most runs at one point.
        study, out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``estimates`` and ``looks``.

    Example:
        >>> mimicry.run_until("extinction", width=0.05).table
    """
    if of not in ("risk", "mean"):
        raise InputError(f"of = {of!r:.40} is not allowed. Choose from: risk, mean.")
    width = inputs.number("width", width, 0, 1 if of == "risk" else np.inf)
    most = inputs.whole("max_replicates", max_replicates, 1)
    study = with_predator(study, predator_class)
    if of == "risk":
        outcome = inputs.chosen_outcome(study, species)
        returning = inputs.returning(study, outcome)
        searches = [_risk(point, outcome, returning, width, most) for point in study.points]
    else:
        outcome = inputs.named_outcome(study, species)
        searches = [_means(point, outcome.species, width, most) for point in study.points]
    warn_of_cautions(study)
    options = {"width": width, "of": of, "species": outcome.name, "max_replicates": most}
    title = "Replicates to a chosen precision"
    if dry_run:
        points = [inputs.for_losses(point) if of == "risk" else point for point in study.points]
        first = [(point, stopping.next_look(0, most)) for point in points]
        enough = stopping.enough_runs(width, most) if of == "risk" else most
        return cost_of(title, study, first, [(point, enough) for point in points], workers)
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        results = question.search(interleaved(searches))
        rows = [
            (point.label | row, row["replicates"] == looks[-1]["replicates"])
            for point, looks in zip(study.points, results, strict=True)
            for row in looks
        ]
        looks = pd.DataFrame([row for row, _ in rows])
        table = pd.DataFrame([row for row, last in rows if last])
        absences = absences_at(study.points)
        absences.add_column([table, looks])
        section = precision_section(
            table, looks, study.keys, outcome if of == "risk" else None, width
        )
        found = {
            "estimates": table,
            "looks": looks.drop(columns=["note", *looks.filter(like="share_lost")]),
        }
        absences.announce(section, [])
        return question.answer(found, section)
