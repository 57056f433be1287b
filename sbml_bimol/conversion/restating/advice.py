"""The notes and warnings on what a restatement has done."""

from collections.abc import Set

from sbml_bimol.conversion.restating.restatement import Restatement
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.wording import format_list


def restatement_advice(restatement: Restatement, varied_ids: Set[str]) -> list[Diagnostic]:
    """Say what a user must know of the inferred reactions and the complements.

    `varied_ids` are those that the SED-ML or `--range` will set otherwise.
    """
    if not restatement.changed:
        return []
    variables = list(dict.fromkeys(name for reaction in restatement.inferred for name in reaction.variables))
    message = (
        f"The reactions for {format_list(variables)} were inferred from rate rules. They have the same ODE, but an ODE "
        "defines no noise, so check them before you make stochastic runs."
    )
    advice = [*restatement.pilot_warnings, *diagnose_each(Code.RULES_BECAME_REACTIONS, message, variables)]
    if restatement.stage.built_in:
        return advice + _built_in_totals(restatement, varied_ids)
    message = (
        f"An initial assignment starts {format_list(restatement.complements)}. After you change a total or an initial "
        "amount, reset the simulator, so that it computes that again."
    )
    return advice + diagnose_each(Code.COMPLEMENT_ADDED, message, restatement.complements)


def overshoot_warnings(restatement: Restatement) -> list[Diagnostic]:
    """Warn of the reactions that take several molecules of a complement at once, in a model of molecules."""
    model = restatement.model
    reactions = [
        name
        for name, reaction in model.network.reactions.items()
        if any(model.values.side(reaction.reactants).get(each, 0) > 1 for each in restatement.complements)
    ]
    message = (
        f"One firing of {format_list(reactions)} takes several molecules of a complement, and so needs that many. "
        "The original can fire with fewer, and step past its total. Stochastic runs then differ."
    )
    return diagnose_each(Code.ORIGINAL_STEPS_PAST_TOTAL, message, reactions)


def _built_in_totals(restatement: Restatement, varied_ids: Set[str]) -> list[Diagnostic]:
    """Note that the complements start at plain numbers, and warn if what those came from is going to be changed."""
    names = sorted(restatement.stage.promoted.get(name, name) for name in restatement.stage.built_in)
    complements = format_list(restatement.complements)
    note = (
        f"Level 2 Version 1 has no initial assignments, so {complements} starts at a number. If you change "
        f"{format_list(names)}, change that too."
    )
    lost = [name for name in names if name in varied_ids]
    warning = f"A change of {format_list(lost)} will have no effect on {complements}, which starts at a number."
    return diagnose_each(Code.VALUE_BUILT_IN, note, names) + diagnose_each(Code.CHANGE_HAS_NO_EFFECT, warning, lost)
