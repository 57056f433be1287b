"""The numbers that a model's ids have at time zero."""

import math
from collections.abc import Mapping
from functools import cached_property

from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.expression import Expr
from sbml_bimol.network.model import Network, Participant
from sbml_bimol.network.units import molecules_in


def is_whole(value: float) -> bool:
    """Whole, but for the rounding left by a concentration times a volume. A trace is not zero."""
    return math.isfinite(value) and abs(value - round(value)) <= 1e-9 * abs(value)


class InitialValues:
    """Call it with an id. Values are worked out on demand; one that the model leaves open is NaN."""

    def __init__(self, network: Network, overrides: Mapping[str, float] | None = None) -> None:
        self.network = network
        self._known = dict(overrides or {})

    def __call__(self, name: str) -> float:
        if name not in self._known:
            self._known[name] = math.nan  # Ends a cycle of rules.
            self._known[name] = self._work_out(name)
        return self._known[name]

    def _work_out(self, name: str) -> float:
        network = self.network
        formula = network.definitions.get(name) or network.initial_assignments.get(name)
        if formula is not None:
            return self.of(formula)
        if name in network.compartments:
            size = network.compartments[name].size
            return 1.0 if size is None else size
        if species := network.species.get(name):
            volume = self(species.compartment)
            if species.initial_concentration is not None:
                return species.initial_concentration * (volume if species.is_amount else 1.0)
            if species.initial_amount is not None and (species.is_amount or volume):
                return species.initial_amount / (1.0 if species.is_amount else volume)
            if species.initial_amount is None and name in network.free_species:
                return 0.0  # As simulators take it; Antimony's users rely on that.
        elif (parameter := network.parameters.get(name)) and parameter.value is not None:
            return parameter.value
        return math.nan

    def of(self, expr: Expr) -> float:
        return evaluate(expr, self)

    def amount_per_value(self, species: str) -> float:
        """The factor from what a species' id means in formulas to its amount."""
        declared = self.network.species[species]
        return 1.0 if declared.is_amount else self(declared.compartment)

    def amount(self, species: str) -> float:
        return self(species) * self.amount_per_value(species)

    def conversion_factor(self, species: str) -> float:
        factor = self.network.species[species].conversion_factor
        return self(factor) if factor else 1.0

    def side(self, participants: tuple[Participant, ...]) -> dict[str, float]:
        """The stoichiometry of one side of a reaction, with repeated species added up."""
        counts: dict[str, float] = {}
        for participant in participants:
            counts[participant.species] = counts.get(participant.species, 0.0) + self.of(participant.stoichiometry)
        return {species: count for species, count in counts.items() if count != 0}

    @cached_property
    def whole_amounts(self) -> bool:
        """Whether the initial amounts can be read as numbers of molecules."""
        return all(is_whole(self.amount(name)) for name in self.network.free_species)

    @property
    def countable(self) -> bool:
        """Whether the 1 of X*(X-1) can be one molecule."""
        return self.whole_amounts or self.in_items

    @cached_property
    def in_items(self) -> bool:
        """Whether the model says that its amounts are molecules."""
        free = (self.network.species[name] for name in self.network.free_species)
        return all(species.unit_declared and molecules_in(species.unit) == 1.0 for species in free)

    @cached_property
    def counts_molecules(self) -> bool:
        """Whether it says so, or says nothing and has whole amounts."""
        free = [self.network.species[name] for name in self.network.free_species]
        if self.in_items or any(s.unit_declared and molecules_in(s.unit) != 1.0 for s in free):
            return self.in_items
        # Zero is whole in any unit, so if all start at zero, a small volume gives concentrations away.
        telling = any(self.amount(s.id) for s in free) or all(self.amount_per_value(s.id) >= 1 for s in free)
        return self.whole_amounts and telling
