"""The linear noise approximation: the covariances of a system's variables along its ODE solution.

The covariance matrix C obeys C' = JC + CJᵀ + S·diag(rates)·Sᵀ, where J is the Jacobian and S the stoichiometric
matrix. The last term is the diffusion. A small extra drift u shifts the means by s, which obeys s' = Js + u.

Both equations are solved step by step, with J, the diffusion and u frozen at the middle of each step.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.propensities import FormulaEvaluator, stoichiometric_matrix, variables_read_by
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Event

# Messages call the method by this name.
_TASK = "the Gaussian approximation"

# A finite difference moves a variable by this share. It is about the cube root of a double's precision, which
# balances the rounding and the truncation error of a central difference.
_DIFFERENCE_STEP = 1e-5
# For that, a variable near zero is taken to be this share of its peak. The second number is added to the move, for a
# variable that is always zero; its square is still a normal double.
_LEAST_SHARE_OF_PEAK, _LEAST_DIFFERENCE = 1e-9, 1e-150

# A step h is halved until the norm of Jh is at most one over this number, where a short Taylor series is accurate.
# It is a rule of thumb: doubling it costs one more doubling of each step.
_SUBSTEPS_PER_TIME_SCALE = 16
# Steps are worked out in batches of at most so many, whose stacked matrices have at most so many cells. Both are rules
# of thumb: a larger batch saves overhead, but takes memory, and all its steps are halved as often as the stiffest.
_MOST_STEPS_PER_BATCH, _MOST_CELLS_PER_BATCH = 32, 1_000_000
# One doubling of a step with n variables is taken to cost a + b·n² + c·n³ seconds, as an `Allowance` counts them.
# The values of a, b and c are rough estimates.
_SECONDS_PER_DOUBLING, _SECONDS_PER_CELL, _SECONDS_PER_PRODUCT_TERM = 1e-6, 8e-9, 2e-10
# Setting a step up and applying it is taken to cost as much as this many doublings.
_OVERHEAD_IN_DOUBLINGS = 3

# Rounding has ruined the covariances if a variance is negative by this share of the largest. It is a rule of thumb.
_LARGEST_NEGATIVE_VARIANCE = 1e-3
# Noise decides an event if its trigger changes within so many standard deviations of a count. A normal count is
# further out than that with a probability of 6e-5.
_TRIGGER_DEVIATIONS = 4


class Moments(NamedTuple):
    """The moments of some formulas. Each array has a row for each time and a column for each formula.

    Attributes:
        mean: The value along the ODE solution.
        variance: The variance around it.
        shift: How far the extra drift moves the mean.
    """

    mean: np.ndarray
    variance: np.ndarray
    shift: np.ndarray


class _JacobianTerm(NamedTuple):
    """The term `slope` times `change`, which one jump or rate rule adds to one column of the Jacobian.

    Attributes:
        change: The change in each variable per unit of its rate.
        variable: The column, which is a variable that the rate reads.
        slope: The derivative of the rate by that variable, in each step.
    """

    change: np.ndarray
    variable: int
    slope: np.ndarray


class _Propagator(NamedTuple):
    """The effect of a step of length h on the covariance and the shift. For a batch, the first axis is the step.

    Attributes:
        growth: The matrix e^(Jh) − I. Leaving out the identity keeps small entries from being lost in rounding.
        covariance: The covariance that the step builds up from zero.
        shift: The shift that the step builds up from zero, as a column.
    """

    growth: np.ndarray
    covariance: np.ndarray
    shift: np.ndarray


def _gradient(visits: VisitedStates, formula: Expr | Jump, peaks: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each variable that a formula or a jump's propensity reads, with the derivative by it at every visit.

    The derivatives are central differences, except that an amount is never moved below zero. `peaks` has the largest
    magnitude of each variable. A derivative that is NaN counts as 0. `visits.states` is changed in place for a moment,
    and then restored.
    """

    def value_after_move(variable: int, move: np.ndarray) -> np.ndarray:
        unmoved = visits.states[:, variable].copy()
        visits.states[:, variable] += move
        evaluator = visits.formulas
        values = np.array(evaluator.propensity(formula) if isinstance(formula, Jump) else evaluator(formula))
        visits.states[:, variable] = unmoved
        return values

    for variable in variables_read_by(visits.system, formula):
        magnitude = np.abs(visits.states[:, variable])
        up = _DIFFERENCE_STEP * np.maximum(magnitude, _LEAST_SHARE_OF_PEAK * peaks[variable]) + _LEAST_DIFFERENCE
        down = np.minimum(up, magnitude)
        with np.errstate(all="ignore"):
            slope = np.nan_to_num((value_after_move(variable, up) - value_after_move(variable, -down)) / (up + down))
        yield variable, slope


def _midpoints(values: np.ndarray) -> np.ndarray:
    """Return the mean of each row and the next."""
    return (values[1:] + values[:-1]) / 2


class _LinearNoise:
    """Solves for the covariance and the shift of a system's variables along its ODE solution.

    Attributes:
        peaks: The largest magnitude of each variable along the solution.
    """

    def __init__(self, path: VisitedStates, allowance: Allowance, extra_drift: np.ndarray) -> None:
        """The arguments are those of `gaussian_moments`."""
        if path.system.not_gaussian:
            raise UnsupportedError(f"{path.system.not_gaussian}, which {_TASK} cannot follow")
        self.peaks = np.abs(path.states).max(axis=0)
        self._path = path
        self._system = path.system
        self._variable_count = len(path.system.variables)
        self._allowance = allowance
        self._durations = np.diff(path.times)
        self._midpoints = VisitedStates(
            system=path.system, states=_midpoints(path.states), times=_midpoints(path.times), weights=self._durations
        )
        self._extra_drift = _midpoints(extra_drift)

    def solve(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the covariance matrix and the shift at each time of the path. Both start at zero.

        Raise `UnsupportedError` if a rate or a covariance is not finite, or a variance is clearly negative.
        """
        event_jacobians = self._event_jacobians()
        covariance = np.zeros((self._variable_count, self._variable_count))
        shift = np.zeros(self._variable_count)
        yield covariance, shift
        for step, propagator in enumerate(self._propagators()):
            growth = propagator.growth
            with np.errstate(all="ignore"):
                left_product = covariance + growth @ covariance
                covariance = left_product + left_product @ growth.T + propagator.covariance
                shift = shift + growth @ shift + propagator.shift[:, 0]
            for jacobian in event_jacobians.get(step, ()):
                covariance = jacobian @ covariance @ jacobian.T
                shift = jacobian @ shift
            variances = covariance.diagonal()
            least_allowed = -_LARGEST_NEGATIVE_VARIANCE * variances.max(initial=0.0)
            if not np.isfinite(covariance).all() or variances.min(initial=0.0) < least_allowed:
                raise UnsupportedError("the Gaussian variances are lost in rounding")
            yield covariance, shift

    def _propagators(self) -> Iterator[_Propagator]:
        """Yield the propagator of each step.

        It is found for a tiny part of the step, which is then doubled. That costs little more where the ODE is stiff.
        """
        size = self._variable_count
        stoichiometry = stoichiometric_matrix(self._system)
        rates = np.abs(self._midpoints.formulas.table())
        if not np.isfinite(rates).all():
            raise UnsupportedError(f"a rate is not a number, which {_TASK} cannot follow")
        terms = self._jacobian_terms(stoichiometry)
        doublings = self._doublings(terms)
        work_per_doubling = _SECONDS_PER_DOUBLING + _SECONDS_PER_PRODUCT_TERM * size**3 + _SECONDS_PER_CELL * size**2
        self._allowance.spend(float((doublings + _OVERHEAD_IN_DOUBLINGS).sum()) * work_per_doubling, _TASK)

        batch_size = max(1, min(_MOST_STEPS_PER_BATCH, _MOST_CELLS_PER_BATCH // max(size, 1) ** 2))
        for first in range(0, len(self._durations), batch_size):
            steps = slice(first, first + batch_size)
            jacobian = np.zeros((len(self._durations[steps]), size, size))
            for term in terms:
                jacobian[:, :, term.variable] += term.slope[steps, None] * term.change
            diffusion = (stoichiometry.T * rates[steps, None, :]) @ stoichiometry
            batch_doublings = doublings[steps].max()
            substep = (self._durations[steps] / 2.0**batch_doublings)[:, None, None]
            tiny = _taylor_propagator(
                jacobian * substep, diffusion * substep, self._extra_drift[steps, :, None] * substep
            )
            batch = _double_steps(tiny, batch_doublings)
            self._allowance.spend(0.0, _TASK)  # The work is paid for, so this only checks the deadline.
            for growth, covariance, shift in zip(batch.growth, batch.covariance, batch.shift, strict=True):
                yield _Propagator(growth=growth, covariance=covariance, shift=shift)

    def _jacobian_terms(self, stoichiometry: np.ndarray) -> list[_JacobianTerm]:
        """Return the terms that add up to the Jacobian, at the middle of each step."""
        system = self._system
        sources: list[tuple[np.ndarray, Expr | Jump]] = list(zip(stoichiometry, system.jumps, strict=True))
        for name, rate_rule in system.drifts.items():
            unit_change = np.eye(1, self._variable_count, system.variables[name])[0]
            sources.append((unit_change, rate_rule))
        return [
            _JacobianTerm(change=change, variable=variable, slope=slope)
            for change, rate in sources
            for variable, slope in _gradient(self._midpoints, rate, self.peaks)
        ]

    def _doublings(self, terms: list[_JacobianTerm]) -> np.ndarray:
        """Return how often each step must be halved, and so doubled again, for the Taylor series to be accurate."""
        column_sums = np.zeros((len(self._durations), self._variable_count))
        for term in terms:
            column_sums[:, term.variable] += np.abs(term.slope) * np.abs(term.change).sum()
        jacobian_norms = column_sums.max(axis=1, initial=0.0)
        substeps = np.maximum(_SUBSTEPS_PER_TIME_SCALE * jacobian_norms * self._durations, 1.0)
        return np.asarray(np.ceil(np.log2(substeps)).astype(int))

    def _firing_steps(self, event: Event) -> list[int]:
        """Return the steps in which an event happens, which are those in which its delayed trigger turns true."""
        states = self._path.states
        delay = self._path.formulas(event.delay) if event.delay else 0.0
        times = self._path.times - delay

        def is_triggered(states: np.ndarray, times: np.ndarray) -> np.ndarray:
            return np.asarray(FormulaEvaluator(self._system, states, times)(event.trigger) != 0)

        at_start = is_triggered(states[:-1], times[:-1])
        at_end = is_triggered(states[1:], times[1:])
        # A trigger that its own event turns off again is true only for the old state at the new time.
        before_assignments = is_triggered(states[:-1], times[1:])
        return np.flatnonzero(~at_start & (before_assignments | at_end)).tolist()

    def _event_jacobians(self) -> dict[int, list[np.ndarray]]:
        """Return, for each step in which events happen, the Jacobian G of each one's assignments.

        An event turns the covariance C into G·C·Gᵀ, and the shift s into G·s.
        """
        jacobians: dict[int, list[np.ndarray]] = {}
        for event in self._system.events:
            for step in self._firing_steps(event):
                state_before = self._path.only(np.array([step]))
                jacobian = np.eye(self._variable_count)
                for name, value in event.assignments:
                    row = self._system.variables[name]
                    jacobian[row] = 0.0
                    for variable, slope in _gradient(state_before, value, self.peaks):
                        jacobian[row, variable] = slope[0]
                jacobians.setdefault(step, []).append(jacobian)
        return jacobians


def _taylor_propagator(jacobian: np.ndarray, diffusion: np.ndarray, drift: np.ndarray) -> _Propagator:
    """Return the propagators of a batch of tiny steps, by Taylor series. Each argument comes multiplied by the step."""
    square = jacobian @ jacobian
    carried_diffusion = jacobian @ diffusion
    return _Propagator(
        growth=jacobian + square / 2 + square @ jacobian / 6,
        covariance=diffusion + (carried_diffusion + carried_diffusion.swapaxes(1, 2)) / 2,
        shift=drift + jacobian @ drift / 2,
    )


def _double_steps(batch: _Propagator, doublings: int) -> _Propagator:
    """Return the propagators of steps that are 2^`doublings` times as long, by applying each to itself repeatedly."""
    growth, covariance, shift = batch
    with np.errstate(all="ignore"):
        for _ in range(doublings):
            left_product = covariance + growth @ covariance
            covariance = covariance + left_product + left_product @ growth.swapaxes(1, 2)
            shift = 2 * shift + growth @ shift
            growth = 2 * growth + growth @ growth
    return _Propagator(growth=growth, covariance=covariance, shift=shift)


def gaussian_moments(
    path: VisitedStates, formulas: Sequence[Expr], allowance: Allowance, extra_drift: np.ndarray | None = None
) -> Moments:
    """Return the mean and the variance of some formulas at each time of a path, and the shift from an extra drift.

    `path` is a continuous system's ODE solution, at times so close that the Jacobian can be frozen between them.
    `extra_drift` is small, and has a row for each of those times and a column for each variable.

    Raise `UnsupportedError` for a model that the approximation cannot follow, such as one in which noise could decide
    when an event happens. Noise is computed from the absolute rates, and a variance that is slightly negative is
    returned as 0.
    """
    system = path.system
    noise = _LinearNoise(path, allowance, np.zeros_like(path.states) if extra_drift is None else extra_drift)
    # The formulas are linearised. Their Jacobian is sparse, so its entries are listed, each with its value over time.
    rows, columns, slopes = [], [], []
    for row, formula in enumerate(formulas):
        for variable, slope in _gradient(path, formula, noise.peaks):
            rows.append(row)
            columns.append(variable)
            slopes.append(slope)
    slope_table = np.array(slopes).reshape(len(rows), len(path.times))

    jacobian = np.zeros((len(formulas), len(system.variables)))
    variances, shifts, variable_deviations = [], [], []
    for time_index, (covariance, shift) in enumerate(noise.solve()):
        jacobian[rows, columns] = slope_table[:, time_index]
        shifts.append(jacobian @ shift)
        variances.append(((jacobian @ covariance) * jacobian).sum(axis=1))
        variable_deviations.append(np.sqrt(np.abs(covariance.diagonal())))
    for event in system.events:
        for variable in variables_read_by(system, event.trigger) & set(range(system.counts)):
            _require_certain_trigger(path, event, variable, np.array(variable_deviations)[:, variable])
    return Moments(
        mean=np.array([path.formulas(formula) for formula in formulas]).T,
        variance=np.maximum(variances, 0.0),
        shift=np.array(shifts),
    )


def _require_certain_trigger(path: VisitedStates, event: Event, variable: int, deviation: np.ndarray) -> None:
    """Raise `UnsupportedError` if the noise in one count could change an event's trigger at some time of the path.

    `deviation` is the standard deviation of that count at each time.
    """
    trigger_along_path = path.formulas(event.trigger)
    for multiple in (-_TRIGGER_DEVIATIONS, _TRIGGER_DEVIATIONS):
        states = path.states.copy()
        states[:, variable] = np.maximum(states[:, variable] + multiple * deviation, 0.0)
        if (FormulaEvaluator(path.system, states, path.times)(event.trigger) != trigger_along_path).any():
            raise UnsupportedError(f"noise decides when event {event.id} happens, which {_TASK} cannot follow")
