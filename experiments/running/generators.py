"""Give each replicate its own numbers from every random generator that a user's predator reaches.

A worker gets a copy of a generator with each task, and so would repeat its numbers. Here, one
generator would run on from replicate to replicate. So each is seeded for the replicate, from the
study's seed, and afterwards put back as it was.
"""

import random
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from mimicry_abm.experiments.study.point import Point

#: Those behind the functions of `random`, and of ``numpy.random`` and ``scipy.stats``.
GLOBAL: tuple[Any, ...] = (
    random.random.__self__,  # type: ignore[attr-defined]
    np.random.random.__self__,  # type: ignore[attr-defined]
)

_in_use = threading.RLock()  # the threads of a Dask worker share the global generators


def is_generator(item: Any) -> bool:
    """Whether it holds a state to seed. A NumPy ``Generator`` keeps its own in a bit generator."""
    kinds = random.Random | np.random.RandomState | np.random.BitGenerator
    return isinstance(item, kinds) and not isinstance(item, random.SystemRandom)


def global_generator(position: int) -> Any:
    """A pickle calls this, so that a worker uses its own global generator and not a copy."""
    return GLOBAL[position]


def _seed(generator: Any, seed: bytes, restoring: ExitStack) -> None:
    number = int.from_bytes(seed)
    if isinstance(generator, random.Random):
        restoring.callback(generator.setstate, generator.getstate())
        generator.seed(number)
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
        restoring.callback(generator.set_state, state)
        bits = getattr(np.random, state["bit_generator"])(number)
        generator.set_state(np.random.RandomState(bits).get_state(legacy=False))
    else:
        restoring.callback(setattr, generator, "state", generator.state)
        generator.state = type(generator)(number).state


@contextmanager
def seeded(own: Sequence[Any], point: Point, replicate: int) -> Iterator[None]:
    """Within the block, the global generators and the user's `own` are those of this replicate."""
    from mimicry_abm.abm.randomness import streams

    generators = [*GLOBAL, *own]
    seeds = streams(f"{point.identity} generators of {replicate}", range(len(generators)))
    with _in_use, ExitStack() as restoring:
        for generator, seed in zip(generators, seeds, strict=True):
            _seed(generator, seed.astype("<u8").tobytes(), restoring)
        yield
