"""The last step of a conversion for Smoldyn: its configuration, and what a user must know about that."""

import math
import re
from dataclasses import replace
from pathlib import PurePath

from sbml_bimol.compare.particle_setup import ParticleSetup, set_up_particles
from sbml_bimol.compare.reference import Reference
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion, SmoldynConfiguration
from sbml_bimol.engines.particles.configuration import Captions, configuration_text
from sbml_bimol.errors import InputError, UnsupportedError
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, with_more_diagnostics
from sbml_bimol.network.listing import equation_of
from sbml_bimol.network.units import time_unit, unit_text
from sbml_bimol.options.catalogue import for_validation
from sbml_bimol.options.particles import SMOLDYN_SHARE_OF_TOLERANCE
from sbml_bimol.progress import silent
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.wording import format_list, format_percent

# A run gets a warning if Smoldyn must move molecules more often than this. It makes about five million moves a second
# in `benchmarks/smoldyn_runs.py`, so that is about ten minutes.
_MANY_MOVES = 3e9
# The name of the file of counts takes at most so many characters from the model's name.
_LONGEST_STEM = 60


def with_smoldyn_configuration(converter: Converter, result: Conversion) -> Conversion:
    """Return a result with its configuration for Smoldyn, or raise an `InputError` if Smoldyn cannot run it."""
    original = converter.model
    reference = Reference(original, for_validation(converter.options), silent, converter.reacting_rules)
    converted = open_model(result.sbml) if result.changed else original
    try:
        setup = set_up_particles(reference, converted)
    except UnsupportedError as error:
        raise InputError(f"smoldyn cannot run this model: {error.cause}") from None
    settings = setup.settings
    diagnostics = [
        *_notes_on_molecules(converted, setup),
        _note_on_geometry(setup),
        *_warnings(setup, reference.options["tolerance"], (result.tuning and result.tuning.error) or 0.0),
    ]
    captions = Captions(
        counts_file=f"{_file_stem(original)}_counts.txt",
        time_unit=unit_text(original.network.time_unit or time_unit(original.network.rate_unit)) or "s",
        introduction=[
            f"This is {PurePath(original.name).name} as bimolecular steps.",
            *(each.message for each in diagnostics),
        ],
        origins=_origins(converter.planner.model, result),
    )
    molecules_meet = bool(setup.network.steps_by_pair)
    configuration = SmoldynConfiguration(
        text=configuration_text(setup.network, settings, captions),
        counts_file=captions.counts_file,
        volume=settings.box.litres,
        diffusion=settings.box.diffusion,
        t_end=settings.t_end,
        time_step=settings.time_step,
        steps=settings.steps,
        radius=settings.encounters.radius if molecules_meet else None,
        separation=settings.encounters.separation if molecules_meet else None,
        bias=settings.bias if math.isfinite(settings.bias) else None,
    )
    return with_more_diagnostics(replace(result, smoldyn=configuration), diagnostics)


def _file_stem(model: Model) -> str:
    """Return the name of a model's file without its suffixes, in characters that Smoldyn takes, or else "model"."""
    stem = "" if model.name.startswith("<") else PurePath(model.name).name.partition(".")[0]
    return re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")[:_LONGEST_STEM] or "model"


def _origins(restated: Model, result: Conversion) -> dict[str, str]:
    """Return, for the id of each reaction of a result, the reactions of the original that it comes from, in words."""
    words = {
        name: f"reaction {name} ({equation_of(restated.values, reaction)})"
        for name, reaction in restated.network.reactions.items()
    }
    for reaction in result.inferred:
        words[reaction.id] = f"the rate rule for {', '.join(reaction.variables)}, as {words[reaction.id]}"
    origins = dict(words)
    for step in result.steps:
        sources = dict.fromkeys(origin.partition(":")[0] for origin in step.origins)
        origins[step.id] = " and ".join(words[name] for name in sources)
    return origins


def _notes_on_molecules(converted: Model, setup: ParticleSetup) -> list[Diagnostic]:
    """Return notes on the size and the box, and on what of the model has no molecules or no place of its own there."""
    network = converted.network
    box = setup.settings.box
    message = (
        f"The box is a periodic cube of {box.side:.3g} um ({box.litres:g} litres), as {setup.volume_reason}. "
        f"Every species diffuses at {box.diffusion:g} um^2/s (--diffusion)."
    )
    if not (network.time_unit or time_unit(network.rate_unit)):
        message += " The model has no unit of time, so it is taken to be in seconds."
    compartments = sorted({network.species[name].compartment for name in setup.network.species})
    if len(compartments) > 1:
        message += f" The compartments {format_list(compartments)} share the box, and keep their rates."
    notes = [diagnose(Code.PARTICLE_BOX, message), *setup.rounding_notes]
    if setup.size.note:
        notes.insert(0, setup.size.note)
    absent = [name for name in network.species if name not in setup.network.species]
    message = (
        f"Smoldyn gets no molecules of {format_list(absent)}. A fixed species is part of the rate constants, and a "
        "rule can be computed from the counts."
    )
    return notes + diagnose_each(Code.SPECIES_WITHOUT_PARTICLES, message, absent)


def _note_on_geometry(setup: ParticleSetup) -> Diagnostic:
    """Return the note on what the check covers, and on what to watch once the model has gradients or walls."""
    settings = setup.settings
    message = "The check holds only for this well-mixed box."
    if setup.network.steps_by_pair:
        radius, separation = settings.encounters
        message += (
            f" Molecules react up to {radius:g} um apart, and their products land {separation:g} um apart. In a "
            "geometry of your own, gradients over such lengths are blurred, and rates are too low near a wall."
        )
    if len(setup.network.species) > len(setup.network.observed):
        message += " Give each new species the diffusion and the surface actions of the molecules that it stands for."
    message += " Where molecules crowd or move more slowly, halve dt and see whether the result changes."
    return diagnose(Code.WELL_MIXED_ONLY, message)


def _warnings(setup: ParticleSetup, tolerance: float, conversion_error: float) -> list[Diagnostic]:
    """Warn of the diffusion limit, of a bias beyond what the conversion leaves of the tolerance, and of a long run."""
    settings = setup.settings
    warnings = []
    if limit := settings.diffusion_limit:
        reactions = [label.partition(":")[0] for label in limit.labels]
        effect = "the box does not stay mixed"
        if math.isfinite(limit.rate_error):
            effect = f"a rate may be off by {format_percent(limit.rate_error)}"
        remedy = "No diffusion coefficient was found that would do."
        if limit.sufficient_diffusion:
            remedy = f"--diffusion {limit.sufficient_diffusion:g} would do."
        message = (
            f"The bimolecular constant of {format_list(reactions)} is near the diffusion limit at "
            f"{settings.box.diffusion:g} um^2/s, so {effect}. {remedy}"
        )
        warnings += diagnose_each(Code.NEAR_DIFFUSION_LIMIT, message, reactions)
    if settings.bias > max(SMOLDYN_SHARE_OF_TOLERANCE * tolerance, tolerance - conversion_error):
        size = f"about {format_percent(settings.bias)}" if math.isfinite(settings.bias) else "too large to estimate"
        message = (
            f"Smoldyn's own bias in a mean or a deviation is {size}, so with the conversion's error its results may "
            f"miss the tolerance of {format_percent(tolerance)}."
        )
        warnings.append(diagnose(Code.SMOLDYN_BIAS_TOO_LARGE, message))
    if settings.steps * settings.molecules > _MANY_MOVES:
        message = (
            f"A run takes {settings.steps:,} time steps with about {settings.molecules:,.0f} molecules, which is slow. "
            "A shorter --t-end, fewer --molecules or a larger --tolerance makes it faster."
        )
        warnings.append(diagnose(Code.LONG_PARTICLE_RUN, message))
    return warnings
