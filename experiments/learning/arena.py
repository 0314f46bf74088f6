"""The laboratory experiment: naive predators learn among prey that are held at fixed densities."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.abm.compiled.arena import MEASURES, encounter_rates, optimal_policy, simulate
from mimicry_abm.analysis.learning import curves
from mimicry_abm.analysis.learning.arena import sections
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit.points import community, community_study, refuse_evolving
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.own_predator import with_predator
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.study.cautions import switched_off
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import PredatorClass
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.rates.search_image import forgetting
from mimicry_abm.meanfield.system import Floats

MOST_PREDATORS, MOST_ENCOUNTERS = 1_000_000, 10**9  # the first is over all points
_GROUP = 50  # predators in one piece of work
_UNUSED = ("size", "horizon", "record_every", "discard", "threshold", "event.", "variation.")
_UNUSED_TRAITS = ("predator.newborn", "predator.founders")


def _whole(name: str, value: Any, most: int, why: str = "") -> int:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and 1 <= value <= most and value % 1 == 0):
        raise InputError(
            f"{name} = {value!r} is not allowed. Use a whole number from 1 to {most:,}{why}."
        )
    return int(value)


def _check(study: Study) -> None:
    """Refuse predators that the arena cannot run, and warn of swept keys that it does not use."""
    every = [community(point) for point in study.points]
    if any(point.on_mesa for point in study.points):
        raise InputError(
            'The arena runs only the built-in predators and any Rule, and not engine = "mesa" or a '
            'predator_class that is a subclass of Predator. Use engine = "numba".'
        )
    if any(one.predator.kind == "holling" for one in every):
        raise InputError(
            'The arena follows individuals, and "holling" predators are only counted. Use '
            'predator.kind = "learning" or "full", or "informed" for a control that does not learn.'
        )
    cautions = [text for one in every for text in one.cautions()]
    cautions += switched_off(study.points, study.keys)
    for key in study.keys:
        if key.startswith(_UNUSED + _UNUSED_TRAITS):
            cautions.append(f"{key} has no effect in the arena. Its results differ only by chance.")
        elif key.endswith(".initial") and all(one.start == "attractor" for one in every):
            cautions.append(
                f"The prey are held at the ODE's attractor, and not at {key}. To choose their "
                'densities, use start = "initial".'
            )
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, stacklevel=3)


def _held_densities(point: Point, stop: Stop) -> Floats:
    return community(point).starting_densities(stop)[:-1]


def _need_encounters(point: Point, densities: Floats) -> None:
    parameters, where = community(point), f" at {point.describe()}" * bool(point.label)
    rates = encounter_rates(parameters, densities).sum(axis=1)
    if not rates[0] > 0:
        raise InputError(
            f'The predators would meet no prey{where}. Use start = "initial", with '
            "predator.search_rate and some prey's initial density above 0."
        )
    stuck = (rates + forgetting(parameters))[1:] == 0
    if (stuck & (densities[: len(stuck)] > 0)).any():
        raise InputError(
            f"A search image would hide every prey from a predator for ever{where}. Raise "
            "predator.forget_aversion or predator.forget_attraction, or add alternative prey."
        )


def _run_group(encounters: int, group: tuple[Point, Floats, range], stop: Stop) -> list[Floats]:
    """The mean and variance of a group's records, and each predator's at half way and the end."""
    point, densities, numbers = group
    recorded = curves.recorded_encounters(encounters)
    records = simulate(community(point), densities, recorded, point.streams(numbers), stop)
    kept = np.searchsorted(recorded, [encounters // 2, encounters])
    return [records.mean(axis=0), records.var(axis=0), records[:, kept]]


def _tables(
    point: Point, densities: Floats, encounters: int, groups: Sequence[list[Floats]]
) -> Iterator[pd.DataFrame]:
    """One point's part of the tables ``outcomes``, ``curves`` and ``predators``."""
    parameters = community(point)
    names, optimal = list(parameters.prey), optimal_policy(parameters, densities).attack
    means, variances, kept = zip(*groups, strict=True)
    half, end = (
        dict(zip(MEASURES, at, strict=True)) for at in np.concatenate(kept).transpose(1, 3, 0, 2)
    )
    outcomes = pd.DataFrame(curves.outcomes(parameters, optimal, half, end))
    outcomes.insert(2, "density", densities)
    yield outcomes

    def rows(name: str, values: Any) -> dict[str, Any]:
        return {name: np.repeat(values, len(names)), "species": names * len(values)}

    recorded = curves.recorded_encounters(encounters)
    curve = rows("encounters", recorded) | {"optimal": np.tile(optimal, len(recorded))}
    centres, margins = curves.pooled(list(map(len, kept)), np.array(means), np.array(variances))
    for index, name in enumerate(MEASURES):
        mean, margin = centres[..., index].ravel(), margins[..., index].ravel()
        low, high = np.clip([mean - margin, mean + margin], 0, 1 if name == "attack" else np.inf)
        curve |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    lethal = optimal * [1 - prey.survival for prey in parameters.prey.values()]
    yield pd.DataFrame(curve | {"optimal_killed": curve["met"] * np.tile(lethal, len(recorded))})

    each = rows("predator", np.arange(len(end["met"]))) | {n: end[n].ravel() for n in MEASURES}
    yield pd.DataFrame(each).astype(dict.fromkeys(MEASURES[:-1], np.int64))


def arena(
    study: StudyLike = "arena",
    *,
    predators: int = 1000,
    encounters: int = 2000,
    predator_class: PredatorClass = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """Learning curves of naive predators, and the prey that are killed in educating one.

    The predators search, handle and forget, but never breed or die. The prey are held at the
    study's starting densities, so use ``start = "initial"`` to choose those yourself.

    Args:
        predators: How many are tested at each point of the study, each on its own.
        encounters: How many prey each one meets, of all species together.
        predator_class: A subclass of `Rule`, or a dict of them by name, as for `run`.
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``outcomes`` (a row for each prey), ``curves`` (for each prey
        and number of encounters) and ``predators`` (for each prey and predator, at the end).

    Example:
        >>> mimicry.arena("arena", predators=200).table
    """
    study = community_study(with_predator(study, predator_class), "The arena")
    refuse_evolving(study, "The arena", "use run, where prey breed")
    points = study.points
    shared = f", as the study has {len(points):,} points" * (len(points) > 1)
    predators = _whole("predators", predators, MOST_PREDATORS // len(points), shared)
    encounters = _whole("encounters", encounters, MOST_ENCOUNTERS)
    _check(study)
    options = {"predators": predators, "encounters": encounters}
    title = "What naive predators learn in the arena"
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        held = list(zip(points, question.map("Densities", _held_densities, points), strict=True))
        for point, densities in held:
            _need_encounters(point, densities)
        groups = [range(predators)[first : first + _GROUP] for first in range(0, predators, _GROUP)]
        work = [(point, densities, group) for point, densities in held for group in groups]
        done = iter(question.map("Predators", partial(_run_group, encounters), work))
        parts: dict[str, list[pd.DataFrame]] = {"outcomes": [], "curves": [], "predators": []}
        for point, densities in held:
            own = _tables(point, densities, encounters, [next(done) for _ in groups])
            for name, table in zip(parts, own, strict=True):
                parts[name].append(pd.DataFrame(point.label | dict(table.items())))
        tables = {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}
        return question.answer(tables, *sections(tables, study, predators, encounters))
