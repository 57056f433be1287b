"""Flattens `comp` models without letting libSBML open any file that the model names."""

import posixpath
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.archive import safe_relative_path
from sbml_bimol.files.source import Source, from_bytes
from sbml_bimol.sbml.read.packages import without_unused_packages
from sbml_bimol.sbml.read.repair import first_error_clause


def is_hierarchical(document: Any) -> bool:
    """Return whether a document has submodels or model definitions of the `comp` package."""
    plugin = document.getPlugin("comp")
    if plugin is None:
        return False
    submodels = document.getModel().getPlugin("comp").getNumSubmodels()
    return bool(submodels or plugin.getNumExternalModelDefinitions() or plugin.getNumModelDefinitions())


def source_path(reference: str, referrer: str) -> str:
    """Return the path of the file that a `comp` source names, from the top of the folder or archive.

    `referrer` is the path of the file that holds the reference. A URL, or a path that leads outside, is an InputError.
    """
    relative = unquote(reference).removeprefix("file:")
    has_drive_or_scheme = ":" in relative
    name = None if has_drive_or_scheme else safe_relative_path(posixpath.join(posixpath.dirname(referrer), relative))
    if name is None:
        raise InputError(f"the comp source {reference!r} is outside the model's own folder or archive")
    return name


class _ExternalCopies:
    """Keeps screened copies of a model's external files in a temporary folder, for libSBML to read in their place."""

    def __init__(self, source: Source, folder: Path) -> None:
        self._source = source
        self._folder = folder
        self._copy_names: dict[str, str] = {}  # The key is the original's path in its folder or archive.
        self._documents: dict[str, Any] = {}  # The key is the copy's name.
        self._instance_count = 0

    def redirect(self, document: Any, location: str) -> None:
        """Point each external model definition of a document at a copy. `location` is the document's own path."""
        plugin = document.getPlugin("comp")
        if plugin is None:
            return
        for external in plugin.getListOfExternalModelDefinitions():
            external.setSource(self._copy(external.getSource(), location))
            external.unsetMd5()  # The checksum is that of the original.

    def _copy(self, reference: str, referrer: str) -> str:
        """Copy the file that a reference names, and those that it names in turn, and return the name of its copy."""
        path = source_path(reference, referrer)
        if path in self._copy_names:
            return self._copy_names[path]
        try:
            sbml = from_bytes(path, self._source.read_neighbour(path)).sbml
        except InputError as error:
            raise InputError(f"the comp source {reference!r} cannot be used: {error.cause}") from None
        document = libsbml.readSBMLFromString(without_unused_packages(sbml))
        # The copy is recorded before its own references are followed, so that a circle of references ends.
        copy_name = f"{len(self._copy_names)}.xml"
        self._copy_names[path] = copy_name
        self._documents[copy_name] = document
        self.redirect(document, path)
        (self._folder / copy_name).write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
        return copy_name

    def check_hierarchy_size(self, document: Any, model_id: str | None, depth: int = 0) -> None:
        """Raise an InputError if a model contains itself, is nested too deeply, or has too many submodels in all.

        The document must have been redirected. A `model_id` of None means its main model.
        """
        self._instance_count += 1
        if self._instance_count > limits.SUBMODELS or depth > limits.FORMULA_DEPTH:
            raise InputError(f"the comp hierarchy contains itself or is beyond the limit of {limits.SUBMODELS} parts")
        plugin = document.getPlugin("comp")
        model = document.getModel()
        if plugin is None or model is None:
            return
        external = plugin.getExternalModelDefinition(model_id) if model_id else None
        if external is not None:
            self.check_hierarchy_size(self._documents[external.getSource()], external.getModelRef(), depth + 1)
            return
        if model_id and model_id != model.getId():
            model = plugin.getModelDefinition(model_id)
        if model is None:
            return
        for submodel in model.getPlugin("comp").getListOfSubmodels():
            self.check_hierarchy_size(document, submodel.getModelRef(), depth + 1)


def flatten(document: Any, source: Source) -> None:
    """Flatten a `comp` document in place. Its external files are read from the source's folder or archive.

    An InputError is raised if such a file cannot be used, the hierarchy is beyond the limits, or libSBML fails.
    """
    with tempfile.TemporaryDirectory() as folder:
        copies = _ExternalCopies(source, Path(folder))
        copies.redirect(document, source.location)
        copies.check_hierarchy_size(document, model_id=None)
        # libSBML seeks the copies beside the document's location. No file needs to be there.
        document.setLocationURI(f"file:{Path(folder, 'main.xml').as_posix()}")
        properties = libsbml.ConversionProperties()
        properties.addOption("flatten comp", True)
        properties.addOption("performValidation", False)
        properties.addOption("stripUnflattenablePackages", False)
        if document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise InputError(f"libSBML cannot flatten this comp model{first_error_clause(document)}")
