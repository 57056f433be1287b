"""`inspect`."""

from sbml_bimol.errors import about
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.pipeline.results import Inspection
from sbml_bimol.sbml.document import ModelLike, open_model


def inspect(model: ModelLike, *, entry: str | None = None) -> Inspection:
    """List each reaction of order three or more, with what `convert` will do to it or why it stays."""
    opened = open_model(model, entry)
    with about(opened.name):
        return Inspection(opened.name, Survey(opened.values).findings(), opened.source.warnings)
