"""Where, over k and size, do populations die out although the equations are stable?"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.extinction.risk_map import (
    CHANGING,
    CYCLES,
    LOSES,
    STABLE,
    UNSETTLED,
    Panel,
    joint_risks,
    map_section,
)
from mimicry_abm.analysis.presentation.absence_report import Absences
from mimicry_abm.analysis.statistics.absence import Absence
from mimicry_abm.analysis.statistics.lifetimes import Lifetimes
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.extinction.dry_run import cost_of_replicates
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike, results_of
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Runner, Scheduler
from mimicry_abm.experiments.running.workers import stoppable
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.experiments.study.study import Study, warn_of_cautions
from mimicry_abm.meanfield import ladder
from mimicry_abm.meanfield.ode.system import Parameters

_STEADY = 1e-3  # range over mean


def _over_sizes(study: Study) -> Study:
    if "size" in study.keys:
        return study
    size = study.points[0].settings.size
    return study.set({"sweep.size": [size / 8, size / 4, size / 2, size]})


def _theory(case: tuple[Point, Absence, dict[str, float], Outcome], stop: Stop) -> str:
    """What the equations do in the long run, or for other systems over the compared times."""
    point, absence, ode, outcome = case
    floor = point.parameters.extinct_density
    if absence.lost:
        return LOSES
    if isinstance(point.parameters, Parameters):
        if not point.parameters.constant:
            return CHANGING
        from mimicry_abm.meanfield.ode.attractors import find_attractor

        classed = ladder.in_classes(parameters := point.parameters)
        try:
            start = (
                parameters.starting_densities(stop) if parameters.evolving else parameters.initial
            )
            end = find_attractor(classed, ladder.spread(parameters, start), stop)
        except ArithmeticError:
            return UNSETTLED
        highest = ladder.totals(classed, end.highest)
        steady, cycles = end.kind == "equilibrium", end.oscillates
    else:
        low, high, mean, highest = (
            np.array([ode[f"{name}_{each}"] for each in point.parameters.species])
            for name in ("min", "max", "mean", "final")
        )
        kept = point.settings.steps - point.settings.first_kept
        steady = kept > 0 and bool(np.all(high - low <= _STEADY * mean + floor))
        cycles = False
    groups = inputs.at_risk(point, outcome, absence)[0].groups
    if any(highest[list(group)].max() < floor for group in groups):
        return LOSES
    return STABLE if steady else CYCLES if cycles else UNSETTLED


def _stability(
    key: str, points: list[Point], stop: Stop
) -> tuple[list[tuple[float, float]] | None, list[Any]]:
    """Where a stable equilibrium holds every species, and those ranges' ends as (value, kind)."""
    parameters = points[0].parameters
    if not (isinstance(parameters, Parameters) and parameters.constant):
        return None, []
    if any(getattr(point.parameters, "evolving", ()) for point in points):  # no one k to follow
        return None, []
    if key.startswith(("event.", "variation.")):  # of a table that this scenario removes
        return None, []
    if key in Settings.model_fields or key.removeprefix("predator.") in points[0].predator_values:
        return None, []
    from mimicry_abm.meanfield.stability.continuation import Diagram, varying

    values = [point.label[key] for point in points]
    if min(values) == max(values):
        return None, []
    diagram = Diagram(stoppable(varying(parameters, key), stop), min(values), max(values))

    def holds_all(value: float) -> bool:
        wanted = diagram.vary(value).initial > 0
        return any(e.stable and (e.densities[wanted] > 0).all() for e in diagram.at(value))

    ranges: list[tuple[float, float]] = []
    for low, high in diagram.stable_ranges:
        margin = 1e-5 * (diagram.high - diagram.low)
        cuts = {b.value for b in diagram.boundaries if low + margin < b.value < high - margin}
        for start, end in pairwise([low, *sorted(cuts), high]):
            if holds_all((start + end) / 2):
                ranges.append(
                    (ranges.pop()[0] if ranges and ranges[-1][1] == start else start, end)
                )
    ends = []
    for end in sorted({end for pair in ranges for end in pair}):
        if min(values) < end < max(values):
            nearest = min(diagram.boundaries, key=lambda b: abs(b.value - end), default=None)
            ends.append((end, nearest.kind if nearest else "end"))
    return ranges, ends


def _theories(study: Study, tables: Tables, outcome: Outcome, runner: Runner) -> list[str]:
    """For each point. Points that differ only in size share their equations."""
    names = [inputs.resized(point, study.points[0].settings.size).name for point in study.points]
    cases: dict[str, Any] = {}
    for name, *case in zip(
        names, study.points, tables.absences, tables.ode.to_dict("records"), strict=True
    ):
        cases.setdefault(name, (*case, outcome))
    found = dict(zip(cases, runner.map("Equations", _theory, list(cases.values())), strict=True))
    return [found[name] for name in names]


def _map(question: Question, study: Study, key: str, outcome: Outcome, level: float) -> Answer:
    results = results_of(study, question)
    tables = results._tables
    columns = ["loss_of", "runs", "lost", "risk", "risk_low", "risk_high"]
    rows = Lifetimes(tables, [outcome]).of(outcome)
    cells = rows[columns].assign(theory=_theories(study, tables, outcome, question))
    facets: dict[tuple[Any, ...], list[int]] = {}
    for index, point in enumerate(study.points):
        label = tuple(item for item in point.label.items() if item[0] not in (key, "size"))
        facets.setdefault(label, []).append(index)
    joint = joint_risks(cells.assign(cut_short=rows["cut_short"]), len(facets))
    cells["stable_yet_lost"] = (cells["theory"] == STABLE) & (joint["low"] > level)
    cells["note"] = [
        "; ".join(part for part in note.split("; ") if "median" not in part)
        for note in rows["note"].fillna("not enough data: every run failed")
    ]
    table = tables.labelled(cells.rename_axis("point").reset_index())
    absences = Absences.of(tables)
    absences.add_column([table])
    table = table.join(rows.filter(like="share_lost"))

    lines = [[study.points[i] for i in own] for own in facets.values()]
    stable = question.map("Stability", partial(_stability, key), lines)
    panels = [
        Panel(dict(label), table.join(joint).loc[own], *ranges_and_ends)
        for (label, own), ranges_and_ends in zip(facets.items(), stable, strict=True)
    ]
    boundaries = pd.DataFrame(
        [(*panel.label.values(), *end) for panel in panels for end in panel.boundaries],
        columns=[*panels[0].label, key, "kind"],
    )
    section = map_section(panels, key, outcome, level, tables.theory)
    absences.announce(section, [])
    section.findings[:0] = results._problems()
    section.tables = {"Risk in each cell": table}
    return question.answer({"map": table, "boundaries": boundaries}, section)


def risk_map(
    study: StudyLike,
    *,
    species: str | None = None,
    along: str | None = None,
    risk: float = 0.05,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """The risk of extinction by the horizon over k and size, with the ODE's stability boundaries.

    The grid is the study's sweep. Where it has none, k goes from 0 to 1 and size halves three
    times.

    Args:
        species: Whose loss counts: a species' name, "complex" or "any". By default it is the
            study's one focal species, or else "any".
        along: A swept key to use in place of k.
        risk: A cell where the equations are stable is marked if its risk is shown to be above this,
            allowing for the number of cells.
        study, out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``map`` and ``boundaries``.

    Example:
        >>> mimicry.risk_map("extinction", species="mimic").figures()
    """
    level = inputs.number("risk", risk, 0, 1)
    study = inputs.with_replicates(with_predator(study, predator_class))
    study, key = inputs.along_key(_over_sizes(study), along)
    outcome = inputs.chosen_outcome(study, species)
    warn_of_cautions(study)
    options = {"species": outcome.name, "along": key, "risk": level}
    title = "A map of extinction risk"
    if dry_run:
        return cost_of_replicates(title, study, workers)
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        return _map(question, study.set(keep_trajectories=0), key, outcome, level)
