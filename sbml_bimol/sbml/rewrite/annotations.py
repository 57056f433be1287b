"""Rewrites of the annotations that get in a tool's way."""

from collections.abc import Sequence
from typing import Any

import libsbml

from sbml_bimol.sbml import annotation
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.sbml.rewrite.draft import Draft


def drop_restated_laws(draft: Draft, _: Sequence[str]) -> None:
    """Remove the annotations that give a law a second time, in bioscrape's own form."""
    for reaction in draft.reactions.values():
        annotation.drop_restated_law(reaction)


def _complaints(document: Any) -> list[Any]:
    """Return the errors and warnings that libSBML gave when it read a document."""
    return [document.getError(index) for index in range(document.getNumErrors())]


def reading_complaints(model: Model) -> list[str]:
    """Return what libSBML complains of when it only reads a model, without validating it."""
    document = libsbml.readSBMLFromString(model.text)
    return [complaint.getShortMessage() for complaint in _complaints(document)]


def drop_faulty_annotations(draft: Draft, _: Sequence[str]) -> None:
    """Remove the annotation of each element at which libSBML complains when it reads the model."""
    reread = libsbml.readSBMLFromString(libsbml.writeSBMLToString(draft.document))
    # The elements of both documents are in the same order, but only those that were just read know their lines.
    lines = [element.getLine() for element in (reread, *reread.getListOfAllElements())]
    elements = (draft.document, *draft.document.getListOfAllElements())
    for complaint in _complaints(reread):
        last_start = max(line for line in lines if line <= complaint.getLine())
        for element, line in zip(elements, lines, strict=False):
            if line == last_start:
                annotation.drop_foreign_annotation(element)
