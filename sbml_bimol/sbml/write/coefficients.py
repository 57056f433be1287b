"""The parameters that hold the new steps' coefficients: rules that follow ε and k, or plain numbers."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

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
from sbml_bimol.network.units import Unit, combine
from sbml_bimol.reduce.plan import Rate
from sbml_bimol.sbml.write.editor import Editor
from sbml_bimol.sbml.write.laws import Laws
from sbml_bimol.sbml.write.total_amounts import TotalAmountRewriter

_SBO_RATE_CONSTANT = 9


class Coefficients:
    def __init__(
        self,
        editor: Editor,
        laws: Laws,
        meaning: TotalAmountRewriter,
        epsilon: float,
        freeze: bool,
        changed: Collection[str],
    ) -> None:
        """The ids that will be `changed` are never frozen."""
        self.editor, self.network, self.laws, self.meaning = editor, editor.network, laws, meaning
        self.value, self.freeze, self._changed = epsilon, freeze, changed
        self.diagnostics: list[Diagnostic] = []
        self._offsets: dict[tuple[str, float], Symbol] = {}

    @cached_property
    def epsilon(self) -> Symbol:
        if earlier := self.network.marks.epsilon:
            self.editor.model.getParameter(earlier).setValue(self.value)
            return Symbol(earlier)
        name = self.editor.new_id("epsilon")
        return self.editor.parameter(name, name, "epsilon", self.value, ())

    def number(self, expr: Expr) -> float:
        return evaluate(expr, self.editor.value)

    def scaled(self, stem: str, rate: Rate, reactants: Counts, volume: Expr) -> Symbol:
        """A parameter for a rate of the plan, moved from amounts to concentrations."""
        factor = rate.factor / self.number(volume)
        for name, count in reactants.items():
            conversion = self.laws.species[name].conversion_factor
            factor *= (
                self.number(self.laws.volume(name)) / (self.editor.value(conversion) if conversion else 1)
            ) ** count
        return self.following_epsilon(stem, Rate(factor, rate.exponent), self.laws.coefficient_unit(reactants, volume))

    def following_epsilon(self, stem: str, rate: Rate, unit: Unit | None) -> Symbol:
        value = rate.at(self.value)
        if not 1e-300 < value < 1e300:
            raise InputError(f"the coefficient {stem} would be {value:g}, beyond the range of numbers; raise epsilon")
        if self.freeze or not rate.exponent:
            return self._constant(stem, value, unit)
        scale_id = self.editor.new_id(f"{stem}_scale")
        scale = self.editor.parameter(scale_id, scale_id, "scale", rate.factor, unit)
        power = self.epsilon if math.isclose(rate.exponent, -1) else call("power", self.epsilon, Number(-rate.exponent))
        return self._constant(stem, value, unit, divide(scale, power))

    def _constant(self, stem: str, value: float, unit: Unit | None, rule: Expr | None = None) -> Symbol:
        name = self.editor.new_id(stem)
        return self.editor.parameter(name, name, "coefficient", value, unit, rule, _SBO_RATE_CONSTANT)

    def last(
        self, stem: str, channel: Channel, bindings: Sequence[tuple[Symbol, Symbol]], left: Counts, volume: Expr
    ) -> Expr:
        """The kinetic condition, as a formula: the original coefficient times koff/kon of every binding."""
        fixed = Counter(self.laws.fixed_in_law(channel))
        unit = self.laws.coefficient_unit({**left, **fixed}, volume)
        sizes = map(self.laws.value_per_concentration, (Counter(channel.reactants) + fixed).elements())
        own = cancel(divide(times(product(channel.factors), *sizes), times(volume, *map(Symbol, fixed.elements()))))
        ratios = [divide(off, on) for on, off in bindings]
        name = own.id if isinstance(own, Symbol) and not bindings else None
        if name in self.network.parameters and name not in self.network.definitions:
            return own
        factors = factorise(own)
        varying = product({f: exponent for f, exponent in factors.items() if not self.can_freeze(f)})
        steady = times(product({f: exponent for f, exponent in factors.items() if self.can_freeze(f)}), *ratios)
        if self.freeze and self._from_species.isdisjoint(symbols(varying)):
            units = [(self.editor.unit_of(factor), -exponent) for factor, exponent in factorise(varying).items()]
            return times(self._constant(f"k_{stem}", self.number(steady), combine((unit, 1), *units)), varying)
        if self.freeze:
            message = f"The coefficient of {channel.label} follows a species, so it keeps a rule."
            self.diagnostics.append(diagnose(Code.COEFFICIENT_NOT_FROZEN, message, channel.reaction))
        own = replace_amounts(own, self._offset)
        rule = times(self.meaning.on_totals(own) if bindings else own, *ratios)
        return self._constant(f"k_{stem}", self.number(rule), unit, rule)

    def _offset(self, species: str, value: float) -> Symbol:
        """A parameter for an amount of a species, since a bare number would have no units."""
        if (species, value) not in self._offsets:
            name, unit = self.editor.new_id(f"offset_{species}"), self.editor.unit_of(Symbol(species))
            self._offsets[species, value] = self.editor.parameter(name, name, "scale", value, unit)
        return self._offsets[species, value]

    def can_freeze(self, factor: Expr) -> bool:
        """A value that is drawn at random is no number here."""
        known = self.network.is_constant(factor) and math.isfinite(self.number(factor))
        return known and self._live.isdisjoint(symbols(factor))

    @cached_property
    def _live(self) -> set[str]:
        """What follows, at the start or later, from the ids that will be changed."""
        live, assignments = set[str](), self.network.initial_assignments
        fresh = set(self._changed)
        while fresh:
            live = self.network.dependents(live | fresh)
            fresh = {name for name, formula in assignments.items() if not live.isdisjoint(symbols(formula))} - live
        return live

    @cached_property
    def _from_species(self) -> set[str]:
        return self.network.dependents(self.network.species) & self.network.varying
