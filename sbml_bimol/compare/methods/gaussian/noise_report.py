"""Beside an ODE verdict: the largest system size at which the marginals agree."""

import numpy as np

from sbml_bimol.compare.methods.gaussian.marginals import gaussians
from sbml_bimol.compare.methods.odes import DeterministicEngine
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Noise
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.errors import UnsupportedError
from sbml_bimol.explore.molecules import largest_amount
from sbml_bimol.sbml.read.document import Model

_WORK = 10.0
_FEWEST, _MOST = 1.0, 1e15


def noise_report(reference: Reference, odes: DeterministicEngine, converted: Model, deadline: float) -> Noise:
    """Means and variances scale with the size, so one solve serves every size. It has no say in the verdict."""
    try:
        path, marginals = gaussians(reference, odes, converted, Allowance(deadline, _WORK))
    except UnsupportedError as error:
        return Noise(None, None, [], f"Noise was not compared: {error.cause}.")
    if not (amount := largest_amount(reference.model, reference.given_t_end)[0]):
        return Noise(None, None, [], "Noise was not compared: every species stays at zero.")
    # As in a validation at a given size, the comparison starts once the model has begun to move.
    moving = reference.exploration.motion
    begun = np.flatnonzero((np.abs(moving - moving[:, :1]) >= 0.1).any(axis=0))
    first = reference.exploration.trajectory.times[begun[0] - 1] if len(begun) else 0.0
    rows = slice(-1, None) if reference.stationary else slice(max(1, int(np.searchsorted(path.times, first))), None)
    marginals, times = marginals.only(rows), path.times[rows]

    def agree(molecules: float) -> bool:
        return bool(marginals.scaled(molecules / amount).upper.max() <= reference.options["tolerance"])

    if not agree(_FEWEST):
        return Noise(None, None, [], "The Gaussian marginals differ by more than the tolerance at any size.")
    low, high = _FEWEST, _MOST
    while not agree(high) and high > 1.01 * low:
        low, high = (middle, high) if agree(middle := (low * high) ** 0.5) else (low, middle)
    molecules = high if agree(high) else low // (unit := 10 ** (np.floor(np.log10(low)) - 1)) * unit
    there = marginals.scaled(molecules / amount)
    lower, upper, comparisons = there.lower, there.upper, []
    for column, name in enumerate(reference.species):
        at = int(upper[:, column].argmax()), column
        moment = None if reference.stationary else float(times[at[0]])
        comparisons.append(there.comparison(name, moment, at, (float(lower[at]), float(upper[at]))))
    reach = "at any size" if molecules == _MOST else f"up to a size of --molecules {molecules:.3g}"
    summary = f"Noise, as a Gaussian approximation: the marginals agree within the tolerance {reach}."
    return Noise(float(molecules), float(molecules / amount), comparisons, summary)
