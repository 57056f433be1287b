"""What libRoadRunner, the simulator of Tellurium, gets wrong in an SBML file, and what is done about it."""

from dataclasses import replace
from functools import partial

from sbml_bimol.network.codes import Code
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.read.missing_values import ids_without_value
from sbml_bimol.sbml.rewrite import initial_values, rules, triggers
from sbml_bimol.targets import common, features
from sbml_bimol.targets.checks import WHOLE_MODEL, Caveat, Refusal, Rewrite, Target


def _flux_balance(model: Model) -> list[str]:
    """Find the whole model if it uses the `fbc` package."""
    return [WHOLE_MODEL] if model.document.isPackageEnabled("fbc") else []


def _stand_in_functions(model: Model) -> list[str]:
    """Find the function definitions that only stand for a symbol of a later SBML, as COPASI's `rateOf` does."""
    functions = model.document.getModel().getListOfFunctionDefinitions()
    return [each.getId() for each in functions if "sbml.org/annotations/symbols" in each.getAnnotationString()]


def _parameters_without_value(model: Model) -> list[str]:
    """Find the global parameters that have no value at time zero."""
    return [name for name in ids_without_value(model.network) if model.document.getModel().getParameter(name)]


def _nested_cases(model: Model) -> list[str]:
    """Find the elements with a `piecewise` that reads a rule or a law with another."""
    written_out = rules.nested_cases_writer(model.network)
    return [name for name, formula in features.owned_formulas(model.network) if written_out(formula) != formula]


def _events_at_set_times(model: Model) -> list[str]:
    """Find the events whose trigger is `time == c` for a constant c."""
    return [event.id for event in model.network.events if triggers.set_time_of(model.values, event) is not None]


def _events_at_instants(model: Model, *, species_flow: bool) -> list[str]:
    """Find the events that wait for a flowing value to equal another. Numbers of molecules do not flow."""
    network = model.network
    flowing = {*network.rate_rules, *(network.free_species if species_flow else ())}
    return [event.id for event in network.events if triggers.has_instant(network, event.trigger, flowing)]


CHECKS = (
    common.PACKAGES,
    common.MISSING_VALUES,
    common.FAST_REACTIONS,
    common.DELAYS,
    Refusal(name="flux-balance", fault="does not load a model that uses the `fbc` package", find=_flux_balance),
    common.UNDEFINED_FUNCTIONS,
    Refusal(
        name="stand-in-functions",
        fault="takes a function that stands for `rateOf` at its dummy definition",
        find=_stand_in_functions,
    ),
    Rewrite(
        name="unset-parameters",
        fault="does not load a parameter without a value, even if nothing reads it",
        find=_parameters_without_value,
        remedy="It is given the value NaN.",
        rewrite=initial_values.write_some_initial_values,
    ),
    Rewrite(
        name="nested-cases",
        fault="cannot compile a `piecewise` that reads a rule with another `piecewise`",
        find=_nested_cases,
        remedy="The rule is written out there.",
        rewrite=rules.write_out_nested_cases,
        code=None,
    ),
    Rewrite(
        name="set-times",
        fault="steps over an event whose trigger is `time == c`",
        find=_events_at_set_times,
        remedy="The trigger becomes `time >= c`.",
        rewrite=triggers.fire_on_reaching_the_time,
    ),
    Refusal(
        name="instants",
        fault="steps over other triggers that are true only for an instant, so write their `==` as `>=` or `<=`",
        find=partial(_events_at_instants, species_flow=False),
    ),
    Refusal(
        name="exact-concentrations",
        fault="steps over a trigger that waits for an exact concentration, so write its `==` as `>=` or `<=`",
        find=partial(_events_at_instants, species_flow=True),
        for_molecules=False,
    ),
    common.NOT_MOLECULES,
    common.NET_RATES,
    common.REPEATS_AS_WRITTEN,
    common.MOVING_RATES,
    Caveat(
        name="rate-rules",
        fault="does not follow rate rules in stochastic runs",
        find=features.rate_rules,
        code=Code.TIME_DEPENDENT_RATE,
    ),
    Caveat(
        name="events",
        fault="looks at events only when a reaction fires in a stochastic run, and misjudges triggers at its start",
        find=features.events,
        for_molecules=True,
        code=Code.ODE_RUNS_ONLY,
    ),
    replace(
        common.IRREGULAR_STEPS,
        name="conversion-factors",
        fault="ignores conversion factors in stochastic runs",
        find=features.conversion_factors,
    ),
)

TARGET = Target(
    title="Tellurium", checks=CHECKS, freezes=False, makes_stochastic_runs=True, needs_falling_factorials=True
)
