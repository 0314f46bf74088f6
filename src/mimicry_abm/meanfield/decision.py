"""The foraging rule's answer to one encounter, usually without finding the whole policy.

A predator needs only yes or no. Each test here proves what `foraging.optimise` would say, and
calls it when no proof is at hand, so the process is unchanged.
"""

import math

from mimicry_abm.meanfield import foraging
from mimicry_abm.meanfield.compiled import inline, subroutine
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.selectivity import attack_chance, best_boldness

_NO, _YES, _UNKNOWN = 0, 1, 2
_FAINT = -300.0  # below this boldness a member's part of the surplus can underflow to nothing


@subroutine
def _by_full_rule(menu: Menu, i: int, gain: float) -> float:
    foraging.optimise(menu, gain)
    return menu.prey[i].attack


@inline
def attacks_alternative(menu: Menu, i: int) -> bool:
    """Whether alternative prey i is in the diet: whether no policy gains as much as its v / h."""
    if menu.prey[i].handling == 0:
        return menu.prey[i].value > 0
    gain = menu.prey[i].value / menu.prey[i].handling
    slack = gain / menu.search_rate
    for other in range(menu.members, len(menu.prey)):
        prey = menu.prey[other]
        slack -= prey.density * max(0.0, prey.value - gain * prey.handling)
    foraging.weigh(menu, gain)
    at_most = 0.0
    for j in range(menu.members):
        at_most += max(0.0, menu.prey[j].weight)
    if at_most < slack:
        return True
    foraging.recognise(menu)
    boldness = best_boldness(menu)
    for j in range(menu.members):
        slack -= menu.prey[j].weight * attack_chance(menu.prey[j].k_real, boldness)
    return slack > 0


@inline
def _gain_with_best_diet(menu: Menu) -> float:
    """Eq. 1 with the complex attacked as now set, and the alternative prey that suit that."""
    value, time = 0.0, 1 / menu.search_rate
    for j in range(menu.members):
        prey = menu.prey[j]
        value += prey.density * prey.attack * prey.value
        time += prey.density * prey.attack * prey.handling
    gain = value / time
    while True:
        total_value, total_time = value, time
        for i in range(menu.members, len(menu.prey)):
            prey = menu.prey[i]
            if prey.value > gain * prey.handling:
                total_value += prey.density * prey.value
                total_time += prey.density * prey.handling
        trial, gain = gain, total_value / total_time
        if gain <= trial or len(menu.prey) == menu.members + 1:
            return gain


@inline
def _compare_with_optimum(menu: Menu, gain: float) -> int:
    """Whether the best boldness is above the one now adopted, whose gain is `gain`.

    Scaling p_m by z changes the surplus by the sum of c_j (z ** k_j - 1), where c_j is member
    j's part of it. Both z ** k and (z ** k - 1) / k are monotone in k, so the exponents of the
    profitable members bound the sign of that change for every z < 1, or for every z > 1.
    """
    lowest, highest, pull = 1.0, 0.0, 0.0
    for j in range(menu.members):
        prey = menu.prey[j]
        prey.weight = prey.density * prey.attack * (prey.value - gain * prey.handling)
        if prey.weight > 0 and prey.k_real > 0:
            lowest, highest = min(lowest, prey.k_real), max(highest, prey.k_real)
            pull += prey.weight * prey.k_real
    support = drag = steep_drag = lean = 0.0
    for j in range(menu.members):
        k, weight = menu.prey[j].k_real, menu.prey[j].weight
        if weight > 0 and k > 0:
            support += weight * lowest
        elif k > 0:
            support += weight * max(k, lowest)
            drag -= weight * k
            steep_drag -= weight * k if k >= highest else 0.0
            lean -= weight * k * (k - highest)
    if support > 0:
        return _YES
    return _NO if steep_drag > pull or (drag > pull and lean >= 0) else _UNKNOWN


@inline
def attacks_member(menu: Menu, i: int, draw: float) -> bool:
    """Whether a uniform `draw` is below member i's attack probability."""
    foraging.recognise(menu)
    k = menu.prey[i].k_real
    if k == 0:
        return True
    # The boldness at which this encounter would be just on the edge.
    boldness = math.log(draw) / k
    for j in range(menu.members):
        menu.prey[j].attack = draw if j == i else attack_chance(menu.prey[j].k_real, boldness)
    gain = _gain_with_best_diet(menu)
    verdict = _compare_with_optimum(menu, gain) if boldness > _FAINT else _UNKNOWN
    return draw < _by_full_rule(menu, i, gain) if verdict == _UNKNOWN else verdict == _YES
