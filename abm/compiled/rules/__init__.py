"""How a predator decides and learns. Each rule is one file, and one entry of `_RULES`.

A rule is a named tuple of constants, whose methods are the steps below. The kernel is compiled once
for each rule. What one predator knows is a row of records, `knowledge`, of the rule's own type.
A newborn copies its parent's row, or else the naive one.

``fade(knowledge, elapsed, searching, attention, forager)``
    Time has passed, all of it spent searching or all of it handling.
``decide(knowledge, world, prey) -> (attacks, chance)``
    It meets a prey. `chance` is passed on to `learn`.
``learn(knowledge, prey, attacked, killed, chance)``
    What that encounter teaches.
``policy(knowledge, forager)``
    For the records: put its attack probabilities, k_real and beliefs in `forager`. That holds the
    optimum at the true densities, or else the policy of another predator.
"""

from typing import Any

from mimicry_abm.abm.compiled.rules import densities, informed, pavlovian, signal
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.jit.kernels import Records, method
from mimicry_abm.meanfield.system import Floats

fade, decide, learn, policy = map(method, ("fade", "decide", "learn", "policy"))


_RULES = {"densities": densities, "signal": signal, "pavlovian": pavlovian}


def make_rule(
    parameters: Community, innate: Community, start: Floats
) -> tuple[Any, Records, Records]:
    """The rule, and the knowledge of a naive predator and of a founder.

    `innate` holds the values that a run starts with, and `start` the densities of its prey.
    """
    predator = parameters.predator
    module: Any = _RULES[predator.rule] if predator.learns else informed
    rule, naive, educated = module.make(parameters, innate, start)
    return rule, naive, educated if predator.founders == "educated" else naive
