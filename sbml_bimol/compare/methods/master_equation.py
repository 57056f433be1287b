"""Comparing two models by the master equation."""

import math
from dataclasses import replace

import numpy as np

from sbml_bimol.compare.bound_molecules import totals
from sbml_bimol.compare.methods.bounds import widened
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Evidence, compared
from sbml_bimol.compare.times import earliest_time
from sbml_bimol.engines.allowance import Allowance
from sbml_bimol.engines.cme.solver import Hint, Solution, solve
from sbml_bimol.engines.fast.error_bound import SAFETY, SlowScaleErrorBound
from sbml_bimol.engines.fast.sampling import elimination_note, kept
from sbml_bimol.engines.fast.slow_scale import slow_scale
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.system import System
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.errors import UnsupportedError, unless_refused
from sbml_bimol.explore.horizon import rounded_up
from sbml_bimol.sbml.read.document import Model

# Under `auto`, the work that each model may take before another engine is tried.
_ORIGINAL_WORK, _CONVERTED_WORK = 7.0, 12.0
_ORIGINAL_STATES = {False: 16_000, True: 100_000}  # Over a horizon, and at stationarity.
_FEW_STATES = 12_000  # Up to here the complexes can be kept at little cost.
_MOST_ZOOMS = 15


def _visits(solutions: list[Solution]) -> VisitedStates:
    """Each solution but the last leaves its first interval to the next one."""
    return VisitedStates.joined([each.visits(first=each is not solutions[-1]) for each in solutions])


class ExactEngine:
    def __init__(self, reference: Reference) -> None:
        self._reference, self._accuracy = reference, min(reference.options["tolerance"], 0.1) / 300
        self._originals: list[Solution] = []

    def _allowance(self, deadline: float, work: float, states: float = math.inf) -> Allowance:
        return Allowance(deadline, work, states) if self._reference.options["method"] == "auto" else Allowance(deadline)

    def _spans(self) -> list[float | None]:
        """The horizon, and then the first interval of each span again, down to the fastest time scale."""
        reference = self._reference
        if reference.t_end is None or not reference.looks_everywhere:
            return [reference.t_end]
        earliest = earliest_time(reference.exploration, reference.limit)
        spans = [reference.t_end / reference.points**zoom for zoom in range(_MOST_ZOOMS)]
        return [span for span in spans if span > 3 * earliest or span == reference.t_end]

    def _least_box(self) -> Hint | None:
        """The counts that the ODE passes through, and some noise around them.

        A box that starts there shows at once if it has too many states, with no solves for smaller ones.
        """
        reference = self._reference
        if reference.stationary or reference.options["method"] != "auto" or reference.exploration.failure:
            return None
        states = reference.exploration.trajectory.visits(reference.limit).states
        low, high = states.min(axis=0), states.max(axis=0)
        low, high = np.ceil(np.maximum(low - 2 * np.sqrt(np.abs(low)), 0.0)), np.floor(high + 2 * np.sqrt(np.abs(high)))
        return {name: (low[index], high[index]) for name, index in reference.limit.variables.items()}

    def _solve_original(self, deadline: float) -> list[Solution]:
        reference = self._reference
        allowance = self._allowance(deadline, _ORIGINAL_WORK, _ORIGINAL_STATES[reference.stationary])
        reference.progress("master equation", 0.0)
        first = solve(reference.system, reference.t_end, reference.points, self._accuracy, allowance, self._least_box())
        return [
            first,
            *(solve(reference.system, span, reference.points, self._accuracy, allowance) for span in self._spans()[1:]),
        ]

    def _solve_converted(self, system: System, converted: Model, allowance: Allowance) -> list[Solution]:
        reference, solutions = self._reference, list[Solution]()
        sums = totals(reference.model, converted)
        if len(new := [name for name in system.variables if name not in reference.system.variables]) > 1:
            sums["#new"] = dict.fromkeys(new, 1.0)  # Many kinds of them, but seldom two at once.
        for original in self._originals:
            reference.progress("master equation", 0.2 + 0.8 * len(solutions) / len(self._originals))
            span, hint = None if reference.stationary else original.times[-1], original.extent(self._accuracy)
            solutions.append(solve(system, span, reference.points, self._accuracy, allowance, hint, sums))
        return solutions

    def compare(self, converted: Model, deadline: float) -> Evidence:
        reference, mode = self._reference, self._reference.options["fast_species"]
        reference.system_of(converted).exact()
        self._originals = self._originals or self._solve_original(deadline)
        fast = reference.fast_species(converted)
        states = len(self._originals[0].states) * (1 + len(fast.variables)) ** 2  # With up to two complexes at once.
        if mode == "auto" and fast.variables and states <= _FEW_STATES:
            with unless_refused():
                return self._full(fast, converted, Allowance(deadline, _CONVERTED_WORK))
        diagnostics = []
        try:
            if mode == "eliminate" or (mode == "auto" and fast.variables):
                return self._slow_scale(fast, converted, self._allowance(deadline, _CONVERTED_WORK))
        except _MattersError as error:
            diagnostics = kept(fast, mode, error.cause).diagnostics
        evidence = self._full(fast, converted, self._allowance(deadline, _CONVERTED_WORK))
        return replace(evidence, diagnostics=diagnostics)

    def _full(self, fast: FastSpecies, converted: Model, allowance: Allowance) -> Evidence:
        solutions = self._solve_converted(fast.system, converted, allowance)
        before, after = self._originals[0], solutions[0]
        means = dict(
            zip(fast.system.variables, map(float, (after.probabilities @ after.states).mean(axis=0)), strict=True)
        )
        ratio = after.event_rate / before.event_rate if before.event_rate > 0 else None
        return replace(self._evidence(solutions), event_ratio=ratio, mean_amounts=means)

    def _slow_scale(self, fast: FastSpecies, converted: Model, allowance: Allowance) -> Evidence:
        reference = self._reference
        try:
            slow = slow_scale(fast)
            # The original's states show early whether it is worth solving.
            self._neglect(fast, _visits(self._originals).seen_by(slow))
        except UnsupportedError as error:
            raise _MattersError(error.cause) from None
        solutions = self._solve_converted(slow, converted, allowance)
        if reference.stationary:
            after = solutions[0]
            neglect = SlowScaleErrorBound(
                fast,
                VisitedStates(slow, after.states, np.zeros(len(after.states)), np.maximum(after.probabilities[0], 0)),
            )
            ordinary = ~after.states[:, fast.variables].any(axis=1, keepdims=True)
            drift = SAFETY * sum(
                after.shift(errors * ordinary, allowance) for errors in (neglect.crowding, neglect.lagging)
            )
        else:
            neglect = self._neglect(fast, _visits(solutions))
            drift = neglect.path_error
        evidence = self._evidence(solutions)
        comparisons, margins = widened(evidence.comparisons, neglect, drift)
        if reference.options["fast_species"] == "auto" and not neglect.is_small(
            margins, reference.options["tolerance"]
        ):
            raise _MattersError("the time in complexes is too long to be left out")
        return replace(evidence, comparisons=comparisons, eliminated=True, diagnostics=[elimination_note(margins)])

    def _neglect(self, fast: FastSpecies, visits: VisitedStates) -> SlowScaleErrorBound:
        neglect, options = (
            SlowScaleErrorBound(fast, visits.thinned(20_000, np.sqrt(visits.weights))),
            self._reference.options,
        )
        if (
            options["fast_species"] == "auto"
            and not options["stationary"]
            and not neglect.is_small(neglect.path_error, options["tolerance"])
        ):
            raise _MattersError("the time in complexes is too long to be left out")
        return neglect

    def _evidence(self, solutions: list[Solution]) -> Evidence:
        pairs = list(zip(self._originals, solutions, strict=True))
        comparisons = {(c.time, c.species): c for pair in reversed(pairs) for c in self._compared(*pair)}
        way = self._originals[0].way
        return Evidence(
            "cme",
            list(comparisons.values()),
            truncation_error=max(one.error + other.error for one, other in pairs),
            shortfall="the distance is within the solver's own error of the tolerance",
            visits=_visits(self._originals),
            noticeable=self._reference.noticeable,
            way=rounded_up(4 * way) if 0 < way < math.inf else 0.0,
        )

    def _compared(self, before: Solution, after: Solution) -> list[Comparison]:
        error, comparisons = before.error + after.error, []
        for point, time in enumerate(before.times):
            for names in self._reference.marginals:
                pair = before.marginal(point, names), after.marginal(point, names)
                distance, moment = (
                    pair[0].distance(pair[1]),
                    None if self._reference.stationary else float(f"{time:.12g}"),
                )
                comparisons.append(compared(names, moment, *pair, distance - error, distance + error))
        return comparisons


class _MattersError(UnsupportedError):
    """The fast species cannot be taken out."""
