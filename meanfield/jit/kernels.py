"""The decorators that compile kernels and their steps.

In compiled code a square is written ``x ** 2.0``. With a whole exponent, numba compiles a loop.
"""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba

from mimicry_abm.meanfield.jit import cache, steps, switches
from mimicry_abm.meanfield.jit.steps import NO_RUNTIME, OPTIONS, register_step

Function = TypeVar("Function", bound=Callable[..., Any])

#: One row, or an array of rows, of a NumPy record type. Fields are attributes in compiled code.
Record = Any
Records = Any
#: A position in an array. Compiled code keeps it unsigned where it can, to skip a sign test.
Index = Any

_compiling = threading.RLock()  # numba too compiles one function at a time


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes very many objects, which the garbage collector would search many times."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _by_either_path(dispatcher: Any, attempt: Callable[[], Any]) -> Any:
    """Compile through numba's internals, or else through its public interface."""
    try:
        with steps.known_to_numba():
            return attempt()
    except Exception as error:
        if not steps.linking():
            raise
        cause = type(error).__name__
    with suppress(AttributeError):
        dispatcher._compiler._failed_cache.clear()  # or numba would only repeat the error
    with steps.without_linking(), steps.known_to_numba():
        compiled = attempt()
    warnings.warn(
        f"{dispatcher.py_func.__name__} could not be compiled in the quick way ({cause}), so "
        "numba's public interface was used. The results are the same. To skip the first attempt, "
        f"set {switches.PUBLIC_SWITCH}=1.",
        stacklevel=1,
    )
    return compiled


def _for_signature(dispatcher: Any, numba_compile: cache.Compile, signature: Any) -> Any:
    """This replaces a kernel's `compile`, which numba calls for each new set of argument types."""
    with _compiling:
        if signature in dispatcher.signatures:
            return numba_compile(signature)
        with _collector_paused():
            attempt = partial(cache.load_or_compile, dispatcher, signature, numba_compile)
            return _by_either_path(dispatcher, attempt)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    if switches.compiler_is_off():  # refuse only a call, so that stored results still open
        return cast(Function, wraps(function)(lambda *_, **__: switches.require_compiler()))
    dispatcher: Any = numba.njit(nogil=True, **options)(function)
    dispatcher.compile = partial(_for_signature, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and cannot allocate."""
    return _compile(function, OPTIONS | NO_RUNTIME)


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that makes arrays or takes a NumPy generator."""
    return _compile(function, OPTIONS)


def inline(function: Function) -> Function:
    """A small step of a kernel, compiled into each of its callers."""
    register_step(function, lambda *_: function, always_inline=True)
    return function


def subroutine(function: Function) -> Function:
    """A larger or rarer step of a kernel, which the compiler may leave as a call."""
    register_step(function, lambda *_: function, always_inline=False)
    return function


def method(name: str) -> Callable[..., Any]:
    """An inlined step that calls the method `name` of its first argument, a named tuple."""

    def step(owner: Any, *arguments: Any) -> Any:
        return getattr(owner, name)(*arguments)

    register_step(step, lambda owner, *_: getattr(owner.instance_class, name), always_inline=True)
    return step
