"""Our entry in libSBML's converter registry."""

import logging
from typing import Any

import libsbml

from sbml_bimol.errors import InputError
from sbml_bimol.pipeline.conversion import ToleranceError
from sbml_bimol.pipeline.convert import convert

KEY = "bimolecular"

_NUMBERS = ("epsilon", "tolerance", "t_end", "max_rate", "budget", "split")
_FLAGS = ("stationary", "freeze", "first_order_start", "chain_dimers", "split_reversible")
_WORDS = ("scaling", "products", "propensity", "minimize", "method")
_LISTS = ("include", "exclude")

_log = logging.getLogger("sbml_bimol")
# libSBML deletes the clones that it asks for, but Python must keep the registered converter alive.
_registered: list[Any] = []


def _options(properties: Any) -> dict[str, Any]:
    def given(names: tuple[str, ...]) -> list[str]:
        return [name for name in names if properties.hasOption(name)]

    try:
        options: dict[str, Any] = {name: float(properties.getValue(name)) for name in given(_NUMBERS)}
    except ValueError as error:
        raise InputError(f"an option is not a number: {error}") from None
    options |= {name: properties.getBoolValue(name) for name in given(_FLAGS)}
    options |= {name: properties.getValue(name) for name in given(_WORDS)}
    return options | {name: properties.getValue(name).replace(",", " ").split() for name in given(_LISTS)}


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
    def __init__(self) -> None:
        super().__init__("SBML Bimolecular Converter")

    def clone(self) -> Any:
        return _Converter().__disown__()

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
        if properties is not None and properties.getValue(KEY).lower() == "false":
            return int(libsbml.LIBSBML_OPERATION_SUCCESS)
        try:
            result = convert(document, **({} if properties is None else _options(properties)))
        except (InputError, ToleranceError) as error:  # An exception cannot cross libSBML's C++.
            _log.error("%s", error)
            return int(libsbml.LIBSBML_OPERATION_FAILED)
        for finding in result.remaining:
            _log.warning("%s stays of order %g: %s", finding.id, finding.order, finding.reason)
        for warning in result.warnings:
            _log.info("%s", warning)
        return _take_over(document, result.document) if result.changed else int(libsbml.LIBSBML_OPERATION_SUCCESS)


def register_converter() -> None:
    """Make `document.convert(properties)` run this converter when the option `bimolecular` is set.

    Like libSBML's own converters, it changes the document in place. Calling this again does nothing.
    """
    if not _registered:
        _registered.append(_Converter())
        libsbml.SBMLConverterRegistry.getInstance().addConverter(_registered[0])
