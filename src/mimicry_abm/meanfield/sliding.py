"""The ODE's right-hand side as smooth pieces, with Filippov's rule where two pieces meet.

The optimal policy jumps at two kinds of switch: an alternative prey enters the diet at G = v / h,
and the boldness jumps where two peaks of the surplus are equally high (always so at k = 1). A
`Regime` fixes the side of each, so that the rates stay smooth a little past a switch and a solver
can locate it. Where both sides point at a switch the orbit slides: the predator mixes the two
policies in the share that keeps it there. Both kinds may slide at once.
"""

import math
from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield import foraging
from mimicry_abm.meanfield.compiled import Record, Records, inline, subroutine
from mimicry_abm.meanfield.dynamics import Demography, observe, rates_of_change, recruitment
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.selectivity import (
    ALWAYS,
    NEVER,
    attack_chance,
    best_boldness,
    find_peaks,
    highest_peak,
)
from mimicry_abm.meanfield.system import Floats

# Nearer to 1 than this, k_real is taken as 1: the ramp in p_m is too steep to integrate.
_PERFECT = 1 - 1e-6
# An attack probability with a logarithm below this is as good as zero.
_SHUNNED = -20.0

_SWITCH = np.dtype(
    [
        ("sliding", "?"),
        ("attracts", "?"),  # whether more of the second policy pushes back towards the first
        ("share", "f8"),  # of the second policy: the marginal prey, or the rival peak
        ("overshoot", "f8"),  # how far the state is on the wrong side; at most 0 when valid
    ],
    align=True,
)
_CHOICE = np.dtype(
    [
        ("gain", "f8"),
        ("anchor", "f8"),  # the peak being followed, at the last accepted state
        ("rival_anchor", "f8"),  # the other peak, while sliding between two
        ("boldness", "f8"),  # the same two at the state last evaluated
        ("rival", "f8"),
        ("best", "f8"),  # the highest peak there
        ("marginal", "i8"),  # the alternative prey that slides, or is most out of place
        ("look_ahead", "f8"),  # positive while on a ramp
    ]
)
_PREY = np.dtype(
    [
        ("in_diet", "f8"),
        ("diet_step", "f8"),  # how the attack probability changes with each switch's share
        ("peak_step", "f8"),
        ("diet_normal", "f8"),  # the gradient of each switching function
        ("peak_normal", "f8"),
        ("recruitment", "f8"),
    ]
)
DIET, PEAK = 0, 1


class Regime(NamedTuple):
    """Which side of each switch the orbit is on."""

    choice: Records  # one row
    switches: Records  # DIET and PEAK
    prey: Records
    ahead: Floats  # working space for `ramps`


def make_regime(prey: int) -> Regime:
    choice, switches = np.zeros(1, _CHOICE), np.zeros(2, _SWITCH)
    return Regime(choice, switches, np.zeros(prey, _PREY), np.zeros(prey + 1))


@inline
def _perceive(menu: Menu, state: Floats) -> None:
    observe(menu, state)
    foraging.recognise(menu)
    for j in range(menu.members - 1):
        if menu.prey[j].k_real > _PERFECT:
            menu.prey[j].k_real = 1.0


@subroutine
def enter(menu: Menu, regime: Regime, state: Floats) -> None:
    """Start in the regime that the foraging rule chooses."""
    _perceive(menu, state)
    choice = regime.choice[0]
    choice.gain = foraging.maximise_gain(menu, 0.0)
    choice.anchor = best_boldness(menu)
    for i in range(menu.members, len(menu.prey)):
        regime.prey[i].in_diet = menu.prey[i].attack


@inline
def lowest_similarity(menu: Menu) -> float:
    """The least k_real above zero: that of the member which responds most to a shy predator."""
    lowest = 1.0
    for j in range(menu.members):
        if menu.prey[j].k_real > 0:
            lowest = min(lowest, menu.prey[j].k_real)
    return lowest


@inline
def _follow(menu: Menu, peaks: int, anchor: float) -> float:
    """The peak that continues `anchor`. An end point stays put rather than jump to the other."""
    nearest = menu.terms[0].peak
    if peaks > 1:
        k, least = menu.terms[0].exponent, math.inf
        for i in range(peaks):
            distance = abs(attack_chance(k, menu.terms[i].peak) - attack_chance(k, anchor))
            if distance < least:
                nearest, least = menu.terms[i].peak, distance
    if max(nearest, anchor) == ALWAYS and lowest_similarity(menu) * min(nearest, anchor) < _SHUNNED:
        return anchor
    return nearest


@inline
def _hold_regime(menu: Menu, regime: Regime) -> None:
    """The foraging rule with the diet fixed and the boldness kept on one peak."""
    choice = regime.choice[0]
    for i in range(menu.members, len(menu.prey)):
        menu.prey[i].attack = regime.prey[i].in_diet
    # Climbing from the anchor makes the answer depend on the state alone, not on earlier calls.
    foraging.adopt(menu, choice.anchor)
    peaks, gain, boldness = 0, foraging.current_gain(menu), choice.anchor
    for _ in range(foraging.MAX_ROUNDS):
        trial, previous = gain, boldness
        foraging.weigh(menu, trial)
        peaks = find_peaks(menu)
        boldness = _follow(menu, peaks, choice.anchor)
        if boldness == previous:
            break
        foraging.adopt(menu, boldness)
        gain = foraging.current_gain(menu)
        if foraging.converged(gain, trial):
            break
        if gain < trial:  # the followed peak is gone, and the rounds would circle
            gain, boldness = trial, previous
            foraging.adopt(menu, boldness)
            break
    choice.gain, choice.boldness, choice.best = gain, boldness, highest_peak(menu, peaks)
    if regime.switches[PEAK].sliding:
        choice.rival = _follow(menu, peaks, choice.rival_anchor)


@inline
def _worth(prey: Record, gain: float) -> float:
    """v - G h on a scale from -1 to 1. A worthless prey is left alone when G is 0."""
    size = abs(prey.value) + abs(gain) * prey.handling
    return (prey.value - gain * prey.handling) / size if size > 0 else -1.0


@subroutine
def advantage(menu: Menu, gain: float, boldness: float, over: float) -> float:
    """How much better one boldness is than another, from -1 to 1, however rare the prey."""
    surplus = size = widest = 0.0
    for j in range(menu.members):
        prey = menu.prey[j]
        step = attack_chance(prey.k_real, boldness) - attack_chance(prey.k_real, over)
        surplus += step * prey.density * (prey.value - gain * prey.handling)
        size += abs(step) * prey.density * (abs(prey.value) + abs(gain) * prey.handling)
        widest = max(widest, abs(step))
    return surplus / size if size > 0 and widest > 1e-9 else 0.0


@inline
def _tied(menu: Menu, i: int, j: int) -> bool:
    """Whether two alternative prey have the same v / h, and so share one switch."""
    first = menu.prey[i].value * menu.prey[j].handling
    second = menu.prey[j].value * menu.prey[i].handling
    return abs(first - second) <= 1e-12 * abs(first) and menu.prey[i].handling > 0


@inline
def _measure_overshoot(menu: Menu, regime: Regime) -> None:
    choice, diet, peak = regime.choice[0], regime.switches[DIET], regime.switches[PEAK]
    diet.overshoot = peak.overshoot = 0.0
    if not diet.sliding:
        for i in range(menu.members, len(menu.prey)):
            wrong = _worth(menu.prey[i], choice.gain) * (1 - 2 * regime.prey[i].in_diet)
            if wrong > diet.overshoot:
                diet.overshoot, choice.marginal = wrong, i
    if choice.best != choice.boldness and not (peak.sliding and choice.best == choice.rival):
        peak.overshoot = advantage(menu, choice.gain, choice.best, choice.boldness)


@subroutine
def _recognition_gradient(menu: Menu, boldness: float, i: int) -> float:
    """How the surplus changes with the density of member i through k_real alone."""
    bad, good = foraging.categories(menu)
    if not menu.by_abundance or boldness == NEVER or bad <= 0 or good <= 0:
        return 0.0
    log_ratio, total = foraging.imbalance(bad, good), 0.0
    for j in range(menu.members - 1):
        mimic = menu.prey[j]
        k_slope = (1 - mimic.k_real) * log_ratio / mimic.sigma**2
        total += mimic.weight * attack_chance(mimic.k_real, boldness) * boldness * k_slope
    return total * (-1 / good if foraging.palatable(menu, i) else 1 / bad)


@inline
def _describe_switches(menu: Menu, regime: Regime) -> tuple[float, float]:
    """Set the steps and normals. Returns both switching functions: positive favours the step.

    They are v / h - G and the rival's extra surplus. The policy is optimal, so its own response
    to the densities drops out of their gradients.
    """
    choice, diet, peak = regime.choice[0], regime.switches[DIET], regime.switches[PEAK]
    time = foraging.budget(menu)[1]
    extra_surplus = extra_time = 0.0
    for i in range(len(menu.prey)):
        prey, row = menu.prey[i], regime.prey[i]
        net = prey.value - choice.gain * prey.handling
        row.diet_step = row.peak_step = row.peak_normal = through_k = 0.0
        if i < menu.members:
            through_k = _recognition_gradient(menu, choice.boldness, i)
            if peak.sliding:
                row.peak_step = attack_chance(prey.k_real, choice.rival) - prey.attack
                row.peak_normal = net * row.peak_step - through_k
                row.peak_normal += _recognition_gradient(menu, choice.rival, i)
        elif diet.sliding and _tied(menu, i, choice.marginal):
            row.diet_step = 1.0
        row.diet_normal = -menu.search_rate * (net * prey.attack + through_k) / time
        extra_surplus += prey.density * net * row.peak_step
        extra_time += prey.density * prey.handling * row.peak_step
    for i in range(len(menu.prey)):
        regime.prey[i].peak_normal += extra_time * regime.prey[i].diet_normal
    marginal = menu.prey[choice.marginal]
    return marginal.value / marginal.handling - choice.gain, extra_surplus


@inline
def _drift(
    menu: Menu, demography: Demography, regime: Regime, state: Floats, switch: int, offset: float
) -> tuple[float, float, float]:
    """A switching function's rate of change, times eq. 1's denominator.

    That product is linear in the two shares: returns its constant and both coefficients. Adding
    `offset`, a multiple of the function's own value, pulls rounding drift back to the switch.
    """
    unhunted = offset
    for i in range(len(menu.prey)):
        row = regime.prey[i]
        unhunted += (row.diet_normal if switch == DIET else row.peak_normal) * row.recruitment
    constant, by_diet, by_peak = unhunted, 0.0, 0.0
    for i in range(len(menu.prey)):
        prey, row = menu.prey[i], regime.prey[i]
        normal = row.diet_normal if switch == DIET else row.peak_normal
        kills = state[len(menu.prey)] * demography.prey[i].killed * normal
        effect = menu.search_rate * prey.density * (prey.handling * unhunted - kills)
        constant += effect * prey.attack
        by_diet += effect * row.diet_step
        by_peak += effect * row.peak_step
    return constant, by_diet, by_peak


@inline
def _set_share(switch: Record, share: float, attracts: bool) -> None:
    switch.share, switch.attracts = share, attracts and math.isfinite(share)
    outside = max(-share, share - 1) if switch.attracts else 1.0
    switch.overshoot = max(switch.overshoot, outside)


@subroutine
def _slide(menu: Menu, demography: Demography, regime: Regime, state: Floats) -> None:
    """Mix the policies so that the orbit stays on each sliding switch."""
    diet, peak = regime.switches[DIET], regime.switches[PEAK]
    for i in range(len(menu.prey)):
        regime.prey[i].recruitment = recruitment(demography, state, i)
    diet_offset, peak_offset = _describe_switches(menu, regime)
    # Drift from the peak switch must fade faster than the prey can, or it grows in proportion.
    hunting = menu.search_rate * state[len(menu.prey)] / foraging.budget(menu)[1]
    diet_offset *= demography.mortality
    peak_offset *= demography.mortality + hunting
    # Solve a + b x + c y = 0 and d + e x + f y = 0; a switch that does not slide has share 0.
    a, b, c, d, e, f = 0.0, -1.0, 0.0, 0.0, 0.0, -1.0
    if diet.sliding:
        a, b, c = _drift(menu, demography, regime, state, DIET, diet_offset)
    if peak.sliding:
        d, e, f = _drift(menu, demography, regime, state, PEAK, peak_offset)
    determinant = b * f - c * e
    _set_share(diet, (c * d - a * f) / determinant, determinant * f < 0 or not diet.sliding)
    _set_share(peak, (a * e - b * d) / determinant, determinant * b < 0 or not peak.sliding)
    for i in range(len(menu.prey)):
        row = regime.prey[i]
        for switch, step in ((diet, row.diet_step), (peak, row.peak_step)):
            if math.isfinite(switch.share):
                menu.prey[i].attack += step * min(max(switch.share, 0.0), 1.0)


@subroutine
def evaluate(
    menu: Menu,
    demography: Demography,
    regime: Regime,
    state: Floats,
    change: Floats,
    imposed: float,
) -> float:
    """Set the regime's policy and rates of change. Returns how far `state` is outside it.

    `imposed` is a boldness to use in place of the followed peak, or NaN.
    """
    diet, peak = regime.switches[DIET], regime.switches[PEAK]
    _perceive(menu, state)
    _hold_regime(menu, regime)
    _measure_overshoot(menu, regime)
    if not math.isnan(imposed):
        regime.choice[0].boldness = imposed
        foraging.adopt(menu, imposed)
    if diet.sliding or peak.sliding:
        _slide(menu, demography, regime, state)
    rates_of_change(menu, demography, state, change)
    return max(diet.overshoot, peak.overshoot)


@inline
def accept(regime: Regime) -> None:
    """Follow the peaks on from the state last evaluated."""
    choice = regime.choice[0]
    choice.anchor, choice.rival_anchor = choice.boldness, choice.rival


@subroutine
def _take_side(menu: Menu, regime: Regime, switch: int, second: bool, sliding: bool) -> None:
    choice = regime.choice[0]
    regime.switches[switch].sliding = sliding
    if switch == PEAK:
        choice.anchor = choice.rival_anchor if second else choice.anchor
        return
    for i in range(menu.members, len(menu.prey)):
        if i == choice.marginal or _tied(menu, i, choice.marginal):
            regime.prey[i].in_diet = 1.0 if second else 0.0


@subroutine
def change_regime(
    menu: Menu, demography: Demography, regime: Regime, state: Floats, change: Floats
) -> float:
    """Cross, join or leave the switch that `state` has just passed, and evaluate afresh."""
    choice = regime.choice[0]
    choice.look_ahead = 0.0
    evaluate(menu, demography, regime, state, change, math.nan)
    accept(regime)
    index = DIET if regime.switches[DIET].overshoot >= regime.switches[PEAK].overshoot else PEAK
    switch = regime.switches[index]
    if not switch.sliding or (index == PEAK and switch.attracts and 0 < switch.share < 1):
        far_side = index == PEAK or regime.prey[choice.marginal].in_diet == 0
        if index == PEAK:
            choice.rival_anchor = choice.best
        _take_side(menu, regime, index, False, True)
        evaluate(menu, demography, regime, state, change, math.nan)
        if not switch.attracts:
            _take_side(menu, regime, index, far_side, False)
    for other in (index, 1 - index, index):
        evaluate(menu, demography, regime, state, change, math.nan)
        switch = regime.switches[other]
        if switch.sliding and not (switch.attracts and 0 < switch.share < 1):
            _take_side(menu, regime, other, switch.share > 0.5, False)
    return evaluate(menu, demography, regime, state, change, math.nan)
