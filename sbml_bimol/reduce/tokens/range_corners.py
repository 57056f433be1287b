"""This module builds states at the corners of a range of amounts, where the worst case of a route is looked for.

A *widening* is a factor in `WIDENINGS`, by which the fitted range is stretched or shrunk. A *probe* is a state at which
formulas are evaluated, though no run visited it.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.reduce.tokens.pilot_states import PilotStates, finite_magnitudes

# A widened range is the fitted one with its upper limits multiplied by one of these factors, and its lower limits
# divided by it. The stated range is one of them. The grid is a rule of thumb, and is finest around the fitted range.
WIDENINGS = np.array([0.01, 0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 1000.0])
# The position of the fitted range itself among the widenings.
FITTED_INDEX = int(np.searchsorted(WIDENINGS, 1.0))

# This allows every combination of three amounts for up to five species. More species get a sample of as many
# combinations. It is a rule of thumb, which trades time against the risk of missing the worst corner.
_MOST_CORNERS = 3**5

# The amounts at which one species is tried, from low to high. An array has one value for each widening.
ProbeAmounts = Sequence[np.ndarray | float]


@dataclass(frozen=True)
class Probes:
    """The states to be probed. They come in equally long blocks, one for each widening."""

    states: PilotStates

    def largest_by_widening(self, series: np.ndarray) -> np.ndarray:
        """Return the largest finite absolute value of a series in each widened range, the narrower ones included."""
        largest_in_block = finite_magnitudes(series).reshape(len(WIDENINGS), -1).max(axis=1)
        return np.maximum.accumulate(largest_in_block)


def probe_corners(
    pilot: PilotStates, probe_amounts: Mapping[str, ProbeAmounts], coefficients: Sequence[Expr]
) -> Probes:
    """Return states that combine the probe amounts of some species, for each widening.

    The `coefficients` can vary too. Each combination is therefore tried at the first pilot state, and at each state
    where one of them is largest or smallest. Beyond `_MOST_CORNERS` combinations, only a sample is taken.
    """
    rows = {0}
    for coefficient in coefficients:
        values = finite_magnitudes(pilot.evaluate(coefficient))
        rows |= {int(values.argmin()), int(values.argmax())}
    corners = _corners([len(choices) for choices in probe_amounts.values()])
    shape = (len(WIDENINGS), len(corners), len(rows))
    amounts = {}
    for position, (species, choices) in enumerate(probe_amounts.items()):
        by_widening_and_choice = np.column_stack([np.broadcast_to(choice, WIDENINGS.shape) for choice in choices])
        by_widening_and_corner = by_widening_and_choice[:, corners[:, position]]
        amounts[species] = np.broadcast_to(by_widening_and_corner[:, :, np.newaxis], shape).ravel()
    kept_ids = [name for coefficient in coefficients for name in symbols(coefficient)]
    return Probes(pilot.with_amounts(np.broadcast_to(sorted(rows), shape).ravel(), amounts, kept_ids))


def _corners(choice_counts: list[int]) -> np.ndarray:
    """Return a row for each combination to be tried, which says which probe amount each species takes.

    If there are too many combinations, the rows are those in which all species are equally low or high, and a
    repeatable random sample.
    """
    if np.prod(choice_counts, dtype=float) <= _MOST_CORNERS:
        return np.array(list(itertools.product(*map(range, choice_counts))), dtype=int)
    last_choices = np.array(choice_counts) - 1
    all_alike = [np.minimum(choice, last_choices) for choice in range(max(choice_counts))]
    sample = np.random.default_rng(0).integers(choice_counts, size=(_MOST_CORNERS, len(choice_counts)))
    return np.vstack([*all_alike, sample])
