"""The foraging rule's answer to one encounter, usually without finding the whole policy.

A predator needs only yes or no. `estimates` nearly always proves which. Failing that a `trial`
policy does, and failing that the full rule is used. So the process is unchanged.
"""

import math

from mimicry_abm.meanfield.foraging import estimates, one_mimic, rule, trial
from mimicry_abm.meanfield.foraging.estimates import Tables
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.one_mimic import UNSURE, YES
from mimicry_abm.meanfield.foraging.selectivity import ALWAYS, best_log_p_model
from mimicry_abm.meanfield.jit.kernels import Index, inline, subroutine


@subroutine
def _surplus_reaches(forager: Forager, gain: float, needed: float) -> bool:
    """Whether some policy gives the complex a surplus of `needed`, at this trial gain."""
    rule.recognise(forager)
    trial.rank(forager)
    rule.weigh(forager, gain)
    log_p_model = ALWAYS
    for _ in range(trial.TRIES):
        rule.adopt(forager, log_p_model)
        shape = trial.shape_of_surplus(forager)
        if shape.surplus >= needed:
            return True
        if shape.surplus + trial.headroom(shape, trial.error(shape, log_p_model)) < needed:
            return False
        log_p_model = trial.newton_step(shape, log_p_model)
        if math.isnan(log_p_model):
            break
    rule.adopt(forager, best_log_p_model(forager))
    return trial.shape_of_surplus(forager).surplus >= needed


@inline
def attacks_alternative(forager: Forager, tables: Tables, i: Index) -> bool:
    """Whether alternative prey i is in the diet: whether no policy gains as much as its v / h.

    To gain G, the surpluses at G of the complex and of the alternative prey must add up to G / s.
    """
    if forager.prey[i].handling == 0:
        return forager.prey[i].value > 0
    gain = forager.prey[i].value / forager.prey[i].handling
    needed = gain / forager.search_rate
    for other in range(forager.members, len(forager.prey)):
        needed -= max(0.0, rule.weight(forager.prey[other], gain))
    if len(tables.policies) > 0 and needed > 0:
        verdict = one_mimic.surplus_reaches(forager, tables.policies, gain, needed)
    else:
        verdict = estimates.surplus_reaches(forager, tables, gain, needed)
    return not (_surplus_reaches(forager, gain, needed) if verdict == UNSURE else verdict == YES)


@subroutine
def _attacks_member(forager: Forager, i: Index, draw: float) -> bool:
    rule.recognise(forager)
    if forager.prey[i].k_real == 0:
        return True
    log_p_model = -draw / forager.prey[i].k_real  # at which its attack probability is exp(-draw)
    rule.adopt(forager, log_p_model)
    gain = trial.gain_with_best_diet(forager)
    if log_p_model > trial.NEAR_UNDERFLOW:
        trial.rank(forager)
        side = trial.side_of_optimum(forager, gain)
        if side != trial.EITHER:
            return side == trial.BOLDER
    rule.maximise_gain(forager, gain)
    return forager.prey[i].attack > math.exp(-draw)


@inline
def attacks_member(forager: Forager, tables: Tables, i: Index, draw: float) -> bool:
    """Whether member i's attack probability is above exp(-draw), for an exponential `draw`."""
    verdict = estimates.attacks_member(forager, tables, i, draw)
    return _attacks_member(forager, i, draw) if verdict == UNSURE else verdict == YES


@inline
def attacks_one_of_two(forager: Forager, tables: Tables, i: Index, draw: float) -> bool:
    """The same for a uniform `draw`, if `tables.policies` is not empty."""
    verdict = one_mimic.attacks_member(forager, tables.policies, i, draw)
    return _attacks_member(forager, i, -math.log(draw)) if verdict == UNSURE else verdict == YES
