"""The known causes of a fail. They go into its summary, which is the one text that every view of a result shows."""

from collections.abc import Iterable
from dataclasses import replace

from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Validation
from sbml_bimol.compare.verdict import Verdict
from sbml_bimol.explore.signs import goes_negative
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Symbol
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.wording import format_list

# A note or a warning with one of these codes says why two models differ, however they were compared.
_CAUSES = (
    Code.NEGATIVE_AMOUNT,
    Code.EVENT_MISSES_BOUND_AMOUNT,
    Code.EPSILON_ABOVE_STATED,
    Code.SMALLER_EPSILON_HELPS,
    Code.LITERAL_SPELLING_DIFFERS,
)
# These say why the distributions of molecules differ, but have no bearing on the ODEs.
_CAUSES_AMONG_MOLECULES = (Code.DIFFERENCE_ADDS_NOISE, Code.REPEAT_ONLY_IN_LAW, Code.ORIGINAL_STEPS_PAST_TOTAL)


def find_causes(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Return warnings on the causes of a fail that the two files show, and that no smaller ε would mend."""
    if evidence.method == "ode":
        return _negative_amount_warnings(reference, converted)
    differences = sorted(converted.network.marks.differences)
    message = (
        f"The law of {format_list(differences)} was a difference, and as two reactions it has more noise at any "
        "epsilon. Write the births and deaths that you mean as reactions, or judge by --method ode."
    )
    return diagnose_each(Code.DIFFERENCE_ADDS_NOISE, message, differences)


def _negative_amount_warnings(reference: Reference, converted: Model) -> list[Diagnostic]:
    """Warn of the species that go below zero in the original, and that a step of the converted model must take."""
    network = converted.network
    taken = {
        participant.species
        for name, reaction in network.reactions.items()
        if reaction != reference.model.network.reactions.get(name)
        for participant in reaction.reactants
    }
    candidates = [name for name in reference.model.network.species if name in taken]
    negative = [name for name in candidates if goes_negative(Symbol(name), [reference.exploration])]
    message = (
        f"The original's ODE takes {format_list(negative)} below zero. Mass action cannot, so from then on the result "
        "differs. Such a model has a law that goes on consuming what has run out."
    )
    return diagnose_each(Code.NEGATIVE_AMOUNT, message, negative)


def with_known_causes(result: Validation, of_conversion: Iterable[Diagnostic] = ()) -> Validation:
    """Return a fail with its known causes at the end of its summary. Any other result is returned as it is.

    The causes are among its own diagnostics, and those of the conversion if that is at hand. Each is named once.
    """
    if result.verdict != Verdict.FAIL:
        return result
    codes = _CAUSES if result.method in ("ode", "none") else _CAUSES + _CAUSES_AMONG_MOLECULES
    first_of_code: dict[str, str] = {}
    for diagnostic in (*result.diagnostics, *of_conversion):
        if diagnostic.code in codes:
            first_of_code.setdefault(diagnostic.code, diagnostic.message)
    unsaid = [message for message in first_of_code.values() if message not in result.summary]
    return replace(result, summary=" ".join([result.summary, *unsaid]))
