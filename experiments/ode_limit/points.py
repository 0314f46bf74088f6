"""The points that a question needs, made from a study's own."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.study import Study, as_study
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ode.system import Parameters

_say = Wording("ode_limit/limit.jinja")
KIND = "predator.kind"
WITHOUT_LEARNING = {"learning": "informed", "full": "search-image"}
_PREDATOR_RATES = ("search_rate", "mortality", "crowding", "breeding", "immigration")


def is_rate(key: str) -> bool:
    """Whether a key, as a study labels it, is a number in the ODE's right-hand side at fixed k."""
    if key.startswith("prey."):
        others = ("turnover", "initial", "role", "recruitment", "mutation", "classes")
        return key.rpartition(".")[2] not in others
    return key in ("k", "sigma") or key.removeprefix("predator.") in _PREDATOR_RATES


def shapes_ode(key: str) -> bool:
    return (
        is_rate(key)
        or key in ("recognition", "scenario")
        or key.endswith((".initial", ".recruitment", ".role"))
    )


def is_community(study: Study) -> bool:
    return isinstance(study.points[0].parameters, Parameters)


def community_study(source: Any, question: str) -> Study:
    """The study, which must be of the mimicry community."""
    study = as_study(source)
    if not is_community(study):
        raise InputError(
            f"{question} needs the community's foraging predators, which {study.system} does not "
            "have. Use system = sun-ke, sun-ke-ring or kikuchi."
        )
    return study


def constant_study(source: Any, question: str) -> Study:
    """The study, which must be of the community, with no events and no variation."""
    study = community_study(source, question)
    tables = [
        f"{kind}.{name}"
        for point in study.points
        for kind in ("event", "variation")
        for name in getattr(point.parameters, kind)
    ]
    if tables:
        raise InputError(
            f"{question} assumes constant parameters, and {tables[0]} changes them with time. "
            f"Remove it (--set {tables[0]}=false), or use run or the questions on risk."
        )
    return study


def refuse_rules(study: Study, question: str) -> None:
    if is_community(study) and any(community(point).predator.own_rule for point in study.points):
        raise InputError(
            f"{question} compares the built-in predators with their equations, and a Rule has "
            "none. Leave out predator_class, or use run, the arena or the questions on risk."
        )


def refuse_evolving(study: Study, question: str, instead: str = "use run") -> None:
    if evolving := study.points[0].evolving_in_study:
        raise InputError(
            f"{question} needs a fixed k, and prey.{evolving[0]}.mutation is above 0. Set it to 0, "
            f"or {instead}."
        )


def refuse_random(study: Study, question: str) -> None:
    if any(point.random for point in study.points):
        raise InputError(
            f"{question} compares all runs with one path, and in a random environment each run has "
            "its own. Give events fixed times and remove cv, or use run, whose summary compares "
            "each run with the ODE in the same environment."
        )


def community(point: Point) -> Parameters:
    assert isinstance(point.parameters, Parameters)
    return point.parameters


def choose_kind(study: Study, kind: str | None, usual: str) -> tuple[Study, list[str]]:
    """The study with predators of `kind`, or of the `usual` kind in place of the default, "full".

    Also returns a finding that says so, if that happened.
    """
    stating = [name for name, changes in study.scenarios.items() if KIND in changes]
    if kind is not None and stating:
        raise InputError(
            f'The scenario "{stating[0]}" sets {KIND}. Remove that, or leave out kind.'
        )
    if kind is not None:
        return study.set({KIND: kind}), []
    others = [point for point in study.points if point.label.get("scenario") not in stating]
    if KIND in study.keys or all(community(point).predator.kind != "full" for point in others):
        return study, []
    return study.set({KIND: usual}), [_say("other_kind", kind=usual)]


def unshared_recognition(points: Iterable[Point]) -> list[str]:
    """A finding, if some predators ignore the recognition by abundance that the ODE has."""
    every = [point.parameters for point in points if isinstance(point.parameters, Parameters)]
    if not any(one.predator.learns_by_taste and one.recognition == "abundance" for one in every):
        return []
    return [_say("unshared_recognition")]


def varied(point: Point, predator: Mapping[str, Any] | None = None, **settings: Any) -> Point:
    """The point with other traits of its predator, or other settings. The values must be valid."""
    parameters = point.parameters
    if predator:
        traits = community(point).predator.model_copy(update=predator)
        parameters = parameters.model_copy(update={"predator": traits})
    changed = point.settings.model_copy(update=settings)
    parameters.check_scale(changed.size, changed.record_every)
    return replace(point, parameters=parameters, settings=changed)


def distinct(points: Iterable[Point], ignored: Collection[str]) -> list[Point]:
    """The first point of each combination of the other keys, labelled by those alone."""
    found: dict[tuple[Any, ...], Point] = {}
    for point in points:
        label = {key: value for key, value in point.label.items() if key not in ignored}
        found.setdefault(tuple(label.values()), replace(point, label=label))
    return list(found.values())
