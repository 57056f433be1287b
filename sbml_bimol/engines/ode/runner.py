"""Drive libRoadRunner in a process of its own, whose end of the exchange is `in_roadrunner.py`.

One call into libRoadRunner can take hours, and nothing but ending its process stops it.
"""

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

# The watchdog of the process takes no endless wait, so a time limit is capped at this, which is over eleven days.
_LONGEST_SECONDS = 1e6
_LONGEST_MESSAGE = 200  # libRoadRunner's error message is cut to this many characters, to keep a note readable.

_model_numbers = itertools.count()
_of_this_thread = threading.local()


def _first_clause(message: str) -> str:
    """Return the first clause of one of libRoadRunner's long error messages.

    It is cut to `_LONGEST_MESSAGE` characters.
    """
    clause = re.split(r",? at |;? ?In virtual |: Error test|\. ", " ".join(message.split()))[0]
    return textwrap.shorten(clause.rstrip("."), _LONGEST_MESSAGE, placeholder=" ...")


def _kill_child(child: "subprocess.Popen[bytes]", parent_pid: int) -> None:
    """Kill the solver's process, close its pipes and wait for it to end."""
    if os.getpid() == parent_pid:  # A forked copy of the parent must leave it alone.
        with suppress(OSError), child:
            child.kill()


class _SolverProcess:
    """A child process that runs libRoadRunner for one thread, until that thread ends or a call is cut off.

    Attributes:
        unused_models: The numbers of the models that the process is told to forget with the next request.
    """

    def __init__(self) -> None:
        # -P keeps the script's folder off the import path, which the child then takes over from its parent.
        command = [sys.executable, "-P", str(Path(__file__).with_name("in_roadrunner.py"))]
        self._child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._parent_pid = os.getpid()
        self._kill = weakref.finalize(self, _kill_child, self._child, self._parent_pid)
        self.unused_models: list[int] = []
        self._send([entry for entry in sys.path if isinstance(entry, str)])

    @property
    def is_usable(self) -> bool:
        """Whether the child is still running, and belongs to this process and not to one it was forked from."""
        return self._parent_pid == os.getpid() and self._child.poll() is None

    def _send(self, message: object) -> None:
        """Write one pickled message to the child."""
        assert self._child.stdin
        pickle.dump(message, self._child.stdin)
        self._child.stdin.flush()

    def ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of `in_roadrunner.LoadedModels` within the solvers' budget, and return its result.

        Raise `UnsupportedError` if the method fails or the child crashes, and `SolverTimeError` if the time runs out.
        """
        assert self._child.stdout
        with solver_call("the ODE solver") as seconds:
            # The garbage collector may add a number at any moment, so they are taken one by one.
            unused = [self.unused_models.pop() for _ in range(len(self.unused_models))]
            try:
                self._send((min(seconds, _LONGEST_SECONDS), unused, method, arguments))
                answer, failure = pickle.load(self._child.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._kill()
                raise UnsupportedError("libRoadRunner crashed") from None
            except BaseException:  # After Ctrl-C, its late answer would be taken for that to the next request.
                self._kill()
                raise
        if failure is not None:
            raise UnsupportedError(_first_clause(failure))
        return answer


def _current_process() -> _SolverProcess:
    """Return this thread's solver process, and start one if it has none that is usable."""
    if not hasattr(_of_this_thread, "process") or not _of_this_thread.process.is_usable:
        _of_this_thread.process = _SolverProcess()
    process: _SolverProcess = _of_this_thread.process
    return process


class Runner:
    """A runner stands for one model in libRoadRunner. Its methods raise `UnsupportedError` if the solver fails.

    The model must be flat, so that the loader has no file to open.
    """

    def __init__(self, sbml: str) -> None:
        self._sbml = sbml
        self._number = next(_model_numbers)
        self._process = self._load()

    def _load(self) -> _SolverProcess:
        """Load the model into this thread's process for as long as the runner lives, and return that process."""
        process = _current_process()
        with unless_refused() as causes:
            process.ask("load", self._number, self._sbml)
            weakref.finalize(self, process.unused_models.append, self._number)
            return process
        raise UnsupportedError(f"libRoadRunner cannot load the model: {causes[0]}")

    def _ask(self, method: str, *arguments: Any) -> Any:
        """Call a method on this model in the solver's process, and return its result."""
        if self._process is not _current_process():  # A call, on any model, may have ended the earlier process.
            self._process = self._load()
        return self._process.ask(method, self._number, *arguments)

    def reset(self, amounts: Mapping[str, float] | None = None) -> None:
        """Go back to time zero, or start there from other `amounts`."""
        self._ask("reset", dict(amounts or {}))

    def configure(self, tolerances: Mapping[str, float] | None = None, **settings: float | bool) -> None:
        """Change the integrator's `settings`, by libRoadRunner's names, and the absolute `tolerances` of species."""
        self._ask("configure", settings, dict(tolerances or {}))

    def tighten(self, factor: float) -> None:
        """Divide the relative and the absolute tolerance by a factor."""
        self._ask("tighten", factor)

    def restore_settings(self) -> None:
        """Give the integrator its default settings again."""
        self._ask("restore_settings")

    def simulate(self, **arguments: Any) -> np.ndarray:
        """Run on from the present state, and return the table. The arguments are those of libRoadRunner's method."""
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
