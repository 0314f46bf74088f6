"""Make the steps of kernels known to numba, through its internals if they work as expected.

The internals are tried on a small kernel just before the first compilation, so a process that finds
all its code in the cache pays nothing. Numba's public `overload` compiles more slowly.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

Step = Callable[..., Any]
#: Given the types of a step's arguments, it returns the Python function to compile.
Choice = Callable[..., Step]

_unregistered: list[tuple[Step, Choice, bool]] = []


def succeeds(trial: Callable[[], object]) -> bool:
    """Whether a trial of numba's internals returns a true value. It may raise anything."""
    try:
        return bool(trial())
    except Exception:
        return False


def _runtime_can_be_left_out() -> bool:
    """Whether an undocumented option of `njit` still sets this flag of the compiler."""
    from numba.core.compiler import Flags
    from numba.core.registry import cpu_target

    flags: Any = Flags()
    cpu_target.options.parse_as_flags(flags, {"_nrt": False})
    return flags.nrt is False


OPTIONS: dict[str, Any] = {"error_model": "numpy"}
#: Without numba's runtime nothing is reference-counted, and nothing can allocate.
NO_RUNTIME: dict[str, Any] = {"_nrt": False} if succeeds(_runtime_can_be_left_out) else {}


class _Sample(NamedTuple):
    values: Any
    scale: Any


def _linked_kernel_is_right() -> bool:
    from mimicry_abm.meanfield.jit.linking import link_step

    def inner(sample: _Sample) -> Any:
        return sample.values[-1] * sample.scale.scale

    def outer(sample: _Sample) -> Any:
        return inner(_Sample(sample.values, sample))

    link_step(inner, lambda *_: inner, always_inline=True)
    link_step(outer, lambda *_: outer, always_inline=False)
    trial = numba.njit(**OPTIONS, **NO_RUNTIME)(lambda values: outer(_Sample(values, 3.0)))
    return bool(trial(np.array([1.0, 2.0])) == 6)


@cache
def can_link() -> bool:
    """Whether `linking` works with this version of numba."""
    return succeeds(_linked_kernel_is_right)


def _register(function: Step, choose: Choice, always_inline: bool) -> None:
    if can_link():
        from mimicry_abm.meanfield.jit.linking import link_step

        link_step(function, choose, always_inline)
    else:
        options: Any = OPTIONS | NO_RUNTIME | {"forceinline": always_inline}
        overload(function, jit_options=options, strict=False)(choose)


class _BeforeCompiling(event.Listener):
    def on_start(self, _: Any) -> None:
        steps = [_unregistered.pop() for _ in range(len(_unregistered))]  # the trial compiles too
        try:
            while steps:
                _register(*steps[-1])
                steps.pop()
        finally:
            _unregistered.extend(steps)  # after Ctrl-C, a notebook may try again

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _BeforeCompiling())


def register_step(function: Step, choose: Choice, always_inline: bool) -> None:
    """Let compiled code call `function`, with positional arguments. It must not allocate."""
    _unregistered.append((function, choose, always_inline))
