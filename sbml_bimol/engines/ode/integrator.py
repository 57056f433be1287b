"""Integrate a model's ODEs piece by piece in libRoadRunner, at tolerances that the caller chooses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from sbml_bimol.engines.ode.runner import Runner
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Network

CLOCK = "#time"  # The column of times has this key, which cannot be an SBML id.

# Where a variable has no absolute tolerance of its own, it gets this share of the relative one. It is a rule of thumb,
# which keeps the relative accuracy down to values of about this magnitude.
_ABSOLUTE_PER_RELATIVE_TOLERANCE = 1e-4

# The columns of a run hold each recorded id's values over time, and the times themselves under `CLOCK`.
Columns = dict[str, np.ndarray]


def evaluate_along(core: Expr, columns: Columns, constant: Callable[[str], float]) -> np.ndarray:
    """Return the value of a lowered formula at each time of a run. `constant` gives the ids that have no column."""
    values = compute(core, lambda name: columns[name] if name in columns else constant(name), columns[CLOCK])
    return np.broadcast_to(values, columns[CLOCK].shape)


class Integrator:
    """An integrator loads one flat model once, and can then start and continue any number of runs.

    Advancing a run raises `UnsupportedError` if the solver stops.
    """

    def __init__(self, sbml: str, network: Network) -> None:
        self._network = network
        self._runner = Runner(sbml)

    def start(
        self, relative: float, absolute: Mapping[str, float], steps: int, amounts: Mapping[str, float] | None = None
    ) -> None:
        """Begin a new run at time zero.

        Args:
            relative: The relative tolerance.
            absolute: Absolute tolerances on the amounts of single species. Only those of free species are used.
            steps: The most steps that the solver may take between two output times.
            amounts: Amounts to start from, in place of the model's initial ones.
        """
        self._runner.reset(amounts)
        self._runner.configure(
            {species: tolerance for species, tolerance in absolute.items() if species in self._network.free_species},
            relative_tolerance=relative,
            maximum_num_steps=steps,
            absolute_tolerance=relative * _ABSOLUTE_PER_RELATIVE_TOLERANCE,
        )

    def advance(self, times: np.ndarray, names: Sequence[str]) -> Columns:
        """Return the values of some ids, as formulas read them, at rising times. The first time is the present one."""
        with _stop_reported(float(times[-1])):
            table = self._runner.simulate(times=times.tolist(), selections=self._selections(names))
        return dict(zip([CLOCK, *names], table.T, strict=True))

    def advance_by_steps(
        self, start: float, end: float, names: Sequence[str], most_rows: int, shortest_step: float
    ) -> Columns:
        """Return the values of some ids at the solver's own steps. `Runner.simulate_by_steps` explains the limits."""
        with _stop_reported(end):
            table = self._runner.simulate_by_steps(start, end, self._selections(names), most_rows, shortest_step)
        return dict(zip([CLOCK, *names], table.T, strict=True))

    def _selections(self, names: Sequence[str]) -> list[str]:
        """Return libRoadRunner's names for the time and for some ids. A concentration goes in square brackets."""
        species = self._network.species
        return ["time", *(f"[{name}]" if name in species and not species[name].is_amount else name for name in names)]


@contextmanager
def _stop_reported(goal: float) -> Iterator[None]:
    """Add to a failure of the solver the time that it was heading for."""
    with unless_refused() as causes:
        yield
        return
    raise UnsupportedError(f"the ODE solver stopped before t = {goal:g}: {causes[0]}")
