"""The known causes of a fail. They go into its summary, which is the one text that every view of a result shows."""

from collections.abc import Iterable
from dataclasses import replace

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Comparison, Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.explore.signs import goes_negative, warn_of_negative_amounts
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Symbol
from sbml_bimol.network.influence import upstream
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list

# A note or a warning with one of these codes says why two models differ, however they were compared.
_CAUSES = (
    Code.EVENT_MISSES_BOUND_AMOUNT,
    Code.EPSILON_ABOVE_STATED,
    Code.SMALLER_EPSILON_HELPS,
    Code.LITERAL_SPELLING_DIFFERS,
)
# A conversion warns of these whether or not they matter, so they count only if the validation has found them too.
_CAUSES_OF_A_VALIDATION = (Code.NEGATIVE_AMOUNT, Code.DIFFERENCE_ADDS_NOISE)
# These say why the distributions of molecules differ, but have no bearing on the ODEs.
_CAUSES_AMONG_MOLECULES = (Code.REPEAT_ONLY_IN_LAW, Code.ORIGINAL_STEPS_PAST_TOTAL)


def find_causes(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Return warnings on the causes of a fail that the two files show, and that no smaller ε would mend.

    Only what can have an effect on the species with the worst gap counts as a cause.
    """
    worst = _worst_failing(evidence.comparisons, reference.options["tolerance"])
    if worst is None:
        return []
    suspects = upstream(reference.model.values, worst.species)
    if evidence.method == "ode":
        return _negative_amount_warnings(reference, converted, suspects, worst.time)
    return _difference_warnings(reference, converted, suspects)


def _worst_failing(comparisons: Iterable[Comparison], tolerance: float) -> Comparison | None:
    """Return the comparison that is furthest beyond the tolerance, or None if none is shown to be beyond it."""
    failing = (comparison for comparison in comparisons if comparison.lower > tolerance)
    return max(failing, key=lambda comparison: comparison.lower, default=None)


def _difference_warnings(reference: Reference, converted: Model, suspects: set[str]) -> list[Diagnostic]:
    """Warn of the reactions among the suspects that had one net rate, and that the conversion made two reactions of."""
    marks = converted.network.marks
    rewritten = {name for served in marks.steps.values() for name in served}
    differences = sorted(suspects & (marks.differences | (rewritten & reference.system.split_by_sign)))
    message = (
        f"The law of {format_list(differences)} was a difference, and as two reactions it has more noise at any "
        "epsilon. Write the births and deaths that you mean as reactions, or judge by --method ode."
    )
    return diagnose_each(Code.DIFFERENCE_ADDS_NOISE, message, differences)


def _negative_amount_warnings(
    reference: Reference, converted: Model, suspects: set[str], until: float | None
) -> list[Diagnostic]:
    """Warn of the suspects that a changed reaction takes, and that the original has taken below zero by some time."""
    original = reference.model.network
    taken = {
        participant.species
        for name, reaction in converted.network.reactions.items()
        if reaction != original.reactions.get(name)
        for participant in reaction.reactants
    }
    run = reference.exploration.up_to(until) if until else reference.exploration
    candidates = [name for name in original.species if name in taken and name in suspects]
    return warn_of_negative_amounts([name for name in candidates if goes_negative(Symbol(name), [run])])


def with_known_causes(result: Validation, reference: Reference, of_conversion: Iterable[Diagnostic]) -> Validation:
    """Return a fail with its known causes at the end of its summary. Any other result is returned as it is.

    The causes are among its own diagnostics, and those of the conversion if that is at hand. Each is named once.
    """
    if result.verdict != Verdict.FAIL:
        return result
    codes = _CAUSES if result.method in ("ode", "none") else _CAUSES + _CAUSES_AMONG_MOLECULES
    unrelated = _reactions_without_effect(result, reference.model)
    causes = [each for each in result.diagnostics if each.code in codes + _CAUSES_OF_A_VALIDATION]
    causes += [each for each in of_conversion if each.code in codes and each.element not in unrelated]
    first_of_code: dict[str, str] = {}
    for diagnostic in causes:
        first_of_code.setdefault(diagnostic.code, diagnostic.message)
    return replace(result, summary=" ".join([result.summary, *first_of_code.values()]))


def _reactions_without_effect(result: Validation, original: Model) -> set[str]:
    """Return the reactions that cannot change the species with the worst gap. There are none if only a rate fails."""
    worst = _worst_failing(result.comparisons, result.tolerance)
    if worst is None:
        return set()
    return original.network.reactions.keys() - upstream(original.values, worst.species)
