"""This module computes the values that a model's ids have at time zero."""

import math
from collections.abc import Mapping
from functools import cached_property

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.expression import Call, Expr, Number, Symbol
from sbml_bimol.network.model import Network, Participant, Reaction, Species
from sbml_bimol.network.molecule_evidence import MoleculeEvidence
from sbml_bimol.network.units import molecules_in
from sbml_bimol.numerics import ROUNDING

# An amount between this and a half is too large for a rounding error, and too small for a rounded molecule.
_LEAST_FRACTION = 1e-3


def is_whole(value: float) -> bool:
    """Return whether a number is whole, but for the rounding left by a concentration times a volume.

    The test is relative, so a trace amount does not pass for zero.
    """
    return math.isfinite(value) and abs(value - round(value)) <= ROUNDING * abs(value)


class InitialValues:
    """The values of a model's ids at time zero, as formulas read them. Call it with an id to get one.

    Values are computed on demand, and one that the model leaves open is NaN. `overrides` replace the model's own.
    """

    def __init__(self, network: Network, overrides: Mapping[str, float] | None = None) -> None:
        self.network = network
        self._known = dict(overrides or {})

    def __call__(self, name: str) -> float:
        if name not in self._known:
            self._known[name] = math.nan  # This ends a cycle of rules.
            self._known[name] = self._compute(name)
        return self._known[name]

    def _compute(self, name: str) -> float:
        """Return the value of an id from its rule or initial assignment, or else from its declaration.

        A compartment without a size has the value 1.
        """
        network = self.network
        if name in network.definitions:
            return self.of(network.definitions[name])
        if name in network.initial_assignments:
            return self.of(self._with_initial_rates(network.initial_assignments[name]))
        if name in network.compartments:
            size = network.compartments[name].size
            return 1.0 if size is None else size
        if name in network.species:
            return self._declared_value(network.species[name])
        parameter = network.parameters.get(name)
        return math.nan if parameter is None or parameter.value is None else parameter.value

    def _declared_value(self, species: Species) -> float:
        """Return a species' declared amount or concentration, converted to whichever its id means in formulas.

        A free species that declares neither is 0. Any other value that is left open is NaN.
        """
        volume = self(species.compartment)
        if species.initial_concentration is not None:
            return species.initial_concentration * (volume if species.is_amount else 1.0)
        if species.initial_amount is not None and (species.is_amount or volume):
            return species.initial_amount / (1.0 if species.is_amount else volume)
        if species.initial_amount is None and species.id in self.network.free_species:
            return 0.0  # Simulators take it so, and Antimony's users rely on that.
        return math.nan

    def _with_initial_rates(self, expr: Expr) -> Expr:
        """Return a formula with each `rateOf` an id replaced by its value at time zero."""
        if not isinstance(expr, Call):
            return expr
        if expr.op == "rateOf" and len(expr.args) == 1 and isinstance(expr.args[0], Symbol):
            return Number(self._initial_rate(expr.args[0].id))
        return Call(expr.op, tuple([self._with_initial_rates(arg) for arg in expr.args]))

    def _initial_rate(self, name: str) -> float:
        """Return the rate at which an id changes at time zero, or NaN if that would take the derivative of a rule."""
        network = self.network
        if name in network.rate_rules:
            return self.of(network.rate_rules[name])
        if name not in network.varying:
            return 0.0
        if name in network.definitions or name in network.algebraic_unknowns:
            return math.nan
        species = network.species.get(name)
        if species is None:
            return 0.0  # Only events change it.
        production = self._initial_production(name) if name in network.free_species else 0.0
        if species.is_amount:
            return production
        volume = self(species.compartment)
        dilution = self(name) * self._initial_rate(species.compartment)
        return (production - dilution) / volume if volume else math.nan

    def _initial_production(self, species: str) -> float:
        """Return the net rate at which reactions change the amount of a species at time zero.

        It is NaN if a fast reaction changes the species.
        """
        total = 0.0
        for reaction in self.network.reactions.values():
            step = self.side(reaction.products).get(species, 0.0) - self.side(reaction.reactants).get(species, 0.0)
            if step:
                total += math.nan if reaction.fast else step * self(reaction.id)
        return total * self.conversion_factor(species)

    def of(self, expr: Expr) -> float:
        """Return the value of a formula at time zero."""
        return evaluate(expr, self)

    def amount_per_value(self, species: str) -> float:
        """Return the factor from what a species' id means in formulas to its amount: its volume, or 1."""
        declared = self.network.species[species]
        return 1.0 if declared.is_amount else self(declared.compartment)

    def amount(self, species: str) -> float:
        """Return the initial amount of a species, in the model's units."""
        return self(species) * self.amount_per_value(species)

    def conversion_factor(self, species: str) -> float:
        """Return the factor by which SBML multiplies every change that a reaction makes to a species."""
        factor = self.network.species[species].conversion_factor
        return self(factor) if factor else 1.0

    def side(self, participants: tuple[Participant, ...]) -> dict[str, float]:
        """Return the stoichiometries of one side of a reaction, with repeated species added up and zeros left out."""
        counts: dict[str, float] = {}
        for participant in participants:
            counts[participant.species] = counts.get(participant.species, 0.0) + self.of(participant.stoichiometry)
        return {species: count for species, count in counts.items() if count != 0}

    def net_stoichiometry(self, reaction: Reaction) -> dict[str, float]:
        """Return how many more molecules of each listed species a reaction makes than it takes, which may be none."""
        taken, made = self.side(reaction.reactants), self.side(reaction.products)
        return {name: made.get(name, 0.0) - taken.get(name, 0.0) for name in taken | made}

    def net_change(self, reaction: Reaction) -> dict[str, float]:
        """Return how one firing changes each free species that a reaction lists, with its conversion factor."""
        return {
            name: count * self.conversion_factor(name)
            for name, count in self.net_stoichiometry(reaction).items()
            if name in self.network.free_species
        }

    @cached_property
    def molecules(self) -> MoleculeEvidence:
        """How strongly the file suggests that the amounts are numbers of molecules.

        Reactions that were inferred from an ODE have no noise of their own, whatever their amounts are.
        """
        evidence = self._evidence_of_units_and_amounts()
        return min(evidence, MoleculeEvidence.POSSIBLE) if self.network.marks.rule_variables else evidence

    def _evidence_of_units_and_amounts(self) -> MoleculeEvidence:
        """Return how strongly the units and the initial amounts suggest that the amounts are numbers of molecules."""
        species = [self.network.species[name] for name in self.network.free_species]
        amounts = [amount for name in self.network.free_species if (amount := self.amount(name))]
        whole = sum(map(is_whole, amounts))
        units = {molecules_in(one.unit) for one in species if one.unit_declared}
        if units <= {1.0} and all(one.unit_declared for one in species):
            # Tools write `item` or `dimensionless` where no unit was chosen, and the amounts can give that away.
            has_fractions = any(_LEAST_FRACTION < amount < 1 / 2 for amount in amounts)
            is_doubtful = has_fractions or all(one.unit == () for one in species)
            is_mostly_broken = 2 * whole < len(amounts)
            return MoleculeEvidence.NONE if is_doubtful and is_mostly_broken else MoleculeEvidence.DECLARED
        if whole < len(amounts):
            return MoleculeEvidence.NONE
        # Zero is whole in any unit, so if all start at zero, a small volume gives concentrations away.
        are_concentrations = not amounts and any(self.amount_per_value(one.id) < 1 for one in species)
        return MoleculeEvidence.POSSIBLE if units - {1.0} or are_concentrations else MoleculeEvidence.LIKELY
