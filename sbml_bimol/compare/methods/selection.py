"""The choice of the method by which two models are compared. A weaker method never decides a stronger question.

A method gives way to a weaker one only because of what the models are, or after a fixed amount of work. Where the clock
stops it, nothing weaker takes over. So less time can only turn a verdict into inconclusive.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from sbml_bimol.compare.complements import find_complements
from sbml_bimol.compare.evidence import EXACT_METHODS, Evidence, RateReport
from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.methods.odes import OdeEngine
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.errors import OutOfTimeError, TooCostlyError, UnsupportedError, unless_refused
from sbml_bimol.explore.molecules import SizeBasis
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.network.expression import operators
from sbml_bimol.network.values import is_whole
from sbml_bimol.options.catalogue import ValidateOptions, resolve
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.sbml.read.document import Model

if TYPE_CHECKING:
    from sbml_bimol.compare.methods.gaussian.comparison import GaussianEngine
    from sbml_bimol.compare.methods.master_equation import MasterEquationEngine
    from sbml_bimol.compare.methods.sampling.comparison import SampledEngine
    from sbml_bimol.compare.methods.sampling.moments import MomentsEngine
    from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns

_ONLY_WHOLE_NUMBERS = "the amounts are whole numbers without a unit, but as molecules"
_ODES_HIDE_NOISE = "the amounts may be molecules, and ODEs do not show what other rates do to their noise"
_CHANGES_LATE = "the converted model has events or timed rates that the original lacks"


class ChosenEvidence(NamedTuple):
    """The evidence of one method, and the reason why that method was used, as a clause for the report."""

    evidence: Evidence
    reason: str


@dataclass(frozen=True)
class _Request:
    """One conversion that is to be compared with the original.

    Attributes:
        converted: The converted model.
        deadline: When the time budget ends, on the clock of `time.monotonic`.
        stop_at_verdict: Whether a verdict is all that is wanted. If not, the distance is to be measured.
    """

    converted: Model
    deadline: float
    stop_at_verdict: bool


class MethodSelector:
    """Chooses and runs a comparison method. Results for the original are cached, so a search can reuse them.

    Attributes:
        reference: The original and the options. It is replaced if a guess that the amounts are molecules is given up.
        method: The method to use, or "auto". A caller may set it, to keep to one method for further conversions.
        ode: The engine that compares ODEs, whose trajectories other comparisons use too.
        seconds_compiling: How long the original's SSA has taken to compile. That comes on top of a budget.
    """

    def __init__(self, reference: Reference, in_search: bool = False) -> None:
        """Set `in_search` in a search for ε, which needs close distances, and has no use for a slow verdict."""
        self.reference = reference
        self.method: str = reference.options["method"]
        self.ode = OdeEngine(reference)
        self.seconds_compiling = 0.0
        self._options = reference.options
        self._in_search = in_search
        self._transient_selector: MethodSelector | None = None
        self._master_equation_refusals: list[str] = []  # Once it has refused, it is not tried again.

    def gather_evidence(self, converted: Model, deadline: float, stop_at_verdict: bool = True) -> ChosenEvidence:
        """Compare a conversion with the original, by the method that was asked for or the strongest that applies.

        `deadline` is on the clock of `time.monotonic`. Without `stop_at_verdict`, the aim is to measure the distance.
        At stationarity the transient may be compared too. The call may replace `reference` and `ode`, if it gives up a
        guessed size.
        """
        request = _Request(converted=converted, deadline=deadline, stop_at_verdict=stop_at_verdict)
        if objection := self._broken_total(converted):
            self._give_up_size(objection)
        evidence, reason = self._choose_and_compare(request)
        log(f"method: {evidence.method}, as {reason}")
        if self._needs_transient(evidence):
            evidence = self._also_compare_transient(evidence, request)
        if (
            self.reference.gave_up_size
            and evidence.rates
            and evidence.rates.largest_error() > self._options["tolerance"]
        ):
            evidence = replace(evidence, can_pass=False, why_undecided=_ODES_HIDE_NOISE)
        return ChosenEvidence(evidence, reason)

    def ode_evidence(self, converted: Model) -> Evidence:
        """Compare the ODEs of the two models, whatever the method is, and add the rate check."""
        return self._compare("ode", _Request(converted=converted, deadline=math.inf, stop_at_verdict=False))

    # Which method is used

    def _choose_and_compare(self, request: _Request) -> ChosenEvidence:
        """Run the method that was asked for, or under "auto" compare marginals for molecules and ODEs otherwise.

        If a method that was asked for refuses the models, its error is raised. If every method refuses under "auto", or
        the time ends, the evidence has no comparisons and says why.
        """
        reference = self.reference
        if not reference.species:
            return ChosenEvidence(_no_evidence("there is no species to compare"), "the model has no species")
        if reference.stationary and _may_change_late(request.converted, reference.model):
            return ChosenEvidence(_no_evidence(f"{_CHANGES_LATE}; give --t-end"), _CHANGES_LATE)
        # This stays outside the `try`: a size that cannot be given is an error, and no reason for another method.
        size = reference.size
        reasons: list[str] = []
        try:
            if self.method != "auto":
                return ChosenEvidence(self._compare(self.method, request), "it was asked for")
            with unless_refused(reasons):
                if size is None:
                    return ChosenEvidence(self._compare("ode", request), reference.why_no_size)
                if is_for_particles(self._options):
                    return self._compare_for_particles(request)
                evidence = self._compare_marginals(request, reasons)
                return ChosenEvidence(evidence, _joined(reasons) or "it is exact, and the model is small enough")
            why_undecided = reasons[-1]
        except OutOfTimeError as error:
            reasons.append(error.cause)
            why_undecided = f"{error.cause}; raise --budget"
        return ChosenEvidence(_no_evidence(why_undecided), _joined(reasons))

    def _compare_for_particles(self, request: _Request) -> ChosenEvidence:
        """Compare models for Smoldyn by their means and deviations.

        If enough exact runs cost too much, the ODEs decide, unless a few exact runs refute their pass.
        """
        held_to_moments = "a model for Smoldyn is held to those"
        if self._moments.is_affordable:
            return ChosenEvidence(self._compare("moments", request), held_to_moments)
        tolerance = self._options["tolerance"]
        odes = self._compare("ode", request)
        if odes.verdict(tolerance) == Verdict.PASS and self._moments.runs_to_refute:
            sampled = self._compare("moments", request, limited=True)
            if sampled.verdict(tolerance) == Verdict.FAIL or not sampled.comparisons:
                return ChosenEvidence(sampled, held_to_moments)
        reason = "the model is for Smoldyn, and fires too often for enough exact runs; --method moments makes them"
        return ChosenEvidence(odes, reason)

    def _compare_marginals(self, request: _Request, reasons: list[str]) -> Evidence:
        """Compare models of molecules by the first method that serves, and add to `reasons` why others gave way.

        The numbered steps are those of "The engines" in docs/explanation/validation.md. If a guessed size is given
        up on the way, ODEs are compared instead, and that objection replaces the `reasons`.
        """
        # 1. The master equation, if it fits a fixed amount of work.
        try:
            solved = self._try_master_equation(request)
        except OutOfTimeError as error:
            # The clock stopped it, so only a method that is exact too may take over.
            reasons.append(error.cause)
            return self._compare("ssa", request)
        if solved is not None:
            return solved
        reasons.extend(self._master_equation_refusals)

        # The other steps need exact runs, which may show that the amounts should not be read as molecules at all.
        if not self.reference.system.not_exact and self._original_runs.is_affordable:
            request = self._compile_outside_budget(request)
        objection = self._objection_to_guessed_size(request.deadline)
        if objection:
            reasons[:] = [objection]
            self._give_up_size(objection)
            return self.ode_evidence(request.converted)

        # 2. Weighted runs, or else independent ones, for a fixed amount of work.
        try:
            return self._compare("ssa", request, limited=True)
        except TooCostlyError as error:
            reasons.append(error.cause)
        except OutOfTimeError:
            raise
        except UnsupportedError as error:
            # The SSA cannot run these models at any cost, so step 3 is the last.
            reasons.append(error.cause)
            return self._compare("lna", request)

        # 3. Gaussian marginals, if they decide, and exact runs bear them out.
        gaussian = None
        with unless_refused(reasons):
            gaussian = self._compare("lna", request)
        if gaussian is not None and (not request.stop_at_verdict or self._decides(gaussian)):
            return gaussian

        # 4. Exact simulation, for as long as the budget allows.
        return self._sample_until_deadline(request, fallback=gaussian)

    def _try_master_equation(self, request: _Request) -> Evidence | None:
        """Return the evidence of the master equation, or None if it refuses this conversion or refused an earlier one.

        It gets half of the time that is left, so that exact runs have the other half if it does not finish.
        """
        if self._master_equation_refusals:
            return None
        halfway = (time.monotonic() + request.deadline) / 2
        with unless_refused(self._master_equation_refusals):
            return self._compare("cme", replace(request, deadline=halfway))
        return None

    def _compile_outside_budget(self, request: _Request) -> _Request:
        """Compile the original's SSA, and return the request with its deadline put off for as long as that took."""
        seconds = self._original_runs.compile()
        self.seconds_compiling += seconds
        return replace(request, deadline=request.deadline + seconds)

    def _objection_to_guessed_size(self, deadline: float) -> str | None:
        """Return why whole numbers without a unit are not to be read as molecules after all, or None if they are.

        Only the original has a say in this, so that a conversion cannot earn itself a weaker test.
        """
        reference = self.reference
        if reference.size is None or reference.size.basis is not SizeBasis.GUESSED:
            return None
        if self._original_runs.is_beyond_sampling:
            return f"{_ONLY_WHOLE_NUMBERS} they would be too many to simulate"
        if reference.stationary or reference.system.not_exact or not self._original_runs.is_affordable:
            return None
        # A few runs show whether the original breaks a rule of counting. That they are costly is no objection.
        with unless_refused() as causes, suppress(TooCostlyError):
            self._original_runs.visits(deadline, limited=True)
        return f"{_ONLY_WHOLE_NUMBERS} {causes[0]}" if causes else None

    def _broken_total(self, converted: Model) -> str | None:
        """Return an objection to a guessed size, if a complement shows that a total is no whole number of molecules."""
        if self.method != "auto":
            return None
        complements = find_complements(self.reference.model, converted).formulas
        broken = [name for name in complements if not is_whole(converted.values.amount(name))]
        size = self.reference.size if broken else None
        if size is None or size.basis is not SizeBasis.GUESSED:
            return None
        return f"{_ONLY_WHOLE_NUMBERS} they would leave {converted.values.amount(broken[0]):g} for {broken[0]}"

    def _give_up_size(self, objection: str) -> None:
        """Read the original's amounts as continuous ones, for this conversion and all later ones."""
        self.reference = self.reference.without_a_size(objection)
        self.ode = OdeEngine(self.reference)

    def _sample_until_deadline(self, request: _Request, fallback: Evidence | None) -> Evidence:
        """Compare by exact runs with no limit on the work. If they give nothing, return any undecided `fallback`.

        Without a fallback, their `UnsupportedError` is raised.
        """
        try:
            if not self._original_runs.is_worth_starting:
                raise TooCostlyError("one exact run would take many seconds")
            sampled = self._compare("ssa", request)
        except UnsupportedError:
            if fallback is None:
                raise
            return fallback
        if fallback is not None and not sampled.comparisons:
            return fallback
        return sampled

    def _decides(self, evidence: Evidence) -> bool:
        """Return whether the evidence gives a pass or a fail."""
        return evidence.verdict(self._options["tolerance"]) != Verdict.INCONCLUSIVE

    # How one method is run

    def _compare(self, method: str, request: _Request, *, limited: bool = False) -> Evidence:
        """Compare by one method, and add the rate check. Raise an `UnsupportedError` if the method gives way.

        If exact runs are `limited`, they give way after a fixed amount of work.
        """
        converted = request.converted
        with stage(f"comparing by {ENGINE_NAMES[method]}"):
            if method in EXACT_METHODS:
                self.reference.system.require_exact()  # This refuses a model before an engine is imported for it.
            if method == "cme":
                evidence = self._master_equation.compare(converted, request.deadline)
            elif method == "ssa":
                with_rates = partial(self._with_rate_check, converted=converted)
                evidence = self._sampling.compare(
                    converted, request.deadline, request.stop_at_verdict, with_rates, limited
                )
            elif method == "moments":
                deadline = self._compile_outside_budget(request).deadline
                evidence = self._moments.compare(converted, deadline, limited=limited)
            elif method == "ode":
                evidence = self.ode.compare(converted)
            else:
                evidence = self._gaussian.compare(converted, request.deadline)
        if not self._decides(evidence) and evidence.why_undecided:
            log(f"the comparison does not decide: {evidence.why_undecided}")
        return self._with_rate_check(evidence, converted)

    def _with_rate_check(self, evidence: Evidence, converted: Model) -> Evidence:
        """Return the evidence with a rate check at the states that it visited, unless it has one or visited none.

        If the method did not measure the converted model's mean amounts and firings, the rate check's estimates serve.
        """
        rates = evidence.rates
        if rates is None and evidence.visits is not None:
            literal = self._options["literal"]
            with stage("checking the rates"):
                rates = check_rates(self.reference.model, converted, evidence.visits, literal, evidence.noticeable)
            size = self.reference.size
            if size and size.is_given and rates.largest_error(fired=False) > 0:
                rates = self._recheck_idle_reactions(rates, converted)
        if rates is None or evidence.mean_amounts:
            return replace(evidence, rates=rates)
        return replace(evidence, rates=rates, event_ratio=rates.event_ratio, mean_amounts=rates.mean_amounts)

    def _recheck_idle_reactions(self, rates: RateReport, converted: Model) -> RateReport:
        """Return the rate check with the errors of idle reactions measured along the original's ODE instead.

        A size that the user chose can starve a reaction of molecules. It is then judged at the model's own amounts.
        """
        reference = self.reference
        visits = reference.exploration.trajectory.visits(reference.ode_system)
        along_ode = check_rates(reference.model, converted, visits, self._options["literal"], reference.noticeable)
        errors = {check.id: check.error for check in along_ode.checks}
        checks = [
            check if check.fired else replace(check, error=errors.get(check.id, check.error)) for check in rates.checks
        ]
        return replace(rates, checks=checks)

    # The transient before a final state

    def _needs_transient(self, evidence: Evidence) -> bool:
        """Return whether a changed reaction is idle at stationarity, while no stationary distance fails the model.

        Without stationary comparisons there is no verdict, and the way to the final state must not give one alone.
        """
        if not evidence.comparisons or not evidence.transient_time or evidence.rates is None:
            return False
        has_stopped = any(not check.fired for check in evidence.rates.checks)
        return has_stopped and (evidence.worst().lower or 0.0) <= self._options["tolerance"]

    def _also_compare_transient(self, stationary: Evidence, request: _Request) -> Evidence:
        """Compare the way to the final state, and return that evidence with the stationary comparisons added.

        An absorbing state alone says nothing of the reactions that have stopped in it.
        """
        if self._transient_selector is None:
            self._transient_selector = self._selector_for_transient(stationary)
        transient = self._transient_selector.gather_evidence(
            request.converted, request.deadline, request.stop_at_verdict
        ).evidence
        if not transient.comparisons:
            why_undecided = f"the way to the final state could not be compared: {transient.why_undecided}"
            return replace(transient, why_undecided=why_undecided)
        end = self._transient_selector.reference.t_end
        message = f"Reactions stop for good, so the way to the final state was compared too, up to t = {end:g}."
        return replace(
            transient,
            comparisons=stationary.comparisons + transient.comparisons,
            diagnostics=[diagnose(Code.TRANSIENT_COMPARED, message), *transient.diagnostics],
        )

    def _selector_for_transient(self, stationary: Evidence) -> "MethodSelector":
        """Return a selector for the same original, over a horizon that covers the way to its final state."""
        options = {
            **self._options,
            "stationary": False,
            "t_end": stationary.transient_time,
            "method": "ode" if stationary.method == "ode" else self._options["method"],
            "seed": self.reference.seed,
        }
        reference = self.reference.with_options(resolve(ValidateOptions, options))
        return MethodSelector(reference, in_search=self._in_search)

    # The engines for molecules. Each is imported when it is first used, as SciPy and numba are slow to load.

    @cached_property
    def _master_equation(self) -> "MasterEquationEngine":
        """The engine that solves the master equation of both models."""
        from sbml_bimol.compare.methods.master_equation import MasterEquationEngine

        return MasterEquationEngine(self.reference)

    @cached_property
    def _original_runs(self) -> "OriginalRuns":
        """The exact runs of the original, which sampling and Gaussian marginals share."""
        from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns

        return OriginalRuns(self.reference)

    @cached_property
    def _sampling(self) -> "SampledEngine":
        """The engine that makes weighted or independent runs."""
        from sbml_bimol.compare.methods.sampling.comparison import SampledEngine

        return SampledEngine(self._original_runs, self._in_search)

    @cached_property
    def _moments(self) -> "MomentsEngine":
        """The engine that compares the means and deviations of exact runs."""
        from sbml_bimol.compare.methods.sampling.moments import MomentsEngine

        return MomentsEngine(self._original_runs, self._in_search)

    @cached_property
    def _gaussian(self) -> "GaussianEngine":
        """The engine that compares the marginals of the linear noise approximation."""
        from sbml_bimol.compare.methods.gaussian.comparison import GaussianEngine

        return GaussianEngine(self._original_runs, self.ode)


def _may_change_late(converted: Model, original: Model) -> bool:
    """Return whether the converted model has more events, a later timed switch, or alone depends on time.

    How long to run for stationarity is found from the original alone, so such a change could come after the runs end.
    """

    def depends_on_time(model: Model) -> bool:
        return any("time" in operators(formula) for formula in model.network.formulas())

    def last_switch_time(model: Model) -> float:
        return max(switch_times(model.values), default=0.0)

    return (
        len(converted.network.events) > len(original.network.events)
        or (depends_on_time(converted) and not depends_on_time(original))
        or last_switch_time(converted) > last_switch_time(original)
    )


def _no_evidence(why_undecided: str) -> Evidence:
    """Return the evidence of a comparison that no method could make, for the reason given."""
    return Evidence(method="none", comparisons=[], why_undecided=why_undecided)


def _joined(reasons: list[str]) -> str:
    """Return the reasons as one text, without repeats."""
    return "; ".join(dict.fromkeys(reasons))
