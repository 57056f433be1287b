"""ODE runs as a user makes them: in libRoadRunner or COPASI, with the solver's own settings."""

import importlib.util
import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sbml_bimol.engines.ode.integrator import load, reason_of
from sbml_bimol.engines.tools.runner import Request, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError

SolverName = Literal["libRoadRunner", "COPASI"]

INTERVALS = 200  # Between evenly spaced outputs.
TOO_SLOW = "it takes over half a minute"  # That is what `run_tool` allows for starting and one run.


def has_copasi() -> bool:
    return importlib.util.find_spec("COPASI") is not None


class DefaultRuns:
    """Runs of one flat SBML text. Each gives a row for each time, and a column with each species' amount."""

    def __init__(self, sbml: str, species: Sequence[str]) -> None:
        self._sbml, self._species = sbml, list(species)
        self._results: dict[tuple[SolverName, float], np.ndarray | str] = {}

    def outcome(self, solver: SolverName, t_end: float) -> np.ndarray | str:
        """The amounts, or why the solver did not get to the end."""
        if (solver, t_end) not in self._results:
            try:
                amounts = self._in_copasi(t_end) if solver == "COPASI" else self._in_roadrunner(t_end)
                finite = np.isfinite(amounts).all()
                self._results[solver, t_end] = amounts if finite else "the amounts are no longer finite numbers"
            except OutOfTimeError:
                self._results[solver, t_end] = TOO_SLOW
            except UnsupportedError as error:
                self._results[solver, t_end] = error.cause.removeprefix("copasi cannot run the model: ")
        return self._results[solver, t_end]

    def failure(self, solver: SolverName, t_end: float) -> str | None:
        outcome = self.outcome(solver, t_end)
        return outcome if isinstance(outcome, str) else None

    def is_quick(self, t_end: float, most_steps: int) -> bool:
        """Whether libRoadRunner gets to the end in no more than so many steps."""
        try:
            integrator = self._runner.integrator
        except UnsupportedError:
            return False
        usual_steps = integrator.maximum_num_steps
        try:
            # Fixed times come first, because at its own steps libRoadRunner can spin for ever on a run that blows up.
            integrator.maximum_num_steps = most_steps
            if not np.isfinite(self._in_roadrunner(t_end)).all():
                return False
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
