"""The complexes of a plan are written here, with the steps that form them, dissolve them and change their level.

The last step of each chain takes the place of the original reaction, and is written by `reactions`.

A *part* is one of the two things that bind, or the only one in a first-order start: a species id, or the index of a
complex. A *sensing* complex reads its reactants without taking them. A *drop* takes a complex one level further from 0,
and a *lift* takes it one level back.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Counts
from sbml_bimol.reduce.chains.plan import LastStep, Part, Plan, Structure
from sbml_bimol.sbml.write.coefficients import BindingConstants, CoefficientWriter
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX
from sbml_bimol.sbml.write.steps import StepDefinition, StepWriter

# The species ids of the complexes, by their index in the structure and then by level.
ComplexIds = Sequence[Sequence[str]]


def add_complex_species(steps: StepWriter, structure: Structure) -> ComplexIds:
    """Add a species for each level of each complex, and return their ids.

    A sensing complex holds no molecules, and so is written as a token.
    """
    complex_ids: list[list[str]] = []
    for index, complex_ in enumerate(structure.complexes):
        stem = f"Y{index + 1}"
        description = steps.describe_molecules(complex_.holds)
        if complex_.sensing:
            stem = f"{complex_.channels[0].stem}_{stem}"
            description = f"has met {description}"
        ids_by_level = [
            steps.add_species(
                f"{stem}_L{level}" if level else stem,
                description=description,
                role="token" if complex_.sensing else "complex",
                like=_species_id(complex_.parts[0], complex_ids),
                holds={} if complex_.sensing else complex_.holds,
                level=level,
            )
            for level in range(structure.levels[index])
        ]
        complex_ids.append(ids_by_level)
    return complex_ids


def _species_id(part: Part, complex_ids: ComplexIds, level: int = 0) -> str:
    """Return the id of a part, which is a species of the original or a complex at this level."""
    return complex_ids[part][level] if isinstance(part, int) else part


class ChainWriter:
    """Adds the bindings, unbindings, drops and lifts of a plan's chains.

    Creating it adds the coefficients of binding and unbinding to the model.

    Attributes:
        last_steps: The last step of each chain, by the label of the channel that the chain replaces.
    """

    def __init__(self, steps: StepWriter, coefficients: CoefficientWriter, plan: Plan, complex_ids: ComplexIds) -> None:
        self._steps = steps
        self._coefficients = coefficients
        self._plan = plan
        self._complexes = plan.structure.complexes
        self._complex_ids = complex_ids
        self._constants = [self._add_binding_constants(index) for index in range(len(self._complexes))]
        self.last_steps = {step.channel.label: step for step in plan.structure.last_steps}

    def species_counts(self, parts: Sequence[Part], level: int = 0) -> Counter[str]:
        """Return how often each species occurs among some parts, whose complexes are taken at this level."""
        return Counter(_species_id(part, self._complex_ids, level) for part in parts)

    def products_of(self, last_step: LastStep) -> Counts:
        """Return the products of a last step by their species ids."""
        return {_species_id(part, self._complex_ids): count for part, count in last_step.products.items()}

    def binding_constants(self, last_step: LastStep) -> list[BindingConstants]:
        """Return the coefficients of each binding that leads to a last step."""
        return [self._constants[index] for index in last_step.bindings]

    def add_binding_steps(self) -> None:
        """Add the steps by which all complexes form and fall apart."""
        for index, ids_by_level in enumerate(self._complex_ids):
            for level in range(len(ids_by_level)):
                self._add_steps_of_complex(index, level)

    def add_lifts(self, last_step: LastStep, written_step: StepDefinition) -> None:
        """Add a copy of a last step for each level but 0, where it only lifts its complex one level towards 0.

        `written_step` is the last step as it was written at level 0.
        """
        channel = written_step.channels[0]
        level_count = len(self._complex_ids[last_step.bindings[0]])
        for level in range(1, level_count):
            element = self._steps.add_empty_reaction(
                f"lift_{channel.stem}_L{level}", label=f"{channel.label} (lift from level {level})"
            )
            lift = replace(
                written_step,
                role="lift",
                reactants=self.species_counts(last_step.parts, level),
                products=self.species_counts(last_step.parts, level - 1),
                modifiers=(),
                stated_range=(),
            )
            self._steps.fill(element, lift)

    def _binding_volume(self, index: int) -> Expr:
        """Return the volume in the laws by which a complex forms and falls apart."""
        return self._steps.laws.step_volume(self.species_counts([*self._complexes[index].parts, index]))

    def _add_binding_constants(self, index: int) -> BindingConstants:
        """Add the coefficients with which a complex forms and falls apart. All its levels share them."""
        complex_id = self._complex_ids[index][0]
        stem = complex_id.removeprefix(NEW_ID_PREFIX)
        parts = self.species_counts(self._complexes[index].parts)
        volume = self._binding_volume(index)
        add_coefficient = self._coefficients.add_for_concentrations
        return BindingConstants(
            kon=add_coefficient(f"kon_{stem}", self._plan.binding[index], parts, volume),
            koff=add_coefficient(f"koff_{stem}", self._plan.unbinding[index], {complex_id: 1}, volume),
        )

    def _add_steps_of_complex(self, index: int, level: int) -> None:
        """Add the steps by which one level of a complex forms and falls apart.

        The first complex of a chain forms at level 0, drops from level to level, and falls apart at the deepest.
        Any other forms and falls apart within each level.
        """
        complex_ = self._complexes[index]
        ids_by_level = self._complex_ids[index]
        complex_id = ids_by_level[level]
        stem = complex_id.removeprefix(NEW_ID_PREFIX)
        name = self._steps.laws.species[complex_id].name
        parts = self.species_counts(complex_.parts, level)
        # A sensing complex gives the original's species back as it forms, and so does not release them later.
        only_sensed = Counter(part for part in complex_.parts if complex_.sensing and isinstance(part, str))

        def add_step(role: str, step_stem: str, label: str, reactants: Counts, products: Counts) -> None:
            constants = self._constants[index]
            step = StepDefinition(
                role=role,
                channels=complex_.channels,
                reactants=reactants,
                products=products,
                coefficient=constants.kon if role == "binding" else constants.koff,
                volume=self._binding_volume(index),
            )
            self._steps.fill(self._steps.add_empty_reaction(step_stem, label), step)

        if level == 0 or not complex_.is_first:
            add_step("binding", f"bind_{stem}", f"formation of {name}", parts, {complex_id: 1, **only_sensed})
        if complex_.is_first and level + 1 < len(ids_by_level):
            add_step("drop", f"drop_{stem}", f"drop of {name}", {complex_id: 1}, {ids_by_level[level + 1]: 1})
        else:
            add_step("unbinding", f"unbind_{stem}", f"dissociation of {name}", {complex_id: 1}, parts - only_sensed)
