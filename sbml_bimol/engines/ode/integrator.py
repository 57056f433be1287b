"""Deterministic trajectories, in libRoadRunner."""

import os
import re
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.arithmetic import compute
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Network

CLOCK = "#time"  # No SBML id starts so.

Columns = dict[str, np.ndarray]


def along(core: Expr, columns: Columns, constant: Callable[[str], float]) -> np.ndarray:
    """A lowered formula at each time of a run. An id without a column does not change."""
    values = compute(core, lambda name: columns[name] if name in columns else constant(name), columns[CLOCK])
    return np.broadcast_to(values, columns[CLOCK].shape)


def _roadrunner() -> Any:
    # The solver reports failures as exceptions too, so its own log only clutters the terminal.
    for level in ("ERROR", "WARNING"):
        os.environ.setdefault(f"SUNLOGGER_{level}_FILENAME", os.devnull)
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    return roadrunner


def reason_of(error: Exception) -> str:
    text = " ".join(str(error).split())
    return textwrap.shorten(
        re.split(r",? at |;? ?In virtual |: Error test|\. ", text)[0].rstrip("."), 200, placeholder=" ..."
    )


def load(sbml: str) -> Any:
    """A `RoadRunner`. The `sbml` must be flat, so that the loader has no file to open."""
    try:
        with warnings.catch_warnings(action="ignore"):  # About ids that hide its attributes, which we do not use.
            return _roadrunner().RoadRunner(sbml)
    except RuntimeError as error:
        raise UnsupportedError(f"libRoadRunner cannot load the model: {reason_of(error)}") from None


class Integrator:
    """One flat model, loaded once."""

    def __init__(self, sbml: str, network: Network) -> None:
        self._network = network
        self._runner = load(sbml)

    def start(
        self, relative: float, absolute: Mapping[str, float], steps: int, amounts: Mapping[str, float] | None = None
    ) -> None:
        """Go back to time zero, or start there from other `amounts`.

        `absolute` holds tolerances on amounts; `steps` is per output interval.
        """
        self._runner.resetAll()
        for species, amount in (amounts or {}).items():
            self._runner.model.setValue(species, amount)
        integrator = self._runner.integrator
        integrator.relative_tolerance = relative
        integrator.maximum_num_steps = steps
        integrator.absolute_tolerance = relative * 1e-4
        floating = set(self._runner.model.getFloatingSpeciesIds()) & self._network.free_species
        for species, tolerance in absolute.items():
            if species in floating:
                integrator.setIndividualTolerance(species, tolerance)

    def limit_steps(self, steps: int) -> None:
        self._runner.integrator.maximum_num_steps = steps

    def advance(self, times: np.ndarray, names: Sequence[str]) -> Columns:
        """The values of some ids, as formulas read them, at rising times. The first time is now."""
        return self._simulate(names, float(times[-1]), times=times.tolist())

    def advance_by_steps(self, start: float, end: float, names: Sequence[str], most: int) -> Columns:
        """The same at the solver's own steps, and on both sides of each event. It stops short after `most` rows."""
        integrator = self._runner.integrator
        integrator.variable_step_size, integrator.max_output_rows = True, most
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._simulate(names, end, start=start, end=end)
        finally:
            integrator.variable_step_size = False

    def _simulate(self, names: Sequence[str], goal: float, **span: Any) -> Columns:
        species = self._network.species
        selections = [f"[{name}]" if name in species and not species[name].is_amount else name for name in names]
        try:
            table = np.array(self._runner.simulate(**span, selections=["time", *selections]))
        except RuntimeError as error:
            raise UnsupportedError(f"the ODE solver stopped before t = {goal:g}: {reason_of(error)}") from None
        return {name: table[:, column] for column, name in enumerate([CLOCK, *names])}
