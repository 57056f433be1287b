"""The report on noise that goes with an ODE verdict: the largest system size at which the marginals agree."""

from collections.abc import Callable

import numpy as np

from sbml_bimol.compare.methods.gaussian.marginals import GaussianMarginals
from sbml_bimol.compare.methods.gaussian.solve import solve_marginals
from sbml_bimol.compare.methods.odes import OdeEngine
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Noise
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.explore.molecules import largest_amount
from sbml_bimol.sbml.read.document import Model

# The work that the report may take, in seconds as an `Allowance` counts them. It is a rule of thumb, and half of what
# Gaussians get when they decide the verdict.
_MOST_WORK = 10.0
# The sizes that are searched, as the option `molecules` gives them. The largest stands for any size; it is close to
# the largest count that a double holds exactly.
_FEWEST_MOLECULES, _MOST_MOLECULES = 1.0, 1e15
# The search ends when its two ends are within this ratio, which is enough for the two digits that are reported.
_SIZE_RESOLUTION = 1.01
# The model has begun to move once something has changed by this share of its range. It is a rule of thumb.
_FIRST_MOTION = 0.1


def noise_report(reference: Reference, odes: OdeEngine, converted: Model, deadline: float) -> Noise:
    """Return the largest size at which the Gaussian marginals of the two models agree, or why none is known.

    Means and variances scale with the size, so one solution serves every size. The report has no say in the verdict.
    Sizes from 1 to 1e15 molecules are searched. `deadline` is a value of `time.monotonic()`.
    """
    try:
        path, marginals = solve_marginals(reference, odes, converted, Allowance(deadline, _MOST_WORK))
    except UnsupportedError as error:
        return _report_without_size(f"Noise was not compared: {error.cause}.")
    amount = largest_amount(reference.model, reference.given_t_end)[0]
    if not amount:
        return _report_without_size("Noise was not compared: every species stays at zero.")
    rows = _rows_to_compare(reference, path.times)
    marginals = marginals.only(rows)

    def agree_at(molecules: float) -> bool:
        return bool(marginals.scaled(molecules / amount).upper.max() <= reference.options["tolerance"])

    if not agree_at(_FEWEST_MOLECULES):
        return _report_without_size(
            "Noise, as a Gaussian approximation: the marginals differ by more than the tolerance at any size."
        )
    molecules = _largest_size(agree_at)
    reach = "at any size" if molecules == _MOST_MOLECULES else f"up to a size of --molecules {molecules:.3g}"
    return Noise(
        molecules=float(molecules),
        size=float(molecules / amount),
        comparisons=_worst_comparisons(reference, marginals.scaled(molecules / amount), path.times[rows]),
        summary=f"Noise, as a Gaussian approximation: the marginals agree within the tolerance {reach}.",
    )


def _report_without_size(summary: str) -> Noise:
    """Return a report that only says why it gives no size."""
    return Noise(molecules=None, size=None, comparisons=[], summary=summary)


def _rows_to_compare(reference: Reference, times: np.ndarray) -> slice:
    """Return which of the `times` are compared. At stationarity that is the last one.

    Otherwise the comparison starts once the model has begun to move, as it does in a validation at a given size.
    """
    if reference.stationary:
        return slice(-1, None)
    motion = reference.exploration.motion
    moved = np.flatnonzero((np.abs(motion - motion[:, :1]) >= _FIRST_MOTION).any(axis=0))
    start = reference.exploration.trajectory.times[moved[0] - 1] if len(moved) else 0.0
    return slice(max(1, int(np.searchsorted(times, start))), None)


def _largest_size(agree_at: Callable[[float], bool]) -> float:
    """Return the largest number of molecules at which the marginals agree, rounded down to two digits.

    It is found by bisection on a logarithmic scale. The marginals must agree at `_FEWEST_MOLECULES`. The result is
    capped at `_MOST_MOLECULES`, which stands for any size.
    """
    if agree_at(_MOST_MOLECULES):
        return _MOST_MOLECULES
    low, high = _FEWEST_MOLECULES, _MOST_MOLECULES
    while high > _SIZE_RESOLUTION * low:
        middle = (low * high) ** 0.5
        if agree_at(middle):
            low = middle
        else:
            high = middle
    second_digit = 10 ** (np.floor(np.log10(low)) - 1)
    return float(low // second_digit * second_digit)


def _worst_comparisons(reference: Reference, marginals: GaussianMarginals, times: np.ndarray) -> list[Comparison]:
    """Return the comparison of each species at the time at which its upper bound is largest."""
    lower, upper = marginals.lower, marginals.upper
    comparisons = []
    for column, name in enumerate(reference.species):
        row = int(upper[:, column].argmax())
        time = None if reference.stationary else float(times[row])
        comparisons.append(marginals.comparison(name, time, (row, column), lower=lower, upper=upper))
    return comparisons
