"""The foraging rule's answer to one encounter, usually without finding the whole policy.

A predator needs only yes or no. Each test here proves what `rule.optimise` would say, and
calls it when no proof is at hand, so the process is unchanged.
"""

import math

import numpy as np

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import attack_chance, best_log_p_model
from mimicry_abm.meanfield.jit.kernels import Index, inline, subroutine
from mimicry_abm.meanfield.system import Floats

_NO, _YES, _UNKNOWN = 0, 1, 2
_NEAR_UNDERFLOW = -300.0  # below this ln p_m, a member's part of the surplus can underflow
_STEPS = 256


def tabulate_policies(forager: Forager) -> Floats:
    """(p_mimic, p_model) at even steps of p_mimic, of p_model, and of p_model / p_mimic.

    The two entries on either side of a value nearly always give the same answer, which saves
    taking a power. The table is empty unless there is one mimic, with a fixed k.
    """
    k = forager.prey["k"][0]
    if forager.members != 2 or forager.by_abundance or not 0 < k < 1:
        return np.zeros((0, _STEPS + 1, 2))
    steps = np.linspace(0, 1, _STEPS + 1)
    steps[0] = np.nan  # decides nothing
    return steps[:, None] ** (np.array([k, 1]) / np.array([k, 1, 1 - k])[:, None, None])


@subroutine
def _by_full_rule(forager: Forager, i: int, gain: float) -> float:
    rule.optimise(forager, gain)
    return forager.prey[i].attack


@inline
def attacks_alternative(forager: Forager, table: Floats, i: int) -> bool:
    """Whether alternative prey i is in the diet: whether no policy gains as much as its v / h."""
    if forager.prey[i].handling == 0:
        return forager.prey[i].value > 0
    gain = forager.prey[i].value / forager.prey[i].handling
    slack = gain / forager.search_rate
    for other in range(forager.members, len(forager.prey)):
        prey = forager.prey[other]
        slack -= prey.density * max(0.0, prey.value - gain * prey.handling)
    rule.recognise(forager)
    if forager.members == 2 and slack > 0:
        k = forager.prey[0].k_real
        mimic, model = rule.weight(forager.prey[0], gain), rule.weight(forager.prey[1], gain)
        if 0 < k * mimic < -model and k < 1:  # the surplus is (1 - k) × mimic × p_mimic at its peak
            odds, allowed = k * mimic / -model, slack / ((1 - k) * mimic)
            if len(table):
                step = np.uint32(min(odds * _STEPS, _STEPS - 1))
                if table[2, step + np.uint32(1), 0] < allowed:
                    return True
                if table[2, step, 0] >= allowed:
                    return False
            return k * math.log(odds) < (1 - k) * math.log(allowed)
    rule.weigh(forager, gain)
    at_most = 0.0
    for j in range(forager.members):
        at_most += max(0.0, forager.prey[j].weight)
    if at_most < slack:
        return True
    log_p_model = best_log_p_model(forager)
    for j in range(forager.members):
        slack -= forager.prey[j].weight * attack_chance(forager.prey[j].k_real, log_p_model)
    return slack > 0


@inline
def _gain_with_best_diet(forager: Forager) -> float:
    """Eq. 1 with the complex attacked as now set, and the alternative prey that suit that."""
    value, time = 0.0, 1 / forager.search_rate
    for j in range(forager.members):
        prey = forager.prey[j]
        value += prey.density * prey.attack * prey.value
        time += prey.density * prey.attack * prey.handling
    gain = value / time
    while True:
        total_value, total_time = value, time
        for i in range(forager.members, len(forager.prey)):
            prey = forager.prey[i]
            if prey.value > gain * prey.handling:
                total_value += prey.density * prey.value
                total_time += prey.density * prey.handling
        trial, gain = gain, total_value / total_time
        if gain <= trial or len(forager.prey) == forager.members + 1:
            return gain


@inline
def _compare_with_optimum(forager: Forager, gain: float) -> int:
    """Whether the best ln p_m is above the one now adopted, whose gain is `gain`.

    Scaling p_m by z changes the surplus by the sum of c_j (z ** k_j - 1), where c_j is member
    j's part of it. Both z ** k and (z ** k - 1) / k are monotone in k, so the exponents of the
    profitable members bound the sign of that change for every z < 1, or for every z > 1.
    """
    lowest, highest, benefit = 1.0, 0.0, 0.0
    for j in range(forager.members):
        prey = forager.prey[j]
        prey.weight = prey.density * prey.attack * (prey.value - gain * prey.handling)
        if prey.weight > 0 and prey.k_real > 0:
            lowest, highest = min(lowest, prey.k_real), max(highest, prey.k_real)
            benefit += prey.weight * prey.k_real
    least_slope = cost = steep_cost = excess_cost = 0.0
    for j in range(forager.members):
        k, weight = forager.prey[j].k_real, forager.prey[j].weight
        if weight > 0 and k > 0:
            least_slope += weight * lowest
        elif k > 0:
            least_slope += weight * max(k, lowest)
            cost -= weight * k
            steep_cost -= weight * k if k >= highest else 0.0
            excess_cost -= weight * k * (k - highest)
    if least_slope > 0:
        return _YES
    return _NO if steep_cost > benefit or (cost > benefit and excess_cost >= 0) else _UNKNOWN


@inline
def _worth_of_more(forager: Forager, on_mimic: float, on_model: float) -> float:
    """With one profitable mimic, the gain has a single peak. This is positive below the peak.

    Attacking a little more adds some value and some time. That pays if their ratio is above the
    gain, which holds if the gain of every diet is below it.
    """
    mimic, model = forager.prey[0], forager.prey[1]
    mimics, models = mimic.density * on_mimic, model.density * on_model
    value = mimic.k_real * mimic.value * mimics + models * model.value
    time = mimic.k_real * mimic.handling * mimics + models * model.handling
    contrast = mimic.value * model.handling - model.value * mimic.handling
    surplus = (1 - mimic.k_real) * contrast * mimics * models
    for i in range(2, len(forager.prey)):
        prey = forager.prey[i]
        surplus += prey.density * max(0.0, prey.value * time - value * prey.handling)
    return value - forager.search_rate * surplus


@inline
def attacks_member(forager: Forager, table: Floats, i: Index, draw: float) -> bool:
    """Whether a uniform `draw` is below member i's attack probability."""
    one_peak = forager.members == 2 and forager.prey[0].value > 0 >= forager.prey[1].value
    if one_peak and len(table):
        below = table[np.uint64(i), np.uint32(draw * _STEPS)]
        if _worth_of_more(forager, below[0], below[1]) <= 0:
            return False
        above = table[np.uint64(i), np.uint32(draw * _STEPS) + np.uint32(1)]
        if _worth_of_more(forager, above[0], above[1]) > 0:
            return True
    rule.recognise(forager)
    k = forager.prey[i].k_real
    if k == 0:
        return True
    # The ln p_m at which the attack probability would equal the draw.
    log_p_model = math.log(draw) / k
    for j in range(forager.members):
        prey = forager.prey[j]
        prey.attack = draw if j == i else attack_chance(prey.k_real, log_p_model)
    if one_peak and forager.prey[0].k_real > 0:
        return _worth_of_more(forager, forager.prey[0].attack, forager.prey[1].attack) > 0
    gain = _gain_with_best_diet(forager)
    verdict = _compare_with_optimum(forager, gain) if log_p_model > _NEAR_UNDERFLOW else _UNKNOWN
    return draw < _by_full_rule(forager, i, gain) if verdict == _UNKNOWN else verdict == _YES
