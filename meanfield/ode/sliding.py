"""Filippov's rule for an orbit that slides along a switch of the foraging rule.

Where both sides point at a switch, the predator mixes the two policies in the share that keeps the
orbit there. Both kinds of switch may slide at once.
"""

import math

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import NEVER, attack_chance
from mimicry_abm.meanfield.jit.kernels import Record, inline, subroutine
from mimicry_abm.meanfield.ode.regime import DIET, PEAK, Regime, tied
from mimicry_abm.meanfield.rates.dynamics import Demography, recruitment
from mimicry_abm.meanfield.system import Floats


@subroutine
def _recognition_gradient(forager: Forager, log_p_model: float, i: int) -> float:
    """How the surplus changes with the density of member i through k_real alone."""
    bad, good = rule.categories(forager)
    if not forager.by_abundance or log_p_model == NEVER or bad <= 0 or good <= 0:
        return 0.0
    log_ratio, total = rule.imbalance(bad, good), 0.0
    for j in range(forager.members - 1):
        mimic = forager.prey[j]
        k_slope = (1 - mimic.k_real) * log_ratio / mimic.sigma**2.0
        total += mimic.weight * attack_chance(mimic.k_real, log_p_model) * log_p_model * k_slope
    return total * (-1 / good if rule.palatable(forager, i) else 1 / bad)


@inline
def _describe_switches(forager: Forager, regime: Regime) -> tuple[float, float]:
    """Set the steps and normals. Returns both switching functions: positive favours the step.

    They are v / h - G and the rival's extra surplus. The policy is optimal, so its own response
    to the densities drops out of their gradients.
    """
    choice, diet, peak = regime.choice[0], regime.switches[DIET], regime.switches[PEAK]
    time = rule.budget(forager)[1]
    extra_surplus = extra_time = 0.0
    for i in range(len(forager.prey)):
        prey, row = forager.prey[i], regime.prey[i]
        net = prey.value - choice.gain * prey.handling
        row.diet_step = row.peak_step = row.peak_normal = through_k = 0.0
        if i < forager.members:
            through_k = _recognition_gradient(forager, choice.log_p_model, i)
            if peak.sliding:
                row.peak_step = attack_chance(prey.k_real, choice.rival) - prey.attack
                row.peak_normal = net * row.peak_step - through_k
                row.peak_normal += _recognition_gradient(forager, choice.rival, i)
        elif diet.sliding and tied(forager, i, choice.marginal):
            row.diet_step = 1.0
        row.diet_normal = -forager.search_rate * (net * prey.attack + through_k) / time
        extra_surplus += prey.density * net * row.peak_step
        extra_time += prey.density * prey.handling * row.peak_step
    for i in range(len(forager.prey)):
        regime.prey[i].peak_normal += extra_time * regime.prey[i].diet_normal
    marginal = forager.prey[choice.marginal]
    return marginal.value / marginal.handling - choice.gain, extra_surplus


@inline
def _drift(
    forager: Forager,
    demography: Demography,
    regime: Regime,
    state: Floats,
    switch: int,
    offset: float,
) -> tuple[float, float, float]:
    """A switching function's rate of change, times eq. 1's denominator.

    That product is linear in the two shares: returns its constant and both coefficients. Adding
    `offset`, a multiple of the function's own value, pulls rounding drift back to the switch.
    """
    unhunted = offset
    for i in range(len(forager.prey)):
        row = regime.prey[i]
        unhunted += (row.diet_normal if switch == DIET else row.peak_normal) * row.recruitment
    constant, by_diet, by_peak = unhunted, 0.0, 0.0
    for i in range(len(forager.prey)):
        prey, row = forager.prey[i], regime.prey[i]
        normal = row.diet_normal if switch == DIET else row.peak_normal
        kills = state[len(forager.prey)] * demography.prey[i].killed * normal
        effect = forager.search_rate * prey.density * (prey.handling * unhunted - kills)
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
def slide(forager: Forager, demography: Demography, regime: Regime, state: Floats) -> None:
    """Mix the policies so that the orbit stays on each sliding switch."""
    diet, peak = regime.switches[DIET], regime.switches[PEAK]
    for i in range(len(forager.prey)):
        regime.prey[i].recruitment = recruitment(demography, state, i)
    diet_offset, peak_offset = _describe_switches(forager, regime)
    # Drift from the peak switch must fade faster than the prey can, or it grows in proportion.
    hunting = forager.search_rate * state[len(forager.prey)] / rule.budget(forager)[1]
    diet_offset *= demography.mortality
    peak_offset *= demography.mortality + hunting
    # Solve a + b x + c y = 0 and d + e x + f y = 0; a switch that does not slide has share 0.
    a, b, c, d, e, f = 0.0, -1.0, 0.0, 0.0, 0.0, -1.0
    if diet.sliding:
        a, b, c = _drift(forager, demography, regime, state, DIET, diet_offset)
    if peak.sliding:
        d, e, f = _drift(forager, demography, regime, state, PEAK, peak_offset)
    determinant = b * f - c * e
    _set_share(diet, (c * d - a * f) / determinant, determinant * f < 0 or not diet.sliding)
    _set_share(peak, (a * e - b * d) / determinant, determinant * b < 0 or not peak.sliding)
    for i in range(len(forager.prey)):
        row = regime.prey[i]
        for switch, step in ((diet, row.diet_step), (peak, row.peak_step)):
            if math.isfinite(switch.share):
                forager.prey[i].attack += step * min(max(switch.share, 0.0), 1.0)
