"""The linear noise approximation: covariances along an ODE solution, from C' = JC + CJᵀ + S·diag(rates)·Sᵀ."""

from collections.abc import Iterator, Sequence

import numpy as np

from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.propensities import Formulas, changes, read_by
from sbml_bimol.engines.system import Jump
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Event

_TASK = "the Gaussian approximation"
_CELLS = 1_000_000


def gradient(at: VisitedStates, part: Expr | Jump, scales: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The slope of a formula or a propensity along each variable that it reads. `scales` are their sizes."""

    def value(variable: int, shift: np.ndarray) -> np.ndarray:
        column = at.states[:, variable].copy()
        at.states[:, variable] += shift
        formulas = at.formulas
        result = np.array(formulas.propensity(part) if isinstance(part, Jump) else formulas(part))
        at.states[:, variable] = column
        return result

    for variable in read_by(at.system, part):
        size = np.abs(at.states[:, variable])
        up = 1e-5 * np.maximum(size, 1e-9 * scales[variable]) + 1e-150
        down = np.minimum(up, size)
        with np.errstate(all="ignore"):
            yield variable, np.nan_to_num((value(variable, up) - value(variable, -down)) / (up + down))


class LinearNoise:
    """`path` is a continuous system's ODE solution, at times so close that J can be frozen between them.

    `push` is a small extra drift, with a row for each of those times. The shift that it causes obeys s' = Js + push.
    """

    def __init__(self, path: VisitedStates, allowance: Allowance, push: np.ndarray) -> None:
        if path.system.not_gaussian:
            raise UnsupportedError(f"{path.system.not_gaussian}, which {_TASK} cannot follow")
        self._path, self._system, self._allowance = path, path.system, allowance
        self.scales = np.abs(path.states).max(axis=0)
        self._steps = np.diff(path.times)
        middles = [(values[1:] + values[:-1]) / 2 for values in (path.states, path.times)]
        self._middles = VisitedStates(path.system, middles[0], middles[1], self._steps)
        self._push = (push[1:] + push[:-1]) / 2

    def deviations(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The covariance and the shift, for each time of the path."""
        size, resets = len(self._system.variables), self._resets()
        covariance, shift = np.zeros((size, size)), np.zeros(size)
        yield covariance, shift
        for step, (change, noise, pushed) in enumerate(self._propagators()):
            with np.errstate(all="ignore"):
                moved = covariance + change @ covariance
                covariance, shift = moved + moved @ change.T + noise, shift + change @ shift + pushed[:, 0]
            for matrix in resets.get(step, ()):
                covariance, shift = matrix @ covariance @ matrix.T, matrix @ shift
            variances = covariance.diagonal()
            if not np.isfinite(covariance).all() or variances.min(initial=0.0) < -1e-3 * variances.max(initial=0.0):
                raise UnsupportedError("the Gaussian variances are lost in rounding")
            yield covariance, shift

    def _propagators(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """e^(Jh) − I, the noise and the push of each step. Doubling a tiny one costs little more where it is stiff."""
        system, middles, size = self._system, self._middles, len(self._system.variables)
        steps, rates = changes(system), np.abs(middles.formulas.table())
        if not np.isfinite(rates).all():
            raise UnsupportedError(f"a rate is not a number, which {_TASK} cannot follow")
        slopes = [
            (steps[j], *slope) for j, jump in enumerate(system.jumps) for slope in gradient(middles, jump, self.scales)
        ]
        for name, drift in system.drifts.items():
            unit = np.eye(1, size, system.variables[name])[0]
            slopes += [(unit, *slope) for slope in gradient(middles, drift, self.scales)]
        speeds = np.zeros((len(self._steps), size))
        for step, variable, slope in slopes:
            speeds[:, variable] += np.abs(slope) * np.abs(step).sum()
        doublings = np.ceil(np.log2(np.maximum(16 * speeds.max(axis=1, initial=0.0) * self._steps, 1.0))).astype(int)
        self._allowance.spend(float((doublings + 3).sum()) * (1e-6 + 2e-10 * size**3 + 8e-9 * size**2), _TASK)
        for first in range(0, len(self._steps), batch := max(1, min(32, _CELLS // max(size, 1) ** 2))):
            rows = slice(first, first + batch)
            jacobian = np.zeros((len(self._steps[rows]), size, size))
            for step, variable, slope in slopes:
                jacobian[:, :, variable] += slope[rows, None] * step
            tiny = (self._steps[rows] / 2.0 ** doublings[rows].max())[:, None, None]
            noise, push = (steps.T * rates[rows, None, :]) @ steps, self._push[rows, :, None]
            doubled = _doubled(jacobian * tiny, noise * tiny, push * tiny, doublings[rows].max())
            self._allowance.spend(0.0, _TASK)
            yield from zip(*doubled, strict=True)

    def _turns_true(self, trigger: Expr, delay: np.ndarray | float) -> np.ndarray:
        """For each step. A trigger that its own event turns off again is true for the old state at the new time."""
        states, times = self._path.states, self._path.times - delay
        now, later = (Formulas(self._system, states[:-1], moments)(trigger) != 0 for moments in (times[:-1], times[1:]))
        return ~now & (later | (Formulas(self._system, states[1:], times[1:])(trigger) != 0))

    def _resets(self) -> dict[int, list[np.ndarray]]:
        """For each step in which events happen, the slopes of their assignments: C becomes G·C·Gᵀ."""
        system, resets = self._system, dict[int, list[np.ndarray]]()
        for event in system.events:
            delay = self._path.formulas(event.delay) if event.delay else 0.0
            for step in np.flatnonzero(self._turns_true(event.trigger, delay)).tolist():
                matrix, before = np.eye(len(system.variables)), self._path.only(np.array([step]))
                for name, value in event.assignments:
                    matrix[row := system.variables[name]] = 0.0
                    for variable, slope in gradient(before, value, self.scales):
                        matrix[row, variable] = slope[0]
                resets.setdefault(step, []).append(matrix)
        return resets


def _doubled(small: np.ndarray, noise: np.ndarray, push: np.ndarray, doublings: int) -> tuple[np.ndarray, ...]:
    square = small @ small
    change, skew = small + square / 2 + square @ small / 6, small @ noise
    noise, push = noise + (skew + skew.swapaxes(1, 2)) / 2, push + small @ push / 2
    with np.errstate(all="ignore"):
        for _ in range(doublings):
            moved = noise + change @ noise
            noise = noise + moved + moved @ change.swapaxes(1, 2)
            push = 2 * push + change @ push
            change = 2 * change + change @ change
    return change, noise, push


def moments(
    path: VisitedStates, formulas: Sequence[Expr], allowance: Allowance, push: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and the variance of some formulas, and how far a `push` shifts the mean, for each time of the path.

    Refuses a model in which noise could decide when an event happens.
    """
    noise, system = LinearNoise(path, allowance, np.zeros_like(path.states) if push is None else push), path.system
    slopes = [list(gradient(path, formula, noise.scales)) for formula in formulas]
    rows = [index for index, entries in enumerate(slopes) for _ in entries]
    columns = [variable for entries in slopes for variable, _ in entries]
    values = np.array([slope for entries in slopes for _, slope in entries]).reshape(len(rows), len(path.times))
    variances, shifts, spreads, matrix = [], [], [], np.zeros((len(formulas), len(system.variables)))
    for step, (covariance, shift) in enumerate(noise.deviations()):
        matrix[rows, columns] = values[:, step]
        shifts.append(matrix @ shift)
        variances.append(((matrix @ covariance) * matrix).sum(axis=1))
        spreads.append(np.sqrt(np.abs(covariance.diagonal())))
    for event in system.events:
        for variable in read_by(system, event.trigger) & set(range(system.counts)):
            _check_trigger(path, event, variable, np.array(spreads)[:, variable])
    return np.array([path.formulas(formula) for formula in formulas]).T, np.maximum(variances, 0.0), np.array(shifts)


def _check_trigger(path: VisitedStates, event: Event, variable: int, spread: np.ndarray) -> None:
    truth = path.formulas(event.trigger)
    for deviations in (-4, 4):
        shifted = path.states.copy()
        shifted[:, variable] = np.maximum(shifted[:, variable] + deviations * spread, 0.0)
        if (Formulas(path.system, shifted, path.times)(event.trigger) != truth).any():
            raise UnsupportedError(f"noise decides when event {event.id} happens, which {_TASK} cannot follow")
