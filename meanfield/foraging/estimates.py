"""Quick answers to an encounter, from tables in place of logarithms and powers.

A table's error is known, and an answer is given only if no such error could change it.
"""

import math
from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.one_mimic import NO, UNSURE, YES, tabulate_policies
from mimicry_abm.meanfield.jit.kernels import Index, inline
from mimicry_abm.meanfield.system import Floats

_SHARES = 2048  # steps in the share of the complex that is profitable. Even, so that 1/2 ends one
_STEPS = 256  # in each unit of ln p
_DEEPEST = 12.0  # the table of exp(-x) ends here
_DECAY = np.exp(-(np.arange(_DEEPEST * _STEPS + 1) + 0.5) / _STEPS)
_DECAY_ERROR = 0.5 / _STEPS  # in its logarithm
_LARGEST_ERROR = 0.02  # up to this, `_SAFETY` covers the terms of second order in an error
_SAFETY = 1.1


class Tables(NamedTuple):
    k_real: Floats  # [step of the profitable share, member]; one row under fixed recognition
    k_error: float  # how far an entry can be from the truth
    one_peak: bool
    avoidable: bool  # whether a predator can refuse the whole complex: whether no k is 0
    policies: Floats  # see `one_mimic`


def _has_one_peak(forager: Forager) -> bool:
    """Whether the gain has one peak in p_m at any densities.

    It has if the best gain is never negative, and a member with a higher v / h never has a higher
    k_real. At any gain, the weights then change sign at most once in order of k_real, and so by
    Descartes' rule of signs does the surplus's slope.
    """
    members = forager.prey[: forager.members]
    value, k, sigma = members["value"], members["k"], members["sigma"]
    profitability = np.arctan2(np.maximum(value, 0), members["handling"])
    clearer = k[:, None] <= k
    if forager.by_abundance:
        clearer &= (sigma[:, None] >= sigma) | (k == 1)
    in_order = clearer[profitability[:, None] > profitability].all()
    return bool(in_order and not np.any((k == 0) & (value < 0)))


def make_tables(forager: Forager) -> Tables:
    members = forager.prey[: forager.members]
    one_peak, avoidable = _has_one_peak(forager), bool(members["k"].all())
    policies = tabulate_policies(forager)
    if not forager.by_abundance:
        return Tables(members["k"][None, :].copy(), 0.0, one_peak, avoidable, policies)
    share = np.linspace(0, 1, _SHARES + 1)[:, None]
    with np.errstate(divide="ignore", over="ignore"):
        clarity = np.exp(-0.5 * (np.log((1 - share) / share) / members["sigma"]) ** 2)
    ends = 1 - (1 - members["k"]) * clarity  # within a step, k_real only rises or only falls
    error = 0.5 * float(np.abs(np.diff(ends, axis=0)).max())
    return Tables(0.5 * (ends[1:] + ends[:-1]), error, one_peak, avoidable, policies)


@inline
def _row(forager: Forager) -> Index:
    """The row of `Tables.k_real` for the forager's densities."""
    step = 0.0
    if forager.by_abundance:
        bad, good = rule.categories(forager)
        if good > 0:
            step = min(_SHARES * good / (bad + good), _SHARES - 1.0)
    return np.uint32(step)


@inline
def _decay(x: float) -> float:
    """exp(-x), to within `_DECAY_ERROR`, for x from 0 to `_DEEPEST`."""
    return _DECAY[np.uint32(x * _STEPS)]


@inline
def attacks_member(forager: Forager, tables: Tables, i: Index, draw: float) -> int:
    """Whether member i's attack probability is above exp(-draw).

    Take the policy at which they are equal. Attacking a little more adds some value and some time.
    With one peak, the best policy is bolder if their ratio is above the gain of every diet.
    """
    k = tables.k_real[_row(forager)]
    own_k = float(k[i])
    caution = draw / own_k  # -ln p_m
    # The relative error in any p, and the error in any k p as a share of p.
    error = _DECAY_ERROR + tables.k_error * (1 + 2 * caution / max(own_k - tables.k_error, 1e-9))
    if not (tables.one_peak and caution < _DEEPEST and error < _LARGEST_ERROR):
        return UNSURE
    value = time = more_value = more_time = absolute_value = 0.0
    for j in range(forager.members):
        prey = forager.prey[j]
        attack = _decay(k[j] * caution)
        own_value = prey.density * (attack * prey.value)
        own_time = prey.density * (attack * prey.handling)
        value, more_value = value + own_value, more_value + k[j] * own_value
        time, more_time = time + own_time, more_time + k[j] * own_time
        absolute_value += abs(own_value)
    all_time = time + 1 / forager.search_rate
    advantage, all_value = more_value * all_time - value * more_time, absolute_value
    for j in range(forager.members, len(forager.prey)):
        prey = forager.prey[j]
        advantage -= prey.density * max(0.0, prey.value * more_time - more_value * prey.handling)
        all_value += prey.density * abs(prey.value)
        all_time += prey.density * prey.handling
    doubt = 2 * _SAFETY * error * (absolute_value * all_time + all_value * time)
    if advantage < -doubt:
        return NO
    return YES if advantage > doubt and more_value > _SAFETY * error * absolute_value else UNSURE


@inline
def surplus_reaches(forager: Forager, tables: Tables, gain: float, needed: float) -> int:
    """Whether some policy gives the complex a surplus of `needed`, at this trial gain.

    The surplus is at most what it would be if all members of positive weight had the lowest of
    their k_real, and the others their mean (Jensen's inequality). Those two terms have a peak in
    closed form, and the true surplus there is a lower bound.
    """
    if not needed > 0:
        return YES if tables.avoidable else UNSURE
    k = tables.k_real[_row(forager)]
    profit = loss = loss_times_k = 0.0
    lowest = 1.0
    for j in range(forager.members):
        weight = rule.weight(forager.prey[j], gain)
        profit, loss = profit + max(weight, 0.0), loss + max(-weight, 0.0)
        loss_times_k += k[j] * max(-weight, 0.0)
        lowest = min(lowest, k[j] if weight > 0 else 1.0)
    if profit < needed:
        return NO
    if profit - loss >= needed:
        return YES
    low, high = lowest - tables.k_error, loss_times_k / loss + tables.k_error
    if not 0 < low < high:
        return UNSURE
    odds = min(low * profit / (loss_times_k + tables.k_error * loss), 1.0)
    caution = min(math.log(odds) / (low - high), _DEEPEST / low)
    if _decay(low * caution) * (profit - odds * loss) * (1 + _SAFETY * _DECAY_ERROR) < needed:
        return NO
    error = _DECAY_ERROR + tables.k_error * caution
    if caution > _DEEPEST or error > _LARGEST_ERROR:
        return UNSURE
    least = 0.0
    for j in range(forager.members):
        part = rule.weight(forager.prey[j], gain) * _decay(k[j] * caution)
        least += part - _SAFETY * error * abs(part)
    return YES if least >= needed else UNSURE
