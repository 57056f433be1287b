"""libSBML's converter registry."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import libsbml

from sbml_bimol.options.declare import Field
from sbml_bimol.sbml.read.document import to_document

KEY = "bimolecular"
_TYPES = {
    bool: libsbml.CNV_TYPE_BOOL,
    int: libsbml.CNV_TYPE_INT,
    float: libsbml.CNV_TYPE_DOUBLE,
    str: libsbml.CNV_TYPE_STRING,
}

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
    def __init__(self, rewrite: Rewrite, options: Sequence[Field]) -> None:
        super().__init__("SBML Bimolecular Converter")
        self._rewrite, self._options = rewrite, options

    def clone(self) -> Any:
        copy = _Converter(self._rewrite, self._options)
        if len(_kept) != 1:
            return copy.__disown__()
        # The first clone is the registry's own, deleted after Python has shut down. It must not call back then.
        copy.thisown = False
        _kept.append(copy)
        return copy

    def getDefaultProperties(self) -> Any:
        properties = libsbml.ConversionProperties()
        properties.addOption(KEY, True, "rewrite mass-action reactions of order three or more as bimolecular steps")
        for field in self._options:
            default = field.option.default
            text = "" if default in (None, ()) else str(default).lower()
            properties.addOption(field.name, text, _TYPES[field.kind], field.described)
        return properties

    def matchesProperties(self, properties: Any) -> bool:
        return bool(properties.hasOption(KEY))

    def convert(self) -> int:
        document, properties = self.getDocument(), self.getProperties()
        if document is None or document.getModel() is None:
            return int(libsbml.LIBSBML_INVALID_OBJECT)
        count = 0 if properties is None else properties.getNumOptions()
        options = {(option := properties.getOption(index)).getKey(): option.getValue() for index in range(count)}
        sbml = "" if options.pop(KEY, "").lower() == "false" else self._rewrite(document, options)
        if sbml is None:
            return int(libsbml.LIBSBML_OPERATION_FAILED)
        return _take_over(document, to_document(sbml)) if sbml else int(libsbml.LIBSBML_OPERATION_SUCCESS)


def register(rewrite: Rewrite, options: Sequence[Field]) -> None:
    if not _kept:
        _kept.append(_Converter(rewrite, options))
        libsbml.SBMLConverterRegistry.getInstance().addConverter(_kept[0])
