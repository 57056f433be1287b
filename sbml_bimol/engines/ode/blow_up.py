"""Finding out whether an ODE blows up, before libRoadRunner is asked for its own steps.

Near a blow-up its steps become too short to move the clock. A run to a fixed time then stops at the limit on steps, but
a run that records each step never returns.
"""

from collections.abc import Mapping

import numpy as np

from sbml_bimol.engines.ode.integrator import Integrator
from sbml_bimol.errors import unless_refused
from sbml_bimol.sbml.read.document import Model

_STEPS = 5000


class Scout:
    """Runs ahead to each goal in turn. It retires, with nothing found, where the solver is merely slow."""

    def __init__(self, model: Model, relative: float, absolute: Mapping[str, float]) -> None:
        # Events do not count as steps, so a run to a fixed time could spend for ever on those.
        self._integrator = None if model.network.events else Integrator(model.text, model.network)
        self._tolerances, self._goals = (relative, absolute), [0.0]
        if self._integrator:
            self._integrator.start(relative, absolute, _STEPS)

    def finds_a_blow_up(self, goal: float) -> bool:
        """Whether the solver uses up its steps before the goal, and twice as many get it no further."""
        if (integrator := self._integrator) is None:
            return False
        self._goals.append(goal)
        with unless_refused() as causes:
            integrator.advance(np.array(self._goals[-2:]), [])
            return False
        self._integrator, reached = None, integrator.time
        if "CV_TOO_MUCH_WORK" not in causes[0]:
            return False
        integrator.start(*self._tolerances, 2 * _STEPS)
        with unless_refused():
            for span in zip(self._goals, self._goals[1:], strict=False):
                integrator.advance(np.array(span), [])
        return abs(integrator.time - reached) <= 1e-9 * reached
