"""The checks that are in the tables of several tools."""

from functools import partial

from sbml_bimol.network.codes import Code
from sbml_bimol.sbml.rewrite import operators, rules, stoichiometry
from sbml_bimol.targets import features
from sbml_bimol.targets.checks import Caveat, Refusal, Rewrite, always

PACKAGES = Refusal(
    name="packages", fault="does not simulate what some packages of SBML describe", find=features.foreign_packages
)
MISSING_VALUES = Refusal(
    name="missing-values", fault="needs a value for each id that is read", find=features.needed_ids_without_value
)
FAST_REACTIONS = Refusal(
    name="fast-reactions", fault="does not keep fast reactions at equilibrium", find=features.fast_reactions
)
DELAYS = Refusal(name="delays", fault="cannot look back in time with `delay`", find=features.using("delay"))
LAWLESS_REACTIONS = Refusal(
    name="no-law", fault="needs a kinetic law for every reaction", find=features.lawless_reactions
)
UNDEFINED_FUNCTIONS = Refusal(
    name="undefined-functions",
    fault="does not load a model that calls a function without a definition",
    find=features.undefined_functions,
)
ALGEBRAIC_RULES = (
    Rewrite(
        name="algebraic-rules",
        fault="ignores algebraic rules",
        find=features.algebraic_rules,
        remedy="Each that is linear in its unknown becomes an assignment rule.",
        rewrite=rules.solve_algebraic_rules,
    ),
    Refusal(
        name="unsolved-algebraic-rules",
        fault="ignores algebraic rules, and some cannot be solved for their unknowns",
        find=features.algebraic_rules,
    ),
)
IRREGULAR_STEPS = Rewrite(
    name="stoichiometries",
    fault="misreads conversion factors, and stoichiometries that are not plain numbers",
    find=partial(features.irregular_steps, must_be_whole=False),
    remedy="A fixed step becomes a number, and any other becomes a reaction of its own.",
    rewrite=partial(stoichiometry.write_steps_as_numbers, must_be_whole=False),
)
FRACTIONAL_POWERS = Rewrite(
    name="fractional-powers",
    fault="gets NaN from a fractional power if its solver steps just below zero",
    find=features.fractional_powers_of_zero,
    remedy="A base that starts at zero is taken by its absolute value.",
    rewrite=operators.make_bases_positive,
)

# These are for the tools whose stochastic runs take each law as it is written.
NOT_MOLECULES = Caveat(
    name="not-molecules",
    fault="counts each unit of amount as a molecule, so only ODE runs mean anything for other amounts",
    find=always,
    for_molecules=False,
    code=Code.AMOUNTS_NOT_MOLECULES,
)
NET_RATES = Caveat(
    name="reversible",
    fault="fires at their net rate the reversible reactions that could not be split, which gives too little noise",
    find=features.reversible_reactions,
    code=Code.REVERSIBLE_REACTION,
)
REPEATS_AS_WRITTEN = Caveat(
    name="saturating-repeats",
    fault="fires a reaction with a repeated reactant even at one molecule, if its law is not mass action",
    find=features.saturating_repeats,
    code=Code.REPEAT_NOT_MASS_ACTION,
)
MOVING_RATES = Caveat(
    name="moving-rates",
    fault="holds rates between the firings of a stochastic run, even those that move with time",
    find=features.moving_rates,
    code=Code.TIME_DEPENDENT_RATE,
)
