"""States at the corners of a range of amounts, at which the worst case of a route is looked for."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_bimol.network.expression import Expr, symbols
from sbml_bimol.reduce.course import Course, finite

# A range is the fitted one with its upper limits multiplied by one of these factors, and its lower limits divided.
WIDENINGS = np.array([0.01, 0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 1000.0])
FITTED = int(np.searchsorted(WIDENINGS, 1.0))

# Every combination of three amounts for up to five species. More species get a sample of as many combinations.
_MOST_CORNERS = 3**5

Levels = Sequence[np.ndarray | float]  # The amounts at which one species is tried. An array has one for each widening.


@dataclass(frozen=True)
class Probes:
    """An equal number of states for each widening."""

    states: Course

    def worst(self, series: np.ndarray) -> np.ndarray:
        """For each widening, the largest value in that range. A range includes the narrower ones."""
        return np.maximum.accumulate(finite(series).reshape(len(WIDENINGS), -1).max(axis=1))


def probes(course: Course, levels: Mapping[str, Levels], coefficients: Sequence[Expr]) -> Probes:
    """Combinations of the `levels`, at each state of the course where a coefficient is largest or smallest."""
    rows, read = {0}, [name for coefficient in coefficients for name in symbols(coefficient)]
    for coefficient in coefficients:
        sizes = finite(course.of(coefficient))
        rows |= {int(sizes.argmin()), int(sizes.argmax())}
    corners = _corners([len(each) for each in levels.values()])
    shape = len(WIDENINGS), len(corners), len(rows)
    amounts = {}
    for index, (name, choices) in enumerate(levels.items()):
        by_widening = np.column_stack(np.broadcast_arrays(WIDENINGS, *choices)[1:])
        amounts[name] = np.broadcast_to(by_widening[:, corners[:, index], None], shape).ravel()
    return Probes(course.moved(np.broadcast_to(sorted(rows), shape).ravel(), amounts, read))


def _corners(choices: list[int]) -> np.ndarray:
    """A row for each combination, with the level of each species."""
    if np.prod(choices, dtype=float) <= _MOST_CORNERS:
        return np.array(list(itertools.product(*map(range, choices))), dtype=int)
    alike = [np.minimum(level, np.array(choices) - 1) for level in range(max(choices))]
    return np.vstack([*alike, np.random.default_rng(0).integers(choices, size=(_MOST_CORNERS, len(choices)))])
