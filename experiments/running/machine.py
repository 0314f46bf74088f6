"""How many cores this process may use, and how the processes that it starts end with it."""

import multiprocessing
import os
import sys
import threading
import time

_LOOK_EVERY = 0.25  # seconds


def can_start_processes() -> bool:
    """A daemon, such as a worker of ``multiprocessing.Pool`` or of Dask, may have no children."""
    return not multiprocessing.current_process().daemon


def _count_in(variable: str) -> int:
    text = os.environ.get(variable, "").strip()
    return int(text) if text.isdecimal() else 0


def _slurm_cores() -> int:
    """The cores that SLURM gave to this task, or 0. Not every cluster binds a job to its cores."""
    if per_task := _count_in("SLURM_CPUS_PER_TASK"):
        return per_task
    if _count_in("SLURM_STEP_NUM_TASKS") > 1:  # srun started several, by default with one core each
        return 1
    return _count_in("SLURM_CPUS_ON_NODE")


def usable_cores() -> int:
    from joblib import cpu_count

    if not can_start_processes():
        return 1
    cores = cpu_count()
    return min(cores, _slurm_cores() or cores)


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        except OSError:  # it has already ended
            return
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:  # an orphan is given another parent
            time.sleep(_LOOK_EVERY)


def end_with(parent: int) -> None:
    """End this process when its parent, given by its id, ends in any way."""

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
