"""Checks that the same world gives the same answer, for any of `random_studies.studies`."""

import json
import re
from contextlib import suppress
from itertools import combinations

import numpy as np
from hypothesis import assume
from random_studies import TIMES

import mimicry_abm as mimicry
from mimicry_abm.abm.batch import Job
from mimicry_abm.abm.compiled import engine as compiled
from mimicry_abm.abm.readable import engine as readable
from mimicry_abm.experiments.results.absences import absence_at
from mimicry_abm.meanfield.large_size.extended import solve_extended
from mimicry_abm.meanfield.quantities import NUMBER
from mimicry_abm.meanfield.rates.timeline import Weather
from mimicry_abm.meanfield.stability.equilibria import equilibria


def point_of(study):
    return mimicry.Study(study).points[0]


# Other ways to write the same world


def _clash(first, second):
    """Whether two events can act on one species or key at one time, so that their order counts."""

    def targets(event):
        return {*event.survive, *event.add, *event.set}

    together = np.isclose(first.times_until(9)[:, None], second.times_until(9)).any()
    return together and bool(targets(first) & targets(second))


def renamed(study):
    """The study with names that sort the other way, and the species' new names.

    Events that clash keep their order, and random tables keep the names that seed them.
    """
    parameters = point_of(study).parameters
    names = {name: f"z{9 - rank}" for rank, name in enumerate(parameters.prey)}
    events = parameters.event
    kept = {name for name, event in events.items() if event.rate}
    for pair in combinations(events, 2):
        if _clash(*(events[name] for name in pair)):
            kept.update(pair)
    tables = {name: f"d{9 - rank}" for rank, name in enumerate(events) if name not in kept}
    seasons = [name for name, variation in parameters.variation.items() if variation.factors]
    tables |= {name: f"u{9 - rank}" for rank, name in enumerate(seasons)}
    changes = names | tables
    text = re.sub(r"\w+", lambda word: changes.get(word[0], word[0]), json.dumps(study))
    return json.loads(text), names


def reordered(table, key=None):
    """Every table, and every list whose order means nothing, written backwards."""
    if isinstance(table, dict):
        return {name: reordered(value, name) for name, value in reversed(table.items())}
    return table[::-1] if key in ("at", "keys") and isinstance(table, list) else table


def with_idle_events(study):
    """An event that changes nothing, before and after all the others at each of their times."""
    idle = {"at": list(TIMES), "survive": {"model0": 1}, "add": {"predator": 0}}
    return study | {"event": study["event"] | {"a": idle, "z": idle}}


def rescaled(study, time, area):
    """The study in other units: `time` and `area` of them make one of the old."""
    point = point_of(study)
    parameters, settings = point.parameters, point.settings
    changes = {"size": settings.size * area}
    changes |= {"horizon": settings.horizon * time, "record_every": settings.record_every * time}
    values = dict(_flat(parameters.model_dump()))
    for key, (dimension, *_) in parameters.quantities().items():
        if dimension != NUMBER and key not in parameters.idle_keys() and values[key] is not None:
            changes[key] = np.multiply(values[key], time**dimension.time * area**dimension.area)
    return mimicry.Study(study).set(changes)


def _flat(table, path=""):
    for key, value in table.items():
        yield from (
            _flat(value, f"{path}{key}.") if isinstance(value, dict) else [(path + key, value)]
        )


# What must not change


def deterministic_results(study, time=1.0, area=1.0, thorough=False):
    """By species, in the units from which the study was `rescaled`."""
    point = point_of(study)
    parameters, settings, times = point.parameters, point.settings, point.times
    assume(parameters.start_settled())  # or the start is arbitrary, as the report then says
    species, absence = parameters.species, absence_at(point)
    own_path, own_losses = parameters.solve_with_losses(
        times, settings.size, settings.threshold, weather=Weather(1, 0)
    )
    path = dict(zip(parameters.columns, parameters.solve(times).T, strict=True))
    found = {
        "density": [path[f"density_{name}"] * area for name in species],
        "density in a run's environment": own_path[:, : len(species)].T * area,
        "loss": parameters.loss_times(times) / time,
        "loss in a run's environment": own_losses / time,
    }
    for group in ("k", "k_sd"):
        found[group] = [path.get(f"{group}_{name}", np.nan) for name in species]
    for cause in ("lost", "left_out", "late", "removed", "returning"):
        found[cause] = np.isin(species, getattr(absence, cause)).astype(float)
    if thorough:
        start = parameters.starting_densities()
        found["extended ODE"] = solve_extended(parameters, start, times).densities.T * area
        stable = [one for one in equilibria(parameters) if one.stable]
        if len(stable) == 1:
            found["equilibrium"] = stable[0].densities * area
            found["its stability"] = np.full(len(species), stable[0].growth * time)
    return {what: dict(zip(species, rows, strict=True)) for what, rows in found.items()}


def _assert_same(found, expected, how, names=None):
    """To the accuracy of the solvers, and of a start at the peak of a cycle.

    At a switch, one shortest step of the extended ODE can change the predator by up to 1%.
    """
    assert found.keys() == expected.keys(), how
    for what, by_species in expected.items():
        for name, values in by_species.items():
            other = found[what][(names or {}).get(name, name)]
            message = f"{how} changes the {what} of {name}"
            accuracy = 1e-2 if what == "extended ODE" else 2e-3
            np.testing.assert_allclose(other, values, rtol=accuracy, atol=1e-9, err_msg=message)


def check_deterministic_results(study, time, area, thorough=False):
    """Names, order, an idle event and units change none of them."""
    expected = deterministic_results(study, thorough=thorough)
    other, names = renamed(study)
    _assert_same(deterministic_results(other, thorough=thorough), expected, "renaming", names)
    for how, other in {"order": reordered(study), "idling": with_idle_events(study)}.items():
        _assert_same(deterministic_results(other, thorough=thorough), expected, how)
    if study["scheme"] == "paper":  # whose step is fixed
        time = 1.0
    found = deterministic_results(rescaled(study, time, area), time, area, thorough)
    _assert_same(found, expected, "rescaling")


def _simulate(engine, point):
    streams = np.array([[1, 2, 3, 4]], np.uint64) * 0x9E3779B97F4A7C1
    job = Job(point.settings.size, point.times, point.settings.threshold, streams, seed=1)
    return engine.simulate(point.parameters, job)


def check_runs_in_other_units(study):
    """Powers of two rescale without rounding, so one stream gives the very same run.

    This tests the dimensions of the keys that no ODE reads, such as `prior` and `memory`.
    """
    study = study | {"start": "initial", "scheme": "exact"}
    first, second = point_of(study), point_of(rescaled(study, 64, 1 / 16))
    species = len(first.parameters.species)
    for engine in (compiled, readable):
        expected, found = _simulate(engine, first), _simulate(engine, second)
        np.testing.assert_allclose(
            found.records[..., :species] / 16, expected.records[..., :species]
        )
        np.testing.assert_allclose(found.extinct / 64, expected.extinct)
        np.testing.assert_allclose(found.time_lost / 64, expected.time_lost)


def check_exact_agreement(study):
    """Where only events change counts, both engines and both schemes give one answer."""
    point = point_of(study)
    species, settings = len(point.parameters.species), point.settings
    expected = _simulate(readable, point)
    densities, exactly = expected.records[0, :, :species], {"rtol": 1e-12, "atol": 1e-12}
    found = _simulate(compiled, point)
    np.testing.assert_allclose(found.records[0, :, :species], densities, **exactly)
    np.testing.assert_allclose(found.extinct, expected.extinct, **exactly)
    np.testing.assert_allclose(found.time_lost, expected.time_lost, **exactly)
    for scheme in ("exact",) if point.parameters.evolving else ("exact", "paper"):
        path, losses = point_of(study | {"scheme": scheme}).parameters.solve_with_losses(
            point.times, settings.size, settings.threshold, weather=Weather(1, 0)
        )
        np.testing.assert_allclose(path[:, :species], densities, **exactly, err_msg=scheme)
        np.testing.assert_allclose(losses, expected.extinct[0], **exactly, err_msg=scheme)
    if not point.random and settings.threshold == 0:  # the ODE alone, which `sensitivity` asks
        losses = point.parameters.loss_times(point.times)
        np.testing.assert_allclose(losses, expected.extinct[0], **exactly)


_KEY = "prey.model0.capacity"
#: Every question, asked as cheaply as it can be.
QUESTIONS = {
    "run": lambda study: mimicry.run(study, workers=1, report=False),
    "survival": lambda study: mimicry.survival(study, workers=1),
    "risk_map": lambda study: mimicry.risk_map(
        study.set(sweep={_KEY: [6, 10], "size": [4, 8]}), along=_KEY, workers=1
    ),
    "safe_size": lambda study: mimicry.safe_size(
        study, risk=0.3, largest=8, max_replicates=20, workers=1
    ),
    "safe_range": lambda study: mimicry.safe_range(
        study.set(sweep={_KEY: [6, 10]}), along=_KEY, risk=0.3, max_replicates=20, workers=1
    ),
    "run_until": lambda study: mimicry.run_until(study, width=0.5, max_replicates=20, workers=1),
    "rare_extinction": lambda study: mimicry.rare_extinction(
        study, trees=10, smallest=0.01, workers=1
    ),
    "gap": lambda study: mimicry.gap(study, workers=1),
    "convergence": lambda study: mimicry.convergence(study, sizes=[4, 8, 16], workers=1),
    "large_size_limit": lambda study: mimicry.large_size_limit(study, workers=1),
    "linear_noise": lambda study: mimicry.linear_noise(study, workers=1),
    "stability": lambda study: mimicry.stability(study, _KEY, low=9, high=10, workers=1),
    "sensitivity": lambda study: mimicry.sensitivity(
        study.set(ranges={_KEY: {"from": 6, "to": 10}}), samples=4, workers=1
    ),
    "arena": lambda study: mimicry.arena(study, predators=5, encounters=20, workers=1),
}


def check_question(name, study):
    """It answers, or refuses with `InputError`. Returns whether it answered."""
    study = mimicry.Study(study)
    with suppress(mimicry.InputError):
        assert all(isinstance(text, str) for text in QUESTIONS[name](study).findings)
        return True
    return False
