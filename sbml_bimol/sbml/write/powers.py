"""Fractional powers are guarded here against amounts that a solver's noise takes below zero after a conversion.

A product such as k·X² is never negative. A complex that stands for X² can be, by a rounding error, and so can what is
made from it. A fractional power of a negative amount is no number, on which COPASI stops.
"""

from collections.abc import Collection

from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, call, divide, plus, symbols, walk
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.sbml.mathml import substitute_in_element
from sbml_bimol.sbml.write.editor import Editor
from sbml_bimol.wording import format_list


def guard_powers(editor: Editor, species: Collection[str], skipped_reactions: Collection[str]) -> dict[str, list[str]]:
    """Make each law or rule that has a fractional power of one of these species read its negative amounts as zero.

    Only free species that start at zero are guarded. Return the id of each reaction or rule variable whose formula was
    changed, with the species that were guarded in it.
    """
    network = editor.network
    at_risk = {name for name in species if name in network.free_species and editor.original_values(name) == 0}
    if not at_risk:
        return {}
    guarded = {}
    for owner_id, formula in (*network.definitions.items(), *network.rate_rules.items()):
        if owner_id in skipped_reactions:
            continue
        bases = sorted(at_risk & _ids_under_fractional_powers(formula, editor.original_values))
        if bases:
            reaction = editor.reactions.get(owner_id)
            element = reaction.getKineticLaw() if reaction else editor.model.getRule(owner_id)
            substitute_in_element(element, {name: _positive_part(Symbol(name)) for name in bases})
            guarded[owner_id] = bases
    return guarded


def guard_notes(guarded: dict[str, list[str]]) -> list[Diagnostic]:
    """Return a note for each law or rule that `guard_powers` has changed."""
    species = format_list(name for names in guarded.values() for name in names)
    message = (
        f"In {format_list(guarded)}, a negative amount of {species} now reads as zero. A solver's rounding can give "
        "one, and its fractional power is no number."
    )
    return diagnose_each(Code.NEGATIVE_READ_AS_ZERO, message, guarded)


def _ids_under_fractional_powers(formula: Expr, values: InitialValues) -> set[str]:
    """Return the ids in a formula that stand under a root, or in a base whose exponent is no whole constant."""
    ids: set[str] = set()
    for node in walk(formula):
        if not isinstance(node, Call) or len(node.args) != 2:
            continue
        if node.op == "power":
            base, exponent = node.args
            if not (values.network.is_constant(exponent) and is_whole(values.of(exponent))):
                ids.update(symbols(base))
        elif node.op == "root":
            _degree, radicand = node.args
            ids.update(symbols(radicand))
    return ids


def _positive_part(value: Expr) -> Expr:
    """Return max(x, 0) as (x + |x|)/2, since Level 2 has no max, and COPASI would hunt for the root of a piecewise."""
    return divide(plus(value, call("abs", value)), Number(2.0))
