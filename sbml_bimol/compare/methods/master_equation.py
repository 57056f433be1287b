"""The comparison of two models by solving the chemical master equation of each.

Over a horizon, each model is solved over several spans that all start at zero. The first span is the horizon, and each
further one is the first interval of the span before, so that fast transients are compared too. A list of solutions has
one for each span, in that order. At stationarity it has only one.

A box is the range of counts, for each species, within which the equation is solved. A `deadline` is a value of
`time.monotonic()`.
"""

import math
from dataclasses import replace

import numpy as np

from sbml_bimol.compare.bound_molecules import total_amount_weights
from sbml_bimol.compare.evidence import Evidence, compare_marginals
from sbml_bimol.compare.methods.bounds import widen_for_slow_scale
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison
from sbml_bimol.compare.times import TIME_DIGITS, earliest_time
from sbml_bimol.compare.visit_sample import sample_of_visits
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme.solver import CountRanges, Solution, solve
from sbml_bimol.engines.fast.error_bound import SAFETY_FACTOR, SlowScaleErrorBound
from sbml_bimol.engines.fast.process_choice import elimination_note, full_process_with_note
from sbml_bimol.engines.fast.slow_scale import slow_scale_system
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.sbml.read.document import Model

# Under the method "auto", each model may take so much work, in seconds of one ordinary core, and the original may have
# so many states, before another method is tried. They are rules of thumb, which leave most of the default budget to
# exact runs. A stationary distribution needs no time steps, and so may have more states.
_ORIGINAL_WORK = 7.0
_CONVERTED_WORK = 12.0
_MOST_STATES_OVER_HORIZON = 16_000
_MOST_STATES_AT_STATIONARITY = 100_000

# If the converted model has up to so many states, its fast species can be kept at little cost. It is a rule of thumb.
_FEW_STATES = 12_000

# The solver aims at an error that is this many times smaller than the tolerance, or than the loosest tolerance if that
# is smaller. Both are rules of thumb, which keep the bounds so close together that they nearly always decide.
_TOLERANCE_OVER_ACCURACY = 300
_LOOSEST_TOLERANCE = 0.1

# There are at most so many spans, and a further one must be this many times as long as the fastest time scale. Both are
# rules of thumb: each span costs a solution of both models, and in a very short one hardly anything happens.
_MOST_SPANS = 15
_SHORTEST_SPAN_IN_TIME_SCALES = 3

# The first box reaches so many Poisson standard deviations beyond the ODE's counts. It is a rule of thumb, and small,
# so that this box is no larger than the one that the solver would end with.
_FIRST_BOX_DEVIATIONS = 2

# The way to a final state is compared for this many times its mean duration. If that duration is exponential, all but
# 2% of the runs have arrived by then.
_MEAN_TRANSIENTS_COMPARED = 4

# The share of the progress bar that the original's solutions get.
_ORIGINAL_PROGRESS = 0.2

_TOO_LONG_IN_COMPLEXES = "the time in complexes is too long to be left out"


class _CannotEliminateError(UnsupportedError):
    """The fast species cannot be taken out, or that would widen the bounds too much."""


class MasterEquationEngine:
    """Compares conversions with the original by the master equation. The original is solved only once."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._accuracy = min(reference.options["tolerance"], _LOOSEST_TOLERANCE) / _TOLERANCE_OVER_ACCURACY
        self._originals: list[Solution] = []

    def compare(self, converted: Model, deadline: float) -> Evidence:
        """Return the distance of each marginal at each time, with the fast species kept or taken out.

        If the option `fast_species` is "auto", they are kept where the model is small, and else taken out if that
        widens the bounds only a little. An `UnsupportedError` is raised if either model cannot be solved.
        """
        reference = self._reference
        mode = reference.options["fast_species"]
        reference.system_of(
            converted
        ).require_exact()  # This refuses the converted model before the original is solved.
        if not self._originals:
            self._originals = self._solve_original(deadline)
        fast = reference.fast_species(converted)
        may_choose = mode == "auto" and bool(fast.variables)
        if may_choose and self._estimated_states(fast) <= _FEW_STATES:
            with unless_refused():
                return self._compare_in_full(fast, converted, Allowance(deadline=deadline, work=_CONVERTED_WORK))
        diagnostics = []
        if may_choose or mode == "eliminate":
            try:
                return self._compare_slow_scale(fast, converted, self._allowance(deadline, _CONVERTED_WORK))
            except _CannotEliminateError as error:
                diagnostics = full_process_with_note(fast, mode, error.cause).diagnostics
        evidence = self._compare_in_full(fast, converted, self._allowance(deadline, _CONVERTED_WORK))
        return replace(evidence, diagnostics=diagnostics)

    def _allowance(self, deadline: float, work: float, states: float = math.inf) -> Allowance:
        """Return the limits on solving one model. Unless the method is "auto", `work` and `states` are ignored."""
        if self._reference.options["method"] == "auto":
            return Allowance(deadline=deadline, work=work, states=states)
        return Allowance(deadline=deadline)

    def _estimated_states(self, fast: FastSpecies) -> int:
        """Return about how many states the converted model has, with up to two complexes at once."""
        return len(self._originals[0].states) * (1 + len(fast.variables)) ** 2

    # Solving the two models

    def _solve_original(self, deadline: float) -> list[Solution]:
        """Return the original's solution over each span."""
        reference = self._reference
        most_states = _MOST_STATES_AT_STATIONARITY if reference.stationary else _MOST_STATES_OVER_HORIZON
        allowance = self._allowance(deadline, _ORIGINAL_WORK, most_states)
        reference.progress("master equation", 0.0)
        system = reference.system
        solutions = [solve(system, reference.t_end, reference.points, self._accuracy, allowance, self._first_box())]
        for span in self._shorter_spans():
            solutions.append(solve(system, span, reference.points, self._accuracy, allowance))
        return solutions

    def _shorter_spans(self) -> list[float]:
        """Return the spans that follow the horizon, down to a few times the original's fastest time scale.

        With the horizon there are at most `_MOST_SPANS`. There are none at stationarity, or if `points` was given.
        """
        reference = self._reference
        if reference.t_end is None or not reference.adapts_times:
            return []
        shortest = _SHORTEST_SPAN_IN_TIME_SCALES * earliest_time(reference.exploration, reference.ode_system)
        spans = [reference.t_end / reference.points**level for level in range(1, _MOST_SPANS)]
        return [span for span in spans if span > shortest]

    def _first_box(self) -> CountRanges | None:
        """Return the range of counts that the original's ODE passes through, with a margin for noise.

        A box that starts there shows at once if it has too many states, with no solutions for smaller boxes. It is None
        at stationarity, if the method is not "auto", or if the ODE failed.
        """
        reference = self._reference
        if reference.stationary or reference.options["method"] != "auto" or reference.exploration.failure:
            return None
        states = reference.exploration.trajectory.visits(reference.ode_system).states
        lowest = states.min(axis=0)
        highest = states.max(axis=0)
        low = np.ceil(np.maximum(lowest - _FIRST_BOX_DEVIATIONS * np.sqrt(np.abs(lowest)), 0.0))
        high = np.floor(highest + _FIRST_BOX_DEVIATIONS * np.sqrt(np.abs(highest)))
        return {name: (low[index], high[index]) for name, index in reference.ode_system.variables.items()}

    def _solve_converted(self, system: System, converted: Model, allowance: Allowance) -> list[Solution]:
        """Return the solution over each span of `system`, which is the converted model in full or its slow scale."""
        reference = self._reference
        bounded_sums = total_amount_weights(reference.model, converted)
        new_species = sorted(system.variables.keys() - reference.system.variables.keys() - system.complements.keys())
        if len(new_species) > 1:
            # There may be many kinds of complexes, but seldom two at once, so a bound on their sum saves many states.
            bounded_sums["#new"] = dict.fromkeys(new_species, 1.0)
        solutions = []
        for done, original in enumerate(self._originals):
            progress = _ORIGINAL_PROGRESS + (1 - _ORIGINAL_PROGRESS) * done / len(self._originals)
            reference.progress("master equation", progress)
            span = None if reference.stationary else original.times[-1]
            hint = original.likely_ranges(self._accuracy, system)
            solutions.append(solve(system, span, reference.points, self._accuracy, allowance, hint, bounded_sums))
        return solutions

    # With and without the fast species

    def _compare_in_full(self, fast: FastSpecies, converted: Model, allowance: Allowance) -> Evidence:
        """Return the evidence from the converted model as it is, with every binding and unbinding."""
        solutions = self._solve_converted(fast.system, converted, allowance)
        original = self._originals[0]
        solution = solutions[0]
        means = (solution.probabilities @ solution.states).mean(axis=0)
        return replace(
            self._evidence(solutions),
            event_ratio=solution.firing_rate / original.firing_rate if original.firing_rate > 0 else None,
            mean_amounts={name: float(mean) for name, mean in zip(fast.system.variables, means, strict=True)},
        )

    def _compare_slow_scale(self, fast: FastSpecies, converted: Model, allowance: Allowance) -> Evidence:
        """Return the evidence from the converted model without its fast species, with bounds that allow for them.

        Raise a `_CannotEliminateError` if they cannot be taken out, or under "auto" if that is not worth its error.
        """
        try:
            slow = slow_scale_system(fast)
            # The original's states show early whether the slow-scale process is worth solving.
            self._checked_error_bound(fast, _visits_over_spans(self._originals).in_system(slow))
        except UnsupportedError as error:
            raise _CannotEliminateError(error.cause) from None
        solutions = self._solve_converted(slow, converted, allowance)
        if self._reference.stationary:
            error_bound = SlowScaleErrorBound(fast, _stationary_visits(slow, solutions[0]))
            drift = _stationary_drift(fast, solutions[0], error_bound, allowance)
        else:
            error_bound = self._checked_error_bound(fast, _visits_over_spans(solutions))
            drift = error_bound.path_error
        evidence = self._evidence(solutions)
        comparisons, largest_margin = widen_for_slow_scale(evidence.comparisons, error_bound, drift)
        options = self._reference.options
        if options["fast_species"] == "auto" and not error_bound.is_worth_error(largest_margin, options["tolerance"]):
            raise _CannotEliminateError(_TOO_LONG_IN_COMPLEXES)
        diagnostics = [elimination_note(largest_margin)]
        return replace(evidence, comparisons=comparisons, fast_species_eliminated=True, diagnostics=diagnostics)

    def _checked_error_bound(self, fast: FastSpecies, visits: VisitedStates) -> SlowScaleErrorBound:
        """Return the bound on what the slow-scale process leaves out at these states.

        Under "auto", raise a `_CannotEliminateError` if what that adds up to over the horizon is too much. At
        stationarity nothing is checked.
        """
        options = self._reference.options
        error_bound = SlowScaleErrorBound(fast, sample_of_visits(visits))
        must_be_small = options["fast_species"] == "auto" and not options["stationary"]
        if must_be_small and not error_bound.is_worth_error(error_bound.path_error, options["tolerance"]):
            raise _CannotEliminateError(_TOO_LONG_IN_COMPLEXES)
        return error_bound

    # From solutions to distances

    def _evidence(self, solutions: list[Solution]) -> Evidence:
        """Return the comparisons of the converted model's solutions with the original's, in the order of time."""
        pairs = list(zip(self._originals, solutions, strict=True))
        # A span ends at the first time of the next longer one. That time is kept once, from the longer span.
        comparisons = {}
        for original, converted in reversed(pairs):
            for comparison in self._compare_marginals(original, converted):
                comparisons[comparison.time, comparison.species] = comparison
        mean_transient = self._originals[0].transient_time
        return Evidence(
            method="cme",
            comparisons=list(comparisons.values()),
            truncation_error=max(original.error + converted.error for original, converted in pairs),
            why_undecided="the distance is within the solver's own error of the tolerance",
            visits=_visits_over_spans(self._originals),
            noticeable=self._reference.noticeable,
            transient_time=rounded_up(_MEAN_TRANSIENTS_COMPARED * mean_transient)
            if 0 < mean_transient < math.inf
            else 0.0,
        )

    def _compare_marginals(self, original: Solution, converted: Solution) -> list[Comparison]:
        """Return a comparison of each marginal at each time of one span, with bounds from both solutions' errors."""
        error = original.error + converted.error
        comparisons = []
        for point, time in enumerate(original.times):
            rounded_time = None if self._reference.stationary else float(f"{time:.{TIME_DIGITS}g}")
            for species in self._reference.marginals:
                original_marginal = original.marginal(point, species)
                converted_marginal = converted.marginal(point, species)
                distance = original_marginal.distance(converted_marginal)
                comparison = compare_marginals(
                    species=species,
                    time=rounded_time,
                    original=original_marginal,
                    converted=converted_marginal,
                    lower=distance - error,
                    upper=distance + error,
                )
                comparisons.append(comparison)
        return comparisons


def _visits_over_spans(solutions: list[Solution]) -> VisitedStates:
    """Return the visited states of all spans. Each but the shortest leaves its first interval to the next one."""
    longer = [solution.visits(first=1) for solution in solutions[:-1]]
    return VisitedStates.joined([*longer, solutions[-1].visits(first=0)])


def _stationary_visits(system: System, solution: Solution) -> VisitedStates:
    """Return every state of a stationary solution, in the solution's own order, weighted by its probability."""
    return VisitedStates(
        system=system,
        states=solution.states,
        times=np.zeros(len(solution.states)),
        weights=np.maximum(solution.probabilities[0], 0),
    )


def _stationary_drift(
    fast: FastSpecies, solution: Solution, error_bound: SlowScaleErrorBound, allowance: Allowance
) -> float:
    """Return an estimate of how far, in ℓ1, the slow-scale process's rate errors move its stationary distribution.

    The master equation is solved again with each kind of error added to the rates, in the states without a complex. The
    sum of the shifts is multiplied by `SAFETY_FACTOR`.
    """
    has_no_complex = ~solution.states[:, fast.variables].any(axis=1, keepdims=True)
    rate_errors = (error_bound.rate_errors_from_binding, error_bound.rate_errors_from_lag)
    return SAFETY_FACTOR * sum(
        solution.distance_if_perturbed(errors * has_no_complex, allowance) for errors in rate_errors
    )
