"""How many more or fewer times a step fires in space than in the master equation, which takes molecules to be mixed.

A molecule that has not yet reacted has fewer partners near it than on average, and one that was just made has the other
products near it. Diffusion evens that out, but only in part if the reaction is fast. This is the diffusion limit.

The linear noise approximation of the reaction-diffusion system gives these pair correlations to the first order. In a
periodic box it has one Lyapunov equation for each wave vector q:

    M h + h Mᵀ + S = 0

Here h is the Fourier transform of the excess of pairs, by pair of species. S has the pairs that the steps make and
remove, and M says how a wave in one species' density decays or passes to others. A step then fires at its rate times
the sum of h over all q but zero, weighted by the transform of the sphere within which its reactants meet.
"""

import math
from collections import Counter
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.particles.box import Box
from sbml_bimol.engines.particles.network import ParticleNetwork
from sbml_bimol.engines.particles.runs import Activity

# The wave vectors of the box are summed one by one up to this many waves along an edge, and integrated beyond.
_LONGEST_SUMMED = 3
# The integral goes up to this value of q times the radius, in steps of this size. With twice the range and half the
# step, no result for the models of the tests moves by more than a hundredth of the largest.
_HIGHEST_WAVE = 16.0
_WAVE_STEP = 0.25
# A wave is left out if diffusion damps it by e to this power in one time step.
_NEGLIGIBLE_DAMPING = 12.0


class Encounters(NamedTuple):
    """The lengths, in µm, that say where molecules react and where their products go."""

    radius: float  # Two molecules can react if they are at most this far apart.
    separation: float  # The first two products of a step are placed this far apart.


class ExtraFirings(NamedTuple):
    """For each step, how many more times it fires in a run because the box is not quite mixed, by the two causes."""

    by_depletion: np.ndarray  # Reactions have used up the partners near a molecule.
    by_neighbours: np.ndarray  # Products that were made together are still near each other.


def extra_firings(
    network: ParticleNetwork, activity: Activity, box: Box, time_step: float, encounters: Encounters
) -> ExtraFirings | None:
    """Return what the imperfect mixing does to each step, or None if an unevenness grows faster than it diffuses."""
    from scipy.linalg import solve_continuous_lyapunov

    waves, weights = _wave_numbers(box.side, encounters.radius)
    damping = 2 * box.diffusion_per_time_unit * waves**2 * time_step
    matters = damping < _NEGLIGIBLE_DAMPING
    waves, weights = waves[matters], weights[matters]
    # Smoldyn looks at a pair only after whole time steps. And no unevenness can last longer than the run.
    decay_rates = np.expm1(damping[matters]) / (2 * time_step) + 1 / activity.t_end

    identity = np.eye(len(network.species))
    transfers = _transfer_matrices(network, activity, waves, encounters) - decay_rates[:, None, None] * identity
    if len(waves) and np.linalg.eigvals(transfers[0]).real.max() >= 0:
        return None
    weights = weights * _ball(waves * encounters.radius)

    def firings_from(sources: np.ndarray) -> np.ndarray:
        nearby_pairs = np.zeros_like(identity)
        for transfer, source, weight in zip(transfers, sources, weights, strict=True):
            nearby_pairs += weight * solve_continuous_lyapunov(transfer, -source)
        return np.array(
            [step.rate * nearby_pairs[step.reactants] if step.is_bimolecular else 0.0 for step in network.steps]
        )

    return ExtraFirings(
        by_depletion=firings_from(-_removed_pairs(network, activity, waves, encounters.radius)),
        by_neighbours=firings_from(_made_pairs(network, activity, waves, encounters.separation)),
    )


def _wave_numbers(side: float, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return lengths of wave vectors, from the shortest on, and how many of the box's wave vectors each stands for."""
    along_an_edge = range(-_LONGEST_SUMMED, _LONGEST_SUMMED + 1)
    squares = Counter(x * x + y * y + z * z for x, y, z in product(along_an_edge, repeat=3))
    shells = {square: count for square, count in sorted(squares.items()) if 0 < square <= _LONGEST_SUMMED**2}
    # In units of the longest wave's vector, each vector stands for a volume of 1. So does the zero that is left out.
    unit = 2 * math.pi / side
    summed_up_to = (3 * (sum(shells.values()) + 1) / (4 * math.pi)) ** (1 / 3)
    edges = np.arange(summed_up_to, _HIGHEST_WAVE / (radius * unit), _WAVE_STEP / (radius * unit))
    middles = (edges[1:] + edges[:-1]) / 2
    lengths = np.concatenate([np.sqrt(list(shells)), middles])
    return unit * lengths, np.concatenate([list(shells.values()), 4 * math.pi * middles**2 * np.diff(edges)])


def _ball(phases: np.ndarray) -> np.ndarray:
    """Return the Fourier transform of a point that lies anywhere in a ball. `phases` are q times its radius."""
    return np.asarray(3 * (np.sin(phases) - phases * np.cos(phases)) / phases**3)


def _sphere(phases: np.ndarray) -> np.ndarray:
    """Return the Fourier transform of a point that lies anywhere on a sphere. `phases` are q times its radius."""
    return np.sinc(phases / math.pi)


def _product_positions(count: int, separation: float) -> list[float]:
    """Return where Smoldyn puts so many products, along a line in a random direction through the place of the step."""
    return [0.0] * count if count < 2 else [separation / 2, -separation / 2, *[0.0] * (count - 2)]


def _transfer_matrices(
    network: ParticleNetwork, activity: Activity, waves: np.ndarray, encounters: Encounters
) -> np.ndarray:
    """Return the matrix M for each wave number, without diffusion. Column j has the effects of a wave in species j."""
    matrices = np.zeros((len(waves), len(network.species), len(network.species)))
    at_partner = _ball(waves * encounters.radius)
    halfway_to_partner = _ball(waves * encounters.radius / 2)
    for step, counts in zip(network.steps, activity.counts_while_firing, strict=True):
        positions = _product_positions(len(step.products), encounters.separation)
        for place, reactant in enumerate(step.reactants):
            rate = step.rate
            at_step = np.ones(len(waves))
            if step.is_bimolecular:
                partner = step.reactants[1 - place]
                rate *= counts[partner]
                at_step = halfway_to_partner
                matrices[:, partner, reactant] -= rate * at_partner
            matrices[:, reactant, reactant] -= rate
            for species, position in zip(step.products, positions, strict=True):
                matrices[:, species, reactant] += rate * at_step * _sphere(waves * position)
    return matrices


def _removed_pairs(network: ParticleNetwork, activity: Activity, waves: np.ndarray, radius: float) -> np.ndarray:
    """Return, for each wave number, the part of S that comes from the pairs of reactants, summed over a run."""
    firings_by_pair = np.zeros((len(network.species), len(network.species)))
    for step, firings in zip(network.steps, activity.firings, strict=True):
        for pair in permutations(step.reactants, 2):
            firings_by_pair[pair] += firings
    return _ball(waves * radius)[:, None, None] * firings_by_pair


def _made_pairs(network: ParticleNetwork, activity: Activity, waves: np.ndarray, separation: float) -> np.ndarray:
    """Return, for each wave number, the part of S that comes from the pairs of products, summed over a run."""
    sources = np.zeros((len(waves), len(network.species), len(network.species)))
    for step, firings in zip(network.steps, activity.firings, strict=True):
        placed = Counter(zip(step.products, _product_positions(len(step.products), separation), strict=True))
        for (first, here), (second, there) in product(placed, repeat=2):
            is_same = (first, here) == (second, there)
            pairs = placed[first, here] * (placed[second, there] - is_same)
            sources[:, first, second] += firings * pairs * _sphere(waves * (here - there))
    return sources
