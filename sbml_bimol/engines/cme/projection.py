"""Finite state projection: the master equation is solved in a box, which grows until little probability leaves it.

The box is a range of counts for each variable, and a face is one end of such a range (see `StateSpace`).
"""

from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme.long_run import LongRun
from sbml_bimol.engines.cme.states import USUAL_GROWTH, StateSpace, Transitions, generator_matrix
from sbml_bimol.engines.cme.time_stepping import TimeStepper
from sbml_bimol.errors import UnsupportedError

# The numbers in this module are rules of thumb. They trade the width of the box and the number of solves against the
# error, which is estimated afterwards whatever they are.

# A small state space is solved far more accurately than asked, since that costs little.
# Its box also grows much further than it seems to need, because a second mode can lie behind a deep valley.
_CHEAP_STATES, _CHEAP_ACCURACY, _CHEAP_MASS_AT_A_FACE = 4000, 1e-6, 1e-60

# A hint has already said where the modes are, so a box that started from one stops that search sooner.
_CHEAP_STATES_WITH_A_HINT = 500

# A face with more probability than this distorts the whole solution.
_GROSS_MASS = 1e-3

# A run with this error from time stepping is enough to show that the box is too small.
_ROUGH_STEPPING_ERROR = 0.3

# The accuracy is divided by the first for what may leak out of the box up to a given time, and by the second for the
# stationary mass at each face. The leak bounds the error, whereas the mass at a face only hints at it.
_LEAK_MARGIN, _FACE_MARGIN = 4, 1000

# A large box that seems wide enough grows by this share once more, to see whether that changes the solution.
_CONFIRMING_GROWTH = 0.1


class Projection(NamedTuple):
    """The solution within the final box."""

    probabilities: np.ndarray  # By time and state.
    error: float  # In ℓ1, from truncation and time stepping.
    transient_time: float = 0.0  # At stationarity, the mean time before a closed class is reached.


def _faces_to_move(space: StateSpace, mass: np.ndarray, allowed: float) -> np.ndarray:
    """Return the mask of the faces to move outwards, given the probability at each.

    While a narrow axis cuts off much, the rest of the solution is wrong too, and says nothing of the other faces.
    So if some faces have a gross mass, only those of them move whose axis is at most twice as wide as the narrowest.
    """
    gross = mass > _GROSS_MASS
    if not gross.any():
        return mass > allowed
    widths = np.repeat(space.high - space.low, 2)
    return gross & (widths <= 2 * widths[gross].min())


def solve_at_times(
    space: StateSpace, interval: float, points: int, accuracy: float, allowance: Allowance
) -> Projection:
    """Grow the box, and return the distribution at the end of each of `points` intervals.

    What leaves the box goes into a sink for each face, and the mass in the sinks bounds the truncation error. `space`
    is changed in place.
    """
    while True:
        space.explore(allowance)
        transitions = space.transitions()
        state_count = len(space.states)
        allowed_error = min(accuracy, _CHEAP_ACCURACY) if state_count < _CHEAP_STATES else accuracy
        allowed_leak = allowed_error / _LEAK_MARGIN
        target_or_sink = np.where(transitions.target < 0, state_count + transitions.face, transitions.target)
        generator = generator_matrix(transitions.source, target_or_sink, transitions.rate, state_count + space.faces)
        stepper = TimeStepper(generator, interval, allowance)
        for stepping_error in (_ROUGH_STEPPING_ERROR, allowed_error):
            stepped = stepper.run(points, stepping_error)
            leaked = np.abs(stepped.probabilities[-1, state_count:])
            if leaked.sum() > allowed_leak:
                break
        else:
            return Projection(stepped.probabilities[:, :state_count], error=2 * float(leaked.sum()) + stepped.error)
        space.widen(_faces_to_move(space, leaked, allowed_leak / space.faces))


def long_run_within_box(transitions: Transitions, state_count: int, allowance: Allowance) -> LongRun:
    """Return the long run of the chain on `state_count` states, without the transitions that leave the box."""
    inside = transitions.target >= 0
    generator = generator_matrix(
        transitions.source[inside], transitions.target[inside], transitions.rate[inside], state_count
    )
    return LongRun(generator, allowance)


def _mass_at_faces(transitions: Transitions, chain: LongRun, probabilities: np.ndarray, faces: int) -> np.ndarray:
    """Return for each face the stationary probability of being about to cross it, plus that of escaping by it.

    An escape on the way to a closed class counts, because beyond the box there may be another such class.
    """
    leaves = transitions.target < 0
    source, rate = transitions.source[leaves], transitions.rate[leaves]
    loss_rates = np.bincount(source, rate, len(probabilities))
    escapes = np.abs(chain.transient_times(loss_rates))[source] * rate
    return np.bincount(transitions.face[leaves], probabilities[source] + escapes, faces)


def solve_stationary(space: StateSpace, accuracy: float, allowance: Allowance, *, has_hint: bool) -> Projection:
    """Grow the box, and return the stationary distribution.

    The error is an estimate: the mass at the faces, plus what the last widening changed. `space` is changed in place.
    Raise `UnsupportedError` if rounding makes the solution unreliable.
    """
    cheap_states = _CHEAP_STATES_WITH_A_HINT if has_hint else _CHEAP_STATES
    previous = None  # The solution in the last box, if that seemed wide enough.
    while True:
        space.explore(allowance)
        transitions = space.transitions()
        is_cheap = len(space.states) < cheap_states
        chain = long_run_within_box(transitions, len(space.states), allowance)
        probabilities, is_reliable = chain.distribution()
        crossed_faces = transitions.face[transitions.target < 0]
        if not len(crossed_faces):
            error = 0.0
            break
        mass = _mass_at_faces(transitions, chain, probabilities, space.faces)
        too_close = _faces_to_move(space, mass, _CHEAP_MASS_AT_A_FACE if is_cheap else accuracy / _FACE_MARGIN)
        if too_close.any():
            space.widen(too_close)
            previous = None
            continue
        if previous is not None:
            in_old_states, in_new_states = probabilities[: len(previous)], probabilities[len(previous) :]
            change = float(np.abs(in_old_states - previous).sum() + in_new_states.sum())
            if change < accuracy or not is_reliable:
                error = float(mass.sum()) + change
                break
        is_crossed = np.bincount(crossed_faces, minlength=space.faces) > 0
        space.widen(is_crossed, USUAL_GROWTH if is_cheap else _CONFIRMING_GROWTH)
        previous = probabilities
    if not is_reliable:
        raise UnsupportedError("the master equation is too ill-conditioned: its slowest switch is lost in rounding")
    return Projection(probabilities[None], error=error, transient_time=float(chain.transient_times().sum()))
