"""This module estimates how many more reactions the chains fire than the original, without simulating them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sbml_bimol.network.channel import Channel
from sbml_bimol.reduce.chains.plan import Plan, complexes_among

# More species, such as those of a further level, must save this factor in the cost of a run. It is a rule of thumb.
WORTH_MORE_SPECIES = 1.15


@dataclass(frozen=True)
class WeightedStates:
    """A weighted sample of the states that the original visits up to a horizon."""

    quantities: Mapping[str, np.ndarray]  # Each reactant's amount and each channel's coefficient, at every state.
    weights: np.ndarray  # Each state stands for this share of the time. They add up to 1.
    molecule: float  # The amount of one molecule, or zero for the states of an ODE.
    flux: float  # The mean rate of all reactions together.
    horizon: float

    def combinations(self, counts: Mapping[str, int]) -> np.ndarray:
        """Return the mass-action product of some molecules at each state.

        A repeated species gives a falling factorial among molecules, and a power for an ODE. A negative factor counts
        as zero.
        """
        factors = [
            self.quantities[species] - taken * self.molecule
            for species, count in counts.items()
            for taken in range(count)
        ]
        return np.asarray(np.maximum(factors, 0.0).prod(axis=0))

    def mean_rate(self, channel: Channel) -> float:
        """Return the rate of an original channel, averaged over the states."""
        return float(self.weights @ (self.quantities[channel.label] * self.combinations(channel.reactants)))


def added_flux(plan: Plan, states: WeightedStates) -> float:
    """Return the mean rate of the firings that chains add: binding, unbinding, and dropping or lifting a level.

    The estimate takes the bindings to be in equilibrium, which holds as long as few complexes take a last step.
    """
    structure = plan.structure
    # In equilibrium, the amount of a complex is its affinity times the mass-action product of all that it holds.
    affinities: list[float] = []
    total = 0.0
    with np.errstate(all="ignore"):
        for index, complex_ in enumerate(structure.complexes):
            affinity_of_parts = np.prod([affinities[part] for part in complexes_among(complex_.parts)])
            coefficient = affinity_of_parts * plan.binding[index].at(plan.epsilon)
            affinities.append(coefficient / plan.unbinding[index].at(plan.epsilon))
            # A first complex forms once, and then leaves each level. A later one forms and falls apart at each level.
            levels = structure.levels[index]
            firings = 1 + levels if complex_.is_first else 2 * levels
            total += firings * coefficient * (states.weights @ states.combinations(complex_.holds))
        for step in structure.last_steps:
            if step.consumes_complex:
                lifts = structure.levels[step.bindings[0]] - 1
                total += lifts * states.mean_rate(step.channel)
    return float(total)


def firing_ratio(added: float, flux: float) -> float | None:
    """Return how many times as often the converted model fires as the original, to two digits.

    `flux` is the original's mean rate of firings, and `added` is the rate that the conversion adds. The result is None
    if the original fires nothing, or if the ratio is not finite.
    """
    ratio = 1 + added / flux if flux > 0 else np.nan
    return float(f"{ratio:.2g}") if np.isfinite(ratio) else None
