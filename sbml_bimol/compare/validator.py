"""Picking an engine, and turning what it finds into a verdict."""

import time
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from sbml_bimol.compare.blind_spots import settled_early, starved_reactions
from sbml_bimol.compare.cross_check import cross_check
from sbml_bimol.compare.deterministic import DeterministicEngine
from sbml_bimol.compare.holdings import changed_reactions, share_in_complexes
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence, Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.errors import UnsupportedError, warn_unapplied
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.document import Model
from sbml_bimol.sbml.editor import PREFIX

if TYPE_CHECKING:
    from sbml_bimol.compare.exact import ExactEngine
    from sbml_bimol.compare.sampled import SampledEngine

ENGINE_NAMES = {"cme": "master equation", "ssa": "exact simulation", "ode": "ODEs"}
# Under `auto`, the share of the time left that an engine may use.
_SHARES = {"cme": 0.5, "ssa": 0.8, "ode": 1.0}


class Validator:
    """Compares any number of conversions with one original. Under `auto`, the first comparison fixes the engine."""

    def __init__(self, original: Model, options: ValidateOptions, progress: Progress = silent) -> None:
        self.reference, self.options = Reference(original, options, progress), options
        self.method: str = options["method"]
        self._reason = "it was asked for"

    @cached_property
    def ode(self) -> DeterministicEngine:
        return DeterministicEngine(self.reference)

    @cached_property
    def _exact(self) -> "ExactEngine":
        from sbml_bimol.compare.exact import ExactEngine

        return ExactEngine(self.reference)

    @cached_property
    def _sampled(self) -> "SampledEngine":
        from sbml_bimol.compare.sampled import SampledEngine

        return SampledEngine(self.reference)

    def _compare(self, method: str, converted: Model, deadline: float, stop_at_verdict: bool) -> Evidence:
        if method == "ode":
            return self.ode.compare(converted, deadline)
        self.reference.system  # noqa: B018  Refuse a model before importing an engine for it.
        if method == "cme":
            return self._exact.compare(converted, deadline)
        return self._sampled.compare(converted, deadline, self.method == "auto", stop_at_verdict)

    def _starved(self, evidence: Evidence) -> list[str]:
        """Whole amounts without a unit may be concentrations. If so, the ODE has a flux where molecules have none."""
        options = self.options
        guessed = not (options["molecules"] or options["volume"] or self.reference.model.values.in_items)
        return (
            starved_reactions(self.reference, evidence)
            if guessed and evidence.verdict(options["tolerance"]) != Verdict.FAIL
            else []
        )

    def gather(self, converted: Model, deadline: float, stop_at_verdict: bool = True) -> tuple[Evidence, str]:
        """The evidence of the strongest engine that can give any, and why it was that one."""
        if not self.reference.species:
            return Evidence("none", [], shortfall="there is no species to compare"), "the model has no species"
        if self.method != "auto":
            return self._compare(self.method, converted, deadline, stop_at_verdict), self._reason
        methods, reasons = ["cme", "ssa", "ode"], []
        if self.options["molecules"] or self.options["volume"]:
            self.reference.size  # noqa: B018  A size that cannot be given is an error, not a reason for ODEs.
        elif not self.reference.model.values.counts_molecules:
            methods = ["ode"]
            reasons = ["the amounts are not numbers of molecules (--molecules or --volume gives them a size)"]
        while methods:
            method = methods.pop(0)
            now = time.monotonic()
            try:
                evidence = self._compare(method, converted, now + _SHARES[method] * (deadline - now), stop_at_verdict)
            except UnsupportedError as error:
                reasons.append(error.cause)
                continue
            if method != "ode" and (starved := self._starved(evidence)):
                reasons.append(f"read as molecules, the amounts are too few for {starved[0]} ever to fire")
                methods = ["ode"]
                continue
            self.method = method
            self._reason = "; ".join(dict.fromkeys(reasons)) or "it is exact, and it fits the time budget"
            return evidence, self._reason
        return Evidence("none", [], shortfall=reasons[-1]), "; ".join(dict.fromkeys(reasons))

    def _warn_of_unused_options(self, method: str) -> None:
        unused = {"points": "stationary distributions have no times"} if self.options["stationary"] else {}
        if method == "ode":
            unused = dict.fromkeys(("points", "molecules", "volume"), "only ODEs were compared")
        for name, reason in unused.items():
            if self.options.get(name):
                warn_unapplied(f"{name} was not applied, as {reason}.")

    def validate(self, converted: Model) -> Validation:
        reference, options, began = self.reference, self.options, time.monotonic()
        original = reference.model
        before, after = changed_reactions(original, converted)
        result = Validation(
            original.name,
            converted.name,
            Verdict.PASS,
            "The two models are the same, so there is nothing to simulate.",
            "none",
            "no engine is needed",
            options["tolerance"],
            options["confidence"],
            reference.t_end,
            options["stationary"],
            reactions_before=before,
            reactions_after=after,
        )
        asked = options["method"] != "auto" or options["runs"] or options["cross_check"]
        if not asked and original.text == converted.text:
            return replace(result, distance=0.0, lower=0.0, upper=0.0)
        if missing := [name for name in reference.species if name not in converted.network.species]:
            hint = " Give the original first." if missing[0].startswith(PREFIX) else ""
            return replace(
                result, verdict=Verdict.FAIL, summary=f"The converted model lacks the species {missing[0]}.{hint}"
            )
        evidence, reason = self.gather(converted, began + options["budget"])
        self._warn_of_unused_options(evidence.method)
        checks = [cross_check(tool, reference, converted, evidence, self.ode) for tool in options["cross_check"]]
        verdict = evidence.verdict(options["tolerance"])
        summary = _summary(evidence, verdict, options["tolerance"])
        if verdict == Verdict.PASS and (doubts := [check for check in checks if check.agrees is False]):
            verdict, summary = Verdict.INCONCLUSIVE, f"{summary} But {doubts[0].tool} does not agree with our engine."
        notes = list(evidence.notes)
        if evidence.method in ("cme", "ssa"):
            notes = list(filter(None, [reference.size[1], *reference.system.notes, *notes]))
            if starved := starved_reactions(reference, evidence):
                notes.append(
                    f"{', '.join(starved[:5])} hardly ever had the molecules to fire, so this says little of it."
                )
            if settled_early(evidence, options["tolerance"]):
                notes.append(
                    "Nothing changed after the first time compared. A shorter --t-end would test the way there."
                )
        elif options["joint"]:
            notes.append("ODEs have no joint marginals, so those species were compared one by one.")
            warn_unapplied(notes[-1])
        for check in checks:
            if check.agrees is None:
                warn_unapplied(f"The cross-check in {check.tool} was not run: {check.detail}.")
        if verdict == Verdict.FAIL and converted.network.marks.epsilon:
            notes.append("A smaller epsilon may mend this; `convert --tolerance` finds one.")
        distance, lower, upper = evidence.worst()
        return replace(
            result,
            verdict=verdict,
            summary=summary,
            method=evidence.method,
            method_reason=reason,
            distance=distance,
            lower=lower,
            upper=upper,
            runs=evidence.runs,
            seed=reference.seed if evidence.method == "ssa" or checks else None,
            truncation_error=evidence.truncation_error,
            event_ratio=evidence.event_ratio,
            share_in_complexes=share_in_complexes(original, converted, evidence.mean_amounts),
            comparisons=evidence.comparisons,
            cross_checks=checks,
            notes=notes,
            seconds=time.monotonic() - began,
        )


def _summary(evidence: Evidence, verdict: str, tolerance: float) -> str:
    if not evidence.comparisons:
        return f"No verdict: {evidence.shortfall}."
    worst = max(
        evidence.comparisons, key=lambda comparison: comparison.lower if verdict == Verdict.FAIL else comparison.upper
    )
    where = f"{', '.join(worst.species)} at {'stationarity' if worst.time is None else f't = {worst.time:.4g}'}"
    measure = "gap, as a share of the peak," if evidence.method == "ode" else "l1 distance"
    size = f"{worst.distance:.3g}"
    if evidence.method == "ssa" or verdict == Verdict.INCONCLUSIVE:
        size = f"between {worst.lower:.3g} and {worst.upper:.3g}"
    text = f"The worst {measure} is {size} ({where}); the tolerance is {tolerance:g}."
    if verdict == Verdict.INCONCLUSIVE:
        text += f" No verdict: {evidence.shortfall}."
    return text + (" Only ODEs were compared, not distributions." if evidence.method == "ode" else "")
