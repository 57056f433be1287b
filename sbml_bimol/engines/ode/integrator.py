"""Deterministic trajectories, in libRoadRunner."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sbml_bimol.engines.ode.runner import Runner
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Network

CLOCK = "#time"  # No SBML id starts so.

Columns = dict[str, np.ndarray]


def along(core: Expr, columns: Columns, constant: Callable[[str], float]) -> np.ndarray:
    """A lowered formula at each time of a run. An id without a column does not change."""
    values = compute(core, lambda name: columns[name] if name in columns else constant(name), columns[CLOCK])
    return np.broadcast_to(values, columns[CLOCK].shape)


class Integrator:
    """One flat model, loaded once."""

    def __init__(self, sbml: str, network: Network) -> None:
        self._network = network
        self._runner = Runner(sbml)

    def start(
        self, relative: float, absolute: Mapping[str, float], steps: int, amounts: Mapping[str, float] | None = None
    ) -> None:
        """Go back to time zero, or start there from other `amounts`.

        `absolute` holds tolerances on amounts; `steps` is per output interval.
        """
        self._runner.reset(amounts)
        self._runner.configure(
            {species: tolerance for species, tolerance in absolute.items() if species in self._network.free_species},
            relative_tolerance=relative,
            maximum_num_steps=steps,
            absolute_tolerance=relative * 1e-4,
        )

    def limit_steps(self, steps: int) -> None:
        self._runner.configure(maximum_num_steps=steps)

    @property
    def time(self) -> float:
        """How far the last run came, also if it failed."""
        return self._runner.time

    def advance(self, times: np.ndarray, names: Sequence[str]) -> Columns:
        """The values of some ids, as formulas read them, at rising times. The first time is now."""
        return self._simulate(names, float(times[-1]), times=times.tolist())

    def advance_by_steps(self, start: float, end: float, names: Sequence[str], most: int) -> Columns:
        """The same at the solver's own steps, and on both sides of each event. It stops short after `most` rows."""
        self._runner.configure(variable_step_size=True, max_output_rows=most)
        try:
            return self._simulate(names, end, start=start, end=end)
        finally:
            self._runner.configure(variable_step_size=False)

    def _simulate(self, names: Sequence[str], goal: float, **span: Any) -> Columns:
        species = self._network.species
        selections = [f"[{name}]" if name in species and not species[name].is_amount else name for name in names]
        with unless_refused() as causes:
            table = self._runner.simulate(**span, selections=["time", *selections])
            return {name: table[:, column] for column, name in enumerate([CLOCK, *names])}
        raise UnsupportedError(f"the ODE solver stopped before t = {goal:g}: {causes[0]}")
