"""Call code that was compiled apart from a kernel, so that the kernel's cache never holds it."""

from typing import Any

import numba
from numba.extending import intrinsic

#: What `call_address` calls: (a whole number, three addresses of arrays, two floats) -> a float.
SIGNATURE = numba.float64(numba.int64, *[numba.types.voidptr] * 3, numba.float64, numba.float64)


@intrinsic
def _call(
    typing_context: Any, address: Any, choice: Any, a: Any, b: Any, c: Any, x: Any, y: Any
) -> Any:
    from llvmlite import ir

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, *values = arguments
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(target, kind.as_pointer()), values)

    whole, pointer, number = numba.int64, numba.uintp, numba.float64
    return number(whole, whole, pointer, pointer, pointer, number, number), generate


#: In compiled code, ``call_address(address, choice, a.ctypes.data, b..., c..., x, y)``.
call_address: Any = _call
