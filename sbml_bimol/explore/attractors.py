"""A search for other attractors: where a model settles from distant states of its own conservation class."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sbml_bimol.engines.ode.integrator import CLOCK, Columns, Integrator
from sbml_bimol.engines.ode.switches import state_triggered_events
from sbml_bimol.engines.ode.trajectory import Trajectory, initial_tolerances
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.pilot_run import large_mass_action
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.read.variant import without_events

# The numbers of this module are rules of thumb. They trade the chance of finding a small basin of attraction against
# the time of a conversion.

# A run stands for all time if it gets this far. With events it only goes to a few horizons, because the limit on the
# solver's steps does not count events, and a periodic one fires for ever.
END_OF_TIME = 1e9
_HORIZONS_WITH_EVENTS = 3
# The times of a run, as shares of the last one, with two in each decade.
_TIME_SHARES = np.append(0.0, np.geomspace(10**-15.5, 1.0, 32))
# A rough run is enough to see where a model settles.
_RELATIVE_TOLERANCE = 1e-4
# A run that needs more steps than these between two times is taken to be on a cycle.
_MOST_STEPS = 600
# A cycle is sampled at this many further times.
_POINTS_ON_A_CYCLE = 200

# The number of starts times the number of species is about this.
_WORK = 120
# The number of starts stays within these bounds, whatever the number of species.
_FEWEST_STARTS = 3
_MOST_STARTS = 12
# In the first start, every species aims at this many times the largest peak.
_NEAR = 30.0
# In the second start, every species aims at this many times its own peak.
_FARTHEST = 1e6
# In later starts, the factor of the high species is `_FARTHEST` to a random power between these two.
_POWERS_OF_THE_FARTHEST = (0.2, 0.7)
# The factor of the low species in those starts is this.
_LOW = 0.01
# A peak below this share of the largest one says little about how large the species can be.
_TRACE = 1e-12
# On the way to a start, each reaction is tried this many times.
_ROUNDS = 4
# Each time, it may use up this share of a reactant.
_MOST_USED_UP = 0.9

# A peak has settled if the last two stretches of a run agree to this share.
_SETTLED = 0.1
# An attractor matters if it raises a peak by this factor.
_NOTABLE = 1.1
# An attractor must be found again from a start that is this share of the way back to the initial state.
_WAY_BACK = 0.2
# Its peaks must then agree to this share, which is far less than the starts differ by.
_SAME = 0.03

Amounts = dict[str, float]


@dataclass(frozen=True)
class Attractor:
    """A steady state or a cycle.

    Attributes:
        peaks: The largest magnitude of each watched formula there, or zero where that adds nothing to what was known.
        state: The value of each free species, as formulas read it.
        has_moved: For each watched formula, whether it left the value that it was started at. One that did not is as
            large in `state` as the search happened to make it, which says nothing about the model.
        end: The time that the run reached.
    """

    peaks: np.ndarray
    state: Mapping[str, float]
    has_moved: np.ndarray
    end: float


def other_attractors(watched: WatchedFormulas) -> list[Attractor]:
    """Return the attractors found at which a watched formula is notably larger than in the model's own run.

    Only a few starts are tried, so some may be missed. The list is empty for a very large mass-action network, and if
    the solver cannot load the model or has no time left.
    """
    model = watched.model
    if not watched.exploration.end or large_mass_action(model) is not None:
        return []
    # From a distant state, an event that waits for an amount could fire without end.
    waiting = state_triggered_events(model.network)
    try:
        integrator = Integrator(without_events(model, waiting) if waiting else model.text, model.network)
        return list(_AttractorSearch(watched, integrator).attractors())
    except UnsupportedError:
        return []


class _AttractorSearch:
    """Runs from distant starts, with fixed seeds so that a conversion repeats."""

    def __init__(self, watched: WatchedFormulas, integrator: Integrator) -> None:
        self._watched = watched
        self._integrator = integrator
        self._model = watched.model
        network = self._model.network
        self._initial = {name: self._model.values.amount(name) for name in sorted(network.free_species)}
        self._times = _TIME_SHARES * (_HORIZONS_WITH_EVENTS * watched.horizon if network.events else END_OF_TIME)
        read = (name for formula in watched.formulas for name in symbols(formula))
        self._recorded = sorted({*self._initial, *read} & network.varying)
        self._net_changes = list(self._influential_net_changes())

    def attractors(self) -> Iterator[Attractor]:
        """Yield each attractor that raises some peak above those known so far."""
        known_peaks = np.maximum(self._watched.magnitudes.max(axis=1), self._watched.peaks)
        knows_own_attractor = False
        for start in self._starts():
            attractor = self._settle(start)
            # Where the model's own run would settle after its horizon is no other attractor.
            if (attractor.peaks > _NOTABLE * known_peaks).any() and not knows_own_attractor:
                known_peaks = np.maximum(known_peaks, self._settle(self._initial).peaks)
                knows_own_attractor = True
            if (attractor.peaks > _NOTABLE * known_peaks).any():
                attractor = self._confirmed_from_nearer(start, attractor)
            is_higher = attractor.peaks > _NOTABLE * known_peaks
            if is_higher.any():
                known_peaks = np.where(is_higher, attractor.peaks, known_peaks)
                yield replace(attractor, peaks=np.where(is_higher, attractor.peaks, 0.0))

    def _confirmed_from_nearer(self, start: Amounts, attractor: Attractor) -> Attractor:
        """Return the attractor with only those peaks that the model's dynamics set, and the start does not.

        A run from nearer the initial state must give the same peak. The distant run must also have moved to get there,
        or else the two may agree only because their starts do. But a start that holds a whole conserved total can lie
        on the attractor already. So it is enough that the nearer run moved, if the distant one stayed for as long.
        """
        nearer = self._settle({name: (1 - _WAY_BACK) * start[name] + _WAY_BACK * self._initial[name] for name in start})
        agrees = np.abs(nearer.peaks - attractor.peaks) <= _SAME * attractor.peaks
        has_moved = attractor.has_moved | (nearer.has_moved & (attractor.end >= nearer.end))
        return replace(attractor, peaks=np.where(agrees & has_moved, attractor.peaks, 0.0), has_moved=has_moved)

    def _has_moved(self, start: Amounts, peaks: np.ndarray) -> np.ndarray:
        """Tell for each peak whether it differs from the formula's value at the start."""
        per_value = self._model.values.amount_per_value
        columns = {name: np.array([amount / (per_value(name) or 1.0)]) for name, amount in start.items()}
        at_start = Trajectory(self._model, columns | {CLOCK: np.zeros(1)}).magnitudes_of(self._watched.formulas)[:, 0]
        return np.asarray(np.abs(peaks - at_start) > _SAME * peaks)

    def _influential_net_changes(self) -> Iterator[Amounts]:
        """Yield the net change of each reaction that bears on the watched formulas."""
        values = self._model.values
        for reaction in self._model.network.reactions.values():
            if reaction.id not in self._watched.influences:
                continue
            left, right = values.side(reaction.reactants), values.side(reaction.products)
            steps = {name: right.get(name, 0) - left.get(name, 0) for name in left | right if name in self._initial}
            if net_change := {name: step * values.conversion_factor(name) for name, step in steps.items() if step}:
                yield net_change

    def _starts(self) -> Iterator[Amounts]:
        """Yield two starts with all species high, and then starts with some high and the others low."""
        draw = random.Random(0)
        early_peaks = self._watched.up_to_the_horizon().exploration.trajectory.peaks
        peaks = {name: early_peaks[name] for name in self._initial if name in self._watched.influences}
        largest = max(peaks.values(), default=0.0) or 1.0
        own_peaks = {name: peak if peak > _TRACE * largest else largest for name, peak in peaks.items()}
        count = min(max(_WORK // len(self._initial), _FEWEST_STARTS), _MOST_STARTS)
        for index in range(count):
            bases = own_peaks if index % 2 else dict.fromkeys(peaks, largest)
            if index in (0, 1):
                factors = dict.fromkeys(bases, _FARTHEST if index else _NEAR)
            else:
                high = _FARTHEST ** draw.uniform(*_POWERS_OF_THE_FARTHEST)
                factors = {name: high if draw.random() < 1 / 2 else _LOW for name in bases}
            yield self._state_towards({name: base * factors[name] for name, base in bases.items()}, draw)

    def _state_towards(self, aims: Amounts, draw: random.Random) -> Amounts:
        """Return a state as near to the `aims` as the reactions, run in either direction, can bring the initial one."""
        state = dict(self._initial)
        for net_change in sorted(self._net_changes * _ROUNDS, key=lambda _: draw.random()):
            # The extent of the reaction minimises the sum of the squared relative distances from the aims.
            slopes = {name: step / aims[name] for name, step in net_change.items() if name in aims}
            pull = sum(slope * (1 - state[name] / aims[name]) for name, slope in slopes.items())
            extent = pull / (sum(slope * slope for slope in slopes.values()) or math.inf)
            consumed = {name: -step * extent for name, step in net_change.items() if step * extent < 0}
            extent *= min([1.0, *(_MOST_USED_UP * state[name] / amount for name, amount in consumed.items())])
            for name, step in net_change.items():
                state[name] += step * extent
        return state

    def _settle(self, start: Amounts) -> Attractor:
        """Return where a run from a start ends. A peak that still changes is zero, as are all if the run fails."""
        try:
            columns = self._last_two_stretches(start)
        except UnsupportedError:
            nothing = np.zeros(len(self._watched.formulas))
            return Attractor(peaks=nothing, state={}, has_moved=nothing.astype(bool), end=0.0)
        magnitudes = Trajectory(self._model, columns).magnitudes_of(self._watched.formulas)
        earlier, later = (half.max(axis=1) for half in np.array_split(magnitudes, 2, axis=1))
        has_settled = np.abs(later - earlier) <= _SETTLED * later
        return Attractor(
            peaks=np.where(has_settled, later, 0.0),
            state={name: max(float(columns[name][-1]), 0.0) for name in self._initial},
            has_moved=self._has_moved(start, later),
            end=float(columns[CLOCK][-1]),
        )

    def _last_two_stretches(self, start: Amounts) -> Columns:
        """Return the end of a run from a start: at the end of time, or where the solver finds it on a cycle."""
        tolerances = initial_tolerances(self._model)
        self._integrator.start(_RELATIVE_TOLERANCE, tolerances, _MOST_STEPS, start)
        reached = 0
        with unless_refused():
            for reached in range(0, len(self._times) - 1, 2):
                columns = self._integrator.advance(self._times[reached : reached + 2 + 1], self._recorded)
            return columns
        self._integrator.start(_RELATIVE_TOLERANCE, tolerances, _MOST_STEPS, start)
        late_times = np.linspace(1, 2, _POINTS_ON_A_CYCLE) * self._times[max(reached, 1)]
        columns = self._integrator.advance(np.union1d(self._times[: reached + 1], late_times), self._recorded)
        return {name: column[-_POINTS_ON_A_CYCLE:] for name, column in columns.items()}
