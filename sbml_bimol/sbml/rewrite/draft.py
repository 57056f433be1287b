"""A `Draft` is a copy of a model that is being rewritten, with the edits that several rewrites share."""

from collections.abc import Callable, Iterator
from dataclasses import replace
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

    def finished(self) -> Model:
        """Return the rewritten model. The draft must not be edited afterwards."""
        network = read_network(self.document, marked=NAMESPACE in self._original.text)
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
        reaction = self.reactions[reaction_id]
        reaction.getKineticLaw().setMath(self.to_global_math(law))
        listed = {reference.getSpecies() for reference in (*references_of(reaction), *reaction.getListOfModifiers())}
        for name in symbols(law):
            if name in self.network.species and name not in listed:
                reaction.createModifier().setSpecies(name)

    def add_species(self, name: str, amount: float) -> Any:
        """Add a species that formulas read as an amount, and return it. It goes into the first compartment."""
        if not self.model.getNumCompartments():
            compartment = self.model.createCompartment()
            compartment.setId(self.reserve_id("compartment"))
            compartment.setSize(1)
            compartment.setConstant(True)
        species = self.model.createSpecies()
        species.setId(name)
        species.setCompartment(self.model.getCompartment(0).getId())
        species.setInitialAmount(amount)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        return species

    def add_source(self, stem: str, species: str, rate: Expr) -> Any:
        """Add and return a reaction that only changes the amount of one species, at a rate that may be negative."""
        reaction = self.model.createReaction()
        reaction.setId(self.reserve_id(stem))
        reaction.setReversible(True)
        if self.sbml_version <= (3, 1):  # Later versions have no such attribute.
            reaction.setFast(False)
        add_reference(reaction.createProduct(), species, 1)
        reaction.createKineticLaw()
        self.reactions[reaction.getId()] = reaction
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
