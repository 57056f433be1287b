"""Make ODE runs as a user would: in libRoadRunner or COPASI, at the solver's default settings."""

import importlib.util
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from sbml_bimol.engines.ode.runner import Runner
from sbml_bimol.engines.solver_time import SolverTimeError
from sbml_bimol.engines.tools.runner import ToolFailedError, ToolRequest, run_tool
from sbml_bimol.errors import OutOfTimeError, UnsupportedError, unless_refused

SolverName = Literal["libRoadRunner", "COPASI"]

# A run has this many intervals between evenly spaced outputs. It is a rule of thumb for the resolution of a plot.
INTERVALS = 200
# An accurate run has tolerances this many times tighter than the defaults. It is a rule of thumb: much tighter ones
# would stop the solver on stiff models.
_TIGHTENING_FACTOR = 100
# A run that takes more steps than this between two outputs is not quick. It is a rule of thumb, well below the 20,000
# that libRoadRunner itself allows.
_QUICK_INTERVAL_STEPS = 3000
# A run got to its end if its last time is within this share of the horizon. It is a generous rule of thumb.
_END_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Stop:
    """A stop records that a run did not get to its end. As text, it completes a sentence about the model.

    Attributes:
        solver: The solver that made the run.
        t_end: The time that the run should have reached.
        cause: Why it did not, as a clause for a message.
        timed_out: Whether the run was ended for taking too long, and not by a failure of the solver.
    """

    solver: SolverName
    t_end: float
    cause: str
    timed_out: bool = False

    def __str__(self) -> str:
        return f"does not run to t = {self.t_end:g} in {self.solver} at its default settings"


class SolverSteps(NamedTuple):
    """The times to which a solver chose to step, and the amounts there, by time and species."""

    times: np.ndarray
    amounts: np.ndarray


def has_copasi() -> bool:
    """Return whether COPASI's Python package is installed."""
    return importlib.util.find_spec("COPASI") is not None


class DefaultRuns:
    """This class runs one flat SBML text, and keeps the results of the runs that may be asked for again.

    The amounts of a run have a row for each time and a column for each species. Once the solvers' budget is used up, a
    new run raises `SolverTimeError`.
    """

    def __init__(self, sbml: str, species: Sequence[str], observed: Sequence[str] = ()) -> None:
        """Choose the species to record.

        A run counts as stopped if one of `species` is not finite. The `observed` species get the last columns, and may
        be undefined at times, as a ratio of zeros is.
        """
        self._sbml = sbml
        self._columns = [*species, *observed]
        self._must_be_finite = slice(len(species))
        self._results: dict[tuple[SolverName, float], np.ndarray | Stop] = {}
        self._accurate_results: dict[bytes, np.ndarray | None] = {}

    def amounts_or_stop(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        """Return the amounts at evenly spaced times up to `t_end`, or why the solver did not get there."""
        if (solver, t_end) not in self._results:
            self._results[solver, t_end] = self._run(solver, t_end)
        return self._results[solver, t_end]

    def stop(self, solver: SolverName, t_end: float) -> Stop | None:
        """Return why the solver does not get to `t_end`, or None if it does."""
        outcome = self.amounts_or_stop(solver, t_end)
        return outcome if isinstance(outcome, Stop) else None

    def amounts_at(self, times: np.ndarray) -> np.ndarray | None:
        """Return the amounts at the given times in libRoadRunner, or None if it stops.

        `times` must rise from zero. Unlike `amounts_or_stop`, this does not check that the amounts are finite.
        """
        with unless_refused():
            return self._in_roadrunner(float(times[-1]), times=times.tolist())[:, 1:]
        return None

    def accurate_amounts_at(self, times: np.ndarray) -> np.ndarray | None:
        """Return `amounts_at` for tighter tolerances, which tells the solver's error from the model's."""
        key = times.tobytes()
        if key not in self._accurate_results:
            with self._temporary_settings() as runner:
                runner.tighten(_TIGHTENING_FACTOR)
                self._accurate_results[key] = self.amounts_at(times)
        return self._accurate_results[key]

    def own_steps(self, t_end: float, most_steps: int) -> SolverSteps | None:
        """Return libRoadRunner's own steps up to `t_end`, or None if it fails or needs more than `most_steps`.

        Call it only after a run to `t_end` has succeeded, because this one can spin for ever on a model that blows up.
        """
        with unless_refused():
            self._runner.reset()
            table = self._runner.simulate_by_steps(0.0, t_end, ["time", *self._columns], most_steps)
            _require_end(table, t_end)
            return SolverSteps(times=table[:, 0], amounts=table[:, 1:])
        return None

    def is_quick(self, t_end: float, most_steps: int) -> bool:
        """Return whether libRoadRunner gets to `t_end` in no more than `most_steps` steps.

        It must also take at most `_QUICK_INTERVAL_STEPS` between any two evenly spaced outputs.
        """
        with unless_refused():
            with self._temporary_settings() as runner:
                runner.configure(maximum_num_steps=_QUICK_INTERVAL_STEPS)
                amounts = self._run("libRoadRunner", t_end)
            if not isinstance(amounts, Stop):
                self._results["libRoadRunner", t_end] = amounts  # A limit that is not reached does not change a run.
                return self.own_steps(t_end, most_steps) is not None
        return False

    @cached_property
    def _runner(self) -> Runner:
        """The model in libRoadRunner, which is loaded when it is first needed."""
        return Runner(self._sbml)

    @contextmanager
    def _temporary_settings(self) -> Iterator[Runner]:
        """Yield the runner for a change of the integrator's settings, and restore the defaults afterwards."""
        runner = self._runner
        try:
            yield runner
        finally:
            runner.restore_settings()

    def _run(self, solver: SolverName, t_end: float) -> np.ndarray | Stop:
        """Make one run with evenly spaced outputs. Any failure gives a `Stop`, except the end of the budget."""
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
        """Run from time zero, and return a column of times followed by the amounts.

        `outputs` are the arguments of libRoadRunner's `simulate` that choose the times.
        """
        self._runner.reset()
        table = self._runner.simulate(**outputs, selections=["time", *self._columns])
        _require_end(table, t_end)
        return table

    def _in_copasi(self, t_end: float) -> np.ndarray:
        """Return the amounts of one ODE run in COPASI, at evenly spaced times."""
        request = ToolRequest(
            model_text=self._sbml, species=self._columns, t_end=t_end, points=INTERVALS, runs=0, seed=0, seconds=0.0
        )
        return np.asarray(run_tool("copasi", request, module="in_copasi_defaults")[0])


def _require_end(table: np.ndarray, t_end: float) -> None:
    """Refuse a table of libRoadRunner's whose first column, the time, stops short of the end."""
    if not math.isclose(table[-1, 0], t_end, rel_tol=_END_TOLERANCE):
        raise UnsupportedError(f"the solver gives up after t = {table[-1, 0]:.3g}")


def first_new_stop(
    original: DefaultRuns, converted: DefaultRuns, solvers: Sequence[SolverName], horizons: Sequence[float]
) -> Stop | None:
    """Return the first run in which a solver stops on the converted model, though it gets through the original.

    Return None if there is no such run.
    """
    for t_end in horizons:
        for solver in solvers:
            if solver == "libRoadRunner" and original.stop(solver, t_end):
                continue  # Running the converted model could use up the whole budget, if the model blows up.
            stop = converted.stop(solver, t_end)
            if stop and not original.stop(solver, t_end):
                return stop
    return None
