"""libRoadRunner, in a process of its own. One call can take hours, and nothing but ending its process stops it."""

import itertools
import os
import pickle
import re
import subprocess
import sys
import textwrap
import threading
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sbml_bimol.engines.solver_time import solver_call
from sbml_bimol.errors import UnsupportedError, unless_refused

_LONGEST_SECONDS = 1e6  # The watchdog takes no endless wait.

_numbers = itertools.count()
_of_this_thread = threading.local()


def _reason(message: str) -> str:
    """The first clause of one of libRoadRunner's long messages."""
    clause = re.split(r",? at |;? ?In virtual |: Error test|\. ", " ".join(message.split()))[0]
    return textwrap.shorten(clause.rstrip("."), 200, placeholder=" ...")


def _end(child: "subprocess.Popen[bytes]", parent: int) -> None:
    if os.getpid() == parent:  # A forked copy of the parent must leave it alone.
        with suppress(OSError), child:
            child.kill()


class _Process:
    """It is started at the first need, and serves one thread until that ends or a call is cut off."""

    def __init__(self) -> None:
        # -P keeps the script's folder off the import path, which the child then takes over from us.
        command = [sys.executable, "-P", str(Path(__file__).with_name("in_roadrunner.py"))]
        self._child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._parent = os.getpid()
        self._end = weakref.finalize(self, _end, self._child, self._parent)
        self.unused: list[int] = []  # The models that it may forget.
        self._send([entry for entry in sys.path if isinstance(entry, str)])

    @property
    def is_usable(self) -> bool:
        return self._parent == os.getpid() and self._child.poll() is None

    def _send(self, message: object) -> None:
        assert self._child.stdin
        pickle.dump(message, self._child.stdin)
        self._child.stdin.flush()

    def ask(self, method: str, *arguments: Any) -> Any:
        assert self._child.stdout
        with solver_call("the ODE solver") as seconds:
            unused = [self.unused.pop() for _ in range(len(self.unused))]
            try:
                self._send((min(seconds, _LONGEST_SECONDS), unused, method, arguments))
                answer, failure = pickle.load(self._child.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._end()
                raise UnsupportedError("libRoadRunner crashed") from None
            except BaseException:  # After Ctrl-C, its late answer would be taken for that to the next request.
                self._end()
                raise
        if failure is not None:
            raise UnsupportedError(_reason(failure))
        return answer


def _current_process() -> _Process:
    if not hasattr(_of_this_thread, "process") or not _of_this_thread.process.is_usable:
        _of_this_thread.process = _Process()
    process: _Process = _of_this_thread.process
    return process


class Runner:
    """One model. It must be flat, so that the loader has no file to open. Failures raise `UnsupportedError`."""

    def __init__(self, sbml: str) -> None:
        self._sbml, self._number = sbml, next(_numbers)
        self._process = self._loaded()

    def _loaded(self) -> _Process:
        process = _current_process()
        with unless_refused() as causes:
            process.ask("load", self._number, self._sbml)
            weakref.finalize(self, process.unused.append, self._number)
            return process
        raise UnsupportedError(f"libRoadRunner cannot load the model: {causes[0]}")

    def _ask(self, method: str, *arguments: Any) -> Any:
        if self._process is not _current_process():  # Some model has ended the process that had this one.
            self._process = self._loaded()
        return self._process.ask(method, self._number, *arguments)

    def reset(self, amounts: Mapping[str, float] | None = None) -> None:
        """Go back to time zero, or start there from other `amounts`."""
        self._ask("reset", dict(amounts or {}))

    def configure(self, tolerances: Mapping[str, float] | None = None, **settings: float | bool) -> None:
        """The `settings` are the integrator's own. `tolerances` has absolute ones for single species."""
        self._ask("configure", settings, dict(tolerances or {}))

    def tighten(self, factor: float) -> None:
        """Divides both tolerances."""
        self._ask("tighten", factor)

    def restore_settings(self) -> None:
        self._ask("restore_settings")

    def simulate(self, **arguments: Any) -> np.ndarray:
        return np.asarray(self._ask("simulate", arguments))

    def simulate_by_steps(
        self, start: float, end: float, selections: list[str], most_rows: int, shortest_step: float = 0.0
    ) -> np.ndarray:
        """Return a row for each of the solver's own steps, and for both sides of each event.

        The run stops short after `most_rows` rows, and fails where it needs a step below `shortest_step`. Without that
        bound it can spin for ever on a model that blows up.
        """
        self.configure(variable_step_size=True, max_output_rows=most_rows, minimum_time_step=shortest_step)
        try:
            return self.simulate(start=start, end=end, selections=selections)
        finally:
            self.configure(variable_step_size=False, minimum_time_step=0.0)
