"""Run a model in an outside tool. This module holds both ends of the exchange with the tool's process.

Each tool gets a process of its own, since importing Tellurium breaks libSBML. The request goes there, and the amounts
come back, as files in a temporary folder.
"""

import faulthandler
import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from sbml_bimol.engines.solver_time import solver_call
from sbml_bimol.errors import InputError, OutOfTimeError, UnsupportedError

# A process gets this long to import its tool and load the model. It is a generous rule of thumb for a slow machine.
START_UP_SECONDS = 30.0

# A tool's ODE solver is asked for this relative tolerance. It is a rule of thumb, a hundred times tighter than the
# tools' defaults, so that the solver's own error does not show as a disagreement.
ODE_RELATIVE_TOLERANCE = 1e-8

LARGEST_C_INT = 2**31 - 1  # The tools keep seeds and numbers of steps in 32 bits.
_LONGEST_MESSAGE = 200  # A tool's error message is cut to this many characters, to keep a note readable.
_REQUEST_FILE = "request.json"
_AMOUNTS_FILE = "amounts.npy"
SMOLDYN_COUNTS_FILE = "counts.txt"  # The configuration of a request must have Smoldyn write its counts to this file.

# A simulator takes a seed, makes one run of a loaded model, and returns the amounts by time and species.
Simulator = Callable[[int], np.ndarray]


class ToolFailedError(UnsupportedError):
    """A tool's process ended with an error.

    Attributes:
        tool: The name of the tool, such as "copasi".
        reason: What went wrong, without the tool's name. As a rule it is the last line of the tool's error output.
    """

    def __init__(self, tool: str, reason: str) -> None:
        super().__init__(tool, reason)
        self.tool = tool
        self.reason = reason

    @property
    def cause(self) -> str:
        """The message for the user, which names the tool."""
        return f"{self.tool} cannot run the model: {self.reason}"


@dataclass(frozen=True)
class ToolRequest:
    """A request describes the runs that a tool is asked to make.

    Attributes:
        model_text: The model as SBML, or for Smoldyn its configuration.
        species: The ids of the species to record.
        t_end: The time at which each run ends.
        points: The number of evenly spaced times to record after time zero.
        runs: The most stochastic runs to make, or 0 for one ODE run.
        seed: The seed from which those of the runs are drawn.
        seconds: The time after which no further run is begun. There is always at least one.
    """

    model_text: str
    species: list[str]
    t_end: float
    points: int
    runs: int
    seed: int
    seconds: float

    @property
    def is_stochastic(self) -> bool:
        """Whether stochastic runs are asked for, and not an ODE run."""
        return self.runs != 0

    @property
    def time_limit(self) -> float:
        """The seconds after which the process is ended. The last run may begin late, so it gets `seconds` again."""
        return 2 * self.seconds + START_UP_SECONDS


def require_tool(tool: str) -> None:
    """Raise `InputError` if the tool needs an optional package that is not installed."""
    if tool == "copasi" and importlib.util.find_spec("basico") is None:
        raise InputError("the COPASI cross-check needs the extra `copasi`: pip install copasi-basico")
    if tool == "smoldyn" and importlib.util.find_spec("smoldyn") is None:
        raise InputError("the Smoldyn cross-check needs the extra `smoldyn`: pip install smoldyn==2.74")


def run_tool(tool: str, request: ToolRequest, module: str = "") -> np.ndarray:
    """Carry out a request in a tool's process, and return the amounts by run, time (zero first) and species.

    `module` names the module of this package that the process runs, if that is not the tool's usual one.

    Raises:
        ToolFailedError: The process ended with an error.
        OutOfTimeError: The request's time limit, or the solvers' budget, ran out.
    """
    module = module or f"in_{tool}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, _REQUEST_FILE).write_text(json.dumps(asdict(request)))
        # -P keeps the working folder, where a user may have a tellurium.py, off the import path.
        command = [sys.executable, "-P", "-m", f"sbml_bimol.engines.tools.{module}", folder]
        try:
            with solver_call(tool) as seconds_left:
                process = subprocess.run(command, capture_output=True, timeout=min(request.time_limit, seconds_left))
        except subprocess.TimeoutExpired:
            raise OutOfTimeError(f"{tool} did not finish one run in time") from None
        if process.returncode:
            error_lines = process.stderr.decode(errors="replace").strip().splitlines()
            reason = error_lines[-1] if error_lines else "it crashed"
            raise ToolFailedError(tool, reason[:_LONGEST_MESSAGE])
        return np.load(Path(folder, _AMOUNTS_FILE))


def serve(prepare: Callable[[ToolRequest], Simulator]) -> None:
    """Answer the request of `run_tool`, as the main function of a tool's process. `prepare` loads the model."""
    folder = Path(sys.argv[1])
    request = ToolRequest(**json.loads((folder / _REQUEST_FILE).read_text()))
    # If the parent is killed, as a batch does to a worker that is out of time, nothing else would end a hung solver.
    faulthandler.dump_traceback_later(request.time_limit + START_UP_SECONDS, exit=True)
    simulate = prepare(request)
    seeds = np.random.default_rng(request.seed)
    deadline = time.monotonic() + request.seconds
    runs: list[np.ndarray] = []
    while not runs or (len(runs) < request.runs and time.monotonic() < deadline):
        runs.append(simulate(int(seeds.integers(1, LARGEST_C_INT + 1))))
    np.save(folder / _AMOUNTS_FILE, np.array(runs))
