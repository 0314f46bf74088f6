"""Where machine code is kept, so that it is never stale, mixed up or used when damaged.

Numba checks only a function's own file before it reuses cached code, so it would miss a change
to the foraging rule inside an engine. The cache folder is therefore named after a digest of the
kernel's file and all that it imports. It lies in the user's cache, so the install may be read-only.

Numba also writes its index apart from the code, so two processes can leave one pointing to the
other's code, and it runs damaged code unchecked. So numba is given a temporary folder of its own.
What it writes there is kept as one ZIP archive, which has checksums and is replaced in one step.
This needs no lock, which a cluster's file system may lack.
"""

import ast
import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numba
import platformdirs

from mimicry_abm.meanfield.jit import switches

Compile = Callable[[Any], Any]


def _is_ours(module: str) -> bool:
    return module.startswith("mimicry_abm.") and module in sys.modules


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def _imported_by(module: str) -> set[str]:
    """The package's modules that `module` imports at its top, whole or for their names.

    A module that imports others with `importlib` lists them in its ``IMPORTED_BY_NAME``.
    """
    names = set(getattr(sys.modules[module], "IMPORTED_BY_NAME", ()))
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
def folder_of(module: str) -> Path | None:
    """A writable folder for the kernels of one module, or None if there is none."""
    if not _is_ours(module):
        return None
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
    return folder


def _archive_of(function: Any, signature: Any) -> Path | None:
    """Numba checks its own key in what it finds there, so a shared name does no harm."""
    if (folder := folder_of(function.__module__)) is None:
        return None
    code = function.__code__
    key = code.co_filename, code.co_firstlineno, str(signature), sys.version, switches.in_force()
    return folder / f"{code.co_name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.zip"


def _cache_in(folder: str, dispatcher: Any) -> Path | None:
    """Have numba cache this kernel under `folder`, if it will, and return the exact place."""
    config: Any = numba.config
    # Numba reads this setting when it makes a cache; other libraries keep their own.
    previous, config.CACHE_DIR = getattr(config, "CACHE_DIR", ""), folder
    try:
        trial: Any = numba.njit(cache=True)(dispatcher.py_func)
        if not Path(trial.stats.cache_path).is_relative_to(folder):  # where it could be stale
            return None
        dispatcher.enable_caching()
        return Path(dispatcher.stats.cache_path)
    finally:
        config.CACHE_DIR = previous


def _files_in(place: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in place.iterdir()}


def _empty(place: Path) -> None:
    for file in place.iterdir():
        file.unlink()


def _unpack(archive: Path, place: Path) -> dict[str, bytes]:
    """Put all the archive's files in `place` and return them, or none if any is damaged."""
    try:
        with ZipFile(archive) as opened:
            opened.extractall(place)
        return _files_in(place)
    except Exception:  # a damaged archive can raise almost anything
        _empty(place)
        return {}


def _pack(files: dict[str, bytes], archive: Path) -> None:
    partial = archive.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        with ZipFile(partial, "w") as opened:
            for name, contents in files.items():
                opened.writestr(name, contents)
        partial.replace(archive)
    finally:
        partial.unlink(missing_ok=True)


def _through(archive: Path, place: Path, dispatcher: Any, signature: Any, make: Compile) -> Any:
    found = _unpack(archive, place)
    try:
        compiled = make(signature)
    except Exception:
        if signature in dispatcher.signatures:  # it is compiled, and only could not be saved
            return make(signature)
        if not found:
            raise
        _empty(place)  # the archive is whole, but this process may be unable to load it
        compiled = make(signature)
    with suppress(OSError):  # a full disk costs only the time to compile again
        files = _files_in(place)
        # Numba reads its variables again as it compiles, so they may have changed.
        if files != found and archive == _archive_of(dispatcher.py_func, signature):
            _pack(files, archive)
    return compiled


def load_or_compile(dispatcher: Any, signature: Any, make: Compile) -> Any:
    """Call `make`, numba's own ``compile``, so that it finds any cached code and keeps any new."""
    with ExitStack() as cleanup:
        archive, place = _archive_of(dispatcher.py_func, signature), None
        if archive:
            with suppress(Exception):  # with no temporary folder, or a numba that has changed
                temporary = tempfile.TemporaryDirectory("-mimicry", ignore_cleanup_errors=True)
                place = _cache_in(cleanup.enter_context(temporary), dispatcher)
        if archive and place:
            return _through(archive, place, dispatcher, signature, make)
        return make(signature)
