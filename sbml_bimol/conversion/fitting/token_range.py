"""The pilot runs that tokens are fitted to."""

import math
from collections.abc import Sequence

import numpy as np

from sbml_bimol.conversion.fitting.working_range import FEWEST_MOLECULES, NOISE, pilot_warnings, restart_time, timescale
from sbml_bimol.engines.ode.integrator import CLOCK
from sbml_bimol.explore.pilot import Pilot, run_pilot, sizes_along
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.kinetics.directions import directions
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Symbol, symbols
from sbml_bimol.network.term import Term
from sbml_bimol.reduce.course import DEEPEST_FLOOR, Course, finite
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.variant import varied
from sbml_bimol.wording import listed

_THINNING = 10  # Every tenth state of a pilot run is enough for the costs.

# A floor is this share of the species' peak, unless something calls for less. Where a token waits for a species, each
# further decade costs a decade of stiffness, so the lower limit is stated and not made to vanish.
_FLOOR = 1e-2
_RECOVERY = 100  # A low matters if the species later rises this many times above it.

# A delay shifts a distribution, whose width is about the square root of its mean. The default delay keeps that shift
# within 1% of the width up to the first of these counts, and tokens are made faster beyond it, up to the second. From
# there on single molecules are not fitted for either.
_FEW_MOLECULES, _MANY_MOLECULES = 1e2, 1e6


def token_course(
    model: Model, terms: Sequence[Term], scenarios: Sequence[Scenario], molecules_per_amount: float | None
) -> tuple[Course, list[Diagnostic]]:
    """Run the original in each scenario. Return what the tokens of these terms are fitted to, and any warnings."""
    network = model.network
    named = dict.fromkeys(name for term in terms for name in (*symbols(term.rate), *term.takes, *term.gives))
    watched = [name for name in named if name in network.varying] or sorted(network.free_species)
    species = [name for name in watched if name in network.free_species]
    runs = [
        run_pilot(varied(model, each.settings), list(map(Symbol, watched)), each.t_end, False) for each in scenarios
    ]
    early = [run.up_to_the_horizon() for run in runs]
    pilots = [short if run.problem or run.unbounded.any() else run for run, short in zip(runs, early, strict=True)]
    states = [_states(pilot, list(dict.fromkeys([*watched, *named]))) for pilot in pilots]
    columns = {name: np.concatenate([each[name] for each in states]) for name in states[0]}
    columns |= {name: np.maximum(columns[name], 0.0) for name in species}
    times, own = columns.pop(CLOCK), pilots[0]
    durations = [np.add.reduceat(pilot.weights, _rows(pilot)) for pilot in pilots]

    seen = {name: max(_peak(pilot, name) for pilot in pilots) for name in species}
    peaks = _without_zeros(model, seen)
    floors = {name: _floor(name, peaks[name], early, scenarios) for name in species}
    turnovers = _turnovers(early, peaks, molecules_per_amount is not None)
    if molecules_per_amount:
        molecules = {name: 1 / molecules_per_amount / (model.values.amount_per_value(name) or 1.0) for name in species}
        if max((seen[name] / molecules[name] for name in species), default=0.0) >= FEWEST_MOLECULES:
            _allow_for_noise(molecules, peaks, floors, turnovers)
    course = Course(
        values=model.values,
        columns={name: column for name, column in columns.items() if name in watched or np.ptp(column)},
        times=times,
        runs=np.repeat(np.arange(len(pilots)), list(map(len, durations))),
        durations=np.concatenate(durations),
        peaks=peaks,
        floors=floors,
        turnovers=turnovers,
        flux=sum(own.fluxes.values()),
        horizon=own.span,
        restart=max(map(restart_time, runs)),
        counted=molecules_per_amount is not None,
    )
    signs = (_sign_warnings(pilot, scenario, terms, peaks) for pilot, scenario in zip(pilots, scenarios, strict=True))
    first_sign_warnings = next((warnings for warnings in signs if warnings), [])
    return course, pilot_warnings(own, [], "") + first_sign_warnings


def _rows(pilot: Pilot) -> np.ndarray:
    return np.arange(0, np.searchsorted(pilot.times, pilot.span, side="right"), _THINNING)


def _states(pilot: Pilot, names: list[str]) -> dict[str, np.ndarray]:
    """Constants get a column too, as another scenario may change them."""
    rows, values = _rows(pilot), pilot.model.values
    return {
        name: np.nan_to_num(pilot.columns[name][rows] if name in pilot.columns else np.full(len(rows), values(name)))
        for name in (CLOCK, *names)
    }


def _peak(pilot: Pilot, name: str) -> float:
    return float(finite(pilot.columns[name]).max())


def _without_zeros(model: Model, seen: dict[str, float]) -> dict[str, float]:
    """A species that stays at zero is taken to get as far as the others."""
    sizes = {name: model.values.amount_per_value(name) or 1.0 for name in seen}
    largest = max((peak * sizes[name] for name, peak in seen.items()), default=0.0) or 1.0
    # The solver's noise goes by the initial amounts, however far another species grows later.
    noise = NOISE * (max((model.values.amount(name) for name in seen), default=0.0) or largest)
    return {name: peak if peak * sizes[name] > noise else largest / sizes[name] for name, peak in seen.items()}


def _floor(name: str, peak: float, pilots: Sequence[Pilot], scenarios: Sequence[Scenario]) -> float:
    """The lowest of a share of each run's peak, the lows from which a run recovers, and the values asked for."""
    lows = [_FLOOR * peak]
    for pilot in pilots:
        column = np.nan_to_num(pilot.columns[name], posinf=0.0)
        later = np.maximum.accumulate(column[::-1])[::-1]
        recovers = (later > _RECOVERY * column) & (later >= _FLOOR * column.max())  # The solver's noise rises too.
        fell = (np.maximum.accumulate(column) > 2 * column) | (column == column[0])  # A first rise from zero is no low.
        lows += [*column[recovers & fell & (column > 0)], _FLOOR * column.max() or math.inf]
    asked = (_FLOOR * each.settings[name] for each in scenarios if each.settings.get(name, 0) > 0)
    return float(min([max(min(lows), DEEPEST_FLOOR * peak), *asked]))


def _turnovers(pilots: Sequence[Pilot], peaks: dict[str, float], counted: bool) -> dict[str, float]:
    turnovers = dict.fromkeys(peaks, 0.0)
    for pilot in pilots:
        gross = _gross_fluxes(pilot) if counted else {}  # One molecule is gone at its own rate, even at a steady mean.
        for name, peak in peaks.items():
            sizes = np.abs(pilot.columns[name])
            slope = sizes.max() / timescale(sizes, pilot.times)
            turnovers[name] = max(turnovers[name], max(slope, gross.get(name, 0.0)) / peak)
    return turnovers


def _gross_fluxes(pilot: Pilot) -> dict[str, float]:
    """For each species, the most that comes and goes in a time unit, as its id reads in formulas."""
    network, values, totals = pilot.model.network, pilot.model.values, dict[str, np.ndarray]()
    for reaction in network.reactions.values():
        rates = directions(reaction, reaction.law, network) if reaction.law else []
        flux = sizes_along(pilot.model, rates, pilot.columns).sum(axis=0)
        left, right = values.side(reaction.reactants), values.side(reaction.products)
        for name in (name for name in left | right if left.get(name) != right.get(name)):
            totals[name] = totals.get(name, 0.0) + flux
    return {name: float(flux.max()) / (values.amount_per_value(name) or 1.0) for name, flux in totals.items()}


def _allow_for_noise(
    molecules: dict[str, float], peaks: dict[str, float], floors: dict[str, float], turnovers: dict[str, float]
) -> None:
    """Stochastic runs go three deviations above the ODE, and down to one molecule."""
    for name, molecule in molecules.items():
        count = peaks[name] / molecule
        peaks[name] += molecule * (1 + 3 * math.sqrt(count))
        if count <= _MANY_MOLECULES:
            floors[name] = min(floors[name], molecule)
        turnovers[name] *= math.sqrt(min(max(count, _FEW_MOLECULES), _MANY_MOLECULES) / _FEW_MOLECULES)


def _sign_warnings(
    pilot: Pilot, scenario: Scenario, terms: Sequence[Term], peaks: dict[str, float]
) -> list[Diagnostic]:
    """Warn of each species that the terms read, and that a pilot run takes clearly below zero."""
    early = pilot.times <= pilot.span
    read = dict.fromkeys(name for term in terms for name in term.species)
    below = [name for name in read if np.nan_to_num(pilot.columns[name][early]).min() < -1e-3 * peaks[name]]
    message = (
        f"The original's ODE takes {listed(below)} below zero{scenario.words}. Mass action cannot, so from then on the "
        "result differs. Such a model has a law that goes on consuming what has run out."
    )
    return diagnose_each(Code.NEGATIVE_AMOUNT, message, below)
