"""Fractional powers of species that a solver's noise can now take below zero.

A product such as k·X² is never negative. A complex that stands for X² can be, by a rounding error, and so can what is
made from it. A fractional power of that is no number, on which COPASI stops.
"""

from collections.abc import Collection

from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose_each
from sbml_bimol.network.expression import Call, Expr, Number, Symbol, call, divide, plus, symbols, walk
from sbml_bimol.network.values import InitialValues, is_whole
from sbml_bimol.sbml.mathml import put_in
from sbml_bimol.sbml.write.editor import Editor
from sbml_bimol.wording import listed


def _bases(formula: Expr, values: InitialValues) -> list[str]:
    found = []
    for node in walk(formula):
        if isinstance(node, Call) and len(node.args) == 2:
            if node.op == "power" and not (
                values.network.is_constant(node.args[1]) and is_whole(values.of(node.args[1]))
            ):
                found += symbols(node.args[0])
            elif node.op == "root":
                found += symbols(node.args[1])
    return found


def guard_powers(editor: Editor, touched: Collection[str], rewritten: Collection[str]) -> dict[str, list[str]]:
    """Make fractional powers of the `touched` species that start at zero read a negative amount as zero.

    The laws of the `rewritten` reactions are left alone. Return the id of each law or rule that was changed, with the
    species that were guarded in it.
    """
    network, guarded = editor.network, {}
    exposed = {name for name in touched if name in network.free_species and editor.values(name) == 0}
    for owner, formula in (*network.definitions.items(), *network.rate_rules.items()) if exposed else ():
        if owner not in rewritten and (names := sorted(exposed.intersection(_bases(formula, editor.values)))):
            reaction = editor.reactions.get(owner)
            element = reaction.getKineticLaw() if reaction else editor.model.getRule(owner)
            # Level 2 has no max, and COPASI would hunt for the root of a piecewise.
            put_in(element, {s: divide(plus(Symbol(s), call("abs", Symbol(s))), Number(2.0)) for s in names})
            guarded[owner] = names
    return guarded


def guard_notes(guarded: dict[str, list[str]]) -> list[Diagnostic]:
    """Return a note for each law or rule that `guard_powers` has changed."""
    species = listed(name for names in guarded.values() for name in names)
    message = (
        f"In {listed(guarded)}, a negative amount of {species} now reads as zero. A solver's rounding can give one, "
        "and its fractional power is no number."
    )
    return diagnose_each(Code.NEGATIVE_READ_AS_ZERO, message, guarded)
