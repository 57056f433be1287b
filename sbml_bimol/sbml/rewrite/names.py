"""Rewrites of the ids of parameters and reactions."""

from collections.abc import Sequence

from sbml_bimol.network.expression import Expr, Symbol, substitute
from sbml_bimol.sbml.rewrite.draft import Draft


def promote_local_parameters(draft: Draft, _: Sequence[str]) -> None:
    """Move all local parameters to the model."""
    for reaction_id in draft.reactions:
        draft.promote_local_parameters(reaction_id)


def add_prefix(draft: Draft, names: Sequence[str]) -> None:
    """Put the prefix of new ids in front of the ids of some global parameters and reactions.

    Local parameters, initial assignments, conversion factors and events must be gone.
    """
    new_ids = {name: draft.reserve_id(name) for name in names}
    draft.renamed |= new_ids
    new_symbols: dict[str, Expr] = {name: Symbol(new_id) for name, new_id in new_ids.items()}
    draft.rewrite_formulas(lambda formula: substitute(formula, new_symbols))
    for name, new_id in new_ids.items():
        (draft.reactions.get(name) or draft.model.getParameter(name)).setId(new_id)
        if rule := draft.model.getRuleByVariable(name):
            rule.setVariable(new_id)
