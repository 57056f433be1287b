"""Flattening `comp` models without letting libSBML open any file that the model names."""

import posixpath
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from sbml_bimol import limits
from sbml_bimol.errors import InputError
from sbml_bimol.files.archive import inside
from sbml_bimol.files.source import Source, from_bytes
from sbml_bimol.sbml.read.repair import first_error


def is_hierarchical(document: Any) -> bool:
    plugin = document.getPlugin("comp")
    if plugin is None:
        return False
    submodels = document.getModel().getPlugin("comp").getNumSubmodels()
    return bool(submodels or plugin.getNumExternalModelDefinitions() or plugin.getNumModelDefinitions())


def source_path(reference: str, referrer: str) -> str:
    """Where a comp source is, from the top of the folder or archive."""
    relative = unquote(reference).removeprefix("file:")
    name = None if ":" in relative else inside(posixpath.join(posixpath.dirname(referrer), relative))
    if name is None:
        raise InputError(f"the comp source {reference!r} is outside the model's own folder or archive")
    return name


class _Stage:
    """Screened copies of a model's external files, in a folder of our own."""

    def __init__(self, source: Source, folder: Path) -> None:
        self._source, self._folder = source, folder
        self._copies: dict[str, tuple[Path, Any]] = {}
        self._documents: dict[str, Any] = {}
        self._instances = 0

    def redirect(self, document: Any, location: str) -> None:
        plugin = document.getPlugin("comp")
        for external in [] if plugin is None else plugin.getListOfExternalModelDefinitions():
            copy = self._copy(external.getSource(), location)
            external.setSource(copy.name)
            external.unsetMd5()

    def _copy(self, reference: str, referrer: str) -> Path:
        name = source_path(reference, referrer)
        if name not in self._copies:
            try:
                sbml = from_bytes(name, self._source.neighbour(name)).sbml
            except InputError as error:
                raise InputError(f"the comp source {reference!r} cannot be used: {error.cause}") from None
            path, document = self._folder / f"{len(self._copies)}.xml", libsbml.readSBMLFromString(sbml)
            self._copies[name] = path, document
            self._documents[path.name] = document
            self.redirect(document, name)
            path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
        return self._copies[name][0]

    def count_instances(self, document: Any, model_id: str | None, depth: int = 0) -> None:
        """Refuse a hierarchy that contains itself or would grow beyond the limit."""
        self._instances += 1
        if self._instances > limits.SUBMODELS or depth > limits.FORMULA_DEPTH:
            raise InputError(f"the comp hierarchy contains itself or is beyond the limit of {limits.SUBMODELS} parts")
        plugin, model = document.getPlugin("comp"), document.getModel()
        if plugin is None or model is None:
            return
        if model_id and (external := plugin.getExternalModelDefinition(model_id)) is not None:
            return self.count_instances(self._documents[external.getSource()], external.getModelRef(), depth + 1)
        if model_id and model_id != model.getId():
            model = plugin.getModelDefinition(model_id)
        for submodel in [] if model is None else model.getPlugin("comp").getListOfSubmodels():
            self.count_instances(document, submodel.getModelRef(), depth + 1)


def flatten(document: Any, source: Source) -> None:
    with tempfile.TemporaryDirectory() as folder:
        stage = _Stage(source, Path(folder))
        stage.redirect(document, source.location)
        stage.count_instances(document, None)
        document.setLocationURI(f"file:{Path(folder, 'main.xml').as_posix()}")
        properties = libsbml.ConversionProperties()
        properties.addOption("flatten comp", True)
        properties.addOption("performValidation", False)
        properties.addOption("stripUnflattenablePackages", False)
        if document.convert(properties) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise InputError(f"libSBML cannot flatten this comp model{first_error(document)}")
