"""The new species and reactions of a conversion are made into SBML elements here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import Expr, Symbol, symbols
from sbml_bimol.network.listing import Constant, constant
from sbml_bimol.network.model import Counts, equation
from sbml_bimol.network.units import combine, unit_text
from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX, Editor
from sbml_bimol.sbml.write.laws import LawWriter
from sbml_bimol.sbml.write.references import SpeciesReferences

# Terms of the Systems Biology Ontology, under their names there.
_SBO_IRREVERSIBLE_MASS_ACTION = 41
_SBO_BIOCHEMICAL_REACTION = 176
_SBO_NON_COVALENT_BINDING = 177
_SBO_DISSOCIATION = 180
_SBO_CONVERSION = 182
_SBO_PHYSICAL_ENTITY = 236
_SBO_NON_COVALENT_COMPLEX = 253

_SBO_BY_SPECIES_ROLE = {"complex": _SBO_NON_COVALENT_COMPLEX, "token": _SBO_PHYSICAL_ENTITY}
# A step with any other role is a biochemical reaction.
_SBO_BY_STEP_ROLE = {
    "binding": _SBO_NON_COVALENT_BINDING,
    "collect": _SBO_NON_COVALENT_BINDING,
    "unbinding": _SBO_DISSOCIATION,
    "release": _SBO_DISSOCIATION,
    "drop": _SBO_CONVERSION,
    "lift": _SBO_CONVERSION,
    "draw": _SBO_CONVERSION,
}

# Reactions must have the attribute `fast` in this level and version of SBML alone.
_VERSION_THAT_REQUIRES_FAST = (3, 1)


@dataclass(frozen=True)
class Step:
    """A step is a reaction that the conversion wrote.

    Attributes:
        id: Its id in the result.
        role: binding, unbinding, last, or direct if it needs no chain. Between levels: drop or lift.
            For tokens: start, draw, collect, release or last.
        origins: The original reactions that it serves; "R:reverse" is the reverse of R, "R:2" its second term.
        reactants: The ids of its reactants and their stoichiometries, as the file lists them.
        products: The ids of its products and their stoichiometries.
        coefficient: Its rate coefficient at time zero, for a law in concentrations.
        falling: Whether a repeated reactant is spelled X*(X-1).
        unit: The unit of the coefficient. It is empty if the model declares none.
        constants: The original's parameters that the coefficient is made from.
        omitted_from_rate: The fixed species among the `reactants` by which the coefficient is not multiplied.
    """

    id: str
    role: str
    origins: list[str]
    reactants: dict[str, int]
    products: dict[str, int]
    coefficient: float
    falling: bool
    unit: str = ""
    constants: list[Constant] = field(default_factory=list)
    omitted_from_rate: list[str] = field(default_factory=list)

    @property
    def equation(self) -> str:
        """Return the step as people write it, such as `2 X + Y -> 3 X`."""
        return equation(self.reactants, self.products)


@dataclass(frozen=True, kw_only=True)
class StepDefinition:
    """The content to be written into one reaction element.

    Attributes:
        role: One of the roles that `Step` lists.
        channels: The channels of the original that the step serves. Only the steps of shared complexes have several.
        reactants: The reactants, without the fixed ones.
        products: The products. A lift or a start also gives its fixed reactants back, which are not among these.
        coefficient: The coefficient, for a law in concentrations.
        volume: The volume by which the law is multiplied.
        fixed_reactants: The fixed species that are listed as reactants too.
        modifiers: The species that are listed as modifiers, besides those that the coefficient reads.
        stated_range: The parts of the annotation that state the step's range, if it has one.
    """

    role: str
    channels: Sequence[Channel]
    reactants: Counts
    products: Counts
    coefficient: Expr
    volume: Expr
    fixed_reactants: Counts = field(default_factory=dict)
    modifiers: Sequence[str] = ()
    stated_range: Sequence[annotation.OriginChild] = ()


class StepWriter:
    """Adds species and reactions to the model. `written` lists the steps that it has filled in."""

    def __init__(self, editor: Editor, laws: LawWriter, references: SpeciesReferences, *, falling: bool | None) -> None:
        """`falling` says whether a repeated reactant is spelled X*(X-1). With None, each step follows its origin."""
        self.editor = editor
        self.laws = laws
        self.references = references
        self._falling = falling
        self.written: list[Step] = []

    def describe_molecules(self, counts: Counts) -> str:
        """Return some molecules as text, such as "2 ATP + kinase". Ids are used if two species have the same name."""
        counts_by_name = {self.laws.species[species].name or species: count for species, count in counts.items()}
        names_are_distinct = len(counts_by_name) == len(counts)
        return equation(counts_by_name if names_are_distinct else counts, {}, "")

    def add_species(self, stem: str, *, description: str, role: str, like: str, holds: Counts, level: int = 0) -> str:
        """Add a complex or a token that starts at zero, and return its id.

        It takes its compartment and units from the species `like`. Its annotation states the `role`, the molecules
        that it `holds`, and its `level`.
        """
        editor = self.editor
        template = self.laws.species[like]
        species_id = editor.reserve_id(stem)
        label = f"{species_id.removeprefix(NEW_ID_PREFIX)} ({description})"
        element = editor.model.createSpecies()
        element.setId(species_id)
        element.setName(label)
        element.setSBOTerm(_SBO_BY_SPECIES_ROLE[role])
        element.setCompartment(template.compartment)
        element.setInitialAmount(0.0)
        element.setHasOnlySubstanceUnits(template.is_amount)
        element.setBoundaryCondition(False)
        element.setConstant(False)
        unit = template.unit
        if template.conversion_factor:  # The new species is counted in firings, whatever its parts are counted in.
            unit = combine((unit, 1), (editor.unit_of(Symbol(template.conversion_factor)), -1))
        editor.exempt_from_conversion_factor(element)
        if unit is not None and (template.unit_declared or template.conversion_factor):
            element.setSubstanceUnits(editor.define_unit(unit))
        if template.size_unit and not template.is_amount:
            element.setSpatialSizeUnits(editor.define_unit(template.size_unit))
        annotation.set_origin(element, role, annotation.holds_children(holds), level=level)
        self.laws.species[species_id] = replace(template, id=species_id, name=label, unit=unit, conversion_factor=None)
        return species_id

    def add_empty_reaction(self, stem: str, label: str) -> Any:
        """Add a reaction that has only an id and the `label` as its name, and return the element for `fill`."""
        element = self.editor.model.createReaction()
        element.setId(self.editor.reserve_id(stem))
        element.setName(label)
        element.createKineticLaw()
        if self.editor.sbml_version == _VERSION_THAT_REQUIRES_FAST:
            element.setFast(False)
        self.editor.reactions[element.getId()] = element
        return element

    def fill(self, element: Any, step: StepDefinition) -> None:
        """Write a step's species, law and annotation into a reaction that lists no species, and record the step."""
        reactants = {**step.reactants, **step.fixed_reactants}
        products = dict(step.products)
        if step.role in ("lift", "start"):
            products.update(step.fixed_reactants)
        self._list_species(element, step, reactants, products)
        element.setReversible(False)
        if not element.isSetSBOTerm():
            element.setSBOTerm(_SBO_BY_STEP_ROLE.get(step.role, _SBO_BIOCHEMICAL_REACTION))

        law_reactants = dict(step.reactants)
        if step.fixed_reactants:
            law_reactants.update(self.laws.fixed_factors(step.channels[0]))
        falling = self._is_spelled_falling(step)
        law = self.laws.step_law(step.volume, step.coefficient, law_reactants, falling=falling)
        element.getKineticLaw().setMath(self.editor.to_global_math(law))
        element.getKineticLaw().setSBOTerm(_SBO_IRREVERSIBLE_MASS_ACTION)
        annotation.set_origin(element, step.role, [*map(annotation.from_child, step.channels), *step.stated_range])

        record = Step(
            id=element.getId(),
            role=step.role,
            origins=[channel.label for channel in step.channels],
            reactants=reactants,
            products=products,
            coefficient=evaluate(step.coefficient, self.editor.initial_value),
            falling=falling,
            unit=unit_text(self.laws.coefficient_unit(law_reactants, step.volume)),
            constants=self._original_constants(step),
            omitted_from_rate=[name for name in reactants if name not in law_reactants],
        )
        self.written.append(record)

    def _list_species(self, element: Any, step: StepDefinition, reactants: Counts, products: Counts) -> None:
        """Give a reaction these reactants and products, and the modifiers that the step needs."""
        origin_id = step.channels[0].reaction
        read_by_coefficient = [
            name
            for name in symbols(step.coefficient)
            if name in self.laws.species and name not in step.fixed_reactants and name not in step.products
        ]
        self.references.add(element, origin_id, "Reactant", reactants)
        self.references.add(element, origin_id, "Product", products)
        self.references.add(element, origin_id, "Modifier", dict.fromkeys([*step.modifiers, *read_by_coefficient], 1))

    def _is_spelled_falling(self, step: StepDefinition) -> bool:
        """Return whether a step repeats a reactant, and its law is to spell that as X*(X-1)."""
        if all(count <= 1 for count in step.reactants.values()):
            return False
        if self._falling is None:
            return any(channel.falling for channel in step.channels)
        return self._falling

    def _original_constants(self, step: StepDefinition) -> list[Constant]:
        """Return the original's parameters that a step's coefficient is made from.

        A binding, an unbinding and a drop have none.
        """
        if step.role in ("binding", "unbinding", "drop"):
            return []
        return [
            constant(self.editor.original_values, name)
            for name in symbols(step.channels[0].coefficient)
            if name in self.editor.network.parameters
        ]
