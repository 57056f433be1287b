"""What COPASI gets wrong in an SBML file, and what is done about it."""

from sbml_bimol.network.codes import Code
from sbml_bimol.network.expression import TIME, symbols, walk
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite import initial_values, margins, operators, rules, triggers
from sbml_bimol.targets import common, features
from sbml_bimol.targets.checks import WHOLE_MODEL, Caveat, Refusal, Rewrite, Target


def _diluted_rate_rules(model: Model) -> list[str]:
    """Find the species with a rate rule for their concentration, in a volume that changes."""
    network = model.network
    ruled = (network.species[name] for name in network.rate_rules if name in network.species)
    return [species.id for species in ruled if not species.is_amount and species.compartment in network.varying]


def _mixed_types(model: Model) -> list[str]:
    """Find the elements in which a number stands for a truth value, or a truth value for a number."""
    conditions = {event.trigger for event in model.network.events}
    return [
        name
        for name, formula in features.owned_formulas(model.network)
        if operators.with_separate_types(formula, as_truth=formula in conditions) != formula
    ]


def _exact_thresholds(model: Model) -> list[str]:
    """Find the events whose triggers compare numbers of molecules with a threshold that they may meet exactly."""
    network = model.network
    margin_of = margins.margin_for_molecules(network)
    return [event.id for event in network.events if margins.with_margins(event.trigger, margin_of) != event.trigger]


def _rounded_thresholds(model: Model) -> list[str]:
    """Find the elements that compare a rounded value with a threshold on which it may rest."""
    margin_of = margins.margin_for_rounded_values(model.network)
    return features.with_formula(lambda formula: margins.with_margins(formula, margin_of) != formula)(model)


def _timed_events_at_rest(model: Model) -> list[str]:
    """Find the events that wait for a time, unless a reaction with a constant rate keeps the model from resting."""
    network = model.network
    laws = [reaction.law for reaction in network.reactions.values() if reaction.law]
    if not laws or any(network.is_constant(law) and model.values.of(law) > 0 for law in laws):
        return []
    timed = features.timed_definitions(network)
    return [
        event.id
        for event in network.events
        if TIME in walk(event.trigger) or not timed.isdisjoint(symbols(event.trigger))
    ]


def _undeclared_molecules(model: Model) -> list[str]:
    """Find the whole model if each unit of its amounts is one molecule, and its unit of substance does not say so."""
    needs_the_unit = model.values.molecules.are_likely and not initial_values.counts_single_molecules(model)
    return [WHOLE_MODEL] if needs_the_unit and model.network.species else []


def _doubtful_molecules(model: Model) -> list[str]:
    """Find the whole model if its amounts are whole and have no unit, so that its author may mean molecules."""
    network = model.network
    units = [network.species[name].unit_declared for name in network.free_species]
    return [WHOLE_MODEL] if units and not any(units) and model.values.molecules.are_possible else []


CHECKS = (
    common.PACKAGES,
    common.MISSING_VALUES,
    common.FAST_REACTIONS,
    common.DELAYS,
    common.LAWLESS_REACTIONS,
    common.UNDEFINED_FUNCTIONS,
    Refusal(
        name="late-concentrations",
        fault="takes the old volume where an event sets a concentration that it computed before the volume changed",
        find=features.concentrations_set_late,
    ),
    Caveat(
        name="reversible",
        fault="finds reversible reactions that could not be split, and a stochastic run refuses them",
        find=features.reversible_reactions,
        code=Code.REVERSIBLE_REACTION,
    ),
    Caveat(
        name="saturating-repeats",
        fault="scales a law by (X - 1)/X in stochastic runs if X is a reactant twice, even if it is not mass action",
        find=features.saturating_repeats,
        code=Code.REPEAT_NOT_MASS_ACTION,
    ),
    Caveat(
        name="fractional-steps",
        fault="makes no stochastic runs where a stoichiometry changes or is a fraction",
        find=features.fractional_steps,
        code=Code.ODE_RUNS_ONLY,
    ),
    Caveat(
        name="rate-rules",
        fault="makes no runs with its direct method where there are rate rules",
        find=features.rate_rules,
        code=Code.TIME_DEPENDENT_RATE,
    ),
    common.MOVING_RATES,
    Caveat(
        name="doubtful-molecules",
        fault="takes amounts without a unit for moles, so declare the unit `item` if these are molecules",
        find=_doubtful_molecules,
        for_molecules=False,
        code=Code.AMOUNTS_NOT_MOLECULES,
    ),
    *common.ALGEBRAIC_RULES,
    common.IRREGULAR_STEPS,
    common.FRACTIONAL_POWERS,
    Rewrite(
        name="no-initial-amount",
        fault="starts a species without an initial value at 1, where other tools take 0",
        find=features.species_without_a_start,
        remedy="It is given the value 0.",
        rewrite=initial_values.write_some_initial_values,
    ),
    Rewrite(
        name="diluted-rate-rules",
        fault="misreads a rate rule for a concentration in a volume that changes",
        find=_diluted_rate_rules,
        remedy="The rule moves to a new parameter, which the species follows.",
        rewrite=rules.concentration_rules_through_parameters,
    ),
    Refusal(
        name="jumping-volumes",
        fault="misreads a rate rule for a concentration in a volume that events change",
        find=_diluted_rate_rules,
    ),
    Rewrite(
        name="mixed-types",
        fault="takes no truth value for a number, and no number for a truth value",
        find=_mixed_types,
        remedy="A `piecewise` or a comparison with zero converts them.",
        rewrite=operators.separate_types,
    ),
    Rewrite(
        name="exact-thresholds",
        fault="miscounts events in stochastic runs where molecules meet the threshold of a trigger exactly",
        find=_exact_thresholds,
        for_molecules=True,
        remedy="The threshold moves by 1e-100, so that `X >= 2` becomes `X - 2 >= -1e-100`.",
        rewrite=margins.add_margins_for_molecules,
    ),
    Rewrite(
        name="rounded-thresholds",
        fault="can stop in an ODE run while a rounded value rests on a threshold, as in `floor(time/24) == 1`",
        find=_rounded_thresholds,
        remedy="The threshold moves half a step aside.",
        rewrite=margins.add_margins_for_rounded_values,
        code=None,
    ),
    Rewrite(
        name="events-at-rest",
        fault="skips timed events in stochastic runs while no reaction can fire",
        find=_timed_events_at_rest,
        for_molecules=True,
        remedy="A reaction that changes nothing is added, with the rate 1e-100.",
        rewrite=triggers.add_idle_reaction,
    ),
    Rewrite(
        name="double-negation",
        fault="cannot parse two minus signs in a row",
        find=features.with_formula(lambda formula: operators.without_double_negation(formula) != formula),
        remedy="They are cancelled.",
        rewrite=operators.cancel_double_negations,
        code=None,
    ),
    Rewrite(
        name="molecules",
        fault="takes amounts without a unit for moles, which are too many for a stochastic run",
        find=_undeclared_molecules,
        for_molecules=True,
        remedy="The unit of a model of molecules becomes `item`.",
        rewrite=initial_values.declare_molecules,
    ),
)

TARGET = Target(
    title="COPASI",
    checks=CHECKS,
    freezes=False,
    makes_stochastic_runs=True,
    needs_falling_factorials=False,
    reads_units=True,
)
