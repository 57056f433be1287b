"""Rewrites that leave each stoichiometry a plain number, and each reaction with the changes that it really makes."""

from collections.abc import Sequence
from typing import Any

from sbml_bimol.network.expression import ONE, Expr, Symbol, call, symbols, times
from sbml_bimol.network.model import Network, Participant
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.draft import Draft, add_reference, references_of
from sbml_bimol.sbml.write.editor import copy_metadata


def step_of(network: Network, participant: Participant) -> Expr:
    """Return by how much one firing changes the amount of a participant: its stoichiometry times its factor."""
    factor = network.species[participant.species].conversion_factor
    return times(participant.stoichiometry, Symbol(factor) if factor else ONE)


def is_regular(values: InitialValues, participant: Participant, *, must_be_whole: bool) -> bool:
    """Tell whether the step of a participant is fixed and not negative, and, if that is asked for, a whole number."""
    step = step_of(values.network, participant)
    number = values.of(step)
    return values.network.is_constant(step) and number >= 0 and (is_whole(number) or not must_be_whole)


def with_spelled_out_stoichiometry(model: Model) -> list[str]:
    """Return the reactions that give a stoichiometry as `stoichiometryMath`, even if that is only a number."""
    return [
        reaction.getId()
        for reaction in model.document.getModel().getListOfReactions()
        if any(each.isSetStoichiometryMath() or each.getDenominator() != 1 for each in references_of(reaction))
    ]


def write_steps_as_numbers(draft: Draft, _: Sequence[str], *, must_be_whole: bool) -> None:
    """Make each stoichiometry a number that includes its conversion factor, and remove the conversion factors.

    A step that is not regular is taken out of its reaction. A new reaction then changes that species alone, at the
    rate of the old one times the step.
    """
    network, values = draft.network, draft.original_values
    ids_in_use = {name for formula in network.formulas() for name in symbols(formula)}
    ids_in_use |= {*network.assignment_rules, *network.rate_rules, *network.initial_assignments, *network.event_targets}
    for reaction in network.reactions.values():
        element = draft.reactions[reaction.id]
        signs = [-1] * len(reaction.reactants) + [1] * len(reaction.products)
        participants = reaction.reactants + reaction.products
        for reference, participant, sign in zip(references_of(element), participants, signs, strict=True):
            if reference.getId() in ids_in_use:
                _as_parameter(draft, reference)
            step = step_of(network, participant)
            is_kept = is_regular(values, participant, must_be_whole=must_be_whole)
            if is_kept and (number := draft.build_in(step)):
                reference.unsetStoichiometryMath()
                reference.setDenominator(1)
                reference.setStoichiometry(round(number) if is_whole(number) else number)
                reference.setConstant(True)
                continue
            reference.removeFromParentAndDelete()
            if element.getModifier(participant.species) is None:
                element.createModifier().setSpecies(participant.species)
            if not is_kept and reaction.law and participant.species in network.free_species:
                rate = times(step, reaction.law)
                stem = f"{reaction.id}_{participant.species}"
                draft.add_source(stem, participant.species, rate if sign > 0 else call("neg", rate))
    draft.model.unsetConversionFactor()
    for species in draft.model.getListOfSpecies():
        species.unsetConversionFactor()


def _as_parameter(draft: Draft, reference: Any) -> None:
    """Give the id of a stoichiometry to a new parameter, so that the formulas and rules that name it stay valid."""
    name = reference.getId()
    parameter = draft.model.createParameter()
    parameter.setId(name)
    parameter.setConstant(reference.getConstant())
    if reference.isSetStoichiometry():
        parameter.setValue(reference.getStoichiometry())
    copy_metadata(reference, parameter)
    reference.unsetIdAttribute()
    reference.unsetMetaId()
    reference.unsetAnnotation()


def give_back_fixed_species(draft: Draft, _: Sequence[str]) -> None:
    """Make each reaction produce exactly as much of each fixed species as it consumes.

    The species then stays fixed in a tool that does not know that it is.
    """
    network = draft.network
    for reaction in network.reactions.values():
        element = draft.reactions[reaction.id]
        consumed, produced = (
            {
                name: count
                for name, count in draft.original_values.side(side).items()
                if name not in network.free_species
            }
            for side in (reaction.reactants, reaction.products)
        )
        if consumed == produced:
            continue
        for product in list(element.getListOfProducts()):
            if product.getSpecies() not in network.free_species:
                product.removeFromParentAndDelete()
        for name, count in consumed.items():
            add_reference(element.createProduct(), name, count)
        for name in produced:
            if name not in consumed and element.getModifier(name) is None:
                element.createModifier().setSpecies(name)


def remove_empty_reactions(draft: Draft, reaction_ids: Sequence[str]) -> None:
    """Remove some reactions that have neither reactants nor products. No formula may read their rates any more."""
    for name in reaction_ids:
        draft.model.removeReaction(name)
