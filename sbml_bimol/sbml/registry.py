"""The conversion is added to libSBML's converter registry here, so that `SBMLDocument.convert` can run it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import libsbml

from sbml_bimol.options.declare import Field
from sbml_bimol.sbml.read.document import to_document

# A caller selects this converter by putting this option in its `ConversionProperties`.
KEY = "bimolecular"

_LIBSBML_OPTION_TYPES = {
    bool: libsbml.CNV_TYPE_BOOL,
    int: libsbml.CNV_TYPE_INT,
    float: libsbml.CNV_TYPE_DOUBLE,
    str: libsbml.CNV_TYPE_STRING,
}

# A rewrite takes a document, and its options as text. It returns the new SBML, which is empty if nothing changes,
# or None if it fails.
Rewrite = Callable[[Any, Mapping[str, str]], str | None]

# libSBML deletes the clones that it asks for, but Python must keep two converters alive: the one that was registered,
# and then the registry's own clone of it.
_kept_alive: list[Any] = []


def register(rewrite: Rewrite, options: Sequence[Field]) -> None:
    """Register a converter that has these options and calls `rewrite`. A second call does nothing."""
    if not _kept_alive:
        converter = _Converter(rewrite, options)
        _kept_alive.append(converter)
        libsbml.SBMLConverterRegistry.getInstance().addConverter(converter)


class _Converter(libsbml.SBMLConverter):
    """Adapts a `Rewrite` to libSBML's interface for converters. libSBML calls its public methods."""

    def __init__(self, rewrite: Rewrite, options: Sequence[Field]) -> None:
        super().__init__("SBML Bimolecular Converter")
        self._rewrite = rewrite
        self._options = options

    def clone(self) -> Any:
        """Return a copy of the converter, which libSBML owns and will delete."""
        copy = _Converter(self._rewrite, self._options)
        is_for_registry = len(_kept_alive) == 1
        if not is_for_registry:
            return copy.__disown__()
        # The registry deletes its clone after Python has shut down. One that was disowned would call into Python then.
        copy.thisown = False
        _kept_alive.append(copy)
        return copy

    def getDefaultProperties(self) -> Any:
        """Return the converter's options with their defaults and descriptions."""
        properties = libsbml.ConversionProperties()
        properties.addOption(KEY, True, "rewrite mass-action reactions of order three or more as bimolecular steps")
        for field in self._options:
            default = field.option.default
            default_text = "" if default in (None, ()) else str(default).lower()
            properties.addOption(field.name, default_text, _LIBSBML_OPTION_TYPES[field.kind], field.help_with_choices)
        return properties

    def matchesProperties(self, properties: Any) -> bool:
        """Return whether the properties ask for this converter."""
        return bool(properties.hasOption(KEY))

    def convert(self) -> int:
        """Convert the document in place, and return one of libSBML's status codes."""
        document = self.getDocument()
        if document is None or document.getModel() is None:
            return int(libsbml.LIBSBML_INVALID_OBJECT)
        options = _options_as_text(self.getProperties())
        if options.pop(KEY, "").lower() == "false":
            return int(libsbml.LIBSBML_OPERATION_SUCCESS)
        sbml = self._rewrite(document, options)
        if sbml is None:
            return int(libsbml.LIBSBML_OPERATION_FAILED)
        if not sbml:
            return int(libsbml.LIBSBML_OPERATION_SUCCESS)
        return _replace_model(document, to_document(sbml))


def _options_as_text(properties: Any) -> dict[str, str]:
    """Return the value of each option in libSBML's `ConversionProperties`, which may be None, by its key."""
    if properties is None:
        return {}
    options = (properties.getOption(index) for index in range(properties.getNumOptions()))
    return {option.getKey(): option.getValue() for option in options}


def _replace_model(document: Any, converted: Any) -> int:
    """Give the caller's document the model of the `converted` one, and return libSBML's status code.

    The converted document may be of a higher SBML level, and a hierarchical model has been flattened in it.
    """
    if document.getLevel() != converted.getLevel():
        strict = False
        document.setLevelAndVersion(converted.getLevel(), converted.getVersion(), strict)
    comp = document.getPlugin("comp")
    if comp is not None:
        if converted.getPlugin("comp") is None:
            document.disablePackage(comp.getURI(), comp.getPrefix())
        else:
            comp.getListOfModelDefinitions().clear()
            comp.getListOfExternalModelDefinitions().clear()
    return int(document.setModel(converted.getModel()))
