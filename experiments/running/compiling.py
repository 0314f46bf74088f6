"""Shorten the wait for numba's first compilation, and tell the user what it is.

Numba compiles one function at a time in a process. So while this process compiles the ODE, a second
one compiles the engine into the cache. If that fails, the engine is compiled here as usual.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from mimicry_abm.experiments.running import machine
from mimicry_abm.experiments.running.tasks import THEORY, Request
from mimicry_abm.experiments.study.point import Point
from mimicry_abm.meanfield.community import PredatorTraits
from mimicry_abm.meanfield.ode.system import Parameters

ONCE = "Compiling, once: later runs skip this wait"
EVERY_TIME = "Compiling. To do this only once, set NUMBA_CACHE_DIR to a writable folder"

_COMPILING, _WAITING = "numba:compile", "mimicry:wait"  # kinds of numba's events
_LONGEST_WAIT = 120  # seconds
#: Slow to import, so they fill any wait for the second process.
_FOR_REPORTS = (
    "mimicry_abm.analysis.study_report.report",
    "seaborn.objects",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
    "scipy.optimize",
)
_PROGRAM = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import _compile_engine
_compile_engine(*pickle.load(sys.stdin.buffer))
"""


@contextmanager
def notices(tell: Callable[[str | None], None]) -> Iterator[None]:
    """Call `tell` with a notice when a kernel starts to compile, and with None when it is done."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if kernel := self._kernel(started):
                tell(ONCE if kernel.stats.cache_path else EVERY_TIME)

        def on_end(self, ended: Any) -> None:
            if self._kernel(ended):
                tell(None)

        def _kernel(self, happening: Any) -> Any:
            """Kernels release the GIL, unlike the steps that are compiled on the way."""
            dispatcher = happening.data["dispatcher"]
            ours = str(dispatcher.py_func.__module__).startswith("mimicry_abm.")
            return dispatcher if ours and dispatcher.targetoptions.get("nogil") else None

    class Waiting(event.Listener):
        def on_start(self, _: Any) -> None:
            tell(ONCE)

        def on_end(self, _: Any) -> None:
            tell(None)

    with (
        event.install_listener(_COMPILING, Listener()),
        event.install_listener(_WAITING, Waiting()),
    ):
        yield


def _compile_engine(point: Point, parent: int) -> None:
    """The second process."""
    machine.end_with(parent)
    gc.disable()
    point.simulate([])
    os._exit(0)


def _without_users_code(predator: PredatorTraits) -> PredatorTraits:
    """The second process cannot load a user's rule, but every such rule has the same kernel."""
    if predator.own_rule is None:
        return predator
    from mimicry_abm.abm.own.rule import OwnRule
    from mimicry_abm.abm.readable.rules.pavlovian import Pavlovian

    return predator.with_own_rule(OwnRule.of(Pavlovian))


def _sample(missing: Sequence[Request]) -> Point | None:
    """A point that is quick to start, if these runs need both the ODE and the compiled engine."""
    for point, indices in missing:
        parameters = point.parameters
        if point.on_mesa or not isinstance(parameters, Parameters):
            return None
        simulated = len(indices) > 0 and indices[-1] != THEORY
        if simulated and (indices[0] == THEORY or parameters.start == "attractor"):
            changes = {"start": "initial", "predator": _without_users_code(parameters.predator)}
            return replace(
                point,
                parameters=parameters.model_copy(update=changes),
                settings=point.settings.model_copy(update={"size": 1}),
            )
    return None


class HeadStart:
    """Compiles for the `missing` runs on two cores. Use it in a ``with`` block."""

    def __init__(self, missing: Sequence[Request]) -> None:
        self._point, self._lock = _sample(missing), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def __enter__(self) -> "HeadStart":
        return self

    def __exit__(self, *_: Any) -> None:
        self._closed = True
        self._end_process()

    def _end_process(self) -> None:
        if process := self._process:
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def _start_process(self, point: Point) -> None:
        """Multiprocessing would run the user's script again, so this is a plain Python."""
        if self._process or self._closed or getattr(sys, "frozen", False):
            return
        with suppress(Exception):
            process: Any = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            self._process = process
            process.stdin.write(pickle.dumps(sys.path) + pickle.dumps((point, os.getpid())))
            process.stdin.flush()

    def _compile(self, point: Point) -> None:
        from numba.core import event

        with notices(lambda notice: self._start_process(point) if notice == ONCE else None):
            point.parameters.solve(point.times[:1])
        if self._process and not self._closed:
            with event.trigger_event(_WAITING):
                for name in _FOR_REPORTS:
                    if self._process.poll() is None:
                        import_module(name)
                self._process.wait(_LONGEST_WAIT)

    def then(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """In a worker's thread, wait until the kernels are compiled and then call `function`."""
        with self._lock:
            if point := self._point:
                self._point = None
                with suppress(Exception):  # the runs will meet the same error, and report it
                    self._compile(point)
                self._end_process()
        if self._closed:
            raise InterruptedError("stopped")
        return function(*arguments)
