"""A folder of results, which is written a chunk at a time.

``chunks/`` holds Parquet files of run statistics, and is the record of what is done. Every file is
named by the digest of its bytes, and a chunk lists its files in ``trajectories/``, ``classes/``
and ``individuals/``. Those are written first. A chunk that is damaged, or that lists a damaged
file, counts as not done.
"""

import hashlib
import json
import re
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mimicry_abm.experiments.files import PARTIAL, write_bytes
from mimicry_abm.experiments.running import manifest, own_predator, tasks
from mimicry_abm.experiments.running.chunks import (
    Chunk,
    merged,
    parquet,
    read_parquet,
    rows_by_point,
)
from mimicry_abm.experiments.running.columns import common_schema, conformed
from mimicry_abm.experiments.running.tasks import Indices, Request
from mimicry_abm.experiments.study.identity import simulation_code
from mimicry_abm.experiments.study.study import Study
from mimicry_abm.meanfield.errors import InputError

_FOLDERS = ("chunks", "trajectories", "classes", "individuals")
DERIVED = ("runs.csv", "summary.csv", "contrasts.csv", "report.html", "figures")
_LARGE = 2**20  # bytes that are worth a file, however quickly they were made
_OURS = re.compile(rf"({re.escape(PARTIAL)})?[0-9a-f]{{32}}\.parquet")


class Stored(NamedTuple):
    """An intact chunk: its file, its replicates of each point, and its other files."""

    path: Path
    runs: dict[str, Indices]
    files: dict[str, Path]
    origin: str  # see `origin`
    failed: bool  # whether any of its runs did


def _file_name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32] + ".parquet"


def intact_bytes(path: Path) -> bytes | None:
    """The contents of one of the store's files, or None if it is damaged or gone."""
    with suppress(FileNotFoundError):
        if _file_name(data := path.read_bytes()) == path.name:
            return data
    return None


def matching_rows(data: bytes, label: dict[str, Any], below: int) -> pa.Table:
    """The rows of the point with this label, for replicates below a number."""
    table = read_parquet(data)
    keep = table["replicate"].to_numpy() < below
    for key, value in label.items():
        keep &= table[key].to_numpy(zero_copy_only=False) == value
    return table.filter(keep)


def origin(contents: dict[str, Any]) -> str:
    """What a manifest's chunks must share besides their points. Format 1 recorded none."""
    if "code" not in contents:
        return ""
    if "question" in contents:
        return hashlib.sha256(
            json.dumps(manifest.without_report_keys(contents)).encode()
        ).hexdigest()
    return json.dumps([contents["code"], contents["predator_class"], sorted(contents["keys"])])


def _add(folder: Path, chunk: Chunk, made_by: str) -> Stored:
    names = {kind: _file_name(data) for kind, data in chunk.files.items()}
    for kind, name in names.items():
        write_bytes(folder / kind / name, chunk.files[kind])
    metadata = {"files": json.dumps(names), "origin": made_by}
    data = parquet(runs := chunk.runs.replace_schema_metadata(metadata))
    write_bytes(path := folder / "chunks" / _file_name(data), data)
    return _described(path, runs)


def _described(path: Path, runs: pa.Table) -> Stored:
    metadata, numbers = runs.schema.metadata, runs["replicate"].to_numpy()
    names = json.loads(metadata[b"files"])
    return Stored(
        path,
        {name: numbers[rows] for name, rows in rows_by_point(runs).items()},
        {kind: path.parent.parent / kind / Path(name).name for kind, name in names.items()},
        metadata.get(b"origin", b"").decode(),
        "status" in runs.column_names and "failed" in runs["status"].unique().to_pylist(),
    )


def read_file(path: Path) -> bytes:
    if (data := intact_bytes(path)) is None:
        raise InputError(f"{path} is damaged or gone. Run the study again to recompute it.")
    return data


def _read(chunk: Stored) -> Chunk:
    files = {kind: read_file(path) for kind, path in chunk.files.items()}
    return Chunk(read_parquet(read_file(chunk.path)), files)


def _our_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.parquet") if _OURS.fullmatch(path.name))


def intact_chunks(folder: Path) -> list[Stored]:
    files = ((path, intact_bytes(path)) for path in _our_files(folder / "chunks"))
    return [_described(path, read_parquet(data)) for path, data in files if data]


def unify_individuals(folder: Path) -> None:
    """Rewrite the files in ``individuals/`` whose columns or types are not those of the whole."""
    chunks = [chunk for chunk in intact_chunks(folder) if "individuals" in chunk.files]
    schemas = [pq.read_schema(chunk.files["individuals"]) for chunk in chunks]
    common = common_schema(schemas)
    for chunk, schema in zip(chunks, schemas, strict=True):
        if schema != common:
            files = (whole := _read(chunk)).files
            files["individuals"] = parquet(conformed(read_parquet(files["individuals"]), common))
            if _file_name(files["individuals"]) != chunk.files["individuals"].name:
                _add(folder, whole, chunk.origin)
                chunk.path.unlink()
                chunk.files["individuals"].unlink()


def study_contents(study: Study) -> dict[str, Any]:
    """The manifest of a study's folder."""
    return {
        "study": study.to_dict(),
        "code": simulation_code(),
        **own_predator.recorded(study),
        "keys": study.keys,
        "evolving": list(study.points[0].evolving_in_study),
        "point_names": [point.name for point in study.points],
    }


def _replicates(chunk: Stored) -> int:
    return max(indices.max() for indices in chunk.runs.values()) + 1


def refuse_foreign(chunks: list[Stored], contents: dict[str, Any]) -> None:
    """Refuse chunks that were copied in from a folder of other work."""
    made_by, known = origin(contents), set(contents.get("point_names", ()))
    for chunk in chunks:
        if chunk.origin != made_by:
            reason = "was made with other code, another predator class or other swept keys"
        elif known and not known.issuperset(chunk.runs):
            reason = "holds a point that is not in this study"
        elif known and _replicates(chunk) > (replicates := contents["study"]["replicates"]):
            reason = f"holds more than this study's {replicates} replicates"
        else:
            continue
        advice = "" if chunk.origin != made_by else ", or run a study that has all the runs there"
        raise InputError(f"{chunk.path} {reason}. If it was copied in, move it out{advice}.")


def without_repeats(chunks: Iterable[Stored]) -> list[Stored]:
    """Chunks that hold no run twice, the largest first."""
    kept, chunks, most = [], list(chunks), dict[str, int]()
    for name, runs in (pair for chunk in chunks for pair in chunk.runs.items()):
        most[name] = max(most.get(name, 0), runs.max())
    # The deterministic run, which is replicate -1, takes the last place.
    held = {name: np.zeros(last + 2, bool) for name, last in most.items()}
    for chunk in sorted(chunks, key=lambda chunk: -sum(map(len, chunk.runs.values()))):
        if not any(held[name][runs].any() for name, runs in chunk.runs.items()):
            kept.append(chunk)
            for name, runs in chunk.runs.items():
                held[name][runs] = True
    return kept


def _usable_chunks(folder: Path, contents: dict[str, Any]) -> list[Stored]:
    """The chunks that this work can keep. A failed run is not kept, so that it is tried again."""
    old = manifest.read(folder)
    if old is None:
        manifest.refuse_overwriting(folder, [*_FOLDERS, *DERIVED])
        return []
    manifest.refuse_other_work(folder, old, contents)
    chunks = intact_chunks(folder)
    most = max(map(_replicates, chunks), default=0)
    if "point_names" in contents and most > contents["study"]["replicates"]:
        raise InputError(
            f"{folder} already holds {most} replicates, which is more than this study asks for. "
            f"Set replicates to at least {most}, or choose another folder."
        )
    refuse_foreign(chunks, contents)
    if chunks and old.get("evolving") != contents.get("evolving"):
        warnings.warn(
            f"The runs in {folder} did not record the k of a mimic that now evolves at some "
            "points. They are redone, with the same results.",
            stacklevel=5,
        )
        return []
    whole = [chunk for chunk in chunks if all(map(intact_bytes, chunk.files.values()))]
    files = [path for path in _our_files(folder / "chunks") if not path.name.startswith(PARTIAL)]
    if damaged := len(files) - len(whole):
        warnings.warn(
            f"Damaged chunks in {folder}: {damaged}. Their runs are redone.", stacklevel=5
        )
    return without_repeats(chunk for chunk in whole if not chunk.failed)


class Store:
    """The chunks of the work that `contents` describes. With no folder, it keeps nothing.

    Chunks of quick tasks wait up to a second to share a file, or until a ``with`` block ends.
    """

    def __init__(self, folder: Path | None, contents: dict[str, Any]) -> None:
        self._folder, self._contents = folder, contents
        self._holding: dict[str, list[Stored]] = {}  # by the name of a point
        self._waiting: list[Chunk] = []
        self._since, self._origin = 0.0, origin(contents)
        self._found = [] if folder is None else _usable_chunks(folder, contents)
        for chunk in self._found:
            self._index(chunk)

    def prepare(self) -> None:
        """Delete the chunks that cannot be used, and write the manifest. Lock the folder first."""
        assert self._folder is not None
        wanted = {path for chunk in self._found for path in (chunk.path, *chunk.files.values())}
        for path in (path for kind in _FOLDERS for path in _our_files(self._folder / kind)):
            if path not in wanted:
                path.unlink()
        if "point_names" in self._contents or not manifest.read(self._folder):
            manifest.write(self._folder, **self._contents)

    def _index(self, chunk: Stored) -> None:
        for name in chunk.runs:
            self._holding.setdefault(name, []).append(chunk)

    def missing(self, requests: Sequence[Request]) -> list[Request]:
        """For each point, those of its replicates that are not stored."""
        left = []
        for point, indices in requests:
            held = [chunk.runs[point.name] for chunk in self._holding.get(point.name, ())]
            left.append((point, np.setdiff1d(indices, np.concatenate(held)) if held else indices))
        return left

    def read(self, wanted: Mapping[str, Indices]) -> Iterator[Chunk]:
        """One at a time, the chunks that hold any of these replicates of these named points."""
        found = {
            chunk.path: chunk
            for name, indices in wanted.items()
            for chunk in self._holding.get(name, ())
            if np.isin(chunk.runs[name], indices).any()
        }
        return map(_read, found.values())

    def add(self, chunk: Chunk) -> None:
        if self._folder is None:
            return
        if chunk.seconds >= tasks.SHORTEST or sum(map(len, chunk.files.values())) >= _LARGE:
            self._index(_add(self._folder, chunk, self._origin))
            return
        if not self._waiting:
            self._since = time.monotonic()
        self._waiting.append(chunk)
        self.flush_if_due()

    def flush_if_due(self, wait: bool = True) -> None:
        due = not wait or time.monotonic() - self._since >= tasks.LONGEST
        if due and self._folder and self._waiting:
            chunks, self._waiting = self._waiting, []
            self._index(_add(self._folder, merged(chunks), self._origin))

    def __enter__(self) -> None:
        pass

    def __exit__(self, *raised: Any) -> None:
        self.flush_if_due(wait=False)
