"""A user's `Rule` in the compiled engine.

Its methods are compiled apart, and called by their address. So one kernel serves every rule, and
the cache of kernels never holds a user's code. A method works on a copy of the predator's state.
If it fails, the same call is repeated as plain Python, which can name the line.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mimicry_abm.abm.compiled.own import compiler
from mimicry_abm.abm.compiled.own.compiler import CHANCE, DENSITY, FADE, LEARN
from mimicry_abm.abm.own import calls
from mimicry_abm.abm.own.calls import ROUNDING
from mimicry_abm.abm.own.rule import OwnRule, set_state, state_of
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.addresses import call_address
from mimicry_abm.meanfield.jit.kernels import Records, inline, subroutine
from mimicry_abm.meanfield.system import Floats

_CALL = np.dtype([("step", "i8"), ("prey", "i8"), ("x", "f8"), ("y", "f8")])


class Failed(Exception):
    """Raised by a kernel, for `explaining_failures`."""


@subroutine
def _fail(rule: "Own", state: Floats, step: int, prey: int, x: float, y: float) -> None:
    failed = rule.failed[0]
    failed.step, failed.prey, failed.x, failed.y = step, prey, x, y
    for i in range(len(state)):
        rule.attributes[i] = state[i]
    raise Failed


@inline
def call(rule: "Own", state: Floats, step: int, prey: int, x: float, y: float) -> float:
    """Call a method, and return any chance. `x` and `y` are its further arguments, as numbers."""
    result = call_address(
        rule.address,
        step,
        state.ctypes.data,
        rule.attributes.ctypes.data,
        rule.prey[prey].ctypes.data,
        x,
        y,
    )
    if not -ROUNDING <= result <= 1 + ROUNDING:
        _fail(rule, state, step, prey, x, y)
    return min(max(result, 0.0), 1.0)


class Own(NamedTuple):
    address: int
    attributes: Floats  # the memory of the methods' `self`: a state, and then the parameters
    prey: Floats  # a row for each: see `compiler.as_row`
    failed: Records  # one row: the call that failed. Its state is then in `attributes`
    learns: bool = True

    def chance(self, state: Floats, prey: int, forager: Forager) -> float:
        self.prey[prey, DENSITY] = forager.prey[prey].density
        return call(self, state, CHANCE, prey, 0.0, 0.0)

    def learn(self, state: Floats, prey: int, attacked: bool, killed: bool) -> None:
        call(self, state, LEARN, prey, 1.0 if attacked else 0.0, 1.0 if killed else 0.0)

    def fade(self, state: Floats, elapsed: float) -> None:
        if elapsed > 0:
            call(self, state, FADE, 0, elapsed, 0.0)

    def educate(
        self, state: Floats, prey: int, chance: float, innate: Community, densities: Floats
    ) -> None:
        rule = innate.predator.own_rule.naive(len(densities))
        set_state(rule, state)
        calls.call(rule, "educate", calls.prey_met(innate, innate, densities)[prey], chance)
        state[:] = state_of(rule)


def prey_table(parameters: Community, innate: Community) -> Floats:
    every_prey = calls.prey_met(parameters, innate, parameters.initial)
    return np.array([compiler.as_row(prey) for prey in every_prey])


def make(parameters: Community, innate: Community) -> tuple[Own, Floats]:
    naive = parameters.predator.own_rule.naive(len(parameters.prey))
    rule = Own(
        address=compiler.address_of(naive, len(parameters.prey)),
        attributes=compiler.attributes_of(naive),
        prey=prey_table(parameters, innate),
        failed=np.zeros(1, _CALL),
    )
    return rule, state_of(naive)


def explained(rule: Own, own_rule: OwnRule, species: list[str]) -> InputError:
    step, index, x, y = rule.failed[0].tolist()
    predator, prey = own_rule.naive(len(rule.prey)), compiler.from_row(rule.prey[index])
    set_state(predator, rule.attributes[: len(state_of(predator))])
    before = state_of(predator)
    name = compiler.STEPS[step]
    try:
        if step == CHANCE:
            calls.checked_chance(predator, prey, species[index])
        else:
            calls.call(predator, name, *((prey, x > 0, y > 0) if step == LEARN else (x,)))
    except InputError as error:
        return error
    if step == CHANCE and not np.array_equal(state_of(predator), before):
        problem = calls.CHANGES_STATE
    elif any(map(math.isnan, state_of(predator))):
        problem = "left a part of the state that is not a number (NaN)."
    else:
        problem = 'failed when compiled, but not as plain Python. Use engine = "mesa".'
    return calls.mistake(type(predator), name, problem)


@contextmanager
def explaining_failures(rule: Any, parameters: Community) -> Iterator[None]:
    """Around a call of a kernel, turn a failure of the user's rule into an `InputError`."""
    try:
        yield
    except Failed:
        raise explained(rule, parameters.predator.own_rule, list(parameters.prey)) from None
