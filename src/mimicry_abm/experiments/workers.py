"""Do tasks on all cores, with a progress bar, and stop them at once on Ctrl-C.

A task is ``function(item, stop)``. Compiled kernels release the GIL, so they run in threads and
watch ``stop[0]``. Pure Python runs in processes, which are killed.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from mimicry_abm.meanfield.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
Stop = NDArray[np.uint8]

MAX_WORKERS = 1024


class Pool(Protocol):
    workers: int
    queue: int  # how many tasks to hand over at a time

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]: ...

    def close(self, finished: bool) -> None: ...


def worker_count(workers: int | None) -> int:
    """`workers`, or by default the cores that this process may use."""
    if workers is None:
        from joblib import cpu_count

        return cpu_count()
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers = {workers!r}: use a whole number from 1 to {MAX_WORKERS}.")
    return int(workers)


class Threads:
    def __init__(self, workers: int) -> None:
        self.workers, self.queue = workers, 2 * workers
        self._executor = ThreadPoolExecutor(workers, "mimicry")
        self._stop = np.zeros(1, np.uint8)

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]:
        return self._executor.submit(function, item, self._stop)

    def close(self, finished: bool) -> None:
        self._stop[0] = not finished
        self._executor.shutdown(wait=finished, cancel_futures=True)


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Processes:
    """Loky's processes, which can be sent a class that a script or a notebook defines."""

    def __init__(self, workers: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.workers, self.queue = workers, 2 * workers
        self._executor = ProcessPoolExecutor(workers, timeout=30, initializer=_ignore_interrupts)

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]:
        return self._executor.submit(function, item, np.zeros(1, np.uint8))

    def close(self, finished: bool) -> None:
        self._executor.shutdown(wait=True, kill_workers=not finished)


def local_pool(workers: int | None, processes: bool = False) -> Pool:
    count = worker_count(workers)
    return Processes(count) if processes and count > 1 else Threads(count)


@contextmanager
def using(pool: Pool) -> Iterator[Pool]:
    """Close the pool afterwards. An error or Ctrl-C stops whatever it is still running."""
    finished = False
    try:
        yield pool
        finished = True
    finally:
        pool.close(finished)


def work(
    pool: Pool,
    function: Callable[[Item, Stop], Result],
    items: Iterable[Item],
    receive: Callable[[Item, Result], None],
) -> None:
    """Pass each item's result to `receive` as it arrives."""
    waiting = iter(items)
    running: dict[Future[Result], Item] = {}
    while True:
        for item in itertools.islice(waiting, max(0, pool.queue - len(running))):
            running[pool.submit(function, item)] = item
        if not running:
            return
        # The timeout lets Ctrl-C through on Windows.
        for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
            receive(running.pop(future), future.result())


@contextmanager
def progress_bar(
    description: str, total: float, shown: bool | None = None
) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. By default it shows in a terminal or a notebook."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not total or not (console.is_terminal or console.is_jupyter if shown is None else shown):
        yield lambda amount: None
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left:"),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=console, refresh_per_second=3, speed_estimate_period=3600
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)
        bar.update(task, completed=total)


def parallel_map(
    function: Callable[[Item, Stop], Result],
    items: Iterable[Item],
    workers: int | None = None,
    description: str = "",
    costs: Sequence[float] | None = None,
    processes: bool = False,
) -> list[Result]:
    """``function(item, stop)`` of each item, in order. A `description` adds a progress bar."""
    numbered = list(enumerate(items))
    weights = [1.0] * len(numbered) if costs is None else costs
    results: dict[int, Result] = {}
    with progress_bar(description, sum(weights), None if description else False) as advance:

        def receive(entry: tuple[int, Item], result: Result) -> None:
            results[entry[0]] = result
            advance(weights[entry[0]])

        with using(local_pool(workers, processes)) as pool:
            work(pool, lambda entry, stop: function(entry[1], stop), numbered, receive)
    return [results[index] for index in range(len(numbered))]
