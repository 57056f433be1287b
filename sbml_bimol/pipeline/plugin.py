"""The libSBML plugin."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

from sbml_bimol.pipeline.convert import convert
from sbml_bimol.pipeline.results import ToleranceError
from sbml_bimol.sbml.registry import register

_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("epsilon", "tolerance", "t_end", "max_rate", "budget", "split"), float),
    **dict.fromkeys(("scaling", "products", "propensity", "minimize", "method", "include", "exclude"), str),
    **dict.fromkeys(
        ("stationary", "freeze", "first_order_start", "chain_dimers", "split_reversible"),
        lambda text: text.lower() in ("true", "1"),
    ),
}

_log = logging.getLogger("sbml_bimol")


def _rewrite(document: Any, given: Mapping[str, str]) -> str | None:
    try:
        result = convert(document, **{name: parse(given[name]) for name, parse in _PARSERS.items() if name in given})
    except (ValueError, ToleranceError) as error:  # An exception cannot cross libSBML's C++.
        _log.error("%s", error)
        return None
    for finding in result.remaining:
        _log.warning("%s stays of order %g: %s", finding.id, finding.order, finding.reason)
    for warning in result.warnings:
        _log.warning("%s", warning)
    return result.sbml if result.changed else ""


def register_converter() -> None:
    """Make `document.convert(properties)` run this converter when the option `bimolecular` is set.

    Like libSBML's own converters, it changes the document in place. Calling this again does nothing.
    """
    register(_rewrite)
