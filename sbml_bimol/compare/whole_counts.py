"""The error in a conversion's rates that shows only at whole counts, such as X(X − 1) in the place of X².

Both have the same deterministic limit, so the ODEs agree. Yet the means differ, by an amount that does not grow with
the size, and that can be much of a narrow marginal's width.
"""

import numpy as np

from sbml_bimol.compare.reference import Reference
from sbml_bimol.engines.fast.balance import balance
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.propensities import changes
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import Visits
from sbml_bimol.sbml.document import Model

_ROUNDINGS = 8  # Of each state. Every count is rounded up in as many of them as its fraction says.


def drift_of_whole_counts(reference: Reference, converted: Model, path: Visits) -> np.ndarray | None:
    """By how much more the two models' drifts differ at whole counts near the ODE's `path` than on it.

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
    # At the same states in both readings, so that an error which the ODEs show already drops out.
    extra = _drift_gap(reference.system, fast, repeated) - _drift_gap(reference.limit, continuous, repeated)
    return np.asarray(extra.reshape(len(path.times), _ROUNDINGS, -1).mean(axis=1))


def _drift_gap(original: System, fast: FastSpecies, visits: Visits) -> np.ndarray:
    """The converted model's effective drift less the original's."""
    names, steps = list(fast.system.variables), np.zeros((len(fast.net), len(original.variables)))
    for row, net in zip(steps, fast.net, strict=True):
        for variable, step in net.items():
            if names[variable] in original.variables:
                row[original.variables[names[variable]]] = step
    tables = visits.seen_by(original).formulas.table(), balance(fast, visits.seen_by(fast.system)).fluxes
    before, after = (np.nan_to_num(table, posinf=0.0, neginf=0.0) for table in tables)
    return np.asarray(after @ steps - before @ changes(original))
