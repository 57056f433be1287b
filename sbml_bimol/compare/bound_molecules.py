"""The molecules that are held by a converted model's complexes and tokens, which are called holders here.

They are found from the reactions of the two files. No annotation is trusted, since a conversion may be made by hand.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sbml_bimol.compare.complements import find_complements
from sbml_bimol.engines.fast.contents import Step, infer_contents, weighted_sum
from sbml_bimol.network.model import Participant
from sbml_bimol.sbml.read.document import Model


class _Direction(NamedTuple):
    """One direction of a reaction, as the amounts of the species that it takes and makes."""

    reactants: dict[str, float]
    products: dict[str, float]


def total_amount_weights(original: Model, converted: Model) -> dict[str, dict[str, float]]:
    """Return the total amount of each species that holders contain, as the weights of a sum of amounts.

    The species itself has the weight 1, and each holder has the number of its molecules that it contains.
    """
    weights: dict[str, dict[str, float]] = {}
    for holder, contents in _contents_of_new_species(original, converted).items():
        for species, count in contents.items():
            # A negative count is something that was released when the holder formed, and so is not bound.
            if 0 < count < math.inf:
                weights.setdefault(species, {species: 1.0})[holder] = count
    return weights


def share_in_complexes(original: Model, converted: Model, mean_amounts: Mapping[str, float]) -> dict[str, float]:
    """Return the bound share of each species that is held, given the `mean_amounts` in the converted model.

    A species without a mean amount is left out. A negative mean, or a holder without one, counts as zero.
    """
    shares = {}
    for species, weights in total_amount_weights(original, converted).items():
        if species in mean_amounts:
            amounts = {name: count * max(mean_amounts.get(name, 0.0), 0.0) for name, count in weights.items()}
            free = amounts.pop(species)
            bound = sum(amounts.values())
            shares[species] = bound / (free + bound) if bound else 0.0
    return shares


def _contents_of_new_species(original: Model, converted: Model) -> dict[str, dict[str, float]]:
    """Return what one molecule of each complex or token of the converted model holds, by the ids of the species."""
    directions = _directions(converted)
    names = list(converted.network.species)
    index_of = {name: index for index, name in enumerate(names)}
    holders = _holders(original, converted, directions)

    def indexed(side: Mapping[str, float]) -> dict[int, float]:
        return {index_of[name]: amount for name, amount in side.items()}

    steps = [
        Step(
            takes=[index_of[name] for name in reactants if name in holders],
            makes=indexed({name: amount for name, amount in products.items() if name in holders}),
            change=weighted_sum((indexed(products), 1), (indexed(reactants), -1)),
        )
        for reactants, products in directions
    ]
    contents = infer_contents(steps, sorted(index_of[name] for name in holders))
    return {
        names[holder]: {names[species]: count for species, count in held.items()} for holder, held in contents.items()
    }


def _holders(original: Model, converted: Model, directions: list[_Direction]) -> set[str]:
    """Return the new species that are complexes or tokens: those that react, and start at zero or react on their own.

    That leaves out an enzyme that a conversion adds, which is itself held by its complexes, and a complement.
    """
    holders = set()
    for reactants, _ in directions:
        is_unimolecular = list(reactants.values()) == [1]
        for name in reactants:
            if name not in original.network.species and (is_unimolecular or converted.values.amount(name) == 0):
                holders.add(name)
    return holders - find_complements(original, converted).formulas.keys()


def _directions(model: Model) -> list[_Direction]:
    """Return the directions of a model's reactions, without the fixed species, of which no reaction takes anything.

    The reverse directions come last, since a reaction may be marked as reversible and yet never run backwards.
    """

    def amounts(side: tuple[Participant, ...]) -> dict[str, float]:
        scaled = {
            name: count * model.values.conversion_factor(name)
            for name, count in model.values.side(side).items()
            if name in model.network.free_species
        }
        return {name: amount for name, amount in scaled.items() if amount}

    forward, reverse = [], []
    for reaction in model.network.reactions.values():
        left = amounts(reaction.reactants)
        right = amounts(reaction.products)
        forward.append(_Direction(reactants=left, products=right))
        if reaction.reversible:
            reverse.append(_Direction(reactants=right, products=left))
    return forward + reverse
