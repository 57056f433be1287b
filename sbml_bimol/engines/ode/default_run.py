"""ODE runs as a user makes them: in libRoadRunner or COPASI, with the solver's own settings."""

import importlib.util
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sbml_bimol.engines.ode.integrator import load, reason_of
from sbml_bimol.engines.tools.runner import Request, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

SolverName = Literal["libRoadRunner", "COPASI"]

INTERVALS = 200  # Between evenly spaced outputs.
# An accurate run has tolerances this many times tighter than the solver's own.
_TIGHTER = 100
# A run that takes more steps than this between two outputs is not quick. libRoadRunner itself allows 20,000.
_QUICK_INTERVAL_STEPS = 3000


@dataclass(frozen=True)
class Stop:
    """A run that did not get to its end."""

    solver: SolverName
    t_end: float
    cause: str
    timed_out: bool = False

    def __str__(self) -> str:
        return f"does not run to t = {self.t_end:g} in {self.solver} at its default settings"


def has_copasi() -> bool:
    return importlib.util.find_spec("COPASI") is not None


class DefaultRuns:
    """Runs of one flat SBML text. Each gives a row for each time, and a column with each species' amount."""

    def __init__(self, sbml: str, species: Sequence[str]) -> None:
        self._sbml, self._species = sbml, list(species)
        self._results: dict[tuple[SolverName, float], np.ndarray | Stop] = {}
        self._accurate_results: dict[float, np.ndarray | Stop] = {}

    def outcome(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        """The amounts, or why the solver did not get to the end."""
        if (solver, t_end) not in self._results:
            self._results[solver, t_end] = self._run(solver, t_end)
        return self._results[solver, t_end]

    def stop(self, solver: SolverName, t_end: float) -> Stop | None:
        outcome = self.outcome(solver, t_end)
        return outcome if isinstance(outcome, Stop) else None

    def accurate_outcome(self, t_end: float) -> np.ndarray | Stop:
        """The outcome in libRoadRunner at tighter tolerances, which tells the solver's error from the model's."""
        if t_end not in self._accurate_results:
            integrator = self._runner.integrator
            integrator.relative_tolerance /= _TIGHTER
            integrator.absolute_tolerance /= _TIGHTER
            try:
                self._accurate_results[t_end] = self._run("libRoadRunner", t_end)
            finally:
                integrator.resetSettings()
        return self._accurate_results[t_end]

    def is_quick(self, t_end: float, most_steps: int) -> bool:
        """Whether libRoadRunner gets to the end in no more than so many steps."""
        try:
            integrator = self._runner.integrator
        except UnsupportedError:
            return False
        usual_steps = integrator.maximum_num_steps
        try:
            # Fixed times come first, because at its own steps libRoadRunner can spin for ever on a run that blows up.
            integrator.maximum_num_steps = _QUICK_INTERVAL_STEPS
            if isinstance(amounts := self._run("libRoadRunner", t_end), Stop):
                return False
            self._results["libRoadRunner", t_end] = amounts  # A limit that is not reached does not change a run.
            integrator.variable_step_size, integrator.max_output_rows = True, most_steps
            self._in_roadrunner(t_end, points=None)
            return True
        except UnsupportedError:
            return False
        finally:
            integrator.variable_step_size, integrator.maximum_num_steps = False, usual_steps

    @cached_property
    def _runner(self) -> Any:
        return load(self._sbml)

    def _run(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        try:
            amounts = self._in_copasi(t_end) if solver == "COPASI" else self._in_roadrunner(t_end)
        except OutOfTimeError:  # Half a minute is what `run_tool` allows for starting and one run.
            return Stop(solver, t_end, "it takes over half a minute", timed_out=True)
        except UnsupportedError as error:
            return Stop(solver, t_end, error.cause.removeprefix("copasi cannot run the model: "))
        return (
            amounts if np.isfinite(amounts).all() else Stop(solver, t_end, "the amounts are no longer finite numbers")
        )

    def _in_roadrunner(self, t_end: float, points: int | None = INTERVALS + 1) -> np.ndarray:
        self._runner.resetAll()
        try:
            with warnings.catch_warnings(action="ignore"):  # It may stop short with only a warning.
                table = np.array(self._runner.simulate(0, t_end, points, ["time", *self._species]))
        except RuntimeError as error:
            raise UnsupportedError(reason_of(error)) from None
        if not math.isclose(table[-1, 0], t_end, rel_tol=1e-4):
            raise UnsupportedError(f"the solver gives up after t = {table[-1, 0]:.3g}")
        return table[:, 1:]

    def _in_copasi(self, t_end: float) -> np.ndarray:
        request = Request(self._sbml, self._species, t_end, INTERVALS, runs=0, seed=0, seconds=0.0)
        return np.asarray(run_tool("copasi", request, "in_copasi_defaults")[0])


def first_new_stop(
    original: DefaultRuns, converted: DefaultRuns, solvers: Sequence[SolverName], horizons: Sequence[float]
) -> Stop | None:
    """The first run in which a solver stops on the converted model, though it gets through the original."""
    for t_end in horizons:
        for solver in solvers:
            if solver == "libRoadRunner" and original.stop(solver, t_end):
                continue  # It has no time limit, and can take very long over a model that blows up.
            if (stop := converted.stop(solver, t_end)) and not original.stop(solver, t_end):
                return stop
    return None
