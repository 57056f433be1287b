"""A pilot run: how large do some quantities get?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator, along
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.engines.ode.trajectory import first_tolerances
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.kinetics.directions import directions
from sbml_bimol.kinetics.recognise import NotMassActionError, Recogniser
from sbml_bimol.network.arithmetic import lower
from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.network.influence import upstream
from sbml_bimol.sbml.read.document import Model

if TYPE_CHECKING:
    from sbml_bimol.engines.ode.sparse import SparseIntegrator

DEFAULT_HORIZON = 100.0
LONGEST_HORIZON = 1e9
_DECADES_BELOW_HORIZON = 9
_LARGE_NETWORK = 600
_FEW_STEPS = 30


@dataclass(frozen=True, eq=False)
class Pilot:
    model: Model
    integrator: "Integrator | SparseIntegrator | None"
    influences: set[str]  # The ids and reactions that bear on what is watched.
    columns: Columns
    sizes: np.ndarray  # A row for each watched quantity, a column for each time.
    peaks: np.ndarray
    reached: float  # Zero if nothing could be integrated; the peaks are then the initial values.
    unbounded: np.ndarray  # Still growing at the end, so its peak is the one up to `horizon`.
    horizon: float
    problem: str | None

    @property
    def times(self) -> np.ndarray:
        return self.columns[CLOCK]

    def up_to_the_horizon(self) -> "Pilot":
        early = self.times <= self.horizon
        columns, sizes = {name: column[early] for name, column in self.columns.items()}, self.sizes[:, early]
        return replace(self, columns=columns, sizes=sizes, peaks=sizes.max(axis=1, initial=0.0))

    @cached_property
    def span(self) -> float:
        """The horizon, or longer if what is watched rises only later."""
        risen = self.times[(self.sizes >= 0.9 * self.peaks[:, None]).argmax(axis=1)].max(initial=0.0)
        return self.horizon if risen <= self.horizon else float(f"{min(2 * risen, self.reached):.1g}")

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of the `span` that each column stands for."""
        times = np.minimum(self.times, self.span)
        spans = np.diff(np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]))
        return spans / times[-1] if times[-1] else np.ones(1)

    @cached_property
    def fluxes(self) -> dict[str, float]:
        """Each reaction's mean rate over the `span`, with its two directions added."""
        network, fluxes = self.model.network, {}
        for name, reaction in network.reactions.items():
            rates = directions(reaction, reaction.law, network) if reaction.law else []
            fluxes[name] = float((sizes_along(self.model, rates, self.columns) @ self.weights).sum())
        return fluxes


def sizes_along(model: Model, watched: Sequence[Expr], columns: Columns) -> np.ndarray:
    rows = np.abs([along(lower(expr), columns, model.values) for expr in watched])
    return np.asarray(np.nan_to_num(rows, posinf=0.0)).reshape(len(watched), len(columns[CLOCK]))


def _turns_negative(amounts: np.ndarray) -> bool:
    """The solver has stepped past zero, where a power drives it further down."""
    return bool(amounts[0] > 0 and amounts[-1] < -amounts.max())


def _integrator(model: Model) -> "Integrator | SparseIntegrator":
    network = model.network
    if len(network.reactions) > _LARGE_NETWORK and network.varying <= network.dependents(network.free_species):
        from sbml_bimol.engines.ode.sparse import SparseIntegrator

        recogniser = Recogniser(model.values)
        try:
            channels = [c for reaction in network.reactions.values() for c in recogniser.channels(reaction)]
            plain = not network.events and network.varying.isdisjoint(network.assignment_rules)
            if plain and all(network.is_constant(channel.coefficient) for channel in channels):
                return SparseIntegrator(model.values, channels)
        except NotMassActionError:
            pass
    integrator = Integrator(model.text, network)
    integrator.start(1e-6, first_tolerances(model), steps=3000)
    return integrator


def run_pilot(model: Model, watched: Sequence[Expr], t_end: float | None, patient: bool = True) -> Pilot:
    """Peaks up to `t_end`. Without one, until all that bears on them is quiet, whatever the time unit.

    Unless it is `patient`, it goes beyond the usual horizon only while that takes few steps.
    """
    values, network = model.values, model.network
    read = [name for expr in watched for name in symbols(expr)]
    influences = upstream(values, read)
    in_laws = (name for reaction in network.reactions.values() for name in symbols(reaction.law or watched[0]))
    names = sorted(
        {*read, *in_laws, *network.free_species, *network.rate_rules, *network.compartments} & network.varying
    )
    # A clock moves for ever, and only the switches that it times matter.
    driven = (name for name, rule in network.rate_rules.items() if not network.is_constant(rule))
    steering = sorted(influences & {*network.free_species, *driven})
    latest = (
        LONGEST_HORIZON / 10 if patient or t_end else 100 * DEFAULT_HORIZON
    )  # A very late switch often means never.
    switches = np.array([moment for moment in switch_times(values) if moment < latest])
    horizon = t_end or max(DEFAULT_HORIZON, 10 * switches.max(initial=0.0))
    # The limit on solver steps does not count events, and a periodic one fires for ever.
    longest = (100 if patient else 1) * horizon if network.events else LONGEST_HORIZON
    # A pulse can be far shorter than the grid's spacing.
    extra = np.concatenate([switches * (1 + 1e-7), (switches[1:] + switches[:-1]) / 2])

    def rows_of(columns: Columns) -> np.ndarray:
        return np.vstack([sizes_along(model, watched, columns), *(np.abs(columns[name]) for name in steering)])

    pieces = [{CLOCK: np.zeros(1)} | {name: np.array([values(name)]) for name in names}]
    rows = [np.nan_to_num(rows_of(pieces[0]))]
    at_horizon = earlier = peaks = rows[0][:, 0]
    movement = np.zeros(len(peaks))
    integrator, reached, problem, decade = None, 0.0, None, -_DECADES_BELOW_HORIZON
    try:
        integrator = _integrator(model)
        while reached < (t_end or longest):
            if decade > 0 and not patient and isinstance(integrator, Integrator):
                integrator.limit_steps(_FEW_STEPS)
            grid = np.linspace(reached, horizon * 10.0**decade, 901 if -2 < decade <= 0 else 181)
            columns = integrator.advance(np.union1d(grid, extra[(extra > grid[0]) & (extra < grid[-1])]), names)
            if not all(np.isfinite(columns[name]).all() for name in influences & network.free_species):
                raise UnsupportedError(f"amounts are no longer finite numbers by t = {grid[-1]:g}")
            lost = [name for name in influences & network.free_species if decade > 0 and _turns_negative(columns[name])]
            columns |= {name: np.maximum(columns[name], 0.0) for name in lost}
            pieces.append(columns)
            rows.append(rows_of(columns))
            low, high = rows[-1].min(axis=1), rows[-1].max(axis=1)
            earlier, peaks = peaks, np.maximum(peaks, high)
            if decade <= 0:
                at_horizon = peaks
            quiet = (peaks <= earlier * 1.002) & (high - low <= 2 * movement + 1e-7 * peaks)
            movement, reached, decade = high - low, float(columns[CLOCK][-1]), decade + 1
            if lost or (decade > 0 and quiet.all()):
                break
    except UnsupportedError as error:
        problem = error.cause
    unbounded = (peaks > 1.5 * earlier) & (decade > 0) & (t_end is None)
    own = slice(len(watched))
    found = np.hstack(rows)[own], np.where(unbounded, at_horizon, peaks)[own], reached, unbounded[own]
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return Pilot(model, integrator, influences, columns, *found, horizon, problem)
