"""Adds complements to a model as species that its reactions change, and that its events keep true."""

from collections.abc import Mapping
from typing import Any

from sbml_bimol.kinetics.restating.complements import Complement
from sbml_bimol.network.expression import TIME, ZERO, Expr, Symbol, call, replace_symbols, substitute, symbols
from sbml_bimol.network.model import Network
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.rewrite.draft import Draft, add_reference

# Earlier versions of SBML have no initial assignments.
_FIRST_VERSION_WITH_INITIAL_ASSIGNMENTS = (2, 2)


def add_complements(draft: Draft, complements: Mapping[str, Complement], laws: Mapping[str, Expr]) -> None:
    """Add some complements under their ids, and give some reactions the new `laws` that read them.

    An id that the model has already is that of a species whose assignment rule defines the complement.
    """
    for name, complement in complements.items():
        _declare(draft, name, complement)
        for reaction in draft.network.reactions.values():
            _set_change(draft, reaction.id, name, round(complement.change_by(reaction, draft.original_values)))
        _assign_in_events(draft, name, complement)
    for reaction_id, law in laws.items():
        draft.set_law(reaction_id, law)


def _declare(draft: Draft, name: str, complement: Complement) -> None:
    """Make a complement a reacting species that starts at the value of its formula."""
    model = draft.model
    like = model.getSpecies(complement.like)
    if name in draft.network.species:
        species = model.getSpecies(name)
        model.removeRuleByVariable(name)
    else:
        species = draft.add_species(name, 0.0, like.getCompartment())
        species.setHasOnlySubstanceUnits(like.getHasOnlySubstanceUnits())
        for attribute in ("SubstanceUnits", "SpatialSizeUnits", "ConversionFactor"):
            if getattr(like, f"isSet{attribute}")():
                getattr(species, f"set{attribute}")(getattr(like, f"get{attribute}")())
    species.setBoundaryCondition(False)
    annotation.set_origin(species, annotation.COMPLEMENT)
    if draft.sbml_version < _FIRST_VERSION_WITH_INITIAL_ASSIGNMENTS:
        value = draft.build_in(complement.formula)
    else:
        value = draft.original_values.of(complement.formula)
        assignment = model.createInitialAssignment()
        assignment.setSymbol(name)
        assignment.setMath(draft.to_global_math(complement.formula))
    is_amount = draft.network.species[complement.like].is_amount
    (species.setInitialAmount if is_amount else species.setInitialConcentration)(value)


def _set_change(draft: Draft, reaction_id: str, name: str, change: int) -> None:
    """List a complement in a reaction so that one firing changes it by so many molecules."""
    if draft.original_values.net_stoichiometry(draft.network.reactions[reaction_id]).get(name, 0) == change:
        return
    element = draft.reactions[reaction_id]
    draft.unlist(name, [element])
    if change:
        element.removeModifier(name)
        add_reference(element.createProduct() if change > 0 else element.createReactant(), name, abs(change))


def _assign_in_events(draft: Draft, name: str, complement: Complement) -> None:
    """Have each event that sets a part of a complement set the complement too."""
    formula = with_event_targets_in_view(complement.formula, draft.network)
    for event, element in zip(draft.network.events, draft.model.getListOfEvents(), strict=True):
        assigned = dict(event.assignments)
        if assigned.keys() & set(symbols(formula)):
            _assign_in(draft, element, name, substitute(formula, assigned))


def _assign_in(draft: Draft, event: Any, name: str, formula: Expr) -> None:
    """Have a libSBML event set an id to a formula."""
    assignment = event.createEventAssignment()
    assignment.setVariable(name)
    assignment.setMath(draft.to_global_math(formula))


def recompute_at_start(draft: Draft, formulas: Mapping[str, Expr]) -> None:
    """Add an event that sets some complements to their `formulas` as soon as a run has begun.

    Tellurium does not compute initial assignments again after SED-ML has changed a parameter.
    """
    event = draft.model.createEvent()
    event.setId(draft.reserve_id("start_complements"))
    trigger = event.createTrigger()
    trigger.setMath(draft.to_global_math(call("gt", TIME, ZERO)))
    if draft.sbml_version >= (2, 4):
        event.setUseValuesFromTriggerTime(True)
    if draft.model.getLevel() > 2:
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
    for name, formula in formulas.items():
        _assign_in(draft, event, name, formula)


def with_event_targets_in_view(formula: Expr, network: Network) -> Expr:
    """Return a formula with the rules written out whose values can change, so that it names what events set."""

    def written_out(symbol: Symbol) -> Expr:
        if symbol.id in network.definitions and symbol.id in network.varying:
            return replace_symbols(network.definitions[symbol.id], written_out)
        return symbol

    return replace_symbols(formula, written_out)
