"""The coefficients of new steps are written here, as parameters.

They are usually assignment rules that follow ε and the original's constants. *Frozen* ones are plain numbers.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from sbml_bimol.errors import InputError
from sbml_bimol.network.arithmetic import evaluate
from sbml_bimol.network.channel import Channel
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.expression import (
    Expr,
    Number,
    Symbol,
    call,
    cancel,
    divide,
    factorise,
    product,
    replace_amounts,
    symbols,
    times,
)
from sbml_bimol.network.model import Counts
from sbml_bimol.network.units import Unit, are_same, combine
from sbml_bimol.numerics import HUGE, TINY
from sbml_bimol.reduce.chains.plan import Rate
from sbml_bimol.sbml.write.editor import DIMENSIONLESS, Editor
from sbml_bimol.sbml.write.laws import LawWriter
from sbml_bimol.sbml.write.total_amounts import TotalAmountRewriter

# The Systems Biology Ontology calls this term "kinetic constant".
_SBO_RATE_CONSTANT = 9


class BindingConstants(NamedTuple):
    """The coefficients with which a complex forms (`kon`) and falls apart (`koff`)."""

    kon: Symbol
    koff: Symbol


class CoefficientWriter:
    """Adds ε and the parameters that hold the coefficients of new steps.

    Attributes:
        epsilon_value: The value that ε gets in the file.
        freeze: Whether coefficients are written as plain numbers where that is possible.
        diagnostics: One for each coefficient that should have been frozen, but keeps a rule.
    """

    def __init__(
        self,
        editor: Editor,
        laws: LawWriter,
        totals: TotalAmountRewriter,
        *,
        epsilon: float,
        freeze: bool,
        live_ids: Collection[str],
    ) -> None:
        """The `live_ids` will be changed in the result, so neither they nor what follows from them is ever frozen."""
        self._editor = editor
        self._network = editor.network
        self._laws = laws
        self._totals = totals
        self._live_ids = self._network.affected_by(live_ids)
        self._offsets: dict[tuple[str, float], Symbol] = {}
        self.epsilon_value = epsilon
        self.freeze = freeze
        self.diagnostics: list[Diagnostic] = []

    @cached_property
    def epsilon(self) -> Symbol:
        """Return the parameter ε, adding it on first use. That of an earlier conversion is reused, with a new value."""
        earlier_id = self._network.marks.epsilon
        if earlier_id:
            self._editor.model.getParameter(earlier_id).setValue(self.epsilon_value)
            return Symbol(earlier_id)
        return self._editor.add_parameter(
            self._editor.reserve_id("epsilon"), role="epsilon", value=self.epsilon_value, unit=DIMENSIONLESS
        )

    def add_for_concentrations(self, stem: str, rate: Rate, reactants: Counts, volume: Expr) -> Symbol:
        """Add the coefficient of a step with these reactants and this volume, given its `rate` for a law in amounts.

        The new parameter is for a law in concentrations. It is converted with the volumes and conversion factors at
        time zero, and does not follow later changes of them.
        """
        factor = rate.factor / self._initial_value(volume)
        for name, count in reactants.items():
            conversion_id = self._laws.species[name].conversion_factor
            conversion_factor = self._editor.initial_value(conversion_id) if conversion_id else 1
            factor *= (self._initial_value(self._laws.volume(name)) / conversion_factor) ** count
        unit = self._laws.coefficient_unit(reactants, volume)
        return self.add_power_of_epsilon(stem, Rate(factor=factor, exponent=rate.exponent), unit)

    def add_power_of_epsilon(self, stem: str, rate: Rate, unit: Unit | None) -> Symbol:
        """Add a coefficient of the form factor·ε^exponent, and return its symbol.

        It is a plain number if it is frozen or the exponent is 0. Otherwise it has a rule, and the factor is a
        parameter too. A value that is not between `TINY` and `HUGE` raises an InputError.
        """
        value = rate.at(self.epsilon_value)
        if not TINY < value < HUGE:
            raise InputError(f"the coefficient {stem} would be {value:g}, beyond the range of numbers; raise epsilon")
        if self.freeze or not rate.exponent:
            return self._add_coefficient(stem, value, unit)
        scale_id = self._editor.reserve_id(f"{stem}_scale")
        scale = self._editor.add_parameter(scale_id, role="scale", value=rate.factor, unit=unit)
        if math.isclose(rate.exponent, -1):
            divisor: Expr = self.epsilon
        else:
            divisor = call("power", self.epsilon, Number(-rate.exponent))
        return self._add_coefficient(stem, value, unit, rule=divide(scale, divisor))

    def add_for_channel(
        self, stem: str, channel: Channel, reactants: Counts, volume: Expr, bindings: Sequence[BindingConstants] = ()
    ) -> Expr:
        """Return the coefficient with which a step fires at a channel's rate, adding a parameter if it needs one.

        The step has these `reactants` and this `volume`. If it ends a chain, the kinetic condition gives its
        coefficient: that of the channel, times koff/kon for each of the chain's `bindings`. At the end of a chain the
        rule reads total amounts, and parameters for those are added to the model.

        One that should be frozen but follows a species keeps a rule, and adds to `diagnostics`.
        """
        fixed = Counter(self._laws.fixed_factors(channel))
        unit = self._laws.coefficient_unit({**reactants, **fixed}, volume)
        original = self._coefficient_for_concentrations(channel, fixed, volume)
        if not bindings and self._is_parameter_without_rule(original) and not self._has_invalid_unit(original, unit):
            return original
        ratios = [divide(binding.koff, binding.kon) for binding in bindings]
        if self.freeze:
            frozen = self._add_frozen(f"k_{stem}", original, ratios, unit)
            if frozen is not None:
                return frozen
            message = f"The coefficient of {channel.label} follows a species, so it keeps a rule."
            self.diagnostics.append(diagnose(Code.COEFFICIENT_NOT_FROZEN, message, channel.reaction))
        original = replace_amounts(original, self._parameter_for_amount)
        if bindings:
            original = self._totals.with_totals(original)
        rule = times(original, *ratios)
        return self._add_coefficient(f"k_{stem}", self._initial_value(rule), unit, rule=rule)

    def can_freeze(self, factor: Expr) -> bool:
        """Return whether a formula is constant, has a finite value and depends on no id that will be changed.

        A value that is drawn at random evaluates to no number, and so is not frozen.
        """
        is_known = self._network.is_constant(factor) and math.isfinite(self._initial_value(factor))
        return is_known and self._live_ids.isdisjoint(symbols(factor))

    def _initial_value(self, expr: Expr) -> float:
        """Return the value of a formula at time zero. It may read new parameters."""
        return evaluate(expr, self._editor.initial_value)

    def _is_parameter_without_rule(self, expr: Expr) -> bool:
        """Return whether a formula is just a parameter of the original that no assignment rule defines."""
        network = self._network
        return isinstance(expr, Symbol) and expr.id in network.parameters and expr.id not in network.definitions

    def _has_invalid_unit(self, parameter: Expr, needed: Unit | None) -> bool:
        """Return whether a parameter's unit would make a law invalid, though a bare number hid that in the original."""
        unit = self._editor.unit_of(parameter)
        return self._editor.has_strict_units and unit is not None and needed is not None and not are_same(unit, needed)

    def _coefficient_for_concentrations(self, channel: Channel, fixed: Counter[str], volume: Expr) -> Expr:
        """Return a channel's coefficient for a law in concentrations that has the `volume` and `fixed` as factors."""
        molecules = (Counter(channel.reactants) + fixed).elements()
        numerator = times(product(channel.factors), *map(self._laws.value_per_concentration, molecules))
        moved_into_law = times(volume, *map(Symbol, fixed.elements()))
        return cancel(divide(numerator, moved_into_law))

    def _add_frozen(self, stem: str, original: Expr, ratios: Sequence[Expr], unit: Unit | None) -> Expr | None:
        """Return `original` times the `ratios`, with all factors that can be frozen merged into one new parameter.

        Return None, and add nothing, if one of the other factors follows a species. The whole product has the `unit`.
        """
        constant_factors = {}
        varying_factors = {}
        for factor, exponent in factorise(original).items():
            if self.can_freeze(factor):
                constant_factors[factor] = exponent
            else:
                varying_factors[factor] = exponent
        varying = product(varying_factors)
        if not self._varying_dependents_of_species.isdisjoint(symbols(varying)):
            return None
        value = self._initial_value(times(product(constant_factors), *ratios))
        inverse_units = [(self._editor.unit_of(factor), -exponent) for factor, exponent in factorise(varying).items()]
        return times(self._add_coefficient(stem, value, combine((unit, 1), *inverse_units)), varying)

    def _add_coefficient(self, stem: str, value: float, unit: Unit | None, rule: Expr | None = None) -> Symbol:
        """Add a parameter that is marked as a rate coefficient, and return its symbol."""
        new_id = self._editor.reserve_id(stem)
        return self._editor.add_parameter(
            new_id, role="coefficient", value=value, unit=unit, rule=rule, sbo_term=_SBO_RATE_CONSTANT
        )

    def _parameter_for_amount(self, species: str, value: float) -> Symbol:
        """Return a parameter for an amount of a species, adding it on first use. A bare number would have no units."""
        if (species, value) not in self._offsets:
            new_id = self._editor.reserve_id(f"offset_{species}")
            unit = self._editor.unit_of(Symbol(species))
            self._offsets[species, value] = self._editor.add_parameter(new_id, role="scale", value=value, unit=unit)
        return self._offsets[species, value]

    @cached_property
    def _varying_dependents_of_species(self) -> set[str]:
        """Return the ids that change over time, and are species or are defined in terms of species."""
        return self._network.dependents(self._network.species) & self._network.varying
