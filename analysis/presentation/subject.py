"""The study that is being presented, so that labels can use its sites and colours its roles.

Like the theme, it is set once around the code that writes findings and draws figures.
"""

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


def label(name: str) -> str:
    """What the study calls a species or a key."""
    return getattr(current().study, "labels", {}).get(name, name)


def unit(key: str) -> str:
    """The unit of a key, or of "time" or "density". It is empty if the study names no units."""
    return ""


def axis_label(key: str, words: str = "") -> str:
    """The `words`, or else the key's label, with its unit: "mimic capacity (per ha)"."""
    if not words:
        plain = key.removeprefix("prey.").replace(".", " ").replace("_", " ")
        words = plain if label(key) == key else label(key)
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
