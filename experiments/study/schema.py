"""Find which parameter a key names, and explain what is wrong with a key or a value."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from mimicry_abm.experiments.study.catalog import suggestion
from mimicry_abm.experiments.study.keys import Path, UnknownKey, dotted, folded, split, tidy

#: The top-level keys that shape a study's report, and change no run.
REPORT_KEYS = ("title", "focus", "control", "labels", "units")
#: The top-level keys that shape a study, and are no parameter of its system.
STRUCTURE = ("system", "sweep", "points", "ranges", "scenario", *REPORT_KEYS)
#: The tables that change a community with time.
ENVIRONMENT = ("event", "variation")
_MOST_SENTENCES = 10


def noun(table: str) -> str:
    """What one entry of `prey`, `event` or `variation` is called."""
    return "species" if table == "prey" else table


def _allows(kind: Any, wanted: type) -> bool:
    """Whether an annotation, or any member of a union, is this type."""
    origin = get_origin(kind) or kind
    if origin in (list, dict):
        return origin is wanted
    return origin is wanted or any(_allows(member, wanted) for member in get_args(kind))


def _fields(kind: Any) -> dict[str, Any] | None:
    is_table = isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, BaseModel)
    return kind.model_fields if is_table else None


def _holds_names(kind: Any) -> bool:
    return get_origin(kind) is dict


class Schema:
    """The keys of one system, and the names of the species, events and variations met so far."""

    def __init__(self, system: str, *tables: type[BaseModel]) -> None:
        self.system = system
        self.fields = {key: field for table in tables for key, field in table.model_fields.items()}
        self.names: dict[str, list[str]] = defaultdict(list)  # for each top-level table
        self.known: list[Path] = [(key,) for key in self.fields]  # for suggestions
        self.short: dict[str, Path] = {}
        self.declared: Mapping[str, Any] = {}  # the keys of a user's predator, with their defaults

    def is_declared(self, path: Path) -> bool:
        return len(path) == 2 and path[0] == "predator" and path[1] in self.declared

    def is_top_level(self, key: str) -> bool:
        return folded(split(key)[0]) in self.fields

    def resolve(self, written: Sequence[str]) -> Path:
        """The path that these keys lead to. Any of them may itself be dotted."""
        if len(written) == 1 and folded(written[0]) in self.short:
            return self.short[folded(written[0])]
        parts = list(written)
        path: list[str] = []
        fields: dict[str, Any] | None = self.fields
        kind: Any = None
        while parts:
            if fields is not None:
                parts[:1] = split(parts[0])
                key = folded(parts.pop(0))
                if key not in fields and not self.is_declared((*path, key)):
                    raise self._unknown(written, (*path, key), fields)
                kind = fields[key].annotation if key in fields else None
            elif _holds_names(kind):
                key, kind = self._take_name(tuple(path), parts), get_args(kind)[1]
            else:
                raise UnknownKey(
                    f"{dotted(written)} is not a key: {dotted(path)} takes a single value. To "
                    "vary it, put it under [sweep]."
                )
            path.append(key)
            fields = _fields(kind)
        return tuple(path)

    def _take_name(self, table: Path, parts: list[str]) -> str:
        """Remove from the start of `parts` the name of an entry in `table`, and return it."""
        if self.holds_keys(table):
            key = self._full_key(parts)
            parts.clear()
            return key
        # A table below the top, such as competition or survive, gives a number for each species.
        names = self.names[table[0]] if len(table) == 1 else [*self.names["prey"], "predator"]
        for length in range(len(parts), 0, -1):
            wanted = tidy(dotted(parts[:length])).casefold()
            for name in names:
                if name.casefold() == wanted:
                    del parts[:length]
                    return name
        return tidy(parts.pop(0))

    def _full_key(self, parts: Sequence[str]) -> str:
        """A key that an event or a variation refers to. The system refuses an unknown one."""
        with suppress(UnknownKey):
            if self.is_top_level(parts[0]):
                return dotted(self.resolve(parts))
        return tidy(dotted(parts))

    def learn(self, path: Path) -> None:
        """Remember a path, and the species, event or variation that it names."""
        if len(path) < 4:
            self.known.append(path)
        if self.is_named_table(path[:2]) and path[1] not in self.names[path[0]]:
            self.names[path[0]].append(path[1])

    def _field(self, path: Path) -> tuple[Any, Any]:
        if self.is_declared(path):
            default = self.declared[path[1]]
            return (type(default) if isinstance(default, bool | str) else float), default
        kind, default, fields = None, None, self.fields
        for key in path:
            if _holds_names(kind):
                kind, default = get_args(kind)[1], None
            else:
                kind, default = fields[key].annotation, fields[key].default
            fields = _fields(kind) or {}
        return kind, default

    def kind(self, path: Path) -> Any:
        return self._field(path)[0]

    def default(self, path: Path) -> Any:
        return self._field(path)[1]

    def is_table(self, path: Path) -> bool:
        return _fields(self.kind(path)) is not None or _holds_names(self.kind(path))

    def is_named_table(self, path: Path) -> bool:
        """Whether this is a species, an event or a variation, which a study may add or remove."""
        return self.ends_in_name(path) and self.is_table(path)

    def ends_in_name(self, path: Path) -> bool:
        """Whether the last part is the user's own word, and no key of ours."""
        return _holds_names(self.kind(path[:-1]))

    def holds_keys(self, path: Path) -> bool:
        """Whether this is an event's `set`, whose entries are themselves dotted keys."""
        return path[:1] == ("event",) and path[2:] == ("set",)

    def allows(self, path: Path, wanted: type) -> bool:
        return _allows(self.kind(path), wanted)

    def clean(self, path: Path, value: Any) -> Any:
        """A value as plain Python, with a choice spelt as the system spells it."""
        value = value.tolist() if hasattr(value, "tolist") else value
        if (
            path[0] == "variation"
            and path[2:] == ("keys",)
            and isinstance(value, str | list | tuple)
        ):
            keys = [value] if isinstance(value, str) else value
            return [self._full_key([key]) if isinstance(key, str) else key for key in keys]
        if isinstance(value, tuple):
            return list(value)
        if isinstance(value, str) and get_origin(self.kind(path)) is Literal:
            choices = {folded(choice): choice for choice in get_args(self.kind(path))}
            return choices.get(folded(value), value)
        return value

    def _unknown(self, written: Sequence[str], path: Path, fields: dict[str, Any]) -> UnknownKey:
        siblings = [*fields, *([*self.short, *STRUCTURE] if len(path) < 2 else [])]
        of_predator = path[:-1] == ("predator",) and "kind" in fields
        siblings += self.declared if of_predator else ()
        known = [*self.known, *(("predator", name) for name in self.declared)]
        elsewhere = sorted({dotted(each) for each in known if each[-1] == path[-1]})
        near = difflib.get_close_matches(path[-1], siblings, n=1)
        if len(path) == 1 and path[0] in ENVIRONMENT:
            advice = "Only sun-ke, sun-ke-ring and kikuchi take events and variation."
        elif path == ("predator_class",):
            advice = "A study file never runs code. In Python, give Study or run a predator_class."
        elif len(path) == 1 and path[0] in STRUCTURE:
            return UnknownKey(f"{path[0]} belongs to the whole study, and cannot be given here.")
        elif path[-1] in ("title", "focus", "control"):
            advice = f"In a study file, {path[-1]} goes above the first [table]."
        elif elsewhere:
            advice = f"Did you mean {' or '.join(elsewhere)}?"
            if len(path) > 1 and path[-1] in self.fields:
                advice += " In a study file it goes above the first [table]."
        elif near:
            advice = f"Did you mean {dotted((*path[:-1], near[0]))}?"
        elif len(path) == 1 and path[0] in self.names["prey"]:
            advice = f"Did you mean prey.{dotted(written)}?"
        else:
            advice = f"The keys here are: {', '.join(siblings)}."
        if of_predator:
            advice += (
                " If it belongs to a class of your own, declare it in the class's `parameters`, "
                "and give the class to Study or run as predator_class."
            )
        return UnknownKey(f"{dotted(written)} is not a key of {self.system}. {advice}")

    def explain(self, error: ValidationError) -> str:
        """What pydantic found, as sentences that name the key and the fix."""
        sentences = filter(None, map(self._sentence, error.errors()[:_MOST_SENTENCES]))
        return "\n".join(dict.fromkeys(sentences))

    def _sentence(self, problem: Any) -> str:
        path, given = problem["loc"], problem["input"]
        message = problem["msg"].removeprefix("Value error, ")
        if len(path) > 3 and self.allows(path[:3], list):
            # pydantic tries `at` as a number and as a list. Report only the form that was given.
            in_list = isinstance(path[-1], int)
            if problem["type"] == "list_type" or (isinstance(given, list) and not in_list):
                return ""
            path = path[:3]
            if in_list:
                return f"{dotted(path)} holds {given!r:.60}, but each entry {_must(message)}."
        if problem["type"] == "missing":
            if not self.is_named_table(path[:-1]):
                return f"{dotted(path)} is missing. Give it a value."
            others = [name for name in self.names[path[0]] if name != path[-2]]
            near = difflib.get_close_matches(path[-2], others, n=1)
            advice = f" Or did you mean {dotted((*path[:-2], near[0]))}?" if near else ""
            needed = "its keys" if path[-1] == "keys" else f"a {path[-1]}"
            return f"{dotted(path[:-1])} is a new {noun(path[0])}, so give it {needed}.{advice}"
        if problem["type"] == "value_error" and isinstance(given, dict):
            return message
        if isinstance(given, list | tuple):
            key = dotted(path)
            return f"{key} takes one value. To try several, put it under [sweep] (sweep.{key})."
        if problem["type"] == "literal_error":
            choices = map(str, get_args(self.kind(path)))
            return f"{dotted(path)} = {given!r} is not allowed. {suggestion(str(given), choices)}"
        return f"{dotted(path)} = {given!r:.60} is not allowed: it {_must(message)}."


def _must(message: str) -> str:
    """pydantic's "Input should be a valid integer" as "must be a whole number"."""
    message = re.sub(r"^Input should", "must", message).split(", unable")[0].split(", got")[0]
    return message.replace("a valid integer", "a whole number").replace("a valid", "a")
