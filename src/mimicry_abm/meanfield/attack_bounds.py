"""Bounds on the foraging rule's attack probabilities over a whole box of densities.

Two facts give them. The gain is highest when the prey that beat it are common and easy to tell
from the model, and the others are rare and hard to tell. And the best boldness never falls when
the surplus is made steeper at every boldness, concave or not.
"""

import math

import numpy as np

from mimicry_abm.meanfield import foraging
from mimicry_abm.meanfield.compiled import Records, inline, subroutine
from mimicry_abm.meanfield.menu import Menu
from mimicry_abm.meanfield.selectivity import ALWAYS, NEVER, attack_chance, best_boldness

#: A row for each prey. `low` and `high` are densities, and are the input.
RANGE = np.dtype(
    [(name, "f8") for name in ("low", "high", "k_low", "k_high", "attack_low", "attack_high")]
)
_ROUNDING = 1e-9


@inline
def _bound_recognition(menu: Menu, ranges: Records) -> None:
    bad_low = bad_high = good_low = good_high = 0.0
    for j in range(menu.members):
        row = ranges[j]
        row.k_low = row.k_high = menu.prey[j].k
        if foraging.palatable(menu, j):
            good_low, good_high = good_low + row.low, good_high + row.high
        else:
            bad_low, bad_high = bad_low + row.low, bad_high + row.high
    if not menu.by_abundance:
        return
    first = abs(foraging.imbalance(bad_low, good_high))
    second = abs(foraging.imbalance(bad_high, good_low))
    nearest = min(first, second) if bad_low > good_high or good_low > bad_high else 0.0
    for j in range(menu.members - 1):
        mimic = menu.prey[j]
        ranges[j].k_low = 1 - (1 - mimic.k) * foraging.clarity(nearest, mimic.sigma)
        ranges[j].k_high = 1 - (1 - mimic.k) * foraging.clarity(max(first, second), mimic.sigma)


@subroutine
def _extreme_gain(menu: Menu, ranges: Records, gain: float, upper: bool) -> float:
    """A bound on the best gain anywhere in the box, or NaN if none is found."""
    for _ in range(4):
        trial = gain
        for i in range(len(ranges)):
            prey, row = menu.prey[i], ranges[i]
            promoted = (prey.value > trial * prey.handling) == upper
            prey.density = row.high if promoted else row.low
            if i < menu.members:
                prey.k_real = row.k_low if promoted else row.k_high
        # Any policy's gain is a lower bound on the best, so one round is enough for that.
        gain = foraging.maximise_gain(menu, trial) if upper else foraging.respond(menu, trial)
        consistent = True
        for i in range(len(ranges)):
            prey = menu.prey[i]
            net = prey.value - gain * prey.handling
            consistent &= net >= 0 if prey.value > trial * prey.handling else net <= 0
        if consistent:
            return gain + abs(gain) * (_ROUNDING if upper else -_ROUNDING)
    return math.nan


@subroutine
def _extreme_boldness(menu: Menu, ranges: Records, gain: float, upper: bool, top: float) -> float:
    """A bound on the boldness, given the opposite bound on the gain and that it is below `top`.

    Member j adds weight × k exp(k y) to the surplus's slope. Over a range of k, and for y up to
    `top`, that is within a factor `spread` of its value at the end of the range chosen here.
    """
    for j in range(menu.members):
        prey, row = menu.prey[j], ranges[j]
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
    boldness = best_boldness(menu)
    if boldness > top:  # beyond `top` the bound on the slope does not hold
        return top if upper else NEVER
    return boldness


@inline
def bound_attacks(menu: Menu, ranges: Records, guess: float) -> float:
    """Set `attack_low` and `attack_high`, and return a gain to start from next time."""
    _bound_recognition(menu, ranges)
    least = _extreme_gain(menu, ranges, guess, False)
    most = _extreme_gain(menu, ranges, guess, True)
    known = least <= most
    bold = _extreme_boldness(menu, ranges, least, True, ALWAYS) if known else ALWAYS
    if menu.by_abundance and NEVER < bold < ALWAYS:
        bold = _extreme_boldness(menu, ranges, least, True, bold)
    timid = NEVER
    if known and bold > NEVER:
        timid = _extreme_boldness(menu, ranges, most, False, bold)
    for i in range(len(ranges)):
        prey, row = menu.prey[i], ranges[i]
        prey.k_real = prey.k
        if i < menu.members:
            row.attack_low = attack_chance(row.k_high, timid)
            row.attack_high = attack_chance(row.k_low, bold)
        else:
            row.attack_low = 1.0 if known and prey.value > most * prey.handling else 0.0
            row.attack_high = 0.0 if known and prey.value <= least * prey.handling else 1.0
    return 0.5 * (least + most) if known else guess
