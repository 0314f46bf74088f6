"""Ask the processor to start fetching memory that will be needed soon."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from mimicry_abm.meanfield.jit import switches
from mimicry_abm.meanfield.jit.steps import NO_RUNTIME, OPTIONS, Step, register_step, succeeds


def prefetch(array: Any, position: Any) -> None:
    """`position` counts items of the flattened array.

    It is only a hint: it changes no result, and a position past the end is harmless. It is left
    out if this version of numba cannot give it.
    """


@intrinsic
def _instruction(typing_context: Any, array: Any, position: Any) -> Any:
    from llvmlite import ir
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


def _hint(array: Any, position: Any) -> None:
    _instruction(array, position)  # type: ignore[call-arg]


@cache
def implementation() -> Step:
    if switches.PUBLIC_ONLY:
        return prefetch
    trial = numba.njit(**OPTIONS, **NO_RUNTIME)(_hint)
    return _hint if succeeds(lambda: trial(np.zeros(1), 0) is None) else prefetch


register_step(prefetch, lambda *_: implementation(), always_inline=True)
