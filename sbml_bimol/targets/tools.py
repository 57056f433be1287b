"""The tools that `--for` can name, and the options that each implies. Each tool's checks are in its own module."""

from sbml_bimol.options.catalogue import ConvertOptions
from sbml_bimol.sbml.read.document import Model
from sbml_bimol.targets import bioscrape, copasi, gillespy2, nuskell, smoldyn, tellurium

TARGETS = {
    "copasi": copasi.TARGET,
    "tellurium": tellurium.TARGET,
    "gillespy2": gillespy2.TARGET,
    "bioscrape": bioscrape.TARGET,
    "nuskell": nuskell.TARGET,
    "smoldyn": smoldyn.TARGET,
}


def options_for(model: Model, options: ConvertOptions, *, has_molecules: bool) -> ConvertOptions:
    """Return the options with what the target tool needs added. A spelling that the user chose stays as it is."""
    adapted = options.copy()
    # The falling spelling is for Tellurium's Gillespie solver, which fires a reversible reaction at its net rate.
    if options["propensity"] == "falling" and model.values.molecules.are_possible:
        adapted["split_reversible"] = True
    if options["for_"]:
        target = TARGETS[options["for_"]]
        adapted["split_reversible"] = True
        adapted["freeze"] = options["freeze"] or target.freezes
        if options["propensity"] == "keep":
            adapted["propensity"] = "falling" if has_molecules and target.needs_falling_factorials else "power"
    return adapted


def needs_compartment_factors(options: ConvertOptions) -> bool:
    """Return whether each new law should have its compartment as a factor, even where it needs none.

    COPASI sees mass action only in such a law. Where no tool is named, the power spelling is taken to be for COPASI.
    """
    return options["for_"] == "copasi" or (options["for_"] is None and options["propensity"] == "power")
