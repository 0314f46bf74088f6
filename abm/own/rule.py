"""`Rule`, the class that users subclass for a rule of learning of their own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from mimicry_abm.abm.own.declarations import declared_parameters, declared_state
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.system import Floats


class PreyMet(NamedTuple):
    """What a rule is told of the prey in front of it."""

    index: int  # type: ignore[assignment]  # its place in any `per_prey` state
    k: float  # 1 for the model, and 0 for an alternative prey
    in_complex: bool
    value: float
    handling: float
    palatability: float
    density: float
    resemblance: Floats  # g, towards each prey


class PerPrey(NamedTuple):
    start: float | str


def per_prey(start: float | str) -> PerPrey:
    """In a rule's `state`, a number for each prey, which is read as ``self.name[prey.index]``.

    Args:
        start: A naive predator's value, or the name of the parameter that holds it.

    Example:
        >>> state = {"strength": mimicry.per_prey(0.0)}
    """
    return PerPrey(start)


class Rule:
    """A rule of learning. Subclass it, and give the subclass as `predator_class`.

    It runs in either engine, and can be fitted to trials. Each name in `parameters` and `state`
    becomes an attribute. Methods may use arithmetic, loops, `math`, and constants and plain
    functions of their own module.

    Attributes:
        parameters: Names and defaults. Each is a key, such as ``"predator.rate"``.
        state: What a predator learns, with a naive one's values: a number, the name of a
            parameter, or `per_prey` of either.

    Example:
        >>> class Simple(mimicry.Rule):
        ...     parameters = {"rate": 0.3}
        ...     state = {"attack": mimicry.per_prey(0.5)}
        ...
        ...     def chance(self, prey):
        ...         return self.attack[prey.index]
        ...
        ...     def learn(self, prey, attacked, killed):
        ...         if attacked:
        ...             error = prey.palatability - self.attack[prey.index]
        ...             self.attack[prey.index] += self.rate * error
        >>> mimicry.arena("sun-ke", predator_class=Simple, predators=50).table
    """

    parameters: ClassVar[Mapping[str, Any]]
    state: ClassVar[Mapping[str, Any]]

    def chance(self, prey: PreyMet) -> float:
        """The chance of an attack. It changes nothing, and the engine draws the decision."""
        raise NotImplementedError

    def learn(self, prey: PreyMet, attacked: bool, killed: bool) -> None:
        """What an encounter teaches. It is called after every one."""
        raise NotImplementedError

    def fade(self, elapsed: float) -> None:
        """Time has passed. Fading twice must equal fading once by the sum."""

    def educate(self, prey: PreyMet, chance: float) -> None:
        """Teach a founder the foraging rule's chance of attacking this prey."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


def is_rule(candidate: Any) -> bool:
    return isinstance(candidate, type) and issubclass(candidate, Rule)


class OwnRule(NamedTuple):
    """A user's rule with a value for each of its parameters. Stored results lack its `code`."""

    name: str
    code: type[Rule] | None
    values: dict[str, Any]

    @classmethod
    def of(cls, code: type[Rule], given: Mapping[str, Any] | None = None) -> Self:
        return cls(code.__name__, code, declared_parameters(code) | dict(given or {}))

    def needed_code(self) -> type[Rule]:
        if self.code is None:
            raise InputError(
                f"Stored results do not hold the code of {self.name}. Give it as predator_class."
            )
        return self.code

    def naive(self, species: int) -> Rule:
        """The rule of a naive predator among this many species of prey."""
        rule = self.needed_code()()
        vars(rule).update(self.values)
        for name, declared in declared_state(self.code).items():
            start = declared.start if isinstance(declared, PerPrey) else declared
            value = float(self.values[start] if isinstance(start, str) else start)
            setattr(rule, name, np.full(species, value) if isinstance(declared, PerPrey) else value)
        return rule


def state_of(rule: Rule) -> Floats:
    """All that a predator has learned, as one row in the order of `state`."""
    return np.hstack([np.empty(0), *(getattr(rule, name) for name in declared_state(type(rule)))])


def set_state(rule: Rule, row: Floats) -> None:
    """The reverse of `state_of`."""
    numbers = iter(row.tolist())
    for name, declared in declared_state(type(rule)).items():
        if isinstance(declared, PerPrey):
            setattr(rule, name, np.array([next(numbers) for _ in getattr(rule, name)]))
        else:
            setattr(rule, name, next(numbers))


def state_starts(rule: Rule) -> list[float | str]:
    """What each number of `state_of` starts at: a number, or the name of a parameter."""
    starts = []
    for name, declared in declared_state(type(rule)).items():
        if isinstance(declared, PerPrey):
            starts += [declared.start] * len(getattr(rule, name))
        else:
            starts.append(declared)
    return starts


def state_columns(rule_class: Any, prey: list[str]) -> list[str]:
    """What each number of `state_of` is called in the records of individuals."""
    columns = []
    for name, declared in declared_state(rule_class).items():
        if isinstance(declared, PerPrey):
            columns += [f"state_{name}_{species}" for species in prey]
        else:
            columns.append(f"state_{name}")
    return columns
