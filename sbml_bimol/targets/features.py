"""Functions that find the elements of a model that use one feature of SBML. The tables of checks are made of them."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator

from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.expression import Expr, operators
from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.missing_values import ids_read, ids_without_value
from sbml_bimol.sbml.read.packages import packages_beyond_reactions
from sbml_bimol.sbml.rewrite.operators import with_positive_bases
from sbml_bimol.sbml.rewrite.stoichiometry import is_regular, step_of, with_spelled_out_stoichiometry
from sbml_bimol.targets.checks import WHOLE_MODEL


def owned_formulas(network: Network) -> Iterator[tuple[str, Expr]]:
    """Yield each formula that has an effect on a run, after the id of the element that it belongs to."""
    for table in (network.definitions, network.rate_rules, network.initial_assignments):
        yield from table.items()
    yield from ((WHOLE_MODEL, rule) for rule in network.algebraic_rules)
    for event in network.events:
        yield from ((event.id, formula) for formula in event.formulas())
    for reaction in network.reactions.values():
        yield from ((reaction.id, each.stoichiometry) for each in reaction.reactants + reaction.products)


def with_formula(condition: Callable[[Expr], object]) -> Callable[[Model], list[str]]:
    """Return a function that finds the elements with a formula that meets a condition."""
    return lambda model: [name for name, formula in owned_formulas(model.network) if condition(formula)]


def using(*wanted: str) -> Callable[[Model], list[str]]:
    """Return a function that finds the elements whose formulas have one of some operators."""
    return with_formula(lambda formula: not operators(formula).isdisjoint(wanted))


def operators_beyond(known: Collection[str]) -> Callable[[Model], list[str]]:
    """Return a function that finds the operators that are not `known`, each with an element that uses it."""

    def find(model: Model) -> list[str]:
        users = {op: name for name, formula in owned_formulas(model.network) for op in operators(formula)}
        return [f"`{op.lstrip('?')}` in {users[op]}" for op in sorted(users) if op not in known]

    return find


def undefined_functions(model: Model) -> list[str]:
    """Find the elements that call a function which neither SBML nor the model defines. Random draws are not such."""
    if model.document.isPackageEnabled("distrib"):
        return []
    return with_formula(lambda formula: any(op.startswith("?") for op in operators(formula)))(model)


def fractional_powers_of_zero(model: Model) -> list[str]:
    """Find the elements that take a fractional power of something that starts at zero."""
    return with_formula(lambda formula: with_positive_bases(formula, model.values) != formula)(model)


def events(model: Model) -> list[str]:
    """Find the events."""
    return [event.id for event in model.network.events]


def concentrations_set_late(model: Model) -> list[str]:
    """Find the species whose concentration an event computes at one volume, and may set at another."""
    return [name for event in model.network.events for name in model.network.concentrations_set_late(event)]


def algebraic_rules(model: Model) -> list[str]:
    """Find the ids that algebraic rules may determine, or the whole model if its rules determine none."""
    return (sorted(model.network.algebraic_unknowns) or [WHOLE_MODEL]) if model.network.algebraic_rules else []


def rate_rules(model: Model) -> list[str]:
    """Find the ids that have a rate rule."""
    return list(model.network.rate_rules)


def fast_reactions(model: Model) -> list[str]:
    """Find the reactions that are marked as always at equilibrium."""
    return [reaction.id for reaction in model.network.reactions.values() if reaction.fast]


def lawless_reactions(model: Model) -> list[str]:
    """Find the reactions without a kinetic law."""
    return [reaction.id for reaction in model.network.reactions.values() if reaction.law is None]


def reversible_reactions(model: Model) -> list[str]:
    """Find the reactions that are marked reversible."""
    return [reaction.id for reaction in model.network.reactions.values() if reaction.reversible]


def irregular_steps(model: Model, *, must_be_whole: bool) -> list[str]:
    """Find the reactions with a stoichiometry that is negative, has a conversion factor, or is set by a formula.

    If they `must_be_whole`, those with a fraction are found too.
    """
    network, values = model.network, model.values
    return with_spelled_out_stoichiometry(model) + [
        reaction.id
        for reaction in network.reactions.values()
        for each in reaction.reactants + reaction.products
        if each.variable
        or network.species[each.species].conversion_factor
        or not is_regular(values, each, must_be_whole=must_be_whole)
    ]


def fractional_steps(model: Model) -> list[str]:
    """Find the reactions that change a species by anything but a fixed whole number."""
    network = model.network
    steps = (
        (reaction.id, step_of(network, each))
        for reaction in network.reactions.values()
        for each in reaction.reactants + reaction.products
    )
    return [name for name, step in steps if not (network.is_constant(step) and is_whole(model.values.of(step)))]


def conversion_factors(model: Model) -> list[str]:
    """Find the species that have a conversion factor."""
    return [species.id for species in model.network.species.values() if species.conversion_factor]


def changing_volumes(model: Model) -> list[str]:
    """Find the compartments whose size can change."""
    return [name for name in model.network.compartments if name in model.network.varying]


def undefined_values(model: Model) -> list[str]:
    """Find the species, parameters and compartments whose value at time zero is no finite number."""
    network = model.network
    names = (*network.species, *network.parameters, *network.compartments)
    return [name for name in names if name not in network.assignment_rules and not math.isfinite(model.values(name))]


def needed_ids_without_value(model: Model) -> list[str]:
    """Find the ids without a value at time zero that a formula reads, or that a rate rule changes."""
    network = model.network
    needed = {*network.rate_rules, *ids_read(network)}
    return [name for name in ids_without_value(network) if name in needed]


def foreign_packages(model: Model) -> list[str]:
    """Find the SBML packages that the model uses, and without which its reactions do not say what it means."""
    return [f"`{package}`" for package in packages_beyond_reactions(model.text)]


def species_without_a_start(model: Model) -> list[str]:
    """Find the free species that get no initial value from their declaration or from an initial assignment."""
    network = model.network
    return [
        name
        for name, species in network.species.items()
        if species.initial_amount is None and species.initial_concentration is None
        if name in network.free_species and name not in network.initial_assignments
    ]


def timed_definitions(network: Network) -> set[str]:
    """Return the ids whose rules or laws read the time, directly or not."""
    return network.dependents(name for name, formula in network.definitions.items() if "time" in operators(formula))


def moving_rates(model: Model) -> list[str]:
    """Find the reactions whose rates move between firings, as they read the time or an id with a rate rule."""
    network = model.network
    moving = network.dependents([*timed_definitions(network), *network.rate_rules])
    diluted = [each.id for each in network.species.values() if not each.is_amount and each.compartment in moving]
    moving = network.dependents([*moving, *diluted])
    return [name for name in network.reactions if name in moving]


def repeats_beyond_mass_action(values: InitialValues, reactions: Iterable[str]) -> list[str]:
    """Return those of some reactions that are not mass action, and list a free species as a reactant more than once."""
    network = values.network
    recogniser = MassActionRecogniser(values)
    repeating = []
    for name in reactions:
        try:
            recogniser.channels(network.reactions[name])
        except NotMassActionError:
            taken = values.side(network.reactions[name].reactants)
            if any(count > 1 and species in network.free_species for species, count in taken.items()):
                repeating.append(name)
    return repeating


def saturating_repeats(model: Model) -> list[str]:
    """Find the reactions that are not mass action, and list a free species as a reactant more than once."""
    return repeats_beyond_mass_action(model.values, model.network.reactions)
