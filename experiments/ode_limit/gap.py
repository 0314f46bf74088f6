"""Run every kind of predator, to see which departure from the ODE makes the difference."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit.gap import KINDS, MEAN, RISK, SOURCES, say, section, split
from mimicry_abm.analysis.statistics import estimates, intervals
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.time_lost import can_return, share_lost
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit import runs
from mimicry_abm.experiments.ode_limit.points import (
    KIND,
    community_study,
    distinct,
    refuse_evolving,
    refuse_rules,
    unshared_recognition,
    varied,
)
from mimicry_abm.experiments.results.absences import absence_at, absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop, in_own_environments
from mimicry_abm.experiments.running.runner import Runs, Scheduler
from mimicry_abm.experiments.running.tasks import Indices
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]


def _replicates(point: Point, kind: str) -> Indices:
    """The intervals need independent kinds, so no two kinds share a random environment."""
    count = point.settings.replicates
    return np.arange(count) + point.random * KINDS.index(kind) * count


def _environments(point: Point, stop: Stop) -> tuple[Floats, Floats, Floats]:
    """The ODE's means, ends and losses in each run's environment, as [kind, run, species]."""
    means, ends, losses, species = list[Floats](), [], [], len(point.parameters.species)
    for kind in KINDS:
        if point.random:
            batch = in_own_environments(point, _replicates(point, kind), stop)
            paths, extinct = batch.records, batch.extinct
        elif not means:
            paths = runs.plain_path(point, stop)[None]
            extinct = point.parameters.loss_times(point.times, stop)[None]
        means.append(paths[:, point.settings.first_kept :, :species].mean(axis=1))
        ends.append(paths[:, -1, :species])
        losses.append(extinct)
    if np.isnan(ends).any():
        raise InputError("The ODE cannot be solved in one of the environments. Lower cv.")
    return np.array(means), np.array(ends), np.array(losses)


def _rows(
    point: Point,
    ode: Floats,
    environments: tuple[Floats, ...],
    kinds: Mapping[str, Runs],
    joint: Budget,
) -> Iterator[tuple[str, Row]]:
    """Every row of both tables for one point, with the table's name."""
    parameters, (ode_means, ode_ends, ode_losses) = point.parameters, environments
    ode_mean, absence = ode_means.mean(axis=(0, 1)), absence_at(point)
    highest = ode_ends.max(axis=(0, 1))[None]
    kept = {kind: runs.intact(point, own, highest) for kind, own in kinds.items()}
    means = {kind: own.means[kept[kind]] for kind, own in kinds.items()}
    # Each run's mean, less what its own environment adds to the ODE's.
    adjusted = {
        kind: (own.means - (in_own - ode_mean))[kept[kind]]
        for (kind, own), in_own in zip(kinds.items(), ode_means, strict=True)
    }
    lost = {kind: ~np.isnan(own.extinct[own.finished]) for kind, own in kinds.items()}
    present = [
        (i, name) for i, name in enumerate(parameters.species) if ode[:, i].any() or ode_mean[i]
    ]
    for i, name in present:
        samples = {kind: runs.representative(own, point)[:, i] for kind, own in adjusted.items()}
        for row in split(samples, ode_mean[i], MEAN, joint.level):
            yield "gap", {"quantity": MEAN, "species": name, **row}
        for kind, own in lost.items():
            row = {"kind": kind, "species": name, "ode_mean": ode_mean[i]}
            sample = runs.representative(means[kind], point)[:, i]
            row |= estimates.columns("abm_mean", estimates.mean(sample))
            risk = intervals.share(int(own[:, i].sum()), len(own))
            row |= estimates.columns(
                "p_extinct", estimates.UNKNOWN if name in parameters.immigrants else risk
            )
            row |= {"survivors": len(means[kind]), "completed": len(own)}
            if can_return(parameters, name, point.settings.horizon):
                row |= share_lost(kinds[kind].share_lost[:, i])
            yield "kinds", row
    for i, name in present:
        if name not in (*parameters.immigrants, *absence.removed):
            samples = {kind: own[:, i].astype(float) for kind, own in lost.items()}
            for row in split(
                samples, float(np.mean(~np.isnan(ode_losses[..., i]))), RISK, joint.level
            ):
                yield "gap", {"quantity": RISK, "species": name, **row}


def gap(
    study: StudyLike = "sun-ke",
    *,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """The full model less the ODE, in mean density and in extinction risk, split by its source.

    All five kinds of predator are run, whatever the study's own. The sources are noise, handling,
    learning, search images, and the interaction of the last two.

    Args:
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``gap`` and ``kinds``.

    Example:
        >>> mimicry.gap("gap-across-k", out="results/gap").findings
    """
    study = community_study(study, "The split of the gap")
    refuse_rules(study, "The split of the gap")
    refuse_evolving(study, "The split of the gap")
    points = distinct(study.points, [KIND])
    runs.need_replicates(points, "the split of the gap")
    requests = [
        (varied(point, {"kind": kind}), _replicates(point, kind))
        for point in points
        for kind in KINDS
    ]
    warn_of_cautions(study)
    title = "The gap between the full model and the ODE"
    with Question(title, study, {}, out, workers, scheduler, progress) as question:
        paths = question.map("Equations", runs.plain_path, points)
        if not all(path.any() for path in paths):
            raise InputError("Every species is absent, so there is no gap. Set an initial density.")
        environments = question.map("Environments", _environments, points)
        simulated = iter(question.replicates(requests))
        rows: dict[str, list[Row]] = {"gap": [], "kinds": []}
        species = study.focus or points[0].parameters.species
        joint = Budget().split(len(points) * len(species) * 2 * len(SOURCES))  # means and risks
        for point, path, own in zip(points, paths, environments, strict=True):
            for table, row in _rows(
                point, path, own, {kind: next(simulated) for kind in KINDS}, joint
            ):
                rows[table].append(point.label | row)
        tables = {name: pd.DataFrame(own) for name, own in rows.items()}
        report = section(tables, list(points[0].label))
        report.findings[:0] = unshared_recognition([point for point, _ in requests])
        if any(point.random for point in points):
            report.findings.append(say("own_environments"))
        absences_at(points).announce(report, tables.values())
        return question.answer(tables, report)
