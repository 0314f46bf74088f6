"""Orbits that run along a ramp: a change in boldness that is continuous, but nearly a jump.

Ramps arise where members' worths almost cancel, as when k_real is near 1 or a palatable mimic is
very rare. The ODE is then so stiff that an explicit solver crawls. Only there, the predator takes
the boldness that is best for where that same boldness leads a moment later. This caps the
stiffness and leaves equilibria where they are. The steeper the ramp, the less it shifts the orbit.
"""

import math

from mimicry_abm.meanfield.compiled import inline, subroutine
from mimicry_abm.meanfield.dynamics import Demography
from mimicry_abm.meanfield.foraging import budget
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.regime import Regime, advantage, lowest_similarity
from mimicry_abm.meanfield.selectivity import attack_chance
from mimicry_abm.meanfield.switching import evaluate
from mimicry_abm.meanfield.system import Floats

_SMALL_CHANGE = 3e-3  # in the prey, relative, over the look-ahead
#: A ramp begins when a departure from it decays this many times over in a moment, and then ends.
STEEP, GENTLE = 100.0, 30.0
_FLAT = 1e-4  # on a ramp, the best boldness has no more of an advantage than this


@subroutine
def _pace_of_change(state: Floats, change: Floats, first: int, last: int) -> float:
    density = movement = 0.0
    for i in range(first, last):
        density, movement = density + state[i], movement + abs(change[i])
    return movement / density if density > 0 else 0.0


@inline
def moment(menu: Menu, demography: Demography, state: Floats, change: Floats) -> float:
    """The look-ahead: shorter than any demographic time scale, and the prey hardly change in it."""
    prey = len(menu.prey)
    fastest = demography.mortality + demography.predator_crowding * state[prey]
    fastest = max(fastest, menu.search_rate * state[prey] / budget(menu)[1])
    for i in range(prey):
        fastest = max(fastest, abs(demography.prey[i].growth))
    members = _pace_of_change(state, change, 0, menu.members)
    others = _pace_of_change(state, change, menu.members, prey)
    return 1 / max(2 * fastest, max(members, others) / _SMALL_CHANGE)


@inline
def leapt(menu: Menu, regime: Regime) -> bool:
    """Whether the followed peak has moved far since the last accepted state."""
    choice, k = regime.choice[0], lowest_similarity(menu)
    return abs(attack_chance(k, choice.boldness) - attack_chance(k, choice.anchor)) > 0.02


@subroutine
def _response(
    menu: Menu,
    demography: Demography,
    regime: Regime,
    state: Floats,
    change: Floats,
    boldness: float,
) -> float:
    """The best boldness a moment after `state`, if `boldness` is held until then."""
    evaluate(menu, demography, regime, state, change, boldness)
    for i in range(len(state)):
        regime.ahead[i] = max(0.0, state[i] + regime.choice[0].look_ahead * change[i])
    evaluate(menu, demography, regime, regime.ahead, change, math.nan)
    return regime.choice[0].boldness


@subroutine
def anticipate(
    menu: Menu, demography: Demography, regime: Regime, state: Floats, change: Floats
) -> float:
    """The boldness that is its own best response, by bisection on the largest probability."""
    k, low, high = lowest_similarity(menu), 0.0, 1.0
    for _ in range(42):
        middle = 0.5 * (low + high)
        best = _response(menu, demography, regime, state, change, math.log(middle) / k)
        low, high = (middle, high) if attack_chance(k, best) > middle else (low, middle)
    return math.log(high if high == 1 else low) / k


@subroutine
def on_ramp(
    menu: Menu, demography: Demography, regime: Regime, state: Floats, change: Floats, steep: float
) -> bool:
    """Whether that boldness is all but the best, and a nudge to it either way is answered by one
    `steep` times as large."""
    choice, boldness = regime.choice[0], anticipate(menu, demography, regime, state, change)
    evaluate(menu, demography, regime, state, change, boldness)
    if advantage(menu, choice.gain, choice.best, boldness) > _FLAT:
        return False
    k = lowest_similarity(menu)
    chance = attack_chance(k, boldness)
    nudge = 0.1 * min(chance, 1 - chance) / steep
    for away in (-nudge, nudge):
        best = _response(menu, demography, regime, state, change, math.log(chance + away) / k)
        if not (chance - attack_chance(k, best)) * away > steep * away * away:
            return False
    return True
