"""What one trial policy proves about the best one.

Take a trial ln p_m, and let c_j be member j's part of the surplus there (see `selectivity`). Moving
ln p_m by t changes the surplus by

    F(t) = Σ c_j (exp(k_j t) - 1) = t ∫ exp(x t) T(x) dx,    for x from 0 to 1,

where T(x) is the sum of c_j over the members with k_j > x. If the surplus is taken at the trial's
own gain, a policy can be better than the trial only where F(t) > 0. So T, which costs one pass
over the members, says on which side the best policy lies, and how far away it can be.
"""

import math
from typing import NamedTuple

from mimicry_abm.meanfield.foraging import rule
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import ALWAYS
from mimicry_abm.meanfield.jit.kernels import Index, inline, subroutine

NO_BOLDER, BOLDER, EITHER = range(3)
TRIES = 7  # of Newton's method, before the full rule takes over
NEAR_UNDERFLOW = -300.0  # below this ln p_m, a member's part of the surplus can underflow


@inline
def _goes_before(forager: Forager, one: Index, other: Index) -> bool:
    k, other_k = forager.prey[one].k_real, forager.prey[other].k_real
    return k > other_k or (k == other_k and one < other)


@inline
def rank(forager: Forager) -> None:
    """Sort `ranked` by falling k_real. It is an insertion sort, as the order seldom changes."""
    if forager.by_abundance:
        prey = forager.prey
        for place in range(1, forager.members):
            while place > 0 and _goes_before(forager, prey[place].ranked, prey[place - 1].ranked):
                earlier, later = prey[place - 1], prey[place]
                earlier.ranked, later.ranked = later.ranked, earlier.ranked
                place -= 1


@inline
def gain_with_best_diet(forager: Forager) -> float:
    """Eq. 1 with the complex attacked as now set, and the alternative prey that suit that."""
    value, time = 0.0, 1 / forager.search_rate
    for j in range(forager.members):
        prey = forager.prey[j]
        value += prey.attack * (prey.density * prey.value)
        time += prey.attack * (prey.density * prey.handling)
    total_value, total_time = value, time
    while True:
        last_value, last_time = total_value, total_time
        total_value, total_time = value, time
        for i in range(forager.members, len(forager.prey)):
            prey = forager.prey[i]
            eaten = prey.density * (prey.value * last_time > last_value * prey.handling)
            total_value += eaten * prey.value
            total_time += eaten * prey.handling
        one_round_is_enough = len(forager.prey) <= forager.members + 1
        if one_round_is_enough or not total_value / total_time > last_value / last_time:
            return total_value / total_time


@inline
def side_of_optimum(forager: Forager, gain: float) -> int:
    """Where the best policy lies, from the one now set, whose gain is `gain`.

    Let J(m) be the integral of T from m to 1. Integrating by parts, F is negative for all t < 0 if
    J is largest at m = 0, and for all t > 0 if J is largest at m = 1, where it is 0.
    """
    tail = integral = largest = 0.0
    above = 1.0
    for place in range(forager.members):
        prey = forager.prey[forager.prey[place].ranked]
        integral += tail * (above - prey.k_real)
        largest = max(largest, integral)
        tail, above = tail + prey.attack * rule.weight(prey, gain), prey.k_real
    integral += tail * above
    if integral > 0:
        return BOLDER if integral >= largest else EITHER
    return NO_BOLDER if largest == 0 else EITHER


class Shape(NamedTuple):
    """The surplus around a trial policy. A sum is over the members with c_j > 0, or c_j < 0."""

    surplus: float  # Σ c_j
    benefit: float  # Σ |c_j| k_j
    cost: float
    benefit_growth: float  # Σ |c_j| k_j²
    cost_growth: float
    one_peak: bool  # whether T is never positive at a higher x than where it is negative


@inline
def shape_of_surplus(forager: Forager) -> Shape:
    """At the weights and the attack probabilities now set."""
    tail = benefit = cost = benefit_growth = cost_growth = 0.0
    above, was_positive, one_peak = 1.0, False, True
    for place in range(forager.members):
        prey = forager.prey[forager.prey[place].ranked]
        k, part = prey.k_real, prey.weight * prey.attack
        area = tail * (above - k)
        one_peak &= (area >= 0) | (not was_positive)
        was_positive |= area > 0
        tail, above = tail + part, k
        gained, lost = k * max(part, 0.0), k * max(-part, 0.0)
        benefit, benefit_growth = benefit + gained, benefit_growth + k * gained
        cost, cost_growth = cost + lost, cost_growth + k * lost
    one_peak &= (tail * above >= 0) | (not was_positive)
    return Shape(tail, benefit, cost, benefit_growth, cost_growth, one_peak)


@inline
def error(shape: Shape, log_p_model: float) -> float:
    """An e for which the best p_m is within a factor 1 - e of the trial's. 1 if none is known.

    Let T change sign at κ. Then Q(t) = exp(-κ t) F(t) / t starts at the slope Q(0) = Σ c_j k_j, and
    falls at a rate of at least C exp(-|t|), where C = ∫ (κ - x) T dx = κ Q(0) - Σ c_j k_j² / 2.
    So F is negative wherever 1 - exp(-|t|) > |Q(0)| / C.
    """
    slope = shape.benefit - shape.cost
    if shape.one_peak and log_p_model == ALWAYS and slope > 0:
        return 0.0
    curvature = min(slope, 0.0) + 0.5 * (shape.cost_growth - shape.benefit_growth)
    return abs(slope) / curvature if shape.one_peak and abs(slope) < curvature else 1.0


@inline
def headroom(shape: Shape, error: float) -> float:
    """How far the surplus can rise, given the trial's `error`. Not finite if that is 1.

    Where F(t) is positive, |Q(t)| < |Q(0)|, |t| < e / (1 - e), and exp(κ t) < 1 / (1 - e).
    """
    return abs(shape.benefit - shape.cost) * error / (1 - error) ** 2.0


@inline
def newton_step(shape: Shape, log_p_model: float) -> float:
    """The next ln p_m to try, or NaN if it is no use to go on.

    ln(benefit / cost) is nearly linear in ln p_m, and is zero at a peak.
    """
    fall = shape.cost_growth / shape.cost - shape.benefit_growth / shape.benefit
    following = log_p_model + math.log(shape.benefit / shape.cost) / fall
    if following > ALWAYS:
        following = ALWAYS
    stuck = not shape.one_peak and abs(following - log_p_model) < 0.1
    return following if fall > 0 and following > NEAR_UNDERFLOW and not stuck else math.nan


class Trial(NamedTuple):
    """A policy that has been tried, and what it proves."""

    gain: float
    most_gain: float  # the best gain is no higher
    error: float
    shape: Shape


@subroutine
def try_policy(forager: Forager, log_p_model: float) -> Trial:
    """Set the attack probabilities for this ln p_m, with the diet that suits it."""
    rule.adopt(forager, log_p_model)
    gain = gain_with_best_diet(forager)
    rule.choose_diet(forager, gain)
    rule.weigh(forager, gain)
    shape = shape_of_surplus(forager)
    off = error(shape, log_p_model)
    return Trial(gain, gain + forager.search_rate * headroom(shape, off), off, shape)


@subroutine
def approach_optimum(forager: Forager, log_p_model: float, tolerance: float) -> tuple[float, float]:
    """Set a policy whose `error` is below `tolerance`, starting from a guess of ln p_m.

    Returns its ln p_m, and an upper bound on the best gain.
    """
    gain = 0.0
    for _ in range(TRIES):
        tried = try_policy(forager, log_p_model)
        if tried.error < tolerance:
            return log_p_model, tried.most_gain
        gain, log_p_model = tried.gain, newton_step(tried.shape, log_p_model)
        if math.isnan(log_p_model):
            break
    gain = rule.maximise_gain(forager, gain)
    return adopted(forager), gain


@inline
def usable(log_p_model: float) -> float:
    return log_p_model if log_p_model > NEAR_UNDERFLOW else ALWAYS


@inline
def adopted(forager: Forager) -> float:
    """The ln p_m now set, as a guess to start from."""
    return usable(math.log(forager.prey[forager.members - 1].attack))


@inline
def optimise(forager: Forager) -> None:
    """What `rule.optimise` sets, to within rounding, and sooner if there are several mimics."""
    rule.recognise(forager)
    if forager.members == 2:
        rule.maximise_gain(forager, rule.current_gain(forager))
    else:
        rank(forager)
        approach_optimum(forager, ALWAYS, 1e-11)
