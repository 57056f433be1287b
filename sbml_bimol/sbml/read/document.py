"""Opening a source as a flat SBML document of Level 2 or 3."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import libsbml

from sbml_bimol.errors import InputError, about, warn_unapplied
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.source import Source, from_bytes, from_path, from_text, read_below
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.model import Network
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.annotation import NAMESPACE
from sbml_bimol.sbml.read.flatten import flatten, is_hierarchical
from sbml_bimol.sbml.read.network import read_network
from sbml_bimol.sbml.read.repair import (
    fill_stoichiometries,
    first_error,
    following_the_namespace,
    judge_errors,
    refuse_shared_ids,
)
from sbml_bimol.sbml.read.undeclared import refuse_undeclared

ModelLike: TypeAlias = "PathLike | bytes | HasDocument | HasCurrentSbml | HasSbml | Source | Model"


class HasDocument(Protocol):
    """A `libsbml.SBMLDocument` or a `libsbml.Model`."""

    def getSBMLDocument(self) -> Any: ...


class HasCurrentSbml(Protocol):
    """A RoadRunner."""

    def getCurrentSBML(self) -> str: ...


class HasSbml(Protocol):
    """A `Conversion`."""

    @property
    def sbml(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Model:
    """A source, its document (ours alone, and never changed) and its network."""

    source: Source
    document: Any
    network: Network
    values: InitialValues
    reshaped: list[Diagnostic]  # What had to be done to read it.

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def title(self) -> str:
        """What the model calls itself."""
        return str(self.document.getModel().getName() or self.network.id.removeprefix("__main"))

    def with_values(self, overrides: Mapping[str, float]) -> "Model":
        """For engines that read the network. The document, and so `text`, keeps its own values."""
        return replace(self, values=InitialValues(self.network, overrides))

    @cached_property
    def derived(self) -> dict[object, Any]:
        """A place where costly results that depend on this model alone are kept. A copy of it starts without any."""
        return {}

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
    if isinstance(model, os.PathLike) or (isinstance(model, str) and not _looks_like_text(model)):
        return from_path(model, entry)
    if entry:
        warn_unapplied("The model is not an archive, so entry was not applied.", "--entry")
    if isinstance(model, str):
        return from_text(model)
    if isinstance(model, libsbml.SBMLDocument | libsbml.Model):
        return _document_source(_document_of(model))
    if hasattr(model, "getCurrentSBML"):  # With the values that the user has set in it.
        return from_text(model.getCurrentSBML(), "<RoadRunner>")
    if isinstance(sbml := getattr(model, "sbml", None), str):
        return from_text(sbml, "<conversion>")
    kinds = "a path, a string, a libSBML document or model, or a RoadRunner"
    raise InputError(f"a model is {kinds}, not {type(model).__name__}")


def _document_of(element: Any) -> Any:
    """A model's own document, with its packages and its place on disk, unless that is about another model."""
    document = element.getSBMLDocument()
    if document is not None and element in (document, document.getModel()):
        return document
    document = libsbml.SBMLDocument(element.getSBMLNamespaces())
    if document.setModel(element) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise InputError("libSBML cannot put this model into a document of its own")
    return document


def _document_source(document: Any) -> Source:
    # Writing tidies annotations in place, so write a copy.
    source = from_text(to_text(document.clone()), "<SBMLDocument>")
    path = Path(document.getLocationURI().removeprefix("file:"))
    if not path.is_file():
        return source
    return replace(source, location=path.name, neighbour=partial(read_below, path.parent))


def open_input(model: ModelLike, entry: str | None = None) -> Model:
    """Open a model that the user gave, and log that as a stage. The tool's own texts go through `open_model`."""
    with stage("reading"):
        opened = open_model(model, entry)
    log(f"read {opened.name} (species: {len(opened.network.species)}, reactions: {len(opened.network.reactions)})")
    return opened


def open_model(model: ModelLike, entry: str | None = None) -> Model:
    if isinstance(model, Model):
        return model
    source = _source(model, entry)
    with about(source.name):
        text, repairs = following_the_namespace(source.sbml)
        document, reshaped = to_document(text), []
        if document.getModel() is None:
            raise InputError(f"the SBML holds no model that libSBML can read{first_error(document)}")
        repairs += judge_errors(document)
        if document.getLevel() == 1:
            if not document.setLevelAndVersion(2, 4, False):
                raise InputError(f"libSBML cannot raise this Level 1 model to Level 2{first_error(document)}")
            reshaped.append(diagnose(Code.LEVEL_RAISED, "Level 1 was raised to Level 2 Version 4."))
        if is_hierarchical(document):
            flatten(document, source)
            reshaped.append(diagnose(Code.HIERARCHY_FLATTENED, "The comp hierarchy was flattened."))
        refuse_shared_ids(document.getModel())
        repairs += fill_stoichiometries(document.getModel())
        source = replace(source, diagnostics=list(dict.fromkeys([*source.diagnostics, *repairs])))
        network = read_network(document, marked=NAMESPACE in text or bool(reshaped))
        refuse_undeclared(document, network, with_lines=not source.is_antimony and not reshaped)
        return Model(source, document, network, InitialValues(network), reshaped)
