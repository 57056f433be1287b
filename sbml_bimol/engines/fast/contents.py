"""This module infers which molecules each complex or token holds, from the stoichiometry of the reactions alone.

A species holds what went into it, since that is what the free amounts lack while it exists. What it decays to would be
no guide: a token that turns into a product has not taken that product from anywhere.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

Amounts = dict[int, float]  # An amount, or a change in it, for each of some species, by their indices.

# Sums of stoichiometries are rounded to this many decimals, so that equal changes compare equal and opposite ones
# cancel. It is far coarser than the rounding of a double, and far finer than any stoichiometry in use.
STOICHIOMETRY_DECIMALS = 9
_NEGLIGIBLE_AMOUNT = 10.0**-STOICHIOMETRY_DECIMALS  # A sum that is no larger than this has cancelled.


def weighted_sum(*terms: tuple[Mapping[int, float], float]) -> Amounts:
    """Return the sum of pairs of amounts and a factor, sorted by species and without the amounts that cancel."""
    total: Amounts = {}
    for amounts, factor in terms:
        for species, amount in amounts.items():
            total[species] = total.get(species, 0.0) + factor * amount
    return {
        species: round(amount, STOICHIOMETRY_DECIMALS)
        for species, amount in sorted(total.items())
        if abs(amount) > _NEGLIGIBLE_AMOUNT
    }


@dataclass(frozen=True)
class Step:
    """This class describes one direction of a reaction. *Holders* are the species whose contents are sought.

    Attributes:
        takes: The holders among its reactants.
        makes: The holders among its products, with their stoichiometries.
        change: The net change of every species, holders included.
    """

    takes: Collection[int]
    makes: Mapping[int, float]
    change: Mapping[int, float]


def infer_contents(steps: Sequence[Step], holders: Collection[int]) -> dict[int, Amounts]:
    """Return how much of each other species one molecule of each of the `holders` contains.

    A holder contains what the first step that forms it consumes, where a holder among the reactants counts as its own
    contents. Plain bindings are tried before steps that also release something. If such a step has to serve, what it
    releases is held in a negative amount. A holder that no step accounts for contains nothing.
    """
    holder_set = set(holders)

    def releases_something(step: Step) -> bool:
        return any(change > 0 for species, change in step.change.items() if species not in holder_set)

    contents: dict[int, Amounts] = {}
    pending = sorted(steps, key=releases_something)
    while pending:
        known_before = len(contents)
        postponed = []
        for step in pending:
            unknown = [holder for holder in step.makes if holder not in contents]
            if len(unknown) == 1 and all(holder in contents for holder in step.takes):
                formed = unknown[0]
                others = [(species, change) for species, change in step.change.items() if species != formed]
                contents[formed] = weighted_sum((change_of_totals(others, contents), -1 / step.makes[formed]))
            elif unknown:
                postponed.append(step)
        if len(contents) == known_before:
            break
        pending = postponed
    return contents | {holder: {} for holder in holders if holder not in contents}


def change_of_totals(change: Iterable[tuple[int, float]], contents: Mapping[int, Amounts]) -> Amounts:
    """Return a change of the state with each holder replaced by its `contents`, as if bound molecules were free."""
    return weighted_sum(*((contents.get(species, {species: 1.0}), step) for species, step in change))
