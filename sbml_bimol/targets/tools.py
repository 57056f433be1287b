"""Serve the option `--for`: choose what each tool needs, and say what it would get wrong all the same.

The *plain readers* are GillesPy2 and bioscrape, which know neither volumes nor most of SBML.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sbml_bimol.errors import InputError
from sbml_bimol.kinetics.recognise import MassActionRecogniser, NotMassActionError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each
from sbml_bimol.network.expression import operators
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.write.simplify import simplified_sbml
from sbml_bimol.targets.reaction_list import reaction_list
from sbml_bimol.wording import format_list

# The stochastic solvers of these tools take a law as it is written. COPASI corrects it for repeated reactants.
_READ_AS_WRITTEN = ("tellurium", "gillespy2", "bioscrape")
# These tools know neither volumes nor most of SBML, so they get a simplified file.
_PLAIN_READERS = ("gillespy2", "bioscrape")
# The plain readers can be trusted with these operators.
_PLAIN_OPERATORS = {"plus", "neg", "times", "divide", "power", "exp", "abs"}
# Each plain reader takes these ids for its own keywords.
_RESERVED_IDS = {"bioscrape": ("t", "volume"), "gillespy2": ("t", "vol")}


def options_for(model: Model, options: ConvertOptions) -> ConvertOptions:
    """Return the options with what the target tool needs added. A spelling that the user chose stays as it is."""
    tool = options["for_"]
    values = model.values
    adapted = options.copy()
    # The falling spelling is for Tellurium's Gillespie solver, which fires a reversible reaction at its net rate.
    if tool or (options["propensity"] == "falling" and values.molecules.are_possible):
        adapted["split_reversible"] = True
    if tool in _PLAIN_READERS or tool == "nuskell":
        adapted["freeze"] = True
    if tool and options["propensity"] == "keep":
        needs_falling = tool in _READ_AS_WRITTEN and values.molecules.are_likely
        adapted["propensity"] = "falling" if needs_falling else "power"
    return adapted


def needs_compartment_factors(options: ConvertOptions) -> bool:
    """Return whether each new law should have its compartment as a factor, even where it needs none.

    COPASI sees mass action only in such a law. Where no tool is named, the power spelling is taken to be for COPASI.
    """
    return options["for_"] == "copasi" or (options["for_"] is None and options["propensity"] == "power")


def _misreadings(tool: str, model: Model) -> Iterator[str]:
    """Yield each known reason why one of the plain readers would refuse the model, or run a different one."""
    network, values = model.network, model.values
    if network.events:
        yield f"its simulators ignore or refuse events ({network.events[0].id})"
    if network.algebraic_rules or any(reaction.fast for reaction in network.reactions.values()):
        yield "it ignores algebraic rules and fast reactions"
    rules = [*network.assignment_rules, *network.rate_rules]
    if tool == "gillespy2" and rules:
        yield f"its SSA solvers refuse rules ({format_list(rules)})"
    yield from _species_misreadings(tool, model)
    for name in network.initial_assignments:
        if not math.isfinite(values(name)):
            yield f"the initial value of {name} is no plain number"
    for reaction in network.reactions.values():
        participants = reaction.reactants + reaction.products
        if any(part.variable or not is_whole(values.of(part.stoichiometry)) for part in participants):
            yield f"it takes only whole, fixed stoichiometries, which {reaction.id} lacks"
        if reaction.law is None:
            yield f"{reaction.id} has no law"
    for formula in (*network.definitions.values(), *network.rate_rules.values()):
        for operator in sorted(operators(formula) - _PLAIN_OPERATORS):
            yield f"its reader may not know `{operator.lstrip('?')}`"


def _species_misreadings(tool: str, model: Model) -> Iterator[str]:
    """Yield each reason why one of the plain readers would misread a species' id, volume or conversion factor."""
    network, values = model.network, model.values
    for name, species in network.species.items():
        if name in _RESERVED_IDS[tool]:
            yield f"it takes the id {name} for a keyword"
        is_free = name in network.free_species
        if species.compartment in network.varying or (is_free and values.amount_per_value(name) != 1):
            yield f"it ignores volumes, and {name} is in one that is not a fixed 1; declare the species as amounts"
        if is_free and values.conversion_factor(name) != 1:
            yield f"it ignores the conversion factor of {name}"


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


def _stochastic_caveats(tool: str, model: Model) -> list[Diagnostic]:
    """Warn of what a tool's stochastic runs will get wrong in a model whose ODE it runs correctly."""
    reactions = model.network.reactions.values()
    caveats = []
    if reversible := [reaction.id for reaction in reactions if reaction.reversible]:
        fate = "refuses them" if tool == "copasi" else "fires them at their net rate, with too little noise"
        message = (
            f"The reversible {format_list(reversible)} could not be split as mass action. ODE runs in {tool} are "
            f"right, but a stochastic run {fate}."
        )
        caveats += diagnose_each(Code.REVERSIBLE_REACTION, message, reversible)
    if repeating := repeats_beyond_mass_action(model.values, model.network.reactions):
        reading = (
            "scales its law by (X - 1)/X" if tool == "copasi" else "takes its law as written, even at one molecule"
        )
        message = (
            f"A reactant is repeated in {format_list(repeating)}, which is not mass action. "
            f"A stochastic run in {tool} {reading}."
        )
        caveats += diagnose_each(Code.REPEAT_NOT_MASS_ACTION, message, repeating)
    if tool in _READ_AS_WRITTEN and not model.values.molecules.are_likely:
        message = f"The amounts are not numbers of molecules, so only ODE runs in {tool} mean anything."
        caveats.append(diagnose(Code.AMOUNTS_NOT_MOLECULES, message))
    timed_laws = [reaction.id for reaction in reactions if reaction.law and "time" in operators(reaction.law)]
    if moving := [*timed_laws, *model.network.rate_rules]:
        message = f"A stochastic run in {tool} holds rates between firings, but {format_list(moving)} moves with time."
        caveats += diagnose_each(Code.TIME_DEPENDENT_RATE, message, moving)
    return caveats


class ToolModel(NamedTuple):
    """A model in the form that one tool needs, with warnings about what its stochastic runs will still get wrong."""

    sbml: str
    diagnostics: list[Diagnostic]


def prepare_for(tool: str, model: Model) -> ToolModel:
    """Bring a model into the form that a tool reads. Raise an `InputError` if even an ODE run there would be wrong."""
    sbml = model.text
    try:
        if tool == "nuskell":
            reaction_list(model, "concentration")  # This raises an error if the model cannot be listed.
            return ToolModel(sbml, diagnostics=[])
        if tool in _PLAIN_READERS:
            if cause := next(_misreadings(tool, model), None):
                raise InputError(cause)
            sbml = simplified_sbml(model)
    except InputError as error:
        raise InputError(f"{tool} cannot run this model: {error.cause}") from None
    return ToolModel(sbml, _stochastic_caveats(tool, model))
