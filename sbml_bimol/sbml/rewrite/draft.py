"""A `Draft` is a copy of a model that is being rewritten, with the edits that several rewrites share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from sbml_bimol.network.expression import Expr, Symbol, symbols
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.annotation import NAMESPACE
from sbml_bimol.sbml.mathml import MathReader, to_node
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.network import local_id, local_parameters, read_network
from sbml_bimol.sbml.write.editor import Editor

FormulaRewrite = Callable[[Expr], Expr]


class Draft(Editor):
    """An `Editor` that can replace formulas, and add the species and reactions that stand in for other features.

    Attributes:
        renamed: The new id of each global parameter and reaction that was given one.
        built_in: The ids whose values were written as numbers somewhere, so that a later change of them is lost there.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._original = model
        self._species_ids = set(model.network.species)
        self.renamed: dict[str, str] = {}
        self.built_in: set[str] = set()

    def build_in(self, formula: Expr) -> float:
        """Return the value of a formula at time zero, and record that a number is going to stand for it."""
        for name in symbols(formula):
            if name not in self.built_in:
                self.built_in.add(name)
                if source := self.network.definitions.get(name) or self.network.initial_assignments.get(name):
                    self.build_in(source)
        return self.original_values.of(formula)

    def finished(self, *, has_new_origins: bool = False) -> Model:
        """Return the rewritten model. The draft must not be edited afterwards.

        The annotations are read only if the original has an `origin`, or if the draft `has_new_origins`.
        """
        network = read_network(self.document, marked=has_new_origins or NAMESPACE in self._original.text)
        return replace(self._original, document=self.document, network=network, values=InitialValues(network))

    def rewrite_formulas(
        self, rewrite: FormulaRewrite, *, conditions: FormulaRewrite | None = None, always: bool = False
    ) -> None:
        """Replace each formula of the model by what a function makes of it.

        The function sees a formula with the model's own functions written out. A formula that it leaves as it is keeps
        the form that its author gave it, unless `always` is set. Triggers and constraints can have a function of their
        own, `conditions`.
        """
        reader = MathReader(self.model)
        for reaction_id, reaction in self.reactions.items():
            law = reaction.getKineticLaw()
            scope = {each.getId(): Symbol(local_id(reaction_id, each.getId())) for each in local_parameters(law)}
            formula = reader.read(law, scope)
            if formula is not None and ((rewritten := rewrite(formula)) != formula or always):
                self.set_law(reaction_id, rewritten)
        for element in self._other_elements_with_formulas():
            formula = reader.read(element)
            if formula is None:
                continue
            is_condition = element.getElementName() in ("trigger", "constraint")
            rewritten = conditions(formula) if conditions and is_condition else rewrite(formula)
            if rewritten != formula or always:
                element.setMath(self.to_global_math(rewritten))

    def _other_elements_with_formulas(self) -> Iterator[Any]:
        """Yield the elements that can have a formula, except laws and function definitions. An absent one is None."""
        model = self.model
        yield from model.getListOfRules()
        yield from model.getListOfInitialAssignments()
        yield from model.getListOfConstraints()
        for event in model.getListOfEvents():
            yield from (event.getTrigger(), event.getDelay(), event.getPriority())
            yield from event.getListOfEventAssignments()
        for reaction in self.reactions.values():
            yield from (reference.getStoichiometryMath() for reference in references_of(reaction))

    def promote_local_parameters(self, reaction_id: str) -> None:
        """Move all local parameters of a reaction to the model."""
        for parameter in local_parameters(self.reactions[reaction_id].getKineticLaw()):
            self.promote(local_id(reaction_id, parameter.getId()))

    def set_law(self, reaction_id: str, law: Expr) -> None:
        """Give a reaction another law, and list the species that it reads.

        The reaction's local parameters become global, so that none can hide an id of the new law.
        """
        self.promote_local_parameters(reaction_id)
        self.reactions[reaction_id].getKineticLaw().setMath(self.to_global_math(law))
        self.list_modifiers(reaction_id, law)

    def list_modifiers(self, reaction_id: str, law: Expr) -> None:
        """Add a modifier to a reaction for each species that its law reads, and that it does not list yet."""
        reaction = self.reactions[reaction_id]
        listed = {reference.getSpecies() for reference in (*references_of(reaction), *reaction.getListOfModifiers())}
        for name in symbols(law):
            if name in self._species_ids and name not in listed:
                reaction.createModifier().setSpecies(name)

    def unlist(self, species: str, reactions: Iterable[Any] | None = None) -> None:
        """Make a species a modifier where it is a reactant or a product, in some libSBML reactions or in all.

        A reference that has an id, or is the last of its reaction, cannot go. It names a fixed species instead.
        """
        for reaction in self.reactions.values() if reactions is None else reactions:
            references = [reference for reference in references_of(reaction) if reference.getSpecies() == species]
            for reference in references:
                if reference.isSetId() or len(references_of(reaction)) == 1:
                    reference.setSpecies(self._fixed_stand_in)
                else:
                    reference.removeFromParentAndDelete()
            if references and reaction.getModifier(species) is None:
                reaction.createModifier().setSpecies(species)

    @cached_property
    def _fixed_stand_in(self) -> str:
        """The id of a new species that reactions can list, but that none reads or changes."""
        species = self.add_species(self.reserve_id("outside"), 1.0)
        species.setBoundaryCondition(True)
        return str(species.getId())

    def add_compartment(self) -> str:
        """Add a constant compartment of size 1, and return its id."""
        compartment = self.model.createCompartment()
        compartment.setId(self.reserve_id("compartment"))
        compartment.setSize(1)
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        if self.sbml_version > (2, 5) and self.model.isSetTimeUnits() and not self.model.isSetVolumeUnits():
            compartment.setUnits("litre")
        return str(compartment.getId())

    def add_species(self, name: str, amount: float, compartment: str | None = None) -> Any:
        """Add a species that formulas read as an amount, and return it. By default it is in the first compartment."""
        if not self.model.getNumCompartments():
            self.add_compartment()
        species = self.model.createSpecies()
        species.setId(name)
        species.setCompartment(compartment or self.model.getCompartment(0).getId())
        self._species_ids.add(name)
        species.setInitialAmount(amount)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        return species

    def add_reaction(self, reaction_id: str, *, reversible: bool) -> Any:
        """Add and return a reaction that lists no species yet, and whose law is still to be set."""
        reaction = self.model.createReaction()
        reaction.setId(reaction_id)
        reaction.setReversible(reversible)
        if self.sbml_version <= (3, 1):  # Later versions have no such attribute.
            reaction.setFast(False)
        reaction.createKineticLaw()
        self.reactions[reaction_id] = reaction
        return reaction

    def add_source(self, stem: str, species: str, rate: Expr) -> Any:
        """Add and return a reaction that only changes the amount of one species, at a rate that may be negative."""
        reaction = self.add_reaction(self.reserve_id(stem), reversible=True)
        add_reference(reaction.createProduct(), species, 1)
        self.set_law(reaction.getId(), rate)
        return reaction

    def add_assignment_rule(self, variable: str, formula: Expr) -> None:
        """Add an assignment rule, which Level 2 Version 1 needs to stand before the rules that read it."""
        rule = self.model.createAssignmentRule()
        rule.setVariable(variable)
        rule.setMath(to_node(formula))
        rules = self.model.getListOfRules()
        rules.insertAndOwn(0, rules.remove(rules.size() - 1))


def references_of(reaction: Any) -> list[Any]:
    """Return the reactants and then the products of a libSBML reaction."""
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def add_reference(reference: Any, species: str, stoichiometry: float) -> None:
    """Fill in a reactant or a product that has just been created."""
    reference.setSpecies(species)
    reference.setStoichiometry(stoichiometry)
    reference.setConstant(True)
