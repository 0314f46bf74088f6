"""The study that is being presented, so that labels can use its sites and colours its roles.

Like the theme, it is set once around the code that writes findings and draws figures.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from mimicry_abm.meanfield.community import Community


class Subject(NamedTuple):
    roles: dict[str, str]  # by species, for a `Community`
    site_keys: list[str]  # the keys that a table of named points sets
    sites: dict[tuple[Any, ...], str]  # by the values of those keys
    study: Any = None


_CURRENT: ContextVar[Subject] = ContextVar("subject")
_WORDS_FOR_TIME = ("hour", "day", "week", "month", "season", "year", "decade", "generation")
_EVENT_KEYS = {
    "set": "{what} after {event}",
    "add": "{what} added by {event}",
    "survive": "share of {what} surviving {event}",
}


def current() -> Subject:
    return _CURRENT.get(Subject({}, [], {}))


def roles_of(parameters: Any) -> dict[str, str]:
    if not isinstance(parameters, Community):
        return {}
    return {name: prey.role for name, prey in parameters.prey.items()} | {"predator": "predator"}


def sites_of(study: Any) -> tuple[list[str], dict[tuple[Any, ...], str]]:
    """The keys that are fixed within each site of a `Study`, and the site for their values."""
    if not study.names:
        return [], {}
    named, count = list(zip(study.names, study.points, strict=True)), len(set(study.names))
    keys = [key for key in study.keys if len({(n, p.label[key]) for n, p in named}) == count]
    sites = {tuple(point.label[key] for key in keys): name for name, point in named}
    if not keys or len(sites) < count:
        return [], {}
    # Some questions ignore size or vary it themselves, and their labels leave it out.
    sizeless = {tuple(None if k == "size" else p.label[k] for k in keys): n for n, p in named}
    return keys, sites | (sizeless if len(sizeless) == count > 1 else {})


def _words(key: str) -> str:
    """A key in plain words, such as "wasp capacity after decline"."""
    if key in current().roles or "." not in key:
        return label(key) if key in current().roles else key.replace("_", " ")
    if found := re.fullmatch(r"event\.(.+?)\.(set|add|survive)\.(.+)", key):
        return _EVENT_KEYS[found[2]].format(
            event=found[1], what=_own_label(found[3]) or _words(found[3])
        )
    table, _, field = re.sub(r"^(prey|event|variation)\.", "", key).rpartition(".")
    return f"{_own_label(table) or table} {field.replace('_', ' ')}"


def _own_label(name: str) -> str | None:
    return current().study.label(name) if current().study else None


def class_of(study: Any, point: Any) -> str | None:
    """The description of a point's own class or rule of predator. None for the built-in one."""
    built_in = [own.description for own in study._classes.values() if own.built_in]
    return None if point.predator_name in built_in else point.predator_name


def label(name: str) -> str:
    """What sentences call a species or a key. A key is spelt as typed, unless that would be long
    or the study has labels or units.
    """
    study = current().study
    in_words = name.startswith("event.") or (study and (study.labels or study.units))
    return _own_label(name) or (_words(name) if in_words and name not in current().roles else name)


def unit(key: str) -> str:
    """The unit of a key, or of "time" or "density". It is empty if the study names no units."""
    return current().study.unit(key) if current().study and key else ""


def with_unit(amount: str, key: str) -> str:
    """An amount and any unit of the key, such as "5 years"."""
    plural = "s" if unit(key) in _WORDS_FOR_TIME and amount != "1" else ""
    return f"{amount} {unit(key)}{plural}".strip()


def axis_label(key: str, words: str = "") -> str:
    """The `words`, or else the key in words, with its unit: "mimic capacity (per ha)"."""
    words = words or _own_label(key) or _words(key)
    return f"{words} ({unit(key)})" if unit(key) else words


@contextmanager
def presenting(study: Any) -> Iterator[None]:
    subject = Subject({}, [], {})
    if study is not None:
        subject = Subject(roles_of(study.points[0].parameters), *sites_of(study), study)
    token = _CURRENT.set(subject)
    try:
        yield
    finally:
        _CURRENT.reset(token)
