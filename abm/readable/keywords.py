"""From the keyword arguments of `MimicryModel` to validated parameters."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from mimicry_abm.abm.own.checks import check_class, try_out, with_rule
from mimicry_abm.abm.own.declarations import declared_parameters
from mimicry_abm.abm.own.rule import OwnRule, is_rule
from mimicry_abm.abm.readable.own_class import checked_class, declared_values, is_declared
from mimicry_abm.abm.readable.predator import Predator
from mimicry_abm.meanfield.community import PredatorTraits, Prey
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.ode.system import Parameters
from mimicry_abm.meanfield.system import Positive, Table, Whole

#: Each role's defaults are Sun & Ke's values, so this is the preset ``sun-ke``.
SUN_KE = Parameters.model_validate(
    {"prey": {role: {"role": role} for role in ("mimic", "model", "alternative")}}
)


class Settings(Table):
    """The keys of a study file that set up one run, outside its parameters."""

    size: Positive = 100
    record_every: Positive = 1
    threshold: Whole = 0
    seed: Whole | None = None


class SetUp(NamedTuple):
    parameters: Parameters
    settings: Settings
    predator_class: type[Predator]
    predator_values: dict[str, Any]  # for the parameters that `predator_class` declares


def set_up(study: Any, own_class: Any, keys: dict[str, Any]) -> SetUp:
    """What a model of `study` needs, with `keys` changed and perhaps a class of the user's."""
    # A sweep over a NumPy array hands out NumPy's scalars, and these become Python's.
    keys = {key: v.item() if isinstance(v, np.generic) else v for key, v in keys.items()}
    parameters, settings = _starting_point(study)
    own_class, values = _class_and_values(study, parameters, own_class)
    values |= declared_values(own_class, keys)
    keys = {key: value for key, value in keys.items() if not is_declared(own_class, key)}
    settings |= {key: keys.pop(key) for key in Settings.model_fields if key in keys}
    try:
        changed = _changed(parameters, keys, declared_parameters(own_class))
        checked = Settings.model_validate(settings)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors()))) from None
    if is_rule(own_class):
        check_class(own_class)
        changed = with_rule(changed, OwnRule.of(own_class, values))
        if changed.predator.own_rule != parameters.predator.own_rule:
            try_out(changed)
        return SetUp(changed, checked, Predator, {})
    if changed.predator.own_rule is not None:  # `own_class` replaces the study's rule
        changed = changed.model_copy(update={"predator": changed.predator.with_own_rule(None)})
    return SetUp(changed, checked, checked_class(own_class, changed), values)


def _class_and_values(study: Any, parameters: Parameters, given: Any) -> tuple[Any, dict[str, Any]]:
    """The class that was `given`, or else the study's, and the study's values for it."""
    own_rule = parameters.predator.own_rule
    if own_rule is not None and given in (None, own_rule.code):
        return own_rule.needed_code(), dict(own_rule.values)
    if not hasattr(study, "points"):
        return given, {}
    own_class, values = given or study.points[0].predator_class, {}
    for name in declared_parameters(own_class) if is_rule(own_class) else ():
        if name in PredatorTraits.model_fields and study._layers.gives(("predator", name)):
            values[name] = getattr(parameters.predator, name)
    return own_class, values | study.points[0].values_for(own_class)


def _starting_point(study: Any) -> tuple[Parameters, dict[str, Any]]:
    if study is None or isinstance(study, Parameters):
        return study or SUN_KE, {}
    points = getattr(study, "points", None)
    if points is None:
        raise InputError(
            f'study = {study!r} is not a Study. Write MimicryModel(Study("kikuchi")), for example.'
        )
    if len(points) != 1:
        raise InputError(
            f"this study sweeps {len(points)} points, and a model is one run. Remove the sweep "
            "and any scenarios (scenario = false), "
            'or use mimicry_abm.run with engine = "mesa".'
        )
    if not isinstance(points[0].parameters, Parameters):
        raise InputError(
            "this system has no Mesa model. Use sun-ke, sun-ke-ring or kikuchi, or mimicry_abm.run."
        )
    names = ["size", "record_every", "threshold"]
    if study._layers.gives(("seed",)):  # the default seed would make all models alike
        names.append("seed")
    return points[0].parameters, {name: getattr(points[0].settings, name) for name in names}


def _paths(parameters: Parameters) -> dict[str, list[str]]:
    """Each keyword, and where it lies in the tables of a study file."""
    paths = {key: [key] for key in Parameters.model_fields if key not in ("predator", "prey")}
    for key in PredatorTraits.model_fields:
        paths[key] = paths[f"predator.{key}"] = ["predator", key]
    del paths["initial"]  # which could be any species'
    for name in parameters.prey:
        paths |= {f"prey.{name}.{key}": ["prey", name, key] for key in Prey.model_fields}
        for rival in parameters.prey:
            paths[f"prey.{name}.competition.{rival}"] = ["prey", name, "competition", rival]
    return paths | {short: paths[key] for short, key in parameters.short_keys().items()}


def _changed(parameters: Parameters, keys: dict[str, Any], declared: Collection[str]) -> Parameters:
    if not keys:
        return parameters
    tables, paths = parameters.model_dump(), _paths(parameters)
    for key, value in keys.items():
        if key not in paths:
            raise InputError(_unknown(key, [*paths, *Settings.model_fields, *declared]))
        table = tables
        for part in paths[key][:-1]:
            table = table[part]
        table[paths[key][-1]] = value
    changed = Parameters.model_validate(tables)
    idle = changed.idle_keys()
    for key in keys:
        if reason := idle.get(".".join(paths[key][:3])):
            raise InputError(f"{key} has no effect, because {reason}. Leave it out.")
    return changed


def _unknown(key: str, known: list[str]) -> str:
    close = [name for name in known if name.endswith(f".{key}")] or get_close_matches(key, known)
    if close:
        return f"{key} is not a key of this model. Did you mean {' or '.join(close)}?"
    return (
        f"{key} is not a key of this model. It takes k, size, record_every, threshold, seed, "
        'the keys of [predator], and dotted keys such as "prey.model.value".'
    )


def _explain(error: Any) -> str:
    message = error["msg"].removeprefix("Value error, ")
    if not error["loc"]:
        return message
    return f"{'.'.join(map(str, error['loc']))} = {error['input']!r}: {message}."
