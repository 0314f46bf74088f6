"""Compile a rule's methods into one function with an address.

In compiled code `self` is a NumPy record, with a field for each part of the state and each
parameter. The values of the parameters are data, so a sweep or a fit compiles only once.
"""

import math
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np

from mimicry_abm.abm.compiled.own import sources
from mimicry_abm.abm.compiled.own.refusals import UNDECLARED, Refusal, from_numba
from mimicry_abm.abm.compiled.own.sources import Source
from mimicry_abm.abm.own.declarations import declared_parameters, declared_state
from mimicry_abm.abm.own.rule import PreyMet, Rule, state_of
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.jit.addresses import SIGNATURE
from mimicry_abm.meanfield.system import Floats

STEPS = ("chance", "learn", "fade")
CHANCE, LEARN, FADE = range(len(STEPS))
# The columns of a prey's row. Its resemblance to each prey fills the last ones.
INDEX, K, IN_COMPLEX, VALUE, HANDLING, PALATABILITY, DENSITY, RESEMBLANCE = range(8)

_RESEMBLANCE = numba.types.Array(numba.float64, 1, "C", readonly=True)
_NUMBER, _TRUTH = numba.float64, numba.boolean
_PREY = numba.types.NamedTuple(
    [numba.int64, _NUMBER, _TRUTH, _NUMBER, _NUMBER, _NUMBER, _NUMBER, _RESEMBLANCE], PreyMet
)

_UNCHECKED = ("flat", "itemset", "ctypes", "as_strided")  # NumPy's ways past a check of bounds

_compiled: dict[Hashable, Any] = {}  # kept for good, since a running kernel may hold the address
_lock = threading.Lock()


def as_row(prey: PreyMet) -> Floats:
    return np.hstack(prey)


def from_row(row: Floats) -> PreyMet:
    resemblance = row[RESEMBLANCE:]
    resemblance.flags.writeable = False
    index, k, in_complex, *numbers = row[:RESEMBLANCE].tolist()
    return PreyMet._make([int(index), k, in_complex > 0, *numbers, resemblance])


def layout_of(rule: Rule) -> np.dtype:
    """The fields of `self`. The state comes first, as in `state_of`."""
    state = [(name, "f8", np.shape(getattr(rule, name))) for name in declared_state(type(rule))]
    parameters = [
        (name, np.asarray(getattr(rule, name)).dtype) for name in declared_parameters(type(rule))
    ]
    return np.dtype([*state, *parameters, ("(end)", "f8")], align=True)  # whole floats, and not 0


def _check_attributes(source: Source, rule: Rule) -> None:
    """Compiled code would take these in silence, and then differ from plain Python."""
    for function in sources.functions(source):
        for step in sources.instructions(function.__code__):
            read = step.opname in ("LOAD_ATTR", "LOAD_METHOD") and not hasattr(rule, step.argval)
            if read and step.argval in _UNCHECKED:
                problem = f"an index through {step.argval} cannot be checked. Use a plain index"
            elif step.opname != "STORE_ATTR":
                continue
            elif step.argval not in declared_state(type(rule)):
                problem = f"{step.argval} is not in `state`, and so cannot be changed"
            elif np.ndim(getattr(rule, step.argval)):
                problem = f"{step.argval} has a number for each prey. Change them in a loop"
            else:
                continue
            raise Refusal(problem, function.__code__, sources.line_of(step))


def _compile_method(source: Source, signature: Any) -> Any:
    method = sources.jitted(source)
    try:
        method.compile(signature)
    except Exception as error:  # numba raises many kinds
        for function in sources.functions(source) if isinstance(error, KeyError) else ():
            for step in sources.instructions(function.__code__):  # it gives only the field's name
                if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and (step.argval,) == error.args:
                    problem = UNDECLARED.format(step.argval)
                    raise Refusal(problem, function.__code__, sources.line_of(step)) from None
        raise from_numba(error, list(sources.functions(source))) from None
    return method


def _one_function(methods: list[Any], layout: np.dtype, width: int, species: int) -> Any:
    """It returns the chance, or else 0. If a method fails it returns NaN, and changes no state."""
    chance, learn, fade = methods
    fixed = _RESEMBLANCE(numba.float64[::1])
    read_only = numba.njit(fixed, **sources.ONLY_FOR_COMPILED_CALLERS)(lambda row: row)

    def call(step: int, held: Any, attributes: Any, shown: Any, x: float, y: float) -> float:
        state = numba.carray(held, width, np.float64)
        copied = numba.carray(attributes, width, np.float64)
        for i in range(width):
            copied[i] = state[i]
        rule = numba.carray(attributes, 1, layout)[0]
        row = numba.carray(shown, RESEMBLANCE + species, np.float64)
        prey = PreyMet(
            int(row[INDEX]),
            row[K],
            row[IN_COMPLEX] > 0,
            row[VALUE],
            row[HANDLING],
            row[PALATABILITY],
            row[DENSITY],
            read_only(row[RESEMBLANCE:]),
        )
        result = 0.0
        try:
            if step == CHANCE:
                result = chance(rule, prey)
            elif step == LEARN:
                learn(rule, prey, x > 0, y > 0)
            else:
                fade(rule, x)
        except Exception:
            result = math.nan
        for i in range(width):
            if math.isnan(copied[i]) or (step == CHANCE and copied[i] != state[i]):
                result = math.nan
        if step != CHANCE and not math.isnan(result):
            for i in range(width):
                state[i] = copied[i]
        return result

    return numba.cfunc(SIGNATURE)(call)


@contextmanager
def _refusing(rule_class: type, step: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(
            f"{rule_class.__name__}.{step} cannot be compiled, at {refusal}. With "
            'engine = "mesa" the same class runs as plain Python, though far more slowly, and not '
            "in the arena, splitting or a fit."
        ) from None


def _compile(rule: Rule, read: dict[str, Source], layout: np.dtype, species: int) -> Any:
    if getattr(numba.config, "BOUNDSCHECK", None) == 0:
        raise InputError(
            "NUMBA_BOUNDSCHECK=0 would let a wrong index in a rule corrupt memory. Unset it."
        )
    record = numba.from_dtype(layout)
    signatures = {
        "chance": _NUMBER(record, _PREY),
        "learn": (record, _PREY, _TRUTH, _TRUTH),
        "fade": (record, _NUMBER),
    }
    methods = []
    for step, source in read.items():
        with _refusing(type(rule), step):
            _check_attributes(source, rule)
            methods.append(_compile_method(source, signatures[step]))
    return _one_function(methods, layout, len(state_of(rule)), species)


def attributes_of(rule: Rule) -> Floats:
    """The memory of a compiled `self` with this rule's parameters."""
    record = np.zeros(1, layout_of(rule))
    for name in declared_parameters(type(rule)):
        record[name] = getattr(rule, name)
    return record.view(np.float64)


def _read(rule_class: type) -> dict[str, Source]:
    read = {}
    for step in STEPS:
        with _refusing(rule_class, step):
            read[step] = sources.read(getattr(rule_class, step))
    return read


def names_read(rule_class: type) -> set[str]:
    """The attributes, of `self`, a prey or anything else, that the compiled methods read."""
    return {
        step.argval
        for source in _read(rule_class).values()
        for function in sources.functions(source)
        for step in sources.instructions(function.__code__)
        if step.opname == "LOAD_ATTR"
    }


def address_of(rule: Rule, species: int) -> int:
    """Compile the rule as it is now, unless this process has already."""
    read, layout = _read(type(rule)), layout_of(rule)
    key = layout, species, len(state_of(rule)), sources.key(tuple(read.values()))
    with _lock:
        if key not in _compiled:
            _compiled[key] = _compile(rule, read, layout, species)
    return _compiled[key].address
