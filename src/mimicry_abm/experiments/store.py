"""The folder of a study's results, which is written a chunk at a time.

``chunks/`` has a Parquet file of run statistics for each finished task, and is the record of what
is done. Every file is named by the digest of its bytes, and a chunk lists its files in
``trajectories/`` and ``individuals/``. Those are written first. A chunk that is damaged, or that
lists a damaged file, counts as not done.
"""

import hashlib
import inspect
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mimicry_abm import __version__
from mimicry_abm.experiments import manifest
from mimicry_abm.experiments.chunks import Chunk, parquet
from mimicry_abm.experiments.files import PARTIAL, write_bytes
from mimicry_abm.experiments.keys import dotted, leaves
from mimicry_abm.experiments.study import Study
from mimicry_abm.experiments.tasks import Indices
from mimicry_abm.meanfield.errors import InputError

_FOLDERS = ("chunks", "trajectories", "individuals")
DERIVED = ("runs.csv", "summary.csv", "report.html", "figures")
_OURS = re.compile(rf"({re.escape(PARTIAL)})?[0-9a-f]{{32}}\.parquet")


class Stored(NamedTuple):
    """An intact chunk: its file, its runs, and its other files by folder."""

    path: Path
    runs: pa.Table
    files: dict[str, Path]


def _file_name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32] + ".parquet"


def intact_bytes(path: Path) -> bytes | None:
    """The contents of one of the store's files, or None if it is damaged or gone."""
    with suppress(FileNotFoundError):
        if _file_name(data := path.read_bytes()) == path.name:
            return data
    return None


def read_parquet(data: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def matching_rows(data: bytes, label: dict[str, Any], below: int) -> pa.Table:
    """The rows of the point with this label, for replicates below a number."""
    table = read_parquet(data)
    keep = table["replicate"].to_numpy() < below
    for key, value in label.items():
        keep &= table[key].to_numpy(zero_copy_only=False) == value
    return table.filter(keep)


def add(folder: Path, chunk: Chunk) -> None:
    names = {kind: _file_name(data) for kind, data in chunk.files.items()}
    for kind, name in names.items():
        write_bytes(folder / kind / name, chunk.files[kind])
    data = parquet(chunk.runs.replace_schema_metadata({"files": json.dumps(names)}))
    write_bytes(folder / "chunks" / _file_name(data), data)


def _our_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.parquet") if _OURS.fullmatch(path.name))


def intact_chunks(folder: Path) -> Iterator[Stored]:
    for path in _our_files(folder / "chunks"):
        if data := intact_bytes(path):
            runs = read_parquet(data)
            names = json.loads(runs.schema.metadata[b"files"])
            files = {kind: folder / kind / Path(name).name for kind, name in names.items()}
            yield Stored(path, runs.replace_schema_metadata(), files)


def _describe(predator_class: type | None) -> str | None:
    """The class's name and, where its source can be read, a digest of that."""
    if predator_class is None:
        return None
    digest = hashlib.sha256()
    for owner in predator_class.__mro__:
        if owner.__module__.partition(".")[0] not in ("mimicry_abm", "mesa", "builtins", "typing"):
            for name, member in sorted(vars(owner).items()):
                if isinstance(member, int | float | str) and not name.startswith("__"):
                    digest.update(f"{name}={member!r}".encode())
                with suppress(OSError, TypeError):
                    digest.update(inspect.getsource(member).encode())
    return f"{predator_class.__qualname__} (source {digest.hexdigest()[:8]})"


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    """The first thing that makes `new` more than an extension of `old`."""
    theirs, ours = (dict(leaves(study)) for study in (old, new))
    for path in sorted({**theirs, **ours}, key=lambda path: path != ("system",)):
        there, here = theirs.get(path), ours.get(path)
        if path[0] == "sweep" and len(path) > 1 and there and here:
            if dropped := [value for value in there if value not in here]:
                return f"it has {path[1]} = {dropped[0]}, which this sweep leaves out"
        elif path[0] not in ("replicates", "points") and there != here and path != ("sweep",):
            there, here = ("not set" if value is None else value for value in (there, here))
            return f"{dotted(path)} is {there!s:.60} there and {here!s:.60} here"
    return "it has points that this study leaves out"


def _check_same_study(folder: Path, old: dict[str, Any], study: Study, predator: Any) -> None:
    reason = ""
    if "point_names" not in old:
        reason = "it holds the results of another command"
    elif (version := old["versions"]["mimicry-abm"]) != __version__:
        reason = f"mimicry-abm {version} made it, and runs of two versions are not mixed"
    elif old["predator_class"] != predator:
        reason = f"its predator class is {old['predator_class']}, and this one is {predator}"
    elif set(old["keys"]) != set(study.keys) or not (
        set(old["point_names"]) <= {point.name for point in study.points}
    ):
        reason = _difference(old["study"], study.to_dict())
    if reason:
        raise InputError(
            f"{folder} holds a different study: {reason}. Choose another folder, or delete this "
            "one. A stored study can only gain replicates and points."
        )


def _replicates_by_point(chunks: list[Stored]) -> dict[str, Indices]:
    found: dict[str, list[Indices]] = {}
    for chunk in chunks:
        names = chunk.runs["point"].to_numpy(zero_copy_only=False)
        replicates = chunk.runs["replicate"].to_numpy()
        for name in set(names):
            found.setdefault(name, []).append(replicates[names == name])
    return {name: np.concatenate(parts) for name, parts in found.items()}


def survey(
    folder: Path, study: Study, predator_class: type | None
) -> tuple[list[Stored], dict[str, Indices]]:
    """The chunks that `study` can keep, and the replicates that they hold for each point.

    Chunks with a failed run are not kept, so that it is tried again. Nothing is changed.
    """
    old = manifest.read(folder)
    if old is None:
        manifest.refuse_overwriting(folder, [*_FOLDERS, *DERIVED])
        return [], {}
    _check_same_study(folder, old, study, _describe(predator_class))
    chunks = list(intact_chunks(folder))
    most = max((chunk.runs["replicate"].to_numpy().max() + 1 for chunk in chunks), default=0)
    if most > study.points[0].settings.replicates:
        raise InputError(
            f"{folder} already holds {most} replicates, which is more than this study asks for. "
            f"Set replicates to at least {most}, or choose another folder."
        )
    whole = [chunk for chunk in chunks if all(map(intact_bytes, chunk.files.values()))]
    files = [path for path in _our_files(folder / "chunks") if not path.name.startswith(PARTIAL)]
    if damaged := len(files) - len(whole):
        warnings.warn(
            f"Damaged chunks in {folder}: {damaged}. Their runs are redone.", stacklevel=3
        )
    kept = [chunk for chunk in whole if "failed" not in chunk.runs["status"].unique().to_pylist()]
    return kept, _replicates_by_point(kept)


def prepare(folder: Path, study: Study, predator_class: type | None) -> dict[str, Indices]:
    """Make a locked folder ready for `study`, and return the replicates that it already holds."""
    kept, stored = survey(folder, study, predator_class)
    wanted = {path for chunk in kept for path in (chunk.path, *chunk.files.values())}
    for kind in _FOLDERS:
        for path in _our_files(folder / kind):
            if path not in wanted:
                path.unlink()
    manifest.write(
        folder,
        study=study.to_dict(),
        predator_class=_describe(predator_class),
        keys=study.keys,
        point_names=[point.name for point in study.points],
    )
    return stored
