"""A sample of visited states that is small enough to evaluate many formulas on."""

import numpy as np

from sbml_bimol.engines.visits import VisitedStates

# A sample has at most so many states. It is a rule of thumb, which trades the sampling error against time and memory.
_MOST_STATES = 20_000


def sample_of_visits(visits: VisitedStates) -> VisitedStates:
    """Return at most `_MOST_STATES` of the visits, reweighted so that sums over them stay unbiased.

    They are drawn by the square root of their weight, so that rare states are drawn more often than they occur.
    """
    return visits.thinned(_MOST_STATES, np.sqrt(visits.weights))
