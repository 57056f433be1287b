"""Whether a reaction is idle, which means that its firings move no species by an amount that can be noticed.

What can be noticed depends on who looks. A comparison of two models sees only what exceeds its tolerance, whereas a
pilot run shows everything that does not come from the solver's noise.
"""

from collections.abc import Iterable, Mapping

from sbml_bimol.explore.exploration import Exploration
from sbml_bimol.network.expression import Expr


def is_idle(firings: float, change: Iterable[tuple[str, float]], noticeable: Mapping[str, float]) -> bool:
    """Tell whether so many firings, each with this `change` of the species, move none by its `noticeable` amount."""
    return not any(firings * abs(step) >= noticeable[name] for name, step in change)


def is_idle_in(exploration: Exploration, rate: Expr) -> bool:
    """Tell whether a reaction with this rate never fires in a pilot run, where any firing at all is noticed."""
    return not exploration.without_noise.magnitudes_of([rate]).any()
