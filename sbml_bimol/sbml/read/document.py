"""Opens a model, in whatever form it is given, as a flat SBML document of Level 2 or 3 with its network."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import libsbml

from sbml_bimol.errors import InputError, naming_file_in_errors, warn_unapplied
from sbml_bimol.files.antimony_characters import ARROWS
from sbml_bimol.files.atomic import PathLike
from sbml_bimol.files.source import Source, from_bytes, from_path, from_text, read_below
from sbml_bimol.log import log, stage
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.network.model import Network, Species
from sbml_bimol.network.values import InitialValues
from sbml_bimol.sbml.annotation import NAMESPACE
from sbml_bimol.sbml.read.flatten import flatten, is_hierarchical
from sbml_bimol.sbml.read.missing_values import missing_value_warnings
from sbml_bimol.sbml.read.network import read_network
from sbml_bimol.sbml.read.packages import package_that_changes_reactions, without_unused_packages
from sbml_bimol.sbml.read.repair import (
    check_read_errors,
    define_antimony_substance_units,
    fill_stoichiometries,
    first_error_clause,
    match_level_to_namespace,
    refuse_shared_ids,
)
from sbml_bimol.sbml.read.undeclared import refuse_undeclared

# A model of Level 1 is raised to this level and version, so that the rest of the code need not know Level 1.
_RAISED_LEVEL = 2
_RAISED_VERSION = 4

# All the forms in which a model can be given. A string is a path, SBML or Antimony.
ModelLike: TypeAlias = "PathLike | bytes | HasDocument | HasCurrentSbml | HasSbml | Source | Model"


class HasDocument(Protocol):
    """An object that has a libSBML document: a `libsbml.SBMLDocument` or a `libsbml.Model`."""

    def getSBMLDocument(self) -> Any: ...


class HasCurrentSbml(Protocol):
    """A simulator that can write its model as SBML, such as a RoadRunner."""

    def getCurrentSBML(self) -> str: ...


class HasSbml(Protocol):
    """A result that holds SBML text, such as a `Conversion`."""

    @property
    def sbml(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Model:
    """A model that has been opened and checked.

    Attributes:
        source: The text and the file that it came from.
        document: Its flat libSBML document. It is never the caller's own object, and must be cloned before any edit.
        network: Its species, reactions and rules, as plain data.
        values: The initial value of each id.
        reshaping_notes: Notes on what had to be done to read it, which is to raise its level or to flatten it.
        differs_from_its_file: Whether reading had to reshape it, mend it, or drop the declaration of a package.
    """

    source: Source
    document: Any
    network: Network
    values: InitialValues
    reshaping_notes: list[Diagnostic]
    differs_from_its_file: bool

    @property
    def name(self) -> str:
        """The name of the model in messages, which is usually the path of its file."""
        return self.source.name

    @property
    def title(self) -> str:
        """The name that the model gives itself, or else its id, or "" if that is Antimony's default id."""
        return str(self.document.getModel().getName() or self.network.id.removeprefix("__main"))

    def with_values(self, overrides: Mapping[str, float]) -> "Model":
        """Return a copy with other initial values, for engines that read only the network.

        The overrides replace any earlier ones. The document, and so `text`, keeps its own values; `make_variant`
        changes those too.
        """
        return replace(self, values=InitialValues(self.network, overrides))

    def with_parameters_as_species(self, names: Collection[str]) -> "Model":
        """Return a copy whose network has the parameters among some ids as species, in amounts and in no volume.

        Engines then record and compare them as they do species. The document is the same, and behaves the same.
        """
        network = self.network
        species = {
            name: Species(name, "", "", parameter.value, None, is_amount=True, boundary=True, unit=parameter.unit)
            for name, parameter in network.parameters.items()
            if name in names
        }
        if not species:
            return self
        parameters = {name: parameter for name, parameter in network.parameters.items() if name not in species}
        network = replace(network, species={**network.species, **species}, parameters=parameters)
        return replace(self, network=network, values=InitialValues(network))

    @cached_property
    def derived(self) -> dict[object, Any]:
        """A place where costly results that depend on this model alone are kept. A copy of it starts without any."""
        return {}

    @cached_property
    def text(self) -> str:
        """The document as SBML text. It names no other file, and so is safe to hand to a simulator."""
        return to_text(self.document)


def to_text(document: Any) -> str:
    """Return a libSBML document as SBML text."""
    return str(libsbml.writeSBMLToString(document))


def to_document(text: str) -> Any:
    """Return the libSBML document for SBML text, without any screening or repair."""
    return libsbml.readSBMLFromString(text)


def _looks_like_text(model: str) -> bool:
    """Return whether a string is SBML or Antimony, and not a path. The name of a file that exists is a path.

    Any other string is text if it starts with "<", or holds a line break, a reaction arrow or a rate rule.
    """
    if os.path.exists(model):
        return False
    marks = ("\n", "->", "=>", *ARROWS, "' =", "'=")
    return model.lstrip("\ufeff \t").startswith("<") or any(mark in model for mark in marks)


def _to_source(model: ModelLike, entry: str | None) -> Source:
    """Return the source of a model in any of the forms in which it can be given."""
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
    if hasattr(model, "getCurrentSBML"):  # This has the values that the user has set in the simulator.
        return from_text(model.getCurrentSBML(), "<RoadRunner>")
    sbml = getattr(model, "sbml", None)
    if isinstance(sbml, str):
        return from_text(sbml, "<conversion>")
    kinds = "a path, a string, a libSBML document or model, or a RoadRunner"
    raise InputError(f"a model is {kinds}, not {type(model).__name__}")


def _document_of(element: Any) -> Any:
    """Return the document of a libSBML document or model.

    A model's own document is preferred, as it has the packages and the place on disk. A model that has none, or that is
    not the main model of its document, is copied into a new one.
    """
    document = element.getSBMLDocument()
    if document is not None and element in (document, document.getModel()):
        return document
    document = libsbml.SBMLDocument(element.getSBMLNamespaces())
    if document.setModel(element) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise InputError("libSBML cannot put this model into a document of its own")
    return document


def _document_source(document: Any) -> Source:
    """Return the source for a libSBML document. If that was read from a file, it can refer to its neighbours."""
    # Writing tidies annotations in place, so write a copy.
    source = from_text(to_text(document.clone()), "<SBMLDocument>")
    path = Path(document.getLocationURI().removeprefix("file:"))
    if not path.is_file():
        return source
    return replace(source, location=path.name, read_neighbour=partial(read_below, path.parent))


def open_input(model: ModelLike, entry: str | None = None) -> Model:
    """Open a model that the user gave, and log that as a stage. The tool's own texts go through `open_model`."""
    with stage("reading"):
        opened = open_model(model, entry)
    log(f"read {opened.name} (species: {len(opened.network.species)}, reactions: {len(opened.network.reactions)})")
    return opened


def open_model(model: ModelLike, entry: str | None = None) -> Model:
    """Return a model, opened and checked, or raise an InputError. `entry` picks a model of an archive.

    A `Model` is returned as it is, whatever the `entry`.
    """
    if isinstance(model, Model):
        return model
    source = _to_source(model, entry)
    with naming_file_in_errors(source.name):
        return _read_source(source)


def _read_source(source: Source) -> Model:
    """Parse the SBML of a source, repair or refuse what is invalid, and read its network."""
    text, repairs = match_level_to_namespace(without_unused_packages(source.sbml))
    document = to_document(text)
    if document.getModel() is None:
        raise InputError(f"the SBML holds no model that libSBML can read{first_error_clause(document)}")
    repairs += check_read_errors(document)
    reshaped = _raise_level_and_flatten(document, source)
    refuse_shared_ids(document.getModel())
    repairs += fill_stoichiometries(document.getModel())
    define_antimony_substance_units(document.getModel())
    # Flattening can bring in this tool's annotation from another file, so the text alone does not rule it out.
    network = read_network(document, marked=NAMESPACE in text or bool(reshaped))
    # The document's line numbers are those of the user's file only if it was neither translated nor reshaped.
    refuse_undeclared(document, network, with_lines=not source.is_antimony and not reshaped)
    # Such a package has its own ways to give a value, as `spatial` does for a coordinate.
    missing_values = [] if package_that_changes_reactions(document) else missing_value_warnings(network)
    distinct_diagnostics = list(dict.fromkeys([*source.diagnostics, *repairs, *missing_values]))
    is_misencoded = any(diagnostic.code == Code.ENCODING_GUESSED for diagnostic in source.diagnostics)
    return Model(
        source=replace(source, diagnostics=distinct_diagnostics),
        document=document,
        network=network,
        values=InitialValues(network),
        reshaping_notes=reshaped,
        differs_from_its_file=bool(reshaped or repairs or is_misencoded or text != source.sbml),
    )


def _raise_level_and_flatten(document: Any, source: Source) -> list[Diagnostic]:
    """Raise a Level 1 document to Level 2, and flatten a `comp` hierarchy, in place. Return a note on each change."""
    notes = []
    if document.getLevel() == 1:
        strict = False  # A strict conversion would refuse a model that is not quite valid.
        if not document.setLevelAndVersion(_RAISED_LEVEL, _RAISED_VERSION, strict):
            raise InputError(f"libSBML cannot raise this Level 1 model to Level 2{first_error_clause(document)}")
        message = f"Level 1 was raised to Level {_RAISED_LEVEL} Version {_RAISED_VERSION}."
        notes.append(diagnose(Code.LEVEL_RAISED, message))
    if is_hierarchical(document):
        flatten(document, source)
        notes.append(diagnose(Code.HIERARCHY_FLATTENED, "The comp hierarchy was flattened."))
    return notes
