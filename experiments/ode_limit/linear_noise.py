"""Fluctuations predicted from the equations, beside simulated ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mimicry_abm.analysis.ode_limit import linear_noise as noise
from mimicry_abm.analysis.statistics import oscillation
from mimicry_abm.experiments.files import Folder
from mimicry_abm.experiments.ode_limit import runs
from mimicry_abm.experiments.ode_limit.points import (
    WITHOUT_LEARNING,
    choose_kind,
    community,
    constant_study,
    refuse_evolving,
    refuse_rules,
)
from mimicry_abm.experiments.results.absences import absences_at
from mimicry_abm.experiments.results.answer import Answer, Question
from mimicry_abm.experiments.results.results import StudyLike
from mimicry_abm.experiments.running.chunks import Stop
from mimicry_abm.experiments.running.runner import Runs, Scheduler
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import warn_of_cautions
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.large_size.linear_noise import Linearisation, NoLinearisation, linearise
from mimicry_abm.meanfield.system import Floats

Row = dict[str, Any]

# Standard deviation over density: above the first there is no answer, and above the second, or
# with this share of fluctuations past a kink or jump of the foraging rule, a rough one.
_WILD, _MILD, _SELDOM = 0.5, 0.1, 0.01
_FEWEST_RECORDS = 8


def _variation(linear: Linearisation, size: float) -> Floats:
    densities = np.where(linear.densities > 0, linear.densities, np.nan)
    return np.sqrt(np.diag(linear.covariance) / size) / densities


def _size_needed(linear: Linearisation) -> float:
    """A round size from which fluctuations are small and seldom meet a switch."""
    least = (np.nanmax(_variation(linear, 1)) / _MILD) ** 2
    first = int(np.floor(np.log10(least))) if least > 0 else 0
    sizes = [digit * 10.0**power for power in range(first, first + 13) for digit in (1, 2, 5)]
    mild = (size for size in sizes if size >= least and linear.beyond_switch(size) <= _SELDOM)
    return next(mild, np.inf)


def _linearise(point: Point, stop: Stop) -> list[Floats] | str:
    """The arrays of a point's `Linearisation`, or the reason that there is none."""
    predator = community(point).predator
    if predator.learns:
        return (
            f'"{predator.kind}" predators act on their own memories, for which the equations have '
            f'no states (kind "{WITHOUT_LEARNING[predator.kind]}" has none)'
        )
    try:
        linear = linearise(community(point), stop)
    except NoLinearisation as reason:
        return f"{reason} (the stability analysis shows where the ODE has a smooth, stable one)"
    if np.nanmax(_variation(linear, point.settings.size)) > _WILD:
        return (
            f"at size {point.settings.size:g} a density would fluctuate by more than half its "
            f"value (use a size of {_size_needed(linear):g} or more)"
        )
    return [linear.state, linear.jacobian, linear.diffusion, linear.totals]


def _at_equilibrium(point: Point, linear: Linearisation) -> Point:
    """The point with its runs founded at the equilibrium, and so not on a coexisting cycle."""
    parameters = community(point)
    # Rounding keeps the random streams from depending on the solver's last digits.
    *prey, predators = (float(f"{density:.6g}") for density in linear.densities)
    keys: dict[str, Any] = parameters.model_dump() | {"start": "initial"}
    keys["predator"]["initial"] = predators
    for table, density in zip(keys["prey"].values(), prey, strict=True):
        table["initial"] = density
    return replace(point, parameters=parameters.model_validate(keys))


def _compare(point: Point, linear: Linearisation, own: Runs) -> Iterator[tuple[str, Row]]:
    """Every row of every table for one point, with the table's name."""
    settings, species = point.settings, point.parameters.species
    size, interval = settings.size, settings.record_every
    survivors = runs.survivors(point, own, linear.densities[None])
    densities = runs.representative(survivors, point)[:, settings.first_kept :, : len(species)]
    length = oscillation.segment_length(densities.shape[1])
    power = linear.spectrum(oscillation.frequencies(length, interval)) / size
    lagged = linear.autocovariance(interval, length) / size
    for row in noise.spectrum_rows(power, lagged, densities, interval, species):
        yield "spectrum", row

    shared = {
        "relaxation": linear.relaxation,
        "discarded": point.times[settings.first_kept],
        "beyond_switch": linear.beyond_switch(size),
        "size_needed": _size_needed(linear),
        "survivors": len(survivors),
        "replicates": settings.replicates,
    }
    (periods, heights), variation = linear.peaks(), _variation(linear, size)
    for row in noise.covariances(linear.covariance / size, densities, species):
        yield "covariance", row
        if row["species"] == row["other"]:
            i = species.index(row["species"])
            summary = {"species": species[i], "equilibrium": linear.densities[i]}
            summary |= {"variance": row["predicted"], "variation": variation[i]}
            for end in ("", "_low", "_high"):
                summary[f"ratio{end}"] = row[f"simulated{end}"] / row["predicted"]
            summary |= {"peak_period": periods[i], "peak_height": heights[i]}
            yield "fluctuations", {**summary, **shared, "declined": ""}


def linear_noise(
    study: StudyLike = "sun-ke",
    *,
    kind: str | None = None,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool | None = None,
) -> Answer:
    """Covariances and power spectra from the linear noise approximation, and from runs.

    It applies to predators that do not learn, at a stable equilibrium off the foraging rule's
    switches. A point where it does not apply gets the reason and no numbers; if that is every
    point, `InputError` is raised. Runs start at the equilibrium. With ``replicates = 0`` none are
    made.

    Args:
        kind: The kind of predator, in place of the study's. "holling" stands in for the default,
            "full".
        study, out, workers, scheduler, progress: As for `run`.

    Returns:
        An `Answer` with the tables ``fluctuations``, ``covariance`` and ``spectrum``.

    Example:
        >>> mimicry.linear_noise("linear-noise").tables["spectrum"]
    """
    study = constant_study(study, "The linear noise approximation")
    refuse_rules(study, "The linear noise approximation")
    refuse_evolving(study, "The linear noise approximation")
    study, notices = choose_kind(study, kind, "holling")
    if any(len(one.times) - one.settings.first_kept < _FEWEST_RECORDS for one in study.points):
        raise InputError(
            f"A spectrum needs at least {_FEWEST_RECORDS} recorded times after the discarded "
            "ones. Raise horizon, or lower record_every or discard."
        )
    runs.check_memory(study.points)
    warn_of_cautions(study)
    title = "Fluctuations about the equilibrium"
    with Question(title, study, {}, out, workers, scheduler, progress) as question:
        found = question.map("Equations", _linearise, study.points)
        cases = [
            (point, one if isinstance(one, str) else Linearisation(community(point), *one))
            for point, one in zip(study.points, found, strict=True)
        ]
        answered = [_at_equilibrium(point, one) for point, one in cases if not isinstance(one, str)]
        if not answered:
            raise InputError(f"The linear noise approximation does not apply: {found[0]}.")
        simulated = iter(runs.simulate(answered, question))
        rows: dict[str, list[Row]] = {"fluctuations": [], "covariance": [], "spectrum": []}
        for point, linear in cases:
            label = point.label | {
                "kind": community(point).predator.kind,
                "size": point.settings.size,
            }
            if isinstance(linear, str):
                blanks = (
                    {"species": name, "declined": linear} for name in point.parameters.species
                )
                rows["fluctuations"] += [label | blank for blank in blanks]
                continue
            for table, row in _compare(point, linear, next(simulated)):
                rows[table].append(label | row)
        tables = {name: pd.DataFrame(own) for name, own in rows.items()}
        tables["fluctuations"]["declined"] = tables["fluctuations"].pop("declined")
        report = noise.section(tables, study.keys)
        report.findings[:0] = notices
        absences_at(study.points).announce(report, tables.values())
        return question.answer(tables, report)
