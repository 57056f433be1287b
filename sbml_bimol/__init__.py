"""Rewrite higher-order SBML reactions as bimolecular steps, and check the result by simulation.

The names in `__all__`, and `sbml_bimol.testing`, are the public interface. Everything else may change.
"""

# `batch`, `simulate` and `validate` are also subpackages. Once those are imported, the functions can take the names.
import sbml_bimol.batch
import sbml_bimol.simulate
import sbml_bimol.validate  # noqa: F401
from sbml_bimol.batch.run import Batch, batch
from sbml_bimol.batch.suite import Suite, suite
from sbml_bimol.errors import InputError
from sbml_bimol.pipeline.check import sweep, validate
from sbml_bimol.pipeline.conversion import Conversion, Inspection, ToleranceError
from sbml_bimol.pipeline.convert import convert, inspect
from sbml_bimol.pipeline.export import ReactionList, export
from sbml_bimol.pipeline.plugin import register_converter
from sbml_bimol.pipeline.simulation import Simulation, simulate
from sbml_bimol.reduce.plan import Chain
from sbml_bimol.report.files import save_report
from sbml_bimol.validate.result import Validation
from sbml_bimol.validate.sweep import Sweep
from sbml_bimol.version import __version__

__all__ = [
    "Batch",
    "Chain",
    "Conversion",
    "InputError",
    "Inspection",
    "ReactionList",
    "Simulation",
    "Suite",
    "Sweep",
    "ToleranceError",
    "Validation",
    "__version__",
    "batch",
    "convert",
    "export",
    "inspect",
    "register_converter",
    "save_report",
    "simulate",
    "suite",
    "sweep",
    "validate",
]
