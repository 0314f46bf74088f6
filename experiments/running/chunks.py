"""Do a task, and turn its results into the tables that are stored."""

import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mimicry_abm.abm.batch import Batch, Status
from mimicry_abm.experiments.running import generators, own_code, similarity
from mimicry_abm.experiments.running.columns import column, joined
from mimicry_abm.experiments.running.tasks import THEORY, Indices, Task
from mimicry_abm.experiments.running.values import encode
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.experiments.study.predator_classes import class_of
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.rates.timeline import Weather

Columns = dict[str, Any]
Stop = NDArray[np.uint8]  # a flag: work ends early once another thread sets stop[0]

#: The `source` of the ODE's trajectory through one replicate's own random environment.
OWN_ENVIRONMENT = "ode-environment"

_STATUS = np.array([status.name.lower() for status in Status])


@dataclass
class Chunk:
    """The results of one task: a row for each run, and Parquet files by the folder they go in."""

    runs: pa.Table
    files: dict[str, bytes]
    seconds: float = 0.0  # that its runs took


def parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="snappy")
    return sink.getvalue().to_pybytes()


def read_parquet(data: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def rows_by_point(table: pa.Table) -> dict[str, Indices]:
    """The positions of each point's rows, by its name."""
    names = table["point"].combine_chunks().dictionary_encode()
    codes = names.indices.to_numpy()
    rows = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return dict(zip(names.dictionary.to_pylist(), rows, strict=True))


def merged(chunks: list[Chunk]) -> Chunk:
    """One chunk with the runs of several."""
    if len(chunks) == 1:
        return chunks[0]
    tables: dict[str, list[pa.Table]] = {}
    for chunk in chunks:
        for kind, data in chunk.files.items():
            tables.setdefault(kind, []).append(read_parquet(data))
    files = {kind: parquet(joined(parts)) for kind, parts in tables.items()}
    return Chunk(joined([chunk.runs for chunk in chunks]), files)


def _blank(point: Point, count: int) -> Batch:
    columns, species = point.parameters.columns, point.parameters.species
    return Batch(
        records=np.full((count, point.settings.steps + 1, len(columns)), np.nan),
        extinct=np.full((count, len(species)), np.nan),
        time_lost=np.full((count, len(species)), np.nan),
        events=np.zeros(count, np.int64),
        status=np.zeros(count, np.int64),
    )


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _attempts(
    point: Point, indices: Indices, stop: Stop, record_failures: bool
) -> Iterator[tuple[Indices, Batch, str]]:
    """Batches, each with its error if it failed. A failure costs only the run that caused it."""
    try:
        if indices[0] == THEORY:
            batch = _blank(point, 1)
            batch.records[0] = point.parameters.solve(point.times, stop)
            densities = batch.records[0, :, : len(point.parameters.species)]
            batch.status[0] = Status.OK if np.isfinite(densities).all() else Status.EXPLODED
        else:
            batch = point.simulate(indices.tolist(), stop)
        failure = ""
    except Exception as error:
        if not record_failures:
            raise
        failure = _explained(error)
    if stop[0]:
        raise InterruptedError("stopped")
    if not failure:
        yield indices, batch, ""
    elif len(indices) == 1:
        yield indices, _blank(point, 1), failure
    else:
        for half in np.array_split(indices, 2):
            yield from _attempts(point, half, stop, record_failures)


def _batches(
    point: Point, indices: Indices, stop: Stop, record_failures: bool
) -> Iterator[tuple[Indices, Batch, str]]:
    """As `_attempts`. A user's class may draw from any generator, so its runs go one at a time."""
    predator_class = class_of(point)
    if predator_class is None or not point.on_mesa or indices[0] == THEORY:
        yield from _attempts(point, indices, stop, record_failures)
        return
    own = own_code.own_generators(predator_class)
    for one in np.split(indices, len(indices)):
        with generators.seeded(own, point, int(one[0])):
            (attempt,) = _attempts(point, one, stop, record_failures)
        yield attempt


def in_own_environments(point: Point, indices: Indices, stop: Stop) -> Batch:
    """The ODE through each replicate's random environment. Where it cannot be solved, all NaN."""
    parameters: Any = point.parameters
    settings, times, batch = point.settings, point.times, _blank(point, len(indices))
    for run, replicate in enumerate(indices.tolist()):
        with suppress(ArithmeticError):
            batch.records[run], batch.extinct[run] = parameters.solve_with_losses(
                times, settings.size, settings.threshold, stop, Weather(settings.seed, replicate)
            )
    return batch


def _by_species(point: Point, found: Columns) -> Columns:
    """A column for each statistic and species, from arrays of [run, species]."""
    return {
        f"{statistic}_{name}": values[:, index].copy()
        for statistic, values in found.items()
        for index, name in enumerate(point.parameters.species)
    }


def _environment_columns(point: Point, ode: Batch) -> Columns:
    kept, species = ode.records[:, point.settings.first_kept :], point.parameters.species
    means = np.ascontiguousarray(kept[:, :, : len(species)].transpose(0, 2, 1)).mean(axis=2)
    return _by_species(point, {"environment_mean": means, "environment_extinct": ode.extinct})


def _run_rows(point: Point, indices: Indices, batch: Batch, error: str) -> Columns:
    species, count = len(point.parameters.species), len(indices)
    records = similarity.trajectory_records(point, batch.records)
    # With time as the last axis, a run's sums do not depend on the runs beside it.
    kept = np.ascontiguousarray(records[:, point.settings.first_kept :].transpose(0, 2, 1))
    densities, observed = kept[:, :species], kept[:, species:]
    with np.errstate(all="ignore"):
        statistics = {
            "mean": densities.mean(axis=2),
            "final": densities[:, :, -1],
            "extinct": batch.extinct,
            "variance": densities.var(axis=2),
            "min": densities.min(axis=2),
            "max": densities.max(axis=2),
            "initial": batch.records[:, 0, :species],
        }
        averages = np.nansum(observed, axis=2) / (~np.isnan(observed)).sum(axis=2)
        later = {
            "lowest": batch.records[:, :, :species].min(axis=1),
            "share_lost": batch.time_lost / point.settings.horizon,
        }
    averages[batch.status != Status.OK] = later["share_lost"][batch.status != Status.OK] = np.nan
    final_k = {
        f"final_{column}": records[:, -1, point.trajectory_columns.index(column)].copy()
        for name in point.evolving_in_study
        for column in (f"k_{name}", f"k_sd_{name}")
    }
    return {
        "point": np.full(count, point.name),
        "replicate": indices,
        "events": batch.events,
        "status": np.full(count, "failed") if error else _STATUS[batch.status],
        **_by_species(point, statistics),
        **{f"mean_{name}": averages[:, i] for i, name in enumerate(point.observables)},
        **final_k,
        "error": np.full(count, error),
        **_by_species(point, later),
    }


def _label(point: Point, rows: int) -> Columns:
    """Numbers are always floats here, so that every file has the same types."""
    return {
        key: pa.repeat(value if isinstance(value, str | bool) else float(value), rows)
        for key, value in point.label.items()
    }


def _rows_through_time(
    point: Point, indices: Indices, batch: Batch, source: str
) -> Iterator[tuple[str, Columns]]:
    """The trajectories and the classes of the runs that keep them, each with its folder."""
    keep = point.settings.keep_trajectories
    count = int(np.count_nonzero(indices < keep)) if keep else 0
    if not count:
        return
    times, records = point.times, batch.records[:count]

    def first_columns(rows_each: int) -> Columns:
        rows = count * len(times) * rows_each
        return {
            **_label(point, rows),
            "source": pa.repeat(source, rows),
            "replicate": np.repeat(indices[:count], len(times) * rows_each),
            "time": np.tile(np.repeat(times, rows_each), count),
        }

    values = similarity.trajectory_records(point, records).reshape(count * len(times), -1).T.copy()
    yield (
        "trajectories",
        first_columns(1) | dict(zip(point.trajectory_columns, values, strict=True)),
    )
    for name in point.evolving_in_study:
        k, densities = similarity.class_records(point, records, name)
        keys = similarity.class_keys(point)
        columns = {keys.get(key, key): own for key, own in first_columns(k.shape[2]).items()}
        columns |= {"species": pa.repeat(name, k.size), "k": k.ravel()}
        yield "classes", columns | {"density": densities.ravel()}


def _individual_rows(point: Point, indices: Indices, batch: Batch) -> Columns | None:
    columns: dict[str, NDArray[Any]] | None = batch.individuals
    if not columns or not len(columns["replicate"]):
        return None
    replicates = indices[columns["replicate"].astype(np.int64)]
    for key in point.label.keys() & columns.keys():
        raise InputError(f"describe() records {key}, which is also a swept key. Rename it there.")
    recorded = {str(key): column(values) for key, values in columns.items()}
    return {**_label(point, len(replicates)), **recorded, "replicate": replicates}


def perform(task: Task, stop: Stop, record_failures: bool) -> Chunk:
    """Do the task's runs.

    A study, which records failures, also gets the ODE in each run's own random environment.
    """
    start = time.monotonic()
    tables: dict[str, list[pa.Table]] = {}
    for point, wanted in task.parts:
        for indices, batch, error in _batches(point, wanted, stop, record_failures):
            runs = _run_rows(point, indices, batch, error)
            unsettled = not error and not point.parameters.start_settled(stop)
            runs["unsettled_start"] = np.full(len(indices), unsettled)
            paths = {} if error else {"ode" if indices[0] == THEORY else "abm": batch}
            if "abm" in paths and point.random and record_failures:
                paths[OWN_ENVIRONMENT] = in_own_environments(point, indices, stop)
                runs |= _environment_columns(point, paths[OWN_ENVIRONMENT])
            found = [("runs", runs), ("individuals", _individual_rows(point, indices, batch))]
            for source, own in paths.items():
                found += _rows_through_time(point, indices, own, source)
            for name, columns in found:
                if columns:
                    tables.setdefault(name, []).append(pa.table(columns))
    every = pa.concat_tables(tables.pop("runs"), promote_options="default")
    files = {name: parquet(joined(parts)) for name, parts in tables.items()}
    return Chunk(every, files, time.monotonic() - start)


def apply(
    name: str, function: Callable[[Any, Stop], Any], items: Mapping[int, Any], stop: Stop
) -> Chunk:
    """A chunk of a function's results, in which `name` and each item's number stand for a run's.

    A result that is a dict may count its runs that "failed". With any, it has that status.
    """
    start, results, statuses = time.monotonic(), [], []
    for item in items.values():
        result = function(item, stop)
        results.append(encode(result))
        statuses.append("failed" if isinstance(result, dict) and result.get("failed") else "ok")
        if stop[0]:
            raise InterruptedError("stopped")
    columns = {"point": [name] * len(items), "replicate": list(items), "value": results}
    return Chunk(pa.table(columns | {"status": statuses}), {}, time.monotonic() - start)
