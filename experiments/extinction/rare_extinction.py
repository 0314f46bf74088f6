"""How likely is an extinction that ordinary replicates would never show?"""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.abm.randomness import Stream, streams
from mimicry_abm.analysis.extinction.single_risks import splitting_section
from mimicry_abm.analysis.statistics.outcomes import Outcome
from mimicry_abm.analysis.statistics.splitting import (
    CURVE_POINTS,
    MISSED,
    Tree,
    describe_trees,
    tree_interval,
)
from mimicry_abm.experiments.extinction import inputs
from mimicry_abm.experiments.extinction.dry_run import cost_of
from mimicry_abm.experiments.extinction.splitting import MOST_RUNS, Levels, Splitter
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.results.absences import absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Runner, Scheduler
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ode.system import Parameters

_PILOT_LOOKS = 300  # the least that pilot trees take, between them, to learn the levels
_PILOT_ROUNDS = 2  # that find next to nothing, before a risk is called out of reach
_COLUMNS = [
    *("loss_of", "risk", "risk_low", "risk_high", "relative_error", "trees", "effective_trees"),
    *("extinctions", "events", "cost_in_runs", "gain", "note"),
]


def _stream(point: Point, tree: int) -> Stream:
    return streams(f"{point.identity} splitting", [tree])[0]


def _pilots(
    outcome: Outcome, smallest: float, point: Point, stop: Stop
) -> tuple[list[Tree], Levels | None]:
    """The pilot trees, and the levels that they learned if one found an extinction."""
    present, pilots = inputs.at_risk(point, outcome)[0], list[Tree]()
    if present.groups:
        splitter = Splitter(point, present, smallest, stop)
        for _ in range(_PILOT_ROUNDS):
            for _ in range(math.ceil(_PILOT_LOOKS / splitter.looks)):
                pilots.append(splitter.grow(_stream(point, len(pilots))))
            if any(pilot.lost[-1] > smallest / 100 for pilot in pilots):
                return pilots, splitter.levels
    return pilots, None


def _tree(smallest: float, case: tuple[Point, Outcome, Levels, int], stop: Stop) -> Tree:
    point, present, levels, number = case
    return Splitter(point, present, smallest, stop, levels).grow(_stream(point, number))


def _grow(
    runner: Runner, points: list[Point], outcome: Outcome, count: int, smallest: float
) -> list[tuple[dict[str, Any], list[Tree]]]:
    """Each point's row, and its trees."""
    piloted = runner.map("Pilot trees", partial(_pilots, outcome, smallest), points)
    cases = []
    for point, (pilots, levels) in zip(points, piloted, strict=True):
        if levels:
            present = inputs.at_risk(point, outcome)[0]
            cases += [(point, present, Levels(*levels), len(pilots) + i) for i in range(count)]
    grown = iter(runner.map("Trees", partial(_tree, smallest), cases, processes=True))
    found = []
    for point, (pilots, levels) in zip(points, piloted, strict=True):
        trees = [Tree(*next(grown)) for _ in range(count if levels else 0)]
        found.append((_row(point, outcome, trees, [Tree(*pilot) for pilot in pilots]), trees))
    return found


def _row(point: Point, outcome: Outcome, trees: list[Tree], pilots: list[Tree]) -> dict[str, Any]:
    present, absent = inputs.at_risk(point, outcome)
    if not present.groups:
        return {"trees": 0, "note": absent}
    row = describe_trees(trees, pilots)
    notes = [row["note"], absent]
    if not row["extinctions"]:
        lowest = np.min([tree.lowest for tree in (*pilots, *trees)], axis=0)
        counts = (f"{point.parameters.species[i]} {lowest[i]:.0f}" for i in present.species)
        notes.append(f"lowest counts: {', '.join(counts)}")
    return row | {"note": "; ".join(filter(None, notes))}


def _risk_over_time(point: Point, trees: list[Tree]) -> list[dict[str, Any]]:
    """The risk by each fifth step, with no estimate where too few trees have lost any weight."""
    lost = np.array([tree.lost for tree in trees])
    return [
        point.label
        | {"time": point.settings.horizon * step / CURVE_POINTS}
        | dict(
            zip(("risk", "risk_low", "risk_high"), tree_interval(lost[:, step - 1]), strict=True)
        )
        for step in range(5, CURVE_POINTS + 1, 5)
        if trees
    ]


def rare_extinction(
    study: StudyLike,
    *,
    species: str | None = None,
    trees: int = 20,
    smallest: float = 1e-9,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
    predator_class: PredatorClass = None,
    dry_run: bool = False,
) -> Answer:
    """The risk by the horizon at each point, however small, by multilevel splitting.

    It needs the compiled engine, and a community whose environment is not random.

    Args:
        species: Whose loss counts: a species' name, "complex" or "any". By default it is the
            study's one focal species, or else "any".
        trees: How many unbiased estimates to average. The error falls as the square root of this.
        smallest: Roughly the smallest risk to look for.
        study, out, workers, scheduler, progress, predator_class: As for `run`.
        dry_run: If True, run nothing, and give the runs and time needed in the table ``cost``.

    Returns:
        An `Answer` with the tables ``rare``, ``over_time`` and ``trees``.

    Example:
        >>> mimicry.rare_extinction("rare-extinction", species="mimic").table
    """
    count = inputs.whole("trees", trees, 10, 100_000)
    smallest = inputs.number("smallest", smallest, 1e-100, 1)
    study = with_predator(study, predator_class)
    for point in study.points:
        if not isinstance(point.parameters, Parameters):
            raise InputError(
                f"Splitting cannot copy the runs of {study.system}. Use run_until (mimicry risk "
                "until), which works for every system."
            )
        if point.on_mesa:
            raise InputError(
                'Splitting copies compiled runs. Use engine = "numba", with a built-in predator or '
                "a Rule, or use run_until (mimicry risk until)."
            )
        if point.parameters.random:
            raise InputError(
                "Splitting cannot follow a random environment: the copies of a run would share its "
                "future, so a rare run of bad years would be missed. Use run_until (mimicry risk "
                "until), or give events fixed times and remove cv."
            )
    outcome = inputs.chosen_outcome(study, species)
    warn_of_cautions(study)
    options = {"species": outcome.name, "trees": count, "smallest": smallest}
    title = "Rare extinctions"
    if dry_run:
        # A tree keeps a few runs for each e-fold of rarity, and each has about the cost of one.
        points, usual = map(inputs.for_losses, study.points), math.ceil(-4 * math.log(smallest))
        first = [(point, usual * count) for point in points]
        most = [(point, MOST_RUNS * count + MOST_RUNS * _PILOT_ROUNDS) for point, _ in first]
        return cost_of(title, study, first, most, workers)
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        results = _grow(question, study.points, outcome, count, smallest)
        rows, over_time, each = [], [], []
        for point, (row, grown) in zip(study.points, results, strict=True):
            rows.append({**point.label, "loss_of": outcome.name, **row})
            if MISSED not in row["note"]:
                over_time += _risk_over_time(point, grown)
            each += [
                (*point.label.values(), number, tree.lost[-1], tree.extinctions, tree.events)
                for number, tree in enumerate(grown)
            ]
        keys = study.keys
        found = {
            "rare": pd.DataFrame(rows, columns=[*keys, *_COLUMNS]),
            "over_time": pd.DataFrame(
                over_time, columns=[*keys, "time", "risk", "risk_low", "risk_high"]
            ),
            "trees": pd.DataFrame(each, columns=[*keys, "tree", "risk", "extinctions", "events"]),
        }
        absences = absences_at(study.points)
        absences.add_column(found.values())
        section = splitting_section(found["rare"], found["over_time"], keys, outcome, smallest)
        absences.announce(section, [])
        return question.answer(found, section)
