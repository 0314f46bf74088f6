"""How a predator decides and learns. Each built-in rule is a file, named as in `RULES`.

steps.py      the steps that a rule has, and how the engine calls them
pavlovian.py  the example to copy
signal.py, densities.py
informed.py   predators that do not learn
own.py        a user's `Rule`
fading.py     exponential forgetting
"""

from importlib import import_module
from typing import Any

from mimicry_abm.abm.compiled.rules import informed, own
from mimicry_abm.abm.compiled.rules.own import explaining_failures
from mimicry_abm.abm.compiled.rules.steps import decide, fade, learn, policy, takes
from mimicry_abm.meanfield.community import RULES, Community
from mimicry_abm.meanfield.foraging.forager import make_forager
from mimicry_abm.meanfield.foraging.rule import best_policy
from mimicry_abm.meanfield.jit.kernels import Records
from mimicry_abm.meanfield.system import Floats

__all__ = ["decide", "explaining_failures", "fade", "learn", "make_rule", "policy"]

_BUILT_IN = {name: import_module(f"{__name__}.{name}") for name in RULES}
#: So that the cache of kernels notices a change to one.
IMPORTED_BY_NAME = tuple(module.__name__ for module in _BUILT_IN.values())


def make_rule(
    parameters: Community, innate: Community, start: Floats
) -> tuple[Any, Records, Records]:
    """The rule, and the knowledge of a naive predator and of a founder.

    `innate` holds the values that a run starts with, and `start` the densities of its prey.
    """
    predator = parameters.predator
    module: Any = _BUILT_IN[predator.rule] if predator.learns else informed
    rule, naive = (own if predator.own_rule else module).make(parameters, innate)
    founder = naive.copy()
    if predator.learns_by_taste and predator.founders == "educated":
        private = () if takes(rule.educate) == 3 else (innate, start)
        for prey, chance in enumerate(best_policy(make_forager(innate), start).attack.tolist()):
            rule.educate(founder, prey, chance, *private)
    return rule, naive, founder
