"""What would mend a failed validation. Each piece of advice is tried out on the rate check first."""

from sbml_bimol.compare.bound_molecules import share_in_complexes
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model


def remedies(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Return a note on the change that would mend a failed validation, if the rate check shows one."""
    visits, literal = evidence.visits, reference.options["literal"]
    if visits is None:
        return []

    def fault(model: Model, literal: bool) -> float:
        rates = check_rates(reference.model, model, visits, literal, evidence.noticeable)
        return max(rates.largest(), *share_in_complexes(reference.model, model, rates.mean_amounts).values(), 0.0)

    now, epsilon = fault(converted, literal), converted.network.marks.epsilon
    finer = converted.with_values({epsilon: converted.values(epsilon) * 1e-12}) if epsilon else converted
    if fault(finer, literal) < now / 10:
        message = "A smaller epsilon lowers the error; `convert --tolerance` finds one."
        return [diagnose(Code.SMALLER_EPSILON_HELPS, message)]
    if literal and fault(finer, False) < now / 3:
        message = (
            "The spelling is the cause: --literal reads X*X as written, but the steps of a chain take X*(X-1). "
            "Leave out --literal, or spell both models as falling factorials (--propensity falling)."
        )
        return [diagnose(Code.LITERAL_SPELLING_DIFFERS, message, "--literal")]
    return []
