"""The working range of the tokens: the states of the original, and how high, how low and how fast its species go."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbml_bimol.explore.molecules import MANY_MOLECULES, Size
from sbml_bimol.explore.scenario_runs import ScenarioRun
from sbml_bimol.explore.scenarios import Scenario
from sbml_bimol.explore.signs import CLEARLY_NEGATIVE, warn_of_negative_amounts
from sbml_bimol.explore.watched import WatchedFormulas
from sbml_bimol.network.diagnostics import Diagnostic
from sbml_bimol.network.expression import Symbol, symbols
from sbml_bimol.network.term import Term
from sbml_bimol.reduce.tokens.pilot_states import DEEPEST_FLOOR, PilotStates
from sbml_bimol.sbml.read.document import Model

_THINNING = 10  # Every tenth state of a run's grid is enough for the costs, which are given to two digits.
# A floor is this share of the species' peak, unless something calls for less. Where a token waits for a species, each
# further decade costs a decade of stiffness, so the lower limit is stated and not made to vanish.
_FLOOR = 1e-2
_RECOVERY = 100  # A low matters if the species later rises this many times above it. It is a rule of thumb.
# A delay shifts a distribution, whose width is about the square root of its mean. The default delay keeps that shift
# within 1% of the width up to this count. Beyond it tokens are made faster, up to `MANY_MOLECULES`.
_FEW_MOLECULES = 1e2
_DEVIATIONS = 3  # Stochastic runs are taken to go so many standard deviations of a Poisson count above the ODE.


class TokenRange(NamedTuple):
    """The states that tokens are fitted to, and warnings from the first scenario that takes a species below zero."""

    states: PilotStates
    diagnostics: list[Diagnostic]


class _Extent(NamedTuple):
    """The largest and the smallest value of a species that tokens must follow, and how fast it changes by its peak."""

    peak: float
    floor: float
    turnover: float


def find_token_range(model: Model, terms: Sequence[Term], runs: Sequence[ScenarioRun], size: Size | None) -> TokenRange:
    """Collect what the tokens of some terms are fitted to, over all scenarios. Only molecules have a `size`."""
    network = model.network
    named = list(dict.fromkeys(name for term in terms for name in (*symbols(term.rate), *term.takes, *term.gives)))
    varying = [name for name in named if name in network.varying] or sorted(network.free_species)
    species = [name for name in varying if name in network.free_species]
    scenarios = [run.scenario for run in runs]

    whole = [WatchedFormulas(run.exploration, [Symbol(name) for name in varying]) for run in runs]
    early = [watched.up_to_the_horizon() for watched in whole]
    # Once one quantity grows without bound, the states beyond the horizon are no guide for the others either.
    used = [short if long.is_unbounded.any() else long for long, short in zip(whole, early, strict=True)]

    seen = dict(zip(varying, np.max([watched.peaks for watched in used], axis=0).tolist(), strict=True))
    peaks = _with_guesses_for_zeros(model, {name: seen[name] for name in species}, runs[0].exploration.noise_level)
    extents = {}
    for name, peak in peaks.items():
        turnover = max(_steepest_change(watched, name, counted=size is not None) for watched in early) / peak
        extent = _Extent(peak=peak, floor=_floor(name, peak, early, scenarios), turnover=turnover)
        if size:
            extent = _with_noise(extent, molecule=1 / size.per_unit / (model.values.amount_per_value(name) or 1.0))
        extents[name] = extent

    states = _table_of_states(model, used, varying, named, extents, counted=size is not None)
    warnings = (_sign_warnings(*pair, terms, states) for pair in zip(used, scenarios, strict=True))
    return TokenRange(states=states, diagnostics=next(filter(None, warnings), []))


def _table_of_states(
    model: Model,
    runs: Sequence[WatchedFormulas],
    varying: list[str],
    named: list[str],
    extents: dict[str, _Extent],
    counted: bool,
) -> PilotStates:
    """Put some states of each run into one table. A `named` constant gets a column if a scenario changes it.

    The flux and the horizon are those of the first run alone. Negative amounts of free species become zero.
    """
    rows = [np.arange(0, np.searchsorted(run.grid.times, run.span, side="right"), _THINNING) for run in runs]
    samples = [run.grid.only(kept) for run, kept in zip(runs, rows, strict=True)]
    columns = {}
    for name in dict.fromkeys([*varying, *named]):
        parts = [sample.columns.get(name, np.full(len(sample.times), sample.model.values(name))) for sample in samples]
        column = np.nan_to_num(np.concatenate(parts))
        if name in varying or np.ptp(column):
            columns[name] = np.maximum(column, 0.0) if name in extents else column
    return PilotStates(
        values=model.values,
        columns=columns,
        times=np.concatenate([sample.times for sample in samples]),
        runs=np.repeat(np.arange(len(runs)), [len(kept) for kept in rows]),
        durations=np.concatenate([np.add.reduceat(run.weights, kept) for run, kept in zip(runs, rows, strict=True)]),
        peaks={name: extent.peak for name, extent in extents.items()},
        floors={name: extent.floor for name, extent in extents.items()},
        turnovers={name: extent.turnover for name, extent in extents.items()},
        flux=sum(runs[0].mean_fluxes.values()),
        horizon=runs[0].span,
        restart=max(run.exploration.last_restart(run.horizon) for run in runs),
        counted=counted,
    )


def _with_guesses_for_zeros(model: Model, peaks: dict[str, float], noise_level: float) -> dict[str, float]:
    """Return the peaks, with the largest amount among them in the place of each that stays at zero."""
    volumes = {name: model.values.amount_per_value(name) or 1.0 for name in peaks}
    largest = max((peak * volumes[name] for name, peak in peaks.items()), default=0.0) or 1.0
    return {
        name: peak if peak * volumes[name] > noise_level else largest / volumes[name] for name, peak in peaks.items()
    }


def _floor(name: str, peak: float, runs: Sequence[WatchedFormulas], scenarios: Sequence[Scenario]) -> float:
    """Return the smallest value of a species that tokens must follow.

    It is the lowest of a share of each run's peak, the lows from which a run recovers, and a share of the values that
    scenarios ask for. Only the last of these can take it below `DEEPEST_FLOOR` of the peak.
    """
    lows = [_FLOOR * peak]
    for run in runs:
        series = np.nan_to_num(run.grid.columns[name], posinf=0.0)
        later_peak = np.maximum.accumulate(series[::-1])[::-1]
        # The solver's noise rises too, so a recovery must reach a fair share of the peak.
        recovers = (later_peak > _RECOVERY * series) & (later_peak >= _FLOOR * series.max())
        # The first rise from zero passes through small values, but those are no low.
        is_low = (np.maximum.accumulate(series) > 2 * series) | (series == series[0])
        lows += [*series[recovers & is_low & (series > 0)], _FLOOR * series.max() or math.inf]
    asked = [_FLOOR * scenario.settings[name] for scenario in scenarios if scenario.settings.get(name, 0) > 0]
    return float(min([max(min(lows), DEEPEST_FLOOR * peak), *asked]))


def _steepest_change(run: WatchedFormulas, name: str, counted: bool) -> float:
    """Return the most by which a species changes in a unit of time, as its id reads in formulas.

    If molecules are `counted`, all that comes and goes is a change, even where the mean stands still.
    """
    magnitudes = np.abs(run.grid.columns[name])
    slope = float(magnitudes.max() / run.timescale(magnitudes))
    if not counted:
        return slope
    return max(slope, run.largest_gross_fluxes.get(name, 0.0) / (run.model.values.amount_per_value(name) or 1.0))


def _with_noise(extent: _Extent, molecule: float) -> _Extent:
    """Widen an extent for stochastic runs, which go above the ODE, and down to one `molecule`."""
    count = extent.peak / molecule
    return _Extent(
        peak=extent.peak + molecule * (1 + _DEVIATIONS * math.sqrt(count)),
        floor=min(extent.floor, molecule) if count <= MANY_MOLECULES else extent.floor,
        turnover=extent.turnover * math.sqrt(min(max(count, _FEW_MOLECULES), MANY_MOLECULES) / _FEW_MOLECULES),
    )


def _sign_warnings(
    run: WatchedFormulas, scenario: Scenario, terms: Sequence[Term], states: PilotStates
) -> list[Diagnostic]:
    """Warn of each species that the terms read, and that a run takes clearly below zero."""
    within_span = run.grid.only(run.grid.times <= run.span)
    read = dict.fromkeys(name for term in terms for name in term.species)
    lowest = {name: np.nan_to_num(within_span.columns[name]).min() for name in read}
    negative = [name for name in read if lowest[name] < -CLEARLY_NEGATIVE * states.peaks[name]]
    return warn_of_negative_amounts(negative, scenario.message_clause)
