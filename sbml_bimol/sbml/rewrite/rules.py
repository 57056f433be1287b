"""Rewrites of algebraic rules, rate rules and assignment rules, and of the time."""

from collections.abc import Mapping, Sequence
from functools import cache

from sbml_bimol.network.expression import (
    ONE,
    TIME,
    ZERO,
    Call,
    Expr,
    Number,
    Symbol,
    call,
    check_limits,
    divide,
    operators,
    plus,
    replace_symbols,
    symbols,
    times,
)
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.mathml import MathReader
from sbml_bimol.sbml.rewrite.draft import Draft, FormulaRewrite
from sbml_bimol.sbml.rewrite.initial_values import set_initial_value
from sbml_bimol.sbml.rewrite.operators import without_double_negation
from sbml_bimol.sbml.write.editor import copy_metadata


def solve_algebraic_rules(draft: Draft, _: Sequence[str]) -> None:
    """Turn each algebraic rule that can be solved for its unknown into an assignment rule.

    A rule can be solved if it has one unknown that no other rule has determined, and is linear in that.
    """
    network = draft.network
    reader = MathReader(draft.model)
    unknowns = network.algebraic_unknowns - network.event_targets
    unsolved = [rule for rule in draft.model.getListOfRules() if rule.isAlgebraic() and rule.isSetMath()]
    solutions: dict[str, Expr] = {}

    def reads(formula: Expr, unknown: str) -> bool:
        """Tell whether a formula reads the unknown, also through rules and through the solutions so far."""
        readers = network.dependents([unknown])
        return any(
            name in readers or (name in solutions and reads(solutions[name], unknown)) for name in symbols(formula)
        )

    def solve(rule: object) -> bool:
        """Add the solution of a rule to the others, and tell whether there is one."""
        formula = reader.read(rule)
        assert formula
        open_ids = [name for name in symbols(formula) if name in unknowns and name not in solutions]
        line = _as_line(formula, open_ids[0]) if len(open_ids) == 1 else None
        if line is None or reads(plus(*line), open_ids[0]):
            return False
        slope, intercept = line
        solutions[open_ids[0]] = without_double_negation(divide(call("neg", intercept), slope))
        return True

    while solved := [rule for rule in unsolved if solve(rule)]:
        unsolved = [rule for rule in unsolved if rule not in solved]
    for index in reversed(range(draft.model.getNumRules())):
        rule = draft.model.getRule(index)
        if rule.isAlgebraic() and rule not in unsolved:
            draft.model.removeRule(index)
    for name, solution in reversed(solutions.items()):
        draft.model.removeInitialAssignment(name)
        draft.add_assignment_rule(name, solution)


def _as_line(formula: Expr, unknown: str) -> tuple[Expr, Expr] | None:
    """Return the slope and the intercept of a formula as a function of one id, or None if it is not linear in that."""
    if unknown not in symbols(formula):
        return ZERO, formula
    if not isinstance(formula, Call):
        return ONE, ZERO
    lines = [_as_line(arg, unknown) for arg in formula.args]
    if not all(lines):
        return None
    slopes, intercepts = zip(*filter(None, lines), strict=True)
    sloped = [index for index, slope in enumerate(slopes) if slope != ZERO]
    if formula.op == "plus":
        return plus(*slopes), plus(*intercepts)
    is_linear = formula.op == "neg" or (formula.op == "times" and len(sloped) == 1)
    if not (is_linear or (formula.op == "divide" and sloped == [0])):
        return None
    (index,) = sloped

    def with_operand(operand: Expr) -> Expr:
        args = (*formula.args[:index], operand, *formula.args[index + 1 :])
        return ZERO if operand == ZERO else times(*args) if formula.op == "times" else Call(formula.op, args)

    return with_operand(slopes[index]), with_operand(intercepts[index])


def rate_rules_as_reactions(draft: Draft, names: Sequence[str]) -> None:
    """Replace the rate rules of some species and parameters by reactions. A parameter becomes a species.

    The volumes must be fixed, and initial assignments and conversion factors must be gone.
    """
    network, values = draft.network, draft.original_values
    parameters = [name for name in names if name in network.parameters]
    for name in parameters:
        copy_metadata(draft.model.removeParameter(name), draft.add_species(name, values(name)))
    for name in names:
        draft.model.removeRuleByVariable(name)
        rate = network.rate_rules[name]
        if name in network.species:
            draft.unlist(name)
            draft.model.getSpecies(name).setBoundaryCondition(False)
            rate = times(Number(values.amount_per_value(name)), rate)
        draft.add_source(f"change_{name}", name, rate)


def time_as_species(draft: Draft, _: Sequence[str]) -> None:
    """Replace the time in all formulas by a new species, which a reaction makes at a rate of one."""
    clock = draft.reserve_id("time")
    draft.add_species(clock, 0.0)
    draft.add_source("clock", clock, ONE)
    _replace_calls(draft, {TIME: Symbol(clock)})


def _replace_calls(draft: Draft, replacements: Mapping[Expr, Expr]) -> None:
    """Replace some calls, wherever they stand in a formula."""

    def replaced(formula: Expr) -> Expr:
        if not isinstance(formula, Call):
            return formula
        return replacements.get(formula) or Call(formula.op, tuple(map(replaced, formula.args)))

    draft.rewrite_formulas(replaced)


def concentration_rules_through_parameters(draft: Draft, names: Sequence[str]) -> None:
    """Move the rate rules of some species to new parameters, which the species then follow by assignment rules.

    Events set the parameter in place of the species. A volume that jumps must take the concentration with it, which a
    parameter would not do, so a species is left as it is if events can change its volume.
    """
    network = draft.network
    set_by_events = network.dependents(network.event_targets)
    for name in names:
        if network.species[name].compartment in set_by_events:
            continue
        parameter = draft.model.createParameter()
        parameter.setId(draft.reserve_id(name))
        parameter.setValue(draft.original_values(name))
        parameter.setConstant(False)
        draft.model.getRateRuleByVariable(name).setVariable(parameter.getId())
        if initial_assignment := draft.model.getInitialAssignmentBySymbol(name):
            initial_assignment.setSymbol(parameter.getId())
        for event in draft.model.getListOfEvents():
            if assignment := event.getEventAssignment(name):
                assignment.setVariable(parameter.getId())
        draft.add_assignment_rule(name, Symbol(parameter.getId()))
        _replace_calls(draft, {call("rateOf", Symbol(name)): call("rateOf", Symbol(parameter.getId()))})


def write_out_definitions(draft: Draft, _: Sequence[str]) -> None:
    """Put into each formula the functions, the assignment rules, the laws and the compartment sizes that it names.

    Formulas then read nothing but constant parameters and species without a rule, so the order of the rules no longer
    matters. The volumes must be fixed. A rule whose value is constant gives way to that value, unless it sets a
    parameter.
    """
    network = draft.network
    sizes = {name: Number(draft.build_in(Symbol(name))) for name in network.compartments}

    @cache
    def written_out(symbol: Symbol) -> Expr:
        if symbol.id in sizes:
            return sizes[symbol.id]
        definition = network.definitions.get(symbol.id)
        return symbol if definition is None else check_limits(replace_symbols(definition, written_out))

    draft.rewrite_formulas(lambda formula: check_limits(replace_symbols(formula, written_out)), always=True)
    draft.model.getListOfFunctionDefinitions().clear()
    for index in reversed(range(draft.model.getNumRules())):
        name = draft.model.getRule(index).getVariable()
        is_fixed = name not in network.varying and name not in network.parameters
        if is_fixed or not draft.model.getRule(index).isSetMath():
            draft.model.removeRule(index)
            set_initial_value(draft, name)


def nested_cases_writer(network: Network) -> FormulaRewrite:
    """Return a function that writes out, within each `piecewise`, the rules and laws that lead to another."""
    with_cases = (name for name, formula in network.definitions.items() if "piecewise" in operators(formula))
    nested = network.dependents(with_cases) - network.circular

    @cache
    def written_out(symbol: Symbol) -> Expr:
        if symbol.id not in nested:
            return symbol
        return check_limits(replace_symbols(network.definitions[symbol.id], written_out))

    def rewritten(formula: Expr) -> Expr:
        if not (nested and isinstance(formula, Call)):
            return formula
        if formula.op == "piecewise":
            return check_limits(replace_symbols(formula, written_out))
        return Call(formula.op, tuple(map(rewritten, formula.args)))

    return rewritten


def write_out_nested_cases(draft: Draft, _: Sequence[str]) -> None:
    """Apply the function of `nested_cases_writer` to every formula."""
    draft.rewrite_formulas(nested_cases_writer(draft.network))


def remove_ruled_parameters(draft: Draft, names: Sequence[str]) -> None:
    """Remove some parameters with their assignment rules. No formula may read them any more."""
    for name in names:
        draft.model.removeRuleByVariable(name)
        draft.model.removeParameter(name)


def remove_constraints(draft: Draft, _: Sequence[str]) -> None:
    """Remove the constraints, which have no effect on a run."""
    draft.model.getListOfConstraints().clear()
