"""The last step of a conversion for Smoldyn: its configuration, and what a user must know about that."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

from sbml_bimol.compare.particle_setup import ParticleSetup, set_up_particles
from sbml_bimol.compare.reference import Reference
from sbml_bimol.conversion.converter import Converter
from sbml_bimol.conversion.results import Conversion, SmoldynConfiguration
from sbml_bimol.engines.particles.configuration import Captions, configuration_text
from sbml_bimol.engines.particles.settings import DiffusionLimit, Settings
from sbml_bimol.errors import InputError, UnsupportedError
from sbml_bimol.explore.particle_box import unit_of_time
from sbml_bimol.network.codes import Code
from sbml_bimol.network.diagnostics import Diagnostic, diagnose, diagnose_each, with_more_diagnostics
from sbml_bimol.network.listing import equation_of
from sbml_bimol.network.units import unit_text
from sbml_bimol.options.catalogue import for_validation
from sbml_bimol.options.particles import SMOLDYN_SHARE_OF_TOLERANCE
from sbml_bimol.progress import silent
from sbml_bimol.sbml.read.document import Model, open_model
from sbml_bimol.wording import format_list, format_percent

# Smoldyn moves about so many molecules in a second in `benchmarks/smoldyn_runs.py`.
_MOVES_PER_SECOND = 5e6
# A run gets a warning if it is likely to take more minutes than this. It is a rule of thumb.
_LONG_RUN_MINUTES = 10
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
    tolerance = reference.options["tolerance"]
    sources = _sources(result)
    diagnostics = [
        *_notes_on_molecules(converted, setup),
        _note_on_geometry(setup),
        *_diffusion_warnings(settings.diffusion_limit, settings.box.diffusion, sources),
        *_bias_warnings(settings.bias, tolerance, (result.tuning and result.tuning.error) or 0.0),
        *_long_run_warnings(settings),
    ]
    purpose = (
        f"This is {PurePath(original.name).name} as bimolecular steps. Its settings aim at the original's means and "
        f"standard deviations, within {format_percent(tolerance)}."
    )
    captions = Captions(
        counts_file=f"{_file_stem(original)}_counts.txt",
        time_unit=unit_text(unit_of_time(original)) or "s",
        introduction=[purpose, *(diagnostic.message for diagnostic in diagnostics)],
        origins=_origins(converter.planner.model, result, sources),
        meanings=_meanings(result),
    )
    molecules_meet = bool(setup.network.steps_by_pair)
    configuration = SmoldynConfiguration(
        text=configuration_text(setup.network, settings, captions),
        counts_file=captions.counts_file,
        volume=settings.box.litres,
        diffusion=settings.box.diffusion,
        time_unit=captions.time_unit,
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


def _sources(result: Conversion) -> dict[str, list[str]]:
    """Return, for the id of each new step, the ids of the reactions that it serves."""
    return {step.id: list(dict.fromkeys(origin.partition(":")[0] for origin in step.origins)) for step in result.steps}


def _origins(restated: Model, result: Conversion, sources: Mapping[str, list[str]]) -> dict[str, str]:
    """Return, for the id of each reaction of a result, the reactions of the original that it comes from, in words."""
    words = {
        name: f"reaction {name} ({equation_of(restated.values, reaction)})"
        for name, reaction in restated.network.reactions.items()
    }
    for reaction in result.inferred:
        words[reaction.id] = f"the rate rule for {', '.join(reaction.variables)}, as {words[reaction.id]}"
    return words | {step: " and ".join(words[name] for name in reactions) for step, reactions in sources.items()}


def _meanings(result: Conversion) -> dict[str, str]:
    """Return a sentence on each new species."""
    meanings = {name: f"{name} stands for {formula}." for name, formula in result.complements.items()}
    for kind, species in (("complex", result.complexes), ("token", result.tokens)):
        for name, held in species.items():
            molecules = " + ".join(f"{count} {each}" for each, count in held.items()) or "no molecule"
            meanings[name] = f"{name} is a short-lived {kind}, which holds {molecules}."
    return meanings


def _notes_on_molecules(converted: Model, setup: ParticleSetup) -> list[Diagnostic]:
    """Return notes on the size and the box, and on what of the model has no molecules or no place of its own there."""
    network = converted.network
    box = setup.settings.box
    message = (
        f"The box is a periodic cube of {box.side:.3g} um ({box.litres:g} litres), as {setup.volume_reason}. "
        f"Every species diffuses at {box.diffusion:g} um^2/s (--diffusion)."
    )
    if not unit_of_time(converted):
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
    message = "The accuracy was checked only for this well-mixed box."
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


def _diffusion_warnings(
    limit: DiffusionLimit | None, diffusion: float, sources: Mapping[str, list[str]]
) -> list[Diagnostic]:
    """Warn of the reactions of the original that have a step near the diffusion limit."""
    if limit is None:
        return []
    steps = [label.partition(":")[0] for label in limit.labels]
    reactions = list(dict.fromkeys(name for step in steps for name in sources.get(step, [step])))
    effect = "the box does not stay mixed"
    if math.isfinite(limit.rate_error):
        effect = f"its rate may be off by {format_percent(limit.rate_error)}"
    remedy = "No diffusion coefficient was found that would do."
    if limit.sufficient_diffusion:
        remedy = f"--diffusion {limit.sufficient_diffusion:g} would do."
    message = (
        f"A bimolecular step for {format_list(reactions)} is near the diffusion limit at {diffusion:g} um^2/s, so "
        f"{effect}. {remedy}"
    )
    return diagnose_each(Code.NEAR_DIFFUSION_LIMIT, message, reactions)


def _bias_warnings(bias: float, tolerance: float, conversion_error: float) -> list[Diagnostic]:
    """Warn of a bias that is beyond Smoldyn's share of the tolerance, and beyond what the conversion has left of it."""
    if bias <= max(SMOLDYN_SHARE_OF_TOLERANCE * tolerance, tolerance - conversion_error):
        return []
    size = f"may reach {format_percent(bias)}" if math.isfinite(bias) else "is too large to estimate"
    message = (
        f"Smoldyn's own bias in a mean or a deviation {size}, so with the conversion's error its results may miss the "
        f"tolerance of {format_percent(tolerance)}. `validate --cross-check smoldyn` measures them."
    )
    return [diagnose(Code.SMOLDYN_BIAS_TOO_LARGE, message)]


def _long_run_warnings(settings: Settings) -> list[Diagnostic]:
    """Warn of a run that is likely to take long, and say what would shorten it."""
    minutes = settings.steps * settings.molecules / _MOVES_PER_SECOND / 60
    if minutes <= _LONG_RUN_MINUTES:
        return []
    remedy = "A shorter --t-end, fewer --molecules or a larger --tolerance makes it faster."
    if settings.is_limited_by_the_box:
        remedy = (
            "The steps are short because a molecule must not cross the box in one, so a smaller --diffusion or a "
            "larger --volume makes it faster."
        )
    message = (
        f"A run has {settings.steps:,} time steps with about {settings.molecules:,.0f} molecules, which takes some "
        f"{float(f'{minutes:.1g}'):,.0f} minutes. {remedy}"
    )
    return [diagnose(Code.LONG_PARTICLE_RUN, message)]
