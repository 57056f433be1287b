"""Turning what the engines find into a verdict."""

import time
from contextlib import suppress
from dataclasses import replace

from sbml_bimol.compare.bound_molecules import changed_reactions, differing_laws, share_in_complexes
from sbml_bimol.compare.judging.range_warnings import beyond_the_range
from sbml_bimol.compare.judging.remedies import remedies
from sbml_bimol.compare.judging.summary import of_large_errors, summary
from sbml_bimol.compare.methods.cross_check import cross_check, time_for_a_tool
from sbml_bimol.compare.methods.gaussian.noise_report import noise_report
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence, Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ode.default_run import DefaultRuns, first_new_stop
from sbml_bimol.engines.solver_time import SolverTimeError, solver_budget
from sbml_bimol.errors import UnsupportedError, about, warn_unapplied
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.explore.molecules import SizeBasis
from sbml_bimol.kinetics.elementary import survey_of
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, with_diagnostics, with_more_diagnostics
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.editor import PREFIX
from sbml_bimol.wording import listed, percent

_NOISE_SECONDS = 5.0  # It gets this long even if the budget is spent.


def validate_models(
    original: Model, converted: Model, options: ValidateOptions, progress: Progress = silent, elementary: bool = False
) -> Validation:
    """`elementary` says which reactions count as remaining."""
    with about(converted.name):
        remaining = [finding.id for finding in survey_of(converted.values, elementary).findings(include=())]
    with about(original.name), solver_budget(options["budget"]), stage("validating"):
        try:
            result = _Validator(Reference(original, options, progress), converted).validate()
        except SolverTimeError as error:
            words = f"No verdict: {error.cause}; raise --budget."
            result = unchecked(original, converted, options, Verdict.INCONCLUSIVE, words)
    result = replace(result, remaining=remaining, names=original.network.labels)
    result = with_diagnostics(result, original.source.diagnostics + result.diagnostics)
    if not remaining:
        return result
    words = (
        f"Still {'not elementary' if elementary else 'of higher order'} in the converted model: {listed(remaining, 5)}."
    )
    if options["strict"]:
        return replace(
            result, verdict=Verdict.FAIL, summary=f"{words} That fails a strict validation. {result.summary}"
        )
    if result.verdict == Verdict.SKIPPED:
        return replace(result, summary=f"{result.summary} {words}")
    return with_more_diagnostics(result, diagnose_each(Code.REACTION_REMAINS, words, remaining))


def unchecked(original: Model, converted: Model, options: ValidateOptions, verdict: Verdict, words: str) -> Validation:
    """A result for which no engine ran."""
    t_end = None if options["stationary"] else options["t_end"] or original.source.horizon or DEFAULT_HORIZON
    question = options["tolerance"], options["confidence"], t_end, options["stationary"]
    before, after = changed_reactions(original, converted)
    return Validation(
        original.name,
        converted.name,
        verdict,
        words,
        "none",
        "no engine ran",
        *question,
        reactions_before=before,
        reactions_after=after,
        title=original.title,
        ranges=[stated for stated, _ in converted.network.marks.ranges],
        listings=differing_laws(original, converted),
    )


class _Validator:
    def __init__(self, reference: Reference, converted: Model) -> None:
        self.options, self.converted = reference.options, converted
        self.engines, self.began = MethodSelector(reference), time.monotonic()
        self.deadline = self.began + self.options["budget"]

    @property
    def reference(self) -> Reference:
        """The engines replace it if they give up a guess at the size."""
        return self.engines.reference

    def validate(self) -> Validation:
        original, converted, options = self.reference.model, self.converted, self.options
        asked = options["method"] != "auto" or options["runs"] or options["cross_check"]
        if not asked and (original is converted or original.text == converted.text):
            words = "Nothing was done to the model, so nothing was checked."
            return replace(
                unchecked(original, converted, options, Verdict.SKIPPED, words), distance=0.0, lower=0.0, upper=0.0
            )
        if missing := [name for name in self.reference.species if name not in converted.network.species]:
            hint = " Give the original first." if missing[0].startswith(PREFIX) else ""
            return unchecked(
                original, converted, options, Verdict.FAIL, f"The converted model lacks the species {missing[0]}.{hint}"
            )
        evidence, reason = self.engines.gather(converted, self.deadline)
        result = self._run_by_default(self._cross_checked(self._result(evidence, reason), evidence))
        return replace(self._add_ode_or_noise_report(result), seconds=time.monotonic() - self.began)

    def _result(self, evidence: Evidence, reason: str) -> Validation:
        reference, converted, tolerance = self.reference, self.converted, self.options["tolerance"]
        verdict, (t_end, horizon_reason) = evidence.verdict(tolerance), reference.horizon
        diagnostics = self._size_notes(evidence.method) + evidence.diagnostics + self._unapplied(evidence.method)
        if verdict == Verdict.FAIL:
            diagnostics += remedies(reference, converted, evidence)
        distance, lower, upper = evidence.worst()
        words, differences = summary(evidence, verdict, tolerance, t_end), sorted(converted.network.marks.differences)
        if verdict == Verdict.FAIL and differences and evidence.method != "ode":
            words += (
                f" The law of {listed(differences)} was a difference, and as two reactions it has more noise at any "
                "epsilon. Write the births and deaths that you mean as reactions, or judge by --method ode."
            )
        result = replace(
            unchecked(reference.model, converted, self.options, verdict, words),
            method=evidence.method,
            method_reason=reason,
            t_end=t_end,
            horizon_reason=horizon_reason,
            distance=distance,
            lower=lower,
            upper=upper,
            runs=evidence.runs,
            seed=reference.seed if evidence.method == "ssa" or self.options["cross_check"] else None,
            truncation_error=evidence.truncation_error,
            event_ratio=evidence.event_ratio,
            share_in_complexes=share_in_complexes(reference.model, converted, evidence.mean_amounts),
            comparisons=evidence.comparisons,
            rates=evidence.rates.checks if evidence.rates else [],
            size=reference.size.per_unit if reference.size else None,
            fast_species=("eliminate" if evidence.eliminated else "keep")
            if evidence.method in ("cme", "ssa")
            else None,
            path_distance=evidence.path_distance,
        )
        return with_diagnostics(result, diagnostics + beyond_the_range(reference, converted, evidence))

    def _size_notes(self, method: str) -> list[Diagnostic]:
        """Return notes on how this method read the original's amounts: as how many molecules, or why as none."""
        reference = self.reference
        if reference.gave_up_size:
            message = f"The ODEs were judged, as {reference.why_no_size}. --molecules gives them another size."
            return [diagnose(Code.JUDGED_AS_ODES, message)]
        if reference.size is None:
            return []
        notes = [reference.size.note] if reference.size.note else []
        if method in ("cme", "ssa"):
            notes += reference.system.diagnostics
        return notes

    def _unapplied(self, method: str) -> list[Diagnostic]:
        """Warn of each option that this method had no use for. Return a note on any that changes the question."""
        unused = {"points": "stationary distributions have no times"} if self.options["stationary"] else {}
        if method == "ode":
            unused = dict.fromkeys(("points", "molecules", "volume"), "only ODEs were compared")
        for name, reason in unused.items():
            if self.options.get(name):
                warn_unapplied(f"{name} was not applied, as {reason}.", f"--{name}")
        if method in ("ode", "lna") and self.options["fast_species"] == "eliminate":
            message = "fast_species was not applied, as only the master equation and the SSA take them out."
            warn_unapplied(message, "--fast-species")
        if method == "ode" and self.options["joint"]:
            message = "ODEs have no joint marginals, so those species were compared one by one."
            warn_unapplied(message, "--joint")
            return [diagnose(Code.JOINT_COMPARED_SINGLY, message, "--joint")]
        return []

    def _cross_checked(self, result: Validation, evidence: Evidence) -> Validation:
        checks = []
        for tool in self.options["cross_check"]:
            with solver_budget(time_for_a_tool(self.options["budget"])), stage(f"cross-check in {tool}"):
                check = cross_check(tool, self.engines, self.converted, evidence)
            log(f"{tool}: {check.detail}")
            checks.append(check)
        for check in checks:
            if check.agrees is None and not check.prevents_pass:
                warn_unapplied(f"The cross-check in {check.tool} was not run: {check.detail}.", "--cross-check")
        if result.verdict == Verdict.PASS and (doubts := [check for check in checks if check.prevents_pass]):
            words = f"{result.summary} But {doubts[0].tool} does not confirm it: {doubts[0].detail}."
            result = replace(result, verdict=Verdict.INCONCLUSIVE, summary=words)
        return replace(result, cross_checks=checks)

    def _run_by_default(self, result: Validation) -> Validation:
        """The engines choose their own tolerances. A file that users cannot run with theirs gets no pass."""
        if result.verdict != Verdict.PASS:
            return result
        original, species = self.reference.model, sorted(self.reference.model.network.free_species)
        shared = [name for name in species if name in self.converted.network.species]
        before, after = DefaultRuns(original.text, shared), DefaultRuns(self.converted.text, shared)
        asked = self.options["t_end"] or original.source.horizon
        horizons = [asked] if asked else sorted({DEFAULT_HORIZON, result.t_end or DEFAULT_HORIZON})
        try:
            with stage("running libRoadRunner at its default settings"):
                stop = first_new_stop(before, after, ["libRoadRunner"], horizons)
        except SolverTimeError:
            words = "But the time budget ended before libRoadRunner had run it at its default settings; raise --budget."
            return replace(result, verdict=Verdict.INCONCLUSIVE, summary=f"{result.summary} {words}")
        if stop is None:
            return result
        words = (
            f"But the converted model {stop}, though the original does ({stop.cause}). "
            "Converting again, without --epsilon, tries other speeds."
        )
        return replace(result, verdict=Verdict.INCONCLUSIVE, summary=f"{result.summary} {words}")

    def _add_ode_or_noise_report(self, result: Validation) -> Validation:
        """The noise of a model without a size, or the ODEs of one that may not mean molecules. Neither decides."""
        size, undecided = self.reference.size, result.verdict == Verdict.INCONCLUSIVE
        if self.options["method"] != "auto":
            return result
        if size is None:
            deadline = max(self.deadline, time.monotonic() + _NOISE_SECONDS)
            if not result.comparisons:
                return result
            with stage("comparing the noise"):
                noise = noise_report(self.reference, self.engines.ode, self.converted, deadline)
            return replace(result, noise=noise)
        odes = None
        with suppress(UnsupportedError):
            odes = (
                self.engines.ode_evidence(self.converted) if undecided or size.basis is not SizeBasis.DECLARED else None
            )
        if odes and odes.rates and undecided and not result.rates:
            named = of_large_errors(odes.rates.checks, result.tolerance)
            result = replace(result, rates=odes.rates.checks, summary=result.summary + named)
        if odes:
            result = with_more_diagnostics(replace(result, ode_gap=odes.worst()[0]), odes.diagnostics)
        if result.ode_gap is None or not (undecided or (result.passed and result.ode_gap > result.tolerance)):
            return result
        words = f"As ODEs the models differ by {percent(result.ode_gap)} of a peak; --method ode judges those instead."
        return replace(result, summary=f"{result.summary} {words}")
