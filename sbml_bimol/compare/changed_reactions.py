"""The reactions in which two models differ, as equations and as listings for the reports."""

from sbml_bimol.network.listing import Listing, equation_of, listing_of
from sbml_bimol.sbml.read.document import Model


def changed_reactions(original: Model, converted: Model) -> tuple[dict[str, str], dict[str, str]]:
    """Return the reaction equations that only the original has, and those that only the converted model has, by id.

    An id whose equation changed is in both. Laws are not compared.
    """
    before = _equations(original)
    after = _equations(converted)
    removed = {name: equation for name, equation in before.items() if after.get(name) != equation}
    added = {name: equation for name, equation in after.items() if before.get(name) != equation}
    return removed, added


def _equations(model: Model) -> dict[str, str]:
    """Return the equation of each of a model's reactions, by id."""
    return {reaction.id: equation_of(model.values, reaction) for reaction in model.network.reactions.values()}


def listings_of_differences(original: Model, converted: Model) -> tuple[Listing, ...]:
    """Return two listings of the reactions that differ: first the original's, then the converted model's.

    Reactions are compared as written, so a changed value of a parameter or a species is no difference.
    """
    return _listing_of_differences(original, converted), _listing_of_differences(converted, original)


def _listing_of_differences(model: Model, counterpart: Model) -> Listing:
    """Return a listing of the reactions of `model` that its `counterpart` lacks, or has in another form.

    It shows only the first `MOST_LAWS` of them, and counts the rest.
    """
    counterparts = counterpart.network.reactions
    differing = [name for name, reaction in model.network.reactions.items() if counterparts.get(name) != reaction]
    return listing_of(model.values, differing)
