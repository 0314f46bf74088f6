"""Refuse a rule that is wrongly declared, or on which the two engines would disagree."""

import copy
import difflib
import inspect
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from mimicry_abm.abm.own.calls import CHANGES_STATE, call, mistake, prey_met
from mimicry_abm.abm.own.declarations import declared_parameters, declared_state
from mimicry_abm.abm.own.rule import OwnRule, PerPrey, PreyMet, Rule, state_columns, state_of
from mimicry_abm.meanfield.community import RULES, Community, PredatorTraits
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ladder import in_classes

_ARGUMENTS = {
    "chance": "self, prey",
    "learn": "self, prey, attacked, killed",
    "fade": "self, elapsed",
    "educate": "self, prey, chance",
}
#: The keys that still act on a predator whose rule is the user's.
ENGINE_KEYS = set(PredatorTraits.model_fields) - (
    {key for keys in RULES.values() for key in keys} - {"founders"}
)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not math.isnan(value)


def _check_names(code: type[Rule]) -> None:
    for table in ("parameters", "state"):
        names = getattr(code, table, {})
        if not (isinstance(names, Mapping) and all(str(name).isidentifier() for name in names)):
            raise InputError(
                f"{code.__name__}.{table} must be a dict of names and values, such as "
                '{"rate": 0.3}, in which each name could be that of a Python variable.'
            )
    parameters, state = declared_parameters(code), declared_state(code)
    for name in (*parameters, *state):
        if name in parameters and name in state:
            clash = "both a parameter and a part of its state"
        elif hasattr(code, name):
            clash = "already an attribute of the class"
        elif name in parameters and name.casefold() in ENGINE_KEYS:
            clash = "a built-in key of the predator"
        else:
            continue
        raise InputError(f"{code.__name__} declares {name}, which is {clash}. Rename it.")


def _check_values(code: type[Rule]) -> None:
    parameters = declared_parameters(code)
    for name, default in parameters.items():
        if not (_is_number(default) or isinstance(default, str)):
            raise InputError(
                f"{code.__name__}.parameters gives {name} the default {default!r:.40}. Use a "
                "number, text, True or False."
            )
    for name, declared in declared_state(code).items():
        start = declared.start if isinstance(declared, PerPrey) else declared
        if not _is_number(parameters.get(start) if isinstance(start, str) else start):
            raise InputError(
                f"{code.__name__}.state starts {name} at {start!r:.40}. Use a number or the name "
                "of a numeric parameter, inside per_prey(...) if there is one for each prey."
            )


def _check_methods(code: type[Rule]) -> None:
    if code.__init__ is not object.__init__:
        problem = "is not allowed. Declare `parameters` and `state`, which become attributes."
        raise mistake(code, "__init__", problem)
    for step, arguments in _ARGUMENTS.items():
        method = inspect.getattr_static(code, step)
        if step in ("chance", "learn") and method is getattr(Rule, step):
            raise InputError(f"{code.__name__} needs a method {step}({arguments}).")
        try:
            if not inspect.isfunction(method):
                raise TypeError
            inspect.signature(method).bind(*arguments.split())
        except TypeError:
            raise mistake(code, step, f"must be a plain method, {step}({arguments}).") from None


def _check_spelling(code: type[Rule]) -> None:
    """An optional method with a misspelt name would never be called."""
    methods = dict(inspect.getmembers(code, inspect.isfunction))
    called = {name for method in methods.values() for name in method.__code__.co_names}
    left_out = [step for step in _ARGUMENTS if getattr(code, step) is getattr(Rule, step)]
    for name in methods:
        near = difflib.get_close_matches(name.casefold(), left_out, n=1)
        if near and name not in _ARGUMENTS and name not in called:
            raise mistake(code, name, f"is never called. Did you mean {near[0]}?")


def check_class(code: type[Rule]) -> None:
    _check_names(code)
    _check_values(code)
    _check_spelling(code)
    _check_methods(code)


def _broken_promise(rule: Rule, every_prey: list[PreyMet]) -> tuple[str, str] | None:
    """Attack each prey in turn, to find a `chance` that learns or a `fade` that counts calls."""
    for prey in every_prey:
        before = state_of(rule)
        call(rule, "chance", prey)
        if not np.array_equal(state_of(rule), before, equal_nan=True):
            return "chance", CHANGES_STATE
        call(rule, "learn", prey, True, True)
        if len(state_of(rule)) != len(before):
            return "learn", "puts several numbers where `state` has one, or one for each prey."
        for elapsed in (0.01, 1.0):
            once, twice = copy.deepcopy(rule), copy.deepcopy(rule)
            call(once, "fade", 3 * elapsed)
            call(twice, "fade", elapsed)
            call(twice, "fade", 2 * elapsed)
            if not np.allclose(state_of(once), state_of(twice), 1e-7, 1e-12, equal_nan=True):
                return "fade", (
                    f"gives one result after {elapsed:g} and then {2 * elapsed:g} units of time, "
                    f"and another after {3 * elapsed:g} at once. It is called only when needed, so "
                    "these must agree: multiply by math.exp(-rate * elapsed), for example."
                )
    return None


def try_out(parameters: Community) -> None:
    """Try the user's rule on the prey. An error that may depend on values is left to the runs."""
    parameters = in_classes(parameters)
    own_rule = parameters.predator.own_rule
    densities = np.array([prey.unhunted for prey in parameters.prey.values()])
    rule, broken = own_rule.naive(len(densities)), None
    try:
        broken = _broken_promise(rule, prey_met(parameters, parameters, densities))
    except InputError as error:
        if isinstance(error.__cause__, TypeError):  # compiled code might round or truncate instead
            raise
    if broken:
        raise mistake(type(rule), *broken)
    columns = state_columns(type(rule), list(parameters.prey))
    if repeated := [column for column in columns if columns.count(column) > 1]:
        raise InputError(f"{own_rule.name}.state would record {repeated[0]} twice. Rename one.")


def with_rule(parameters: Any, own_rule: OwnRule) -> Any:
    """The parameters, with predators that learn by this rule."""
    if not isinstance(parameters, Community):
        raise InputError(
            f"{own_rule.name} needs the community's predators, which this system does not have. "
            "Use system = sun-ke, sun-ke-ring or kikuchi."
        )
    if not parameters.predator.learns:
        raise InputError(
            f'predator.kind = "{parameters.predator.kind}" cannot use {own_rule.name}: such '
            'predators do not learn. Use "learning", or "full" for search images too.'
        )
    return parameters.model_copy(update={"predator": parameters.predator.with_own_rule(own_rule)})
