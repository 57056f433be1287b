"""Keeping the meaning of formulas whose species can now be bound, or whose reactions are replaced."""

from collections.abc import Iterable, Mapping
from typing import Any

from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.expression import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    cancel,
    divide,
    minus,
    plus,
    replace_symbols,
    symbols,
    times,
)
from sbml_bimol.network.model import Counts
from sbml_bimol.sbml.mathml import rename, to_node
from sbml_bimol.sbml.read.network import local_parameters
from sbml_bimol.sbml.write.editor import Editor
from sbml_bimol.sbml.write.laws import Laws


class TotalAmountRewriter:
    """Binding lowers a free count for an instant, again and again however small ε is.

    A trigger would notice that, and a coefficient is read at just such an instant. Both get totals instead.
    """

    def __init__(self, editor: Editor, laws: Laws, holdings: Mapping[str, Counts], replaced: set[str]) -> None:
        self._editor, self._network, self._laws = editor, editor.network, laws
        self._holdings, self._replaced = holdings, replaced
        self._holders: dict[str, list[str]] = {}
        for name, holds in holdings.items():
            for species in holds:
                self._holders.setdefault(species, []).append(name)
        self._affected = self._network.dependents(self._holders) | replaced
        self._stand_ins: dict[str, Symbol] = {}

    def on_totals(self, expr: Expr) -> Expr:
        """The formula as it would read if no molecule were ever bound."""
        return replace_symbols(expr, lambda s: self._stand_in(s.id) if s.id in self._affected else s)

    def _total(self, species: str) -> Expr:
        factor = self._network.species[species].conversion_factor
        terms: list[Expr] = [Symbol(species)]
        for name in self._holders[species]:
            amount = times(Symbol(name), self._laws.amount_per_value(name), Symbol(factor) if factor else ONE)
            terms += [cancel(divide(amount, self._laws.amount_per_value(species)))] * self._holdings[name][species]
        return plus(*terms)

    def _stand_in(self, name: str) -> Symbol:
        if name not in self._stand_ins:
            editor, is_rate = self._editor, name in self._network.reactions
            self._stand_ins[name] = Symbol(editor.new_id(f"rate_{name}" if is_rate else f"total_{name}"))
            rule = self._total(name) if name in self._holders else self.on_totals(self._network.definitions[name])
            label = f"rate of {name} by its original law" if is_rate else f"{name}, counting bound molecules"
            unit, role = editor.unit_of(Symbol(name)), "rate" if is_rate else "total"
            editor.parameter(self._stand_ins[name].id, label, role, editor.value(name), unit, rule)
        return self._stand_ins[name]

    def _redirect(self, element: Any, formula: Expr | None, names: set[str]) -> None:
        if formula is not None:
            rename(element, {name: self._stand_in(name).id for name in symbols(formula) if name in names})

    def rates_of(self, reactions: Iterable[str]) -> dict[str, str]:
        """For those that were replaced, a parameter that follows the original law."""
        return {name: self._stand_in(name).id for name in reactions if name in self._replaced}

    def adapt_constraints(self) -> None:
        constraints = (each for each in self._editor.model.getListOfConstraints() if each.isSetMath())
        for formula, element in zip(self._network.constraints, constraints, strict=True):
            self._redirect(element, formula, self._affected)

    def redirect_rates(self) -> None:
        """Point every formula that names a replaced reaction at that reaction's original law."""
        named = {name for formula in self._network.formulas() for name in symbols(formula)} & self._replaced
        if not named:
            return
        model = self._editor.model
        elements = [*model.getListOfRules(), *model.getListOfInitialAssignments(), *model.getListOfConstraints()]
        for event in model.getListOfEvents():
            elements += [event.getTrigger(), event.getDelay(), event.getPriority(), *event.getListOfEventAssignments()]
        new_names = {name: self._stand_in(name).id for name in sorted(named)}
        for reaction in self._editor.reactions.values():
            references = [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
            elements += [reference.getStoichiometryMath() for reference in references]
            hidden = {parameter.getId() for parameter in local_parameters(reaction.getKineticLaw())}
            rename(reaction.getKineticLaw(), {old: new for old, new in new_names.items() if old not in hidden})
        for element in elements:
            rename(element, new_names)

    def adapt_events(self) -> list[Diagnostic]:
        """Make the events read and set total amounts. Return a warning for each that is only kept approximately."""
        diagnostics = []
        for event, element in zip(self._network.events, self._editor.model.getListOfEvents(), strict=True):
            self._redirect(element.getTrigger(), event.trigger, self._affected)
            self._redirect(element.getDelay(), event.delay, self._affected)
            self._redirect(element.getPriority(), event.priority, self._affected)
            assigned = dict(event.assignments)
            bound = [name for name in assigned if name in self._holders]
            exact = not bound or self._dissolve(element, bound)
            for assignment in element.getListOfEventAssignments():
                if (target := assignment.getVariable()) in assigned and (exact or target not in bound):
                    self._redirect(assignment, assigned[target], self._affected)
            if not exact:
                message = (
                    f"Event {event.id} sets the free amount of {', '.join(bound)}. The small share that is "
                    "bound at that moment is released afterwards, so setting it to zero leaves a trace."
                )
                diagnostics.append(diagnose(Code.EVENT_MISSES_BOUND_AMOUNT, message, event.id or None))
        return diagnostics

    def _dissolve(self, element: Any, bound: list[str]) -> bool:
        """Have an event empty the complexes of the species that it sets, unless another could overwrite that."""
        species = dict.fromkeys(bound)
        complexes: dict[str, None] = {}
        pending = list(bound)
        while pending:
            for name in self._holders[pending.pop()]:
                if name not in complexes:
                    complexes[name] = None
                    pending += [held for held in self._holdings[name] if held not in species]
                    species |= dict.fromkeys(self._holdings[name])
        volumes = {self._network.species[name].compartment for name in species}
        for other in self._network.events:
            touched = {target for target, _ in other.assignments if target in species or target in volumes}
            if touched and (touched != set(bound) or other.delay is not None):
                return False
        partners = {name: self._stand_in(name) for name in species if name not in bound}
        for target, value in (partners | {name: self._empty(name) for name in complexes}).items():
            assignment = element.createEventAssignment()
            assignment.setVariable(target)
            assignment.setMath(to_node(value))
        return True

    def _empty(self, name: str) -> Expr:
        # Y - Y is zero in Y's own units; a bare 0 has none.
        return ZERO if self._network.rate_unit is None else minus(Symbol(name), Symbol(name))
