"""The rates of change within a regime, and the passage from one regime to the next."""

from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.kernels import inline, subroutine
from mimicry_abm.meanfield.ode import boundary_layers
from mimicry_abm.meanfield.ode.regime import (
    DIET,
    PEAK,
    Regime,
    hold_regime,
    measure_overshoot,
    perceive,
    tied,
)
from mimicry_abm.meanfield.ode.sliding import slide
from mimicry_abm.meanfield.rates.dynamics import Demography, rates_of_change
from mimicry_abm.meanfield.system import Floats


@subroutine
def evaluate(
    forager: Forager, demography: Demography, regime: Regime, state: Floats, change: Floats
) -> float:
    """Set the regime's policy and rates of change. Returns how far `state` is outside it."""
    diet, peak = regime.switches[DIET], regime.switches[PEAK]
    if regime.choice[0].look_ahead > 0:
        boundary_layers.anticipate(forager, demography, regime, state, change)
        return diet.overshoot
    perceive(forager, state)
    hold_regime(forager, regime)
    measure_overshoot(forager, regime)
    if diet.sliding or peak.sliding:
        slide(forager, demography, regime, state)
    rates_of_change(forager, demography, state, change)
    return max(diet.overshoot, peak.overshoot)


@inline
def accept(regime: Regime) -> None:
    """Follow the peaks on from the state last evaluated."""
    choice = regime.choice[0]
    choice.anchor, choice.rival_anchor = choice.log_p_model, choice.rival


@subroutine
def _take_side(forager: Forager, regime: Regime, switch: int, second: bool, sliding: bool) -> None:
    choice = regime.choice[0]
    regime.switches[switch].sliding = sliding
    if switch == PEAK:
        choice.anchor = choice.rival_anchor if second else choice.anchor
        return
    for i in range(forager.members, len(forager.prey)):
        if i == choice.marginal or tied(forager, i, choice.marginal):
            regime.prey[i].in_diet = 1.0 if second else 0.0


@subroutine
def change_regime(
    forager: Forager, demography: Demography, regime: Regime, state: Floats, change: Floats
) -> float:
    """Cross, join or leave the switch that `state` has just passed, and evaluate afresh."""
    choice = regime.choice[0]
    evaluate(forager, demography, regime, state, change)
    accept(regime)
    index = DIET if regime.switches[DIET].overshoot >= regime.switches[PEAK].overshoot else PEAK
    switch = regime.switches[index]
    if not switch.sliding or (index == PEAK and switch.attracts and 0 < switch.share < 1):
        far_side = index == PEAK or regime.prey[choice.marginal].in_diet == 0
        if index == PEAK:
            choice.rival_anchor = choice.best
        _take_side(forager, regime, index, False, True)
        evaluate(forager, demography, regime, state, change)
        if not switch.attracts:
            _take_side(forager, regime, index, far_side, False)
    # Leaving one switch can end the slide along the other, so the first is looked at again.
    for other in (index, PEAK if index == DIET else DIET, index):
        evaluate(forager, demography, regime, state, change)
        switch = regime.switches[other]
        if switch.sliding and not (switch.attracts and 0 < switch.share < 1):
            _take_side(forager, regime, other, switch.share > 0.5, False)
    return evaluate(forager, demography, regime, state, change)
