"""libSBML's converter registry."""

from collections.abc import Callable, Mapping
from typing import Any

import libsbml

from sbml_bimol.sbml.document import to_document

KEY = "bimolecular"

# From a document and its options as text, to the new SBML: empty if nothing changes, None on failure.
Rewrite = Callable[[Any, Mapping[str, str]], str | None]

# libSBML deletes the clones that it asks for, but Python must keep the registered ones alive.
_kept: list[Any] = []


def _take_over(document: Any, result: Any) -> int:
    """Give the caller's document the model of `result`, which may be of a higher level and no longer hierarchical."""
    if document.getLevel() != result.getLevel():
        document.setLevelAndVersion(result.getLevel(), result.getVersion(), False)
    if (comp := document.getPlugin("comp")) is not None:
        if result.getPlugin("comp") is None:
            document.disablePackage(comp.getURI(), comp.getPrefix())
        else:
            comp.getListOfModelDefinitions().clear()
            comp.getListOfExternalModelDefinitions().clear()
    return int(document.setModel(result.getModel()))


class _Converter(libsbml.SBMLConverter):
    def __init__(self, rewrite: Rewrite) -> None:
        super().__init__("SBML Bimolecular Converter")
        self._rewrite = rewrite

    def clone(self) -> Any:
        copy = _Converter(self._rewrite)
        if len(_kept) != 1:
            return copy.__disown__()
        # The first clone is the registry's own, deleted after Python has shut down. It must not call back then.
        copy.thisown = False
        _kept.append(copy)
        return copy

    def getDefaultProperties(self) -> Any:
        properties = libsbml.ConversionProperties()
        properties.addOption(KEY, True, "rewrite mass-action reactions of order three or more as bimolecular steps")
        return properties

    def matchesProperties(self, properties: Any) -> bool:
        return bool(properties.hasOption(KEY))

    def convert(self) -> int:
        document, properties = self.getDocument(), self.getProperties()
        if document is None or document.getModel() is None:
            return int(libsbml.LIBSBML_INVALID_OBJECT)
        count = 0 if properties is None else properties.getNumOptions()
        options = {(option := properties.getOption(index)).getKey(): option.getValue() for index in range(count)}
        sbml = "" if options.get(KEY, "").lower() == "false" else self._rewrite(document, options)
        if sbml is None:
            return int(libsbml.LIBSBML_OPERATION_FAILED)
        return _take_over(document, to_document(sbml)) if sbml else int(libsbml.LIBSBML_OPERATION_SUCCESS)


def register(rewrite: Rewrite) -> None:
    if not _kept:
        _kept.append(_Converter(rewrite))
        libsbml.SBMLConverterRegistry.getInstance().addConverter(_kept[0])
