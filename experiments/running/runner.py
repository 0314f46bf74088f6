"""The one way to run: a `Runner` holds a folder and the workers, and computes what is not stored.

    with Runner(contents, out, workers) as runner:
        runs = runner.replicates([(point, np.arange(100)) for point in points])
        paths = runner.map("Equations", solve, points)

No result depends on the workers. So work that is interrupted resumes by replay: the same calls are
made again, and those that had finished are answered from the folder.
"""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.experiments.files import Folder, Scratch, user_path
from mimicry_abm.experiments.running import chunks, manifest, tasks, values
from mimicry_abm.experiments.running.chunks import Chunk, Stop
from mimicry_abm.experiments.running.compiling import HeadStart
from mimicry_abm.experiments.running.store import Store
from mimicry_abm.experiments.running.tasks import Request, Task
from mimicry_abm.experiments.running.workers import (
    Pool,
    Processes,
    Threads,
    WorkerError,
    progress_bar,
    work,
    worker_count,
)
from mimicry_abm.experiments.study import limits
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.errors import InputError
from mimicry_abm.meanfield.system import Floats

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"
Item = TypeVar("Item")
Result = TypeVar("Result")


class Runs(NamedTuple):
    """Some replicates of one point. The first axis of each array is the replicate."""

    extinct: Floats  # [run, species]: the time, or NaN
    means: Floats  # [run, species], as in runs.csv
    share_lost: Floats  # [run, species], as in runs.csv
    finished: NDArray[np.bool_]  # False if it exploded
    records: Floats  # [run, time, trajectory column], with no times unless they were asked for


#: An adaptive search yields a list of (point, how many more replicates), and is sent their `Runs`.
#: In place of how many, it may give the numbers of the replicates.
Search = Generator[list[tuple[Point, int | tasks.Indices]], list[Runs], Result]


def _unfilled(point: Point, count: int) -> Runs:
    species = len(point.parameters.species)
    times = point.settings.steps + 1 if point.settings.keep_trajectories else 0
    records = np.empty((count, times, len(point.trajectory_columns)))
    extinct, means, share_lost = np.empty((3, count, species))
    return Runs(extinct, means, share_lost, np.empty(count, bool), records)


def _fill(found: Mapping[str, Runs], wanted: Mapping[str, Request], chunk: Chunk) -> None:
    """Copy the wanted runs of a chunk to their places in `found`, by the name of their point."""
    tables = [chunk.runs, *map(chunks.read_parquet, chunk.files.values())]
    for table in tables:
        columns = {name: table[name].to_numpy() for name in table.column_names if name != "point"}
        for name, rows in chunks.rows_by_point(table).items():
            if name not in wanted:
                continue
            (point, indices), runs = wanted[name], found[name]
            rows = rows[np.isin(columns["replicate"][rows], indices)]
            places = np.searchsorted(indices, columns["replicate"][rows])
            if table is chunk.runs:
                runs.finished[places] = columns["status"][rows] == "ok"
                for i, species in enumerate(point.parameters.species):
                    runs.extinct[places, i] = columns[f"extinct_{species}"][rows]
                    runs.means[places, i] = columns[f"mean_{species}"][rows]
                    runs.share_lost[places, i] = columns[f"share_lost_{species}"][rows]
            else:
                steps = np.searchsorted(point.times, columns["time"][rows])
                for i, column in enumerate(point.trajectory_columns):
                    runs.records[places, steps, i] = columns[column][rows]


class Runner:
    """Does the work that `contents`, a folder's manifest, describes. Use it in a ``with`` block.

    The other arguments are those of `mimicry_abm.run`. A folder of other work is refused.
    """

    def __init__(
        self,
        contents: dict[str, Any],
        out: Folder | None = None,
        workers: int | None = None,
        scheduler: Scheduler = None,
        progress: bool | None = None,
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("Give either workers or a scheduler, which has workers of its own.")
        self.contents, self.out = contents, None if out is None else user_path(out)
        self._workers, self._scheduler, self._progress = worker_count(workers), scheduler, progress
        self._store = Store(None, contents)
        self._place: Path | Scratch | None = self.out
        self._pools: dict[type, Pool] = {}
        self._exits, self._steps = ExitStack(), 0
        self._head_start: HeadStart | None = None

    def __enter__(self) -> Self:
        from mimicry_abm.meanfield.jit.switches import require_compiler

        require_compiler()
        with self._exits:
            self._pool(processes=False)  # so that a bad scheduler is refused before any folder
            if self.out is not None:
                self._exits.enter_context(manifest.locked(self.out))
                self._store = Store(self.out, self.contents)
                self._store.prepare()
            self._exits = self._exits.pop_all()
        return self

    def __exit__(self, *raised: Any) -> None:
        self._exits.__exit__(*raised)
        if isinstance(raised[1], WorkerError):
            kept = f"Finished work is kept in {self.out}: run the same command again to resume."
            advice = kept if self.out else "Give a folder as out, and work resumes after this."
            raise WorkerError(f"{raised[1]} {advice}") from None

    def _pool(self, processes: bool) -> Pool:
        """The workers. Pure Python, such as Mesa, holds the GIL and so needs `processes`."""
        from mimicry_abm.experiments.running.cluster import Cluster

        local = Processes if processes and self._workers > 1 else Threads
        kind: Any = local if self._scheduler is None else Cluster
        if kind not in self._pools:
            pool = self._pools[kind] = kind(self._scheduler if kind is Cluster else self._workers)
            self._exits.push(lambda error, *_: pool.close(finished=error is None))
        return self._pools[kind]

    def _simulate(
        self, missing: list[Request], receive: Callable[[Task, Chunk], None], record_failures: bool
    ) -> None:
        pool = self._pool(any(point.on_mesa for point, _ in missing))
        perform = partial(chunks.perform, record_failures=record_failures)
        if isinstance(pool, Threads) and pool.workers > 1 and self._head_start is None:
            self._head_start = self._exits.enter_context(HeadStart(missing))
            perform = partial(self._head_start.then, perform)
        work(pool, perform, tasks.make_tasks(missing, pool.workers), receive, self._store)

    def _simulate_with_bar(
        self, missing: list[Request], receive: Callable[[Chunk], None], record_failures: bool
    ) -> None:
        runs = sum(np.count_nonzero(indices >= 0) for _, indices in missing)
        label = f"{runs:,} runs" if runs else "Deterministic runs"
        with progress_bar(label, tasks.total_cost(missing), self._progress) as advance, self._store:

            def counted(task: Task, chunk: Chunk) -> None:
                receive(chunk)
                advance(task.cost)

            self._simulate(missing, counted, record_failures)

    def store_runs(self, requests: Sequence[Request]) -> Path | Scratch:
        """Put these runs in the folder, or in a temporary one, and return it. None stay in memory.

        A run that fails is stored with its error, and the others go on.
        """
        if self._place is None:
            self._place = Scratch()
            self._store = Store(self._place.path, self.contents)
            self._store.prepare()
        self._simulate_with_bar(self._store.missing(requests), lambda _: None, True)
        return self._place

    def replicates(
        self,
        requests: Sequence[Request],
        records: bool = False,
        advance: Callable[[float], None] | None = None,
    ) -> list[Runs]:
        """These replicates of these points, which are the ones that `run` gives. Errors are raised.

        `records` adds their trajectories. `advance` is told of finished runs, in place of a bar.
        """
        kept = {"individuals": False, "keep_trajectories": limits.RUNS * records}
        names, wanted = [], dict[str, Request]()
        for given, indices in requests:
            point = replace(given, settings=given.settings.model_copy(update=kept))
            point = replace(point, evolving_in_study=())  # questions read no classes
            names.append(name := point.name)
            numbers = np.union1d(wanted[name][1], indices) if name in wanted else indices
            wanted[name] = replace(point, label={"point": name}), numbers
        found = {name: _unfilled(point, len(own)) for name, (point, own) in wanted.items()}
        fill = partial(_fill, found, wanted)
        for chunk in self._store.read({name: own for name, (_, own) in wanted.items()}):
            fill(chunk)
        missing = self._store.missing(list(wanted.values()))
        if advance is None:
            self._simulate_with_bar(missing, fill, False)
        else:
            self._simulate(missing, lambda _, chunk: fill(chunk), False)
            advance(sum(len(indices) for _, indices in requests))
        return [
            found[name]
            if wanted[name][1] is indices
            else Runs._make(part[np.searchsorted(wanted[name][1], indices)] for part in found[name])
            for name, (_, indices) in zip(names, requests, strict=True)
        ]

    def search(self, search: Search[Result]) -> Result:
        """The result of an adaptive search. Each replicate that it asks for is a new one."""
        used: Counter[str] = Counter()

        def fresh(point: Point, count: int | tasks.Indices) -> Request:
            if isinstance(count, np.ndarray):
                return point, count
            used[point.name] += count
            return point, np.arange(used[point.name] - count, used[point.name])

        with progress_bar("Searching", None, self._progress) as advance, self._store:
            try:
                asked = next(search)
                while True:
                    asked = search.send(self.replicates([fresh(*a) for a in asked], False, advance))
            except StopIteration as end:
                return end.value

    def map(
        self,
        label: str,
        function: Callable[[Item, Stop], Any],
        items: Sequence[Item],
        processes: bool = False,
    ) -> list[Any]:
        """``function(item, stop)`` of each item, in order, as `values.decode` gives it back.

        Results are stored under the number of this call and the position of the item, so the
        same work must always make the same calls. `function` must not refer to the runner. A
        dict that counts any runs as "failed" is returned, and computed again on resuming.
        """
        self._steps += 1
        name, pool, results = f"{self._steps}. {label}", self._pool(processes), {}
        seconds_each = tasks.SHORTEST

        def keep(chunk: Chunk) -> None:
            for row in chunk.runs.to_pylist():
                results[row["replicate"]] = values.decode(row["value"])

        def batches(left: list[int]) -> Iterator[dict[int, Item]]:
            """Quick items share a task, once the time that they take is known."""
            while left:
                most = min(tasks.SHORTEST / seconds_each, len(left) / (4 * pool.workers))
                yield (batch := {i: items[i] for i in left[: max(1, int(most))]})
                del left[: len(batch)]

        def receive(batch: dict[int, Item], chunk: Chunk) -> None:
            nonlocal seconds_each
            seconds_each = max(chunk.seconds / len(batch), seconds_each / 2)
            keep(chunk)
            advance(len(batch))

        for chunk in self._store.read({name: np.arange(len(items))}):
            keep(chunk)
        missing = [i for i in range(len(items)) if i not in results]
        with progress_bar(label, len(missing), self._progress) as advance, self._store:
            work(
                pool, partial(chunks.apply, name, function), batches(missing), receive, self._store
            )
        return [results[i] for i in range(len(items))]
