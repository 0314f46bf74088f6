"""The quickest answers to an encounter, for a single profitable mimic with a fixed k.

The policies then lie on one curve, which is tabulated. The two entries on either side of a value
nearly always give the same answer, which is then the answer at that value too.
"""

import numpy as np

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.jit.kernels import Index, inline
from mimicry_abm.meanfield.system import Floats

NO, YES, UNSURE = range(3)
_STEPS = 256
_MIMIC, _MODEL, _BY_ODDS = range(3)


def tabulate_policies(forager: Forager) -> Floats:
    """(p_mimic, p_model) at even steps of p_mimic, of p_model, and of p_model / p_mimic.

    The table is empty for any other community.
    """
    k, value = forager.prey["k"][_MIMIC], forager.prey["value"]
    one_peak = forager.members == 2 and value[_MIMIC] > 0 >= value[_MODEL]
    if not one_peak or forager.by_abundance or not 0 < k < 1:
        return np.zeros((0, _STEPS + 1, 2))
    steps = np.linspace(0, 1, _STEPS + 1)
    steps[0] = np.nan  # decides nothing
    return steps[:, None] ** (np.array([k, 1]) / np.array([k, 1, 1 - k])[:, None, None])


@inline
def _worth_of_more(forager: Forager, policy: Floats) -> float:
    """Positive if the policy is more cautious than the best. See `estimates.attacks_member`."""
    mimic, model = forager.prey[_MIMIC], forager.prey[_MODEL]
    mimics, models = mimic.density * policy[_MIMIC], model.density * policy[_MODEL]
    value = mimic.k * mimic.value * mimics + models * model.value
    time = mimic.k * mimic.handling * mimics + models * model.handling
    contrast = mimic.value * model.handling - model.value * mimic.handling
    surplus = (1 - mimic.k) * contrast * mimics * models
    for i in range(2, len(forager.prey)):
        prey = forager.prey[i]
        surplus += prey.density * max(0.0, prey.value * time - value * prey.handling)
    return value - forager.search_rate * surplus


@inline
def attacks_member(forager: Forager, policies: Floats, i: Index, draw: float) -> int:
    """Whether member i's attack probability is above a uniform `draw`."""
    member, step = np.uint64(i), np.uint32(draw * _STEPS)
    if _worth_of_more(forager, policies[member, step]) <= 0:
        return NO
    return YES if _worth_of_more(forager, policies[member, step + np.uint32(1)]) > 0 else UNSURE


@inline
def surplus_reaches(forager: Forager, policies: Floats, gain: float, needed: float) -> int:
    """Whether some policy gives the complex a surplus of `needed`, above 0, at this trial gain.

    At a peak p_model / p_mimic is `odds`, and the surplus is (1 - k) × profit × p_mimic.
    """
    k = forager.prey[_MIMIC].k
    profit = rule.weight(forager.prey[_MIMIC], gain)
    loss = -rule.weight(forager.prey[_MODEL], gain)
    if not 0 < k * profit < loss:
        return YES if profit - loss >= needed else NO  # it is best to attack all, or none
    odds, p_needed = k * profit / loss, needed / ((1 - k) * profit)
    step = np.uint32(min(odds * _STEPS, _STEPS - 1))
    if policies[_BY_ODDS, step + np.uint32(1), _MIMIC] < p_needed:
        return NO
    return YES if policies[_BY_ODDS, step, _MIMIC] >= p_needed else UNSURE
