"""The parameters and the state that a user's class declares, and the names that it may use."""

from collections.abc import Mapping
from typing import Any

# The keys that were built in when classes could first declare parameters. Never add to them: a
# class that declares the name of a later key keeps that name, and the key keeps its default.
RESERVED_TRAITS = frozenset(
    {
        *("kind", "pace", "search_rate", "mortality", "crowding", "immigration", "initial"),
        *("memory", "prior", "newborn", "learn_from", "rule", "learning_rate", "blur"),
        *("forgetting", "founders", "boost", "forget_attraction", "forget_aversion"),
    }
)
RESERVED_KEYWORDS = frozenset(
    {
        *("k", "study", "predator_class", "individuals", "rng", "weather", "size", "record_every"),
        *("threshold", "seed", "scheme", "start", "recognition", "sigma", "predator", "prey"),
        *("event", "variation"),
    }
)


def _declared(own_class: Any, attribute: str) -> dict[str, Any]:
    declared: dict[str, Any] = {}
    for base in reversed(getattr(own_class, "__mro__", ())):
        table = vars(base).get(attribute)
        if isinstance(table, Mapping):
            declared |= {name: value for name, value in table.items() if isinstance(name, str)}
    return declared


def declared_parameters(own_class: Any) -> dict[str, Any]:
    """The names and defaults in the `parameters` of a class and of its bases."""
    return _declared(own_class, "parameters")


def declared_state(rule_class: Any) -> dict[str, Any]:
    """The names and starting values in the `state` of a rule and of its bases."""
    return _declared(rule_class, "state")
