"""Formulas keep their meaning here when their species can be bound, or when the reactions they name are replaced.

Such an id gets a *stand-in*: a parameter whose rule gives what the id meant in the original. For a species that is its
total amount, free and bound. A *holder* is a complex or a token that holds molecules of a species.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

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
from sbml_bimol.sbml.write.laws import LawWriter


class _BoundTogether(NamedTuple):
    """A group of species and their holders, which no holder links to any other species."""

    species: list[str]
    holders: list[str]


class TotalAmountRewriter:
    """Makes events, constraints and coefficients read total amounts, and all formulas read the original rates.

    Binding lowers a free count for an instant, again and again however small ε is. A trigger would notice that, and
    the coefficient of a last step is read at just such an instant.
    """

    def __init__(
        self, editor: Editor, laws: LawWriter, *, holdings: Mapping[str, Counts], replaced_reactions: set[str]
    ) -> None:
        """`holdings` has the molecules in each new species. The `replaced_reactions` no longer have their old rates."""
        self._editor = editor
        self._network = editor.network
        self._laws = laws
        self._holdings = holdings
        self._replaced_reactions = replaced_reactions
        self._holders_by_species: dict[str, list[str]] = {}
        for holder, holds in holdings.items():
            for species in holds:
                self._holders_by_species.setdefault(species, []).append(holder)
        self._ids_with_changed_meaning = self._network.dependents(self._holders_by_species) | replaced_reactions
        self._stand_ins: dict[str, Symbol] = {}

    def with_totals(self, expr: Expr) -> Expr:
        """Return a formula with stand-ins, so that it has the value it would have if no molecule were ever bound.

        Each stand-in that the model lacks is added to it.
        """

        def stand_in_if_needed(symbol: Symbol) -> Symbol:
            return self._stand_in(symbol.id) if symbol.id in self._ids_with_changed_meaning else symbol

        return replace_symbols(expr, stand_in_if_needed)

    def add_rate_parameters(self, ids: Iterable[str]) -> dict[str, str]:
        """Return, for each replaced reaction among these ids, the id of a parameter that follows its original law.

        Each such parameter is added to the model on first use.
        """
        return {name: self._stand_in(name).id for name in ids if name in self._replaced_reactions}

    def adapt_constraints(self) -> None:
        """Make the constraints read total amounts."""
        elements = (element for element in self._editor.model.getListOfConstraints() if element.isSetMath())
        for formula, element in zip(self._network.constraints, elements, strict=True):
            self._read_stand_ins(element, formula)

    def redirect_rates(self) -> None:
        """Point every formula that names a replaced reaction at that reaction's original law."""
        ids_in_formulas = {name for formula in self._network.formulas() for name in symbols(formula)}
        named_reactions = ids_in_formulas & self._replaced_reactions
        if not named_reactions:
            return
        # The elements are listed first, which leaves out the rules of the stand-ins that are added next.
        model = self._editor.model
        elements = [*model.getListOfRules(), *model.getListOfInitialAssignments(), *model.getListOfConstraints()]
        for event in model.getListOfEvents():
            elements += [event.getTrigger(), event.getDelay(), event.getPriority(), *event.getListOfEventAssignments()]
        rate_ids = self.add_rate_parameters(sorted(named_reactions))
        for reaction in self._editor.reactions.values():
            references = [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
            elements += [reference.getStoichiometryMath() for reference in references]
            law = reaction.getKineticLaw()
            local_ids = {parameter.getId() for parameter in local_parameters(law)}
            rename(law, {name: rate_id for name, rate_id in rate_ids.items() if name not in local_ids})
        for element in elements:
            rename(element, rate_ids)

    def adapt_events(self) -> list[Diagnostic]:
        """Make the events read and set total amounts. Return a warning for each that is only kept approximately."""
        diagnostics = []
        for event, element in zip(self._network.events, self._editor.model.getListOfEvents(), strict=True):
            self._read_stand_ins(element.getTrigger(), event.trigger)
            self._read_stand_ins(element.getDelay(), event.delay)
            self._read_stand_ins(element.getPriority(), event.priority)
            formula_by_target = dict(event.assignments)
            bound_targets = [name for name in formula_by_target if name in self._holders_by_species]
            sets_totals = not bound_targets or self._try_to_empty_holders(element, bound_targets)
            for assignment in element.getListOfEventAssignments():
                target = assignment.getVariable()
                # An assignment that can set only the free amount goes on reading free amounts.
                if target in formula_by_target and (sets_totals or target not in bound_targets):
                    self._read_stand_ins(assignment, formula_by_target[target])
            if not sets_totals:
                message = (
                    f"Event {event.id} sets the free amount of {', '.join(bound_targets)}. The small share that is "
                    "bound at that moment is released afterwards, so setting it to zero leaves a trace."
                )
                diagnostics.append(diagnose(Code.EVENT_MISSES_BOUND_AMOUNT, message, event.id or None))
        return diagnostics

    def _total_amount(self, species: str) -> Expr:
        """Return the sum of a species and its molecules in all holders, in the units that it has in formulas."""
        conversion_id = self._network.species[species].conversion_factor
        conversion_factor = Symbol(conversion_id) if conversion_id else ONE
        terms: list[Expr] = [Symbol(species)]
        for holder in self._holders_by_species[species]:
            amount = times(Symbol(holder), self._laws.amount_per_value(holder), conversion_factor)
            term = cancel(divide(amount, self._laws.amount_per_value(species)))
            # The term is repeated for each molecule, since a bare number as a factor would have no units.
            terms += [term] * self._holdings[holder][species]
        return plus(*terms)

    def _stand_in(self, name: str) -> Symbol:
        """Return the stand-in for a species, a reaction or a rule's variable, adding it on first use."""
        if name in self._stand_ins:
            return self._stand_ins[name]
        if name in self._network.reactions:
            role = "rate"
            label = f"rate of {name} by its original law"
        else:
            role = "total"
            label = f"{name}, counting bound molecules"
        stand_in = Symbol(self._editor.reserve_id(f"{role}_{name}"))
        self._stand_ins[name] = stand_in
        if name in self._holders_by_species:
            rule = self._total_amount(name)
        else:
            rule = self.with_totals(self._network.definitions[name])
        unit = self._editor.unit_of(Symbol(name))
        value = self._editor.initial_value(name)
        return self._editor.add_parameter(stand_in.id, label=label, role=role, value=value, unit=unit, rule=rule)

    def _read_stand_ins(self, element: Any, formula: Expr | None) -> None:
        """Make a libSBML element, which has this formula, read the stand-in of each id whose meaning has changed."""
        if formula is not None:
            changed_ids = [name for name in symbols(formula) if name in self._ids_with_changed_meaning]
            rename(element, {name: self._stand_in(name).id for name in changed_ids})

    def _try_to_empty_holders(self, event_element: Any, bound_targets: list[str]) -> bool:
        """Have an event empty the holders of the species that it sets, and return whether that was possible.

        Any other species in those holders is set to its total amount, so its holders are emptied as well. Nothing is
        done if an event could overwrite these assignments: one that sets any of the species or their compartments, and
        either has a delay or sets others of them than this event does.
        """
        group = self._bound_together_with(bound_targets)
        sensitive_ids = {*group.species, *(self._network.species[name].compartment for name in group.species)}
        for event in self._network.events:
            targets = {target for target, _ in event.assignments if target in sensitive_ids}
            if targets and (targets != set(bound_targets) or event.delay is not None):
                return False
        new_values: dict[str, Expr] = {
            name: self._stand_in(name) for name in group.species if name not in bound_targets
        }
        new_values |= {holder: self._zero_of(holder) for holder in group.holders}
        for target, value in new_values.items():
            assignment = event_element.createEventAssignment()
            assignment.setVariable(target)
            assignment.setMath(to_node(value))
        return True

    def _bound_together_with(self, start_species: list[str]) -> _BoundTogether:
        """Return these species, their holders, the other species in those, and so on, in the order they are reached."""
        species = dict.fromkeys(start_species)  # These two dicts serve as ordered sets.
        holders: dict[str, None] = {}
        pending = list(start_species)
        while pending:
            for holder in self._holders_by_species[pending.pop()]:
                if holder not in holders:
                    holders[holder] = None
                    pending += [name for name in self._holdings[holder] if name not in species]
                    species |= dict.fromkeys(self._holdings[holder])
        return _BoundTogether(species=list(species), holders=list(holders))

    def _zero_of(self, species: str) -> Expr:
        """Return zero for a species Y. In a model with units that is Y - Y, since a bare 0 has none."""
        return ZERO if self._network.rate_unit is None else minus(Symbol(species), Symbol(species))
