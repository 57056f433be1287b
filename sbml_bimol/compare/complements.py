"""The complements of a converted model: its new species that follow the original's by conservation, as `1 - M` does.

They are found from the reactions of the two files. No annotation is trusted, since a conversion may be made by hand.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbml_bimol.engines.conservation import Change, ConservationLaws
from sbml_bimol.engines.propensities import FormulaEvaluator
from sbml_bimol.engines.resolver import Resolver
from sbml_bimol.engines.system import System
from sbml_bimol.errors import unless_refused
from sbml_bimol.network.arithmetic import compute, lower
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, call, plus, substitute, symbols, times, walk
from sbml_bimol.network.model import Event, Reaction
from sbml_bimol.network.values import InitialValues
from sbml_bimol.numerics import ROUNDING
from sbml_bimol.sbml.read.document import Model

# Formulas are compared at so many random states. One would do, unless a formula has branches.
_SAMPLED_STATES = 8

# The value of each variable at every one of those states.
_States = Mapping[str, np.ndarray]


class Complements(NamedTuple):
    """The complements of a converted model.

    Attributes:
        formulas: The amount of each while no token holds any of it, in the variables of a system of size 1.
        broken_by: The ids of the converted model's events after which one of those formulas no longer holds.
    """

    formulas: dict[str, Expr]
    broken_by: set[str]


def find_complements(original: Model, converted: Model) -> Complements:
    """Return the complements that a conversion has added to its original."""
    key = (Complements, original)
    if key not in converted.derived:
        converted.derived[key] = _ComplementSearch(original, converted).run()
    found: Complements = converted.derived[key]
    return found


def with_complements(system: System, formulas: Mapping[str, Expr]) -> System:
    """Return the system of a converted model with the `formulas` of its complements, in molecules at its own size.

    Each is shifted so that it holds at the initial state, whose amounts may have been rounded to whole molecules.
    """
    if not formulas:
        return system
    size = Number(system.size)
    amounts: dict[str, Expr] = {name: call("divide", Symbol(name), size) for name in system.amounts}
    at_start = FormulaEvaluator(system, np.array([system.initial], dtype=float))
    complements = {}
    for name, formula in formulas.items():
        molecules = lower(times(size, substitute(formula, amounts)))
        shift = system.initial[system.variables[name]] - float(at_start(molecules)[0])
        complements[name] = lower(plus(molecules, Number(shift)))
    return replace(system, complements=complements)


def _net_change(model: Model, reaction: Reaction) -> Change:
    """Return how one unit of a reaction's extent changes the amounts of the free species."""
    return {name: step for name, step in model.values.net_change(reaction).items() if abs(step) > 0}


class _ComplementSearch:
    """Finds the complements of one converted model."""

    def __init__(self, original: Model, converted: Model) -> None:
        self._original = original
        self._converted = converted
        self._resolver = Resolver(converted.values, size=1.0)
        self._random = np.random.default_rng(0)
        moving = original.network.free_species | original.network.rate_rules.keys()
        self._old = [name for name in self._resolver.free_species if name in moving]
        self._new = [name for name in self._resolver.free_species if name not in moving]

    def run(self) -> Complements:
        """Return the new species that a law reads, and that must move if the original's state does."""
        network = self._converted.network
        read = {name for formula in network.definitions.values() for name in symbols(formula)}
        formulas = {}
        for name in self._new:
            if name in read and name in self._laws.slopes and (formula := self._formula_of(name)):
                formulas[name] = formula
        broken_by = {event.id for event in network.events if not self._keeps_true(event, formulas)}
        return Complements(formulas, broken_by)

    # The conservation laws

    @cached_property
    def _laws(self) -> ConservationLaws:
        """The converted model's conservation laws, solved for the new species that live longest.

        They are put in terms of the species that the original subtracts somewhere, as far as there is a choice.
        """
        negations = (
            node
            for formula in self._original.network.formulas()
            for node in walk(formula)
            if isinstance(node, Call) and node.op == "neg"
        )
        subtracted = {name for node in negations for name in symbols(node)}
        decay_rates = self._decay_rates()
        order = sorted(self._old, key=lambda name: name not in subtracted)
        order += sorted(self._new, key=lambda name: -decay_rates.get(name, -1.0))
        changes = [_net_change(self._converted, reaction) for reaction in self._converted.network.reactions.values()]
        return ConservationLaws(changes, order)

    def _decay_rates(self) -> dict[str, float]:
        """Return the rate at which one molecule reacts on its own, for each new species that could be a token."""
        network, values = self._converted.network, self._converted.values
        rates = {
            name: 0.0
            for name in self._new
            if not (
                values.amount(name) or name in network.initial_assignments or name in self._original.network.species
            )
        }
        with_one_each = InitialValues(network, {name: 1 / (values.amount_per_value(name) or 1.0) for name in rates})
        for reaction in network.reactions.values():
            reactants = [name for name in values.side(reaction.reactants) if name in network.free_species]
            if reaction.law and len(reactants) == 1 and reactants[0] in rates:
                rates[reactants[0]] += float(np.nan_to_num(abs(with_one_each.of(reaction.law))))
        return rates

    @cached_property
    def _directions(self) -> list[Change]:
        """The ways in which the original's state moves, as far as the converted model's can move so too.

        Rate rules give one for each of some random states.
        """
        original = self._original
        directions = [_net_change(original, reaction) for reaction in original.network.reactions.values()]
        with unless_refused():
            resolver = Resolver(original.values, size=1.0)
            states = self._random_states(resolver)
            drifts = {
                name: self._evaluate(resolver.resolve_value_for(name, rule), states)
                for name, rule in original.network.rate_rules.items()
                if name in self._old
            }
            for row in range(_SAMPLED_STATES):
                directions.append({name: drift[row] for name, drift in drifts.items() if 0 < abs(drift[row]) < np.inf})
        return [each for each in directions if each and self._laws.implied_by(each).keys().isdisjoint(self._old)]

    @cached_property
    def _following(self) -> set[str]:
        """The new species that change as the original's state moves, whereas a token comes back to zero."""
        return {name for direction in self._directions for name in self._laws.implied_by(direction)}

    # The formula of a complement

    def _formula_of(self, name: str) -> Expr | None:
        """Return the formula of a dependent species, or None if it is no complement.

        Its initial assignment is preferred if the conservation law bears it out, as it also follows a total that events
        change.
        """
        amount = self._converted.values.amount
        slopes = {other: slope for other, slope in self._laws.slopes[name].items() if other in self._old}
        total = amount(name) - sum(slope * amount(other) for other, slope in slopes.items())
        conserved = lower(plus(Number(total), *(times(Number(slope), Symbol(each)) for each, slope in slopes.items())))
        stated = self._initial_assignment(name)
        if stated and self._agree_where_reachable(stated, conserved):
            return stated
        return conserved if name in self._following else None

    def _initial_assignment(self, name: str) -> Expr | None:
        """Return the initial assignment of a species as an amount, if it reads old species and no new ones."""
        assignment = self._converted.network.initial_assignments.get(name)
        with unless_refused():
            formula = assignment and self._resolver.resolve_value_for(name, assignment)
            read = set(symbols(formula)) if formula else set()
            if read.intersection(self._old) and read.isdisjoint(self._new):
                return formula
        return None

    def _agree_where_reachable(self, first: Expr, second: Expr) -> bool:
        """Return whether two formulas have the same values at some states that the original's moves lead to."""
        states = {name: np.full(_SAMPLED_STATES, value) for name, value in self._initial(self._resolver).items()}
        read = [name for name in (*symbols(first), *symbols(second)) if name in self._old]
        scale = max((abs(states[name][0]) for name in read), default=0.0) or 1.0
        for direction in self._directions:
            extents = scale * self._random.random(_SAMPLED_STATES) / max(map(abs, direction.values()))
            for name in direction.keys() & states.keys():
                states[name] = states[name] + direction[name] * extents
        return self._are_equal(first, second, states)

    def _keeps_true(self, event: Event, formulas: Mapping[str, Expr]) -> bool:
        """Return whether each complement has the value of its formula after an event, if it had before."""
        if not formulas:
            return True
        states = self._random_states(self._resolver) | dict.fromkeys(self._new, np.zeros(_SAMPLED_STATES))
        with unless_refused():
            assigned = {
                name: substitute(self._resolver.resolve_value_for(name, value), formulas)
                for name, value in event.assignments
            }
            return all(
                self._are_equal(substitute(formula, assigned), assigned.get(name, formula), states)
                for name, formula in formulas.items()
            )
        return True

    # Formulas at random states

    @staticmethod
    def _initial(resolver: Resolver) -> dict[str, float]:
        """Return the initial value of each of a model's variables, which for a species is its amount."""
        values = resolver.values
        return {
            name: (values.amount if name in values.network.species else values)(name) for name in resolver.variables
        }

    def _random_states(self, resolver: Resolver) -> dict[str, np.ndarray]:
        """Return states at which each variable is between zero and its initial value, or else the largest amount."""
        initial = self._initial(resolver)
        largest = max((abs(initial[name]) for name in resolver.free_species), default=0.0) or 1.0
        return {name: (value or largest) * self._random.random(_SAMPLED_STATES) for name, value in initial.items()}

    @staticmethod
    def _evaluate(formula: Expr, states: _States) -> np.ndarray:
        """Return the values of a resolved formula at some states, which are taken at times far apart."""
        values = compute(formula, states.__getitem__, np.geomspace(1e-3, 1e4, _SAMPLED_STATES))
        return np.broadcast_to(values, _SAMPLED_STATES)

    def _are_equal(self, first: Expr, second: Expr, states: _States) -> bool:
        """Return whether two formulas differ by no more than the rounding of their values and of what they read."""
        values = [self._evaluate(formula, states) for formula in (first, second)]
        read = [states[name] for name in (*symbols(first), *symbols(second)) if name in self._old]
        scale = np.abs([*values, *read]).max(axis=0)
        return not (np.abs(values[0] - values[1]) > ROUNDING * scale).any()
