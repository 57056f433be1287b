"""ODE runs as a user makes them: in libRoadRunner or COPASI, with the solver's own settings."""

import importlib.util
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sbml_bimol.engines.ode.runner import Runner
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.engines.tools.runner import Request, ToolFailedError, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError, unless_refused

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

    def __init__(self, sbml: str, species: Sequence[str], observed: Sequence[str] = ()) -> None:
        """The `observed` species get the last columns. They may be undefined at times, as a ratio of zeros is."""
        self._sbml, self._columns, self._must_be_finite = sbml, [*species, *observed], slice(len(species))
        self._results: dict[tuple[SolverName, float], np.ndarray | Stop] = {}
        self._accurate_results: dict[bytes, np.ndarray | None] = {}

    def outcome(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        """The amounts, or why the solver did not get to the end."""
        if (solver, t_end) not in self._results:
            self._results[solver, t_end] = self._run(solver, t_end)
        return self._results[solver, t_end]

    def stop(self, solver: SolverName, t_end: float) -> Stop | None:
        outcome = self.outcome(solver, t_end)
        return outcome if isinstance(outcome, Stop) else None

    def amounts_at(self, times: np.ndarray) -> np.ndarray | None:
        """A run in libRoadRunner, unless it stops."""
        with unless_refused():
            return self._in_roadrunner(float(times[-1]), times=times.tolist())[:, 1:]
        return None

    def accurate_amounts_at(self, times: np.ndarray) -> np.ndarray | None:
        """The same at tighter tolerances, which tells the solver's error from the model's."""
        key = times.tobytes()
        if key not in self._accurate_results:
            with self._other_settings() as runner:
                runner.tighten(_TIGHTER)
                self._accurate_results[key] = self.amounts_at(times)
        return self._accurate_results[key]

    def own_steps(self, t_end: float, most_steps: int) -> tuple[np.ndarray, np.ndarray] | None:
        """The times of libRoadRunner's own steps, and the amounts at those. None if it needs more steps than allowed.

        Call it only after a run to `t_end` has succeeded, because this one can spin for ever on a model that blows up.
        """
        with unless_refused():
            self._runner.reset()
            table = self._runner.simulate_by_steps(0.0, t_end, ["time", *self._columns], most_steps)
            _require_end(table, t_end)
            return table[:, 0], table[:, 1:]
        return None

    def is_quick(self, t_end: float, most_steps: int) -> bool:
        """Whether libRoadRunner gets to the end in no more than so many steps."""
        with unless_refused():
            with self._other_settings() as runner:
                runner.configure(maximum_num_steps=_QUICK_INTERVAL_STEPS)
                amounts = self._run("libRoadRunner", t_end)
            if not isinstance(amounts, Stop):
                self._results["libRoadRunner", t_end] = amounts  # A limit that is not reached does not change a run.
                return self.own_steps(t_end, most_steps) is not None
        return False

    @cached_property
    def _runner(self) -> Runner:
        return Runner(self._sbml)

    @contextmanager
    def _other_settings(self) -> Iterator[Runner]:
        """Lends the model, and puts the integrator's settings back afterwards."""
        runner = self._runner
        try:
            yield runner
        finally:
            runner.restore_settings()

    def _run(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        try:
            if solver == "COPASI":
                amounts = self._in_copasi(t_end)
            else:
                amounts = self._in_roadrunner(t_end, start=0, end=t_end, points=INTERVALS + 1)[:, 1:]
        except SolverTimeError:
            raise
        except OutOfTimeError:  # Half a minute is what `run_tool` allows for starting and one run.
            return Stop(solver, t_end, "it takes over half a minute", timed_out=True)
        except ToolFailedError as error:
            return Stop(solver, t_end, error.reason)
        except UnsupportedError as error:
            return Stop(solver, t_end, error.cause)
        if not np.isfinite(amounts[:, self._must_be_finite]).all():
            return Stop(solver, t_end, "the amounts are no longer finite numbers")
        return amounts

    def _in_roadrunner(self, t_end: float, **outputs: Any) -> np.ndarray:
        """The first column has the times. `outputs` are the arguments of `simulate` that choose them."""
        self._runner.reset()
        table = self._runner.simulate(**outputs, selections=["time", *self._columns])
        _require_end(table, t_end)
        return table

    def _in_copasi(self, t_end: float) -> np.ndarray:
        request = Request(self._sbml, self._columns, t_end, INTERVALS, runs=0, seed=0, seconds=0.0)
        return np.asarray(run_tool("copasi", request, "in_copasi_defaults")[0])


def _require_end(table: np.ndarray, t_end: float) -> None:
    """Refuse a table of libRoadRunner's whose first column, the time, stops short of the end."""
    if not math.isclose(table[-1, 0], t_end, rel_tol=1e-4):
        raise UnsupportedError(f"the solver gives up after t = {table[-1, 0]:.3g}")


def first_new_stop(
    original: DefaultRuns, converted: DefaultRuns, solvers: Sequence[SolverName], horizons: Sequence[float]
) -> Stop | None:
    """The first run in which a solver stops on the converted model, though it gets through the original."""
    for t_end in horizons:
        for solver in solvers:
            if solver == "libRoadRunner" and original.stop(solver, t_end):
                continue  # It could use up the whole budget over a model that blows up.
            if (stop := converted.stop(solver, t_end)) and not original.stop(solver, t_end):
                return stop
    return None
