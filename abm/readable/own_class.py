"""A user's own class of predator, and the parameters that it declares."""

import inspect
from collections.abc import Mapping
from typing import Any

from mimicry_abm.abm.own.declarations import (
    RESERVED_KEYWORDS,
    RESERVED_TRAITS,
    declared_parameters,
)
from mimicry_abm.abm.own.rule import is_rule
from mimicry_abm.abm.readable.predator import Predator
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ode.system import Parameters

_ATTRIBUTES = {*dir(Predator), *inspect.get_annotations(Predator), "unique_id", "pos"}


def checked_class(predator_class: Any, parameters: Parameters) -> type[Predator]:
    """The class of the founders. Raises InputError if a user's class cannot be honoured."""
    if predator_class is None or predator_class is Predator:
        return Predator
    if not (isinstance(predator_class, type) and issubclass(predator_class, Predator)):
        raise InputError(
            f"predator_class = {predator_class!r} must be a subclass of mimicry_abm.Predator or "
            "of mimicry_abm.Rule. Give the class itself, and not an object of it."
        )
    if parameters.predator.kind == "holling":
        raise InputError(
            f'predator.kind = "holling" cannot use {predator_class.__name__}: such predators never '
            'search, decide or handle. Use "informed" for individuals with no learning or images.'
        )
    return predator_class


def is_declared(predator_class: Any, key: str) -> bool:
    """Whether a keyword of `MimicryModel` is for the class. A rule's `k` is ``"predator.k"``."""
    if is_rule(predator_class) and key in RESERVED_KEYWORDS:
        return False
    return key.removeprefix("predator.") in declared_parameters(predator_class)


def declared_values(predator_class: Any, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The values that `keys` gives to the class's parameters, as ``n`` or as ``"predator.n"``.

    Names are checked only once one is given a value, so that a class whose `parameters` serves
    some other purpose still runs.
    """
    declared, values = declared_parameters(predator_class), {}
    for key, value in keys.items():
        if is_declared(predator_class, key):
            name = key.removeprefix("predator.")
            if name in values:
                raise InputError(f"{name} and predator.{name} are both set. Use one of them.")
            values[name] = value
    for name in declared if values and not is_rule(predator_class) else ():
        computed = hasattr(inspect.getattr_static(predator_class, name, None), "__get__")
        built_in = name in RESERVED_TRAITS or name in RESERVED_KEYWORDS
        if built_in or name in _ATTRIBUTES or computed:
            what = "a built-in key" if built_in else "an attribute of the predator"
            raise InputError(
                f"{predator_class.__name__}.parameters declares {name}, which is already {what}. "
                "Give the parameter another name."
            )
    return values
