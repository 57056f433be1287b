"""Mass-action laws are built here, in the shape that COPASI recognises and with consistent units.

The *value* of a species is what its id means in a formula: an amount or a concentration, as the species declares.
A species is *fixed* if no reaction changes it, and otherwise *free*.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from sbml_bimol.network.channel import Channel
from sbml_bimol.network.expression import (
    ONE,
    Expr,
    Number,
    Symbol,
    call,
    divide,
    plus,
    product,
    substitute,
    symbols,
    times,
)
from sbml_bimol.network.model import Counts, Species
from sbml_bimol.network.units import Unit, combine
from sbml_bimol.sbml.mathml import to_node
from sbml_bimol.sbml.read.network import local_id, local_parameters
from sbml_bimol.sbml.write.editor import DIMENSIONLESS, Editor, is_local_id


class LawWriter:
    """Builds the kinetic laws of new steps, and respells those of existing reactions.

    A step's law is volume·coefficient·concentrations within one compartment, and coefficient·concentrations across
    several.

    Attributes:
        species: All species by id. Complexes and tokens are added as they are written.
    """

    def __init__(self, editor: Editor, kept_volumes: Collection[str]) -> None:
        """A compartment with a constant size of 1 is left out of new laws, unless its id is in `kept_volumes`."""
        network = editor.network
        self._editor = editor
        self._network = network
        self.species: dict[str, Species] = dict(network.species)
        self._fixed_species = network.species.keys() - network.free_species
        self._omitted_volumes = {
            Symbol(name)
            for name in network.compartments
            if name not in kept_volumes and name not in network.varying and editor.original_values(name) == 1
        }
        self._molecule_by_unit: dict[Unit, Symbol] = {}
        self._model_has_units = network.rate_unit is not None and any(
            parameter.unit for parameter in network.parameters.values()
        )

    def fixed_factors(self, channel: Channel) -> Counts:
        """Return the fixed reactants that move from a channel's coefficient into its step's law.

        They let COPASI see mass action there. Each is a factor of the coefficient. One whose rule reads a free species
        stays in the coefficient, where that species' bound molecules are counted too.
        """
        return {
            name: count
            for name, count in channel.fixed.items()
            if channel.factors.get(Symbol(name), 0) >= count and name not in self._dependents_of_free_species
        }

    @cached_property
    def _dependents_of_free_species(self) -> set[str]:
        """Return the free species, and the ids whose definitions read one, directly or not."""
        return self._network.dependents(self._network.free_species)

    def volume(self, species_id: str) -> Expr:
        """Return the id of a species' compartment as a formula, or 1 if there is no size to divide an amount by.

        It is 1 if the compartment is missing or has no dimensions. For a species in amounts, it is also 1 unless the
        compartment's initial size is positive and finite.
        """
        species = self.species[species_id]
        compartment = self._network.compartments.get(species.compartment)
        if compartment is None or compartment.dimensionless:
            return ONE
        has_size = (
            compartment.id in self._network.definitions
            or compartment.id in self._network.initial_assignments
            or compartment.size is not None
        )
        can_divide = has_size and 0 < self._editor.initial_value(compartment.id) < math.inf
        return Symbol(compartment.id) if can_divide or not species.is_amount else ONE

    def _written_volume(self, species_id: str) -> Expr:
        """Return a species' volume as it stands in new laws, which is 1 if it is left out of them."""
        volume = self.volume(species_id)
        return ONE if volume in self._omitted_volumes else volume

    def value_per_concentration(self, species_id: str) -> Expr:
        """Return what the value of a species is divided by to give its concentration."""
        return self._written_volume(species_id) if self.species[species_id].is_amount else ONE

    def amount_per_value(self, species_id: str) -> Expr:
        """Return what the value of a species is multiplied by to give its amount."""
        return ONE if self.species[species_id].is_amount else self.volume(species_id)

    def step_volume(self, participants: Iterable[str]) -> Expr:
        """Return the volume in the law of a step among these species, which is 1 unless they share a compartment."""
        species_by_compartment = {self.species[name].compartment: name for name in participants}
        if len(species_by_compartment) != 1:
            return ONE
        (species_id,) = species_by_compartment.values()
        return self._written_volume(species_id)

    def coefficient_unit(self, reactants: Mapping[str, int], volume: Expr) -> Unit | None:
        """Return the unit of the coefficient in a law with these reactants and this volume, or None if unknown."""
        powers = [(self._network.rate_unit, 1), (self._volume_unit(volume), -1)]
        for name, count in reactants.items():
            species = self.species[name]
            if species.is_amount:
                size_unit = self._volume_unit(self.value_per_concentration(name))
            else:
                size_unit = species.size_unit or self._volume_unit(self.volume(name))
            powers += [(species.unit, -count), (size_unit, count)]
        return combine(*powers)

    def _volume_unit(self, volume: Expr) -> Unit | None:
        """Return the unit of a volume, which is a compartment's id or the number 1."""
        return DIMENSIONLESS if volume == ONE else self._editor.unit_of(volume)

    def _value_minus_molecules(self, species_id: str, molecules: int) -> Expr:
        """Return the value of a species once some molecules have been taken away, as in X - 2."""
        if not molecules:
            return Symbol(species_id)
        unit = self.species[species_id].unit
        amount_per_value = self.amount_per_value(species_id)
        if unit is None or not self._model_has_units:
            return plus(Symbol(species_id), call("neg", divide(Number(molecules), amount_per_value)))
        # A bare number has no units, so a parameter for one molecule is subtracted as often as needed.
        minus_one_molecule = call("neg", divide(self._one_molecule(unit), amount_per_value))
        return plus(Symbol(species_id), *[minus_one_molecule] * molecules)

    def _one_molecule(self, unit: Unit) -> Symbol:
        """Return a parameter whose value is 1 in this unit, adding it on first use."""
        if unit not in self._molecule_by_unit:
            self._molecule_by_unit[unit] = self._editor.add_parameter(
                self._editor.reserve_id("molecule"), label="one molecule", role="molecule", value=1.0, unit=unit
            )
        return self._molecule_by_unit[unit]

    def coefficient_with_falling_fixed(self, channel: Channel) -> Expr:
        """Return a channel's coefficient with F*(F-1) in place of F*F for each repeated fixed reactant F.

        That is how COPASI's SSA reads such a reactant as long as it is listed.
        """
        other_factors = Counter(channel.factors)
        falling_factors = []
        for name, count in channel.fixed.items():
            if count > 1 and other_factors[Symbol(name)] >= count:
                other_factors[Symbol(name)] -= count
                falling_factors += [self._value_minus_molecules(name, taken) for taken in range(count)]
        return times(product(other_factors), *falling_factors) if falling_factors else channel.coefficient

    def _reactant_factors(self, species_id: str, count: int, *, falling: bool) -> list[Expr]:
        """Return a law's factors for `count` molecules of a species: X, X - 1, ... if `falling`, or else X, X, ...

        A fixed species always gives plain powers.
        """
        if falling and species_id not in self._fixed_species:
            return [self._value_minus_molecules(species_id, taken) for taken in range(count)]
        return [Symbol(species_id)] * count

    def step_law(self, volume: Expr, coefficient: Expr, reactants: Mapping[str, int], *, falling: bool) -> Expr:
        """Return the product of the volume, the coefficient and the concentrations of the reactants."""
        concentrations = [
            divide(value, self.value_per_concentration(name))
            for name, count in reactants.items()
            for value in self._reactant_factors(name, count, falling=falling)
        ]
        return times(volume, coefficient, *concentrations)

    def respell(self, channels: Sequence[Channel], *, falling: bool) -> None:
        """Write the law of one reaction again from its channels, with repeated reactants as X*(X-1) or as X*X.

        A species that the new law reads and the reaction does not list becomes a modifier.
        """
        terms = []
        for channel in channels:
            factors = [channel.coefficient]
            for name, count in channel.reactants.items():
                factors += self._reactant_factors(name, count, falling=falling)
            rate = times(*factors)
            terms.append(call("neg", rate) if channel.backward else rate)
        law = plus(*terms)
        reaction = self._editor.reactions[channels[0].reaction]
        self._replace_law(reaction, law)
        for name in symbols(law):
            if name in self.species and not _lists_species(reaction, name):
                reaction.createModifier().setSpecies(name)

    def _replace_law(self, reaction: Any, law: Expr) -> None:
        """Give a reaction a new law. Its local parameters stay local, unless they would hide a global id in the law."""
        kinetic_law = reaction.getKineticLaw()
        law_ids = symbols(law)
        staying_local = {}
        for parameter_id in [parameter.getId() for parameter in local_parameters(kinetic_law)]:
            qualified_id = local_id(reaction.getId(), parameter_id)
            if parameter_id in law_ids:
                self._editor.promote(qualified_id)
            else:
                staying_local[qualified_id] = parameter_id
        written_ids = {
            name: Symbol(staying_local.get(name) or self._editor.promote(name)) for name in law_ids if is_local_id(name)
        }
        kinetic_law.setMath(to_node(substitute(law, written_ids)))


def _lists_species(reaction: Any, species_id: str) -> bool:
    """Return whether a libSBML reaction has a species as a reactant, a product or a modifier."""
    return bool(reaction.getReactant(species_id) or reaction.getProduct(species_id) or reaction.getModifier(species_id))
