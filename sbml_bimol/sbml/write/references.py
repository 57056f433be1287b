"""The ids, notes and annotations of a rewritten reaction's species references are moved to its new steps here."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from sbml_bimol.network.expression import symbols
from sbml_bimol.sbml.write.editor import DIMENSIONLESS, Editor, copy_metadata

# A side is one of a reaction's lists of species. It is spelled as in libSBML's methods, such as `createReactant`.
Side = Literal["Reactant", "Product", "Modifier"]
_SIDES: tuple[Side, ...] = ("Reactant", "Product", "Modifier")


class _Detached(NamedTuple):
    """A libSBML species reference that was taken from a reaction, with the side on which it stood."""

    side: Side
    reference: Any


class SpeciesReferences:
    """Takes the species references from rewritten reactions, and passes their metadata on to new ones.

    Each old reference goes to the first new one that has the same species and serves the same original reaction.
    """

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._unclaimed: dict[str, list[_Detached]] = {}  # The keys are the ids of the original reactions.
        self._ids_in_formulas = {name for formula in editor.network.formulas() for name in symbols(formula)}

    def detach_all(self, reaction: Any) -> None:
        """Remove all reactants, products and modifiers from a reaction, and keep them for its new steps."""
        detached = []
        for side in _SIDES:
            while getattr(reaction, f"getNum{side}s")():
                reference = getattr(reaction, f"remove{side}")(0)
                self._preserve_stoichiometry(reference, reaction.getId())
                detached.append(_Detached(side=side, reference=reference))
        self._unclaimed[reaction.getId()] = detached

    def _preserve_stoichiometry(self, reference: Any, reaction_id: str) -> None:
        """Give a reference's id to a new parameter if formulas read it, since the new stoichiometry may differ."""
        reference_id = reference.getId()
        if reference_id in self._ids_in_formulas and reference_id in self._editor.network.parameters:
            reference.unsetId()
            self._editor.add_parameter(
                reference_id,
                label=f"stoichiometry of {reference.getSpecies()} in {reaction_id}",
                role="stoichiometry",
                value=self._editor.initial_value(reference_id),
                unit=DIMENSIONLESS,
            )

    def add(self, step: Any, origin_id: str, side: Side, counts: Mapping[str, int]) -> None:
        """List species on one side of a step that serves the original reaction `origin_id`.

        `detach_all` must have been called for that reaction. The counts of modifiers are ignored.
        """
        for species, count in counts.items():
            reference = getattr(step, f"create{side}")()
            reference.setSpecies(species)
            if side != "Modifier":
                reference.setStoichiometry(count)
                reference.setConstant(True)
            old = self._claim(origin_id, species, side)
            if old is not None:
                if old.reference.isSetId():
                    reference.setId(old.reference.getId())
                if old.reference.isSetSBOTerm() and old.side == side:
                    reference.setSBOTerm(old.reference.getSBOTerm())
                copy_metadata(old.reference, reference)

    def _claim(self, origin_id: str, species: str, side: Side) -> _Detached | None:
        """Remove and return an unclaimed reference of a reaction to a species, if possible one from the same side.

        Return None if the reaction has none left for that species.
        """
        unclaimed = self._unclaimed[origin_id]
        same_species = [index for index, old in enumerate(unclaimed) if old.reference.getSpecies() == species]
        if not same_species:
            return None
        same_side = [index for index in same_species if unclaimed[index].side == side]
        return unclaimed.pop(same_side[0] if same_side else same_species[0])

    def unclaimed_modifiers(self, origin_id: str) -> list[str]:
        """Return the species that an original reaction had as modifiers, and that no new step has listed yet."""
        return [old.reference.getSpecies() for old in self._unclaimed[origin_id] if old.side == "Modifier"]

    def repair_links(self) -> None:
        """Mend the layouts and groups that point at a reference which no new step has claimed."""
        self._unlink_glyphs()
        self._redirect_group_members()

    def _redirect_group_members(self) -> None:
        """Point each group member whose species reference is gone at the reaction of that reference."""
        groups = self._editor.model.getPlugin("groups")
        if not groups:
            return
        reaction_by_id = {}
        reaction_by_metaid = {}
        for origin_id, unclaimed in self._unclaimed.items():
            for old in unclaimed:
                if old.reference.isSetId():
                    reaction_by_id[old.reference.getId()] = origin_id
                if old.reference.isSetMetaId():
                    reaction_by_metaid[old.reference.getMetaId()] = origin_id
        for group in groups.getListOfGroups():
            for member in group.getListOfMembers():
                if member.isSetIdRef():
                    reaction_id = reaction_by_id.get(member.getIdRef())
                else:
                    reaction_id = reaction_by_metaid.get(member.getMetaIdRef())
                if reaction_id is not None:
                    member.unsetMetaIdRef()
                    member.setIdRef(reaction_id)

    def _unlink_glyphs(self) -> None:
        """Clear the link of each layout glyph whose species reference is gone, or has lost its id to a parameter."""
        layouts = self._editor.model.getPlugin("layout")
        if layouts is None or not layouts.getNumLayouts():
            return
        unclaimed_ids = {old.reference.getId() for unclaimed in self._unclaimed.values() for old in unclaimed}
        listed_ids = {
            reference.getId()
            for reaction in self._editor.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        }
        lost_ids = (unclaimed_ids | self._ids_in_formulas) - listed_ids
        for layout in layouts.getListOfLayouts():
            for reaction_glyph in layout.getListOfReactionGlyphs():
                for glyph in reaction_glyph.getListOfSpeciesReferenceGlyphs():
                    if glyph.getSpeciesReferenceId() in lost_ids:
                        glyph.setSpeciesReferenceId("")
