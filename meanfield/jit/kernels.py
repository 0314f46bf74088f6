"""How functions are compiled, and where the machine code is cached.

Numba checks only a function's own file before it reuses cached code, so it would miss a change
to the foraging rule inside an engine. The cache folder is therefore named after a digest of the
kernel's file and all that it imports. It lies in the user's cache, so the install may be read-only.

In compiled code a square is written ``x ** 2.0``. With a whole exponent, numba compiles a loop.
"""

import ast
import gc
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from mimicry_abm.meanfield.jit.steps import NO_RUNTIME, OPTIONS, register_step, succeeds

Function = TypeVar("Function", bound=Callable[..., Any])

#: One row, or an array of rows, of a NumPy record type. Fields are attributes in compiled code.
Record = Any
Records = Any
#: A position in an array. Compiled code keeps it unsigned where it can, to skip a sign test.
Index = Any


def _is_ours(module: str) -> bool:
    return module.startswith("mimicry_abm.") and module in sys.modules


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def _imported_by(module: str) -> set[str]:
    """The package's modules that `module` imports at its top, whole or for their names."""
    names = set()
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            parent = resolve_name(
                "." * statement.level + (statement.module or ""), sys.modules[module].__package__
            )
            names |= {parent, *(f"{parent}.{alias.name}" for alias in statement.names)}
    return set(filter(_is_ours, names))


@cache
def _cache_folder(module: str) -> str | None:
    """A writable folder for the kernels of one module, or None if there is none."""
    reached, queue = {module}, [module]
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("mimicry-abm")
    try:
        while queue:
            new = _imported_by(queue.pop()) - reached
            reached |= new
            queue += new
        sources = b"".join(map(_source, sorted(reached)))
        for file in sorted(Path(__file__).parent.glob("[a-z]*.py")):  # some load only to compile
            sources += file.read_bytes()
        digest = hashlib.sha256(numba.__version__.encode() + sources).hexdigest()
        folder = Path(root, digest[:16]).expanduser().absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def _forgive_damage(dispatcher: Any) -> bool:
    """Make damaged files in the cache, or a full disk, cost only the time to compile again."""
    store = dispatcher._cache
    load, save, flush = store.load_overload, store.save_overload, store.flush

    def load_if_intact(*arguments: Any, **keywords: Any) -> Any:
        try:
            return load(*arguments, **keywords)
        except Exception:  # a truncated pickle can raise almost anything
            with suppress(Exception):
                flush()
            return None

    def save_if_possible(*arguments: Any, **keywords: Any) -> None:
        with suppress(Exception):
            save(*arguments, **keywords)

    store.load_overload, store.save_overload = load_if_intact, save_if_possible
    return True


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes very many objects, which the garbage collector would search many times."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.freeze()  # these two move them to the oldest generation, which is seldom searched
            gc.unfreeze()
            gc.enable()


def _compile(function: Function, options: dict[str, Any]) -> Function:
    if _is_ours(function.__module__) and (folder := _cache_folder(function.__module__)):
        config: Any = numba.config
        # Numba reads this setting when it makes a cache; other libraries keep their own.
        previous, config.CACHE_DIR = getattr(config, "CACHE_DIR", ""), folder
        try:
            dispatcher: Any = numba.njit(nogil=True, cache=True, **options)(function)
        finally:
            config.CACHE_DIR = previous
        # In any other folder the code could be stale.
        if succeeds(lambda: Path(dispatcher.stats.cache_path).is_relative_to(folder)):
            succeeds(lambda: _forgive_damage(dispatcher))
            dispatcher.compile = _collector_paused()(dispatcher.compile)
            return cast(Function, dispatcher)
    return cast(Function, numba.njit(nogil=True, **options)(function))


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
