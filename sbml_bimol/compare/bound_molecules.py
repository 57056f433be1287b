"""What two models' reactions say about each other. No annotation is trusted: a conversion may be made by hand."""

from collections import Counter
from collections.abc import Mapping

from sbml_bimol.network.listing import Listing, listing_of, written
from sbml_bimol.sbml.read.document import Model


def _holdings(original: Model, converted: Model) -> dict[str, Counter[str]]:
    """A new species holds whatever it falls apart into."""
    values = converted.values
    pieces: dict[str, dict[str, float]] = {}
    for reaction in converted.network.reactions.values():
        sides = values.side(reaction.reactants), values.side(reaction.products)
        for left, right in (sides, sides[::-1])[: 1 + reaction.reversible]:
            if list(left.values()) == [1] and (name := next(iter(left))) not in original.network.species:
                pieces.setdefault(name, right)
    held: dict[str, Counter[str]] = {}

    def open_up(name: str) -> Counter[str]:
        if name not in pieces:
            return Counter({name: 1})
        if name not in held:
            held[name] = Counter()
            parts = [(open_up(piece), count) for piece, count in pieces[name].items() if count in range(1000)]
            held[name] = sum((part for part, count in parts for _ in range(int(count))), Counter())
        return held[name]

    return {name: open_up(name) for name in pieces}


def totals(original: Model, converted: Model) -> dict[str, dict[str, float]]:
    """For each species that complexes hold, how many of it there are in itself and in each of them."""
    weights: dict[str, dict[str, float]] = {}
    for name, holds in _holdings(original, converted).items():
        for species, count in holds.items():
            weights.setdefault(species, {species: 1.0})[name] = count
    return weights


def share_in_complexes(original: Model, converted: Model, mean_amounts: Mapping[str, float]) -> dict[str, float]:
    shares = {}
    for species, weights in totals(original, converted).items():
        if species in mean_amounts:
            amounts = {name: count * max(mean_amounts.get(name, 0.0), 0.0) for name, count in weights.items()}
            free, bound = amounts.pop(species), sum(amounts.values())
            shares[species] = bound / (free + bound) if bound else 0.0
    return shares


def changed_reactions(original: Model, converted: Model) -> tuple[dict[str, str], dict[str, str]]:
    """The equations, by id, that stand in only one of the two models."""
    before, after = (
        {reaction.id: written(model.values, reaction) for reaction in model.network.reactions.values()}
        for model in (original, converted)
    )
    return (
        {name: text for name, text in before.items() if after.get(name) != text},
        {name: text for name, text in after.items() if before.get(name) != text},
    )


def differing_laws(original: Model, converted: Model) -> tuple[Listing, ...]:
    """Of each model, the reactions that the other does not have as they are."""
    pairs = (original, converted.network.reactions), (converted, original.network.reactions)
    return tuple(
        listing_of(model.values, (name for name, each in model.network.reactions.items() if others.get(name) != each))
        for model, others in pairs
    )
