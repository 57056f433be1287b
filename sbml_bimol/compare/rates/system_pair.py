"""An original and a converted model that are read in the same way, and the rates of both."""

from collections.abc import Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbml_bimol.compare.complements import find_complements, with_complements
from sbml_bimol.compare.rates.pairing import JumpGroup
from sbml_bimol.compare.rates.probes import TRACE_VALUE, zero_constants
from sbml_bimol.engines.fast.balance import Balance, solve_balance
from sbml_bimol.engines.fast.species import FastSpecies
from sbml_bimol.engines.jumps import Jump
from sbml_bimol.engines.system import System, build_system
from sbml_bimol.engines.visits import VisitedStates
from sbml_bimol.kinetics.differences import difference_laws
from sbml_bimol.kinetics.elementary import make_elementary_term_reader
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.term import Term
from sbml_bimol.sbml.read.document import Model

TermsByReaction = dict[str, list[Term]]


@dataclass(frozen=True)
class Reading:
    """How both models are turned into jump processes. The fields are arguments of `build_system`."""

    size: float
    literal: bool
    continuous: bool
    two_way: bool

    def system_of(self, model: Model, terms: TermsByReaction) -> System:
        """Return a model's jump process, in which each of the `terms` is a jump of its own."""
        return build_system(
            model, size=self.size, literal=self.literal, continuous=self.continuous, two_way=self.two_way, terms=terms
        )


@dataclass(frozen=True)
class RateTables:
    """The rates of both models at some states.

    Attributes:
        weights: The weight of each state, such as the time spent there.
        original: The rates of the original, by state and jump.
        converted: The quasi-steady state of the converted model, whose fluxes are its effective rates.
    """

    weights: np.ndarray
    original: np.ndarray
    converted: Balance


class SystemPair:
    """The jump processes of two models, in which each term of a changed law is a jump of its own.

    Attributes:
        original: The original's jump process.
        converted: The converted model's jump process.
        fast: The fast species of the converted model.
        changed_reactions: The ids of the reactions that are not the same in both models.
        complements: The converted model's complements.
    """

    def __init__(
        self,
        original: Model,
        converted: Model,
        reading: Reading,
        terms: tuple[TermsByReaction, TermsByReaction] | None = None,
    ) -> None:
        """Build both processes. `terms` gives the terms of the two models' laws, if they are not to be found anew."""
        self._original_model = original
        self._converted_model = converted
        self._reading = reading
        before = original.network.reactions
        after = converted.network.reactions
        self.changed_reactions = {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
        self._terms = terms or (self._terms_of_changed_laws(original), self._terms_of_changed_laws(converted))
        original_terms, converted_terms = self._terms
        self.original = reading.system_of(original, original_terms)
        self.complements = find_complements(original, converted)
        self.converted = with_complements(reading.system_of(converted, converted_terms), self.complements.formulas)
        self.fast = FastSpecies.added_to(self.original, self.converted)

    def _terms_of_changed_laws(self, model: Model) -> TermsByReaction:
        """Return the terms of a model's changed reactions that have a rational law and list no new species.

        Among molecules, only sums are split. A difference stays whole there, as its parts would add noise.
        """
        original_species = self._original_model.network.species
        reader = make_elementary_term_reader(model.values, MassActionRecogniser(model.values))
        terms_by_reaction = {}
        for name, reaction in model.network.reactions.items():
            listed = (participant.species for participant in reaction.reactants + reaction.products)
            if name not in self.changed_reactions or any(species not in original_species for species in listed):
                continue
            with suppress(NotMassActionError):
                terms = reader.read(reaction)
                is_sum = len(terms) > 1 and not difference_laws(model.network, (term.numerator for term in terms))
                if self._reading.continuous or is_sum:
                    terms_by_reaction[name] = terms
        return terms_by_reaction

    @cached_property
    def switched_on(self) -> "SystemPair":
        """The same pair with `TRACE_VALUE` for each constant of zero, so that a reaction that is off shows its law.

        Its jumps have the same indices. Where that cannot be had, or no constant is zero, it is this pair itself.
        """
        names = zero_constants(self._original_model)
        if not names:
            return self
        # A conversion may promote the local parameter "R.k" to a global one, "R_k".
        promoted_names = [name.replace(".", "_") for name in names]
        converted_names = set(zero_constants(self._converted_model)).intersection([*names, *promoted_names])
        traced = SystemPair(
            original=self._original_model.with_values(dict.fromkeys(names, TRACE_VALUE)),
            converted=self._converted_model.with_values(dict.fromkeys(converted_names, TRACE_VALUE)),
            reading=self._reading,
            terms=self._terms,
        )
        # A trace can give a law a second sign, and so a jump that this pair has no index for.
        same_original_jumps = len(traced.original.jumps) == len(self.original.jumps)
        same_converted_jumps = len(traced.converted.jumps) == len(self.converted.jumps)
        return traced if same_original_jumps and same_converted_jumps else self

    def rates(self, visits: VisitedStates) -> RateTables:
        """Return the rates of all jumps of both models at the visited states."""
        return RateTables(
            weights=visits.weights,
            original=visits.in_system(self.original).formulas.table(),
            converted=solve_balance(self.fast, visits.in_system(self.converted)),
        )

    def rates_of_group(self, group: JumpGroup, visits: VisitedStates, held_variables: Set[int]) -> RateTables:
        """Return the rates that are needed to judge one group. Those of other jumps may be zero.

        The quasi-steady state also covers every fast species that holds any of the converted model's `held_variables`.
        """
        formulas = visits.in_system(self.original).formulas
        original = np.zeros((len(visits.times), len(self.original.jumps)))
        for index in group.original:
            original[:, index] = formulas.propensity(self.original.jumps[index])
        if not finite_or_zero(original).any():  # The group is then measured against the other reactions.
            original = formulas.table()
        holders = {variable for variable, holds in self.fast.holds.items() if not held_variables.isdisjoint(holds)}
        jumps_of_holders = (index for index, taken in enumerate(self.fast.takes) if not holders.isdisjoint(taken))
        converted = solve_balance(
            self.fast, visits.in_system(self.converted), wanted={*group.converted, *jumps_of_holders}
        )
        return RateTables(weights=visits.weights, original=original, converted=converted)

    def has_identical_laws(self, group: JumpGroup) -> bool:
        """Return whether the jumps of a group have the very same formulas in both models, one by one."""
        original_laws = [_comparable_law(self.original.jumps[index], self.original) for index in group.original]
        converted_laws = [_comparable_law(self.converted.jumps[index], self.converted) for index in group.converted]
        return original_laws == converted_laws


def finite_or_zero(rates: np.ndarray) -> np.ndarray:
    """Return a copy of some rates, with zero in place of each that is not a finite number."""
    return np.asarray(np.nan_to_num(rates, posinf=0.0, neginf=0.0))


def _comparable_law(jump: Jump, system: System) -> object:
    """Return a jump's propensity with ids in place of indices, so that it can be compared across systems."""
    names = list(system.variables)
    factors = [(names[variable], taken) for variable, taken in jump.factors]
    guards = [(names[variable], need) for variable, need in jump.guards]
    return jump.rate, factors, guards
