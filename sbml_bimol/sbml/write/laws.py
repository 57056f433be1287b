"""Writing mass-action laws, in the shape that COPASI recognises and with consistent units."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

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
from sbml_bimol.sbml.write.editor import Editor


class Laws:
    """A step's law is volume·κ·concentrations within one compartment, and κ·concentrations across several."""

    def __init__(self, editor: Editor, named: Collection[str]) -> None:
        """`named` holds the ids in the laws that are replaced. A fixed size of 1 that is not among them is left out."""
        self._editor, self._network = editor, editor.network
        self.species: dict[str, Species] = dict(editor.network.species)  # The complexes join these.
        self._fixed = editor.network.species.keys() - editor.network.free_species
        self._needless = {
            Symbol(name)
            for name in editor.network.compartments
            if name not in named and name not in editor.network.varying and editor.values(name) == 1
        }
        self._molecules: dict[Unit, Symbol] = {}
        self._checks_units = editor.network.rate_unit is not None and any(
            parameter.unit for parameter in editor.network.parameters.values()
        )

    def fixed_in_law(self, channel: Channel) -> Counts:
        """The fixed reactants that are factors of the coefficient. In a step's law, they let COPASI see mass action.

        One whose rule reads a free species stays in the coefficient, which counts bound molecules too.
        """
        factors = (
            (name, count) for name, count in channel.fixed.items() if channel.factors.get(Symbol(name), 0) >= count
        )
        return {name: count for name, count in factors if name not in self._from_free_species}

    @cached_property
    def _from_free_species(self) -> set[str]:
        return self._network.dependents(self._network.free_species)

    def volume(self, name: str) -> Expr:
        """The size of a species' compartment, or 1 if it has none to divide an amount by."""
        species, network = self.species[name], self._network
        compartment = network.compartments.get(species.compartment)
        if compartment is None or compartment.dimensionless:
            return ONE
        assigned = compartment.id in network.definitions or compartment.id in network.initial_assignments
        sized = (assigned or compartment.size is not None) and 0 < self._editor.value(compartment.id) < math.inf
        return Symbol(compartment.id) if sized or not species.is_amount else ONE

    def value_per_concentration(self, name: str) -> Expr:
        return self._needed(self.volume(name)) if self.species[name].is_amount else ONE

    def _needed(self, volume: Expr) -> Expr:
        return ONE if volume in self._needless else volume

    def amount_per_value(self, name: str) -> Expr:
        return ONE if self.species[name].is_amount else self.volume(name)

    def step_volume(self, participants: Iterable[str]) -> Expr:
        one_each = {self.species[name].compartment: name for name in participants}
        return self._needed(self.volume(one_each.popitem()[1])) if len(one_each) == 1 else ONE

    def coefficient_unit(self, reactants: Mapping[str, int], volume: Expr) -> Unit | None:
        def unit(size: Expr) -> Unit | None:
            return () if size == ONE else self._editor.unit_of(size)

        powers = [(self._network.rate_unit, 1), (unit(volume), -1)]
        for name, count in reactants.items():
            species = self.species[name]
            size = (
                unit(self.value_per_concentration(name))
                if species.is_amount
                else species.size_unit or unit(self.volume(name))
            )
            powers += [(species.unit, -count), (size, count)]
        return combine(*powers)

    def _less(self, name: str, taken: int) -> Expr:
        """A species' value with some molecules taken away."""
        unit, per_value = self.species[name].unit, self.amount_per_value(name)
        if not taken:
            return Symbol(name)
        if unit is None or not self._checks_units:
            return plus(Symbol(name), call("neg", divide(Number(taken), per_value)))
        if unit not in self._molecules:  # A bare 1 has no units.
            new_id = self._editor.new_id("molecule")
            self._molecules[unit] = self._editor.parameter(new_id, "one molecule", "molecule", 1.0, unit)
        return plus(Symbol(name), *[call("neg", divide(self._molecules[unit], per_value))] * taken)

    def with_separate_fixed(self, channel: Channel) -> Expr:
        """The coefficient with F*(F-1) for a repeated fixed reactant, which is how COPASI's SSA reads a listed one."""
        factors, separate = Counter(channel.factors), []
        for name, count in channel.fixed.items():
            if count > 1 and factors[Symbol(name)] >= count:
                factors[Symbol(name)] -= count
                separate += [self._less(name, taken) for taken in range(count)]
        return times(product(factors), *separate) if separate else channel.coefficient

    def _factors(self, reactants: Mapping[str, int], falling: bool) -> list[tuple[str, Expr]]:
        molecules = [
            (name, i * (falling and name not in self._fixed)) for name, count in reactants.items() for i in range(count)
        ]
        return [(name, self._less(name, taken)) for name, taken in molecules]

    def step_law(self, volume: Expr, coefficient: Expr, reactants: Mapping[str, int], falling: bool) -> Expr:
        factors = self._factors(reactants, falling)
        return times(volume, coefficient, *(divide(value, self.value_per_concentration(s)) for s, value in factors))

    def respell(self, channels: Sequence[Channel], falling: bool) -> None:
        """Write a reaction's law again with the other spelling of its repeated reactants."""
        reaction = self._editor.reactions[channels[0].reaction]
        terms = []
        for channel in channels:
            rate = times(channel.coefficient, *(value for _, value in self._factors(channel.reactants, falling)))
            terms.append(call("neg", rate) if channel.backward else rate)
        law, element = plus(*terms), reaction.getKineticLaw()
        names = symbols(law)
        own = {local_id(reaction.getId(), p.getId()): p.getId() for p in local_parameters(element)}
        # A local parameter stays local, unless it would now hide a global id.
        staying = {name: own[name] for name in names if name in own and own[name] not in names}
        for name in own:
            if own[name] in names:
                self._editor.promote(name)
        final = {name: Symbol(staying.get(name) or self._editor.promote(name)) for name in names if "." in name}
        element.setMath(to_node(substitute(law, final)))
        for name in names:
            if name in self.species and not any(
                find(name) for find in (reaction.getReactant, reaction.getProduct, reaction.getModifier)
            ):
                reaction.createModifier().setSpecies(name)
