"""Rewrites of the annotations that get in a tool's way."""

from collections.abc import Sequence

import libsbml

from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.draft import Draft


def drop_restated_laws(draft: Draft, _: Sequence[str]) -> None:
    """Remove the annotations that give a law a second time, in bioscrape's own form."""
    for reaction in draft.reactions.values():
        annotation.drop_restated_law(reaction)


def reading_complaints(model: Model) -> list[str]:
    """Return the errors and warnings that libSBML gives when it only reads a model, each with its line."""
    document = libsbml.readSBMLFromString(model.text)
    entries = (document.getError(index) for index in range(document.getNumErrors()))
    return [f"line {entry.getLine()}: {entry.getShortMessage()}" for entry in entries]


def drop_bare_text(draft: Draft, _: Sequence[str]) -> None:
    """Remove from all annotations the text that stands outside any XML element."""
    for element in (draft.document, *draft.document.getListOfAllElements()):
        annotation.drop_bare_text(element)
