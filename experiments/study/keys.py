"""Dotted keys such as ``prey.mimic.k``: splitting, joining, and ignoring how they are spelt."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mimicry_abm.meanfield.errors import InputError

Path = tuple[str, ...]

_PART = re.compile(r"""\s*"([^"]*)"\s*(?:\.|$)|\s*'([^']*)'\s*(?:\.|$)|([^.]*)(?:\.|$)""")


class UnknownKey(InputError):
    """A key that names nothing in this system."""


def dotted(path: Sequence[Any]) -> str:
    return ".".join(map(str, path))


def tidy(text: Any) -> str:
    return unicodedata.normalize("NFC", str(text)).strip()


def is_printable(text: str) -> bool:
    """Unlike `str.isprintable`, this allows the joiners that some scripts need."""
    return all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in text)


def folded(text: Any) -> str:
    """A key of ours without its letter case, and with spaces or hyphens read as underscores."""
    return re.sub(r"[\s-]+", "_", tidy(text).casefold())


def spelt(given: Any, names: Iterable[str]) -> str | None:
    """The one of a user's own names that `given` is, in any letter case."""
    wanted = tidy(given)
    same = [name for name in names if name.casefold() == wanted.casefold()]
    return wanted if wanted in same else next(iter(same), None)


def split(key: Any) -> list[str]:
    """The parts of a dotted key. Quotes keep a name with dots together."""
    return ["".join(match.groups("")) for match in _PART.finditer(str(key)) if match[0]] or [""]


def leaves(table: Mapping[Any, Any], above: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Every value of nested tables, with the keys that lead to it."""
    for key, value in table.items():
        if isinstance(value, Mapping) and (value or len(above) != 1):
            yield from leaves(value, (*above, str(key)))
        else:
            yield (*above, str(key)), value


def nested(values: Mapping[Path, Any]) -> dict[str, Any]:
    """The reverse of `leaves`."""
    root: dict[str, Any] = {}
    for path, value in values.items():
        table = root
        for key in path[:-1]:
            table = table.setdefault(key, {})
        if isinstance(value, Mapping):
            table.setdefault(path[-1], {})
        else:
            table[path[-1]] = value
    return root
