"""Which engine compares two models. A weaker one never decides a stronger question.

An engine gives way only for what the models are, or for a fixed amount of work. Where the clock stops one, nothing
weaker takes over, so less time can only turn a verdict into inconclusive.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from sbml_bimol.compare.judging.summary import ENGINE_NAMES
from sbml_bimol.compare.methods.odes import DeterministicEngine
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence, Rates
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ode.switches import switch_times
from sbml_bimol.errors import OutOfTimeError, TooCostlyError, UnsupportedError, unless_refused
from sbml_bimol.explore.molecules import SizeBasis
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import diagnose
from sbml_bimol.network.expression import operators
from sbml_bimol.options.catalogue import ValidateOptions, resolve
from sbml_bimol.sbml.read.document import Model

if TYPE_CHECKING:
    from sbml_bimol.compare.methods.gaussian.comparison import GaussianEngine
    from sbml_bimol.compare.methods.master_equation import ExactEngine
    from sbml_bimol.compare.methods.sampling.comparison import SampledEngine
    from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns

_ONLY_WHOLE = "the amounts are whole numbers without a unit, but as molecules"
_OTHER_NOISE = "the amounts may be molecules, and ODEs do not show what other rates do to their noise"
_CHANGES_LATE = "the converted model has events or timed rates that the original lacks"


def _may_change_late(converted: Model, original: Model) -> bool:
    """How long to run for stationarity is found from the original, and says nothing of such changes."""

    def is_timed(model: Model) -> bool:
        return any("time" in operators(formula) for formula in model.network.formulas())

    return (
        len(converted.network.events) > len(original.network.events)
        or (is_timed(converted) and not is_timed(original))
        or max(switch_times(converted.values), default=0.0) > max(switch_times(original.values), default=0.0)
    )


class MethodSelector:
    """They compare any number of conversions with one original, and keep their work on it."""

    def __init__(self, reference: Reference, in_search: bool = False) -> None:
        """A search has use for a distance that is measured closely, and none for a verdict that takes long."""
        self.reference, self._options, self._in_search = reference, reference.options, in_search
        self.method: str = reference.options["method"]
        self.ode = DeterministicEngine(reference)
        self._way: MethodSelector | None = None
        self._too_large: list[str] = []  # Why the master equation is not tried again.

    @cached_property
    def _exact(self) -> "ExactEngine":
        from sbml_bimol.compare.methods.master_equation import ExactEngine

        return ExactEngine(self.reference)

    @cached_property
    def _original(self) -> "OriginalRuns":
        from sbml_bimol.compare.methods.sampling.original_runs import OriginalRuns

        return OriginalRuns(self.reference)

    @cached_property
    def _sampled(self) -> "SampledEngine":
        from sbml_bimol.compare.methods.sampling.comparison import SampledEngine

        return SampledEngine(self._original, self._in_search)

    @cached_property
    def _gaussian(self) -> "GaussianEngine":
        from sbml_bimol.compare.methods.gaussian.comparison import GaussianEngine

        return GaussianEngine(self._original, self.ode)

    def _compare(
        self, method: str, converted: Model, deadline: float, stop_at_verdict: bool, limited: bool = False
    ) -> Evidence:
        """Compare by one method, and add the rate check. Raise an `UnsupportedError` if the method gives way."""
        with stage(f"comparing by {ENGINE_NAMES[method]}"):
            if method in ("cme", "ssa"):
                self.reference.system.exact()  # Refuse a model before importing an engine for it.
            if method == "ssa":
                with_rates = partial(self._with_rates, converted=converted)
                evidence = self._sampled.compare(converted, deadline, stop_at_verdict, with_rates, limited)
            elif method == "ode":
                evidence = self.ode.compare(converted)
            else:
                evidence = (self._exact if method == "cme" else self._gaussian).compare(converted, deadline)
        if evidence.verdict(self._options["tolerance"]) == Verdict.INCONCLUSIVE and evidence.shortfall:
            log(f"the comparison does not decide: {evidence.shortfall}")
        return self._with_rates(evidence, converted)

    def _with_rates(self, evidence: Evidence, converted: Model) -> Evidence:
        rates, visits = evidence.rates, evidence.visits
        if rates is None and visits is not None:
            literal = self._options["literal"]
            with stage("checking the rates"):
                rates = check_rates(self.reference.model, converted, visits, literal, evidence.noticeable)
            size = self.reference.size
            if size and size.is_given and rates.largest(fired=False) > 0:
                rates = self._idle_as_amounts(rates, converted)
        if rates is None or evidence.mean_amounts:
            return replace(evidence, rates=rates)
        return replace(evidence, rates=rates, event_ratio=rates.event_ratio, mean_amounts=rates.mean_amounts)

    def _idle_as_amounts(self, rates: Rates, converted: Model) -> Rates:
        """A size that the user chose can starve a reaction. It is then judged at the model's own amounts."""
        reference = self.reference
        visits = reference.exploration.trajectory.visits(reference.limit)
        along = check_rates(reference.model, converted, visits, self._options["literal"], reference.noticeable)
        errors = {check.id: check.error for check in along.checks}
        return replace(
            rates, checks=[c if c.fired else replace(c, error=errors.get(c.id, c.error)) for c in rates.checks]
        )

    def ode_evidence(self, converted: Model) -> Evidence:
        """Compare the ODEs of the two models, whatever the method is, and add the rate check."""
        return self._compare("ode", converted, deadline=math.inf, stop_at_verdict=False)

    def gather(self, converted: Model, deadline: float, stop_at_verdict: bool = True) -> tuple[Evidence, str]:
        """The evidence of the strongest engine that can give any, and why it was that one."""
        evidence, reason = self._strongest(converted, deadline, stop_at_verdict)
        log(f"method: {evidence.method}, as {reason}")
        stopped = evidence.way and evidence.rates and any(not check.fired for check in evidence.rates.checks)
        if stopped and (evidence.worst()[1] or 0.0) <= self._options["tolerance"]:
            evidence = self._also_compare_transient(evidence, converted, deadline, stop_at_verdict)
        if self.reference.gave_up_size and evidence.rates and evidence.rates.largest() > self._options["tolerance"]:
            evidence = replace(evidence, can_pass=False, shortfall=_OTHER_NOISE)
        return evidence, reason

    def _also_compare_transient(
        self, evidence: Evidence, converted: Model, deadline: float, stop_at_verdict: bool
    ) -> Evidence:
        """An absorbing state says nothing of the reactions that have stopped, so the way there is compared too."""
        if self._way is None:
            method = "ode" if evidence.method == "ode" else self._options["method"]
            options = {
                **self._options,
                "stationary": False,
                "t_end": evidence.way,
                "method": method,
                "seed": self.reference.seed,
            }
            reference = Reference(self.reference.model, resolve(ValidateOptions, options), self.reference.progress)
            self._way = MethodSelector(reference, self._in_search)
        way, _ = self._way.gather(converted, deadline, stop_at_verdict)
        if not way.comparisons:
            return replace(way, shortfall=f"the way to the final state could not be compared: {way.shortfall}")
        end = self._way.reference.t_end
        message = f"Reactions stop for good, so the way to the final state was compared too, up to t = {end:g}."
        diagnostics = [diagnose(Code.TRANSIENT_COMPARED, message), *way.diagnostics]
        return replace(way, comparisons=[*evidence.comparisons, *way.comparisons], diagnostics=diagnostics)

    def _strongest(self, converted: Model, deadline: float, stop_at_verdict: bool) -> tuple[Evidence, str]:
        reference, method, reasons = self.reference, self.method, list[str]()
        if not reference.species:
            return Evidence("none", [], shortfall="there is no species to compare"), "the model has no species"
        if reference.stationary and _may_change_late(converted, reference.model):
            return Evidence("none", [], shortfall=f"{_CHANGES_LATE}; give --t-end"), _CHANGES_LATE
        size = reference.size  # A size that cannot be given is an error, and no reason for another engine.
        try:
            if method != "auto":
                return self._compare(method, converted, deadline, stop_at_verdict), "it was asked for"
            with unless_refused(reasons):
                if size is None:
                    return self._compare("ode", converted, deadline, stop_at_verdict), reference.why_no_size
                evidence = self._marginals(converted, deadline, stop_at_verdict, reasons)
                return evidence, "; ".join(dict.fromkeys(reasons)) or "it is exact, and the model is small enough"
            shortfall = reasons[-1]
        except OutOfTimeError as error:
            reasons.append(error.cause)
            shortfall = f"{error.cause}; raise --budget"
        return Evidence("none", [], shortfall=shortfall), "; ".join(dict.fromkeys(reasons))

    def _marginals(self, converted: Model, deadline: float, stop_at_verdict: bool, reasons: list[str]) -> Evidence:
        try:
            with unless_refused(self._too_large):
                if not self._too_large:
                    return self._compare("cme", converted, (time.monotonic() + deadline) / 2, stop_at_verdict)
        except OutOfTimeError as error:
            reasons.append(error.cause)
            return self._compare("ssa", converted, deadline, stop_at_verdict)
        reasons += self._too_large
        if not self.reference.system.not_exact and self._original.is_affordable:
            deadline += self._original.compile()
        if objection := self._against_the_guess(deadline):
            reasons[:] = [objection]
            return self._judge_as_amounts(converted, objection)
        try:
            return self._compare("ssa", converted, deadline, stop_at_verdict, limited=True)
        except TooCostlyError as error:
            reasons.append(error.cause)
        except OutOfTimeError:
            raise
        except UnsupportedError as error:
            reasons.append(error.cause)
            return self._compare("lna", converted, deadline, stop_at_verdict)
        gaussian = None
        with unless_refused(reasons):
            gaussian = self._compare("lna", converted, deadline, stop_at_verdict)
        if gaussian and (not stop_at_verdict or gaussian.verdict(self._options["tolerance"]) != Verdict.INCONCLUSIVE):
            return gaussian
        try:
            if not self._original.is_within_reach:
                raise TooCostlyError("one exact run would take many seconds")
            sampled = self._compare("ssa", converted, deadline, stop_at_verdict)
        except UnsupportedError:
            if gaussian is None:
                raise
            return gaussian
        return gaussian if gaussian and not sampled.comparisons else sampled

    def _against_the_guess(self, deadline: float) -> str | None:
        """Why whole numbers without a unit are not to be taken for molecules after all. Only the original has a say."""
        size, original = self.reference.size, self._original
        if size is None or size.basis is not SizeBasis.GUESSED:
            return None
        if original.is_beyond_sampling:
            return f"{_ONLY_WHOLE} they would be too many to simulate"
        if self.reference.stationary or self.reference.system.not_exact or not original.is_affordable:
            return None
        with unless_refused() as causes, suppress(TooCostlyError):
            original.visits(deadline, limited=True)
        return f"{_ONLY_WHOLE} {causes[0]}" if causes else None

    def _judge_as_amounts(self, converted: Model, objection: str) -> Evidence:
        """From here on the original is taken to have no size."""
        self.reference = self.reference.without_a_size(objection)
        self.ode = DeterministicEngine(self.reference)
        return self.ode_evidence(converted)
