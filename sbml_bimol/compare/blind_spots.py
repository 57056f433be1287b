"""Ways in which a comparison of distributions can pass without having tested anything."""

from sbml_bimol.compare.reference import Reference
from sbml_bimol.compare.result import Evidence
from sbml_bimol.engines.marginal import Marginal

_NEVER = 1e-4


def _originals(evidence: Evidence) -> dict[str, list[Marginal]]:
    """Each species' distributions in the original, in the order of time."""
    found: dict[str, list[Marginal]] = {}
    for comparison in evidence.comparisons:
        if len(comparison.species) == 1 and isinstance(comparison.data, tuple):
            found.setdefault(comparison.species[0], []).append(comparison.data[0])
    return found


def starved_reactions(reference: Reference, evidence: Evidence) -> list[str]:
    """The higher-order reactions of the original that hardly ever had the molecules to fire."""
    marginals, system = _originals(evidence), reference.system
    names = list(system.variables)

    def scarce(variable: int, taken: int) -> bool:
        seen = marginals.get(names[variable])
        if seen is None or system.initial[variable] > taken:
            return False
        return all(marginal.probabilities[marginal.values[:, 0] > taken].sum() < _NEVER for marginal in seen)

    jumps = (jump for jump in system.jumps if jump.reaction in reference.higher_order)
    return list(dict.fromkeys(jump.reaction for jump in jumps if any(scarce(*factor) for factor in jump.factors)))


def settled_early(evidence: Evidence, tolerance: float) -> bool:
    series = list(_originals(evidence).values())
    return bool(series) and all(len(each) > 1 and each[0].distance(each[-1]) < tolerance / 2 for each in series)
