"""Running a model in Tellurium or COPASI. Each gets a process of its own: importing Tellurium breaks libSBML."""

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

START_UP_SECONDS = 30.0


@dataclass(frozen=True)
class Request:
    """`points` even times up to `t_end`. With `runs=0`, one ODE run; else as many runs as fit in `seconds`."""

    sbml: str
    species: list[str]
    t_end: float
    points: int
    runs: int
    seed: int
    seconds: float

    @property
    def time_limit(self) -> float:
        return 2 * self.seconds + START_UP_SECONDS


def require_tool(tool: str) -> None:
    if tool == "copasi" and importlib.util.find_spec("basico") is None:
        raise InputError("the COPASI cross-check needs the extra `copasi`: pip install copasi-basico")


def run_tool(tool: str, request: Request, module: str = "") -> np.ndarray:
    """Amounts by run, time (zero first) and species. `module` names another process than the tool's usual one."""
    module = module or f"in_{tool}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "request.json").write_text(json.dumps(asdict(request)))
        # -P keeps the working folder, where a user may have a tellurium.py, off the import path.
        command = [sys.executable, "-P", "-m", f"sbml_bimol.engines.tools.{module}", folder]
        try:
            with solver_call(tool) as seconds:
                done = subprocess.run(command, capture_output=True, timeout=min(request.time_limit, seconds))
        except subprocess.TimeoutExpired:
            raise OutOfTimeError(f"{tool} did not finish one run in time") from None
        if done.returncode:
            last_line = (done.stderr.decode(errors="replace").strip().splitlines() or ["it crashed"])[-1]
            raise UnsupportedError(f"{tool} cannot run the model: {last_line[:200]}")
        return np.load(Path(folder, "amounts.npy"))


def serve(prepare: Callable[[Request], Callable[[int], np.ndarray]]) -> None:
    """The other end of `run_tool`. `prepare` loads the model and gives a function from a seed to one run."""
    folder = Path(sys.argv[1])
    request = Request(**json.loads((folder / "request.json").read_text()))
    # If the parent is killed, as a batch does to a worker that is out of time, nothing else would end a hung solver.
    faulthandler.dump_traceback_later(request.time_limit + START_UP_SECONDS, exit=True)
    one_run, seeds = prepare(request), np.random.default_rng(request.seed)
    deadline = time.monotonic() + request.seconds
    runs: list[np.ndarray] = []
    while not runs or (len(runs) < request.runs and time.monotonic() < deadline):
        runs.append(one_run(int(seeds.integers(1, 2**31))))
    np.save(folder / "amounts.npy", np.array(runs))
