"""A predator that follows a `Rule`, whether the user's own or a built-in one."""

import copy
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mimicry_abm.abm.own.calls import call, checked_chance
from mimicry_abm.abm.own.declarations import declared_parameters
from mimicry_abm.abm.own.rule import OwnRule, PreyMet, Rule, state_columns, state_of
from mimicry_abm.abm.readable.prey import Population
from mimicry_abm.abm.readable.rules.informed import ByTaste
from mimicry_abm.meanfield.system import Floats

if TYPE_CHECKING:
    from mimicry_abm.abm.readable.predator import Predator


@lru_cache(maxsize=1024)
def _read_only(*numbers: float) -> Floats:
    array = np.array(numbers)
    array.flags.writeable = False
    return array


def _copied(rule: Rule) -> Rule:
    """Quicker than `deepcopy`, which is kept for anything else that plain Python has added."""
    twin = type(rule)()
    for name, value in vars(rule).items():
        if isinstance(value, np.ndarray):
            value = value.copy()
        elif not isinstance(value, float | int | str):
            value = copy.deepcopy(value)
        setattr(twin, name, value)
    return twin


class Own(ByTaste):
    """`rule` is an object of the user's class, whose attributes are this predator's state."""

    def __init__(self, predator: "Predator", own_rule: OwnRule) -> None:
        super().__init__(predator)
        self.rule = own_rule.naive(len(self.model.classes))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), rule=_copied(self.rule))
        return twin

    def _met(self, prey: Population) -> PreyMet:
        alike = (1.0 if other is prey else prey.resemblance(other) for other in self.model.classes)
        return PreyMet(
            index=prey.index,
            k=prey.likeness_to_model if prey.in_complex else 0.0,
            in_complex=prey.in_complex,
            value=prey.traits.value,
            handling=prey.traits.handling,
            palatability=self.model.parameters.prey[prey.name].effective_palatability,
            density=prey.density,
            resemblance=_read_only(*alike),
        )

    def chance(self, prey: Population) -> float:
        return checked_chance(self.rule, self._met(prey), prey.name)

    def learn(self, prey: Population, attacked: bool, killed: bool) -> None:
        call(self.rule, "learn", self._met(prey), attacked, killed)

    def fade(self, elapsed: float) -> None:
        call(self.rule, "fade", elapsed)

    def educate(self, prey: Population, chance: float, densities: list[float]) -> None:
        density = self.model.by_class(densities)[prey.index]
        call(self.rule, "educate", self._met(prey)._replace(density=density), chance)

    def inherit(self, parent: Self) -> None:
        self.rule = _copied(parent.rule)

    def describe(self) -> dict[str, Any]:
        names = state_columns(type(self.rule), self.model.parameters.prey_classes)
        return dict(zip(names, state_of(self.rule).tolist(), strict=True))


class BuiltIn(Own):
    """A built-in `Rule`. Its parameters are the predator's traits, which a subclass may replace."""

    def __init__(self, predator: "Predator", code: type[Rule]) -> None:
        self._keys = list(declared_parameters(code))
        traits = {key: getattr(predator.traits, key) for key in self._keys}
        super().__init__(predator, OwnRule.of(code, traits))
        # A subclass of `Predator` can rely on `learn` alone to teach a rule that ignores `killed`.
        self.needs_outcome = predator.traits.rule != "pavlovian"

    def catch_up(self) -> None:
        for key in self._keys:
            setattr(self.rule, key, getattr(self.predator.traits, key))
        super().catch_up()

    def describe(self) -> dict[str, Any]:
        return {}
