"""Advice on what would mend a failed validation. Each change is tried out on the rate check before it is advised."""

from sbml_bimol.compare.bound_molecules import share_in_complexes
from sbml_bimol.compare.evidence import Evidence
from sbml_bimol.compare.rates.check import check_rates
from sbml_bimol.compare.reference import Reference
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.sbml.read.document import Model

# ε is multiplied by this to see which error remains in the limit. It is a rule of thumb, and so small because the error
# may fall only with a root of ε.
_EPSILON_FACTOR = 1e-12

# A smaller ε, or else another spelling with it, is advised if it makes the error so many times smaller. Both are rules
# of thumb, which withhold advice that would help only a little.
_LEAST_GAIN_FROM_EPSILON = 10
_LEAST_GAIN_FROM_SPELLING = 3


def suggest_remedies(reference: Reference, converted: Model, evidence: Evidence) -> list[Diagnostic]:
    """Return at most one note: that a smaller ε, or else another spelling, would much lower the rate check's error."""
    visits = evidence.visits
    if visits is None:
        return []

    def largest_error(model: Model, *, literal: bool) -> float:
        """Return the largest error of a rate, or the largest share of a species in complexes if that is more."""
        rates = check_rates(reference.model, model, visits, literal, evidence.noticeable)
        bound_shares = share_in_complexes(reference.model, model, rates.mean_amounts)
        return max(rates.largest_error(), *bound_shares.values(), 0.0)

    literal = reference.options["literal"]
    present_error = largest_error(converted, literal=literal)
    epsilon_id = converted.network.marks.epsilon
    finer = converted
    if epsilon_id:
        finer = converted.with_values({epsilon_id: converted.values(epsilon_id) * _EPSILON_FACTOR})
    if largest_error(finer, literal=literal) < present_error / _LEAST_GAIN_FROM_EPSILON:
        message = "A smaller epsilon lowers the error; `convert --tolerance` finds one."
        return [diagnose(Code.SMALLER_EPSILON_HELPS, message)]
    if literal and largest_error(finer, literal=False) < present_error / _LEAST_GAIN_FROM_SPELLING:
        message = (
            "The spelling is the cause: --literal reads X*X as written, but the steps of a chain take X*(X-1). "
            "Leave out --literal, or spell both models as falling factorials (--propensity falling)."
        )
        return [diagnose(Code.LITERAL_SPELLING_DIFFERS, message, "--literal")]
    return []
