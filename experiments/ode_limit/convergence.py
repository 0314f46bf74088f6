"""How runs approach their limit as size grows, or as predators get to learn more."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit.convergence import errors, say, section, slopes
from mimicry_abm.analysis.statistics import oscillation
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit import runs
from mimicry_abm.experiments.ode_limit.points import (
    KIND,
    WITHOUT_LEARNING,
    choose_kind,
    community,
    community_study,
    distinct,
    is_community,
    refuse_evolving,
    refuse_random,
    refuse_rules,
    unshared_recognition,
    varied,
)
from mimicry_abm.experiments.results.absences import absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.runner import Runs, Scheduler
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import Study, as_study, warn_of_cautions
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.system import EXTINCT_DENSITY, Floats

PACE, MEMORY = "predator.pace", "predator.memory"


def _usual(study: Study, key: str) -> list[float]:
    """The values of a key that none are given for. They do not depend on the study's units."""
    first = study.points[0]
    if key == "size":  # 100 to 3,000 at the densities of Sun & Ke
        unit = first.parameters.extinct_density / EXTINCT_DENSITY
        return [float(f"{size / unit:.2g}") for size in (100, 300, 1000, 3000)]
    predator = community(first).predator
    own, factors = (predator.pace, [1, 3, 10]) if key == PACE else (predator.memory, [0.3, 1])
    return [float(f"{own * factor:.12g}") for factor in factors]


def _swept(study: Study, key: str, values: Any) -> Study:
    """The study with `key` swept over `values`, over its own sweep, or over the usual values."""
    if values is None and key in study.keys:
        return study
    values = _usual(study, key) if values is None else np.ravel(values).tolist()
    if not values:
        raise InputError(f"The list of values for {key} is empty. Give some, or leave it out.")
    return study.set({key: values[0]}).set({f"sweep.{key}": values})


def _rows(
    point: Point, limit: Floats, own: Runs, control: Runs | None = None
) -> Iterator[dict[str, Any]]:
    species, kept = point.parameters.species, slice(point.settings.first_kept, None)
    times = point.times[kept]
    densities = runs.survivors(point, own, limit)[:, kept, : len(species)]
    controls = None if control is None else runs.survivors(point, control, limit)
    baseline = None if controls is None else controls[:, kept, : len(species)]
    # Seasons and events set the phase and the period, so there the paths themselves are compared.
    cycling = point.parameters.constant and oscillation.keeps_cycling(times, limit[kept])
    label = point.label | {"size": point.settings.size, "replicates": point.settings.replicates}
    for row in errors(
        times, limit[kept], densities, species, cycling, point.settings.replicates, baseline
    ):
        yield label | row


def _limits(points: Sequence[Point], question: Question) -> tuple[list[Floats], list[str]]:
    """Each point's limit, and a finding if any moves without showing whole loops."""
    paths = question.map("Equations", runs.limit_path, points)
    notices: list[str] = []
    for point, path in zip(points, paths, strict=True):
        kept = slice(point.settings.first_kept, None)
        if not path[kept].any():
            where = f" at {point.describe()}" if point.label else ""
            raise InputError(
                f"Every species is absent from the limit{where}, so there is nothing to converge "
                "to. Change the parameters."
            )
        density = path[kept, oscillation.leader(path[kept])]
        turns = np.count_nonzero(np.diff(np.sign(np.diff(density)))) if len(density) > 2 else 0
        swings = turns >= 2 and np.ptp(density) > 0.5 * density.mean()
        if not point.parameters.constant:
            notices = [say("changing_environment")]
        elif swings and not oscillation.keeps_cycling(point.times[kept], path[kept]):
            notices = [say("unsteady_limit")]
    return paths, notices


def _sized(study: Study, replicates: Any) -> list[Point]:
    """The study's points, each size with its own number of replicates if those are given."""
    sizes = list(dict.fromkeys(point.settings.size for point in study.points))
    if len(sizes) < 3:
        raise InputError("A slope needs at least three sizes. Give more.")
    if replicates is None:
        return study.points
    given = np.ravel(replicates).tolist()
    if len(given) != len(sizes):
        raise InputError(
            f"replicates has {len(given)} values for {len(sizes)} sizes. Give one for each size, "
            "or set the study's replicates."
        )
    counts = [study.set(replicates=count).points[0].settings.replicates for count in given]
    return [varied(one, replicates=counts[sizes.index(one.settings.size)]) for one in study.points]


def _rules(points: Sequence[Point]) -> set[str]:
    """The rules of the points whose predators learn."""
    return {one.predator.rule for one in map(community, points) if one.predator.learns}


def _by_size(
    study: Study, points: list[Point], question: Question
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    limits, notices = _limits(points, question)
    simulated = runs.simulate(points, question)
    cases = zip(points, limits, simulated, strict=True)
    table = pd.DataFrame([row for case in cases for row in _rows(*case)])
    if rules := is_community(study) and _rules(points):
        notices.append(say("learners", pavlovian="pavlovian" in rules))
    keys = [key for key in study.keys if key != "size"]
    return {"slopes": slopes(table, keys, "size", ["rms", "bias"]), "errors": table}, notices


def _learners(study: Study) -> list[Point]:
    """The study's points. Unless it sweeps size, that grows with pace to keep the predators."""
    slowest = min(community(point).predator.pace for point in study.points)
    points = []
    for point in study.points:
        predator = community(point).predator
        if not predator.learns:
            raise InputError(
                f'"{predator.kind}" predators do not learn. Use kind "learning" or "full".'
            )
        if predator.rule == "pavlovian":
            raise InputError(
                'predator.rule = "pavlovian" does not optimise, so it has no limit in the ODE to '
                'converge to. Use "densities" or "signal", or see what it learns with the arena.'
            )
        growth = 1 if "size" in study.keys else predator.pace / slowest
        points.append(varied(point, size=point.settings.size * growth))
    return points


def _by_learning(
    study: Study, points: list[Point], question: Question
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    controls = [
        varied(point, {"kind": WITHOUT_LEARNING[community(point).predator.kind]})
        for point in distinct(points, [MEMORY])
    ]
    # Without images the limit is the ODE itself, which informed predators reach as pace grows.
    targets = [
        point if community(point).predator.forms_images else varied(point, {"kind": "holling"})
        for point in controls
    ]
    limits, notices = _limits(targets, question)
    simulated = runs.simulate([*points, *controls], question)
    labels, rows = [control.label for control in controls], []
    for point, own in zip(points, simulated, strict=False):
        index = labels.index({key: value for key, value in point.label.items() if key != MEMORY})
        predator = community(point).predator
        traits = {"pace": predator.pace, "memory": predator.memory}
        traits["pace_memory"] = predator.pace * predator.memory
        for row in _rows(point, limits[index], own, simulated[len(points) + index]):
            rows.append(traits | {key: row[key] for key in row if key not in (PACE, MEMORY)})
    if "signal" in _rules(points):
        notices.append(say("signal_levels_off"))
    learners = [community(point).predator for point in points]
    if any(one.rule == "densities" and one.learn_from == "attacks" for one in learners):
        notices.append(say("attacks_alone"))
    table = pd.DataFrame(rows)
    keys = [key for key in study.keys if key not in (PACE, MEMORY)]
    fits = slopes(table, [*keys, "memory"], "pace_memory", ["excess"])
    return {"errors": table, "slopes": fits}, notices


def convergence(
    study: StudyLike = "sun-ke",
    along: str = "size",
    *,
    sizes: Sequence[float] | None = None,
    replicates: Sequence[int] | None = None,
    paces: Sequence[float] | None = None,
    memories: Sequence[float] | None = None,
    kind: str | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """The errors of runs from their limit, with the powers at which they fall.

    A list that is left out is taken from the study's sweep, if it has one.

    Args:
        along: "size", for any system, or "learning", which runs every pair of `paces` and
            `memories` beside predators that know the true densities.
        sizes: By default 100 to 3,000 at the densities of ``sun-ke``, and less at higher ones.
        replicates: A number of runs for each size, in place of the study's.
        paces, memories: By default 1 to 10 times the study's pace, and 0.3 and 1 times its memory.
        kind: The kind of predator, in place of the study's. "holling" or "learning" stands in for
            the default, "full".
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``slopes`` and ``errors``. On a cycle they compare mean,
        amplitude and period.

    Example:
        >>> mimicry.convergence("sun-ke", sizes=[100, 300, 1000]).table
    """
    if along not in ("size", "learning"):
        raise InputError(f'along = {along!r} is not allowed. Use "size" or "learning".')
    by_size, study, notices = along == "size", as_study(study), list[str]()
    refuse_rules(study, "The convergence study")
    if by_size and (paces is not None or memories is not None):
        raise InputError('paces and memories have no effect along size. Use along = "learning".')
    if not by_size and replicates is not None:
        raise InputError(
            "A list of replicates goes with sizes. Set the study's replicates instead."
        )
    if is_community(study) or kind is not None or not by_size:
        study = community_study(study, KIND if by_size else "The study of learning")
        study, notices = choose_kind(study, kind, "holling" if by_size else "learning")
        if not by_size or any(community(one).predator.kind != "holling" for one in study.points):
            instead = 'converge along size with kind = "holling"'
            refuse_evolving(study, "The limit of individual predators", instead)
    if by_size or sizes is not None:
        study = _swept(study, "size", sizes)
    if not by_size:
        study = _swept(_swept(study, MEMORY, memories), PACE, paces)
    points = _sized(study, replicates) if by_size else _learners(study)
    refuse_random(study, "The convergence study")
    runs.need_replicates(points, "the convergence study")
    runs.check_memory(points)
    warn_of_cautions(study)
    options = {"along": along, "replicates": replicates}
    title = f"Convergence along {along}"
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        tables, cautions = (_by_size if by_size else _by_learning)(study, points, question)
        varying = ("size",) if by_size else (PACE, MEMORY)
        report = section(tables, [key for key in study.keys if key not in varying], along)
        report.findings[:0] = notices + cautions + unshared_recognition(points)
        absences_at(points).announce(report, tables.values())
        return question.answer(tables, report)
