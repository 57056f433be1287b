"""The public function `validate` compares a model with its conversion. Sweeps share its handling of options."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from sbml_bimol.commands.convert import (
    convert_model,
    open_converted,
    output_file_bytes,
    warn_of_search_options,
    with_elementary_hint,
)
from sbml_bimol.compare.judging.validator import validate_models
from sbml_bimol.compare.result import Validation
from sbml_bimol.errors import InputError
from sbml_bimol.files.atomic import PathLike, check_output_paths, write
from sbml_bimol.files.source import ARCHIVE_SUFFIXES, plain_suffix
from sbml_bimol.options.catalogue import (
    ConvertOptions,
    Horizon,
    Stationarity,
    ValidateOptions,
    override,
    resolve,
)
from sbml_bimol.options.declare import document_options, fields, pick_options
from sbml_bimol.options.particles import DEFAULT_DIFFUSION, is_for_particles
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.read.document import ModelLike, open_input


def conversion_options(options: ValidateOptions, given: Mapping[str, Any] | None) -> ConvertOptions:
    """Return the options for the conversion that a comparison makes. `given` is the user's `convert_options`.

    The conversion is made for the time span and the size of the comparison, unless it is given its own. Without a
    tolerance it takes over the budget too, and options of the search give an `OptionWarning`. A comparison for
    Smoldyn gets a conversion for Smoldyn, which is searched for its tolerance.
    """
    given = given or {}
    shared = pick_options(options, Horizon, Stationarity) | {
        "molecules": options["molecules"],
        "volume": options["volume"],
    }
    if is_for_particles(options):
        shared |= {"for_": "smoldyn", "diffusion": options["diffusion"], "tolerance": options["tolerance"]}
    if not given.get("tolerance"):  # A search has a budget of its own.
        shared["budget"] = options["budget"]
    chosen = resolve(ConvertOptions, override(ConvertOptions, shared, given))
    warn_of_search_options(chosen)
    return chosen


def validation_options(given: Mapping[str, Any], convert_options: Mapping[str, Any] | None) -> ValidateOptions:
    """Check the keywords of a comparison, and add the defaults. One that belongs to `convert` is a `TypeError`.

    If the `convert_options` are for Smoldyn, so is the comparison.
    """
    only_for_converting = fields(ConvertOptions).keys() - fields(ValidateOptions).keys()
    if misplaced := sorted(given.keys() & only_for_converting):
        raise TypeError(f"{misplaced[0]} is an option for converting; pass it in convert_options")
    convert_options = convert_options or {}
    tool = fields(ConvertOptions)["for_"].check(convert_options.get("for_"))
    if tool == "smoldyn":
        diffusion = given.get("diffusion", convert_options.get("diffusion"))
        return resolve(ValidateOptions, {**given, "diffusion": DEFAULT_DIFFUSION if diffusion is None else diffusion})
    chosen = resolve(ValidateOptions, given)
    if is_for_particles(chosen) and "smoldyn" not in chosen["cross_check"]:
        raise InputError("diffusion is for Smoldyn; give --for smoldyn or --cross-check smoldyn with it")
    if is_for_particles(chosen) and tool:
        raise InputError(f"a cross-check in Smoldyn needs a conversion for Smoldyn, and not for {tool}")
    return chosen


@document_options()
def validate(
    original: ModelLike,
    converted: "ModelLike | None" = None,
    *,
    output: PathLike | None = None,
    convert_options: ConvertOptions | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **options: Unpack[ValidateOptions],
) -> Validation:
    """Simulate a model and its conversion, and compare them.

    A verdict can also be inconclusive, so ask for `passed`: `verdict != "fail"` would let too few runs through.

    Args:
        original: The model before conversion, in any form that `convert` takes.
        converted: The model after. Without it, the original is converted first.
        output: A file to write that conversion to, whatever the verdict.
        convert_options: The keywords of `convert` for that conversion.
        entry: The path of the model to use, in an archive of several.
        progress: Called with a description of the work, and the share of it that is done.

    Returns:
        A `Validation`, which is true only if it passed.

    Raises:
        InputError: A model or an option cannot be used, or the `method` that was asked for cannot run the models.
        ToleranceError: No conversion was shown to meet the `tolerance` in `convert_options`.

    Example:
        >>> result = validate("r: 3 X => 2 X; 0.01*X^3; X = 9", t_end=1, convert_options={"epsilon": 1e-8})
        >>> print(result.verdict, result.method)
        pass cme
    """
    chosen = validation_options(options, convert_options)
    if converted is not None and (convert_options or output):
        raise InputError("options for converting were given, but so was a converted model")
    check_output_paths([original], [output])
    opened = open_input(original, entry)
    if converted is not None:
        converted_entry = entry if _is_archive(converted) else None
        return validate_models(opened, open_input(converted, converted_entry), chosen, progress)
    made_with = conversion_options(chosen, convert_options)
    conversion = convert_model(opened, made_with, progress)
    reopened = open_converted(opened, conversion)
    result = validate_models(
        opened, reopened, chosen, progress, conversion.elementary, made_with, conversion.diagnostics
    )
    if output is not None:
        write(output, output_file_bytes(opened, conversion, output))
    return replace(result, conversion=with_elementary_hint(opened, conversion))


def _is_archive(model: ModelLike) -> bool:
    """Return whether a model is given as the path of a COMBINE archive."""
    return isinstance(model, str | os.PathLike) and plain_suffix(model) in ARCHIVE_SUFFIXES
