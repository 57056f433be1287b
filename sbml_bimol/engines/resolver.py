"""This module writes a model's formulas in terms of the state variables of a `System`."""

import math
from dataclasses import dataclass

from sbml_bimol.engines.switch_times import as_steps
from sbml_bimol.errors import InputError, UnsupportedError
from sbml_bimol.network.arithmetic import CORE, compute, lower
from sbml_bimol.network.expression import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expr,
    Number,
    Symbol,
    check_limits,
    plus,
    symbols,
    times,
)
from sbml_bimol.network.values import InitialValues


@dataclass
class Obstacles:
    """This class keeps the first reason why a system is not all of its model, as `System` explains.

    An obstacle is recorded rather than raised, because the rates of such a system can be compared all the same.
    """

    not_exact: str | None = None
    not_gaussian: str | None = None

    def block_exact(self, cause: str) -> None:
        """Record something that a jump process cannot represent, though the rate equations can."""
        self.not_exact = self.not_exact or f"{cause}, which an exact SSA cannot follow"

    def block_all(self, cause: str) -> None:
        """Record something that neither a jump process nor the system's rate equations can represent."""
        self.block_exact(cause)
        self.not_gaussian = self.not_gaussian or cause


class Resolver:
    """This class chooses the state variables of a model, and rewrites formulas to read only those and the time.

    The variables are the free species, and then whatever else events or rate rules change. A species' variable is its
    number of molecules, of which there are `size` in a unit of amount. An id that changes at a constant rate needs no
    variable: it is a clock, and is written as a linear function of time.
    """

    def __init__(self, values: InitialValues, size: float) -> None:
        self.values = values
        self.size = size
        self.network = network = values.network
        self.obstacles = Obstacles()
        self.free_species = [name for name in network.species if name in network.free_species]
        self._clock_rates = {name: values.of(rule) for name, rule in network.rate_rules.items() if self._is_clock(name)}
        others = (network.event_targets | network.rate_rules.keys()) - network.free_species - self._clock_rates.keys()
        self.variables = {name: index for index, name in enumerate(self.free_species + sorted(others))}
        self._switch_times: list[Expr] = []
        self._resolved: dict[str, Expr | None] = {}  # None marks an id that is being resolved.

    def _is_clock(self, name: str) -> bool:
        """Return whether an id with a rate rule changes at a constant rate, and in no other way."""
        network = self.network
        species = network.species.get(name)
        undiluted = species is None or species.is_amount or species.compartment not in network.varying
        return undiluted and network.is_constant(network.rate_rules[name]) and name not in network.event_targets

    def resolve(self, expr: Expr) -> Expr:
        """Return a formula lowered, with its rules written out and its constant parts computed.

        Raise `UnsupportedError` if it exceeds the limits on formulas, or reads a rule that depends on itself.
        """
        try:
            return check_limits(self._fold(lower(expr), resolve_ids=True))
        except UnsupportedError:
            raise
        except InputError as error:
            raise UnsupportedError(error.cause) from None

    def resolve_id(self, name: str) -> Expr:
        """Return the resolved formula of an id, as other formulas read it."""
        if name not in self._resolved:
            self._resolved[name] = None
            self._resolved[name] = self._formula_of(name)
        resolved = self._resolved[name]
        if resolved is None:
            raise UnsupportedError(f"the rule for {name} depends on itself")
        return resolved

    def was_read(self, name: str) -> bool:
        """Return whether any formula that has been resolved so far reads an id, directly or not."""
        return name in self._resolved

    def molecules_per_value(self, species: str) -> Expr:
        """Return the factor from what a species' id means in formulas to its molecules. It is not yet resolved."""
        declared = self.network.species[species]
        return times(Number(self.size), ONE if declared.is_amount else Symbol(declared.compartment))

    def resolve_value_for(self, name: str, value: Expr) -> Expr:
        """Resolve a formula that gives a value to an id, and convert it to molecules if the id is a species."""
        return self.resolve(times(value, self.molecules_per_value(name)) if name in self.network.species else value)

    def in_steps(self, formula: Expr) -> Expr | None:
        """Return a resolved formula as `as_steps` rewrites it, and record its switch times.

        Return None if it changes with time in another way, or if a reaction could move one of its switch times.
        """
        switch_times: list[Expr] = []
        stepped = as_steps(formula, switch_times)
        read = {name for switch_time in switch_times for name in symbols(switch_time)}
        if stepped is None or read & self.network.free_species:
            return None
        self._switch_times += switch_times
        return stepped

    def switch_times(self) -> list[Expr]:
        """Return the distinct switch times that `in_steps` has recorded."""
        return list(dict.fromkeys(self._fold(switch_time) for switch_time in self._switch_times))

    def _fold(self, expr: Expr, *, resolve_ids: bool = False) -> Expr:
        """Return a lowered formula with operations on numbers computed, and without factors and divisors of one.

        With `resolve_ids`, each id is replaced by its resolved formula. An unknown operator is recorded as an obstacle.
        """
        if isinstance(expr, Symbol):
            return self.resolve_id(expr.id) if resolve_ids else expr
        if isinstance(expr, Number) or expr.op == "time":
            return expr
        if expr.op not in CORE:
            self.obstacles.block_all(f"a formula uses `{expr.op.lstrip('?')}`")
        args = tuple([self._fold(arg, resolve_ids=resolve_ids) for arg in expr.args])
        if all(isinstance(arg, Number) for arg in args):
            return ZERO if expr.op == "rateOf" else Number(float(compute(Call(expr.op, args), self.values)))
        if expr.op in ("times", "divide") and args[1] == ONE:
            return args[0]
        if expr.op == "times" and args[0] == ONE:
            return args[1]
        return Call(expr.op, args)

    def _formula_of(self, name: str) -> Expr:
        """Return what an id stands for: its rule, a clock, a variable or a number, and for a species in its units."""
        if name in self.network.definitions:
            return self.resolve(self.network.definitions[name])
        if math.isnan(self.values(name)) and name not in self.variables:
            self.obstacles.block_all(f"{name} has no value")
        if self._clock_rates.get(name):
            return plus(Number(self.values(name)), times(Number(self._clock_rates[name]), TIME))
        if name not in self.network.species:
            return Symbol(name) if name in self.variables else Number(self.values(name))
        molecules = Symbol(name) if name in self.variables else Number(self.values.amount(name) * self.size)
        return self._fold(Call("divide", (molecules, self.resolve(self.molecules_per_value(name)))))
