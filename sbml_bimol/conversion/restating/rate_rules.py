"""The choice of the rate rules that become reactions, and the reasons why the others stay."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sbml_bimol.conversion.restating.pilot import PilotSigns
from sbml_bimol.conversion.restating.stage import Stage
from sbml_bimol.kinetics.restating.rule_terms import RuleReaction, infer_reactions
from sbml_bimol.kinetics.survey import NOT_SELECTED
from sbml_bimol.network.expression import Symbol, symbols
from sbml_bimol.sbml.read.packages import package_that_changes_reactions
from sbml_bimol.sbml.rewrite.draft import Draft
from sbml_bimol.sbml.rewrite.inferred_reactions import replace_rate_rules


class RulesAsReactions(NamedTuple):
    """A stage in which some rate rules have become reactions, and those reactions by their ids."""

    stage: Stage
    reactions: dict[str, RuleReaction]


def reason_to_keep_rule(original: Stage, name: str, signs: PilotSigns) -> str | None:
    """Return why the variable of a rate rule cannot be a reacting species, whatever the rule is, or else None."""
    network = original.model.network
    species = network.species.get(name)
    followers = network.dependents([name])
    stoichiometries = {
        each.id for reaction in network.reactions.values() for each in reaction.reactants + reaction.products
    }
    if name in original.excluded:
        return NOT_SELECTED
    if package := package_that_changes_reactions(original.model.document):
        return f"the model uses the SBML package {package}, which changes what a reaction means"
    if name in network.compartments:
        return "it is a volume"
    if volumes := sorted(followers & network.compartments.keys()):
        return f"the volume {volumes[0]} follows it"
    if not network.declares(name) or followers & stoichiometries:
        return "it sets a stoichiometry"
    if species and not species.is_amount and species.compartment in network.varying:
        return "it is for a concentration in a volume that changes"
    if (
        original.model.values.molecules.are_declared
        and network.reactions
        and network.is_constant(network.rate_rules[name])
    ):
        return "it is a clock in a model of molecules, and would tick at random as a reaction"
    if followers & network.marks.steps.keys():
        return "a step of an earlier conversion reads it; convert the original"
    if not network.circular.isdisjoint(symbols(network.rate_rules[name])):
        return "the rules that it reads are circular"
    if not math.isfinite(original.model.values.amount(name) if species else original.model.values(name)):
        return "its variable has no initial value"
    if signs.goes_negative(Symbol(name)):
        return "its variable goes below zero, which no amount can"
    return None


def with_rules_as_reactions(original: Stage, variables: Sequence[str], signs: PilotSigns) -> RulesAsReactions:
    """Return the model with reactions in the place of the rate rules of some variables, or raise `RuleError`."""
    if not variables:
        return RulesAsReactions(original, {})
    values = original.model.values
    reactions = infer_reactions(values, variables, signs.sign_of)
    draft = Draft(original.model)
    reaction_ids = replace_rate_rules(draft, variables, reactions)
    return RulesAsReactions(original.after(draft), dict(zip(reaction_ids, reactions, strict=True)))


def rules_that_fail(
    original: Stage, restated: Stage, variables: Sequence[str], reactions: Mapping[str, RuleReaction]
) -> dict[str, str]:
    """Return why some rate rules are better left, now that it is known which reactions could not be converted.

    A rule fails if one of its own terms stays. Once none does, it fails if its variable is read by a law that could be
    converted as long as that variable was no species.
    """
    reasons: dict[str, str] = {}
    for reaction_id, reason in restated.staying.items():
        if reaction_id in reactions:
            own = reason.replace("its law", "the term")
            reasons |= dict.fromkeys(reactions[reaction_id].variables, f"one of its terms would stay, as {own}")
    if reasons:
        return reasons
    for reaction_id, reason in restated.staying.items():
        if reaction_id not in original.staying:
            read = [name for name in variables if reaction_id in original.model.network.dependents([name])]
            reasons |= dict.fromkeys(read, f"as a species it would make {reaction_id} stay, since {reason}")
    return reasons
