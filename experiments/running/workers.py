"""Do tasks on all cores, with a progress bar, and stop them at once on Ctrl-C.

A task is ``function(item, stop)``. Compiled kernels release the GIL, so they run in threads and
watch ``stop[0]``. Pure Python runs in processes, which are killed.
"""

import itertools
import os
import pickle
import signal
import sys
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from mimicry_abm.experiments.running import compiling, machine, own_code
from mimicry_abm.experiments.running.chunks import Chunk, Stop
from mimicry_abm.experiments.running.store import Store
from mimicry_abm.meanfield.errors import InputError

Item = TypeVar("Item")

MAX_WORKERS = 1024


class WorkerError(RuntimeError):
    """The workers, or their scheduler, were lost. The message says what happened."""


class Pool(ABC):
    workers: int
    queue: int  # how many tasks to hand over at a time

    @abstractmethod
    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]: ...

    @abstractmethod
    def close(self, finished: bool) -> None: ...

    def check(self, error: Exception | None = None) -> None:
        """Raise `WorkerError` if the pool has failed, or is the cause of a task's `error`."""
        if isinstance(error, BrokenExecutor):
            raise WorkerError(
                "A worker process died. It was killed, perhaps for want of memory, or it crashed. "
                "If this happens again, use fewer workers or a smaller size."
            ) from None


def call_pickled(task: bytes, stop: Stop) -> Any:
    """On a worker, do a task that `own_code.dumps` made of a function and its item."""
    function, item = pickle.loads(task)
    return function(item, stop)


def worker_count(workers: int | None) -> int:
    """`workers`, or by default the cores that this process may use."""
    if workers is None:
        return machine.usable_cores()
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers = {workers!r}: use a whole number from 1 to {MAX_WORKERS}.")
    return int(workers)


class Threads(Pool):
    """Daemon threads. Python would wait at exit for an executor's, which may be compiling."""

    def __init__(self, workers: int) -> None:
        self.workers, self.queue = workers, 2 * workers
        self._tasks: SimpleQueue[Any] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._stop = np.zeros(1, np.uint8)

    def _serve(self) -> None:
        while (task := self._tasks.get()) and not self._stop[0]:
            future, function, item = task
            try:
                future.set_result(function(item, self._stop))
            except BaseException as error:
                future.set_exception(error)

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, function, item))
        if len(self._threads) < self.workers:
            self._threads.append(threading.Thread(target=self._serve, name="mimicry", daemon=True))
            self._threads[-1].start()
        return future

    def close(self, finished: bool) -> None:
        self._stop[0] = not finished
        for _ in self._threads:
            self._tasks.put(None)


def _start_worker(parent: int) -> None:
    """Ctrl-C is for the parent to deal with."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    machine.end_with(parent)


class Processes(Pool):
    """Loky's processes. If none can start, or a task cannot be sent whole, tasks are done here."""

    def __init__(self, workers: int) -> None:
        self.workers, self.queue = workers, 2 * workers
        self._executor: Any = None
        self._here: Threads | None = None

    def _send(self, task: bytes) -> Future[Any]:
        from joblib.externals.loky import ProcessPoolExecutor

        if not machine.can_start_processes():
            raise OSError("this process is itself a worker")
        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                self.workers, timeout=30, initializer=_start_worker, initargs=(os.getpid(),)
            )
        return self._executor.submit(call_pickled, task, np.zeros(1, np.uint8))

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]:
        if self._here is None:
            try:
                task = own_code.dumps((function, item))
            except Exception as error:
                reason = f"The predator class cannot be sent to workers ({error})"
            else:
                try:
                    return self._send(task)
                except (OSError, NotImplementedError) as error:  # the latter with no semaphores
                    reason = f"No worker process can be started ({error})"
            warnings.warn(f"{reason}. The work runs on one core.", stacklevel=2)
            self._here = Threads(1)
        return self._here.submit(function, item)

    def close(self, finished: bool) -> None:
        if self._here:
            self._here.close(finished)
        if self._executor:
            self._executor.shutdown(wait=True, kill_workers=not finished)


def stoppable(function: Callable[[Item], Any], stop: Stop) -> Callable[[Item], Any]:
    """`function`, made to end the task that calls it once `stop` is set."""

    def checked(item: Item) -> Any:
        if stop[0]:
            raise InterruptedError("stopped")
        return function(item)

    return checked


def work(
    pool: Pool,
    function: Callable[[Item, Stop], Chunk],
    items: Iterable[Item],
    receive: Callable[[Item, Chunk], None],
    store: Store,
) -> None:
    """Store each item's chunk as it arrives, and pass it to `receive`."""
    waiting = iter(items)
    running: dict[Future[Chunk], Item] = {}
    try:
        while True:
            for item in itertools.islice(waiting, max(0, pool.queue - len(running))):
                running[pool.submit(function, item)] = item
            if not running:
                return
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                store.add(chunk := future.result())
                receive(running.pop(future), chunk)
            store.flush_if_due()
            pool.check()
    except Exception as error:
        pool.check(error)
        raise


@cache
def _print_once(notice: str | None) -> None:
    if notice and sys.stderr:
        with suppress(OSError):
            print(f"{notice}.", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    description: str, total: float | None, shown: bool | None
) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. With no `total`, it counts runs."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    if total == 0 or not (live if shown is None else shown):
        silent = total == 0 or shown is not None
        with nullcontext() if silent else compiling.notices(_print_once):
            yield lambda amount: None
        return
    text = progress.TextColumn
    left = progress.TaskProgressColumn(), text("left:"), progress.TimeRemainingColumn()
    columns = (
        text("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        *(left if total else [text("{task.completed:,} runs so far")]),
    )
    with progress.Progress(
        *columns, console=console, refresh_per_second=3, speed_estimate_period=3600
    ) as bar:
        task = bar.add_task(description, total=total)

        def show(notice: str | None) -> None:
            bar.update(task, description=notice or description)

        with compiling.notices(show if live else _print_once):
            yield lambda amount: bar.advance(task, amount)
        bar.update(task, completed=total)
