"""A species' total count, where an evolving mimic has a counter for each class."""

import numpy as np

from mimicry_abm.abm.compiled.thinning import UNBOUNDED
from mimicry_abm.meanfield.community import Community
from mimicry_abm.meanfield.jit.kernels import Record, Records, inline, subroutine
from mimicry_abm.meanfield.ladder import places

#: Where the classes of one species begin and end, among the counters and the forager's prey.
CLASSES = np.dtype([("first", "i8"), ("end", "i8")])


def make_species(classed: Community) -> Records:
    return np.array([(place.start, place.stop) for place in places(classed).values()], CLASSES)


def make_ladders(classed: Community) -> Records:
    """The rows of `make_species` for the evolving mimics."""
    species = make_species(classed)
    return species[species["end"] - species["first"] > 1]


@inline
def total_count(counters: Records, classes: Record) -> int:
    total = 0
    for i in range(classes.first, classes.end):
        total += counters[i].count
    return total


@subroutine
def limit_classes(counters: Records, classes: Record, least: int, most: int) -> None:
    """Limit each class's box so that their total stays from `least` to `most`.

    A total of 0 or 1 is noticed too, so that the shares of the last individuals are known.
    """
    total = total_count(counters, classes)
    least, most = max(least, min(total, 2)), most if total > 0 else 0
    room = UNBOUNDED if most == UNBOUNDED else (most - total) // (classes.end - classes.first)
    counted = held = 0
    for i in range(classes.first, classes.end):
        counter = counters[i]
        counted += counter.count
        due = int(least * (counted / max(total, 1)) + 0.5)  # from this class and those before it
        counter.least, counter.most = min(due - held, counter.count), counter.count + room
        held += counter.least
