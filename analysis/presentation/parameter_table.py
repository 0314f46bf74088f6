"""The methods' table of the parameters that a study uses, with their meanings and units."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mimicry_abm.analysis.presentation.series import shown
from mimicry_abm.analysis.presentation.subject import class_of, label
from mimicry_abm.analysis.presentation.wording import Wording, span
from mimicry_abm.analysis.statistics.tables import SCENARIO
from mimicry_abm.meanfield.community import RULES

say = Wording("presentation/description.jinja")
_MOST_VALUES = 8  # of a key, that are listed one by one
#: These add a process, and are not in use at zero or one.
_NEUTRAL = dict.fromkeys(("turnover", "mortality", "immigration", "survival", "crowding"), "0")
_NEUTRAL |= {"autocorrelation": "0", "breeding": "1", "mutation": "0", "cost": "0"}
_LEARNING = {"rule", "newborn"}.union(*RULES.values())
_OF_INDIVIDUALS = {"kind", "pace", "turnover", "boost", "forget_attraction", "forget_aversion"}


def _leaves(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{key}.")
        elif value is not None:
            yield f"{path}{key}", value


def _in_use(study: Any, point: Any, simulated: bool) -> dict[str, Any]:
    """By dotted key. What a user's own class of predator reads of the built-in rules is unknown."""
    own, found = point.parameters, {}
    unused = {*own.idle_keys(), *own.dormant_keys()}
    rule = getattr(getattr(own, "predator", None), "own_rule", None)
    skipped = _LEARNING if class_of(study, point) and not rule else set()
    if rule:  # stored results cannot tell whether it has the method `educate`
        skipped = {"founders"}
    if not simulated and own.quantities():
        skipped = _LEARNING | _OF_INDIVIDUALS
    values = {key: v for key, v in _leaves(own.model_dump()) if not key.endswith(".role")}
    for name, prey in own.prey.items() if own.quantities() else ():
        values[f"prey.{name}.palatability"] = prey.effective_palatability
    for key, value in values.items():
        table, _, field = key.rpartition(".")
        if not ({key, table} & unused or (field in skipped and not key.startswith("event."))):
            found[key] = value
    return found | {
        f"predator.{k}": v for k, v in (rule.values if rule and simulated else {}).items()
    }


def _listed(values: list[Any]) -> str:
    """The distinct values of a key."""
    every = (", ".join(map(shown, v)) if isinstance(v, list) else shown(v) for v in values)
    words = list(dict.fromkeys(every))
    if len(words) > _MOST_VALUES and isinstance(values[0], float | int):
        return f"{span(values)} ({len(words)} values)"
    return "; ".join(words) or "none"


def _by_scenario(study: Any, used: list[dict[str, Any]], key: str) -> str:
    """The control's values, and then those of each scenario that differs."""
    values: dict[str | None, list[Any]] = {study.control if study.scenarios else None: []}
    for point, own in zip(study.points, used, strict=True):
        values.setdefault(point.label.get(SCENARIO), []).extend([own[key]] if key in own else [])
    usual, *_ = words = [_listed(own) for own in values.values()]
    others = [f"{name}: {own}" for name, own in zip(values, words, strict=True) if own != usual]
    return f"{usual} ({'; '.join(others)})" if others else usual


def _whose(species: tuple[str, ...], key: str) -> str:
    """The species, or the event or variation, that a key belongs to."""
    for name in sorted(species, key=len, reverse=True):
        if key.removeprefix("prey.").startswith(f"{name}."):
            return label(name)
    kind, _, rest = key.partition(".")
    return f"{kind} {rest.partition('.')[0]}" if kind in ("event", "variation") else ""


def _meaning(study: Any, key: str) -> str:
    target = re.search(r"\.(?:set|add|survive|competition)\.(.+)", key)
    facts = {"field": key.rpartition(".")[2], "target": target and target[1]}
    return say("meaning", meaning=study.meaning(key), own=bool(study._classes), **facts)


def parameter_table(study: Any, ranges: Mapping[str, Any], simulated: bool) -> pd.DataFrame:
    """`ranges` are those from which values were sampled."""
    first = study.points[0].parameters
    used = [_in_use(study, point, simulated) for point in study.points]
    values = {key: _by_scenario(study, used, key) for key in {k: 0 for own in used for k in own}}
    for key, value in list(values.items()):
        idle = value == _NEUTRAL.get(key.rpartition(".")[2]) and first.quantities()
        if idle and ".set." not in key and key not in ranges:
            del values[key]
    short = first.short_keys()
    sampled = {short.get(key, key): say("sampled", ends=ends) for key, ends in ranges.items()}
    rows = [
        (
            _whose(first.species, key),
            _meaning(study, key),
            value,
            study.unit(key, abstract=True),
            key,
        )
        for key, value in (values | {k: v for k, v in sampled.items() if k in values}).items()
    ]
    for name, own in study._classes.items() if simulated else ():
        for field, each in () if own.rule else own.parameters.items():
            value = sampled.get(key := f"predator.{field}", _listed(each) if each else "not stored")
            rows.append((name or label("predator"), say("own_parameter"), value, "", key))
    order = [row[0] for row in rows]
    rows.sort(key=lambda row: order.index(row[0]))
    table = pd.DataFrame(rows, columns=["of", "meaning", "value", "unit", "key"])
    return table.loc[:, (table != "").any()]
