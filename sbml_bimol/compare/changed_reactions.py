"""The reactions in which two models differ, as equations and as listings for the reports."""

from dataclasses import replace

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
    """Return two listings of the reactions and rate rules that differ: the original's, then the converted model's.

    They are compared as written, so a changed value of a parameter or a species is no difference.
    """
    new_species = {name for name in converted.network.species if not original.network.declares(name)}
    intermediates = frozenset(new_species - converted.network.marks.complements)
    after = replace(_listing_of_differences(converted, original), intermediates=intermediates)
    return _listing_of_differences(original, converted), after


def _listing_of_differences(model: Model, counterpart: Model) -> Listing:
    """Return a listing of the reactions and rules of `model` that its `counterpart` lacks, or has in another form."""
    own, other = model.network, counterpart.network
    reactions = [name for name, reaction in own.reactions.items() if other.reactions.get(name) != reaction]
    rules = [name for name, rule in own.rate_rules.items() if other.rate_rules.get(name) != rule]
    return listing_of(model.values, reactions + rules)
