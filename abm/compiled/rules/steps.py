"""The steps of a rule, and how the engine calls them.

A rule is a named tuple of constants, and the kernel is compiled once for each. What one predator
has learned is a row, `knowledge`. The rule's methods are those of a user's `Rule`, with `knowledge`
for its state and the prey as an index. A rule may also take the private arguments in brackets.

    chance(knowledge, prey, [forager])
    learn(knowledge, prey, attacked, killed, [chance])
    fade(knowledge, elapsed, [searching, attention, forager])
    educate(knowledge, prey, chance, [innate, densities])        which runs in Python

Two more methods are for rules that need them:

    decide(knowledge, prey, world) -> (attacks, chance)   in place of a draw against `chance`
    appraise(knowledge, forager)                          work that all prey's chances share
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

from mimicry_abm.abm.compiled.world import World
from mimicry_abm.abm.randomness import uniform
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.kernels import Records, inline, method
from mimicry_abm.meanfield.jit.steps import register_step
from mimicry_abm.meanfield.system import Floats


def takes(function: Callable[..., Any]) -> int:
    return len(signature(function).parameters)


def unless_overridden(default: Callable[..., Any]) -> Callable[..., Any]:
    """A step for which a rule's own method is used, if it has the same name and arguments."""

    def choose(rule: Any, *_: Any) -> Callable[..., Any]:
        own = getattr(rule.instance_class, default.__name__, default)
        return own if takes(own) == takes(default) else default

    register_step(default, choose, always_inline=True)
    return default


_chance, _learn, _fade = map(method, ("chance", "learn", "fade"))


@unless_overridden
def chance(rule: Any, knowledge: Records, prey: int, forager: Forager) -> float:
    """`forager` holds the prey's true density."""
    return _chance(rule, knowledge, prey)


@unless_overridden
def learn(
    rule: Any, knowledge: Records, prey: int, attacked: bool, killed: bool, chance: float
) -> None:
    """`chance` is what `decide` returned."""
    _learn(rule, knowledge, prey, attacked, killed)


@unless_overridden
def fade(
    rule: Any,
    knowledge: Records,
    elapsed: float,
    searching: bool,
    attention: Floats,
    forager: Forager,
) -> None:
    """All of the time was spent searching, or all of it handling."""
    _fade(rule, knowledge, elapsed)


@unless_overridden
def decide(rule: Any, knowledge: Records, prey: int, world: World) -> tuple[bool, float]:
    world.forager.prey[prey].density = world.sampler.counters[prey].count / world.size
    probability = chance(rule, knowledge, prey, world.forager)
    return uniform(world.sampler.stream) < probability, probability


@unless_overridden
def appraise(rule: Any, knowledge: Records, forager: Forager) -> None:
    pass


@inline
def policy(rule: Any, knowledge: Records, forager: Forager) -> None:
    """For the records, put a predator's attack probabilities, k_real and beliefs in `forager`.

    That holds the optimum at the true densities, or else the policy of another predator.
    """
    appraise(rule, knowledge, forager)
    for prey in range(len(forager.prey)):
        forager.prey[prey].attack = chance(rule, knowledge, prey, forager)
