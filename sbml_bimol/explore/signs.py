"""Whether a formula keeps its sign along the pilot runs of a model."""

from collections.abc import Sequence

import numpy as np

from sbml_bimol.explore.exploration import DEFAULT_HORIZON, Exploration
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Expr
from sbml_bimol.wording import format_list

# A quantity is below zero, and not just a solver's noise around it, from this share of its size on. The share is the
# error that a default conversion aims at.
CLEARLY_NEGATIVE = 1e-3
# A pilot run knows each part of a difference to about this share, which is ten times its relative tolerance.
_SOLVER_NOISE = 1e-5


def goes_negative(formula: Expr, explorations: Sequence[Exploration], parts: Sequence[Expr] = ()) -> bool:
    """Return whether a formula is clearly below zero at some time of some run.

    It is measured against its size up to that time or the horizon, so that later growth hides nothing. A difference
    that stays at zero has no size of its own, and is measured against the solver's noise in its `parts`.
    """
    for exploration in explorations:
        trajectory = exploration.trajectory
        series = np.nan_to_num(trajectory.values_of(formula), posinf=0.0, neginf=0.0)
        size = np.maximum.accumulate(np.abs(series))
        size = np.maximum(size, size[trajectory.times <= (exploration.t_end or DEFAULT_HORIZON)][-1])
        noise = _SOLVER_NOISE * trajectory.magnitudes_of(parts).sum(axis=0)
        if (series < -CLEARLY_NEGATIVE * size - noise).any():
            return True
    return False


def warn_of_negative_amounts(species: Sequence[str], scenario_clause: str = "") -> list[Diagnostic]:
    """Return a warning for each species that the original takes below zero. The clause can name a scenario."""
    message = (
        f"The original's ODE takes {format_list(species)} below zero{scenario_clause}. Mass action cannot, so from "
        "then on the result differs. Such a model has a law that goes on consuming what has run out."
    )
    return diagnose_each(Code.NEGATIVE_AMOUNT, message, species)
