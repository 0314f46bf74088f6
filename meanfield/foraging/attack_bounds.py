"""Bounds on the foraging rule's attack probabilities over a whole box of densities.

Two facts give them. The gain is highest when the prey that beat it are common and easy to tell
from the model, and the others are rare and hard to tell. And the best ln p_m never falls when
the surplus is made steeper at every ln p_m, concave or not.
"""

import math
from typing import NamedTuple

import numpy as np

from mimicry_abm.meanfield.foraging import rule, trial
from mimicry_abm.meanfield.foraging.forager import Forager
from mimicry_abm.meanfield.foraging.selectivity import (
    ALWAYS,
    NEVER,
    attack_chance,
    best_log_p_model,
)
from mimicry_abm.meanfield.jit.kernels import Records, inline, subroutine

_RANGE = np.dtype(
    [
        ("low", "f8"),  # the input: the box of densities
        ("high", "f8"),
        ("k_low", "f8"),
        ("k_high", "f8"),
        ("least_cautious", "f8"),  # bounds on p at the lowest ln p_m in the box
        ("most_cautious", "f8"),
        ("least_bold", "f8"),  # and at the highest
        ("most_bold", "f8"),
        ("least_response", "f8"),  # the output: bounds on p / (1 + s Σ N p h)
        ("most_response", "f8"),
    ]
)
_GUESS = np.dtype([("gain", "f8"), ("log_p_model", "f8")])
_ROUNDING = 1e-9
# How near the optimum a trial must be to bound it. These affect speed, never the process.
_GAIN_TOLERANCE = 0.03
_POLICY_TOLERANCE = 0.005


class Bounds(NamedTuple):
    ranges: Records  # a row for each prey
    guess: Records  # one row: where the next search starts


def make_bounds(prey: int) -> Bounds:
    return Bounds(np.zeros(prey, _RANGE), np.zeros(1, _GUESS))


@inline
def _bound_recognition(forager: Forager, ranges: Records) -> None:
    bad_low = bad_high = good_low = good_high = 0.0
    for j in range(forager.members):
        row = ranges[j]
        row.k_low = row.k_high = forager.prey[j].k
        if rule.palatable(forager, j):
            good_low, good_high = good_low + row.low, good_high + row.high
        else:
            bad_low, bad_high = bad_low + row.low, bad_high + row.high
    if not forager.by_abundance:
        return
    first = abs(rule.imbalance(bad_low, good_high))
    second = abs(rule.imbalance(bad_high, good_low))
    nearest = min(first, second) if bad_low > good_high or good_low > bad_high else 0.0
    sigma = most_kept = least_kept = 0.0
    for j in range(forager.members - 1):
        mimic = forager.prey[j]
        if mimic.sigma != sigma:
            sigma = mimic.sigma
            most_kept = rule.clarity(nearest, sigma)
            least_kept = rule.clarity(max(first, second), sigma)
        ranges[j].k_low = 1 - (1 - mimic.k) * most_kept
        ranges[j].k_high = 1 - (1 - mimic.k) * least_kept


@subroutine
def _extreme_gain(
    forager: Forager, ranges: Records, gain: float, log_p_model: float, upper: bool
) -> float:
    """A bound on the best gain anywhere in the box, or NaN if none is found."""
    for _ in range(4):
        assumed = gain
        for i in range(len(ranges)):
            prey, row = forager.prey[i], ranges[i]
            promoted = (prey.value > assumed * prey.handling) == upper
            prey.density = row.high if promoted else row.low
            if i < forager.members:
                prey.k_real = row.k_low if promoted else row.k_high
        if upper:
            trial.rank(forager)
            gain = trial.approach_optimum(forager, trial.usable(log_p_model), _GAIN_TOLERANCE)[1]
        else:  # any policy's gain is a lower bound on the best
            rule.adopt(forager, log_p_model)
            gain = trial.gain_with_best_diet(forager)
        consistent = True
        for i in range(len(ranges)):
            prey = forager.prey[i]
            net = prey.value - gain * prey.handling
            consistent &= net >= 0 if prey.value > assumed * prey.handling else net <= 0
        if consistent:
            return gain + abs(gain) * (_ROUNDING if upper else -_ROUNDING)
    return math.nan


@inline
def _best_at_weights(forager: Forager, guess: float) -> tuple[float, float]:
    """A value near `best_log_p_model`, and how far from it that can be."""
    if forager.members > 2:  # with one mimic there is a closed form
        trial.rank(forager)
        log_p_model = trial.usable(guess)
        for _ in range(trial.TRIES):
            rule.adopt(forager, log_p_model)
            shape = trial.shape_of_surplus(forager)
            error = trial.error(shape, log_p_model)
            if error < _POLICY_TOLERANCE:
                return log_p_model, error / (1 - error)
            log_p_model = trial.newton_step(shape, log_p_model)
            if math.isnan(log_p_model):
                break
    return best_log_p_model(forager), 0.0


@subroutine
def _extreme_log_p_model(
    forager: Forager, ranges: Records, gain: float, upper: bool, top: float, guess: float
) -> float:
    """A bound on ln p_m, given the opposite bound on the gain and that it is below `top`.

    Member j adds weight × k exp(k y) to the surplus's slope. Over a range of k, and for y up to
    `top`, that is within a factor `spread` of its value at the end of the range chosen here.
    """
    for j in range(forager.members):
        prey, row = forager.prey[j], ranges[j]
        net = prey.value - gain * prey.handling
        promoted = (net > 0) == upper
        prey.weight = net * (row.high if promoted else row.low)
        prey.k_real = row.k_low if promoted else row.k_high
        if row.k_low < row.k_high:
            if promoted and row.k_low == 0:
                return ALWAYS if upper else NEVER
            growth = (row.k_high - row.k_low) * max(0.0, 1 / row.k_low + top)
            spread = min(row.k_high / row.k_low, math.exp(growth))
            prey.weight *= spread if promoted else 1 / spread
    log_p_model, distance = _best_at_weights(forager, guess)
    if log_p_model > top:  # beyond `top` the bound on the slope does not hold
        return top if upper else NEVER
    return min(log_p_model + distance, top) if upper else log_p_model - distance


@inline
def _bound_responses(forager: Forager, ranges: Records, lowest: float, highest: float) -> None:
    """Bound r = p / (1 + s Σ N p h), given bounds on ln p_m and on the diet.

    ln r is concave in ln p_m, and its second derivative is minus a variance of k, so at least -1/4.
    So r is least at an end of the range, and nowhere far above both ends.
    """
    shortest_cautious = longest_cautious = shortest_bold = longest_bold = 1.0
    for i in range(len(ranges)):
        row, cost = ranges[i], forager.search_rate * forager.prey[i].handling
        shortest_cautious += cost * row.low * row.least_cautious
        longest_cautious += cost * row.high * row.most_cautious
        shortest_bold += cost * row.low * row.least_bold
        longest_bold += cost * row.high * row.most_bold
    bulge = 1.0 if lowest == highest else math.exp((highest - lowest) ** 2.0 / 32)
    for i in range(len(ranges)):
        row, cost = ranges[i], forager.search_rate * forager.prey[i].handling
        # The prey's own p is the same above and below the line.
        others_cautious = shortest_cautious - cost * row.low * row.least_cautious
        others_bold = shortest_bold - cost * row.low * row.least_bold
        most = row.most_bold / (others_cautious + cost * row.low * row.most_bold)
        at_ends = max(
            row.most_cautious / (others_cautious + cost * row.low * row.most_cautious),
            row.most_bold / (others_bold + cost * row.low * row.most_bold),
        )
        row.most_response = at_ends * bulge if at_ends * bulge < most else most
        row.least_response = min(
            row.least_cautious
            / (longest_cautious - cost * row.high * (row.most_cautious - row.least_cautious)),
            row.least_bold / (longest_bold - cost * row.high * (row.most_bold - row.least_bold)),
        )


@inline
def bound_responses(forager: Forager, bounds: Bounds) -> None:
    """Set `least_response` and `most_response`."""
    ranges, guess = bounds.ranges, bounds.guess[0]
    _bound_recognition(forager, ranges)
    start = guess.log_p_model
    least = _extreme_gain(forager, ranges, guess.gain, start, False)
    most = _extreme_gain(forager, ranges, guess.gain, start, True)
    known = least <= most
    lowest, highest = NEVER, ALWAYS
    if known:
        highest = _extreme_log_p_model(forager, ranges, least, True, ALWAYS, start)
        if forager.by_abundance and NEVER < highest < ALWAYS:
            highest = _extreme_log_p_model(forager, ranges, least, True, highest, highest)
        if highest > NEVER:
            lowest = _extreme_log_p_model(forager, ranges, most, False, highest, start)
        guess.gain = 0.5 * (least + most)
        guess.log_p_model = 0.5 * (lowest + highest) if lowest > NEVER else min(start, highest)
    for i in range(len(ranges)):
        prey, row = forager.prey[i], ranges[i]
        if i < forager.members:
            row.least_cautious = row.most_cautious = attack_chance(row.k_high, lowest)
            row.least_bold = row.most_bold = attack_chance(row.k_low, highest)
            if row.k_low < row.k_high:
                row.most_cautious = attack_chance(row.k_low, lowest)
                row.least_bold = attack_chance(row.k_high, highest)
        else:
            always = known and prey.value > most * prey.handling
            never = known and prey.value <= least * prey.handling
            row.least_cautious = row.least_bold = 1.0 if always else 0.0
            row.most_cautious = row.most_bold = 0.0 if never else 1.0
    _bound_responses(forager, ranges, lowest, highest)


@inline
def _diet_is_certain(forager: Forager, tried: trial.Trial) -> bool:
    certain = True
    for i in range(forager.members, len(forager.prey)):
        prey = forager.prey[i]
        certain &= (prey.attack == 0) | (prey.value > tried.most_gain * prey.handling)
    return certain


@subroutine
def response_exceeds(forager: Forager, bounds: Bounds, prey: int, level: float) -> bool:
    """Whether p / (1 + s Σ N p h) for this prey is above `level`, at the forager's densities.

    With the diet fixed, that response changes by a smaller factor than p_m does.
    """
    rule.recognise(forager)
    trial.rank(forager)
    guess = bounds.guess[0]
    log_p_model, gain = trial.usable(guess.log_p_model), guess.gain
    for _ in range(trial.TRIES):
        tried = trial.try_policy(forager, log_p_model)
        attack, needed = forager.prey[prey].attack, level * rule.budget(forager)[1]
        apart = abs(attack - needed) > tried.error * max(attack, needed)
        if apart and _diet_is_certain(forager, tried):
            guess.log_p_model = log_p_model
            return attack > needed
        gain, log_p_model = tried.gain, trial.newton_step(tried.shape, log_p_model)
        if math.isnan(log_p_model):
            break
    rule.maximise_gain(forager, gain)
    guess.log_p_model = math.log(forager.prey[forager.members - 1].attack)
    return forager.prey[prey].attack > level * rule.budget(forager)[1]
