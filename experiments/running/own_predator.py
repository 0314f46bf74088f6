"""A study's classes of predator: described as work begins, and recorded with its results."""

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mimicry_abm.abm.own.checks import try_out
from mimicry_abm.abm.own.rule import OwnRule
from mimicry_abm.experiments.running.own_code import describe
from mimicry_abm.experiments.study.keys import folded
from mimicry_abm.experiments.study.predator_classes import (
    Classes,
    OwnClass,
    PredatorClass,
    read_class,
)
from mimicry_abm.experiments.study.study import Study, as_study
from mimicry_abm.meanfield.errors import InputError


def with_predator(source: Any, predator_class: PredatorClass) -> Study:
    """The study that `source` gives, with its classes, or these, described as they are now."""
    study = as_study(source, predator_class)
    described = {}
    for name, own in study._classes.items():
        if own.stored:
            raise InputError(
                "This study comes from stored results, which do not hold its predator classes. "
                "Give them again as predator_class."
            )
        words = describe(own.code) if own.code else "the built-in predator"
        current = read_class(own.code)  # its defaults may have been edited since the study was made
        described[name] = current._replace(description=f"{name}: {words}" if name else words)
    study = study._with_classes(described)
    _prepare_rules(study)
    return study


def _prepare_rules(study: Study) -> None:
    """Try and compile each `Rule`, so that a mistake in it is reported before any run."""
    samples = {}
    for point in study.points:
        predator = getattr(point.parameters, "predator", None)
        if own_rule := getattr(predator, "own_rule", None):
            kinds = tuple(map(type, own_rule.values.values()))
            samples[own_rule.code, kinds, point.on_mesa] = point
    for point in samples.values():
        parameters: Any = point.parameters
        if not point.on_mesa:
            from mimicry_abm.abm.compiled.own.compiler import address_of

            species = len(parameters.prey)
            address_of(parameters.predator.own_rule.naive(species), species)
        try_out(parameters)


def description(study: Study) -> str | None:
    """The study's classes with their digests, if it has any. Undescribed classes are refused."""
    described = [own.description or "" for own in study._classes.values()]
    if not all(described):
        raise InputError(
            "This question runs only the built-in predator. Give it a study with no "
            "predator_class, or use run or the questions on risk."
        )
    return "; ".join(sorted(described)) or None


def _storable(value: Any) -> Any:
    """A number or text as it is. Anything else as short text that is the same in every process."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    shortener = reprlib.Repr()
    shortener.maxother = 200
    return re.sub(r" at 0x[0-9a-fA-F]+", "", shortener.repr(value))


def parameter_values(study: Study, class_name: str) -> dict[str, list[Any]]:
    """For each parameter that a class declares, the values that it has at the study's points."""
    own = study._classes[class_name]
    if own.stored:
        return own.parameters
    pairs = zip(study.points, study._sources, strict=True)
    points = [point for point, source in pairs if source.predator_class == class_name]
    found = {}
    for name, declared in own.parameters.items():
        default = getattr(own.code, name, declared)  # an attribute of the class comes first
        values = (point.predator_values.get(folded(name), default) for point in points)
        found[name] = list(dict.fromkeys(map(_storable, values)))
    return found


def _recorded_rule(rule: OwnRule) -> dict[str, Any]:
    defaults = {name: np.asarray(default).item() for name, default in rule.values.items()}
    return {"name": rule.name, "defaults": defaults}


def recorded(study: Study) -> dict[str, Any]:
    """For a manifest, what `stand_ins` needs so that the results open without the classes."""
    classes = {
        name: {
            "description": own.description,
            "parameters": list(own.parameters),
            "values": parameter_values(study, name),
            **({"built_in": True} if own.built_in else {}),
            **({"rule": _recorded_rule(own.rule)} if own.rule else {}),
        }
        for name, own in study._classes.items()
    }
    more = {"predator_classes": classes} if classes else {}
    return {"predator_class": description(study), **more}


def stand_ins(contents: Mapping[str, Any]) -> Classes:
    """The classes that a manifest records, without their code.

    In place of its default, a parameter has the list of its values. Release 0.2.0 recorded none.
    """
    classes = {}
    for name, own in contents.get("predator_classes", {}).items():
        rule = (
            OwnRule(own["rule"]["name"], None, own["rule"]["defaults"]) if "rule" in own else None
        )
        built_in = own.get("built_in", False)
        classes[name] = OwnClass(None, own["values"], own["description"], True, rule, built_in)
    return classes


def without_code(study: Study) -> Study:
    """The study as results keep it, since a class may refuse to be pickled."""
    return study._with_classes(stand_ins(recorded(study)))


def _stated_values(study: Study, class_name: str) -> list[str]:
    stated = []
    for name, values in parameter_values(study, class_name).items():
        if not values:
            continue
        shown = values if len(values) <= 8 else [*values[:3], "…", values[-1]]
        words = f"{name} = {', '.join(map(str, shown))}"
        if f"predator.{folded(name)}" in map(folded, study.ranges):
            words += " where it is not sampled from its range"
        stated.append(words)
    return stated


def note(study: Study | None) -> list[str]:
    """The sentences that name the classes and their parameters in a report, if there are any."""
    if study is None or not study._classes:
        return []
    which = "the class" if "" in study._classes else "these classes:"
    if "" not in study._classes and all(point.on_mesa for point in study.points):
        which = "these classes, all on the Mesa engine:"
    sentences = [f"The simulated predators are of {which} {description(study)}."]
    for name in study._classes:
        if stated := _stated_values(study, name):
            sentences.append(f"The parameters of {name or 'the class'}: {'; '.join(stated)}.")
    return [" ".join([*sentences, "The equations keep the published rule."])]
