"""A user's function with the constants and functions that it uses, as they are now.

Numba fixes the value of each global name when it compiles. So a function is copied together with
those values, and has a key that changes whenever it or any of them does.
"""

import builtins
import dis
from collections.abc import Hashable, Iterator
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np

from mimicry_abm.abm.compiled.own.refusals import Refusal

#: Options of numba's that save the time to compile a way in from Python.
ONLY_FOR_COMPILED_CALLERS: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_LIBRARIES = ("math", "cmath", "numpy", "builtins")


class Source(NamedTuple):
    """A function, and the value of each dotted name that it reads from outside itself."""

    function: Any
    outside: dict[tuple[str, ...], Any]  # a function of the user's is itself a `Source`


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions and comprehensions inside it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def line_of(step: dis.Instruction) -> int | None:
    return step.positions.lineno if step.positions else None


def _outside_names(function: FunctionType) -> Iterator[tuple[tuple[str, ...], Any, int | None]]:
    """Each name that it reads from outside, followed through modules, with its value and line."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    known = vars(builtins) | function.__globals__
    steps = list(instructions(function.__code__))
    for position, step in enumerate(steps):
        if step.opname == "LOAD_DEREF" and step.argval in cells:
            value = cells[step.argval].cell_contents
        elif step.opname == "LOAD_GLOBAL" and step.argval in known:
            value = known[step.argval]
        elif step.opname == "LOAD_GLOBAL":
            raise Refusal(f"{step.argval} is not defined", function.__code__, line_of(step))
        else:
            continue
        path = [step.argval]
        for later in steps[position + 1 :]:
            reads = later.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if not (reads and isinstance(value, ModuleType)):
                break
            path.append(later.argval)
            if not hasattr(value, later.argval):
                raise Refusal(f"{'.'.join(path)} is not defined", function.__code__, line_of(step))
            value = getattr(value, later.argval)
        yield tuple(path), value, line_of(step)


def _constant(value: Any) -> Any:
    """The value as compiled code can hold it. Raises TypeError if it is no constant."""
    if value is None or isinstance(value, Number | str | np.bool_):
        return value
    if isinstance(value, tuple) and (hasattr(value, "_fields") or len(set(map(type, value))) < 2):
        parts = [_constant(part) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, tuple | list | np.ndarray):
        array = np.array(value)
        if array.dtype.kind in "biuf":
            return array
    raise TypeError


def _home(value: Any) -> str:
    """The module that a function belongs to."""
    if isinstance(value, np.ufunc) and getattr(np, value.__name__, None) is value:
        return "numpy"
    owner = getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):  # as with `random.random`
        return type(owner).__module__
    return str(getattr(value, "__module__", ""))


def read(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> Source:
    """Raises `Refusal` if it uses anything but constants, plain functions, `math` and NumPy."""
    outside = {}
    for path, value, line in _outside_names(function):
        name, home = ".".join(path), _home(value)
        value = getattr(value, "py_func", value)  # the user has given it to numba already
        if {"random", "_random"} & set(home.split(".")):
            problem = f"{name} draws random numbers, which only the engine may do"
            raise Refusal(problem, function.__code__, line)
        if callable(value) and home.partition(".")[0] in _LIBRARIES:
            outside[path] = value
        elif isinstance(value, FunctionType):
            if value in (*callers, function):
                raise Refusal(f"{name} calls itself. Use a loop", function.__code__, line)
            outside[path] = read(value, (*callers, function))
        else:
            try:
                outside[path] = _constant(value)
            except (TypeError, ValueError):
                problem = f"{name} is not a number, a list of numbers or a plain function"
                raise Refusal(problem, function.__code__, line) from None
    return Source(function, outside)


def key(value: Any) -> Hashable:
    """Equal for two sources only if they would compile to the same thing."""
    if isinstance(value, Source):
        function = value.function
        defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        return function.__code__, key(defaults), key(tuple(value.outside.items()))
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *map(key, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value if callable(value) else f"{type(value).__name__} {value!r}"


def functions(source: Source) -> Iterator[FunctionType]:
    """The function, and all of the user's that it calls."""
    yield source.function
    for value in source.outside.values():
        if isinstance(value, Source):
            yield from functions(value)


def jitted(source: Source) -> Any:
    """A copy for numba, with every index checked, that sees only the values in `source`."""
    names: dict[str, Any] = {}
    for path, value in source.outside.items():
        table = names
        for module in path[:-1]:
            table = vars(table.setdefault(module, ModuleType(module)))
        table[path[-1]] = jitted(value) if isinstance(value, Source) else value
    old = source.function
    cells = tuple(CellType(names.get(name)) for name in old.__code__.co_freevars)
    new = FunctionType(
        old.__code__, names | {"__name__": __name__}, old.__name__, old.__defaults__, cells
    )
    return numba.njit(boundscheck=True, **ONLY_FOR_COMPILED_CALLERS)(new)
