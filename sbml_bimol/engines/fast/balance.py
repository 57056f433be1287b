"""The fast species in balance, while all other amounts stand still."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.propensities import Formulas
from sbml_bimol.engines.visits import VisitedStates

_TRACE = 1e-40  # In a continuous system, a rate for each molecule is read off at this amount.
_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Balance:
    """At each state: the mean amount of each fast species, and the mean rate of each jump (a column each)."""

    amounts: dict[int, np.ndarray]
    fluxes: np.ndarray
    ages: dict[int, np.ndarray]  # For each fast species, the mean time since its molecules' rounds began.

    def held(self, fast: FastSpecies) -> dict[int, np.ndarray]:
        """How much of each slow species is bound."""
        bound: dict[int, np.ndarray] = {}
        for variable, amount in self.amounts.items():
            for species, count in fast.holds[variable].items():
                bound[species] = bound.get(species, 0.0) + abs(count) * amount
        return bound


def balance(fast: FastSpecies, visits: VisitedStates, wanted: Set[int] | None = None) -> Balance:
    """Exact for counts if `fast.linear`. Complexes that bind each other need a continuous system.

    If only some jumps are `wanted`, the families that have no part in them are left out, and other rates may be zero.
    """
    system, states = fast.system, visits.states.copy()
    states[:, fast.variables] = 0.0
    unit = _TRACE if system.continuous else 1.0
    wanted = set(range(len(system.jumps))) if wanted is None else wanted
    families = [each for each in zip(fast.families, fast.family_jumps, strict=True) if not wanted.isdisjoint(each[1])]
    needed = sorted({*wanted, *(index for _, jumps in families for index in jumps)})
    fluxes = np.zeros((len(states), len(system.jumps)), order="F")
    alike: dict[tuple[int, ...], list[int]] = {}
    for index in needed:
        alike.setdefault(fast.takes[index], []).append(index)
    with np.errstate(all="ignore"):
        for taken, indices in alike.items():
            formulas = Formulas(system, fast.binding(states, set(taken), unit), visits.times)
            for index in indices:
                fluxes[:, index] = formulas.propensity(system.jumps[index]) / unit ** len(taken)
        amounts: dict[int, np.ndarray] = {}
        ages: dict[int, np.ndarray] = {}
        for family, jumps in families:
            present, slopes = _solve(fast, family, jumps, fluxes)
            amounts |= zip(family, present.T, strict=True)
            # Each molecule adds to its age at rate 1, and takes it along. So ages obey the amounts' own equations.
            summed_ages = np.abs(np.linalg.solve(slopes, present[..., None])[..., 0])
            ages |= zip(family, np.where(present > 0, summed_ages / present, 0.0).T, strict=True)
        for index in needed:
            for variable in fast.takes[index]:
                fluxes[:, index] *= amounts[variable]
    return Balance(amounts, fluxes, ages)


def _solve(
    fast: FastSpecies, family: list[int], jumps: list[int], coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The amounts and the Jacobian, by Newton's method from zero. Its first step solves a linear family."""
    place = {variable: index for index, variable in enumerate(family)}
    steps = [
        (index, [place[variable] for variable in fast.takes[index]], place[changed], step)
        for index in jumps
        for changed, step in fast.system.jumps[index].change
        if changed in place
    ]
    amounts, diagonal = np.zeros((len(coefficients), len(family))), np.arange(len(family))
    for _ in range(_NEWTON_STEPS if any(len(taken) > 1 for _, taken, _, _ in steps) else 1):
        drift, slopes = np.zeros_like(amounts), np.zeros((*amounts.shape, len(family)))
        for index, taken, changed, step in steps:
            drift[:, changed] += step * coefficients[:, index] * amounts[:, taken].prod(axis=1)
            for at, variable in enumerate(taken):
                others = amounts[:, taken[:at] + taken[at + 1 :]].prod(axis=1)
                slopes[:, changed, variable] += step * coefficients[:, index] * others
        # A species with no way out piles up. This leak keeps its amount a number.
        slopes[:, diagonal, diagonal] = slopes[:, diagonal, diagonal] * (1 + 1e-13) - 1e-150
        before, amounts = amounts, np.abs(amounts - np.linalg.solve(slopes, drift[..., None])[..., 0])
        if np.allclose(before, amounts, rtol=1e-10, atol=0):
            break
    return amounts, slopes
