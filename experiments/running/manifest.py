"""``manifest.json``: what a folder of results holds, and what made it."""

import json
import platform
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from mimicry_abm import __version__
from mimicry_abm.experiments.files import write_bytes
from mimicry_abm.experiments.running.own_code import UNVERIFIABLE
from mimicry_abm.experiments.study.keys import dotted, leaves
from mimicry_abm.experiments.study.schema import REPORT_KEYS
from mimicry_abm.meanfield.errors import InputError

FORMAT = 3
NAME = "manifest.json"

_NO_PART_OF_A_RUN = ("replicates", "points", "ranges", *REPORT_KEYS)
_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "pandas", "pyarrow", "mesa")


def _versions() -> dict[str, str]:
    found = {"mimicry-abm": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def as_stored(contents: dict[str, Any]) -> dict[str, Any]:
    """The contents as `read` would give them back."""
    return json.loads(json.dumps(contents, default=_plain))


def without_report_keys(contents: dict[str, Any]) -> dict[str, Any]:
    """The contents without the study's title, labels and other keys that change no run."""
    if not contents.get("study"):
        return contents
    study = {key: value for key, value in contents["study"].items() if key not in REPORT_KEYS}
    return contents | {"study": study}


def write(folder: Path, **contents: Any) -> None:
    manifest = {"format_version": FORMAT, "versions": _versions(), **contents}
    text = json.dumps(manifest, indent=1, ensure_ascii=False, default=_plain)
    write_bytes(folder / NAME, text.encode() + b"\n")


def _from_format_1(manifest: dict[str, Any]) -> None:
    """Format 1 had only one reading of Merilaita & Kaitala's map, which is not the default."""
    study = manifest.get("study")
    if study and study.get("system") == "merilaita-kaitala":
        study["extra_predation"] = "inside"


def _from_format_2(manifest: dict[str, Any]) -> None:
    """Format 2 recorded no values of a class's parameters, and format 1 not even their names."""
    if lone := manifest.get("predator_class"):
        manifest.setdefault("predator_classes", {"": {"description": lone, "parameters": []}})
    for own in manifest.get("predator_classes", {}).values():
        own["values"] = {name: [] for name in own["parameters"]}


def read(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, or None if it has none."""
    path = folder / NAME
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not from mimicry-abm. Restore it, or choose another folder."
        ) from None
    if newer:
        raise InputError(
            f"{folder} has format version {manifest['format_version']}, which is newer than the "
            f"{FORMAT} that mimicry-abm {__version__} reads. Upgrade mimicry-abm to open it."
        )
    if manifest["format_version"] == 1:
        _from_format_1(manifest)
    if manifest["format_version"] <= 2:
        _from_format_2(manifest)
    return manifest


def _has_locks(folder: Path) -> bool:
    """Whether its file system can lock a file. Some network file systems cannot."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer in `folder`. The system frees the lock however the process ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if _has_locks(folder):
            lock.acquire()
        else:
            warnings.warn(
                f"The file system of {folder} has no locks. Make sure that no other process "
                "writes to this folder at the same time.",
                stacklevel=1,
            )
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot write results to {folder}: {error.strerror}. Choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def refuse_overwriting(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds {name}, which would be overwritten. Choose another "
                "folder, or delete this one."
            )


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    """The first thing that makes the study `new` more than an extension of `old`, if any."""
    theirs, ours = (dict(leaves(study)) for study in (old, new))
    for path in sorted({**theirs, **ours}, key=lambda path: path != ("system",)):
        there, here = theirs.get(path), ours.get(path)
        if path[0] == "sweep" and len(path) > 1 and there and here:
            if dropped := [value for value in there if value not in here]:
                return f"it has {path[1]} = {dropped[0]}, which this sweep leaves out"
        elif path[0] not in _NO_PART_OF_A_RUN and there != here and path != ("sweep",):
            there, here = ("not set" if value is None else value for value in (there, here))
            return f"{dotted(path)} is {there!s:.60} there and {here!s:.60} here"
    return ""


def _same_command(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return old.get("question") == new.get("question") and ("keys" in old) == ("keys" in new)


def _other_code(old: dict[str, Any], new: dict[str, Any]) -> str:
    """How the code that made the folder of `old` differs from this, if it does."""
    if (version := old["versions"]["mimicry-abm"]) != __version__:
        return f"mimicry-abm {version} made it, and runs of two versions are not mixed"
    if old.get("code") != new["code"]:
        return "other simulation code made it, and runs of two models are not mixed"
    return ""


def _other_work(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Why the work of the manifest `new` cannot use the folder of `old`, if it cannot."""
    if not _same_command(old, new):
        return f"it holds the results of another command ({old.get('question', 'mimicry run')})"
    for name in (new["predator_class"], *new.get("options", {}).values()):
        if UNVERIFIABLE in str(name):
            return f"the predator class {name} may not be the one that made it"
    if (there := old["predator_class"]) != (here := new["predator_class"]):
        return f"its predator class is {there}, and this one is {here}"
    if "point_names" in new:
        same_keys = set(old["keys"]) == set(new["keys"])
        if same_keys and set(old["point_names"]) <= set(new["point_names"]):
            return ""
        return _difference(old["study"], new["study"]) or "it has points that this study leaves out"
    old, new = without_report_keys(old), without_report_keys(new)
    for part in ("study", "options"):
        theirs, ours = (dict(leaves(contents[part] or {})) for contents in (old, new))
        for path in {**theirs, **ours}:
            if (there := theirs.get(path, "not set")) != (here := ours.get(path, "not set")):
                return f"{dotted(path)} is {there!s:.60} there and {here!s:.60} here"
        if list(theirs) != list(ours):  # stored results are found by the order of the points
            return "it has the same keys in another order"
    return ""


def refuse_other_work(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    if _same_command(old, new) and (reason := _other_code(old, new)):
        raise InputError(
            f"{folder} cannot be resumed or extended: {reason}. Its results are unchanged, and can "
            "still be read. Choose another folder to run afresh."
        )
    if reason := _other_work(old, new):
        kind = "question" if "question" in new else "study"
        growth = " A stored study can only gain replicates and points." * (kind == "study")
        raise InputError(
            f"{folder} holds a different {kind}: {reason}. Choose another folder, or delete this "
            f"one.{growth}"
        )
