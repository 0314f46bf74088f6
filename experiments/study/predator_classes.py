"""The user's own classes of predator in a study, and the parameters that they declare."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from mimicry_abm.abm.own.checks import check_class, with_rule
from mimicry_abm.abm.own.declarations import RESERVED_TRAITS, declared_parameters
from mimicry_abm.abm.own.rule import OwnRule, is_rule
from mimicry_abm.experiments.study.keys import folded, tidy
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.community import PredatorTraits
from mimicry_abm.meanfield.errors import InputError

KEY = "predator_class"  # the column that names each point's class

#: As users give it: one class, or several by name, where None is the built-in predator.
PredatorClass: TypeAlias = type | Mapping[str, type | None] | None


class OwnClass(NamedTuple):
    """One class of a study. Stored results keep all of this but the class itself."""

    code: type | None
    parameters: dict[str, Any]  # those that it declares, with their defaults where known
    description: str | None = None  # with a digest of the class, taken as work begins
    stored: bool = False
    rule: OwnRule | None = None  # with its defaults, if the class is a `Rule`
    built_in: bool = False


#: By name. A class that was given alone has the name "", and no column.
Classes = Mapping[str, OwnClass]


def read_class(code: Any) -> OwnClass:
    if not is_rule(code):
        return OwnClass(code, declared_parameters(code), built_in=code is None)
    check_class(code)
    return OwnClass(code, declared_parameters(code), rule=OwnRule.of(code))


def read_classes(given: PredatorClass) -> Classes:
    if not isinstance(given, Mapping):
        return {"": read_class(given)}
    names = [tidy(name) for name in given if isinstance(name, str) and name.isprintable()]
    if not given or len(set(names) - {""}) < len(given):
        raise InputError(
            f"{KEY} needs a different name for each class, such as "
            '{"built-in": None, "wary": Wary}.'
        )
    return dict(zip(names, map(read_class, given.values()), strict=True))


def need_mesa(classes: Classes) -> bool:
    """With any `Rule` and no subclass of `Predator`, the study's `engine` decides."""
    others = [own for own in classes.values() if not own.built_in]
    return bool(classes) and not (others and all(own.rule for own in others))


def _keys_of(own: OwnClass) -> dict[str, Any]:
    """A `Rule` takes over any built-in key of learning that it declares.

    A subclass of `Predator` takes over only a key that was added after classes could declare it.
    """
    declared = own.rule.values if own.rule else own.parameters
    return {
        folded(name): default
        for name, default in declared.items()
        if own.rule or folded(name) not in RESERVED_TRAITS
    }


def declared_keys(classes: Classes) -> dict[str, Any]:
    """The keys of ``[predator]`` that are for the classes, with their defaults."""
    return {key: default for own in classes.values() for key, default in _keys_of(own).items()}


def shadowed(classes: Classes) -> list[str]:
    """The built-in keys that a subclass of `Predator` declares in vain."""
    subclasses = [own for own in classes.values() if not own.rule]
    return sorted({name for own in subclasses for name in own.parameters} & RESERVED_TRAITS)


def take_values(predator: dict[str, Any], classes: Classes) -> dict[str, Any]:
    """The values that a ``[predator]`` table gives to the classes' parameters.

    They are taken out of the table, unless they are also for a built-in rule beside a `Rule`.
    """
    others = [own for own in classes.values() if not own.rule]
    values = {}
    for key, default in declared_keys(classes).items():
        if key not in predator:
            continue
        values[key] = checked_value(key, predator[key], default)
        shared = key in PredatorTraits.model_fields and others
        if not shared or any(key in _keys_of(own) for own in others):
            del predator[key]
    return values


def put_values(predator: dict[str, Any], classes: Classes, values: Mapping[str, Any]) -> None:
    """The reverse of `take_values`. A built-in default is left out, as it is not the class's."""
    for key in declared_keys(classes):
        predator.pop(key, None)
    predator.update(values)


def checked_value(name: str, value: Any, default: Any) -> Any:
    """A value for a declared parameter: text, true or false, or a number, as its default is."""

    def sort(item: Any) -> str:
        if isinstance(item, bool | str):
            return "text" if isinstance(item, str) else "true or false"
        return "a finite number" if isinstance(item, int | float) and math.isfinite(item) else ""

    if not sort(value) or sort(default) not in ("", sort(value)):
        raise InputError(
            f"predator.{name} = {value!r:.60} is not allowed: it must be "
            f"{sort(default) or 'one number or text'}. To try several values, use [sweep]."
        )
    whole = isinstance(value, float) and value.is_integer()
    return int(value) if whole and not isinstance(default, float) else value


def with_class(point: Point, own: OwnClass) -> Point:
    """The point with this class. A `Rule` goes in its parameters, where every engine finds it."""
    if own.rule is None:
        return replace(point, predator_class=own.code, predator_name=own.description)
    given = point.predator_values
    values = {name: given.get(folded(name), default) for name, default in own.rule.values.items()}
    parameters = with_rule(point.parameters, own.rule._replace(values=values))
    return replace(point, parameters=parameters, predator_class=None, predator_name=own.description)


def class_of(point: Point) -> type | None:
    """The user's class at this point, whether a `Rule` or a subclass of `Predator`."""
    own_rule = getattr(getattr(point.parameters, "predator", None), "own_rule", None)
    return point.predator_class if own_rule is None else own_rule.code


def _refuse_changes(point: Point, own: OwnClass) -> None:
    """An event or a variation would change the built-in key, and not the class's of that name."""
    changed = [key for one in getattr(point.parameters, "event", {}).values() for key in one.set]
    for variation in getattr(point.parameters, "variation", {}).values():
        changed += variation.keys
    for key in _keys_of(own):
        if f"predator.{key}" in changed:
            raise InputError(
                f"predator.{key} is a parameter of your class, and so cannot change with time. To "
                "change the built-in key of that name, give your parameter another name."
            )


def for_each_class(point: Point, classes: Classes) -> Iterator[Point]:
    """The point with each class in turn, or the point itself if there are none."""
    if not classes:
        yield point
    for name, own in classes.items():
        if not (own.stored or own.rule or own.built_in):
            from mimicry_abm.abm.readable.own_class import checked_class, declared_values

            parameters: Any = point.parameters
            checked_class(own.code, parameters)
            declared_values(own.code, point.values_for(own.code))
        _refuse_changes(point, own)
        label = point.label | ({KEY: name} if name else {})
        yield with_class(replace(point, label=label), own)
