"""Orbits in a boundary layer, where the attack probabilities are continuous but nearly jump.

Layers arise where the members' net values almost cancel, as when k_real is near 1 or a palatable
mimic is very rare. The ODE is then too stiff for an explicit solver. Only there, the predator takes
the p_m that is best in the state to which that same p_m leads after a short look-ahead, as in a
backward Euler step. This caps the stiffness at 1 / look-ahead, leaves equilibria where they are,
and shifts an orbit by about the square of the prey's relative change over the look-ahead.
"""

import math

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import attack_chance, best_log_p_model
from mimicry_abm.meanfield.jit.kernels import inline, subroutine
from mimicry_abm.meanfield.ode.regime import (
    DIET,
    Regime,
    advantage,
    hold_diet,
    lowest_similarity,
    measure_overshoot,
    perceive,
)
from mimicry_abm.meanfield.ode.sliding import slide
from mimicry_abm.meanfield.rates.dynamics import VANISHED, Demography, rates_of_change
from mimicry_abm.meanfield.system import Floats

_SMALL_CHANGE = 3e-3  # in the prey, relative, over the look-ahead
_FLAT = 1e-4  # in a boundary layer, the best p_m has no more of an advantage than this
_LEAST = 1e-12  # the lowest attack probability in a boundary layer


@inline
def look_ahead(forager: Forager, demography: Demography, state: Floats, change: Floats) -> float:
    """A time shorter than any demographic time scale, in which neither the mimicry complex nor
    the predator's diet changes by much."""
    fastest = demography.mortality + demography.predator_crowding * state[len(forager.prey)]
    hunting = forager.search_rate * state[len(forager.prey)] / rule.budget(forager)[1]
    members = members_change = diet = diet_change = 0.0
    for i in range(len(forager.prey)):
        attack = forager.prey[i].attack
        fastest = max(fastest, abs(demography.prey[i].growth), hunting * attack)
        diet, diet_change = diet + attack * state[i], diet_change + attack * abs(change[i])
        if i < forager.members:
            members, members_change = members + state[i], members_change + abs(change[i])
    speed = max(members_change / max(members, VANISHED), diet_change / max(diet, VANISHED))
    return 1 / max(2 * fastest, speed / _SMALL_CHANGE)


@inline
def skipped(forager: Forager, regime: Regime) -> bool:
    """Whether the followed peak has moved so far that the step must have crossed a layer."""
    choice, k = regime.choice[0], lowest_similarity(forager)
    return abs(attack_chance(k, choice.log_p_model) - attack_chance(k, choice.anchor)) > 0.02


@subroutine
def _impose(
    forager: Forager,
    demography: Demography,
    regime: Regime,
    state: Floats,
    change: Floats,
    log_p: float,
) -> None:
    """Set the policy and the rates of change at ln p_m = `log_p`."""
    choice = regime.choice[0]
    perceive(forager, state)
    hold_diet(forager, regime)
    rule.adopt(forager, log_p)
    choice.gain, choice.log_p_model, choice.best = rule.current_gain(forager), log_p, log_p
    measure_overshoot(forager, regime)
    if regime.switches[DIET].sliding:
        slide(forager, demography, regime, state)
    rates_of_change(forager, demography, state, change)


@subroutine
def _gain_slope(
    forager: Forager, regime: Regime, state: Floats, change: Floats, log_p: float
) -> float:
    """The gain's derivative in ln p_m after the look-ahead, on a scale from -1 to 1."""
    for i in range(len(state)):
        regime.ahead[i] = max(0.0, state[i] + regime.choice[0].look_ahead * change[i])
    perceive(forager, regime.ahead)
    rule.adopt(forager, log_p)
    gain, slope, size = rule.current_gain(forager), 0.0, 0.0
    for j in range(forager.members):
        prey = forager.prey[j]
        attacked = prey.k_real * prey.attack * prey.density
        slope += attacked * (prey.value - gain * prey.handling)
        size += attacked * (abs(prey.value) + abs(gain) * prey.handling)
    return slope / size if size > 0 else -1.0


@subroutine
def anticipate(
    forager: Forager, demography: Demography, regime: Regime, state: Floats, change: Floats
) -> None:
    """Impose the p_m at which the gain's slope is zero after the look-ahead, or else a bound.

    The slope is almost linear in the largest attack probability, so that is found by the secant
    method, with bisection as a safeguard.
    """
    perceive(forager, state)
    k, low, high = lowest_similarity(forager), 0.0, 2.0
    chance, before, slope_before = max(attack_chance(k, regime.choice[0].anchor), _LEAST), 0.0, 0.0
    for attempt in range(60):
        _impose(forager, demography, regime, state, change, math.log(chance) / k)
        slope = _gain_slope(forager, regime, state, change, math.log(chance) / k)
        low, high = (chance, high) if slope > 0 else (low, chance)
        if slope == 0 or low == 1 or high == _LEAST:
            break
        step = slope * (chance - before) / (slope_before - slope)
        if attempt == 0:
            step = math.copysign(1e-4 * chance + 1e-9, slope)
        elif not low <= min(max(chance + step, _LEAST), 1.0) <= high:
            step = 0.5 * (low + high) - chance
        # The secant's error is about the product of its distances from the last two points.
        close = attempt > 0 and abs(step) * abs(chance + step - before) < 1e-11 * chance**2.0
        before, slope_before, chance = chance, slope, min(max(chance + step, _LEAST), 1.0)
        if close:
            break
    _impose(forager, demography, regime, state, change, math.log(chance) / k)


@subroutine
def inside(
    forager: Forager,
    demography: Demography,
    regime: Regime,
    state: Floats,
    change: Floats,
    steep: float,
) -> bool:
    """Whether the anticipated p_m is all but the best, and a departure from it would decay at a
    rate of at least `steep` / look-ahead."""
    anticipate(forager, demography, regime, state, change)
    gain, log_p, k = regime.choice[0].gain, regime.choice[0].log_p_model, lowest_similarity(forager)
    rule.weigh(forager, gain)
    interior = 2 * _LEAST < attack_chance(k, log_p) < 1
    if not interior or advantage(forager, gain, best_log_p_model(forager), log_p) > _FLAT:
        return False
    lower = log_p - 1e-3 / k
    slope = _gain_slope(forager, regime, state, change, log_p)
    direct = _gain_slope(forager, regime, state, change, lower) - slope
    _impose(forager, demography, regime, state, change, lower)
    through_prey = _gain_slope(forager, regime, state, change, log_p) - slope
    return through_prey > steep * abs(direct)
