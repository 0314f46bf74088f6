"""How functions are compiled, and where the machine code is cached.

Numba checks only a function's own file before it reuses cached code, so it would miss a change
to the foraging rule inside an engine. The cache folder is therefore named after a digest of the
kernel's file and all that it imports. It lies in the user's cache, so the install may be read-only.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from mimicry_abm.meanfield.linking import register_step

Function = TypeVar("Function", bound=Callable[..., Any])

#: One row, or an array of rows, of a NumPy record type. Fields are attributes in compiled code.
Record = Any
Records = Any
#: A position in an array. Compiled code keeps it unsigned where it can, to skip a sign test.
Index = Any

_PACKAGE = Path(__file__).parent.parent
# Without numba's runtime nothing is reference-counted, and nothing can allocate.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


_IMPORT = re.compile(r"^from mimicry_abm\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported_by(path: Path) -> set[Path]:
    """The package's files that `path` imports at its top, as modules or for their names."""
    found = set()
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        stem = _PACKAGE.joinpath(*module.split("."))
        found |= {stem.with_suffix(".py"), stem / "__init__.py"}
        found |= {stem / f"{name}.py" for name in re.findall(r"\w+", names)}
    return {file for file in found if file.is_file()}


def _reachable(path: Path) -> list[Path]:
    reached, queue = {path}, [path]
    while queue:
        new = _imported_by(queue.pop()) - reached
        reached |= new
        queue += new
    return sorted(reached)


@cache
def _cache_folder(source: Path) -> str | None:
    """A writable folder for the kernels of one file, or None if there is none."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in _reachable(source):
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("mimicry-abm")
    folder = Path(root, digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    source = Path(function.__code__.co_filename)
    folder = _cache_folder(source) if source.is_relative_to(_PACKAGE) and source.is_file() else None
    config: Any = numba.config
    # Numba reads this setting when it wraps a function; other libraries keep their own.
    previous, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        return cast(Function, numba.njit(cache=folder is not None, nogil=True, **options)(function))
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and cannot allocate."""
    return _compile(function, _OPTIONS)


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that makes arrays or takes a NumPy generator."""
    return _compile(function, {"error_model": "numpy"})


def inline(function: Function) -> Function:
    """A small step of a kernel, compiled into each of its callers."""
    register_step(function, always_inline=True)
    return function


def subroutine(function: Function) -> Function:
    """A larger or rarer step of a kernel, which the compiler may leave as a call."""
    register_step(function, always_inline=False)
    return function
