"""The public function `register_converter` offers `convert` as a plugin in libSBML's registry of converters."""

from collections.abc import Mapping
from typing import Any

from sbml_bimol.commands.convert import convert
from sbml_bimol.conversion.results import ToleranceError
from sbml_bimol.errors import OptionWarning, warn_unapplied
from sbml_bimol.log import logger
from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.options.declare import describe_unknown_name, fields, to_keyword
from sbml_bimol.sbml.registry import register
from sbml_bimol.wording import name_reaction_or_rule

# libSBML passes options as text, so the plugin has only those that can be written as text.
_OPTIONS = {name: field for name, field in fields(ConvertOptions).items() if field.is_textual}


def _parse_options(given: Mapping[str, str]) -> dict[str, Any]:
    """Turn libSBML's conversion properties into keywords of `convert`, and warn of those that are unknown."""
    options = {}
    for key, text in given.items():
        name = to_keyword(key)
        if name not in _OPTIONS:
            message = f"The plugin did not apply the unknown option {describe_unknown_name(key, _OPTIONS)}"
            logger.warning("%s", message)
            warn_unapplied(message)
        elif text:  # The default properties list an option that has no default as empty.
            options[name] = _OPTIONS[name].parse(text)
    return options


def _rewrite(document: Any, given: Mapping[str, str]) -> str | None:
    """Convert a libSBML document, and log what was inferred, what stays, the warnings and the errors.

    Return the new SBML, or an empty text if nothing changes, or None if the conversion fails.
    """
    try:
        result = convert(document, **_parse_options(given))
    except (ValueError, ToleranceError, OptionWarning) as error:  # An exception cannot cross libSBML's C++.
        logger.error("%s", error)
        return None
    for reaction in result.inferred:
        logger.info("inferred the reaction %s: %s (rate = %s)", reaction.id, reaction.equation, reaction.law)
    for name, formula in result.complements.items():
        logger.info("added the complement %s = %s", name, formula)
    for finding in result.remaining:
        subject = name_reaction_or_rule(finding.id, is_rule=finding.is_rule)
        logger.warning("%s stays of order %g: %s", subject, finding.order, finding.reason)
    for warning in result.warnings:
        logger.warning("%s", warning)
    return result.sbml if result.changed else ""


def register_converter() -> None:
    """Make `document.convert(properties)` run this converter when the option `bimolecular` is set.

    Like libSBML's own converters, it changes the document in place. Its options are the keywords of `convert`.
    Calling this again does nothing.

    Example:
        >>> import libsbml
        >>> register_converter()
        >>> document, properties = libsbml.readSBMLFromFile("models/schlogl.xml"), libsbml.ConversionProperties()
        >>> properties.addOption("bimolecular", True)
        >>> document.convert(properties) == libsbml.LIBSBML_OPERATION_SUCCESS
        True
    """
    register(_rewrite, list(_OPTIONS.values()))
