"""A validation from start to end: the comparison, its verdict, and the further checks that a pass must survive."""

import time
from collections.abc import Sequence
from dataclasses import replace

from sbml_bimol.compare.bound_molecules import share_in_complexes
from sbml_bimol.compare.changed_reactions import changed_reactions, listings_of_differences
from sbml_bimol.compare.evidence import EXACT_METHODS, SAMPLED_METHODS, Evidence
from sbml_bimol.compare.judging.causes import find_causes, with_known_causes
from sbml_bimol.compare.judging.experiments import with_uncovered_experiments
from sbml_bimol.compare.judging.notes import size_notes, warn_of_unapplied_options
from sbml_bimol.compare.judging.range_warnings import range_warnings
from sbml_bimol.compare.judging.remedies import suggest_remedies
from sbml_bimol.compare.judging.summary import describe_large_rate_errors, describe_ode_gap, summarise
from sbml_bimol.compare.methods.cross_check import cross_check, time_for_a_tool
from sbml_bimol.compare.methods.gaussian.noise_report import noise_report
from sbml_bimol.compare.methods.selection import MethodSelector
from sbml_bimol.compare.reference import Reference, rules_made_reactions
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.engines.ode.default_run import DefaultRuns, first_new_stop
from sbml_bimol.engines.solver_time import SolverTimeError, solver_budget
from sbml_bimol.errors import UnsupportedError, naming_file_in_errors, warn_unapplied
from sbml_bimol.explore.exploration import DEFAULT_HORIZON
from sbml_bimol.explore.molecules import SizeBasis
from sbml_bimol.explore.sedml_coverage import sedml_horizon
from sbml_bimol.kinetics.elementary import make_survey
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each, with_diagnostics, with_more_diagnostics
from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions
from sbml_bimol.options.particles import is_for_particles
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX
from sbml_bimol.wording import format_list

# The noise report gets so many seconds even if the budget is spent. It is a rule of thumb, which trades a short overrun
# against a report without that part.
_LEAST_NOISE_SECONDS = 5.0

# A summary names at most so many of the reactions that remain, so that it stays short. The result has them all.
_MOST_NAMED_REACTIONS = 5


def validate_models(
    original: Model,
    converted: Model,
    options: ValidateOptions,
    progress: Progress = silent,
    elementary: bool = False,
    made_with: ConvertOptions | None = None,
    of_conversion: Sequence[Diagnostic] = (),
) -> Validation:
    """Compare a converted model with its original, and return the verdict with its grounds.

    The result lists the reactions that remain to be converted: those of higher order, or with `elementary` all that are
    not elementary. `made_with` are the options of the conversion, which a cross-check in Smoldyn follows.
    `of_conversion` are its diagnostics, among which may be the cause of a fail. If the ODE solver runs out of time, the
    verdict is inconclusive.
    """
    with naming_file_in_errors(converted.name):
        remaining = [finding.id for finding in make_survey(converted.values, elementary).findings(include=())]
    with naming_file_in_errors(original.name), solver_budget(options["budget"]), stage("validating"):
        try:
            reference = Reference(original, options, progress, rules_made_reactions(original, converted))
            result = _Validator(reference, converted, made_with).validate(of_conversion)
        except SolverTimeError as error:
            summary = f"No verdict: {error.cause}; raise --budget."
            result = result_without_comparison(original, converted, options, Verdict.INCONCLUSIVE, summary)
        result = with_uncovered_experiments(result, original)
    remaining_rules = [name for name in remaining if name in converted.network.rate_rules]
    result = replace(result, remaining=remaining, remaining_rules=remaining_rules, names=original.network.labels)
    result = with_diagnostics(result, original.source.diagnostics + result.diagnostics)
    return _report_remaining_reactions(result, strict=options["strict"], elementary=elementary)


def result_without_comparison(
    original: Model, converted: Model, options: ValidateOptions, verdict: Verdict, words: str
) -> Validation:
    """Return a result for which no engine ran, with `words` as its summary."""
    t_end = None
    if not options["stationary"]:
        t_end = options["t_end"] or sedml_horizon(original) or DEFAULT_HORIZON
    reactions_before, reactions_after = changed_reactions(original, converted)
    return Validation(
        original=original.name,
        converted=converted.name,
        verdict=verdict,
        summary=words,
        method="none",
        method_reason="no engine ran",
        tolerance=options["tolerance"],
        confidence=options["confidence"],
        t_end=t_end,
        stationary=options["stationary"],
        reactions_before=reactions_before,
        reactions_after=reactions_after,
        title=original.title,
        ranges=[stated for stated, _ in converted.network.marks.ranges],
        listings=listings_of_differences(original, converted),
    )


def _report_remaining_reactions(result: Validation, *, strict: bool, elementary: bool) -> Validation:
    """Name the reactions and rate rules that remain, in the summary. A strict validation fails for them.

    They are among the diagnostics too, unless they fail the model or nothing was compared.
    """
    if not result.remaining:
        return result
    kind = "not elementary" if elementary else "of higher order"
    names = [f"the rate rule for {name}" if name in result.remaining_rules else name for name in result.remaining]
    sentence = f"Still {kind} in the converted model: {format_list(names, _MOST_NAMED_REACTIONS)}."
    if strict:
        summary = f"{sentence} That fails a strict validation. {result.summary}"
        return replace(result, verdict=Verdict.FAIL, summary=summary)
    result = replace(result, summary=f"{result.summary} {sentence}")
    if result.verdict == Verdict.SKIPPED:
        return result
    return with_more_diagnostics(result, diagnose_each(Code.REACTION_REMAINS, sentence, result.remaining))


def _withhold_pass(result: Validation, objection: str) -> Validation:
    """Return a result that had passed as inconclusive, with the objection added to its summary."""
    return replace(result, verdict=Verdict.INCONCLUSIVE, summary=f"{result.summary} {objection}")


class _Validator:
    """Validates one converted model. The time budget starts when the validator is made."""

    def __init__(self, reference: Reference, converted: Model, made_with: ConvertOptions | None) -> None:
        self._options = reference.options
        self._converted = converted
        self._made_with = made_with
        self._selector = MethodSelector(reference)
        self._began = time.monotonic()
        self._deadline = self._began + self._options["budget"]

    @property
    def _reference(self) -> Reference:
        """The original and the question. It changes if `MethodSelector` stops taking the amounts for molecules."""
        return self._selector.reference

    def validate(self, of_conversion: Sequence[Diagnostic]) -> Validation:
        """Compare the two models, put a pass to the further checks, and return the result."""
        result = self._result_without_comparing()
        if result is not None:
            return result
        evidence, reason = self._selector.gather_evidence(self._converted, self._deadline)
        result = with_known_causes(self._judge(evidence, reason), self._reference, of_conversion)
        result = self._add_cross_checks(result, evidence)
        result = self._require_run_at_default_settings(result)
        result = self._add_ode_or_noise_report(result)
        return replace(result, seconds=time.monotonic() - self._began)

    def _result_without_comparing(self) -> Validation | None:
        """Return a skip if the two models are the same, a fail if a compared species is missing, and otherwise None.

        Identical models are compared all the same if a method, runs or a cross-check were asked for.
        """
        original = self._reference.model
        converted = self._converted
        options = self._options
        asks_for_simulation = options["method"] != "auto" or options["runs"] or options["cross_check"]
        if not asks_for_simulation and (original is converted or original.text == converted.text):
            summary = "Nothing was done to the model, so nothing was checked."
            skipped = result_without_comparison(original, converted, options, Verdict.SKIPPED, summary)
            return replace(skipped, distance=0.0, lower=0.0, upper=0.0)
        missing = [name for name in self._reference.species if name not in converted.network.species]
        if missing:
            summary = f"The converted model lacks the species {missing[0]}."
            if missing[0].startswith(NEW_ID_PREFIX):
                summary += " Give the original first."
            return result_without_comparison(original, converted, options, Verdict.FAIL, summary)
        return None

    def _judge(self, evidence: Evidence, method_reason: str) -> Validation:
        """Return the result that the evidence gives by itself."""
        reference = self._reference
        verdict = evidence.verdict(self._options["tolerance"])
        t_end, horizon_reason = reference.horizon
        worst = evidence.worst()
        fast_species = None
        if evidence.method in EXACT_METHODS:
            fast_species = "eliminate" if evidence.fast_species_eliminated else "keep"
        used_seed = evidence.method in SAMPLED_METHODS or self._options["cross_check"]
        summary = summarise(evidence, verdict, self._options["tolerance"], t_end)
        result = replace(
            result_without_comparison(reference.model, self._converted, self._options, verdict, summary),
            method=evidence.method,
            method_reason=method_reason,
            t_end=t_end,
            horizon_reason=horizon_reason,
            distance=worst.distance,
            lower=worst.lower,
            upper=worst.upper,
            runs=evidence.runs,
            seed=reference.seed if used_seed else None,
            truncation_error=evidence.truncation_error,
            event_ratio=evidence.event_ratio,
            share_in_complexes=share_in_complexes(reference.model, self._converted, evidence.mean_amounts),
            comparisons=evidence.comparisons,
            rates=evidence.rates.checks if evidence.rates else [],
            size=reference.size.per_unit if reference.size else None,
            fast_species=fast_species,
            path_distance=evidence.path_distance,
        )
        return with_diagnostics(result, self._diagnostics(evidence, verdict))

    def _diagnostics(self, evidence: Evidence, verdict: Verdict) -> list[Diagnostic]:
        """Return the notes and warnings of the comparison, and warn of the options that it did not apply."""
        diagnostics = size_notes(self._reference, evidence.method) + evidence.diagnostics
        diagnostics += warn_of_unapplied_options(self._options, evidence.method)
        if verdict == Verdict.FAIL:
            diagnostics += find_causes(self._reference, self._converted, evidence)
            diagnostics += suggest_remedies(self._reference, self._converted, evidence)
        if any(diagnostic.code == Code.NEGATIVE_AMOUNT for diagnostic in diagnostics):
            return diagnostics  # No range reaches below zero, so advice on widening one would mislead.
        return diagnostics + range_warnings(self._reference, self._converted, evidence)

    def _add_cross_checks(self, result: Validation, evidence: Evidence) -> Validation:
        """Return the result with the cross-checks that were asked for. One that objects makes a pass inconclusive.

        A tool that cannot run the original gives an `OptionWarning`.
        """
        checks = []
        for tool in self._options["cross_check"]:
            with solver_budget(time_for_a_tool(self._options["budget"])), stage(f"cross-check in {tool}"):
                check = cross_check(tool, self._selector, self._converted, evidence, self._made_with)
            log(f"{tool}: {check.detail}")
            checks.append(check)
        for check in checks:
            if check.agrees is None and not check.prevents_pass:
                warn_unapplied(f"The cross-check in {check.tool} was not run: {check.detail}.", "--cross-check")
        objecting = [check for check in checks if check.prevents_pass]
        if result.verdict == Verdict.PASS and objecting:
            result = _withhold_pass(result, f"But {objecting[0].tool} does not confirm it: {objecting[0].detail}.")
        return replace(result, cross_checks=checks)

    def _require_run_at_default_settings(self, result: Validation) -> Validation:
        """Make a pass inconclusive if libRoadRunner, at its default settings, runs the original but not the conversion.

        Our engines choose their own solver tolerances, so their success does not show that users can run the file. A
        pass is also withheld if the time budget ends first.
        """
        if result.verdict != Verdict.PASS:
            return result
        original = self._reference.model
        species = [name for name in sorted(self._reference.reacting_ids) if name in self._converted.network.species]
        original_runs = DefaultRuns(original.text, species)
        converted_runs = DefaultRuns(self._converted.text, species)
        given_horizon = self._options["t_end"] or sedml_horizon(original)
        horizons = [given_horizon] if given_horizon else sorted({DEFAULT_HORIZON, result.t_end or DEFAULT_HORIZON})
        try:
            with stage("running libRoadRunner at its default settings"):
                stop = first_new_stop(original_runs, converted_runs, ["libRoadRunner"], horizons)
        except SolverTimeError:
            return _withhold_pass(
                result,
                "But the time budget ended before libRoadRunner had run it at its default settings; raise --budget.",
            )
        if stop is None:
            return result
        return _withhold_pass(
            result,
            f"But the converted model {stop}, though the original does ({stop.cause}). "
            "Converting again, without --epsilon, tries other speeds.",
        )

    def _add_ode_or_noise_report(self, result: Validation) -> Validation:
        """Under the method "auto", add the view of the models that was not judged. It has no say in the verdict.

        After ODEs, that is the noise. After marginals it is the ODEs, if the marginals did not decide or the model may
        not mean molecules. An original with rate rules has no noise to report on, and a model for Smoldyn is never
        integrated.
        """
        size = self._reference.size
        if self._options["method"] != "auto" or self._reference.is_an_ode or is_for_particles(self._options):
            return result
        if size is None:
            return self._add_noise_report(result)
        if result.verdict == Verdict.INCONCLUSIVE or size.basis is not SizeBasis.DECLARED:
            return self._add_ode_report(result)
        return result

    def _add_noise_report(self, result: Validation) -> Validation:
        """Return an ODE result with the largest size at which the Gaussian marginals of the two models agree.

        A result without comparisons is returned as it is. The report may overrun the budget by a few seconds.
        """
        if not result.comparisons:
            return result
        deadline = max(self._deadline, time.monotonic() + _LEAST_NOISE_SECONDS)
        with stage("comparing the noise"):
            noise = noise_report(self._reference, self._selector.ode, self._converted, deadline)
        return replace(result, noise=noise)

    def _add_ode_report(self, result: Validation) -> Validation:
        """Return a result for marginals with the gap between the ODEs, if those can be solved.

        The summary gives the gap if the result is inconclusive, or if it passes where the ODEs would not. An
        inconclusive result without `rates` gets those that are measured along the ODEs.
        """
        try:
            odes = self._selector.ode_evidence(self._converted)
        except UnsupportedError:
            return result
        is_undecided = result.verdict == Verdict.INCONCLUSIVE
        if is_undecided and odes.rates and not result.rates:
            large_errors = describe_large_rate_errors(odes.rates.checks, result.tolerance)
            result = replace(result, rates=odes.rates.checks, summary=result.summary + large_errors)
        gap = odes.worst().distance
        result = with_more_diagnostics(replace(result, ode_gap=gap), odes.diagnostics)
        if gap is not None and (is_undecided or (result.passed and gap > result.tolerance)):
            sentence = f"{describe_ode_gap(gap)} To judge them as ODEs, give --method ode."
            return replace(result, summary=f"{result.summary} {sentence}")
        return result
