"""Where a model settles from far-off states of its own conservation class."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.ode.integrator import Columns, Integrator
from sbml_bimol.engines.ode.trajectory import first_tolerances
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.course import state_triggered
from sbml_bimol.explore.pilot import LONGEST_HORIZON, Pilot, sizes_along
from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.sbml.read.variant import without_events

# The solver is only ever asked for fixed times: at its own steps, it can spin for ever on a run that blows up.
_TIMES = np.append(0.0, np.geomspace(10**-15.5, 1.0, 32))  # As shares of the last.
_MOST_STEPS = 600  # Between two times.
_LATE_POINTS = 200
_FARTHEST = 1e6  # Times a species' own peak.
_FEWEST_STARTS, _MOST_STARTS = 3, 12
_WORK = 120  # Starts times species.
_NOTABLE = 1.1
_SAME = 0.03

Amounts = dict[str, float]


@dataclass(frozen=True)
class Attractor:
    peaks: np.ndarray  # Of the watched quantities; zero where it adds nothing.
    state: Mapping[str, float]  # The free species, as formulas read them.


class _Search:
    def __init__(self, pilot: Pilot, integrator: Integrator, watched: Sequence[Expr]) -> None:
        self.pilot, self.integrator, self.watched = pilot, integrator, watched
        values, network = pilot.model.values, pilot.model.network
        self.initial = {name: values.amount(name) for name in sorted(network.free_species)}
        self.steering = [name for name in self.initial if name in pilot.influences]
        # The limit on solver steps does not count events, and a periodic one fires for ever.
        self.times = _TIMES * (3 * pilot.horizon if network.events else LONGEST_HORIZON)
        self.names = sorted({*self.initial, *(name for expr in watched for name in symbols(expr))} & network.varying)
        self.moves: list[Amounts] = []
        for reaction in (each for each in network.reactions.values() if each.id in pilot.influences):
            left, right = values.side(reaction.reactants), values.side(reaction.products)
            steps = {name: (right.get(name, 0) - left.get(name, 0)) for name in left | right if name in self.initial}
            if steps := {name: step * values.conversion_factor(name) for name, step in steps.items() if step}:
                self.moves.append(steps)

    def starts(self) -> Iterator[Amounts]:
        """All species high, twice; then some high and the others low."""
        pilot, draw = self.pilot, random.Random(0)
        early, per_value = pilot.times <= pilot.horizon, pilot.model.values.amount_per_value
        peaks = {name: float(np.abs(pilot.columns[name][early]).max()) * per_value(name) for name in self.steering}
        largest = max(peaks.values(), default=0.0) or 1.0
        for index in range(min(max(_WORK // len(self.initial), _FEWEST_STARTS), _MOST_STARTS)):
            # An amount that stays tiny says little of how large it can be.
            own, far = index % 2, (30.0, _FARTHEST)[index] if index < 2 else _FARTHEST ** draw.uniform(0.2, 0.7)
            usual = {name: peak if own and peak > 1e-12 * largest else largest for name, peak in peaks.items()}
            high = {name: index < 2 or draw.random() < 0.5 for name in usual}
            yield self._towards({name: size * (far if high[name] else 0.01) for name, size in usual.items()}, draw)

    def _towards(self, aims: Amounts, draw: random.Random) -> Amounts:
        """As near as the reactions, run either way, can bring the amounts."""
        state = dict(self.initial)
        for move in sorted(self.moves * 4, key=lambda _: draw.random()):
            if pulls := [
                (step / aims[name], 1 - state[name] / aims[name]) for name, step in move.items() if name in aims
            ]:
                extent = sum(slope * gap for slope, gap in pulls) / (
                    sum(slope * slope for slope, _ in pulls) or math.inf
                )
                extent *= min(
                    [1.0, *(-0.9 * state[name] / (step * extent) for name, step in move.items() if step * extent < 0)]
                )
                for name, step in move.items():
                    state[name] += step * extent
        return state

    def _run(self, start: Amounts) -> Columns:
        """Its last two equal stretches: at the end of time, or where the solver has to work hard, as on a cycle."""
        tolerances, reached = first_tolerances(self.pilot.model), 0
        self.integrator.start(1e-4, tolerances, _MOST_STEPS, start)
        with unless_refused():
            for reached in range(0, len(_TIMES) - 1, 2):
                columns = self.integrator.advance(self.times[reached : reached + 3], self.names)
            return columns
        self.integrator.start(1e-4, tolerances, _MOST_STEPS, start)
        late = np.linspace(1, 2, _LATE_POINTS) * self.times[max(reached, 1)]
        columns = self.integrator.advance(np.union1d(self.times[: reached + 1], late), self.names)
        return {name: column[-_LATE_POINTS:] for name, column in columns.items()}

    def settle(self, start: Amounts) -> Attractor:
        """The peaks that no longer change."""
        try:
            columns = self._run(start)
        except UnsupportedError:
            return Attractor(np.zeros(len(self.watched)), {})
        sizes = sizes_along(self.pilot.model, self.watched, columns)
        before, late = (half.max(axis=1) for half in np.array_split(sizes, 2, axis=1))
        state = {name: max(float(columns[name][-1]), 0.0) for name in self.initial}
        return Attractor(np.where(np.abs(late - before) <= 0.1 * late, late, 0.0), state)

    def attractors(self) -> Iterator[Attractor]:
        # Where the file's own run would settle after its horizon is no other attractor.
        known, own = self.pilot.sizes.max(axis=1), None
        for start in self.starts():
            found = self.settle(start)
            if (found.peaks > _NOTABLE * known).any() and own is None:
                known = np.maximum(known, own := self.settle(self.initial).peaks)
            if (higher := found.peaks > _NOTABLE * known).any():
                # An amount that merely stayed where it was put ends elsewhere from a nearer start.
                again = self.settle({name: 0.8 * start[name] + 0.2 * self.initial[name] for name in start}).peaks
                if (higher := higher & (np.abs(again - found.peaks) <= _SAME * found.peaks)).any():
                    known = np.where(higher, found.peaks, known)
                    yield Attractor(np.where(higher, found.peaks, 0.0), found.state)


def other_attractors(pilot: Pilot, watched: Sequence[Expr]) -> list[Attractor]:
    """Those at which something that is watched is larger than in the pilot run."""
    if not isinstance(pilot.integrator, Integrator) or not pilot.reached:
        return []
    integrator, model = pilot.integrator, pilot.model
    if waiting := state_triggered(model):  # From far off, they could fire without end.
        integrator = Integrator(without_events(model, waiting), model.network)
    return list(_Search(pilot, integrator, watched).attractors())
