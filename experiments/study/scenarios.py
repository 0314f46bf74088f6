"""A study's scenarios: named points that state only how they differ from the study."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mimicry_abm.experiments.study.catalog import suggestion
from mimicry_abm.experiments.study.keys import (
    Path,
    dotted,
    folded,
    is_printable,
    spelt,
    split,
    tidy,
)
from mimicry_abm.experiments.study.schema import ENVIRONMENT
from mimicry_abm.meanfield.errors import InputError

if TYPE_CHECKING:
    from mimicry_abm.experiments.study.predator_classes import Classes

KEY = "scenario"  # the table of scenarios, and the column that names them
CLASS = "predator_class"

#: By the name of a scenario, what each layer of the study says of it.
Written = dict[str, list[Mapping[str, Any]]]

_LONGEST_NAME = 80
_EXAMPLE = "Each scenario has a name of your choice, and its keys go under [scenario.NAME]."


@dataclass(frozen=True)
class Scenario:
    """The study's fixed values as one scenario has them. Without scenarios, the name is empty."""

    name: str
    values: dict[Path, Any]
    changes: dict[Path, Any] = field(default_factory=dict)  # False for what it removes
    predator_class: str | None = None
    lacks: frozenset[Path] = frozenset()  # the events and variations that only others have

    @property
    def origin(self) -> str:
        """Where a fault in its values lies, unless that is in the study itself."""
        return f"{KEY}.{self.name}" if self.stated() else ""

    def has(self, path: Path) -> bool:
        """False for a key of an event or a variation that this scenario lacks."""
        return path[:2] not in self.lacks

    def stated(self) -> dict[Path, Any]:
        """Its changes, with the class that it chooses."""
        if self.predator_class is None:
            return self.changes
        return self.changes | {(CLASS,): self.predator_class}


def add_layer(written: Written, key: str, value: Any) -> None:
    """Take in a layer's ``scenario`` table, or one dotted key of it."""
    table = value
    for part in reversed(split(key)[1:]):
        table = {part: table}
    if table is False or table is None:
        written.clear()
        return
    if not isinstance(table, Mapping):
        raise InputError(f"{KEY} is a table. {_EXAMPLE}")
    seen = set()
    for given, keys in table.items():
        name = spelt(given, written) or _checked_name(given)
        if name in seen:
            raise InputError(f"{KEY}.{name} is given twice. Rename one.")
        seen.add(name)
        if isinstance(keys, Mapping):
            written.setdefault(name, []).append(keys)
        elif keys is not False:
            raise InputError(f"{KEY}.{name} must be a table. {_EXAMPLE}")
        elif written.pop(name, None) is None:
            advice = suggestion(name, written) if written else "The study has none."
            raise InputError(f"{KEY}.{name} = false removes no scenario. {advice}")


def _checked_name(given: Any) -> str:
    name = tidy(given)
    if not 0 < len(name) <= _LONGEST_NAME or not is_printable(name):
        raise InputError(
            f"{KEY}.{name!r:.100}: rename this scenario. A name has 1 to {_LONGEST_NAME} printable "
            "characters."
        )
    return name


def without_class(tables: Sequence[Mapping[str, Any]]) -> tuple[list[dict[str, Any]], str | None]:
    """A scenario's layers without ``predator_class``, and the name that they give for it."""
    chosen = None
    for table in tables:
        for key, value in table.items():
            if folded(key) != CLASS:
                continue
            if not isinstance(value, str):
                raise InputError(
                    f"{CLASS} must be the name of one of the study's classes. Give the classes to "
                    f'Study or run, as in {CLASS}={{"built-in": None, "wary": Wary}}.'
                )
            chosen = tidy(value)
    rest = [{key: v for key, v in table.items() if folded(key) != CLASS} for table in tables]
    return rest, chosen


def environment_of(values: Collection[Path]) -> set[Path]:
    """The events and variations that these keys belong to, such as ``("event", "cull")``."""
    return {path[:2] for path in values if path[0] in ENVIRONMENT and len(path) > 1}


def removals(study: Mapping[Path, Any], own: Mapping[Path, Any]) -> list[Path]:
    """The events, variations and single keys of the study that a scenario takes out."""
    whole = environment_of(study) - environment_of(own)
    gone = [path[:2] if path[:2] in whole else path for path in study if path not in own]
    return list(dict.fromkeys(gone))


def check_species(study: Collection[Path], own: Collection[Path]) -> None:
    """Refuse a scenario whose keys are not of the study's species."""
    usual, here = (
        dict.fromkeys(path[1] for path in keys if path[0] == "prey" and len(path) > 1)
        for keys in (study, own)
    )
    for name in (*usual, *here):
        if name not in here:
            advice = f"To leave it out of this one, set prey.{name}.initial = 0."
        elif name not in usual:
            advice = f"{suggestion(name, usual)} Or add it to the study, with initial = 0."
        else:
            continue
        raise InputError(
            f"prey.{name} cannot be added or removed, as all scenarios have the same species. "
            f"{advice}"
        )


def check_varied(scenarios: Sequence[Scenario], varied: Mapping[Path, str]) -> None:
    """Refuse to vary a key in which scenarios differ. `varied` says where each key is varied."""
    for path, where in varied.items():
        having = [scenario for scenario in scenarios if scenario.has(path)]
        if not having:
            raise InputError(
                f"{dotted(path)} is in {where}, but every scenario removes {dotted(path[:2])}. "
                f"Remove it from {where}."
            )
        values = [scenario.values.get(path) for scenario in having]
        if any(value != values[0] for value in values):
            setting = next(scenario for scenario in having if path in scenario.changes)
            raise InputError(
                f"{dotted(path)} is in both {where} and {setting.origin}. Neither a study nor a "
                "question can vary a key in which scenarios differ. Take it out of one of the two."
            )


def class_names(scenarios: Sequence[Scenario], classes: "Classes") -> dict[str, str]:
    """The class of each scenario, or nothing if none chooses one and the two are crossed."""
    chosen = _chosen_classes(scenarios, classes)
    for scenario in scenarios:
        rules = [classes[name].rule for name in ([chosen[scenario.name]] if chosen else classes)]
        if ("predator", "rule") in scenario.changes and rules and rules[0] and all(rules):
            raise InputError(
                f"{scenario.origin} sets predator.rule, but its predators follow {rules[0].name}, "
                f'which replaces that. Give {CLASS} a dict such as {{"built-in": None, "mine": '
                f"{rules[0].name}}}, and let each scenario choose one."
            )
    return chosen


def _chosen_classes(scenarios: Sequence[Scenario], classes: Collection[str]) -> dict[str, str]:
    if all(scenario.predator_class is None for scenario in scenarios):
        return {}
    found = {}
    for scenario in scenarios:
        wanted = scenario.predator_class
        if wanted is None:
            continue
        if not any(classes):
            raise InputError(
                f"{scenario.origin}: {CLASS} = {wanted!r} needs named classes. In Python, give "
                f"Study a dict of them, as in {CLASS}={{{wanted!r}: YourClass}}."
            )
        if (name := spelt(wanted, classes)) is None:
            raise InputError(
                f"{scenario.origin}: {CLASS} = {wanted!r} is none of the study's classes. "
                f"{suggestion(wanted, classes)}"
            )
        found[scenario.name] = name
    return {scenario.name: found.get(scenario.name, next(iter(classes))) for scenario in scenarios}
