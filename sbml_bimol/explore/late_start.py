"""Moves the clock of a model, for an experiment that does not start at time zero."""

import re
from dataclasses import replace

from sbml_bimol.network.expression import operators
from sbml_bimol.network.model import Network
from sbml_bimol.sbml.read.document import Model, open_model

# This is the symbol for the time, as libSBML writes it.
_TIME_SYMBOL = re.compile(r'<csymbol [^<>]*"http://www\.sbml\.org/sbml/symbols/time"[^<>]*?(?:/>|>[^<>]*</csymbol>)')


def reads_the_time(network: Network) -> bool:
    """Return whether any formula of a model reads the time. If none does, it does not matter when a run starts."""
    return any("time" in operators(formula) for formula in network.formulas())


def started_at(model: Model, start_time: float) -> Model:
    """Return a model that does from time zero what the given one does if it is started at `start_time`."""
    if not start_time:
        return model
    sbml = _TIME_SYMBOL.sub(rf"<apply><plus/>\g<0><cn>{start_time!r}</cn></apply>", model.text)
    return open_model(replace(model.source, sbml=sbml))
