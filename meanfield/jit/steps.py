"""Make the steps of kernels known to numba, through its internals if they work as expected.

The internals are tried on a small kernel just before the first compilation, so a process that finds
all its code in the cache pays nothing. Numba's public `overload` compiles more slowly. It is
used if the trial fails, if a kernel then fails, or if `switches` says so.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

from mimicry_abm.meanfield.jit import switches

Step = Callable[..., Any]
#: Given the types of a step's arguments, it returns the Python function to compile.
Choice = Callable[..., Step]

_not_linked: list[tuple[Step, Choice, bool]] = []
_not_overloaded: list[tuple[Step, Choice, bool]] = []
_linking_suspended = False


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
#: Without numba's runtime nothing is reference-counted, and nothing can allocate. The public
#: path uses this option too, since counting references makes the engine many times slower.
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

    link_step(inner, lambda *_: inner, always_inline=True, wanted=lambda: True)
    link_step(outer, lambda *_: outer, always_inline=False, wanted=lambda: True)
    trial = numba.njit(**OPTIONS, **NO_RUNTIME)(lambda values: outer(_Sample(values, 3.0)))
    return bool(trial(np.array([1.0, 2.0])) == 6)


@cache
def can_link() -> bool:
    """Whether `linking` works with this version of numba."""
    return succeeds(_linked_kernel_is_right)


def linking() -> bool:
    """Whether steps are now compiled through the internals."""
    return not _linking_suspended and switches.internals_allowed() and can_link()


@contextmanager
def without_linking() -> Iterator[None]:
    global _linking_suspended
    before, _linking_suspended = _linking_suspended, True
    try:
        yield
    finally:
        _linking_suspended = before


def _link(function: Step, choose: Choice, always_inline: bool) -> None:
    from mimicry_abm.meanfield.jit.linking import link_step

    link_step(function, choose, always_inline, wanted=linking)


def _overload(function: Step, choose: Choice, always_inline: bool) -> None:
    options: Any = OPTIONS | NO_RUNTIME | {"forceinline": always_inline}
    overload(function, jit_options=options, strict=False)(choose)


class _BeforeCompiling(event.Listener):
    def on_start(self, started: Any) -> None:
        if getattr(started.data["dispatcher"].py_func, "__module__", None) == __name__:
            return  # the trial of the internals compiles too
        register, waiting = (_link, _not_linked) if linking() else (_overload, _not_overloaded)
        while waiting:
            register(*waiting[-1])
            waiting.pop()  # only now, since after Ctrl-C a notebook may try again

    def on_end(self, _: Any) -> None:
        pass


def known_to_numba() -> AbstractContextManager[Any]:
    """Within this block, a function that numba compiles may call steps."""
    return event.install_listener("numba:compile", _BeforeCompiling())


def register_step(function: Step, choose: Choice, always_inline: bool) -> None:
    """Let kernels call `function`, with positional arguments. It must not allocate."""
    _not_linked.append((function, choose, always_inline))
    _not_overloaded.append((function, choose, always_inline))
