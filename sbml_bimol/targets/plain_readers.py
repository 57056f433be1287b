"""The checks that GillesPy2 and bioscrape share. These *plain readers* know neither volumes nor most of SBML.

A model is brought down to reactions between amounts, with whole stoichiometries, whose laws read only species and
global parameters.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from sbml_bimol.network.codes import Code
from sbml_bimol.network.expression import Expr, Number, symbols, walk
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite import annotations, initial_values, names, operators, rules, stoichiometry
from sbml_bimol.sbml.write.editor import NEW_ID_PREFIX, is_local_id
from sbml_bimol.targets import common, features
from sbml_bimol.targets.checks import WHOLE_MODEL, Caveat, Check, Refusal, Rewrite, always

# These tolerances and this limit on steps make both tools' ODE solvers right on all models of
# `benchmarks/right_or_refused.py`. The absolute tolerance is for amounts of 1 or more.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-14
MOST_ODE_STEPS = 1_000_000


def ode_tolerances(model: Model) -> dict[str, float]:
    """Return the tolerances `rtol` and `atol` for SciPy's LSODA, which both tools use. They do not scale `atol`."""
    largest = max((abs(model.values.amount(name)) for name in model.network.species), default=0.0)
    scale = largest if 0 < largest < 1 else 1.0
    return {"rtol": _RELATIVE_TOLERANCE, "atol": float(f"{_ABSOLUTE_TOLERANCE * scale:.0e}")}


def _without_species(model: Model) -> list[str]:
    """Find the whole model if it has no reaction that involves a species."""
    reactions = model.network.reactions.values()
    return [] if any(reaction.reactants or reaction.products for reaction in reactions) else [WHOLE_MODEL]


def _stoichiometries_beyond_whole_numbers(model: Model) -> list[str]:
    """Find the reactions with a step that is no positive whole number, and the stoichiometries that formulas read."""
    network = model.network
    declared = {parameter.getId() for parameter in model.document.getModel().getListOfParameters()}
    read = (name for formula in network.formulas() for name in symbols(formula) if name in network.parameters)
    stoichiometries = [name for name in read if name not in declared and not is_local_id(name)]
    with_zero = [
        reaction.id
        for reaction in network.reactions.values()
        if any(model.values.of(each.stoichiometry) == 0 for each in reaction.reactants + reaction.products)
    ]
    return features.irregular_steps(model, must_be_whole=True) + with_zero + stoichiometries


def _concentrations(model: Model) -> list[str]:
    """Find the species that stand for a concentration in a volume other than 1."""
    return [name for name in model.network.species if model.values.amount_per_value(name) != 1]


def _ruled_parameters(model: Model) -> list[str]:
    """Find the parameters that have an assignment rule."""
    return [name for name in model.network.assignment_rules if name in model.network.parameters]


def _empty_reactions(model: Model) -> list[str]:
    """Find the reactions that have neither reactants nor products."""
    return [each.id for each in model.network.reactions.values() if not (each.reactants or each.products)]


def _reacting_fixed_species(model: Model) -> list[str]:
    """Find the species that a reaction lists as a reactant or a product, although it must not change them."""
    network = model.network
    listed = (
        each.species for reaction in network.reactions.values() for each in reaction.reactants + reaction.products
    )
    return [name for name in listed if name not in network.free_species]


def _has_undefined_number(formula: Expr) -> bool:
    """Tell whether a formula has a number that is not finite."""
    return any(isinstance(part, Number) and not math.isfinite(part.value) for part in walk(formula))


# After these checks, nothing but reactions and rules changes a model, and all its values are numbers.
PLAIN_STRUCTURE: tuple[Check, ...] = (
    common.PACKAGES,
    Rewrite(
        name="faulty-annotations",
        fault="refuses a file over any warning of libSBML's reader, such as one about an annotation",
        find=annotations.reading_complaints,
        remedy="Each faulty annotation is left out.",
        rewrite=annotations.drop_faulty_annotations,
    ),
    Refusal(
        name="reader-warnings",
        fault="refuses a file over a warning of libSBML's reader that is about no annotation",
        find=annotations.reading_complaints,
    ),
    Refusal(name="events", fault="ignores or refuses events", find=features.events),
    common.FAST_REACTIONS,
    common.DELAYS,
    common.LAWLESS_REACTIONS,
    *common.ALGEBRAIC_RULES,
    Refusal(name="changing-volumes", fault="knows no volumes that change", find=features.changing_volumes),
    Refusal(name="undefined-values", fault="needs a finite initial value for each id", find=features.undefined_values),
    common.NOT_MOLECULES,
    common.NET_RATES,
    common.REPEATS_AS_WRITTEN,
    common.MOVING_RATES,
    Caveat(
        name="fractional-steps",
        fault="can only fire whole steps, so its stochastic runs are wrong where one changes or is a fraction",
        find=features.fractional_steps,
        code=Code.ODE_RUNS_ONLY,
    ),
    replace(
        common.IRREGULAR_STEPS,
        fault="ignores conversion factors, and takes only plain, positive whole numbers as stoichiometries",
        find=_stoichiometries_beyond_whole_numbers,
        remedy="A fixed whole step becomes a number, and any other becomes a reaction of its own.",
        rewrite=partial(stoichiometry.write_steps_as_numbers, must_be_whole=True),
    ),
    Rewrite(
        name="local-parameters",
        fault="confuses the local parameters of different reactions",
        find=lambda model: filter(is_local_id, model.network.parameters),
        remedy="The parameter k of the reaction R becomes the global `R_k`.",
        rewrite=names.promote_local_parameters,
        code=None,
    ),
    Rewrite(
        name="initial-values",
        fault="misreads initial assignments, and does not convert between amounts and concentrations",
        find=always,
        remedy="Each initial value becomes a number.",
        rewrite=initial_values.write_initial_values,
        code=None,
    ),
)


def plain_ids(is_reserved: Callable[[str], bool]) -> tuple[Check, ...]:
    """Return the checks for the ids that a tool takes for something else. They follow `PLAIN_STRUCTURE`."""
    return (
        Refusal(
            name="reserved-species",
            fault="takes the ids of some species for words of its own, so rename them",
            find=lambda model: filter(is_reserved, model.network.species),
        ),
        Rewrite(
            name="reserved-ids",
            fault="takes the ids of some parameters and reactions for words of its own",
            find=lambda model: filter(is_reserved, [*model.network.parameters, *model.network.reactions]),
            remedy=f"They get `{NEW_ID_PREFIX}` in front.",
            rewrite=names.add_prefix,
            code=Code.ID_REPLACED,
        ),
    )


# After these checks, only reactions change a model, and their laws read only amounts and constant parameters.
PLAIN_REACTIONS: tuple[Check, ...] = (
    Rewrite(
        name="rate-rules",
        fault="misreads rate rules",
        find=features.rate_rules,
        remedy="Each becomes a reaction, which is right for ODE runs only.",
        rewrite=rules.rate_rules_as_reactions,
        code=Code.ODE_RUNS_ONLY,
    ),
    Rewrite(
        name="time",
        fault="has no time in the laws of all its solvers",
        find=features.using("time"),
        remedy="A new species stands for the time, which is right for ODE runs only.",
        rewrite=rules.time_as_species,
        code=Code.ODE_RUNS_ONLY,
    ),
    Rewrite(
        name="concentrations",
        fault="ignores volumes",
        find=_concentrations,
        remedy="A concentration in a volume other than 1 becomes an amount.",
        rewrite=initial_values.concentrations_as_amounts,
        code=Code.REPORTED_AS_AMOUNT,
    ),
    Rewrite(
        name="definitions",
        fault="misreads formulas that name functions, compartments, reactions or the results of rules",
        find=always,
        remedy="Those are written out.",
        rewrite=rules.write_out_definitions,
        code=None,
    ),
    Rewrite(
        name="ruled-parameters",
        fault="cannot report a parameter that has an assignment rule",
        find=_ruled_parameters,
        remedy="Its formula takes its place wherever it is read.",
        rewrite=rules.remove_ruled_parameters,
        code=Code.ID_REPLACED,
    ),
    Rewrite(
        name="fixed-species",
        fault="lets reactions change boundary species",
        find=_reacting_fixed_species,
        remedy="Each reaction gives back what it takes of them.",
        rewrite=stoichiometry.give_back_fixed_species,
        code=None,
    ),
    Rewrite(
        name="empty-reactions",
        fault="refuses a reaction without reactants and products",
        find=_empty_reactions,
        remedy="It is left out.",
        rewrite=stoichiometry.remove_empty_reactions,
        code=Code.ID_REPLACED,
    ),
    Refusal(name="no-reactions", fault="needs at least one reaction or rate rule", find=_without_species),
)


def plain_operators(known: Collection[str]) -> tuple[Check, ...]:
    """Return the checks for a tool that knows only some operators. They follow `PLAIN_REACTIONS`."""
    return (
        common.FRACTIONAL_POWERS,
        Rewrite(
            name="operators",
            fault="knows few functions",
            find=always,
            remedy="A constant call becomes its value, and `exp`, `abs`, `tanh` and roots become what it knows.",
            rewrite=partial(operators.keep_to_operators, known=known),
            code=None,
        ),
        Refusal(
            name="undefined-numbers",
            fault="takes NaN and INF in a formula for ids",
            find=features.with_formula(_has_undefined_number),
        ),
        Refusal(
            name="unknown-operators",
            fault="does not know some other functions of values that change",
            find=features.operators_beyond(known),
        ),
    )
