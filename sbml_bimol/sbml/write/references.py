"""Species references of rewritten reactions: their ids, notes and annotations move to the new steps."""

from collections.abc import Mapping
from typing import Any

from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.write.editor import Editor, copy_identity

_SIDES = ("Reactant", "Product", "Modifier")


class References:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._spare: dict[str, list[tuple[str, Any]]] = {}
        self._in_formulas = {name for formula in editor.network.formulas() for name in symbols(formula)}

    def strip(self, reaction: Any) -> None:
        """Empty a reaction's lists, and keep what was in them."""
        spare = self._spare[reaction.getId()] = []
        for side in _SIDES:
            while getattr(reaction, f"getNum{side}s")():
                old = getattr(reaction, f"remove{side}")(0)
                name = old.getId()
                if name in self._in_formulas and name in self._editor.network.parameters:
                    # Formulas read the original stoichiometry through this id, and the new one may differ.
                    old.unsetId()
                    label = f"stoichiometry of {old.getSpecies()} in {reaction.getId()}"
                    self._editor.parameter(name, label, "stoichiometry", self._editor.value(name), ())
                spare.append((side, old))

    def add(self, reaction: Any, origin: str, side: str, counts: Mapping[str, int]) -> None:
        spare = self._spare[origin]
        for species, count in counts.items():
            new = getattr(reaction, f"create{side}")()
            new.setSpecies(species)
            if side != "Modifier":
                new.setStoichiometry(count)
                new.setConstant(True)
            same = [index for index, (_, old) in enumerate(spare) if old.getSpecies() == species]
            if same:
                old_side, old = spare.pop(min(same, key=lambda index: spare[index][0] != side))
                if old.isSetId():
                    new.setId(old.getId())
                if old.isSetSBOTerm() and old_side == side:
                    new.setSBOTerm(old.getSBOTerm())
                copy_identity(old, new)

    def former_modifiers(self, origin: str) -> list[str]:
        return [old.getSpecies() for side, old in self._spare[origin] if side == "Modifier"]

    def repair_links(self) -> None:
        """Nothing may point at a reference that is gone."""
        self._release_glyphs()
        groups = self._editor.model.getPlugin("groups")
        gone = {
            (kind, getattr(old, f"get{kind}")()): origin
            for origin, spare in self._spare.items()
            for _, old in spare
            for kind in ("Id", "MetaId")
        }
        for member in (m for group in (groups.getListOfGroups() if groups else ()) for m in group.getListOfMembers()):
            key = ("Id", member.getIdRef()) if member.isSetIdRef() else ("MetaId", member.getMetaIdRef())
            if key[1] and key in gone:
                member.unsetMetaIdRef()
                member.setIdRef(gone[key])

    def _release_glyphs(self) -> None:
        layouts = self._editor.model.getPlugin("layout")
        if layouts is None or not layouts.getNumLayouts():
            return
        gone = {old.getId() for spare in self._spare.values() for _, old in spare} | self._in_formulas
        kept = {
            reference.getId()
            for reaction in self._editor.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        }
        for layout in layouts.getListOfLayouts():
            for reaction_glyph in layout.getListOfReactionGlyphs():
                for glyph in reaction_glyph.getListOfSpeciesReferenceGlyphs():
                    if glyph.getSpeciesReferenceId() in gone and glyph.getSpeciesReferenceId() not in kept:
                        glyph.setSpeciesReferenceId("")
