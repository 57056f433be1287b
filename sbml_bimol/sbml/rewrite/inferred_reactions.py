"""Replaces rate rules by the reactions that were inferred from them. A ruled parameter becomes a species."""

from collections.abc import Sequence
from functools import cached_property

from sbml_bimol.kinetics.restating.rule_terms import RuleReaction
from sbml_bimol.network.expression import Expr, Symbol, divide, factorise, substitute, symbols, times
from sbml_bimol.network.units import Unit, are_same, combine, molecules_in
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft, add_reference
from sbml_bimol.sbml.write.editor import DIMENSIONLESS, copy_metadata
from sbml_bimol.wording import format_list

# An inferred reaction has this id with its number. It has no prefix, since the ids of its steps are built from it.
_REACTION_STEM = "ode"


def replace_rate_rules(draft: Draft, variables: Sequence[str], reactions: Sequence[RuleReaction]) -> list[str]:
    """Put reactions in the place of the rate rules of some variables, and return the ids of those reactions.

    A variable that no reaction changes only loses its rule.
    """
    changed = list(dict.fromkeys(name for reaction in reactions for name in reaction.variables))
    listed = {name for reaction in reactions for name in reaction.reactants}
    writer = _RuleReplacer(draft)
    if changed:
        writer.declare_extent(changed[0])
    for name in variables:
        draft.model.removeRuleByVariable(name)
        if name in changed or name in listed:
            writer.make_reacting_species(name)
    reaction_ids = [writer.add_reaction(reaction, number) for number, reaction in enumerate(reactions, start=1)]
    writer.keep_units_in_formulas()
    new_species = {name for name in (*changed, *listed) if name in draft.network.parameters}
    for name, reaction in draft.network.reactions.items():
        if reaction.law and new_species.intersection(symbols(reaction.law)):
            draft.list_modifiers(name, reaction.law)
    return reaction_ids


class _RuleReplacer:
    """Makes the edits, and keeps the units consistent.

    A rule is in the units of its variable, whereas a law must be in units of extent. Where the two differ, a parameter
    of value 1 converts between them.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._network = network = draft.network
        self._extent = combine((network.rate_unit, 1), (network.time_unit, 1))
        self._converters: dict[Unit | None, Symbol] = {}
        self._counted_in_extent: dict[str, Symbol] = {}  # These new species come with the converter for their old unit.

    def _unit_of_amount(self, name: str) -> Unit | None:
        """Return the unit of a parameter, or of a species' amount."""
        return (self._network.species.get(name) or self._network.parameters[name]).unit

    def declare_extent(self, variable: str) -> None:
        """Give a unit of extent to a model of Level 3 that needed none so far, if it has a unit for this variable."""
        model = self._draft.model
        unit = self._unit_of_amount(variable)
        if model.getLevel() > 2 and not (model.isSetExtentUnits() or self._network.reactions) and unit is not None:
            self._extent = unit if molecules_in(unit) else DIMENSIONLESS
            model.setExtentUnits(self._draft.define_unit(self._extent))

    def _converter(self, unit: Unit | None) -> Symbol:
        """Return a parameter of value 1 that turns a unit into that of extent, adding it on first use."""
        if unit not in self._converters:
            self._converters[unit] = self._draft.add_parameter(
                self._draft.reserve_id("extent_per_unit"),
                role="unity",
                value=1.0,
                unit=combine((self._extent, 1), (unit, -1)),
            )
        return self._converters[unit]

    def make_reacting_species(self, name: str) -> None:
        """Make a ruled species or parameter a species that reactions can change, though none does so yet."""
        draft = self._draft
        if name in self._network.species:
            draft.unlist(name)
            draft.model.getSpecies(name).setBoundaryCondition(False)
        else:
            self._replace_parameter(name)
        annotation.set_origin(draft.model.getSpecies(name), annotation.RULE_VARIABLE)

    def _replace_parameter(self, name: str) -> None:
        """Put a species in the place of a parameter, whose amount is that parameter's value."""
        draft = self._draft
        species = draft.add_species(name, draft.original_values(name), self._unit_compartment)
        copy_metadata(draft.model.removeParameter(name), species)
        draft.exempt_from_conversion_factor(species)
        unit = self._unit_of_amount(name)
        if unit is not None and self._extent is not None:
            species.setSubstanceUnits(draft.define_unit(self._extent))
        if self._needs_converter(unit):
            self._counted_in_extent[name] = self._converter(unit)

    def _needs_converter(self, unit: Unit | None) -> bool:
        """Return whether an amount in this unit is not known to be in units of extent, where that matters.

        Without a unit, it matters only in the versions of SBML in which units that do not match are an error.
        """
        if unit is None:
            return self._draft.has_strict_units
        return self._extent is not None and not are_same(unit, self._extent)

    @cached_property
    def _unit_compartment(self) -> str:
        """The id of a constant compartment of size 1, in which a former parameter's concentration is its value too."""
        draft = self._draft
        for name, compartment in self._network.compartments.items():
            if compartment.size == 1 == draft.original_values(name) and name not in self._network.varying:
                return name
        return draft.add_compartment()

    def add_reaction(self, inferred: RuleReaction, number: int) -> str:
        """Add a reaction, and return its id."""
        draft = self._draft
        reaction = draft.add_reaction(draft.reserve_id(f"{_REACTION_STEM}{number}", prefix=""), reversible=False)
        reaction.setName(f"{reaction.getId()} (from the rate rule for {format_list(inferred.variables)})")
        annotation.set_origin(reaction, annotation.INFERRED)
        for name, count in inferred.reactants.items():
            add_reference(reaction.createReactant(), name, count)
        for name, count in inferred.products.items():
            add_reference(reaction.createProduct(), name, count)
        first = inferred.variables[0]
        unit = self._unit_made_by(inferred.law)
        if unit is None:
            unit = self._unit_of_amount(first)
        has_own_factor = first in self._network.species and self._network.species[first].conversion_factor
        needs_converter = self._needs_converter(unit) and not has_own_factor
        draft.set_law(reaction.getId(), times(self._converter(unit), inferred.law) if needs_converter else inferred.law)
        return str(reaction.getId())

    def _unit_made_by(self, law: Expr) -> Unit | None:
        """Return the unit of a law times that of time, or None unless it is a product of ids that all have units."""
        factors = [(self._draft.unit_of(factor), exponent) for factor, exponent in factorise(law).items()]
        return combine(*factors, (self._network.time_unit, 1))

    def keep_units_in_formulas(self) -> None:
        """Convert each former parameter that is now counted in extent, wherever a formula reads or sets it."""
        if not self._counted_in_extent:
            return
        draft = self._draft
        in_old_unit = {name: divide(Symbol(name), converter) for name, converter in self._counted_in_extent.items()}
        draft.rewrite_formulas(lambda formula: substitute(formula, in_old_unit))
        reader = MathReader(draft.model)
        for name, converter in self._counted_in_extent.items():
            assignments = [event.getEventAssignment(name) for event in draft.model.getListOfEvents()]
            for element in (draft.model.getInitialAssignmentBySymbol(name), *assignments):
                formula: Expr | None = reader.read(element)
                if formula is not None:
                    element.setMath(draft.to_global_math(times(converter, formula)))
