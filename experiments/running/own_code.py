"""Send a user's predator class to other processes as it is now, and tell when it has changed.

Pickle sends an importable class by name, so a worker would read it afresh from its file. Here all
the user's own code goes by value: classes, functions and modules, with the attributes, globals,
closures and defaults that they reach. Installed libraries go by name. The digest is taken over the
same objects, in a form that is the same in every process.
"""

import dis
import functools
import hashlib
import io
import os
import re
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from mimicry_abm.experiments.running import generators

#: In the description of a class whose changes cannot be detected.
UNVERIFIABLE = "cannot be checked for changes"

_FINDS_BY_NAME = {"globals", "eval", "exec", "__import__", "import_module"}
_READS_OUTSIDE = re.compile(
    r"open|input|environ|getenv|argv|load|loadtxt|genfromtxt|fromfile|read(lines?)?"
    r"|read_(text|bytes|csv|table|excel|json|parquet|pickle)"
)
# Python and cloudpickle keep these for themselves. They vary between processes and machines.
_BOOKKEEPING = {
    *("__file__", "__path__", "__package__", "__module__", "__firstlineno__", "__doc__"),
    *("__slotnames__", "__annotations__", "_cloudpickle_submodules"),
}
_CACHED_FUNCTION = type(functools.cache(len))
_registry_in_use = threading.RLock()  # cloudpickle has one for all the threads of a worker


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


@functools.cache
def _is_library(package: str) -> bool:
    """Whether a top-level package is this one, a part of Python, or installed."""
    if package == "mimicry_abm" or package in sys.builtin_module_names:
        return True
    if module := sys.modules.get(package):
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    else:
        spec = find_spec(package) if package.isidentifier() else None
        places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    place = Path(next(filter(None, places), ""))
    installed = {"site-packages", "dist-packages"} & set(place.parts)
    python = (sysconfig.get_path("stdlib"), os.path.join(sys.base_prefix, "DLLs"))
    return package != "__main__" and (bool(installed) or any(map(place.is_relative_to, python)))


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._with_predators: set[str] = set()  # these are the user's own, even if installed
        self.generators: list[Any] = []  # those met so far, apart from the global ones

    def is_own(self, module: str | None) -> bool:
        package = (module or "builtins").partition(".")[0]
        return package in self._with_predators or not _is_library(package)

    def wrote(self, item: Any) -> bool:
        """Whether this is a function of the user's, whatever name a decorator has given it."""
        return isinstance(item, FunctionType) and self.is_own(item.__globals__.get("__name__", ""))

    def _check_class(self, item: type) -> None:
        """Note the package of a predator class, and refuse a change made to our base class."""
        ours = [base for base in item.__mro__ if base.__module__.startswith("mimicry_abm.abm.")]
        if not ours or item in ours:
            return
        self._with_predators.add(item.__module__.partition(".")[0])
        for name, value in vars(ours[-1]).items():
            if self.wrote(value) or not (name.startswith("_") or hasattr(value, "__get__")):
                raise ValueError(f"{ours[-1].__name__}.{name} was set outside a subclass")

    def _check_function(self, function: FunctionType) -> None:
        """Refuse a function that reaches the user's code by a way that cannot be followed."""
        for step in _instructions(function.__code__) if self.wrote(function) else ():
            if step.opname == "IMPORT_NAME" and (not step.argval or self.is_own(step.argval)):
                raise ValueError(f"{function.__name__} imports {step.argval} only as it runs")
            if step.opname == "LOAD_GLOBAL" and step.argval in _FINDS_BY_NAME:
                raise ValueError(f"{function.__name__} uses {step.argval}")

    def reducer_override(self, item: Any) -> Any:
        if generators.is_generator(item):
            if item in generators.GLOBAL:
                return generators.global_generator, (generators.GLOBAL.index(item),)
            self.generators.append(item)
        if isinstance(item, ModuleType) and self.is_own(item.__name__):
            names = {key: value for key, value in vars(item).items() if not key.startswith("__")}
            return ModuleType, (item.__name__,), names
        if isinstance(item, functools.cached_property):  # which holds a lock in Python 3.11
            return type(item), (item.func,), {"attrname": item.attrname}
        if isinstance(item, _CACHED_FUNCTION) and self.is_own(item.__module__):
            return _cached, (item.__wrapped__, item.cache_parameters())
        if not isinstance(item, type | FunctionType):
            return NotImplemented
        if isinstance(item, FunctionType):
            self._check_function(item)
        else:
            self._check_class(item)
        own = self.is_own(item.__module__)
        with _registry_in_use:
            reduced = self._by_value(item) if own else super().reducer_override(item)
        if isinstance(item, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Without cloudpickle's tracking number, a worker builds the class anew. With it, the
            # worker would update the class of an earlier study, and keep any deleted attribute.
            make, arguments, *rest = reduced
            return make, (*arguments[:-2], None, arguments[-1]), *rest
        return reduced

    def _by_value(self, item: Any) -> Any:
        module = sys.modules.get(item.__module__)
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return super().reducer_override(item)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(item)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def dumps(item: Any) -> bytes:
    """A pickle of `item` that carries the user's own code as it is now."""
    file = io.BytesIO()
    _Pickler(file).dump(item)
    return file.getvalue()


class _GeneratorFinder(_Pickler):
    """Goes on past code that could not be sent to a worker, since it still runs here."""

    def _check_function(self, function: FunctionType) -> None:
        pass


def own_generators(predator_class: type) -> list[Any]:
    """The user's own random generators that the class reaches, in the same order everywhere."""
    finder = _GeneratorFinder(io.BytesIO())
    with suppress(Exception):  # a class that cannot be pickled is never copied or resumed
        finder.dump(predator_class)
    return finder.generators


def _library_name(module: str | None, name: str) -> tuple[str, ...]:
    package = (module or "builtins").partition(".")[0]
    ours = package == "mimicry_abm"  # whose code is checked apart
    return package, name, "" if ours else str(getattr(sys.modules.get(package), "__version__", ""))


def _parts(item: Any, pickler: _Pickler) -> Any:
    """What an object that is no plain container is made of, as pickle would take it apart."""
    if isinstance(item, CodeType):  # without its file and line numbers
        arguments = item.co_argcount, item.co_kwonlyargcount, item.co_flags, item.co_varnames
        return item.co_code, item.co_consts, item.co_names, item.co_exceptiontable, arguments
    if pickler.wrote(item):
        for step in _instructions(item.__code__):
            named = step.opname in ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD")
            if named and _READS_OUTSIDE.fullmatch(step.argval):
                raise ValueError(f"{item.__name__} uses {step.argval}, so may read outside Python")
    if type(item).__module__.startswith("numba.") and hasattr(item, "py_func"):
        return item.py_func  # its pickle holds a random number
    if generators.is_generator(item):  # whose state does not count, since each run seeds it
        return "global" if item in generators.GLOBAL else type(item)
    reduced = pickler.reducer_override(item)
    if reduced is NotImplemented:
        if isinstance(item, ModuleType):
            return _library_name(item.__name__, item.__name__)
        if isinstance(item, type | FunctionType):
            return _library_name(item.__module__, f"{item.__module__}.{item.__qualname__}")
        reducer = pickler.dispatch_table.get(type(item))
        reduced = reducer(item) if reducer else item.__reduce_ex__(4)
    if isinstance(reduced, str):
        if pickler.is_own(module := getattr(item, "__module__", None)):
            raise ValueError(f"the code of {reduced} cannot be read")
        return _library_name(module, f"{module}.{reduced}")
    return tuple(list(part) if isinstance(part, Iterator) else part for part in reduced)


def _digest(item: Any, pickler: _Pickler, seen: dict[int, tuple[int, Any]]) -> bytes:
    kind = type(item)
    if item is None or item is ... or kind in (bool, int, float, complex, str):
        parts = [repr(item).encode()]
    elif kind in (bytes, bytearray):
        parts = [item]
    elif kind is tuple:
        parts = [_digest(part, pickler, seen) for part in item]
    elif kind in (set, frozenset):  # whose order differs between processes
        parts = sorted(_digest(part, pickler, dict(seen)) for part in item)
    elif id(item) in seen:
        parts = [b"seen %d" % seen[id(item)][0]]
    else:
        seen[id(item)] = len(seen), item  # kept alive, so that its id is not used again
        if kind is dict:
            inside = tuple(pair for pair in item.items() if pair[0] not in _BOOKKEEPING)
        else:
            inside = tuple(item) if kind is list else _parts(item, pickler)
        parts = [_digest(inside, pickler, seen)]
    return hashlib.sha256(b" ".join([kind.__name__.encode(), *parts])).digest()


def describe(predator_class: type) -> str:
    """The class's name, with a digest of all that it depends on or the reason that it has none."""
    try:
        detail = "source " + _digest(predator_class, _Pickler(io.BytesIO()), {}).hex()[:16]
    except Exception as error:  # a user's object may refuse to be pickled with any error
        detail = f"{UNVERIFIABLE}: {error}"
    return f"{predator_class.__qualname__} ({detail})"
