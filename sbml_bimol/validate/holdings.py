"""What two models' reactions say about each other. No annotation is trusted: a conversion may be made by hand."""

from collections import Counter
from collections.abc import Mapping

from sbml_bimol.sbml.document import Model
from sbml_bimol.sbml.survey import written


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


def share_in_complexes(original: Model, converted: Model, mean_amounts: Mapping[str, float]) -> dict[str, float]:
    bound: dict[str, float] = {}
    for name, holds in _holdings(original, converted).items():
        for species, count in holds.items():
            bound[species] = bound.get(species, 0.0) + count * max(mean_amounts.get(name, 0.0), 0.0)
    totals = {species: held + mean_amounts[species] for species, held in bound.items() if species in mean_amounts}
    return {species: bound[species] / total if total > 0 else 0.0 for species, total in totals.items()}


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
