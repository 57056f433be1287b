"""The error in a conversion's rates that shows only at whole counts, such as X(X − 1) in the place of X².

Both have the same deterministic limit, so the ODEs agree. Yet the means differ, by an amount that does not grow with
the size, and that can be much of a narrow marginal's width.
"""

from collections import defaultdict

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.fast.balance import balance
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.engines.weighing import NetChange
from sbml_bimol.sbml.read.document import Model

_ROUNDINGS = 8  # Of each state. Every count is rounded up in as many of them as its fraction says.


def drift_of_whole_counts(reference: Reference, converted: Model, path: VisitedStates) -> np.ndarray | None:
    """By how much more the two models' drifts differ at whole counts near the ODE's `path` than the ODEs predict.

    It has a row for each time and a column for each variable. None if complexes bind each other, as their balance is
    then known for continuous amounts alone.
    """
    fast = reference.fast_species(converted)
    if not fast.linear:
        return None
    repeated = path.only(np.repeat(np.arange(len(path.times)), _ROUNDINGS))
    counts, draw = repeated.states[:, : path.system.counts], np.random.default_rng(0)
    offsets = draw.permuted(np.tile(np.arange(0.5, _ROUNDINGS)[:, None] / _ROUNDINGS, counts.shape[1]), axis=0)
    counts[:] = np.floor(counts + np.tile(offsets, (len(path.times), 1)))
    limit = reference.system_of(converted, continuous=True)
    continuous = FastSpecies(limit, limit.variables.keys() - reference.limit.variables.keys())
    whole, smooth = _rates(reference.system, fast, repeated), _rates(reference.limit, continuous, repeated)
    drift = np.zeros_like(repeated.states)
    for change, (original, effective) in whole.items():
        excess = effective - _as_the_odes_predict(original, *smooth[change])
        for variable, step in change:
            drift[:, variable] += step * excess
    return np.asarray(drift.reshape(len(path.times), _ROUNDINGS, -1).mean(axis=1))


def _as_the_odes_predict(original: np.ndarray, smooth_original: np.ndarray, smooth_effective: np.ndarray) -> np.ndarray:
    """The effective rate at whole counts, if it were off by the same share as it is for continuous amounts.

    That error has moved the converted model's ODE already, and must not be counted again. A falling factorial is below
    its power, so the error shrinks with the rate.
    """
    share = np.divide(original, smooth_original, out=np.ones_like(original), where=smooth_original > 0)
    return np.asarray(original + np.clip(share, 0.0, 1.0) * (smooth_effective - smooth_original))


def _rates(original: System, fast: FastSpecies, visits: VisitedStates) -> dict[NetChange, np.ndarray]:
    """For each net change, the original's rate at every visit in one row, and the effective rate in a second."""
    tables = visits.seen_by(original).formulas.table(), balance(fast, visits.seen_by(fast.system)).fluxes
    before, after = (np.nan_to_num(table, posinf=0.0, neginf=0.0).T for table in tables)
    rates: dict[NetChange, np.ndarray] = defaultdict(lambda: np.zeros((2, len(visits.times))))
    for jump, rate in zip(original.jumps, before, strict=True):
        rates[tuple(sorted(jump.change))][0] += rate
    names, variables = list(fast.system.variables), original.variables
    for net, rate in zip(fast.net, after, strict=True):
        change = ((variables[names[variable]], step) for variable, step in net.items() if names[variable] in variables)
        rates[tuple(sorted(change))][1] += rate
    return rates
