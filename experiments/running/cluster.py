"""Do tasks on Dask distributed. Results come back over the network, so no disk is shared."""

import logging
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

import numpy as np

import mimicry_abm
from mimicry_abm.experiments.running import own_code
from mimicry_abm.experiments.running.workers import Pool, Stop, WorkerError, call_pickled
from mimicry_abm.experiments.study.identity import source_digest
from mimicry_abm.meanfield.errors import InputError

CONNECT_SECONDS = 5
_COUNT_WORKERS_EVERY = 2  # seconds

_stops: dict[str, Stop] = {}  # on a worker: the flag of each study that it has worked on


def build() -> str:
    """The version, with a digest of the source: two installs from git can share a version."""
    digest = source_digest("abm", "meanfield", "analysis", "experiments")
    return f"{mimicry_abm.__version__} (source {digest[:8]})"


def _refuse_other_build(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"{worker} has mimicry-abm {theirs}, and this machine has {ours}. Install the same "
            "version everywhere, and restart the workers."
        )


def _stop_flag(study: str) -> Stop:
    return _stops.setdefault(study, np.zeros(1, np.uint8))


def _halt(study: str) -> None:
    _stop_flag(study)[0] = 1


def _on_worker(wanted: str, study: str, task: bytes) -> Any:
    _refuse_other_build("A worker", build(), wanted)  # it may have joined after the first check
    return call_pickled(task, _stop_flag(study))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs the dask extra. In the source folder, run: pip install ".[dask]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, and "
            "give the address that it printed, such as tcp://HOST:8786."
        ) from None


class Cluster(Pool):
    """A pool of Dask workers, from a scheduler's address or from the user's own client."""

    def __init__(self, scheduler: Any) -> None:
        self._ours = isinstance(scheduler, str)
        if not self._ours and not hasattr(scheduler, "get_executor"):
            raise InputError("scheduler must be an address or a distributed.Client.")
        self._client = _connect(scheduler) if self._ours else scheduler
        self._study = uuid.uuid4().hex
        self._executor = self._client.get_executor(pure=False)
        self._counted_at, self._idle = 0.0, False
        try:
            self.check()
            self._check_workers()
        except BaseException:
            self.close(finished=True)
            raise
        self.workers = max(1, sum(self._client.nthreads().values()))
        self.queue = max(256, 3 * self.workers)  # enough to make an adaptive cluster grow

    def _check_workers(self) -> None:
        def installed() -> str:  # nested, so it is sent whole to a worker that lacks the package
            try:
                from mimicry_abm.experiments.running.cluster import build
            except ImportError:
                return "missing"
            return build()

        for address, theirs in self._client.run(installed, on_error="ignore").items():
            _refuse_other_build(f"The worker at {address}", theirs, build())

    def submit(self, function: Callable[[Any, Stop], Any], item: Any) -> Future[Any]:
        try:
            task = own_code.dumps((function, item))
        except Exception as error:
            raise InputError(
                f"The predator class cannot be sent to workers ({error}). Change that, or run "
                "without a scheduler."
            ) from None
        return self._executor.submit(_on_worker, build(), self._study, task)

    def _scheduler_answers(self) -> bool:
        """Whether it does. This also warns each time that it is left with no workers."""
        if self._client.status != "running":
            return False
        if time.monotonic() > self._counted_at + _COUNT_WORKERS_EVERY:
            try:
                idle = not self._client.nthreads()
            except (OSError, CancelledError):
                return False
            if idle and not self._idle:
                warnings.warn(
                    "The Dask scheduler has no workers. The work waits, and goes on when one "
                    "joins. Start one with: dask worker ADDRESS",
                    stacklevel=2,
                )
            self._counted_at, self._idle = time.monotonic(), idle
        return True

    def check(self, error: Exception | None = None) -> None:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            raise WorkerError(
                f"{error.allowed_failures + 1} Dask workers died while they held the same task, so "
                "the scheduler gave it up. Their logs say why: often too little memory, or a "
                "job's time limit."
            ) from None
        if isinstance(error, CancelledError) or not self._scheduler_answers():
            raise WorkerError(
                "The Dask scheduler has stopped, has been restarted, or cannot be reached. Check "
                "that it and its workers are running."
            ) from None

    def close(self, finished: bool) -> None:
        if not finished and self._client.status == "running":
            with suppress(OSError, CancelledError):
                self._executor.shutdown(wait=False)
                self._client.run(_halt, self._study, on_error="ignore")
        if self._ours:
            # Dask logs tracebacks, and may time out, as it closes a client whose scheduler is dead.
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True
            try:
                with suppress(OSError, CancelledError):
                    self._client.close(timeout=1)
            finally:
                log.disabled = was_disabled
