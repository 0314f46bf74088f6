"""Where the ODE is stable along one parameter, and what it does elsewhere."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit.stability import COEXISTENCE, STABLE, section
from mimicry_abm.analysis.statistics.absence import LOST_COLUMN
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit.points import (
    community,
    constant_study,
    distinct,
    is_rate,
    refuse_evolving,
    shapes_ode,
)
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Scheduler
from mimicry_abm.experiments.running.workers import stoppable
from mimicry_abm.experiments.study.keys import UnknownKey, dotted, leaves
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.settings import Settings
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.stability.bistability import Survey, coexistence, survey_along
from mimicry_abm.meanfield.stability.branches import Boundary
from mimicry_abm.meanfield.stability.continuation import Diagram, varying
from mimicry_abm.meanfield.stability.equilibria import Equilibrium

Row = dict[str, Any]

GRID = 51  # values at which equilibria are tabled and cycles sought


def _usual_key(study: Study) -> str:
    """The swept rate with the most values, or else the first mimic's k."""
    swept = [key for key in study.keys if is_rate(key)]
    if swept:
        return max(swept, key=lambda key: len({point.label[key] for point in study.points}))
    mimics = community(study.points[0]).mimics
    if not mimics:
        raise InputError("This study has no mimic and so no k. Choose another key for along.")
    return "k" if len(mimics) == 1 else f"prey.{mimics[0]}.k"


def _resolve(study: Study, along: Any) -> tuple[str, list[float]]:
    """The full key that `along` names, and its values in the study."""
    refusal = InputError(
        f"along = {along!r} is not a rate of the ODE. Use a key such as k, predator.mortality or "
        "prey.alternative.flux."
    )
    if not isinstance(along, str) or along in Settings.model_fields:
        raise refusal
    try:
        probes = [study.set({along: value}).points for value in (0.25, 0.75)]
    except UnknownKey:
        raise
    except InputError as error:
        raise (error if "no effect" in str(error) else refusal) from None
    path: Any = ()
    for pair in zip(*probes, strict=True):  # a scenario that sets the key keeps its own value
        first, second = (dict(leaves(point.parameters.model_dump())) for point in pair)
        if path := next((path for path in first if first[path] != second[path]), ()):
            break
    if not is_rate(dotted(path)):
        raise refusal
    given = (dict(leaves(point.parameters.model_dump())).get(path) for point in study.points)
    return dotted(path), sorted({value for value in given if value is not None})


def _limits(study: Study, key: str, given: list[float], low: Any, high: Any) -> tuple[float, float]:
    if len(given) > 1:
        usual = given[0], given[-1]
    elif key.endswith((".k", ".survival")):
        usual = 0.0, 1.0
    elif given and given[0] > 0:
        usual = given[0] / 4, given[0] * 4
    elif low is None or high is None:
        raise InputError(f"{key} has no positive value to set a range by. Give both low and high.")
    low, high = usual[0] if low is None else low, usual[1] if high is None else high
    for name, end in (("low", low), ("high", high)):
        if not isinstance(end, Real) or isinstance(end, bool):
            raise InputError(f"{name} = {end!r} is not allowed: it must be a number.")
        study.set({key: end})
    if not high - low > 1e-6 * max(abs(low), abs(high)):
        raise InputError(f"low = {low:g} must be clearly below high = {high:g}. Widen the range.")
    return float(low), float(high)


def _named(prefix: str, names: Any, values: Any) -> Row:
    return {f"{prefix}_{name}": value for name, value in zip(names, values, strict=True)}


def _state(parameters: Parameters, equilibrium: Equilibrium) -> Row:
    return {
        **{name: getattr(equilibrium, name) for name in ("stable", "growth", "period", "sliding")},
        **_named("density", parameters.species, equilibrium.densities),
        **_named("attack", parameters.prey, equilibrium.attack),
        **_named("k_real", parameters.mimics, equilibrium.k_real),
    }


def _survey_rows(parameters: Parameters, survey: Survey) -> Iterator[tuple[str, Row]]:
    for number, equilibrium in enumerate(survey.equilibria):
        yield "equilibria", {"equilibrium": number, **_state(parameters, equilibrium)}
        for eigenvalue in equilibrium.eigenvalues:
            parts = {"real": eigenvalue.real, "imaginary": eigenvalue.imag}
            yield "eigenvalues", {"equilibrium": number, **parts}
    for found in (survey.from_initial, *survey.others):
        row = {"from_initial": found is survey.from_initial, "kind": found.kind}
        row |= {"period": found.period, "coexistence": survey.coexistence}
        for name in ("mean", "lowest", "highest"):
            row |= _named(name, parameters.species, getattr(found, name))
        yield "attractors", row


def _distinct_boundaries(diagram: Diagram) -> list[Boundary]:
    """Each boundary once, although several branches may pass through it."""
    kept: list[Boundary] = []
    for new in sorted(diagram.boundaries, key=lambda boundary: not boundary.changes_stability):
        if not any(
            (old.kind, old.detail) == (new.kind, new.detail)
            and abs(old.value - new.value) < 1e-5 * (diagram.high - diagram.low)
            and np.allclose(
                old.equilibrium.densities,
                new.equilibrium.densities,
                1e-3,
                1e-5 * new.equilibrium.densities.max(),
            )
            for old in kept
        ):
            kept.append(new)
    return sorted(kept, key=lambda boundary: boundary.value)


def _rows(
    point: Point, diagram: Diagram, given: list[float], along: str, stop: Stop
) -> Iterator[tuple[str, Row]]:
    """Every row of every table, with the table's name."""
    parameters = community(point)

    @cache
    def lost_at(value: float) -> tuple[str, ...]:
        try:
            return absence_at(replace(point, parameters=diagram.vary(value))).lost
        except ArithmeticError:  # `attractors` marks such a value as failed
            return ()

    def lost(values: Iterable[float]) -> Row:
        names = {name for value in values for name in lost_at(value)}
        return {LOST_COLUMN: ", ".join(name for name in parameters.species if name in names)}

    grid = [
        float(f"{diagram.continuation.value(share):.12g}")
        for share in np.linspace(0, 1, GRID)[1:-1]
    ]
    values = np.array([diagram.low, diagram.high, *grid, *given])
    surveys = survey_along(
        diagram, values[(values >= diagram.low) & (values <= diagram.high)], stop
    )
    for survey in surveys:
        for name, row in _survey_rows(parameters, survey):
            yield name, {along: survey.value, **row}
    both = coexistence(diagram, surveys, stop)
    for behaviour, spans in ((STABLE, diagram.stable_ranges), (COEXISTENCE, both)):
        for start, end in spans:
            inside = [(start + end) / 2, *values[(values > start) & (values < end)]]
            yield "ranges", {"behaviour": behaviour, "from": start, "to": end, **lost(inside)}
    for boundary in _distinct_boundaries(diagram):
        row = {name: getattr(boundary, name) for name in ("kind", "changes_stability", "detail")}
        state = _named("density", parameters.species, boundary.equilibrium.densities)
        yield "boundaries", {along: boundary.value, **row, **state, **lost([boundary.value])}
    for number, branch in enumerate(diagram.branches):
        for node in branch.nodes:
            state = _state(parameters, node.equilibrium)
            yield "branches", {"branch": number, along: node.value, **state}


def _empty_tables(parameters: Parameters, keys: list[str], along: str) -> dict[str, pd.DataFrame]:
    densities = [f"density_{name}" for name in parameters.species]
    headings = {
        "ranges": ["behaviour", "from", "to", LOST_COLUMN],
        "boundaries": [along, "kind", "changes_stability", "detail", *densities, LOST_COLUMN],
        "equilibria": [along, "equilibrium", "stable", "growth", *densities],
        "eigenvalues": [along, "equilibrium", "real", "imaginary"],
        "attractors": [],
        "branches": ["branch", along, "stable", "growth", *densities],
    }
    tables = {name: pd.DataFrame(columns=[*keys, *own]) for name, own in headings.items()}
    tables["boundaries"] = tables["boundaries"].astype({"changes_stability": bool})
    return tables


def stability(
    study: StudyLike = "sun-ke",
    along: str | None = None,
    *,
    low: float | None = None,
    high: float | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """The ODE's equilibria, eigenvalues, stability boundaries and cycles along one parameter.

    Nothing is simulated, and the scheme is always the exact one.

    Args:
        along: A key such as "k" or "prey.alternative.flux"; by default the rate that the study
            sweeps, or else the first mimic's k.
        low, high: Its range; by default that of its sweep, 0 to 1 for a share, or else from a
            quarter of its value to four times it.
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``ranges``, ``boundaries``, ``equilibria``, ``eigenvalues``,
        ``attractors`` and ``branches``.

    Example:
        >>> mimicry.stability("sun-ke", "k").tables["boundaries"]
    """
    study = constant_study(study, "The stability analysis")
    refuse_evolving(study, "The stability analysis", "use invasion to see where selection leads")
    key, given = _resolve(study, _usual_key(study) if along is None else along)
    low, high = _limits(study, key, given, low, high)
    first = community(study.points[0])
    name = "k" if first.short_keys().get("k") == key else key
    ignored = [other for other in study.keys if other in (key, name) or not shapes_ode(other)]
    points = distinct(study.points, ignored)
    if key.endswith("sigma") and all(community(one).recognition == "fixed" for one in points):
        raise InputError(
            f'{key} has no effect under fixed recognition. Set recognition = "abundance".'
        )

    if not all(community(one).initial.any() or one.parameters.immigrants for one in points):
        raise InputError("Every species is absent, so nothing can change. Set an initial density.")

    def follow(point: Point, stop: Stop) -> list[tuple[str, Row]]:
        diagram = Diagram(stoppable(varying(community(point), key), stop), low, high)
        rows = _rows(point, diagram, given, name, stop)
        return [(table, point.label | row) for table, row in rows]

    options = {"along": key, "low": low, "high": high}
    title = f"Stability along {name}"
    with Question(title, study, options, out, workers, scheduler, progress) as question:
        found = [row for rows in question.map("Continuation", follow, points) for row in rows]
        keys = list(points[0].label)
        tables = _empty_tables(first, keys, name)
        for table in tables:
            if rows := [row for own, row in found if own == table]:
                tables[table] = pd.DataFrame(rows)
        return question.answer(tables, section(tables, keys, name, first.species))
