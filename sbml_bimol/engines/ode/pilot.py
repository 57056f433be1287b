"""A pilot run: how large do some quantities get?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator, along
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.engines.ode.trajectory import first_tolerances
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.sbml.document import Model

DEFAULT_HORIZON = 100.0
_LONGEST_HORIZON = 1e9
_DECADES_BELOW_HORIZON = 9
_LARGE_NETWORK = 600

Advance = Callable[[np.ndarray, Sequence[str]], Columns]


@dataclass(frozen=True)
class Pilot:
    times: np.ndarray
    sizes: np.ndarray  # A row for each watched quantity, a column for each time.
    peaks: np.ndarray
    reached: float  # Zero if nothing could be integrated; the peaks are then the initial values.
    unbounded: np.ndarray  # Still growing at the end, so its peak is the one up to `horizon`.
    horizon: float
    problem: str | None


def _integrator(model: Model) -> Advance:
    network = model.network
    if len(network.reactions) > _LARGE_NETWORK and network.varying <= network.dependents(network.free_species):
        from sbml_bimol.engines.ode.sparse import SparseIntegrator

        recogniser = Recogniser(model.values)
        try:
            channels = [c for reaction in network.reactions.values() for c in recogniser.channels(reaction)]
            plain = not network.events and network.varying.isdisjoint(network.assignment_rules)
            if plain and all(network.is_constant(channel.coefficient) for channel in channels):
                return SparseIntegrator(model.values, channels).advance
        except NotMassActionError:
            pass
    integrator = Integrator(model.text, network)
    integrator.start(1e-6, first_tolerances(model), steps=3000)
    return integrator.advance


def run_pilot(model: Model, watched: Sequence[Expr], t_end: float | None) -> Pilot:
    """Peaks up to `t_end`. Without one, up to where they stop growing, so that the time unit does not matter."""
    values, lowered = model.values, [lower(expr) for expr in watched]
    names = [n for n in dict.fromkeys(n for expr in watched for n in symbols(expr)) if n in model.network.varying]
    switches = np.array([moment for moment in switch_times(values) if moment < _LONGEST_HORIZON / 10])
    horizon = t_end or max(DEFAULT_HORIZON, 10 * switches.max(initial=0.0))
    # The limit on solver steps does not count events, and a periodic one fires for ever.
    longest = 100 * horizon if model.network.events else _LONGEST_HORIZON
    # A pulse can be far shorter than the grid's spacing.
    extra = np.concatenate([switches * (1 + 1e-7), (switches[1:] + switches[:-1]) / 2])
    peaks = np.nan_to_num(np.abs([values.of(expr) for expr in watched]), posinf=0.0)
    at_horizon = earlier = peaks
    movement = np.zeros(len(watched))
    grids, sizes = [np.zeros(1)], [peaks[:, None]]
    reached, problem, decade = 0.0, None, -_DECADES_BELOW_HORIZON
    try:
        advance = _integrator(model)
        while reached < (t_end or longest):
            grid = np.linspace(reached, horizon * 10.0**decade, 901 if -2 < decade <= 0 else 181)
            columns = advance(np.union1d(grid, extra[(extra > grid[0]) & (extra < grid[-1])]), names)
            if not all(np.isfinite(column).all() for name, column in columns.items() if name in model.network.species):
                raise UnsupportedError(f"amounts are no longer finite numbers by t = {grid[-1]:g}")
            grids.append(grid := columns[CLOCK])
            sizes.append(np.nan_to_num(np.abs([along(expr, columns, values) for expr in lowered]), posinf=0.0))
            low, high = sizes[-1].min(axis=1), sizes[-1].max(axis=1)
            earlier, peaks = peaks, np.maximum(peaks, high)
            if decade <= 0:
                at_horizon = peaks
            quiet = (peaks <= earlier * 1.002) & (high - low <= 2 * movement + 1e-7 * peaks)
            movement, reached, decade = high - low, float(grid[-1]), decade + 1
            if decade > 0 and quiet.all():
                break
    except UnsupportedError as error:
        problem = error.cause
    unbounded = (peaks > 1.5 * earlier) & (decade > 0) & (t_end is None)
    peaks = np.where(unbounded, at_horizon, peaks)
    return Pilot(np.concatenate(grids), np.hstack(sizes), peaks, reached, unbounded, horizon, problem)
