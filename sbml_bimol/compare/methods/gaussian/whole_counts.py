"""The error in a conversion's rates that shows only at whole counts, such as X(X − 1) in the place of X².

Both have the same deterministic limit, so the ODEs agree. Yet the means differ, by an amount that does not grow with
the size, and that can be much of a narrow marginal's width.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.fast.balance import solve_balance
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.likelihood_ratio import NetChange
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.sbml.read.document import Model

# Each state is rounded to whole counts in so many ways. It is a rule of thumb: the mean of the rounded counts is then
# right to a sixteenth of a molecule, and the work grows in proportion.
_ROUNDINGS = 8


@dataclass
class _RatePair:
    """The rate of one net change in the two models, with an entry for each visited state.

    Attributes:
        original: The sum of the original's rates.
        effective: The sum of the converted model's rates, with its fast species at their balance.
    """

    original: np.ndarray
    effective: np.ndarray


def drift_of_whole_counts(reference: Reference, converted: Model, path: VisitedStates) -> np.ndarray | None:
    """Return by how much more the two models' drifts differ at whole counts near the ODE's `path` than in the ODEs.

    The result has a row for each time and a column for each variable of the original. It is None if complexes bind
    each other, as their balance is then known for continuous amounts alone.
    """
    fast = reference.fast_species(converted)
    if not fast.is_linear:
        return None
    rounded = _rounded_states(path)
    continuous_fast = FastSpecies.added_to(reference.ode_system, reference.system_of(converted, continuous=True))
    discrete_rates = _rates_by_net_change(reference.system, fast, rounded)
    continuous_rates = _rates_by_net_change(reference.ode_system, continuous_fast, rounded)
    drift = np.zeros_like(rounded.states)
    for change, rates in discrete_rates.items():
        excess = rates.effective - _rate_predicted_by_odes(rates.original, continuous_rates[change])
        for variable, step in change:
            drift[:, variable] += step * excess
    return np.asarray(drift.reshape(len(path.times), _ROUNDINGS, -1).mean(axis=1))


def _rounded_states(path: VisitedStates) -> VisitedStates:
    """Return each state of a path `_ROUNDINGS` times in a row, with its counts rounded to whole numbers.

    Every count is rounded up in as many of the copies as its fraction says. Which copies those are is shuffled for
    each species, so that the species are not all rounded up together.
    """
    repeated = path.only(np.repeat(np.arange(len(path.times)), _ROUNDINGS))
    counts = repeated.states[:, : path.system.counts]
    even_offsets = np.arange(0.5, _ROUNDINGS)[:, None] / _ROUNDINGS
    offsets = np.random.default_rng(0).permuted(np.tile(even_offsets, counts.shape[1]), axis=0)
    counts[:] = np.floor(counts + np.tile(offsets, (len(path.times), 1)))
    return repeated


def _rate_predicted_by_odes(original_rate: np.ndarray, continuous: _RatePair) -> np.ndarray:
    """Return the original's rate at whole counts, plus the conversion's error for continuous amounts, scaled down.

    That error has moved the converted model's ODE already, and must not be counted again. A falling factorial is below
    its power, so the error shrinks with the rate. The factor is `original_rate` over the original's continuous rate,
    clipped to between 0 and 1. It is 1 where the continuous rate is not positive.
    """
    share = np.divide(
        original_rate, continuous.original, out=np.ones_like(original_rate), where=continuous.original > 0
    )
    return np.asarray(original_rate + np.clip(share, 0.0, 1.0) * (continuous.effective - continuous.original))


def _rates_by_net_change(original: System, fast: FastSpecies, visits: VisitedStates) -> dict[NetChange, _RatePair]:
    """Return both models' rates at some states, summed by the net change that they make to the original's variables.

    `fast` describes the converted model. A rate that is not finite counts as zero. The result is a `defaultdict`, which
    gives zero rates for a net change that neither model makes.
    """
    original_rates = np.nan_to_num(visits.in_system(original).formulas.table(), posinf=0.0, neginf=0.0)
    effective_rates = np.nan_to_num(solve_balance(fast, visits.in_system(fast.system)).fluxes, posinf=0.0, neginf=0.0)
    rates: dict[NetChange, _RatePair] = defaultdict(
        lambda: _RatePair(original=np.zeros(len(visits.times)), effective=np.zeros(len(visits.times)))
    )
    for jump, rate in zip(original.jumps, original_rates.T, strict=True):
        rates[tuple(sorted(jump.change))].original += rate
    converted_names = list(fast.system.variables)
    for net_change, rate in zip(fast.net_changes, effective_rates.T, strict=True):
        steps_by_name = {converted_names[variable]: step for variable, step in net_change.items()}
        change = [
            (original.variables[name], step) for name, step in steps_by_name.items() if name in original.variables
        ]
        rates[tuple(sorted(change))].effective += rate
    return rates
