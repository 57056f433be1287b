"""The working range: how large the reactants and coefficients get, wherever the model can go."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbml_bimol.conversion.fitting.quantities import quantities
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.engines.system import build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import unless_refused
from sbml_bimol.explore.attractors import other_attractors
from sbml_bimol.explore.course import state_triggered
from sbml_bimol.explore.molecules import Size
from sbml_bimol.explore.pilot import DEFAULT_HORIZON, Pilot, run_pilot
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.explore.stochastic_peaks import Highs, exact_highs
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, ids_of
from sbml_bimol.network.expression import Expr
from sbml_bimol.reduce.cost import Usage
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import varied
from sbml_bimol.wording import listed

# Below this share of its co-reactants, a peak is taken for the solver's noise.
NOISE = 1e-24
# Below this share of its own peak, a reactant is used up.
_EXHAUSTED = 1e-6
# Amounts without a unit that all stay below this are concentrations, even if they start whole.
FEWEST_MOLECULES = 0.01
# Exact runs count where they exceed the ODE by this much.
_NOTABLE = 1.05
_EARLY = "peak of the pilot run until a co-reactant was used up"
_BURST = 8  # Molecules from one reaction.


@dataclass(frozen=True)
class ScaleEstimate:
    """One size that the coefficients were fitted to.

    Attributes:
        id: A species, or a reaction.
        value: The species' amount, or the reaction's coefficient for a law in amounts.
        source: Where the value came from.
    """

    id: str
    value: float
    source: str


@dataclass
class WorkingRange:
    """What was seen. The lists may name a quantity many times."""

    own: list[ScaleEstimate] = field(default_factory=list)  # In runs of the file as it is.
    asked: list[ScaleEstimate] = field(default_factory=list)  # In runs that the SED-ML or the user asks for.
    elsewhere: list[ScaleEstimate] = field(default_factory=list)  # At other attractors.
    orders: dict[str, list[str]] = field(default_factory=dict)  # Binding orders that these sizes depend on.
    timescales: dict[str, float] = field(default_factory=dict)
    fired: set[str] = field(default_factory=set)
    restart: float = 0.0
    usage: Usage | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


def working_range(
    model: Model, channels: Sequence[Channel], scenarios: Sequence[Scenario], size: Size | None
) -> WorkingRange:
    """`size` is None unless amounts are molecules."""
    found = WorkingRange()
    for scenario in scenarios if channels else ():
        _Survey(found, model, channels, scenario).run(size, 1 / len(scenarios) if scenario.origin else 1.0)
    return found


class _Survey:
    """Adds what one scenario shows."""

    def __init__(self, found: WorkingRange, model: Model, channels: Sequence[Channel], scenario: Scenario) -> None:
        self.found, self.channels, self.scenario = found, channels, scenario
        self.model = varied(model, scenario.settings)
        self.watched = quantities(model, self.model, channels)
        self.species = [name for name in self.watched if name in model.network.species]
        self.pilot = run_pilot(self.model, list(self.watched.values()), scenario.t_end)
        self.rows = dict(zip(self.watched, self.pilot.sizes, strict=True))
        self.seen = found.asked if scenario.origin else found.own

    def _estimates(self, peaks: np.ndarray, source: str) -> list[ScaleEstimate]:
        pairs = zip(self.watched, peaks.tolist(), strict=True)
        return [ScaleEstimate(key, peak, source + self.scenario.words) for key, peak in pairs if peak]

    def run(self, size: Size | None, share: float) -> None:
        found, pilot = self.found, self.pilot
        peaks = _peaks(self.watched, pilot)
        orders, early = _stop_at_exhaustion(self.channels, self.rows)
        found.orders = orders | found.orders
        peaks |= {name: ScaleEstimate(name, size, _EARLY) for name, size in early.items()}
        self.seen += [replace(each, source=each.source + self.scenario.words) for each in peaks.values()]
        for name in self.species:
            longest = found.timescales.get(name, self.scenario.t_end or DEFAULT_HORIZON)
            found.timescales[name] = min(longest, timescale(self.rows[name], pilot.times))
        found.restart = max(found.restart, restart_time(pilot))
        growing = [key for key, on in zip(self.watched, pilot.unbounded, strict=True) if on and key not in early]
        if not (self.scenario.origin and found.diagnostics):
            found.diagnostics += pilot_warnings(pilot, growing, self.scenario.words)
        if not self.scenario.origin:
            found.usage = self._usage(self.rows, pilot.weights, 0.0, sum(pilot.fluxes.values()))
        found.fired |= {channel.label for channel in self.channels if _fires(channel, self.rows)}
        attractors = other_attractors(pilot, list(self.watched.values()))
        found.elsewhere += [each for one in attractors for each in self._estimates(one.peaks, "another attractor")]
        if size and not (size.basis == "guessed" and _looks_continuous(pilot)):
            with unless_refused():
                self._run_exactly(size, share, [one.state for one in attractors])

    def _usage(self, rows: Mapping[str, np.ndarray], weights: np.ndarray, molecule: float, flux: float) -> Usage:
        return Usage(rows, weights, molecule, flux, self.pilot.span)

    def _run_exactly(self, size: Size, share: float, starts: Sequence[Mapping[str, float]]) -> None:
        pilot, formulas = self.pilot, list(self.watched.values())
        notable = _NOTABLE * np.where(pilot.unbounded, pilot.peaks, pilot.sizes.max(axis=1))

        def add(model: Model, share: float, seen: list[ScaleEstimate], source: str) -> tuple[Highs | None, bool]:
            system = build_system(model, size.per_unit, watched=formulas)
            highs, complete = exact_highs(pilot, system, self.scenario.t_end is None, share, model is self.model)
            seen += self._estimates(np.where(highs.peaks > notable, highs.peaks, 0.0), source) if highs else []
            return highs, complete

        highs, complete = add(self.model, share, self.seen, "highest in exact runs")
        for start in starts if highs else ():
            add(self.model.with_values(start), share / 4, self.found.elsewhere, "exact runs at another attractor")
        if not self.scenario.origin and not complete:
            message = (
                "Long exact runs cost too much, so rare bursts may lie beyond the working range. --range adds them."
            )
            self.found.diagnostics.append(diagnose(Code.BURSTS_NOT_EXPLORED, message))
        elif not self.scenario.origin and highs:
            self._use_exact_states(highs.visits)

    def _use_exact_states(self, visits: VisitedStates) -> None:
        """For the cost, unless the runs stopped early, and were then far from the ODE's mean activity."""
        pilot, size, time = self.pilot, visits.system.size, visits.weights.sum() or math.nan
        flux = float(visits.weights @ visits.fluxes().sum(axis=1) / time / size)
        flux += sum(rate for name, rate in pilot.fluxes.items() if name not in pilot.influences)
        if time > 0.9 * pilot.span or 0.3 < flux / (sum(pilot.fluxes.values()) or math.inf) < 3:
            rows = {key: visits.formulas(expr) for key, expr in zip(self.watched, visits.system.watched, strict=True)}
            self.found.usage = self._usage(rows, visits.weights / time, 1 / size, flux)


def restart_time(pilot: Pilot) -> float:
    """The last time at which an event or a switch restarts an ODE solver; zero if none does."""
    switches = [moment for moment in switch_times(pilot.model.values) if moment <= pilot.horizon]
    return max([*switches, pilot.horizon * bool(state_triggered(pilot.model))])


def _looks_continuous(pilot: Pilot) -> bool:
    """All that matters stays far below one molecule, and nothing comes in bursts."""
    values, network = pilot.model.values, pilot.model.network
    peaks = [
        pilot.columns[name].max() * values.amount_per_value(name) for name in network.free_species & pilot.influences
    ]
    reactions = (network.reactions[name] for name in network.reactions.keys() & pilot.influences)
    made = [count for reaction in reactions for count in values.side(reaction.products).values()]
    return 0 < max(peaks) < FEWEST_MOLECULES and max(made, default=0) < _BURST


def _fires(channel: Channel, rows: Mapping[str, np.ndarray]) -> bool:
    least = NOISE * max(rows[name].max() for name in channel.reactants)
    return bool(np.all([rows[channel.label] > 0, *(rows[name] > least for name in channel.reactants)], axis=0).any())


def _peaks(watched: Mapping[str, Expr], pilot: Pilot) -> dict[str, ScaleEstimate]:
    found = {}
    for (key, expr), peak, unbounded in zip(watched.items(), pilot.peaks, pilot.unbounded, strict=True):
        source = f"peak of the pilot run to t = {pilot.horizon if unbounded else pilot.reached:g}"
        if pilot.model.network.is_constant(expr):
            source = "constant"
        found[key] = ScaleEstimate(key, float(peak), source if pilot.reached else "initial value")
    return found


def pilot_warnings(pilot: Pilot, growing: list[str], setting: str) -> list[Diagnostic]:
    """Warn if a pilot run failed early, and of the species and coefficients that were still `growing` at its end.

    `setting` holds the words that name the run's scenario.
    """
    diagnostics = []
    if pilot.problem and pilot.reached < min(pilot.horizon, DEFAULT_HORIZON):
        basis = f"the run up to t = {pilot.reached:g}" if pilot.reached else "initial values"
        message = f"The pilot run failed ({pilot.problem}){setting}, so the coefficients rest on {basis}."
        diagnostics.append(diagnose(Code.PILOT_RUN_FAILED, message))
    if growing:
        message = (
            f"{listed(growing)} kept growing in the pilot run{setting}. The coefficients suit t up to "
            f"{pilot.horizon:g}; give --t-end for longer runs."
        )
        diagnostics += diagnose_each(Code.UNBOUNDED_GROWTH, message, ids_of(growing))
    return diagnostics


def timescale(sizes: np.ndarray, moments: np.ndarray) -> float:
    steps = np.diff(moments)
    slope = np.max(np.abs(np.diff(sizes))[steps > 0] / steps[steps > 0], initial=0.0)
    return float(sizes.max() / slope) if slope else math.inf


def _stop_at_exhaustion(
    channels: Sequence[Channel], rows: dict[str, np.ndarray]
) -> tuple[dict[str, list[str]], dict[str, float]]:
    """Ignore what a channel's reactants do after it has used one of them up, if they then grow enormously.

    Fitted to such peaks, binding would be so fast that its rounding errors drown the model. The exhausted
    reactant is bound first, so that its absence keeps the complexes empty. Returns those binding orders,
    and the peaks that are lower for it.
    """
    orders: dict[str, list[str]] = {}
    needed: dict[str, float] = {}
    for channel in channels:
        sizes = {name: float(rows[name].max()) for name in channel.reactants}
        for name, count in channel.reactants.items():
            if channel.products.get(name, 0) >= count or not all(sizes.values()):
                continue
            end = int(np.flatnonzero(rows[name] >= _EXHAUSTED * sizes[name])[-1]) + 1
            early = {other: float(rows[other][:end].max()) for other in sizes}
            if 0 < math.prod((early[s] / sizes[s]) ** n for s, n in channel.reactants.items()) < _EXHAUSTED:
                molecules = list(Counter(channel.reactants).elements())
                molecules.remove(name)
                orders[channel.label], sizes = [name, *molecules], early
                break
        needed |= {name: max(size, needed.get(name, 0.0)) for name, size in sizes.items()}
    return orders, {name: size for name, size in needed.items() if size < rows[name].max()}
