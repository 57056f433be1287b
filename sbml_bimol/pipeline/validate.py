"""`validate`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sbml_bimol.compare.result import ValidateOptions, Validation
from sbml_bimol.compare.validator import Validator
from sbml_bimol.errors import InputError, about
from sbml_bimol.files.atomic import PathLike, protect, write
from sbml_bimol.files.source import ARCHIVE_SUFFIXES, plain_suffix
from sbml_bimol.kinetics.survey import Survey
from sbml_bimol.pipeline.convert import convert_model, file_bytes, reopen
from sbml_bimol.pipeline.options import ConvertOptions
from sbml_bimol.progress import Progress, silent
from sbml_bimol.sbml.document import Model, ModelLike, open_model


def conversion_options(settings: ValidateOptions, given: Mapping[str, Any] | None) -> ConvertOptions:
    return ConvertOptions(**{"t_end": settings.t_end, "stationary": settings.stationary, **(given or {})})


def validate(
    original: ModelLike,
    converted: "ModelLike | None" = None,
    *,
    output: PathLike | None = None,
    convert_options: Mapping[str, Any] | None = None,
    entry: str | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Validation:
    """Simulate both models and compare them. Given one model, convert it first.

    That conversion takes `convert_options`, and is written to `output` if one is given, whatever the verdict.

    There are three verdicts, so ask for the one you mean:

        assert validate(a, b).verdict != "fail"  # wrong: too few runs would get through
        assert validate(a, b).passed             # right

    `settings` are those of the command, such as `t_end=10` or `method="ssa"`; docs/python.md lists them.
    """
    if misplaced := sorted(
        settings.keys() & (ConvertOptions.__annotations__.keys() - ValidateOptions.__annotations__.keys())
    ):
        raise TypeError(f"{misplaced[0]} is an option for converting; pass it in convert_options")
    chosen = ValidateOptions(**settings)
    if converted is not None and (convert_options or output):
        raise InputError("options for converting were given, but so was a converted model")
    protect([original], [output])
    first = open_model(original, entry)
    if converted is not None:
        return validate_models(
            first, open_model(converted, entry if _is_archive(converted) else None), chosen, progress
        )
    conversion = convert_model(first, conversion_options(chosen, convert_options), progress)
    result = validate_models(first, reopen(first, conversion), chosen, progress)
    if output is not None:
        write(output, file_bytes(first, conversion, output))
    return replace(result, conversion=conversion)


def _is_archive(model: ModelLike) -> bool:
    return isinstance(model, str | os.PathLike) and plain_suffix(model) in ARCHIVE_SUFFIXES


def validate_models(first: Model, second: Model, settings: ValidateOptions, progress: Progress = silent) -> Validation:
    with about(second.name):
        left = [finding.id for finding in Survey(second.values).findings(include=())]
    with about(first.name):
        result = Validator(first, settings, progress).validate(second)
    if left:
        shown = ", ".join(left[:5]) + (", ..." if len(left) > 5 else "")
        result = replace(result, notes=[*result.notes, f"Still of higher order in the converted model: {shown}."])
    return result
