"""Exact event sampling by thinning: the rejection-based SSA of Thanh, Priami & Zunino (2014).

Every kind of event is a *channel*, whose rate is a coefficient times two counts. While the counts
stay inside a small *box* (their fluctuation intervals), each rate has a fixed upper bound, its
*ceiling*. Candidates are drawn at the ceilings. Each names an individual of both counts, at random
up to the top of the box, and is kept if they both exist. That has probability rate / ceiling, which
gives the same process as Gillespie's direct method. Nothing is recomputed until a count leaves the
box.

Some coefficients change within a box, between known bounds. A candidate that would be kept at the
upper bound but not at the lower is *in doubt*, and only then is the coefficient worked out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.abm.randomness import (
    Stream,
    hashed_bits,
    open_uniform,
    random_bits,
    vector_log,
    whole_below,
)
from mimicry_abm.meanfield.jit.kernels import Index, Record, Records, inline, subroutine

BLOCK = 32  # candidates are drawn this many at a time
UNBOUNDED = 2**62  # above any count
FASTEST = 1e200  # no channel's rate may be higher, so that the ceilings have a finite sum
_SLOWEST = 1e-300  # added to that sum, so that it can be divided by
_CELLS = 32  # for each channel, on average
_LEVELS = 2**62
KEPT, REJECTED = -1, 0  # every bit set, or none: see `if_kept`


def _rows(**fields: str) -> np.dtype:
    """Records of 128 bytes. The place of a row is then found by a shift, which is quicker."""
    return np.dtype({"names": list(fields), "formats": list(fields.values()), "itemsize": 128})


COUNTER = _rows(
    count="i8",
    low="i8",  # the box, ends included
    high="i8",
    width="f8",  # the box's half-width is box_scale × (width × sqrt(count) + padding)
    padding="f8",
    least="i8",  # the box stays within these, so that crossing the threshold is noticed
    most="i8",
    sensitivity="f8",  # how much one more individual adds to the total rate
    extinct="f8",  # when it first fell to the threshold, or NaN
    time_lost="f8",
    arrived="?",  # whether it has been present
    lost="?",
)

CHANNEL = _rows(
    base="f8",  # the coefficient, before crowding or the foraging rule scales it
    rate="f8",  # an upper bound on the coefficient in this box
    certain="f8",  # the lower bound, as a share of `rate`
    ceiling="f8",
    first_high="i8",  # the top of the box for `first`
    levels_each="i8",  # for each individual of `second`, the levels that name it
    doubtful_levels_each="i8",  # how many of those lie above the lower bound
    change="i8",  # in the count of `prey`
    offspring="i8",  # the change in the number of predators
    first="u2",  # the two counters
    second="u2",
    action="u2",  # see `world` for these two
    depends_on="u2",
    prey="u2",
    pool="u2",  # of the individual predator that `first` names
    rivals="u2",  # for crowding, a row of `Spans.crowding`
    changes="u2",  # for several changes at once, a row of `Spans.changes`
)

#: A block of candidates. In one record, the compiler can see that its arrays do not overlap.
QUEUE = np.dtype(
    [
        ("times", "f8", BLOCK),
        ("channels", "u8", BLOCK),
        ("firsts", "u8", BLOCK),  # random bits, which name an individual of `first`
        ("levels", "i8", BLOCK),  # uniform below _LEVELS, which name an individual of `second`
    ]
)


class Sampler(NamedTuple):
    counters: Records
    channels: Records
    cells: NDArray[np.uint16]  # the channel of each
    stream: Stream
    queue: Records  # one row


def make_sampler(counters: Records, channels: Records, stream: Stream) -> Sampler:
    cells = np.zeros(_CELLS * (len(channels) + 1), np.uint16)
    return Sampler(counters, channels, cells, stream, np.zeros(1, QUEUE))


@inline
def channel_at(sampler: Sampler, position: Index) -> Record:
    """The channel of the candidate at this position in the queue."""
    return sampler.channels[sampler.queue[0].channels[position]]


class Candidate(NamedTuple):
    place: int  # which individual of `first` it names
    verdict: int  # KEPT or REJECTED
    in_doubt: bool  # if so, it is kept only if `rate_needed` is reached


@inline
def thin(sampler: Sampler, position: Index, channel: Record) -> Candidate:
    """Judge the candidate at this position in the queue, at the present counts."""
    queue, counters = sampler.queue[0], sampler.counters
    place = whole_below(queue.firsts[position], channel.first_high)
    second = counters[channel.second].count
    # Each is negative if the individual exists. A shift copies the sign of both to every bit.
    first_excess = place - counters[channel.first].count
    second_excess = queue.levels[position] - channel.levels_each * second
    verdict = (first_excess & second_excess) >> 63
    # As unsigned numbers, this one comparison tests that -doubtful <= second_excess < 0.
    doubtful = channel.doubtful_levels_each * second
    among_doubtful = bool(np.uint64(second_excess + doubtful) < np.uint64(doubtful))
    in_doubt = among_doubtful and verdict == KEPT
    return Candidate(place, verdict, in_doubt)


@inline
def if_kept(verdict: int, number: int) -> int:
    """The number if the verdict is KEPT, and otherwise 0.

    No processor can predict a verdict, so this is quicker than an ``if``.
    """
    return number & verdict


@inline
def rate_needed(sampler: Sampler, position: Index, channel: Record) -> float:
    """A candidate in doubt is kept if the coefficient is now above this multiple of `base`."""
    levels = channel.levels_each * sampler.counters[channel.second].count
    return sampler.queue[0].levels[position] / levels * channel.rate / channel.base


@inline
def set_bounds(channel: Record, least: float, most: float) -> None:
    """Bound the coefficient in this box, by multiples of `base`."""
    channel.rate = channel.base * most
    channel.certain = least / most if 0 < least <= most else 0.0


@inline
def shift(counter: Record, change: int) -> bool:
    """Change a counter, and say whether it has left the box."""
    count = counter.count + change
    counter.count = count
    return (count < counter.low) | (count > counter.high)


@subroutine
def centre_box(counters: Records, channels: Records, box_scale: float) -> None:
    """Put the box around the present counts."""
    total = 0.0
    for i in range(len(counters)):
        counters[i].sensitivity = 0.0
    for c in range(len(channels)):
        channel = channels[c]
        first, second = counters[channel.first], counters[channel.second]
        total += channel.rate * first.count * second.count
        first.sensitivity += channel.rate * second.count
        second.sensitivity += channel.rate * first.count
    for i in range(len(counters)):
        counter = counters[i]
        width = box_scale * (counter.width * math.sqrt(counter.count) + counter.padding)
        # A narrow box keeps a very fast channel, such as instant handling, from making most
        # of the candidates while its count is zero.
        if 4 * width * counter.sensitivity > total:
            width = total / (4 * counter.sensitivity)
        counter.low = max(counter.count - int(width), counter.least)
        counter.high = min(counter.count + int(width), counter.most)


@inline
def adjusted_scale(box_scale: float, waste: float, box_cost: float) -> float:
    """Adjust the size of the next box, given the work that rejections wasted in the last.

    A wide box wastes work, and a narrow one must be replaced often. Waste grows as the cube of the
    width and a box's life as the square, so the sum is least when waste is twice a box's cost.
    """
    error = max(1 - waste / (2 * box_cost), -4.0)
    return min(max(box_scale * (1 + 0.03 * error), 0.02), 4.0)


@subroutine
def share_cells(sampler: Sampler) -> tuple[int, float]:
    """Give each channel just enough cells of equal rate to cover its ceiling.

    A random cell then gives a channel without a search. Returns how many cells that takes, and the
    rate of them all.
    """
    channels, counters, cells, total = sampler.channels, sampler.counters, sampler.cells, _SLOWEST
    for c in range(len(channels)):
        channel = channels[c]
        channel.first_high = counters[channel.first].high
        channel.ceiling = channel.rate * channel.first_high * counters[channel.second].high
        total += channel.ceiling
    used, available = 0, (_CELLS - 1) * len(channels)
    for c in range(len(channels)):
        channel = channels[c]
        needed = channel.ceiling / total * available
        end = used + math.ceil(needed)
        # Cells overshoot the ceiling. Candidates that fall in the excess are always rejected.
        each = _LEVELS * needed / max((end - used) * counters[channel.second].high, 1)
        channel.levels_each = int(each)
        channel.doubtful_levels_each = int(each) - int(each * channel.certain)
        for start in range(used, end, _CELLS):
            # A fixed number is quicker to fill. The next channel overwrites any beyond `end`.
            for cell in range(_CELLS):
                cells[np.uint64(start + cell)] = c
        used = end
    return used, total / available * used


@subroutine
def draw_candidates(sampler: Sampler, cells: int, rate: float, time: float) -> None:
    """Queue the candidates that follow `time`.

    The steps are separate loops, so that the processor can do several of each at once.
    """
    queue, seed, owners = sampler.queue[0], random_bits(sampler.stream), sampler.cells
    for i in range(BLOCK):
        queue.times[i] = open_uniform(hashed_bits(seed, i))
        queue.channels[i] = np.int32(cells * open_uniform(hashed_bits(seed, BLOCK + i)))
        queue.firsts[i] = hashed_bits(seed, 2 * BLOCK + i)
        queue.levels[i] = hashed_bits(seed, 3 * BLOCK + i) >> np.uint64(2)
    mean_wait = 1 / rate
    for i in range(BLOCK):
        queue.times[i] = -mean_wait * vector_log(queue.times[i])
    for i in range(BLOCK):
        time += queue.times[i]
        queue.times[i], queue.channels[i] = time, owners[queue.channels[i]]
