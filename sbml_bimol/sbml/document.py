"""Opening a source as a flat SBML document of Level 2 or 3."""

import os
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import libsbml

from sbml_bimol.errors import InputError, about
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.source import Source, from_bytes, from_path, from_text, read_below
from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.flatten import first_error, flatten, is_hierarchical
from sbml_bimol.sbml.read import read_network

# A path, SBML or Antimony as a string, the bytes of a file, a `libsbml.SBMLDocument`, or a result that has `sbml`.
ModelLike: TypeAlias = "PathLike | bytes | libsbml.SBMLDocument | Source | Model | HasSbml"


class HasSbml(Protocol):
    @property
    def sbml(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Model:
    """A source, its document (ours alone, and never changed) and its network."""

    source: Source
    document: Any
    network: Network
    values: InitialValues
    reshaped: list[str]  # What had to be done to read it.

    @property
    def name(self) -> str:
        return self.source.name

    @cached_property
    def text(self) -> str:
        """SBML that names no other file, and so is safe to hand to a simulator."""
        return to_text(self.document)


def to_text(document: Any) -> str:
    return str(libsbml.writeSBMLToString(document))


def to_document(text: str) -> Any:
    return libsbml.readSBMLFromString(text)


def _looks_like_text(model: str) -> bool:
    if os.path.exists(model):
        return False
    return model.lstrip("\ufeff \t").startswith("<") or any(mark in model for mark in ("\n", "->", "=>"))


def _source(model: ModelLike, entry: str | None) -> Source:
    if isinstance(model, Source):
        return model
    if isinstance(model, bytes):
        return from_bytes("<bytes>", model, entry)
    if isinstance(model, str) and _looks_like_text(model):
        return from_text(model)
    if isinstance(model, str | os.PathLike):
        return from_path(model, entry)
    if isinstance(model, libsbml.SBMLDocument):
        return _document_source(model)
    if isinstance(sbml := getattr(model, "sbml", None), str):
        return from_text(sbml, "<conversion>")
    raise InputError(f"a model is a path, a string or a libsbml.SBMLDocument, not {type(model).__name__}")


def _document_source(document: Any) -> Source:
    # Writing tidies annotations in place, so write a copy.
    source = from_text(to_text(document.clone()), "<SBMLDocument>")
    path = Path(document.getLocationURI().removeprefix("file:"))
    if not path.is_file():
        return source
    return replace(source, location=path.name, neighbour=partial(read_below, path.parent))


def open_model(model: ModelLike, entry: str | None = None) -> Model:
    if isinstance(model, Model):
        return model
    source = _source(model, entry)
    with about(source.name):
        document, reshaped = to_document(source.sbml), []
        if document.getModel() is None:
            raise InputError(f"the SBML holds no model that libSBML can read{first_error(document)}")
        if document.getLevel() == 1:
            if not document.setLevelAndVersion(2, 4, False):
                raise InputError(f"libSBML cannot raise this Level 1 model to Level 2{first_error(document)}")
            reshaped.append("Level 1 was raised to Level 2 Version 4.")
        if is_hierarchical(document):
            flatten(document, source)
            reshaped.append("The comp hierarchy was flattened.")
        network = read_network(document)
        return Model(source, document, network, InitialValues(network), reshaped)
