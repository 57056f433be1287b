"""Rewrite higher-order SBML reactions as bimolecular steps, and check the result by simulation.

The names in `__all__`, and `sbml_bimol.testing`, are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sbml_bimol import display as _display
from sbml_bimol.version import __version__

if TYPE_CHECKING:
    from sbml_bimol.commands.convert import convert
    from sbml_bimol.commands.export import export
    from sbml_bimol.commands.inspect import inspect
    from sbml_bimol.commands.plugin import register_converter
    from sbml_bimol.commands.simulate import Simulation, simulate
    from sbml_bimol.commands.sweep import sweep
    from sbml_bimol.commands.validate import validate
    from sbml_bimol.compare.result import Validation
    from sbml_bimol.compare.suite import Suite
    from sbml_bimol.compare.sweep import Sweep
    from sbml_bimol.compare.verdict import Verdict
    from sbml_bimol.conversion.results import Conversion, Inspection, ToleranceError
    from sbml_bimol.errors import InputError, OptionWarning
    from sbml_bimol.kinetics.survey import Action
    from sbml_bimol.network.diagnostics import Diagnostic
    from sbml_bimol.options.catalogue import ConvertOptions, ValidateOptions
    from sbml_bimol.options.chain import Chain
    from sbml_bimol.report.files import save_report
    from sbml_bimol.repository.batch import Batch, batch
    from sbml_bimol.repository.job import Status
    from sbml_bimol.repository.suite import suite
    from sbml_bimol.targets.reaction_list import ReactionList

__all__ = [
    "Action",
    "Batch",
    "Chain",
    "Conversion",
    "ConvertOptions",
    "Diagnostic",
    "InputError",
    "Inspection",
    "OptionWarning",
    "ReactionList",
    "Simulation",
    "Status",
    "Suite",
    "Sweep",
    "ToleranceError",
    "ValidateOptions",
    "Validation",
    "Verdict",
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

# Each public name is imported on first use, from the module under which it is listed here.
_NAMES_BY_MODULE = {
    "repository.batch": ("Batch", "batch"),
    "repository.suite": ("suite",),
    "errors": ("InputError", "OptionWarning"),
    "kinetics.survey": ("Action",),
    "network.diagnostics": ("Diagnostic",),
    "options.catalogue": ("ConvertOptions", "ValidateOptions"),
    "repository.job": ("Status",),
    "commands.validate": ("validate",),
    "commands.sweep": ("sweep",),
    "conversion.results": ("Conversion", "Inspection", "ToleranceError"),
    "commands.convert": ("convert",),
    "commands.inspect": ("inspect",),
    "commands.export": ("export",),
    "targets.reaction_list": ("ReactionList",),
    "commands.plugin": ("register_converter",),
    "commands.simulate": ("Simulation", "simulate"),
    "options.chain": ("Chain",),
    "compare.suite": ("Suite",),
    "report.files": ("save_report",),
    "compare.result": ("Validation",),
    "compare.verdict": ("Verdict",),
    "compare.sweep": ("Sweep",),
}


def _load_presenter() -> _display.Presenter:
    """Load the code that shows results, which is slow to import."""
    from sbml_bimol.report import presenter

    return presenter


_display.set_presenter(_load_presenter)

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one that this supplies.

    def __getattr__(name: str) -> Any:
        """Load a name on first use, since libSBML and NumPy are slow to import."""
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                value = getattr(import_module(f"{__name__}.{module}"), name)
                return globals().setdefault(name, value)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """Return the public names, including those that are not yet loaded."""
    return __all__
