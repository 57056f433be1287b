"""Notes on how a validation read the original's amounts, and warnings about the options that it had no use for."""

from sbml_bimol.compare.evidence import EXACT_METHODS
from sbml_bimol.compare.reference import Reference
from sbml_bimol.errors import warn_unapplied
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose
from sbml_bimol.options.catalogue import ValidateOptions
from sbml_bimol.options.particles import is_for_particles


def size_notes(reference: Reference, method: str) -> list[Diagnostic]:
    """Return any notes on the size that was used, or on why none was, where one could be expected."""
    if reference.is_an_ode and reference.options["method"] == "auto":
        message = (
            f"The ODEs were judged, as {reference.why_no_size}. The noise of the reactions that stand for those rules "
            "was not checked."
        )
        return [diagnose(Code.JUDGED_AS_ODES, message)]
    if reference.gave_up_size:
        message = f"The ODEs were judged, as {reference.why_no_size}. --molecules gives them another size."
        return [diagnose(Code.JUDGED_AS_ODES, message)]
    if reference.size is None:
        return []
    notes = [reference.size.note] if reference.size.note else []
    if method in EXACT_METHODS:
        notes += reference.system.diagnostics
    return notes


def warn_of_unapplied_options(options: ValidateOptions, method: str) -> list[Diagnostic]:
    """Warn of each option that this method had no use for. Return a note only if `joint` was among them."""
    if method == "ode":
        # Smoldyn's own runs use the others.
        for name in ("points",) if is_for_particles(options) else ("points", "runs", "molecules", "volume"):
            if options.get(name):
                warn_unapplied(f"{name} was not applied, as only ODEs were compared.", f"--{name}")
    elif options["stationary"] and options["points"]:
        warn_unapplied("points was not applied, as stationary distributions have no times.", "--points")
    if method in ("ode", "lna", "moments") and options["fast_species"] == "eliminate":
        message = "fast-species was not applied, as only the master equation and the SSA can take fast species out."
        warn_unapplied(message, "--fast-species")
    if method in ("ode", "moments") and options["joint"]:
        compared = "ODEs" if method == "ode" else "Means and deviations"
        message = f"{compared} have no joint marginals, so those species were compared one by one."
        warn_unapplied(message, "--joint")
        return [diagnose(Code.JOINT_COMPARED_SINGLY, message, "--joint")]
    return []
