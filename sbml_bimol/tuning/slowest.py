"""The search for the slowest rates that meet a tolerance. It is for Smoldyn, whose time step must resolve them all.

One number, the *coarseness*, sets both errors of a chain and the delay of the tokens. The search starts coarse and gets
finer until a trial passes, because a trial that fails clearly takes only a few runs.
"""

from sbml_bimol.reduce.chains.coefficients import HEADROOM
from sbml_bimol.tuning.candidates import Candidates
from sbml_bimol.tuning.trials import Trial, Trials

# The coarseness is the error at peak values, which a run need not come near. So the search starts at this multiple of
# the tolerance, and ends at that one. Both are rules of thumb.
_COARSEST, _FINEST = 4.0, 1e-3
# Each trial is finer by as much as the last one missed, but by a factor between these two. They are rules of thumb: the
# first is how near the result gets to the slowest rates, and the second keeps a wild miss from going too far.
_LEAST_REFINEMENT, _MOST_REFINEMENT = 1.4, 4.0


def find_slowest(trials: Trials, candidates: Candidates) -> Trial | None:
    """Return the first trial that passes and keeps to `--max-rate`, or None if even the finest one fails."""
    planner = trials.planner
    error_power = planner.structure(planner.shape).error_power
    coarseness = _COARSEST * trials.tolerance
    while coarseness >= _FINEST * trials.tolerance:
        # Without chains the chance only enters ε, which then equals the coarseness.
        chance = coarseness ** (1 / error_power) if planner.chained else 1 / HEADROOM
        trial = candidates.trial(planner.shape, chance, share=HEADROOM * coarseness)
        if trial.error <= 1:
            return trial
        coarseness /= min(max(trial.error, _LEAST_REFINEMENT), _MOST_REFINEMENT)
    return None
