"""``title``, ``focus``, ``control``, ``[labels]`` and ``[units]``, which change no run."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from mimicry_abm.experiments.study.catalog import suggestion
from mimicry_abm.experiments.study.keys import (
    Path,
    dotted,
    folded,
    is_printable,
    leaves,
    spelt,
    split,
    tidy,
)
from mimicry_abm.meanfield.errors import InputError

#: The keys as the layers give them: ``("title",)``, ``("labels", NAME)`` and so on.
Given = dict[Path, Any]

UNITS = ("time", "area")
_TABLES = {"labels": 'predator = "hawk"', "units": 'time = "day" and area = "ha"'}
_LONGEST = {"title": 200, "labels": 80, "units": 30}  # characters


def add_layer(given: Given, key: str, value: Any) -> None:
    """Take in one of these keys from a layer. `false` removes a key, or a whole table."""
    written, *inside = split(key)
    section = folded(written)
    if section not in _TABLES and inside:
        raise InputError(f"{key} is not a key. Did you mean {section}?")
    if section in _TABLES and isinstance(value, Mapping):
        if section == "units" and not value:
            raise InputError(f"[units] is empty. Under it, write {_TABLES[section]}.")
        for path, entry in leaves(value):
            _set(given, (section, dotted([*inside, *path])), entry)
    elif inside:
        _set(given, (section, dotted(inside)), value)
    elif section in _TABLES and value is not False and value is not None:
        raise InputError(f"{section} is a table. Under [{section}], write {_TABLES[section]}.")
    else:
        _set(given, (section,), value)


def _set(given: Given, path: Path, value: Any) -> None:
    wanted = [tidy(part).casefold() for part in path]
    for old in list(given):
        if [tidy(part).casefold() for part in old[: len(path)]] == wanted:
            del given[old]
    if value is not False and value is not None:
        given[path] = value


def _text(path: Path, value: Any, longest: int) -> str:
    """One line of the user's words. A number, such as a year, counts as text."""
    is_text = isinstance(value, str | int | float) and not isinstance(value, bool)
    words = " ".join(tidy(value).split())
    if not is_text or not 0 < len(words) <= longest or not is_printable(words):
        raise InputError(
            f"{dotted(path)} = {value!r:.60} is not allowed: it must be text in quotes, of 1 to "
            f"{longest} printable characters."
        )
    return words


def _table(given: Given, section: str) -> dict[str, str]:
    return {
        path[1]: _text(path, value, _LONGEST[section])
        for path, value in given.items()
        if path[0] == section
    }


def title(given: Given) -> str | None:
    if ("title",) not in given:
        return None
    return _text(("title",), given["title",], _LONGEST["title"])


def focus(given: Given, species: Sequence[str]) -> list[str]:
    written = given.get(("focus",), [])
    written = written.tolist() if hasattr(written, "tolist") else written
    found = []
    for entry in written if isinstance(written, list | tuple) else [written]:
        if (name := spelt(entry, species)) is None:
            advice = suggestion(str(entry), species)
            raise InputError(f"focus: {entry!s:.80} is not a species of this study. {advice}")
        if name in found:
            raise InputError(f"focus lists {name} twice. Remove one.")
        found.append(name)
    return found


def control(given: Given, scenarios: Sequence[str], rows: Sequence[str]) -> str | None:
    """One of the scenarios or, if there are none, of the named rows of a table of points."""
    if ("control",) not in given:
        return scenarios[0] if scenarios else None
    wanted, names = given["control",], scenarios or rows
    if not names:
        raise InputError(
            f"control = {wanted!r:.80} has nothing to name. Add a [scenario.NAME] for it and for "
            "each treatment, or name the rows of a table of points in a column site."
        )
    if (name := spelt(wanted, names)) is None:
        what = "scenario" if scenarios else "row of the table of points"
        advice = suggestion(str(wanted), names[:100])
        raise InputError(f"control = {wanted!r:.80} names no {what}. {advice}")
    if names.count(name) > 1:
        raise InputError(f"control = {name!r} names {names.count(name)} rows. Rename all but one.")
    return name


def labels(
    given: Given, species: Collection[str], full_key: Callable[[str], str | None]
) -> dict[str, str]:
    """By species or dotted key. `full_key` gives None for a key that the study has taken out."""
    found: dict[str, str] = {}
    for written, words in _table(given, "labels").items():
        try:
            name = spelt(written, species) or full_key(written)
        except InputError as error:
            advice = suggestion(written, species) if "." not in written else error
            raise InputError(
                f"labels.{written} is neither a species nor a key of this study. {advice}"
            ) from None
        if name is not None:
            found[name] = words
    shown: dict[str, str] = {}
    for name in species:
        if (other := shown.setdefault(found.get(name, name), name)) != name:
            raise InputError(
                f"labels: {other} and {name} would both be called {found.get(name, name)!r}. "
                "Give each species its own label."
            )
    return found


def units(given: Given) -> dict[str, str]:
    found = {folded(key): words for key, words in _table(given, "units").items()}
    for key in found:
        if key not in UNITS:
            raise InputError(f"units.{key} is not a key. {suggestion(key, UNITS)}")
    for key in UNITS:
        if found and key not in found:
            raise InputError(f"units.{key} is missing. [units] names both: {_TABLES['units']}.")
    return {key: found[key] for key in UNITS if found}
