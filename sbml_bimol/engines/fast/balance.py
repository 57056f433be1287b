"""This module solves for the quasi-steady state of the fast species, with all other amounts held constant.

It eliminates the fast species in numbers, at given states. `slow_scale.py` does the same in formulas. The two are kept
apart on purpose: the rate check uses this one and slow-scale runs use the other, so each checks the other.
"""

from collections.abc import Set
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.fast.species import Family, FastSpecies
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.visits import VisitedStates

# In a continuous system, a rate per unit of a fast species is measured at this amount of it. That is too little to
# deplete any free species, while its square is still far from underflow.
_TRACE_AMOUNT = 1e-40

# Newton's method takes at most this many steps. It is a rule of thumb that leaves room for a first step that overshoots
# widely, after which each step only halves the excess.
_MOST_NEWTON_STEPS = 60
# It stops when no amount changes by more than this share, a rule of thumb that is far below any error of interest.
_NEWTON_TOLERANCE = 1e-10

# Fast species with no way out would pile up without end, and make the Jacobian singular. So each one leaks by this
# share of its own rate of loss, which is just large enough to survive rounding.
_RELATIVE_LEAK = 1e-13
# It also leaks at this rate, in case it has no loss at all. The inverse of this can be squared without overflow.
_ABSOLUTE_LEAK = 1e-150


@dataclass(frozen=True)
class Balance:
    """This class holds the quasi-steady state of the fast species. Every array has a row for each visited state.

    Attributes:
        amounts: The mean amount of each fast species, by variable.
        fluxes: The mean rate of each jump, with a column for each.
        ages: For each fast species, the mean time since the rounds of its molecules began.
    """

    amounts: dict[int, np.ndarray]
    fluxes: np.ndarray
    ages: dict[int, np.ndarray]

    def bound_amounts(self, fast: FastSpecies) -> dict[int, np.ndarray]:
        """Return how much of each slow species the fast species hold. A negative holding counts as positive."""
        bound: dict[int, np.ndarray] = {}
        for variable, amount in self.amounts.items():
            for species, count in fast.holds[variable].items():
                bound[species] = bound.get(species, 0.0) + abs(count) * amount
        return bound


def solve_balance(fast: FastSpecies, visits: VisitedStates, wanted: Set[int] | None = None) -> Balance:
    """Return the quasi-steady state of the fast species at each of the visited states.

    It is exact for molecule counts if `fast.is_linear`. Complexes that bind each other need a continuous system.
    If only the jumps with the indices `wanted` are of interest, the families that have no part in them are left out,
    and the fluxes of other jumps may be zero.
    """
    if wanted is None:
        wanted = set(range(len(fast.system.jumps)))
    families = [family for family in fast.families if not wanted.isdisjoint(family.jumps)]
    needed = sorted({*wanted, *(index for family in families for index in family.jumps)})
    amounts: dict[int, np.ndarray] = {}
    ages: dict[int, np.ndarray] = {}
    with np.errstate(all="ignore"):
        coefficients = _rate_coefficients(fast, visits, needed)
        for family in families:
            family_amounts, jacobian = _solve_family(fast, family, coefficients)
            amounts |= zip(family.variables, family_amounts.T, strict=True)
            ages |= zip(family.variables, _mean_ages(family_amounts, jacobian).T, strict=True)
        fluxes = coefficients  # The table can be large, so it is reused.
        for index in needed:
            for variable in fast.takes[index]:
                fluxes[:, index] *= amounts[variable]
    return Balance(amounts=amounts, fluxes=fluxes, ages=ages)


def _rate_coefficients(fast: FastSpecies, visits: VisitedStates, needed: list[int]) -> np.ndarray:
    """Return the rates of the `needed` jumps per unit of each fast molecule that they take, by state and jump."""
    system = fast.system
    states = visits.states.copy()
    states[:, fast.variables] = 0.0
    unit = _TRACE_AMOUNT if system.continuous else 1.0
    jumps_by_reactants: dict[tuple[int, ...], list[int]] = {}
    for index in needed:
        jumps_by_reactants.setdefault(fast.takes[index], []).append(index)
    coefficients = np.zeros((len(states), len(system.jumps)), order="F")
    for taken, indices in jumps_by_reactants.items():
        formulas = FormulaEvaluator(system, fast.after_forming(states, set(taken), unit), visits.times)
        for index in indices:
            coefficients[:, index] = formulas.propensity(system.jumps[index]) / unit ** len(taken)
    return coefficients


class _RateTerm(NamedTuple):
    """One jump's term in the rate equation of one fast species. Species are given by their positions in the family."""

    jump: int
    reactants: list[int]
    changed: int
    step: float


def _solve_family(fast: FastSpecies, family: Family, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the steady amounts of a family's members at each state, and the Jacobian of their rate equations.

    This is Newton's method, started from zero. If no jump takes two members, the first step is already exact. Each
    step's amounts are taken without their sign. If the method does not converge, its last step is returned.
    """
    position = {variable: number for number, variable in enumerate(family.variables)}
    terms = []
    for index in family.jumps:
        reactants = [position[variable] for variable in fast.takes[index]]
        for variable, step in fast.system.jumps[index].change:
            if variable in position:
                terms.append(_RateTerm(jump=index, reactants=reactants, changed=position[variable], step=step))
    is_linear = all(len(term.reactants) <= 1 for term in terms)
    amounts = np.zeros((len(coefficients), len(position)))
    for _ in range(1 if is_linear else _MOST_NEWTON_STEPS):
        drift, jacobian = _drift_and_jacobian(terms, coefficients, amounts)
        previous = amounts
        amounts = np.abs(previous - np.linalg.solve(jacobian, drift[..., None])[..., 0])
        if np.allclose(previous, amounts, rtol=_NEWTON_TOLERANCE, atol=0):
            break
    return amounts, jacobian


def _drift_and_jacobian(
    terms: list[_RateTerm], coefficients: np.ndarray, amounts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a family's rates of change at the given `amounts`, and their Jacobian with a leak on its diagonal."""
    members = amounts.shape[1]
    drift = np.zeros_like(amounts)
    jacobian = np.zeros((*amounts.shape, members))
    for jump, reactants, changed, step in terms:
        coefficient = step * coefficients[:, jump]
        drift[:, changed] += coefficient * amounts[:, reactants].prod(axis=1)
        for place, reactant in enumerate(reactants):
            partners = reactants[:place] + reactants[place + 1 :]
            jacobian[:, changed, reactant] += coefficient * amounts[:, partners].prod(axis=1)
    diagonal = np.arange(members)
    jacobian[:, diagonal, diagonal] = jacobian[:, diagonal, diagonal] * (1 + _RELATIVE_LEAK) - _ABSOLUTE_LEAK
    return drift, jacobian


def _mean_ages(amounts: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """Return the mean time since the rounds of a family's molecules began, by state and member.

    Each molecule ages at rate 1, and takes its age along when it turns into another member. So the summed ages obey
    the same equations as the amounts, with the amounts as their source.
    """
    summed_ages = np.abs(np.linalg.solve(jacobian, amounts[..., None])[..., 0])
    return np.where(amounts > 0, summed_ages / amounts, 0.0)
